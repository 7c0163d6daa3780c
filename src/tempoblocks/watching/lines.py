"""Cutting the bytes of a live log into whole rows of text."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.data.reading.sources.text import MAX_LINE, evident_encoding
from tempoblocks.errors import InputError

MOST_QUOTED_LINES = 20  # a quote that stays open for longer is a stray one
_OPENS_QUOTE = re.compile(rb'(?:^|[,;|\t ])"[^"]*(?:""[^"]*)*$')
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PAR1\x15", b"BZh91AY")


class LineCutter:
    """Yields chunks of UTF-8 that end with a row, and keeps a half-written row until its rest comes."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self._name, self._encoding = name, encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._head: bytes | None = b""
        self._rest, self._after_return = b"", False

    def cut(self, data: bytes, *, final: bool = False) -> Iterator[bytes]:
        data = self._rest + self._decode(data, final)
        data += b"\n" * (final and data[-1:] not in b"\n")
        end = data.rfind(b"\n") + 1
        whole, self._rest = _as_utf8(_without_long_lines(data[:end])), data[end : end + MAX_LINE + 1]
        start = 0
        for first, stop in _open_quotes(whole, final):
            if stop is None:
                whole, self._rest = whole[:first], whole[first:] + self._rest
            else:  # end a chunk here, or the quote would swallow the rows below
                yield whole[start:stop]
                start = stop
        if len(whole) > start:
            yield whole[start:]

    def _decode(self, data: bytes, final: bool) -> bytes:
        """Return bytes in which ASCII stands for itself and lines end in \\n."""
        if self._head is not None:
            self._head += data
            if len(self._head) < 4 and not final:
                return b""
            data, self._head = self._head, None
            if data.startswith(_PACKED):
                raise InputError(
                    f"{self._name} is packed, and only text can be watched. Pipe it in unpacked."
                )
            if encoding := self._encoding or evident_encoding(data[:4096]):
                self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        if self._decoder:
            data = self._decoder.decode(data, final).encode()
        if data:
            data, self._after_return = data.removeprefix(b"\n" * self._after_return), data.endswith(b"\r")
        # A writer that outlives a truncation leaves a run of zeros.
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\0", b"")


def _without_long_lines(lines: bytes) -> bytes:
    """Put a short bad row in the place of each line that would make the reader refuse all."""
    if len(lines) < MAX_LINE or np.diff(_line_edges(lines)).max() < MAX_LINE:
        return lines
    return b"\n".join(b"(overlong)" if len(line) + 1 >= MAX_LINE else line for line in lines.split(b"\n"))


def _line_edges(lines: bytes) -> Ints:
    edges: Ints = np.r_[0, np.flatnonzero(np.frombuffer(lines, np.uint8) == ord("\n")) + 1]
    return edges


def _as_utf8(lines: bytes) -> bytes:
    """Take each line that is not UTF-8 for Windows-1252, as the reader takes a file."""
    try:
        lines.decode()
    except UnicodeError:
        if lines.count(b"\n") == 1:
            return lines.decode("cp1252", "replace").encode()
        return b"".join(map(_as_utf8, lines.splitlines(keepends=True)))
    return lines


def _open_quotes(lines: bytes, final: bool) -> Iterator[tuple[int, int | None]]:
    """Yield the span of each line whose quote is not closed below. It has no end if that may still come."""
    if b'"' not in lines:
        return
    characters, edges = np.frombuffer(lines, np.uint8), _line_edges(lines)
    quotes = np.diff(np.searchsorted(np.flatnonzero(characters == ord('"')), edges))
    odd = np.flatnonzero(quotes % 2)[::-1].tolist()
    while odd:
        line = odd.pop()
        first, stop = edges[line : line + 2].tolist()
        if lines[first:stop].lstrip().startswith((b"{", b"#")) or not _OPENS_QUOTE.search(lines[first:stop]):
            continue
        if odd and odd[-1] - line < MOST_QUOTED_LINES:
            odd.pop()
        else:
            yield first, stop if final or len(quotes) - line >= MOST_QUOTED_LINES else None

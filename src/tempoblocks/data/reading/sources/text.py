"""Text: turning bytes in any encoding, with any line end, into blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tempoblocks.data.reading.sources.streams import MIB, Stream
from tempoblocks.errors import InputError, notify

BLOCK_SIZE = 2 * MIB
MAX_LINE = MIB

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = bytes([*range(9), *range(14, 26)])


class TextBlock(NamedTuple):
    data: bytes  # UTF-8, with \n after every line
    first_line: int
    n_lines: int

    def from_line(self, line: int) -> "TextBlock":
        skipped = line - self.first_line
        return TextBlock(self.data.split(b"\n", skipped)[-1], line, self.n_lines - skipped)


class Text:
    """The lines of a stream. Until a byte outside ASCII comes, the encoding may stay open."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self.name = stream.name
        self.encoding = stream.encoding or encoding or _evident_encoding(stream.head)
        self.notices: list[str] = []
        self._declared = self.encoding is not None
        self._stream = stream
        self._line = 1

    def blocks(self) -> Iterator[TextBlock]:
        rest = b""
        for piece in self._pieces():
            data = rest + piece
            self._check_lines(data)
            end = _last_row_end(data)
            if end:
                yield self._block(data[:end])
            rest = data[end:]
        if rest:
            yield self._block(rest.removesuffix(b"\n") + b"\n")

    def _pieces(self) -> Iterator[bytes]:
        """Yield bytes in which ASCII stands for itself and lines end in \\n."""
        decoder = codecs.getincrementaldecoder(self.encoding)() if self.encoding else None
        after_return = False
        while True:
            raw = piece = self._stream.read(BLOCK_SIZE)
            if decoder:
                try:
                    piece = decoder.decode(raw, final=not raw).encode()
                except UnicodeError as error:
                    raise self._undecodable(raw[: getattr(error, "start", 0)]) from None
            if not raw:
                return
            ends_in_return = piece.endswith(b"\r")
            if after_return:
                piece = piece.removeprefix(b"\n")
            after_return = ends_in_return
            yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece

    def _block(self, data: bytes) -> TextBlock:
        if self._line == 1 and len(data[:4096].translate(None, _CONTROLS)) < 0.95 * len(data[:4096]) - 4:
            raise InputError(
                f"{self.name} is not text, nor Parquet, nor a workbook. "
                "Export it as CSV, or pass --encoding if it is text."
            )
        if not data.isascii():
            data = self._as_utf8(data).replace(codecs.BOM_UTF8, b"")  # joined files have a mark each
        if b"\0" in data or b"\x1a" in data:  # padding, and the end-of-file mark of DOS
            data = data.translate(None, b"\0\x1a")
        block = TextBlock(data, self._line, occurrences(data, "\n"))
        self._line += block.n_lines
        return block

    def _as_utf8(self, data: bytes) -> bytes:
        """Take the text for UTF-8, or for Windows-1252 if none of it is UTF-8."""
        if self._declared:
            return data
        if self.encoding is None:
            self.encoding = "Windows-1252" if data.decode(errors="ignore").isascii() else "UTF-8"
            if self.encoding != "UTF-8":
                self._warn_of_guess(data)
        try:
            text = data.decode(self.encoding)
        except UnicodeDecodeError as error:
            raise self._undecodable(data[: error.start]) from None
        return data if self.encoding == "UTF-8" else text.encode()

    def _warn_of_guess(self, data: bytes) -> None:
        word = next(re.finditer(rb"\w{0,20}[\x80-\xff][\w\x80-\xff]{0,20}", data))[0]
        self.notices.append(
            notify(
                f'{self.name} is not UTF-8, so it was read as Windows-1252, which gives "'
                f'{word.decode("cp1252", "replace")}". If that is wrong, pass --encoding.'
            )
        )

    def _undecodable(self, before: bytes) -> InputError:
        line = self._line + before.count(b"\n")
        return InputError(
            f"{self.name}, line {line}: this is not valid {self.encoding}. "
            "Save the file as UTF-8, or pass its encoding with --encoding."
        )

    def _check_lines(self, data: bytes) -> None:
        start = 0
        while len(data) - start > MAX_LINE:
            if (end := data.rfind(b"\n", start, start + MAX_LINE + 1)) < 0:
                line = self._line + data.count(b"\n", 0, start)
                raise InputError(
                    f"{self.name}, line {line} is longer than the limit of {MAX_LINE // MIB} MiB. "
                    "Give a table with one row on each line."
                )
            start = end + 1


def occurrences(data: bytes, character: str) -> int:
    """Count several times sooner than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is 0.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _last_row_end(data: bytes) -> int:
    """Find the last line end outside quotes, or the very last if a stray quote hides that."""
    last = end = data.rfind(b"\n") + 1
    quotes = occurrences(data, '"') - data.count(b'"', end) if b'"' in data else 0
    while quotes % 2 and last - end < MAX_LINE:
        start = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1
        quotes -= data.count(b'"', start, end)
        end = start
    return end if end and last - end < MAX_LINE else last

"""Text: turning bytes in any encoding, with any line end, into chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from tempoblocks.data.reading.skipped import ZEROED, SkipLog
from tempoblocks.data.reading.sources.streams import MIB, Stream
from tempoblocks.errors import InputError, notify

CHUNK_SIZE = 2 * MIB
MAX_LINE = MIB

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = bytes([*range(9), *range(14, 26)])
_NOT_WINDOWS = b"\x81\x8d\x8f\x90\x9d"
HOLE = 64  # zero bytes in a row, as a crash leaves in place of rows; a padded field has fewer
_HOLE = re.compile(rb'\0{%d,}|(?<!\0)\0{6,}+(?![,;|"\s])' % HOLE)


class TextChunk(NamedTuple):
    data: bytes  # UTF-8, with \n after every line
    first_line: int
    n_lines: int

    def from_line(self, line: int) -> "TextChunk":
        skipped = line - self.first_line
        return TextChunk(self.data.split(b"\n", skipped)[-1], line, self.n_lines - skipped)


class Text:
    """The lines of a stream. Until a byte outside ASCII comes, the encoding may stay open."""

    def __init__(self, stream: Stream, encoding: str | None, skipped: SkipLog, is_json: bool = False) -> None:
        self.name = stream.name
        self.encoding = stream.encoding or encoding or evident_encoding(stream.head)
        self.notices: list[str] = []
        self._declared = self.encoding is not None
        self._stream, self._skipped = stream, skipped
        self._is_json = is_json  # whose lines may be of any length, and never end inside quotes
        self._line = 1
        self._has_zeros = False

    @property
    def is_guessed(self) -> bool:
        return not self._declared and self.encoding not in (None, "UTF-8")

    def first_and_rest(self) -> tuple[TextChunk, Iterator[TextChunk]]:
        chunks = self.chunks()
        if (first := next(chunks, None)) is None:
            raise InputError(
                f"{self.name} is empty. Give a table with a source, a target and a time in each row."
            )
        return first, chunks

    def chunks(self) -> Iterator[TextChunk]:
        """Yield the chunks that are not blank."""
        for data in self._whole_lines():
            if not (chunk := self._chunk(data)).data.isspace():
                yield chunk

    def _whole_lines(self) -> Iterator[bytes]:
        held: list[bytes] = []
        for piece in self._unpadded(self._pieces()):
            held.append(piece)
            if self._is_json and b"\n" not in piece:
                continue
            data = b"".join(held)
            if not self._is_json:
                self._check_lines(data)
            if end := data.rfind(b"\n") + 1 if self._is_json else _last_row_end(data):
                yield data[:end]
            held = [data[end:]]
        if rest := b"".join(held):
            yield rest.removesuffix(b"\n") + b"\n"

    def _unpadded(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        n_zeros = 0
        for piece in pieces:
            if text := piece.rstrip(b"\0"):
                yield bytes(min(n_zeros, HOLE)) + text if n_zeros else text
                n_zeros = 0
            n_zeros += len(piece) - len(text)
        if n_zeros >= HOLE:
            message = f"{self.name} ends in {n_zeros:,} zero bytes, which were taken for padding."
            self.notices.append(notify(f"{message} If its writing was cut short, fetch it again."))

    def _pieces(self) -> Iterator[bytes]:
        """Yield bytes in which ASCII stands for itself and lines end in \\n."""
        decoder = codecs.getincrementaldecoder(self.encoding)() if self.encoding else None
        after_return = False
        while True:
            raw = piece = self._stream.read(CHUNK_SIZE)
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
            yield _with_newlines(piece) if b"\r" in piece else piece

    def _chunk(self, data: bytes) -> TextChunk:
        if self._line == 1 and len(data[:4096].translate(None, _CONTROLS)) < 0.95 * len(data[:4096]) - 4:
            raise InputError(
                f"{self.name} is not text, nor Parquet, nor a workbook. "
                "Export it as CSV, or pass --encoding if it is text."
            )
        if not data.isascii():
            data = self._as_utf8(data).replace(codecs.BOM_UTF8, b"")  # joined files have a mark each
        if b"\0" in data:
            data = self._without_zeros(data)
        if b"\x1a" in data:  # the end-of-file mark of DOS
            data = data.replace(b"\x1a", b"")
        chunk = TextChunk(data, self._line, occurrences(data, "\n"))
        self._line += chunk.n_lines
        return chunk

    def _without_zeros(self, data: bytes) -> bytes:
        lines = data.split(b"\n")
        for n, line in enumerate(lines):
            if b"\0" not in line:
                continue
            place = f"{self.name}, line {self._line + n}"
            if _HOLE.search(line):
                if not self._skipped.skip_bad_rows:
                    raise InputError(
                        f"{place}: a run of zero bytes shows that rows were lost. "
                        "Fetch the file again, or pass --skip-bad-rows."
                    )
                self._skipped.note_lines(ZEROED, self.name, [self._line + n])
                lines[n] = b""
            elif not self._has_zeros:
                self._has_zeros = True
                self.notices.append(notify(f"{place} has zero bytes. They were left out, there and below."))
        return b"\n".join(lines).replace(b"\0", b"")

    def _as_utf8(self, data: bytes) -> bytes:
        """Take the text for UTF-8, or for Windows-1252 if none of it is UTF-8."""
        if self._declared:
            return data
        if self.encoding is None:
            self.encoding = "Windows-1252" if data.decode(errors="ignore").isascii() else "UTF-8"
            if self.is_guessed and not set(data) & set(_NOT_WINDOWS):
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
        expected = "UTF-8, nor Windows-1252" if self.is_guessed else self.encoding
        return InputError(
            f"{self.name}, line {line}: this is not valid {expected}. "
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


def preview(head: bytes, encoding: str | None = None) -> str:
    """Decode the start of a file well enough to tell what it is."""
    try:
        text = head.decode(encoding or evident_encoding(head) or "utf-8", errors="replace")
    except UnicodeError:  # not every codec can replace
        text = head.decode(errors="replace")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0") + "\n"


def occurrences(data: bytes, character: str) -> int:
    """Count several times sooner than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def holds(text: str, pattern: str) -> bool:
    """Search many times sooner than `re`, and never in quadratic time."""
    return bool(pl.Series([text]).str.contains(pattern).item())


def _with_newlines(data: bytes) -> bytes:
    characters = np.frombuffer(data.removesuffix(b"\r"), np.uint8)
    is_return = characters == ord("\r")
    if is_return[-1:].any() or (is_return[:-1] & (characters[1:] != ord("\n"))).any():
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.translate(None, b"\r") + b"\n" * data.endswith(b"\r")  # several times as fast


def evident_encoding(head: bytes) -> str | None:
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

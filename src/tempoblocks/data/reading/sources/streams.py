"""Bytes: opening files and streams, and unpacking them by their content rather than their name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from tempoblocks.errors import InputError

MIB = 2**20
MAX_EXPANSION = 500  # real logs shrink 3 to 50 times
FREE_EXPANSION = 64 * MIB  # what any archive may hold
MAX_NESTING = 3

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR"}
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_NOT_A_TABLE = re.compile(r"^(\.|readme|licen[cs]e|citation|meta\.|ent\.)|\.(html?|pdf|md|bib|png)$", re.I)


class Stream:
    """A named stream of bytes that is read once, and whose start can be looked at first."""

    def __init__(self, name: str, file: Any, packing: tuple[str, ...] = (), outer: "Stream | None" = None):
        self.name = name
        self.packing = packing
        self.encoding: str | None = None  # known only if the stream was opened as text
        self._file = file
        self._outermost: Stream = outer._outermost if outer else self
        self._size = 0
        self.head = b""
        while len(self.head) < 4096 and (more := self._fetch(4096)):
            self.head += more
        self._unread = self.head

    def read(self, size: int) -> bytes:
        if not self._unread:
            return self._fetch(size)
        data, self._unread = self._unread[:size], self._unread[size:]
        return data + self._fetch(size - len(data)) if len(data) < size else data

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Give all the bytes at once, for the formats that keep an index at their end."""
        file = self._file
        if isinstance(file, io.BufferedReader) and file.seekable() and file.tell() == len(self.head):
            self._size = file.seek(0, os.SEEK_END)
            file.seek(0)
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(iter(lambda: self.read(MIB), b""))
            copy.seek(0)
            yield copy

    def check_expansion(self, size: int) -> None:
        if size > max(FREE_EXPANSION, MAX_EXPANSION * self._outermost._size):
            raise InputError(
                f"{self.name} expands to more than {MAX_EXPANSION} times its size, which real logs do not. "
                "If you trust it, unpack it first."
            )

    def _fetch(self, size: int) -> bytes:
        try:
            data: bytes | str = self._file.read(size)
        except UnicodeError as error:
            raise InputError(f"{self.name}: {error}. Open it in binary mode, or give its path.") from None
        except (*DAMAGE, ValueError) as error:
            if isinstance(error, InputError):
                raise
            if self.packing:
                raise damaged(self.name, self.packing[-1], error) from None
            raise InputError(f"Cannot read {self.name}: {error}.") from None
        if isinstance(data, str):
            data, self.encoding = data.encode(errors="backslashreplace"), "utf-8"
        self._size += len(data)
        self.check_expansion(self._size)
        return data


def damaged(name: str, kind: str, error: BaseException) -> InputError:
    reason = str(error).partition("\n")[0]
    return InputError(f"{name}: the {kind} file is truncated or damaged ({reason}). Fetch or save it again.")


def is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or callable(getattr(type(data), "read", None))


def open_streams(data: Any) -> Iterator[Stream]:
    """Yield the files in a path, in standard input or in an open file. Read each before taking the next."""
    if not isinstance(data, str | os.PathLike):
        name = getattr(data, "name", None)
        yield from _unpack(Stream(name if isinstance(name, str) and name else "the open file", data))
    elif os.fspath(data) == "-":
        yield from _unpack(Stream("standard input", getattr(sys.stdin, "buffer", sys.stdin)))
    else:
        with _open(os.fsdecode(data)) as file:
            yield from _unpack(Stream(os.fsdecode(data), file))


def _open(path: str) -> IO[bytes]:
    try:
        return Path(os.path.expanduser(path)).open("rb")  # noqa: PTH111, since Path.expanduser may raise
    except FileNotFoundError:
        advice = "Download it first." if "://" in path else "Check the path."
        raise InputError(f"{path}: no such file. {advice}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name the files in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {path}: {getattr(error, 'strerror', None) or error}.") from None


def _unpack(stream: Stream) -> Iterator[Stream]:
    if len(stream.packing) > MAX_NESTING:
        raise InputError(f"{stream.name} has archives more than {MAX_NESTING} deep. Unpack it first.")
    for magic, kind in _UNSUPPORTED.items():
        if stream.head.startswith(magic):
            raise InputError(f"{stream.name} is a {kind} archive, which cannot be read. Unpack it first.")
    for kind, (magic, opener) in _COMPRESSIONS.items():
        if re.match(magic, stream.head):
            with opener(stream) as file:
                yield from _unpack(Stream(stream.name, file, (*stream.packing, kind), stream))
            return
    if stream.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _unzip(stream)
    elif stream.head[257:263] in (b"ustar\x00", b"ustar "):
        yield from _untar(stream)
    else:
        yield stream


def _unzip(stream: Stream) -> Iterator[Stream]:
    try:
        with stream.seekable() as file, zipfile.ZipFile(file) as archive:
            stream.check_expansion(sum(member.file_size for member in archive.infolist()))
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"} & set(names):
                file.seek(0)
                yield Stream(stream.name, file, stream.packing)  # a workbook is read whole
            else:
                yield from _members(stream, "zip", names, archive.open)
    except (*DAMAGE, UnicodeError) as error:
        raise damaged(stream.name, "zip", error) from None
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise InputError(f"{stream.name}: {error}. Unpack it first.") from None


def _untar(stream: Stream) -> Iterator[Stream]:
    try:
        with stream.seekable() as file, tarfile.open(fileobj=file, mode="r:") as archive:
            names = [member.name for member in archive if member.isfile()]
            yield from _members(stream, "tar", names, archive.extractfile)
    except DAMAGE as error:
        raise damaged(stream.name, "tar", error) from None


def _members(stream: Stream, kind: str, names: list[str], extract: Callable[[str], Any]) -> Iterator[Stream]:
    """Yield the one table of an archive, or the parts of one table: files that share their first line."""
    names = sorted(name for name in names if not _NOT_A_TABLE.search(PurePosixPath(name).name))
    if not names:
        raise InputError(f"{stream.name} holds no table. Check that it is the right archive.")
    if len(names) > 1 and len({extract(name).readline(MIB) for name in names}) > 1:
        shown = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        raise InputError(f"{stream.name} holds several files: {shown}. Unpack it and name those to read.")
    for name in names:
        with extract(name) as file:
            yield from _unpack(Stream(f"{stream.name}/{name}", file, (*stream.packing, kind), stream))

"""Bytes: opening files and streams, and decompressing them to the very end."""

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
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from tempoblocks.errors import InputError

MIB = 2**20
MAX_EXPANSION = 500  # real logs shrink 3 to 50 times
FREE_EXPANSION = 64 * MIB  # what any archive may hold
MAX_NESTING = 3
OPEN_FILE, STANDARD_INPUT = "the open file", "standard input"  # what streams with no name are called

_ZSTD: Any = None
with suppress(ImportError):
    _ZSTD = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
_ZstdError: type[Exception] = getattr(_ZSTD, "ZstdError", EOFError)

DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, _ZstdError, zipfile.BadZipFile, tarfile.TarError)
_UNSUPPORTED = {
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
    b"\x04\x22\x4d\x18": "LZ4",
}


class Stream:
    """A named stream of bytes that is read once, and whose start can be looked at first."""

    def __init__(self, name: str, file: Any, packing: tuple[str, ...] = (), outer: "Stream | None" = None):
        self.name = name
        self.packing = packing
        self.encoding: str | None = None  # known only if the stream was opened as text
        self.container: str | None = outer.container if outer else None  # the folder or archive that holds it
        self._file = file
        # The bytes read at each depth of packing, which all the members of an archive add to.
        self._sizes: Counter[int] = outer._sizes if outer else Counter()
        self.head = b""
        while len(self.head) < 4096 and (more := self._fetch(4096)):
            self.head += more
        self._unread = self.head

    def read(self, size: int) -> bytes:
        if not self._unread:
            return self._fetch(size)
        data, self._unread = self._unread[:size], self._unread[size:]
        return data + self._fetch(size - len(data)) if len(data) < size else data

    def read_all(self) -> bytes:
        return b"".join(iter(lambda: self.read(16 * MIB), b""))

    @property
    def path(self) -> str | None:
        """The file that holds just these bytes, if there is one."""
        file = self._file
        is_whole = type(file) is io.BufferedReader and file.seekable() and file.tell() == len(self.head)
        return file.name if is_whole and isinstance(file.name, str) and Path(file.name).is_file() else None

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Give all the bytes at once, for the formats that keep an index at their end."""
        file = self._file
        if type(file) is io.BufferedReader and file.seekable() and file.tell() == len(self.head):
            self._sizes[len(self.packing)] += file.seek(0, os.SEEK_END) - len(self.head)
            file.seek(0)
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(iter(lambda: self.read(MIB), b""))
            copy.seek(0)
            yield copy

    def check_expansion(self, size: int) -> None:
        if size > max(FREE_EXPANSION, MAX_EXPANSION * self._sizes[0]):
            raise InputError(
                f"{self.container or self.name} expands to more than {MAX_EXPANSION} times its size, "
                "which real logs do not. If you trust it, unpack it first."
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
        self._sizes[len(self.packing)] += len(data)
        self.check_expansion(self._sizes[len(self.packing)])
        return data


def damaged(name: str, kind: str, error: object) -> InputError:
    reason = str(error).partition("\n")[0][:200]
    return InputError(f"{name}: the {kind} file is truncated or damaged ({reason}). Fetch or save it again.")


def is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or callable(getattr(type(data), "read", None))


@contextmanager
def open_stream(data: Any) -> Iterator[Stream]:
    """Open a path, standard input or an open file."""
    if not isinstance(data, str | os.PathLike):
        name = getattr(data, "name", None)
        yield Stream(name if isinstance(name, str) and name else OPEN_FILE, data)
    elif os.fspath(data) == "-":
        yield Stream(STANDARD_INPUT, getattr(sys.stdin, "buffer", sys.stdin))
    else:
        with _open(os.fsdecode(data)) as file:
            yield Stream(os.fsdecode(data), file)


def _open(path: str) -> IO[bytes]:
    try:
        return Path(os.path.expanduser(path)).open("rb")  # noqa: PTH111, since Path.expanduser may raise
    except FileNotFoundError:
        advice = "Download it first." if "://" in path else "Check the path."
        raise InputError(f"{path}: no such file. {advice}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {path}: {getattr(error, 'strerror', None) or error}.") from None


class _JoinedStreams:
    """The content of compressed streams, one after another, with only zeros between and after them.

    `bz2.open` and `lzma.open` stop without a word at padding, and at a later stream whose start is damaged.
    """

    def __init__(self, start: Callable[[], Any], padding_step: int, packed: Stream) -> None:
        self._start, self._padding_step, self._packed = start, padding_step, packed
        self._decompressor = start()

    def read(self, size: int) -> bytes:
        pieces = []
        while size and (data := self._next_input()) is not None:
            pieces.append(self._decompressor.decompress(data, size))
            size -= len(pieces[-1])
        return b"".join(pieces)

    def _next_input(self) -> bytes | None:
        if self._decompressor is None:
            return None
        if self._decompressor.eof:
            data = self._after_padding(self._decompressor.unused_data)
            self._decompressor = self._start() if data else None
            return data or None
        if not self._decompressor.needs_input:
            return b""
        if not (data := self._packed.read(2**16)):
            raise EOFError("it ends before its end marker")
        return data

    def _after_padding(self, data: bytes) -> bytes:
        padding = 0
        while not (rest := data.lstrip(b"\0")):
            padding += len(data)
            if not (data := self._packed.read(2**16)):
                break
        if (padding + len(data) - len(rest)) % self._padding_step:
            raise EOFError("its padding is cut")
        return rest


def _open_zstandard(packed: Stream) -> _JoinedStreams:
    if _ZSTD is None:
        raise InputError(
            f"{packed.name} is packed with Zstandard, which Python reads from 3.14 on. "
            "Unpack it first, or run pip install backports.zstd."
        )
    return _JoinedStreams(_ZSTD.ZstdDecompressor, 1, packed)


_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),  # which reads past zeros, and objects to anything else
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", partial(_JoinedStreams, bz2.BZ2Decompressor, 1)),
    "xz": (rb"\xfd7zXZ\x00", partial(_JoinedStreams, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ), 4)),
    "Zstandard": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstandard),  # or a frame to skip
}


def decompressed(stream: Stream) -> Stream:
    """Take off every layer of compression."""
    if len(stream.packing) > MAX_NESTING:
        raise InputError(f"{stream.name} has archives more than {MAX_NESTING} deep. Unpack it first.")
    for magic, kind in _UNSUPPORTED.items():
        if stream.head.startswith(magic):
            raise InputError(f"{stream.name} is packed with {kind}, which cannot be read. Unpack it first.")
    for kind, (magic, opener) in _COMPRESSIONS.items():
        if re.match(magic, stream.head):
            return decompressed(Stream(stream.name, opener(stream), (*stream.packing, kind), stream))
    return stream

"""Listing what a zip, a tar, a folder or a pattern holds, and making sure that the list is whole."""

import glob
import os
import stat
import struct
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, NoReturn

from tempoblocks.data.reading.sources.streams import DAMAGE, MIB, Stream, damaged, open_stream
from tempoblocks.errors import InputError

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_ZIP_END = struct.Struct("<4s6xH8xH")  # the signature, the number of members, the length of the comment


class Member(NamedTuple):
    path: str  # within its container, with / between folders
    name: str  # for messages
    open: Callable[[], AbstractContextManager[Stream]] | None  # None for a link or a device


def is_archive(stream: Stream) -> bool:
    return _is_zip(stream) or stream.head[257:263] in (b"ustar\x00", b"ustar ")


def _is_zip(stream: Stream) -> bool:
    return stream.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def open_archive(stream: Stream) -> Iterator[list[Member] | Stream]:
    """Give the members, or the stream anew if it is a workbook, which is read whole."""
    kind = "zip" if _is_zip(stream) else "tar"
    try:
        with stream.seekable() as file:
            yield (_zip_members if kind == "zip" else _tar_members)(stream, file)
    except InputError:
        raise
    except (*DAMAGE, ValueError, OverflowError) as error:
        raise damaged(stream.name, kind, error) from None
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise InputError(f"{stream.name}: {error}. Unpack it first.") from None


def _member(stream: Stream, kind: str, path: str, extract: Callable[[], Any] | None) -> Member:
    name = f"{stream.name}/{path.removeprefix('./')}"

    @contextmanager
    def opened(extract: Callable[[], Any]) -> Iterator[Stream]:
        with extract() as file:
            yield Stream(name, file, (*stream.packing, kind), stream)

    return Member(path, name, extract and partial(opened, extract))


def _zip_members(stream: Stream, file: IO[bytes]) -> list[Member] | Stream:
    archive = zipfile.ZipFile(file)
    entries = archive.infolist()
    stream.check_expansion(sum(entry.file_size for entry in entries))
    _check_zip(file, archive)
    if _WORKBOOK_PARTS & set(archive.namelist()):
        file.seek(0)
        return Stream(stream.name, file, stream.packing)
    return [
        _member(
            stream,
            "zip",
            entry.filename.replace("\\", "/"),
            None if stat.S_ISLNK(entry.external_attr >> 16) else partial(archive.open, entry),
        )
        for entry in entries
        if not entry.filename.endswith("/")
    ]


def _check_zip(file: IO[bytes], archive: zipfile.ZipFile) -> None:
    """`zipfile` trusts the last index that it finds, however much of the file that leaves out."""
    entries = archive.infolist()
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - 2**17, 0))
    tail = file.read()
    end = tail[tail.rfind(b"PK\x05\x06") :]
    _, n_members, comment = _ZIP_END.unpack_from(end.ljust(_ZIP_END.size))
    if n_members not in (len(entries) % 2**16, 2**16 - 1):
        raise zipfile.BadZipFile("its index lacks members")
    if min((entry.header_offset for entry in entries), default=size - len(end)):
        raise zipfile.BadZipFile("its index leaves out its start")
    if end[_ZIP_END.size + comment :].strip(b"\0\r\n"):
        raise zipfile.BadZipFile("there is more after its end")
    for entry in entries:  # opening compares the name in the index with the member's own
        if not entry.flag_bits & 1:
            archive.open(entry).close()


def _tar_members(stream: Stream, file: IO[bytes]) -> list[Member]:
    archive = tarfile.TarFile(fileobj=file)
    entries = archive.getmembers()
    # `tarfile` takes a cut or damaged header for the end. The true end is two blocks of zeros.
    file.seek(archive.offset)
    if any(piece.strip(b"\0") for piece in iter(lambda: file.read(MIB), b"")):
        raise tarfile.ReadError("a header cannot be read, or there is more after its end")
    if file.tell() - archive.offset < 2 * tarfile.BLOCKSIZE:
        raise tarfile.ReadError("it has no end marker")
    stream.check_expansion(sum(entry.size for entry in entries))
    files = {entry.name: entry for entry in entries if entry.isfile()}
    contents = [files.get(entry.linkname, entry) if entry.islnk() else entry for entry in entries]
    return [
        _member(
            stream, "tar", entry.name, partial(archive.extractfile, content) if content.isfile() else None
        )
        for entry, content in zip(entries, contents, strict=True)
        if not entry.isdir()
    ]


def folder_members(folder: str) -> list[Member]:
    """List the files at any depth. A folder that links lead to twice is listed once."""

    def refuse(error: OSError) -> NoReturn:
        raise InputError(f"Cannot list {error.filename}: {error.strerror}.")

    members, seen = [], set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        folders.sort()
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        for path in (Path(parent, name) for name in files):
            is_special = path.exists() and not path.is_file()  # a pipe would be waited on for ever
            opener = None if is_special else partial(open_stream, path)
            members.append(Member(path.relative_to(folder).as_posix(), str(path), opener))
    return members


def matches(pattern: str) -> list[str]:
    """Return the paths that fit a pattern, less those inside a folder that fits it too."""
    paths = set(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207, as it may be absolute
    return sorted(str(path) for path in paths if paths.isdisjoint(path.parents))

"""The bytes of a live log: from a pipe until it closes, or from a file as `tail -F` follows it."""

import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import FileIO
from queue import Empty, Queue
from threading import Event, Thread
from typing import TypeVar

from tempoblocks.errors import InputError

Item = TypeVar("Item")

POLL_SECONDS = 0.1
MOST_BYTES = 2**22  # at once: enough to dwarf what a call of the reader costs
PIPE_BYTES = 2**16
REMEMBERED_BYTES = 256
SHARE_ALL = 1 | 2 | 4  # Windows's FILE_SHARE_READ, FILE_SHARE_WRITE and FILE_SHARE_DELETE

NEW_FILE = None  # stands among the bytes where the file was rotated or truncated


def follow(path: str) -> Iterator[bytes | None]:
    """Yield bytes as they come, and empty ones whenever a poll finds none."""
    try:
        file = FileIO(0, closefd=False) if path == "-" else _open(path := os.path.expanduser(path))  # noqa: PTH111
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Give a file to follow, or - for standard input."
        ) from None
    if path != "-" and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return _tail(file, path)
    return map(b"".join, arrivals(iter(lambda: file.read(PIPE_BYTES), b""), MOST_BYTES // PIPE_BYTES))


def _open(path: str) -> FileIO:
    """Open a file so that others may still rename or delete it, which Windows forbids unless it is asked."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        handle = _winapi.CreateFile(path, _winapi.GENERIC_READ, SHARE_ALL, 0, _winapi.OPEN_EXISTING, 0, 0)
        return FileIO(msvcrt.open_osfhandle(handle, os.O_RDONLY))
    return FileIO(path)


def _tail(file: FileIO, path: str) -> Iterator[bytes | None]:
    last = b""
    try:
        while True:
            # A truncated file may have grown again since the last poll, so its size proves nothing.
            file.seek(-len(last), os.SEEK_CUR)
            if file.read(len(last)) != last:
                file.seek(0)
                last = b""
                yield NEW_FILE
            if data := file.read(MOST_BYTES):
                last = (last + data[-REMEMBERED_BYTES:])[-REMEMBERED_BYTES:]
                yield data
            elif successor := _successor(file, path):
                with file as old:
                    file, last = successor, b""
                    yield from filter(None, [old.readall()])
                yield NEW_FILE
            else:
                yield b""
                time.sleep(POLL_SECONDS)
    finally:
        file.close()


def _successor(file: FileIO, path: str) -> FileIO | None:
    """Open the file that has taken the name, if any. While it is empty, the old one may still be written."""
    with suppress(OSError):
        named = os.stat(path)  # noqa: PTH116
        if named.st_size and not os.path.samestat(named, os.fstat(file.fileno())):
            return _open(path)
    return None


def arrivals(items: Iterable[Item], most: int) -> Iterator[list[Item]]:
    """Draw on a source that blocks, in a thread. Yield what has come, or nothing after a short wait."""
    queue: Queue[list[Item] | BaseException] = Queue(most)
    abandoned = Event()

    def draw() -> None:
        try:
            for item in items:
                queue.put([item])
                if abandoned.is_set():
                    return
            queue.put(StopIteration())
        except BaseException as error:
            queue.put(error)

    Thread(target=draw, daemon=True).start()
    try:
        while True:
            come: list[Item] = []
            with suppress(Empty):
                while len(come) < most:
                    if isinstance(entry := queue.get(not come, POLL_SECONDS), BaseException):
                        if come:
                            yield come
                        if isinstance(entry, StopIteration):
                            return
                        raise entry
                    come += entry
            yield come
    finally:
        abandoned.set()
        with suppress(Empty):
            queue.get_nowait()  # so that the thread is not left waiting for room

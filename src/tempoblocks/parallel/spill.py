"""Keeping the pieces of a large log on disk, as Arrow streams in temporary files.

The files have no name, so nobody else can open them, and the system removes them however the process ends.
"""

import io
import tempfile
import threading
import weakref
from typing import NamedTuple

import polars as pl

from tempoblocks.errors import InputError
from tempoblocks.parallel.stores import Store


def pack(frame: pl.DataFrame) -> bytes:
    frame.rechunk().write_ipc_stream(packed := io.BytesIO())
    return packed.getvalue()


def unpack(packed: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(packed)


class _SpillFile:
    """It lasts for as long as anything in it is wanted."""

    def __init__(self) -> None:
        self._file, self._size, self._lock = tempfile.TemporaryFile(buffering=0), 0, threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes) -> int:
        with self._lock:
            start, left = self._file.seek(self._size), memoryview(data)
            while left:
                left = left[self._file.write(left) :]
            self._size += len(data)
        return start

    def read(self, start: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class _Spilled(NamedTuple):
    file: _SpillFile
    start: int
    size: int


class SpillStore(Store):
    in_memory = False

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self.begin_stage()

    def begin_stage(self) -> None:
        try:
            self._file = _SpillFile()
        except OSError as error:
            raise _refusal(error) from None

    def keep(self, frame: pl.DataFrame) -> _Spilled:
        packed, file = pack(frame), self._file
        try:
            return _Spilled(file, file.append(packed), len(packed))
        except OSError as error:
            raise _refusal(error) from None

    def load(self, kept: _Spilled) -> pl.DataFrame:
        return unpack(kept.file.read(kept.start, kept.size))


def _refusal(error: OSError) -> InputError:
    return InputError(
        f"Cannot keep the events in {tempfile.tempdir or 'a temporary folder'}: {error.strerror or error}. "
        "They take about 40 bytes each. Make room there, or set TMPDIR to a folder on a larger disk."
    )

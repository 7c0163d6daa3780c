"""Keeping the pieces of a large log on disk, as Arrow streams in temporary files.

The files have no name, so nobody else can open them, and the system removes them however the process ends.
"""

import io
import mmap
import tempfile
import threading
import weakref
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tempoblocks.errors import InputError
from tempoblocks.parallel.stores import Store

PADDING, END_MARK = 64, 8  # bytes, in an Arrow stream
NUMBERS = (pl.Int32, pl.UInt32, pl.Int64, pl.Float32, pl.Float64)
MOST_ROWS = 2**19 - 1  # in a stream: Polars would cut more into several batches
LEAST_FILE, FILE_SHARE = 2**25, 1 / 24  # the bytes in a file, and its share of all so far
LEAST_MAPPED = 2**18  # bytes: fewer are read sooner
MOST_MAPS = 64  # each holds a file descriptor

_MAPS: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


class _Buffer(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    length: int
    offset: int


def pack(frame: pl.DataFrame) -> bytes:
    frame.rechunk().write_ipc_stream(packed := io.BytesIO())
    return packed.getvalue()


def unpack(packed: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(packed)


class _SpillFile:
    """It lasts for as long as anything in it is wanted."""

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(buffering=0), threading.Lock()  # noqa: SIM115
        self.size = 0
        weakref.finalize(self, self._file.close)

    def append(self, frame: pl.DataFrame) -> None:
        with self._lock:
            self._file.seek(self.size)
            frame.rechunk().write_ipc_stream(self._file)
            self.size = self._file.seek(0, io.SEEK_END)

    def read(self, start: int, stop: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(stop - start)

    def view(self, start: int, stop: int) -> memoryview:
        first = start - start % mmap.ALLOCATIONGRANULARITY
        mapped = mmap.mmap(self._file.fileno(), stop - first, access=mmap.ACCESS_READ, offset=first)
        _MAPS.add(mapped)
        return memoryview(mapped)[start - first :]


class _Spilled(NamedTuple):
    file: _SpillFile
    start: int
    stop: int
    columns: list[_Buffer]  # none unless they can be used where they lie

    def load(self) -> pl.DataFrame:
        """Map numbers and copy nothing, so that a pass pays only for the columns that it reads."""
        if not self.columns or len(_MAPS) >= MOST_MAPS:
            return unpack(self.file.read(self.start, self.stop))
        stream = self.file.view(self.start, self.stop)
        return pl.DataFrame(
            {c.name: np.frombuffer(stream, c.dtype, c.length, c.offset) for c in self.columns}
        )


class SpillStore(Store):
    in_memory = False

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self.begin_stage()

    def begin_stage(self) -> None:
        self._own, self._n_bytes = threading.local(), 0

    def keep(self, frame: pl.DataFrame) -> list[_Spilled]:
        try:
            return [self._write(part) for part in list(frame.iter_slices(MOST_ROWS)) or [frame]]
        except OSError as error:
            raise _refusal(error) from None

    def load(self, kept: list[_Spilled]) -> pl.DataFrame:
        return pl.concat([part.load() for part in kept], rechunk=False)

    def _write(self, frame: pl.DataFrame) -> _Spilled:
        """Each thread has its own file, and soon takes a new one, so that what is done with is freed soon."""
        file = getattr(self._own, "file", None)
        if file is None or file.size > max(LEAST_FILE, FILE_SHARE * self._n_bytes):
            file = self._own.file = _SpillFile()
        start = file.size
        file.append(frame)
        self._n_bytes += file.size - start
        return _Spilled(file, start, file.size, _buffers(frame, file.size - start))


def _buffers(frame: pl.DataFrame, n_bytes: int) -> list[_Buffer]:
    """Find the columns in the stream of a large frame of numbers: after the header, in order, and padded."""
    if n_bytes < LEAST_MAPPED or any(c.dtype not in NUMBERS or c.has_nulls() for c in frame):
        return []
    types = [column.head(1).to_numpy().dtype for column in frame]
    sizes = [-(-len(frame) * dtype.itemsize // PADDING) * PADDING for dtype in types]
    header = len(pack(frame.head(1))) - PADDING * frame.width - END_MARK
    if header + sum(sizes) + END_MARK != n_bytes:  # Polars has laid it out in some other way
        return []
    places = zip(frame.columns, types, accumulate(sizes, initial=header), strict=False)
    return [_Buffer(name, dtype, len(frame), offset) for name, dtype, offset in places]


def _refusal(error: OSError) -> InputError:
    return InputError(
        f"Cannot keep the events in {tempfile.tempdir or 'a temporary folder'}: {error.strerror or error}. "
        "They take up to 40 bytes each. Make room there, or set TMPDIR to a folder on a larger disk."
    )

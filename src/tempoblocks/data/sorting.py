"""Sorting rows that do not fit in memory: deal them out by time, then sort each stretch of time by itself."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints, Times
from tempoblocks.data import chunks
from tempoblocks.data.chunks import Chunk, Chunks, Outline
from tempoblocks.data.indexing import sort_rows
from tempoblocks.memory import require_memory
from tempoblocks.parallel.stores import Kept, Store, Task

CHUNKS_AT_ONCE = (
    4  # in a stretch, and in a batch of the input: more take more memory, and fewer make more pieces
)
BYTES_PER_ROW = 100  # while a stretch is sorted


class Piece(NamedTuple):
    """The rows of one batch that fall in one stretch."""

    stretch: int
    n_rows: int
    has_fractions: bool


def rows_at_once() -> int:
    return CHUNKS_AT_ONCE * chunks.CHUNK_ROWS


def stretch_starts(times: Times, n_rows: int) -> Times:
    """Cut time into stretches of about equal rows, given an even sample of their times."""
    n_stretches = 1 + n_rows // rows_at_once()
    return np.unique(
        np.sort(times)[np.arange(1, n_stretches if len(times) else 1) * len(times) // n_stretches]
    )


def deal(rows: Chunk, starts: Times) -> tuple[list[pl.DataFrame], list[Piece]]:
    if (rows.time[1:] < rows.time[:-1]).any():
        rows = rows.select(np.argsort(rows.time))
    edges = np.r_[0, np.searchsorted(rows.time, starts), rows.n_rows]
    filled, is_float = np.flatnonzero(np.diff(edges)).tolist(), rows.time.dtype.kind == "f"
    frames = [rows.select(slice(edges[i], edges[i + 1])).as_frame() for i in filled]
    return frames, [Piece(i, len(frame), is_float) for i, frame in zip(filled, frames, strict=True)]


def into_chunks(
    store: Store, pieces: list[tuple[Kept, Piece]], n_names: int, report: Callable[[float], None]
) -> Chunks:
    """Sort the pieces into the very chunks that `Chunks.of` would cut from all rows in memory.

    The list is emptied, so that each piece is let go as soon as it is sorted.
    """
    by_stretch: defaultdict[int, list[Kept]] = defaultdict(list)
    sizes: defaultdict[int, int] = defaultdict(int)
    time_type: Any = np.int64
    for kept, piece in pieces:
        by_stretch[piece.stretch].append(kept)
        sizes[piece.stretch] += piece.n_rows
        time_type = np.float64 if piece.has_fractions else time_type
    pieces.clear()
    most = max(sizes.values(), default=0)
    require_memory(BYTES_PER_ROW * most, f"Sorting {most:,} rows of about one time", "Give finer times.")
    order = sorted(sizes)
    firsts = np.cumsum([0, *(sizes[stretch] for stretch in order)]).tolist()
    store.begin_stage()
    tasks = (
        Task(_sort, by_stretch.pop(stretch), (first, n_names, time_type, chunks.CHUNK_ROWS))
        for stretch, first in zip(order, firsts, strict=False)
    )
    # The last rows of a stretch share a chunk with the first of the next.
    parts: list[list[tuple[Kept, Outline]]] = [[]]
    for done, (frames, (outlines, ends_a_chunk)) in enumerate(store.make(tasks), 1):
        for n, part in enumerate(zip(frames, outlines, strict=True), 1):
            parts[-1].append(part)
            parts += [[]] * (n < len(frames) or ends_a_chunk)
        report(done / len(order))
    joined = store.make([Task(_join, [kept for kept, _ in own]) for own in parts if len(own) > 1])
    whole = [own[0] if len(own) == 1 else _only(*next(joined)) for own in parts if own]
    return Chunks(store, [(kept,) for kept, _ in whole], [outline for _, outline in whole])


def _sort(
    frames: Iterator[pl.DataFrame], first: int, n_names: int, time_type: Any, size: int
) -> tuple[list[pl.DataFrame], tuple[list[Outline], bool]]:
    rows = Chunk.joined(map(Chunk.of_frame, frames))
    rows = rows._replace(time=rows.time.astype(time_type, copy=False))
    sort_rows(*rows[:4], n_names)
    ends: Ints = np.searchsorted(rows.time, rows.time[(size - 1 - first) % size :: size], "right")
    parts = [rows.select(slice(*edges)) for edges in pairwise(np.unique([0, *ends, rows.n_rows]))]
    return [part.as_frame() for part in parts], (list(map(Outline.of, parts)), rows.n_rows in ends)


def _join(frames: Iterator[pl.DataFrame]) -> tuple[list[pl.DataFrame], Outline]:
    rows = Chunk.joined(map(Chunk.of_frame, frames))
    return [rows.as_frame()], Outline.of(rows)


def _only(frames: Sequence[Kept], outline: Outline) -> tuple[Kept, Outline]:
    return frames[0], outline

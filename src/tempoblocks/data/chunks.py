"""Rows in time order, cut into chunks that may be in memory, on disk or on a cluster.

A *pass* calls a function on every chunk, where the chunk is, and brings back something small. A chunk holds
whole ticks, and its edges follow from the rows alone.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice, pairwise
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.parallel.stores import Kept, Store, Task

Result = TypeVar("Result")

CHUNK_ROWS = 2**18  # fewer make more calls, and more fall out of the processor's cache
LARGE_ROWS = 2**21  # a log with more is fitted in passes
WHEN_CHOOSING = 3 / 8  # of those: to choose sizes and follow nodes takes ten times as long as a search
COLUMNS = ("source", "target", "time", "count")


class Chunk(NamedTuple):
    source: Ints
    target: Ints
    time: Times
    count: Floats | None  # type: ignore[assignment]
    first: int = 0  # the number of its first row among all

    @classmethod
    def of_frame(cls, frame: pl.DataFrame) -> Self:
        source, target, time = (frame[name].to_numpy() for name in COLUMNS[:3])
        return cls(source, target, time, frame["count"].to_numpy() if "count" in frame.columns else None)

    @classmethod
    def joined(cls, chunks: Iterable["Chunk"]) -> Self:
        source, target, time, count, _ = zip(*chunks, strict=True)
        counts = None if count[0] is None else np.concatenate(count)
        return cls(np.concatenate(source), np.concatenate(target), np.concatenate(time), counts)

    @property
    def n_rows(self) -> int:
        return len(self.time)

    @property
    def total(self) -> float:
        return float(self.n_rows if self.count is None else self.count.sum(dtype=float))

    def as_frame(self) -> pl.DataFrame:
        return pl.DataFrame({name: c for name, c in zip(COLUMNS, self, strict=False) if c is not None})

    def select(self, rows: Flags | Ints | slice) -> Self:
        """Keep some rows. An unbroken run of them is not copied."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            first = int(rows.argmax()) if len(rows) else 0
            run = slice(first, first + int(np.count_nonzero(rows)))
            rows = run if rows[run].all() else rows
        count = None if self.count is None else self.count[rows]
        return type(self)(self.source[rows], self.target[rows], self.time[rows], count)

    def renumbered(self, as_source: Ints, as_target: Ints) -> Self:
        """Give the ends of each row other numbers, and drop the rows in which one is -1."""
        rows = self._replace(source=as_source[self.source], target=as_target[self.target])
        return rows.select((rows.source >= 0) & (rows.target >= 0))

    def pair_keys(self, n_nodes: int, directed: bool) -> Ints:
        """Give each row a number that only the rows of its pair share."""
        u, v = self.source, self.target
        if not directed:
            u, v = np.minimum(u, v), np.maximum(u, v)
        keys: Ints = u.astype(np.int64) * n_nodes + v
        return keys

    def repeats_the_last(self) -> Flags:
        """Mark the rows that have the pair and the time of the row before."""
        u, v, time = self.source, self.target, self.time
        same = np.zeros(len(time), bool)
        same[1:] = (time[1:] == time[:-1]) & (u[1:] == u[:-1]) & (v[1:] == v[:-1])
        return same


class Outline(NamedTuple):
    """What is known of a chunk without loading it."""

    n_rows: int
    total: float
    span: Times  # its first and its last time
    n_ticks: int
    n_loops: int
    n_equal: int  # rows that are the same as the one before
    count_type: Any  # None if every row is one event

    @classmethod
    def of(cls, chunk: Chunk) -> Self:
        tied = int(np.count_nonzero(chunk.time[1:] == chunk.time[:-1]))
        return cls(
            chunk.n_rows,
            chunk.total,
            chunk.time[[0, -1] if chunk.n_rows else []],
            chunk.n_rows - tied,
            int(np.count_nonzero(chunk.source == chunk.target)),
            tied and int(np.count_nonzero(chunk.repeats_the_last())),
            None if chunk.count is None else chunk.count.dtype,
        )


Step = Callable[[Chunk], Chunk] | None  # None takes the counts from the chunk's next input


@dataclass(frozen=True, eq=False)
class Chunks:
    """Each chunk is made from its `inputs` by the `steps`, whenever it is needed. None is empty."""

    store: Store
    inputs: Sequence[tuple[Kept, ...]]
    outlines: Sequence[Outline]
    steps: tuple[Step, ...] = ()
    _recent: dict[str, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, rows: Chunk, jobs: int = 1, size: int | None = None) -> "Chunks":
        """Cut rows that are in memory, without a copy."""
        if isinstance(rows.time, Column):
            return rows.time.chunks
        size = size or CHUNK_ROWS
        ends = np.searchsorted(rows.time, rows.time[size - 1 :: size], "right")
        parts = [rows.select(slice(*edges)) for edges in pairwise(np.unique([0, *ends, rows.n_rows]))]
        store = Store(jobs)
        outlines = store.run([Task(_outline, [part]) for part in parts])
        return cls(store, [(part,) for part in parts], list(outlines))

    def __len__(self) -> int:
        return len(self.inputs)

    @cached_property
    def edges(self) -> Ints:
        """The first row of each chunk, and the number of rows."""
        return np.cumsum([0, *(outline.n_rows for outline in self.outlines)])

    @cached_property
    def spans(self) -> Times:
        return np.array([outline.span for outline in self.outlines])

    @property
    def total(self) -> float:
        return sum(outline.total for outline in self.outlines)

    def columns(self) -> Chunk:
        """Return stand-ins for the arrays of all rows, which load what is asked of them."""
        source, target, time, count = (cast(Any, Column(self, name)) for name in COLUMNS)
        return Chunk(source, target, time, None if self.outlines[0].count_type is None else count)

    def whole(self) -> Chunk:
        return self.load(0) if len(self) == 1 else Chunk.joined(self)

    def __iter__(self) -> Iterator[Chunk]:
        return map(self.load, range(len(self)))

    def load(self, index: int) -> Chunk:
        if (held := self._recent.get("chunk")) is None or held.first != self.edges[index]:
            values = map(self.store.load, self.inputs[index])
            held = self._recent["chunk"] = next(_made(values, self.steps, [int(self.edges[index])]))
        return cast(Chunk, held)

    def map(
        self, function: Callable[..., Result], *arguments: Any, among: Iterable[int] | None = None
    ) -> Iterator[Result]:
        """Yield `function(chunk, *arguments)` for each chunk in order, or for those `among` them."""
        chosen = list(range(len(self)) if among is None else among)
        batches = [[chosen[i] for i in batch] for batch in self.store.batches(self._leading(chosen))]
        tasks = [self._task(batch, _on_each, function, arguments) for batch in batches]
        done: dict[int, Result] = {}
        waiting = chosen[::-1]
        for batch, results in zip(batches, self.store.run(tasks), strict=True):
            done.update(zip(batch, results, strict=True))
            while waiting and waiting[-1] in done:
                yield done.pop(waiting.pop())

    def sum(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        most: int = 64,
        joins: Sequence[np.ufunc] = (),
    ) -> list[Any]:
        """Add up the arrays of `function(some chunks, *arguments)`, from at most so many calls at once.

        How the chunks are shared out varies, so the sums must be exact, as those of whole numbers are.
        `joins` has for each array what to use in place of addition, such as `np.maximum`.
        """
        shares = self.store.shares(self._leading(range(len(self))), most) or [[]]
        results = self.store.run([self._task(share, function, *arguments) for share in shares])
        totals = [np.require(part, requirements="W") for part in next(results)]
        for parts in results:
            for total, part, join in zip(totals, parts, joins or [np.add] * len(parts), strict=True):
                join(total, part, out=total)
        return totals

    def degrees(self, n_nodes: int) -> tuple[Floats, Floats]:
        """Count each node's events as a source and as a target."""
        if (key := f"degrees of {n_nodes}") not in self._recent:
            self._recent[key] = self.sum(_degrees, n_nodes)
        sent, received = self._recent[key]
        return sent.copy(), received.copy()

    def derived(self, step: Callable[[Chunk], Chunk]) -> "Chunks":
        """Change or drop rows. Outside memory that is done again on every pass, which saves a copy."""
        if self.store.in_memory:
            made = list(self.map(_with_outline, step))
            inputs: Sequence[tuple[Kept, ...]] = [(chunk,) for chunk, _ in made]
            changed = Chunks(self.store, inputs, [outline for _, outline in made])
        else:
            changed = replace(self, steps=(*self.steps, step))
            changed = replace(changed, outlines=list(self.map(partial(_outline_after, step))))
        kept = [i for i, outline in enumerate(changed.outlines) if outline.n_rows]
        return replace(
            changed, inputs=[changed.inputs[i] for i in kept], outlines=[changed.outlines[i] for i in kept]
        )

    def stored(self) -> "Chunks":
        """Take the steps once and for all, before many passes. A cluster has more processors than room."""
        if not self.steps or self.store.reads_files:
            return self
        self.store.begin_stage()
        made = self.store.make([self._task([i], _as_frames) for i in range(len(self))])
        return Chunks(self.store, [tuple(kept) for kept, _ in made], self.outlines)

    def recounted(self, count: Callable[[Chunk], Floats]) -> "Chunks":
        """Give each chunk other counts. They are worked out here and in order, so they may have a past."""
        inputs, outlines = [], []
        for own, outline, chunk in zip(self.inputs, self.outlines, self, strict=True):
            counts = count(chunk)
            inputs.append((*own, self.store.keep(pl.DataFrame({"count": counts}))))
            outlines.append(
                outline._replace(total=float(counts.sum(dtype=float)), count_type=np.dtype(float))
            )
        return Chunks(self.store, inputs, outlines, (*self.steps, None))

    def _leading(self, indices: Iterable[int]) -> list[Kept]:
        return [self.inputs[i][0] for i in indices]

    def _task(self, indices: list[int], function: Callable[..., Any], *arguments: Any) -> Task:
        inputs = [kept for i in indices for kept in self.inputs[i]]
        return Task(_on_chunks, inputs, (self.steps, self.edges[indices].tolist(), function, arguments))


class Column:
    """Stands in for an array that is in chunks. It can be indexed and searched, but never turns into one."""

    ndim = 1

    def __init__(self, chunks: Chunks, name: str) -> None:
        self.chunks, self.name = chunks, name
        first = chunks.outlines[0]
        self.dtype = {"time": first.span.dtype, "count": first.count_type}.get(name, np.dtype(np.int32))

    def __len__(self) -> int:
        return int(self.chunks.edges[-1])

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError(f"The {self.name} of every row is not in memory. Make a pass over the chunks.")

    def __getitem__(self, rows: Any) -> Any:
        if not isinstance(rows, slice):
            return self.take(np.atleast_1d(rows))[() if np.ndim(rows) else 0]
        start, stop, step = rows.indices(len(self))
        if step != 1 or start >= stop:
            return self.take(np.arange(start, stop, step))
        first, last = np.searchsorted(self.chunks.edges, [start, stop - 1], "right") - 1
        chunks = map(self.chunks.load, range(first, last + 1))
        return np.concatenate(
            [getattr(b, self.name)[max(start - b.first, 0) : stop - b.first] for b in chunks]
        )

    def take(self, rows: Ints) -> Any:
        rows, edges = rows % len(self), self.chunks.edges
        if self.name == "time" and np.isin(rows, [0, edges[-1] - 1]).all():
            return self.chunks.spans.ravel()[np.where(rows, -1, 0)]
        order, values = np.argsort(rows, kind="stable"), np.empty(len(rows), self.dtype)
        among = np.unique(np.searchsorted(edges, rows, "right") - 1).tolist()
        values[order] = np.concatenate([values[:0], *self._on(among, _take, self.name, rows[order])])
        return values

    def searchsorted(self, values: Any, side: Any = "left", sorter: None = None) -> Any:
        """Search the times. NumPy's function of this name calls it."""
        wanted, (firsts, lasts) = np.ravel(values), self.chunks.spans.T
        holder = np.searchsorted(lasts, wanted, side)
        rows = self.chunks.edges[holder]
        inside = np.flatnonzero(holder < np.searchsorted(firsts, wanted, side))
        inside = inside[np.argsort(holder[inside], kind="stable")]
        among = np.unique(holder[inside]).tolist()
        found = self._on(among, _search, wanted[inside], rows[inside], side)
        rows[inside] += np.concatenate([rows[:0], *found])
        return rows.reshape(np.shape(values))[()]

    def sum(self, dtype: Any = None) -> float:
        """Add up the counts."""
        return self.chunks.total

    def _on(self, among: list[int], function: Callable[..., Any], *arguments: Any) -> Iterable[Any]:
        if len(among) == 1:  # the next question is likely to be about the same chunk
            return [function(self.chunks.load(among[0]), *arguments)]
        return self.chunks.map(function, *arguments, among=among)


def _made(values: Iterator[Any], steps: tuple[Step, ...], firsts: list[int]) -> Iterator[Chunk]:
    for first, value in zip(firsts, values, strict=False):
        chunk = value if isinstance(value, Chunk) else Chunk.of_frame(value)
        for step in steps:
            chunk = (
                step(chunk) if step else chunk._replace(count=next(values)["count"].to_numpy().astype(float))
            )
        yield chunk._replace(first=first)


def _on_chunks(
    values: Iterator[Any], steps: tuple[Step, ...], firsts: list[int], function: Any, arguments: Any
) -> Any:
    return function(_made(values, steps, firsts), *arguments)


def _on_each(chunks: Iterator[Chunk], function: Callable[..., Result], arguments: Any) -> list[Result]:
    return [function(chunk, *arguments) for chunk in chunks]


def _as_frames(chunks: Iterator[Chunk]) -> tuple[list[pl.DataFrame], None]:
    return [chunk.as_frame() for chunk in chunks], None


def _outline(chunks: Iterator[Chunk]) -> Outline:
    return Outline.of(next(chunks))


def _outline_after(step: Callable[[Chunk], Chunk], chunk: Chunk) -> Outline:
    return Outline.of(step(chunk))


def _with_outline(chunk: Chunk, step: Callable[[Chunk], Chunk]) -> tuple[Chunk, Outline]:
    return (made := step(chunk)), Outline.of(made)


def _degrees(chunks: Iterator[Chunk], n_nodes: int) -> tuple[Floats, Floats]:
    """A count costs a step for each node as well, so it is taken of about as many rows at once."""
    sent, received = np.zeros(n_nodes), np.zeros(n_nodes)
    while some := list(islice(chunks, 1 + n_nodes // CHUNK_ROWS)):
        sources, targets, _, counts, _ = zip(*some, strict=True)
        count = None if counts[0] is None else np.concatenate(counts)
        for totals, ends in ((sent, sources), (received, targets)):
            totals += np.bincount(np.concatenate(ends, dtype=np.intp), count, n_nodes)
    return sent, received


def _take(chunk: Chunk, name: str, rows: Ints) -> Any:
    low, high = np.searchsorted(rows, [chunk.first, chunk.first + chunk.n_rows])
    return getattr(chunk, name)[rows[low:high] - chunk.first]


def _search(chunk: Chunk, times: Times, firsts: Ints, side: Any) -> Ints:
    rows: Ints = np.searchsorted(chunk.time, times[firsts == chunk.first], side)
    return rows

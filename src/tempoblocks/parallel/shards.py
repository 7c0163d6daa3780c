"""Keeping the pieces of a large log on the workers of a Dask cluster.

Each piece is the result of a task, and never scattered, so Dask can make it again if its worker is lost.
"""

import time
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from tempoblocks.parallel import cluster
from tempoblocks.parallel.cluster import POLL_SECONDS, Cluster
from tempoblocks.parallel.spill import pack, unpack
from tempoblocks.parallel.stores import Kept, Store, Task


class ShardStore(Store):
    in_memory, reads_files = False, True

    def __init__(self, workers: Cluster) -> None:
        super().__init__(workers.n_threads)
        self._cluster, self._client = workers, workers.client

    def reaches(self, paths: Sequence[str]) -> bool:
        """Tell whether every worker has these files, at the same paths and of the same sizes."""
        with self._cluster.explaining_losses():
            theirs = self._client.run(partial(_sizes, paths), on_error="return").values()
        ours = _sizes(paths)
        return all(sizes == ours for sizes in theirs)

    def keep(self, frame: pl.DataFrame) -> Kept:
        return self._submit(partial(bytes, pack(frame)))

    def load(self, kept: Kept) -> pl.DataFrame:
        return unpack(self._result(kept))

    def run(self, tasks: Iterable[Task]) -> Iterator[Any]:
        futures = deque(self._start(_call, task) for task in tasks)
        while futures:
            yield self._result(futures.popleft())

    def make(self, tasks: Iterable[Task]) -> Iterator[tuple[list[Kept], Any]]:
        futures = deque(self._start(_make, task) for task in tasks)
        notes = deque(self._submit(_note, made) for made in futures)
        while futures:
            made, (n_frames, note) = futures.popleft(), self._result(notes.popleft())
            yield [self._submit(partial(_frame, i), made) for i in range(n_frames)], note

    def batches(self, inputs: Sequence[Kept]) -> list[list[int]]:
        """Give each thread one task, of inputs that its worker holds."""
        with self._cluster.explaining_losses():
            for kept in inputs:
                self._wait(kept)
            holders, threads = self._client.who_has(inputs), self._client.nthreads()
        held: defaultdict[str, list[int]] = defaultdict(list)
        for i, kept in enumerate(inputs):
            held[min(holders.get(kept.key, ()), key=lambda worker: len(held[worker]), default="")].append(i)
        n_tasks = {worker: min(threads.get(worker, 1), len(own)) for worker, own in held.items()}
        return [held[worker][i::n] for worker, n in n_tasks.items() for i in range(n)]

    def shares(self, inputs: Sequence[Kept], most: int) -> list[list[int]]:
        return self.batches(inputs)

    def _start(self, runner: Callable[..., Any], task: Task) -> Any:
        return self._submit(partial(runner, task.function, task.arguments), *task.inputs)

    def _submit(self, function: Callable[..., Any], *inputs: Kept) -> Any:
        with self._cluster.explaining_losses(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # what is scattered cannot be made again
            return self._client.submit(function, *inputs, pure=False)

    def _result(self, future: Any) -> Any:
        with self._cluster.explaining_losses():
            self._wait(future)
            return future.result()

    def _wait(self, future: Any) -> None:
        """Dask would wait for ever for a new worker."""
        last_seen = time.monotonic()
        while not future.done():
            with suppress(TimeoutError):
                future.exception(10 * POLL_SECONDS)
            if future.done() or self._client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() > last_seen + cluster.WORKER_SECONDS:
                raise ConnectionError("no worker is left")


def _sizes(paths: Sequence[str]) -> list[int]:
    return [Path(path).stat().st_size for path in paths]


def _call(function: Callable[..., Any], arguments: tuple[Any, ...], *packed: bytes) -> Any:
    return function(map(unpack, packed), *arguments)


def _make(
    function: Callable[..., Any], arguments: tuple[Any, ...], *packed: bytes
) -> tuple[list[bytes], Any]:
    frames, note = _call(function, arguments, *packed)
    return list(map(pack, frames)), note


def _note(made: tuple[list[bytes], Any]) -> tuple[int, Any]:
    return len(made[0]), made[1]


def _frame(index: int, made: tuple[list[bytes], Any]) -> bytes:
    return made[0][index]

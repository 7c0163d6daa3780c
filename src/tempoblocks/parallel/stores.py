"""Where the pieces of a large log are kept, and where the functions of them run: here, in memory.

`spill` keeps them on disk and `shards` on a cluster. No result may depend on which of the three it is.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import polars as pl

Result = TypeVar("Result")
Kept = Any  # a store's own token for a value


class Task(NamedTuple):
    """The call `function(values, *arguments)`, where `values` yields what is kept as `inputs`."""

    function: Callable[..., Any]
    inputs: Sequence[Kept]
    arguments: tuple[Any, ...] = ()


class Store:
    """Keeps values as they are, and runs tasks on threads."""

    in_memory = True
    reads_files = False  # whether the files of the input are best read by its tasks

    def __init__(self, jobs: int = 1) -> None:
        self.jobs = jobs

    def keep(self, frame: pl.DataFrame) -> Kept:
        return frame

    def keep_all(self, frames: Iterable[pl.DataFrame]) -> Iterator[Kept]:
        """Keep each frame while the next is made."""
        with ThreadPoolExecutor(1) as pool:
            keeping = None
            for frame in frames:
                if keeping:
                    yield keeping.result()
                keeping = pool.submit(self.keep, frame)
            if keeping:
                yield keeping.result()

    def load(self, kept: Kept) -> Any:
        return kept

    def begin_stage(self) -> None:
        """Say that what is kept from now on will outlive what was kept before."""

    def run(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """Yield the result of each task, in order. Few run ahead, so few results wait in memory."""
        return self._in_threads(tasks, lambda result: result)

    def make(self, tasks: Iterable[Task]) -> Iterator[tuple[list[Kept], Any]]:
        """Run tasks that each return a list of frames, which are kept, and a small note."""
        return self._in_threads(tasks, lambda made: (list(map(self.keep, made[0])), made[1]))

    def batches(self, inputs: Sequence[Kept]) -> list[list[int]]:
        """Gather the inputs that are best given to one task: here, each by itself."""
        return [[i] for i in range(len(inputs))]

    def shares(self, inputs: Sequence[Kept], most: int) -> list[list[int]]:
        """Deal the inputs out among as few tasks as keep every thread busy, but no more than `most`."""
        n = max(min(self.jobs, most, len(inputs)), 1)
        return [list(range(a, b)) for a, b in pairwise(len(inputs) * i // n for i in range(n + 1))]

    def _in_threads(self, tasks: Iterable[Task], finish: Callable[[Any], Result]) -> Iterator[Result]:
        unwanted = threading.Event()

        def call(task: Task) -> Result:
            values = (self.load(kept) for kept in task.inputs if not unwanted.is_set())
            return finish(task.function(values, *task.arguments))

        if self.jobs == 1 or (isinstance(tasks, list) and len(tasks) == 1):
            yield from map(call, tasks)
            return
        with ThreadPoolExecutor(self.jobs) as pool:
            pending: deque[Future[Result]] = deque()
            try:
                for task in tasks:
                    pending.append(pool.submit(call, task))
                    if len(pending) > self.jobs:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                unwanted.set()

"""Where the pieces of a large log are kept, and where the functions of them run: here, in memory.

`spill` keeps them on disk and `shards` on a cluster. No result may depend on which of the three it is.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import polars as pl

from tempoblocks.parallel.threads import in_threads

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

        is_single = isinstance(tasks, list) and len(tasks) == 1
        return in_threads(call, tasks, 1 if is_single else self.jobs, unwanted.set)

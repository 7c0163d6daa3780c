"""Running independent tasks through joblib, on threads or on a cluster, with the same results on either."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import takewhile
from typing import Any, Generic, Self, TypeVar

from joblib import Parallel, cpu_count, delayed

from tempoblocks.memory import threads_within_cap
from tempoblocks.parallel.cluster import Cluster, reach_cluster

Result = TypeVar("Result")
Problem = TypeVar("Problem")
Progress = Callable[[str, int, int], object]

_thread = threading.local()


class _UnwantedError(Exception):
    """Ends a task whose result nobody waits for."""


def checkpoint() -> None:
    """Stop here if the task in this thread is no longer wanted."""
    if (unwanted := getattr(_thread, "unwanted", None)) and unwanted.is_set():
        raise _UnwantedError


def interruptible(pieces: Iterable[Result]) -> Iterator[Result]:
    for piece in pieces:
        checkpoint()
        yield piece


@dataclass(frozen=True)
class Workers(Generic[Problem]):
    """Calls functions of one problem, which a cluster is sent only once."""

    shared: Problem
    jobs: int = 1
    cluster: Cluster | None = None
    progress: Progress | None = None
    views: tuple[Callable[[Problem], Problem], ...] = ()

    @cached_property
    def problem(self) -> Problem:
        return _derive(self.shared, self.views)

    def viewing(self, view: Callable[[Problem], Problem]) -> Self:
        """Give the tasks `view(problem)`, which is worked out where they run."""
        return replace(self, views=(*self.views, view))

    def map(
        self,
        stage: str,
        function: Callable[..., Result],
        tasks: Iterable[tuple[Any, ...]],
        share_done: Callable[[list[Result]], float] | None = None,
    ) -> list[Result]:
        """Return `function(problem, *task)` for each task, in order.

        With `share_done`, stop at the first results for which it reaches 1. Tasks that ran ahead of those
        are thrown away, so the results do not depend on how many ran at once.
        """
        if share_done is None:
            total = len(tasks := list(tasks))
            return self.map(stage, function, tasks, lambda results: len(results) / total) if total else []

        results: list[Result] = []
        unwanted = threading.Event()
        wanted = takewhile(lambda _: not unwanted.is_set(), tasks)
        calls = (delayed(self._run)(function, task, unwanted) for task in wanted)
        parallel = Parallel(self.jobs, "threading", "generator", batch_size=1, pre_dispatch="n_jobs")
        self.report(stage, 0)
        outcomes = parallel(calls)
        try:
            for result in outcomes:
                if not unwanted.is_set():
                    results.append(result)
                    self.report(stage, share := share_done(results))
                    if share >= 1:
                        unwanted.set()
        except BaseException as error:
            unwanted.set()
            outcomes.throw(error)  # or joblib would warn of results left unread
        return results

    def report(self, stage: str, share: float) -> None:
        if self.progress:
            self.progress(stage, int(100 * min(share, 1)), 100)

    def _run(
        self, function: Callable[..., Result], task: tuple[Any, ...], unwanted: threading.Event
    ) -> Result | None:
        outer, _thread.unwanted = getattr(_thread, "unwanted", None), unwanted
        try:
            if self.cluster:
                return self.cluster.run(partial(_call, function, task, self.views), checkpoint)
            return function(self.problem, *task)
        except _UnwantedError:
            return None
        finally:
            _thread.unwanted = outer


@contextmanager
def start_workers(
    problem: Problem, jobs: int | None, scheduler: str | None, progress: Progress | None
) -> Iterator[Workers[Problem]]:
    """Use the cluster of the scheduler or of the active client if there is one, and else threads."""
    with reach_cluster(scheduler) as cluster:
        if cluster:
            cluster.share(problem)
        yield Workers(problem, cluster.n_threads if cluster else n_threads(jobs), cluster, progress)


def n_threads(jobs: int | None) -> int:
    """Return how many threads to use on this machine."""
    return threads_within_cap(min(jobs or cpu_count(), 4 * cpu_count()))


def _derive(shared: Problem, views: Iterable[Callable[[Problem], Problem]]) -> Problem:
    return reduce(lambda problem, view: view(problem), views, shared)


def _call(function: Callable[..., Result], task: tuple[Any, ...], views: Any, shared: object) -> Result:
    return function(_derive(shared, views), *task)

"""Running independent tasks on threads or on a cluster, with the same results on either."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import islice
from typing import Any, Generic, Self, TypeVar

from joblib import cpu_count

from tempoblocks.memory import threads_with_room, threads_within_cap
from tempoblocks.parallel.cluster import Cluster, reach_cluster

Result = TypeVar("Result")
Problem = TypeVar("Problem")
Progress = Callable[[str, int, int], object]

TASKS_AHEAD = 4  # for each thread, so that one slow task does not leave the others idle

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

    def taking(self, n_bytes: int) -> Self:
        """Return workers for tasks that each take so much memory: fewer, if the cap calls for it."""
        jobs = self.jobs if self.cluster else threads_with_room(self.jobs, n_bytes)
        return self if jobs == self.jobs else replace(self, jobs=jobs)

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
        jobs = self.jobs
        if share_done is None:
            if not (total := len(tasks := list(tasks))):
                return []
            jobs, share_done = min(jobs, total), lambda results: len(results) / total

        results: list[Result] = []
        unwanted = threading.Event()
        self.report(stage, 0)
        with closing(_in_order(partial(self._run, function, unwanted), tasks, jobs, unwanted)) as outcomes:
            for result in outcomes:
                results.append(result)
                self.report(stage, share := share_done(results))
                if share >= 1:
                    break
        return results

    def report(self, stage: str, share: float) -> None:
        if self.progress:
            self.progress(stage, int(100 * min(share, 1)), 100)

    def _run(
        self, function: Callable[..., Result], unwanted: threading.Event, task: tuple[Any, ...]
    ) -> Result:
        outer, _thread.unwanted = getattr(_thread, "unwanted", None), unwanted
        try:
            if self.cluster:
                return self.cluster.run(partial(_call, function, task, self.views), checkpoint)
            return function(self.problem, *task)
        finally:
            _thread.unwanted = outer


def _in_order(
    run: Callable[[Any], Result], tasks: Iterable[Any], jobs: int, unwanted: threading.Event
) -> Generator[Result, None, None]:
    """Yield the results of the tasks. Those that are under way when this is closed become `unwanted`."""
    if jobs == 1:
        yield from map(run, tasks)
        return
    # joblib would do, but it looks for results only every 10 ms, which is as long as many a task takes.
    pool = ThreadPoolExecutor(jobs)
    futures = (pool.submit(run, task) for task in tasks)
    try:
        ahead = deque(islice(futures, TASKS_AHEAD * jobs))
        while ahead:
            yield ahead.popleft().result()
            ahead.extend(islice(futures, 1))
    finally:
        unwanted.set()
        pool.shutdown(cancel_futures=True)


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

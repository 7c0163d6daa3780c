"""Doing a few things at once on this machine, with the results in their order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Given = TypeVar("Given")
Made = TypeVar("Made")
Other = TypeVar("Other")


def in_threads(
    function: Callable[[Given], Made], items: Iterable[Given], jobs: int, hurry: Callable[[], object] = object
) -> Iterator[Made]:
    """Work on some items while the next is made and the last is used. Few run ahead, so few results wait.

    `hurry` is called at the end, before waiting for any work that is still under way.
    """
    if jobs == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(jobs) as pool:
        pending: deque[Future[Made]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > jobs or pending[0].done():
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            hurry()


def both(first: Callable[[], Made], second: Callable[[], Other], jobs: int) -> tuple[Made, Other]:
    """Make two calls, at once if there is a thread to spare. Only the first can be interrupted."""
    if jobs == 1:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        aside = pool.submit(second)
        return first(), aside.result()

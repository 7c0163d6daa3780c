"""Tasks on threads: their order, their end, and their errors."""

import threading
from itertools import count

import pytest

from tempoblocks.parallel.workers import checkpoint, start_workers
from tests.fits import context_of, faint_events


@pytest.fixture(params=[1, 3], ids="{} jobs".format)
def workers(request):
    with start_workers(context_of(faint_events(), {}).problem, request.param, None, None) as workers:
        yield workers


def test_results_come_in_the_order_of_the_tasks(workers):
    second_is_done = threading.Event()

    def task(problem, i):
        if i == 0 and workers.jobs > 1:
            second_is_done.wait(60)
        second_is_done.set()
        return i

    assert workers.map("", task, [(0,), (1,), (2,)]) == [0, 1, 2]
    assert workers.map("", task, []) == []


def test_tasks_that_ran_ahead_are_stopped_and_thrown_away(workers):
    def task(problem, i):
        while i >= 4:
            checkpoint()
        return i

    assert workers.map("", task, ((i,) for i in count()), lambda results: len(results) / 4) == [0, 1, 2, 3]


def test_the_error_of_a_task_reaches_the_caller(workers):
    with pytest.raises(ZeroDivisionError):
        workers.map("", lambda problem, i: 1 / i, [(1,), (0,), (2,)])

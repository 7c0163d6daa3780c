"""The default search: independent starts, each with a chain of moves, then longer chains from the best."""

from collections.abc import Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.chains import grow, moves_for, run_chain
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import STARTS
from tempoblocks.search.tuning import (
    AGREEMENT,
    AS_GOOD,
    BUDGET_PER_ROW,
    ENOUGH_AGREEING,
    LEAST_BUDGET,
    N_FINALISTS,
    PATIENCE,
)


class TaskResult(NamedTuple):
    state: State
    work: int


class SearchResult(NamedTuple):
    optimizer: Optimizer
    tasks: int = 0
    agreeing: int = 0
    rivals: Sequence[State] = ()  # where the other tasks ended, the best first

    def as_good(self, dispersion: float) -> list[State]:
        """Return the rivals that ended so close to the best that they may be the right one."""
        return [rival for rival in self.rivals if rival.score >= self.optimizer.score - AS_GOOD * dispersion]


class SearchSettings(NamedTuple):
    """What all tasks of a search have in common."""

    sizes: Sizes
    cuts: Ints
    seed: int
    effort: float
    budget: float

    @property
    def task_budget(self) -> float:
        """Even where each task uses all that it may, there is one for each kind of start."""
        return float(self.budget / self.effort**0.5 / len(STARTS))


class Agreement(NamedTuple):
    best: State
    tasks: int
    agreeing: int
    rivals: Sequence[State]


def run_thorough(
    workers: Workers[Problem], sizes: Sizes, seed: int, effort: float, solver: str, warm: Sequence[State] = ()
) -> SearchResult:
    """Search from any `warm` states and from fresh starts, and end with exact passes over all events."""
    problem = workers.problem
    cuts = np.unique(np.concatenate([candidate_cuts(problem, sizes), *(state.cuts for state in warm)]))
    settings = SearchSettings(
        sizes, cuts, seed, effort, effort * max(LEAST_BUDGET, BUDGET_PER_ROW * problem.n_rows)
    )
    workers = workers.taking(problem.bytes_to_search(sizes.groups, len(cuts) + sizes.segments))
    agreed = _search(workers, settings, warm)
    workers.report("Polishing", 0)
    optimizer = Optimizer(problem, sizes, agreed.best, cuts)
    optimizer.polish(solver)
    return SearchResult(optimizer, agreed.tasks, agreed.agreeing, agreed.rivals)


def _search(workers: Workers[Problem], settings: SearchSettings, warm: Sequence[State] = ()) -> Agreement:
    """Start tasks until enough of them agree or the budget is spent."""
    problem = workers.problem

    def agreement(outcomes: list[TaskResult]) -> float:
        return _agreeing(problem, outcomes) / max(ENOUGH_AGREEING * settings.effort, len(outcomes) / 2)

    def share_done(outcomes: list[TaskResult]) -> float:
        spent = sum(outcome.work for outcome in outcomes) / settings.budget
        return min(max(spent, agreement(outcomes)), len(outcomes) / max(2 * settings.effort, len(warm) + 1))

    tasks = chain(
        ((settings, -1 - i, state) for i, state in enumerate(warm)), ((settings, i) for i in count())
    )
    outcomes = workers.map("Searching", explore, tasks, share_done)
    states, unanimous = _best_first(problem, outcomes), agreement(outcomes) >= 1
    if not unanimous and len(states) > N_FINALISTS:
        states = _refine(workers, settings, states)
    return Agreement(states[0], len(outcomes), _agreeing(problem, outcomes), states[1:])


def explore(problem: Problem, settings: SearchSettings, task: int, warm: State | None = None) -> TaskResult:
    rng = np.random.default_rng([settings.seed, abs(task), task < 0])
    if warm:
        optimizer = Optimizer(problem, settings.sizes, warm, settings.cuts)
    else:
        optimizer = STARTS[task % len(STARTS)](problem, settings.sizes, settings.cuts, rng)
    optimizer.climb()
    optimizer = run_chain(grow(optimizer, rng), moves_for(optimizer), rng, PATIENCE, settings.task_budget)
    return TaskResult(optimizer.state, optimizer.work)


def persist(problem: Problem, settings: SearchSettings, task: int, state: State) -> TaskResult:
    """Go on from a good state, with its exact boundaries on the grid and with more patience."""
    rng = np.random.default_rng([settings.seed, task, 2])
    optimizer = Optimizer(problem, settings.sizes, state, settings.cuts)
    optimizer.polish()
    optimizer = run_chain(
        optimizer, moves_for(optimizer), rng, 3 * PATIENCE, optimizer.work + settings.task_budget / 3
    )
    optimizer.polish()
    return TaskResult(optimizer.state, optimizer.work)


def _refine(workers: Workers[Problem], settings: SearchSettings, states: list[State]) -> list[State]:
    """Hold rounds in which the better half goes on."""
    n_tasks, numbers = round(N_FINALISTS * max(settings.effort, 1) ** 0.6), count()
    while n_tasks > 1:
        tasks = [(settings, next(numbers), state) for state in states[:n_tasks]]
        states = _best_first(workers.problem, workers.map("Refining", persist, tasks))
        n_tasks //= 2
    return states


def _best_first(problem: Problem, outcomes: list[TaskResult]) -> list[State]:
    """List each score once."""
    left, states = [outcome.state for outcome in outcomes], []
    while left:
        states.append(left[problem.best([state.score for state in left])])
        left = [state for state in left if state.score < states[-1].score - problem.margin]
    return states


def _agreeing(problem: Problem, outcomes: list[TaskResult]) -> int:
    scores = np.array([outcome.state.score for outcome in outcomes])
    return int(np.count_nonzero(scores >= scores.max() - AGREEMENT * problem.n_events))

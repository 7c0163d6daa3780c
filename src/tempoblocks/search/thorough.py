"""The default search: independent starts, each with a chain of moves, then longer chains from the best."""

from collections.abc import Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.chains import moves_for, run_chain
from tempoblocks.search.climber import Climber
from tempoblocks.search.growth import grow
from tempoblocks.search.problem import Problem, Sizes, State
from tempoblocks.search.sampling import Sample
from tempoblocks.search.starts import SPARSE_STARTS, STARTS, Start

LEAST_BUDGET = 7 * 10**8  # work for the starts, at an effort of 1
BUDGET_PER_ROW = 600
PATIENCE = 18  # moves that fail in a row
ENOUGH_AGREEING = 4  # tasks, if they are also half of all
AGREEMENT = 1e-3  # for each event: two scores this close are the same answer to a user
N_FINALISTS = 4


class Outcome(NamedTuple):
    state: State
    work: int


class Found(NamedTuple):
    climber: Climber
    tasks: int
    agreeing: int


class Plan(NamedTuple):
    """What all tasks of a search have in common."""

    sizes: Sizes
    cuts: Ints
    seed: int
    effort: float
    budget: float
    starts: tuple[Start, ...] = STARTS

    @property
    def task_budget(self) -> float:
        return float(self.budget / self.effort**0.5 / 3)


class Verdict(NamedTuple):
    best: State
    tasks: int
    agreeing: int
    unanimous: bool


def run_thorough(
    workers: Workers, sizes: Sizes, seed: int, effort: float, solver: str, warm: Sequence[State] = ()
) -> Found:
    """Search from any `warm` states and from fresh starts, and end with exact passes over all events."""
    problem, verdict = workers.problem, None
    cuts = np.unique(np.concatenate([candidate_cuts(problem, sizes), *(state.cuts for state in warm)]))
    plan = Plan(sizes, cuts, seed, effort, effort * max(LEAST_BUDGET, BUDGET_PER_ROW * problem.n_rows))
    if not warm and (sample := Sample.worth_taking(problem, cuts, seed, effort)):
        part = workers.viewing(sample.take)
        verdict = _search(part, plan._replace(cuts=candidate_cuts(part.problem, sizes), starts=SPARSE_STARTS))
        warm = [sample.extend(problem, verdict.best)]
        verdict = verdict._replace(best=warm[0])
    # Where the tasks disagree on a sample, it may be too small to show all that the whole does.
    if not verdict or not verdict.unanimous:
        verdict = _search(workers, plan, warm)
    workers.report("Polishing", 0)
    climber = Climber(problem, sizes, verdict.best, cuts)
    climber.polish(solver)
    return Found(climber, verdict.tasks, verdict.agreeing)


def _search(workers: Workers, plan: Plan, warm: Sequence[State] = ()) -> Verdict:
    """Start tasks until enough of them agree or the budget is spent."""
    problem = workers.problem

    def agreement(outcomes: list[Outcome]) -> float:
        return _agreeing(problem, outcomes) / max(ENOUGH_AGREEING * plan.effort, len(outcomes) / 2)

    def share_done(outcomes: list[Outcome]) -> float:
        spent = sum(outcome.work for outcome in outcomes) / plan.budget
        return min(max(spent, agreement(outcomes)), len(outcomes) / max(2 * plan.effort, len(warm) + 1))

    tasks = chain(((plan, -1 - i, state) for i, state in enumerate(warm)), ((plan, i) for i in count()))
    outcomes = workers.map("Searching", explore, tasks, share_done)
    states, unanimous = _best_first(problem, outcomes), agreement(outcomes) >= 1
    if not unanimous and len(states) > N_FINALISTS:
        states = _refine(workers, plan, states)
    return Verdict(states[0], len(outcomes), _agreeing(problem, outcomes), unanimous)


def explore(problem: Problem, plan: Plan, task: int, warm: State | None = None) -> Outcome:
    rng = np.random.default_rng([plan.seed, abs(task), task < 0])
    if warm:
        climber = Climber(problem, plan.sizes, warm, plan.cuts)
    else:
        climber = plan.starts[task % len(plan.starts)](problem, plan.sizes, plan.cuts, rng)
    climber.climb()
    climber = run_chain(grow(climber, rng), moves_for(climber), rng, PATIENCE, plan.task_budget)
    return Outcome(climber.state, climber.work)


def persist(problem: Problem, plan: Plan, task: int, state: State) -> Outcome:
    """Go on from a good state, with its exact boundaries on the clock and with more patience."""
    rng = np.random.default_rng([plan.seed, task, 2])
    climber = Climber(problem, plan.sizes, state, plan.cuts)
    climber.polish()
    climber = run_chain(climber, moves_for(climber), rng, 3 * PATIENCE, climber.work + plan.task_budget / 3)
    climber.polish()
    return Outcome(climber.state, climber.work)


def _refine(workers: Workers, plan: Plan, states: list[State]) -> list[State]:
    """Hold rounds in which the better half goes on."""
    n_tasks, numbers = round(N_FINALISTS * max(plan.effort, 1) ** 0.6), count()
    while n_tasks > 1:
        tasks = [(plan, next(numbers), state) for state in states[:n_tasks]]
        states = _best_first(workers.problem, workers.map("Refining", persist, tasks))
        n_tasks //= 2
    return states


def _best_first(problem: Problem, outcomes: list[Outcome]) -> list[State]:
    """List each score once."""
    left, states = [outcome.state for outcome in outcomes], []
    while left:
        states.append(left[problem.best([state.score for state in left])])
        left = [state for state in left if state.score < states[-1].score - problem.margin]
    return states


def _agreeing(problem: Problem, outcomes: list[Outcome]) -> int:
    scores = np.array([outcome.state.score for outcome in outcomes])
    return int(np.count_nonzero(scores >= scores.max() - AGREEMENT * problem.n_events))

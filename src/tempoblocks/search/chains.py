"""Chains of moves, each kept only if it ends in a better model: to improve one, or to change its size."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Ints
from tempoblocks.likelihood.grid import runs
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.moves.groups import (
    anneal,
    free_group,
    grow_group,
    shift_nodes,
    split_group,
    split_loosest,
)
from tempoblocks.search.moves.levels import (
    free_level,
    reseed_level,
    reseed_misfit,
    shift_segment,
    split_level,
)
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import regroup_spectrally
from tempoblocks.search.tuning import GREED, MAX_ADDED, REACH, REAL_GAIN, TRIAL_BUDGET, TRIAL_PATIENCE

Move = Callable[[Optimizer, Generator], None]

GROUP_MOVES: list[Move] = [split_group, split_loosest, grow_group, shift_nodes, anneal]
LEVEL_MOVES: list[Move] = [reseed_level, reseed_misfit, split_level, shift_segment]


def moves_for(optimizer: Optimizer) -> list[Move]:
    for_groups = GROUP_MOVES if optimizer.problem.has_open_groups(optimizer.sizes) else []
    return for_groups + (LEVEL_MOVES if optimizer.sizes.levels > 1 else [])


def attempt(optimizer: Optimizer, move: Move, rng: Generator) -> Optimizer:
    """Make a move in a copy, and climb from there for as long as it may end up ahead."""
    trial, problem = optimizer.copy(), optimizer.problem
    move(trial, rng)
    if move in LEVEL_MOVES:
        # With the groups held, a climb costs nothing for each event, and most moves end here.
        reach = REACH * problem.n_events
        trial.climb(optimizer.score - reach, with_groups=False)
        if abs(trial.score - optimizer.score) <= problem.margin or trial.score < optimizer.score - reach:
            return trial
    trial.climb(optimizer.score)
    return trial


def run_chain(
    optimizer: Optimizer, moves: list[Move], rng: Generator, patience: int, budget: float
) -> Optimizer:
    """Try moves until `patience` in a row have failed, or the optimizer's work is over budget."""
    problem, failures, deck = optimizer.problem, 0, list[int]()
    while moves and failures < patience and optimizer.work < budget:
        deck = deck or rng.permutation(len(moves)).tolist()
        trial = attempt(optimizer, moves[deck.pop()], rng)
        gain = trial.score - optimizer.score
        failures = 0 if gain > REAL_GAIN * problem.n_events else failures + 1
        if gain > problem.margin:
            optimizer = trial
        else:
            optimizer.charge(trial.work - optimizer.work)
    return optimizer


def run_briefly(optimizer: Optimizer, moves: list[Move], rng: Generator, effort: float) -> Optimizer:
    """Run a chain that is long enough to compare sizes by."""
    patience = round(TRIAL_PATIENCE * effort**0.5)
    return run_chain(optimizer, moves, rng, patience, optimizer.work + effort * TRIAL_BUDGET)


def improve_briefly(optimizer: Optimizer, rng: Generator, effort: float) -> Optimizer:
    optimizer.climb()
    has_room = not optimizer.tables.weight.any(axis=1).all()
    optimizer = grow(optimizer, rng)
    # Splits alone miss groups in sparse data, and in real data they chase a few talkative pairs.
    if has_room:
        optimizer = best_of(optimizer, [regroup_spectrally], rng)
    return run_briefly(optimizer, moves_for(optimizer), rng, effort)


def grow(optimizer: Optimizer, rng: Generator) -> Optimizer:
    """Put unused groups and levels to work."""
    tables = optimizer.tables
    if optimizer.problem.has_open_groups(optimizer.sizes):
        for _ in range(min(int(np.sum(~tables.weight.any(axis=1))), MAX_ADDED)):
            optimizer = best_of(optimizer, [split_loosest, split_group, split_group], rng)
    for _ in range(min(int(np.sum(tables.duration == 0)), MAX_ADDED)):
        optimizer = best_of(optimizer, [reseed_misfit, reseed_misfit, split_level], rng)
    return optimizer


def shrink(
    problem: Problem, sizes: Sizes, state: State, cuts: Ints, rng: Generator, greed: float = GREED
) -> Optimizer:
    """Merge groups or levels that are alike, if the state has more than the sizes allow."""
    while True:
        groups, levels = int(state.group.max()) + 1, int(state.levels.max()) + 1
        room = sizes._replace(groups=max(groups, sizes.groups), levels=max(levels, sizes.levels))
        optimizer = Optimizer(problem, room, state, cuts)
        if groups > sizes.groups:
            group, freed = free_group(optimizer, rng, greed)
            state = state._replace(group=group - (group > freed))
        elif levels > sizes.levels:
            level, freed = free_level(optimizer, rng)
            bounds, level = runs(level - (level > freed))
            state = State(state.group, optimizer.cuts[bounds], level)
        else:
            return optimizer


def best_of(optimizer: Optimizer, moves: list[Move], rng: Generator) -> Optimizer:
    best, work = optimizer, optimizer.work
    for move in moves:
        trial = attempt(optimizer, move, rng)
        work += trial.work - optimizer.work
        if trial.score > best.score + optimizer.problem.margin:
            best = trial
    best.charge(work - best.work)
    return best

"""Making a model of one size the start for another, by putting unused labels to work or by merging."""

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Ints
from tempoblocks.search.chains import Move, attempt
from tempoblocks.search.climber import Climber
from tempoblocks.search.clocks import runs
from tempoblocks.search.moves.groups import free_group, split_group, split_loosest
from tempoblocks.search.moves.levels import free_level, reseed_misfit, split_level
from tempoblocks.search.problem import Problem, Sizes, State

MAX_ADDED = 12


def grow(climber: Climber, rng: Generator) -> Climber:
    tables = climber.tables
    if climber.problem.has_open_groups(climber.sizes):
        for _ in range(min(int(np.sum(~tables.weight.any(axis=1))), MAX_ADDED)):
            climber = best_of(climber, [split_loosest, split_group, split_group], rng)
    for _ in range(min(int(np.sum(tables.duration == 0)), MAX_ADDED)):
        climber = best_of(climber, [reseed_misfit, reseed_misfit, split_level], rng)
    return climber


def shrink(problem: Problem, sizes: Sizes, state: State, cuts: Ints, rng: Generator) -> Climber:
    """Merge groups or levels that are alike, if the state has more than the sizes allow."""
    while True:
        groups, levels = int(state.group.max()) + 1, int(state.levels.max()) + 1
        room = sizes._replace(groups=max(groups, sizes.groups), levels=max(levels, sizes.levels))
        climber = Climber(problem, room, state, cuts)
        if groups > sizes.groups:
            group, freed = free_group(climber, rng)
            state = state._replace(group=group - (group > freed))
        elif levels > sizes.levels:
            level, freed = free_level(climber, rng)
            bounds, level = runs(level - (level > freed))
            state = State(state.group, climber.cuts[bounds], level)
        else:
            return climber


def best_of(climber: Climber, moves: list[Move], rng: Generator) -> Climber:
    best, work = climber, climber.work
    for move in moves:
        trial = attempt(climber, move, rng)
        work += trial.work - climber.work
        if trial.score > best.score + climber.problem.margin:
            best = trial
    best.charge(work - best.work)
    return best

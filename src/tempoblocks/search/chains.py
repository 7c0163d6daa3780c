"""A chain of moves: each is followed by a climb, and kept only if the result is better."""

from collections.abc import Callable

from numpy.random import Generator

from tempoblocks.search.climber import Climber
from tempoblocks.search.moves.groups import anneal, grow_group, shift_nodes, split_group, split_loosest
from tempoblocks.search.moves.levels import reseed_level, reseed_misfit, shift_segment, split_level

Move = Callable[[Climber, Generator], None]

GROUP_MOVES: list[Move] = [split_group, split_loosest, grow_group, shift_nodes, anneal]
LEVEL_MOVES: list[Move] = [reseed_level, reseed_misfit, split_level, shift_segment]
REACH = 0.01  # for each event: what the groups may win back after a move in the levels
REAL_GAIN = 2e-4  # for each event; a smaller gain is kept, but does not prolong the chain


def moves_for(climber: Climber) -> list[Move]:
    for_groups = GROUP_MOVES if climber.problem.has_open_groups(climber.sizes) else []
    return for_groups + (LEVEL_MOVES if climber.sizes.levels > 1 else [])


def attempt(climber: Climber, move: Move, rng: Generator) -> Climber:
    """Make a move in a copy, and climb from there for as long as it may end up ahead."""
    trial, problem = climber.copy(), climber.problem
    move(trial, rng)
    if move in LEVEL_MOVES:
        # With the groups held, a climb costs nothing for each event, and most moves end here.
        reach = REACH * problem.n_events
        trial.climb(climber.score - reach, with_groups=False)
        if abs(trial.score - climber.score) <= problem.margin or trial.score < climber.score - reach:
            return trial
    trial.climb(climber.score)
    return trial


def run_chain(climber: Climber, moves: list[Move], rng: Generator, patience: int, budget: float) -> Climber:
    """Try moves until `patience` in a row have failed, or the climber's work is over budget."""
    problem, failures, deck = climber.problem, 0, list[int]()
    while moves and failures < patience and climber.work < budget:
        deck = deck or rng.permutation(len(moves)).tolist()
        trial = attempt(climber, moves[deck.pop()], rng)
        gain = trial.score - climber.score
        failures = 0 if gain > REAL_GAIN * problem.n_events else failures + 1
        if gain > problem.margin:
            climber = trial
        else:
            climber.charge(trial.work - climber.work)
    return climber

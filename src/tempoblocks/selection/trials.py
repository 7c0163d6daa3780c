"""Trying one candidate: a short search in each fold, warm from the one before, and its held-out score."""

from dataclasses import dataclass
from math import inf
from statistics import median
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.chains import best_of, grow, moves_for, run_chain, shrink
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import clustered_segments, regroup_spectrally, spectral
from tempoblocks.selection.folds import SHARE, fold_of, usable_parts
from tempoblocks.selection.held_out import held_out_gains

PATIENCE = 6
BUDGET = 6 * 10**7


class SizeCandidate(NamedTuple):
    sizes: Sizes
    degree_corrected: bool

    def resized(self, **sizes: Any) -> Self:
        return self._replace(sizes=self.sizes._replace(**sizes))


class HeldOutFit(NamedTuple):
    candidate: SizeCandidate
    states: tuple[State, ...]  # [fold]
    gains: Floats  # [node]: its part of the held-out score

    @property
    def score(self) -> float:
        """The held-out log-likelihood over one constant rate, for each event."""
        return float(self.gains.sum())

    @property
    def n_segments(self) -> int:
        return round(median(len(state.levels) for state in self.states))

    def error_against(self, other: "HeldOutFit") -> float:
        """Return the standard error of the difference in score. Every pair is in two nodes' parts."""
        return float(np.sqrt(2 * len(self.gains) * (self.gains - other.gains).var()))


@dataclass
class CrossValidation:
    workers: Workers[Problem]
    seed: int
    effort: float

    def __post_init__(self) -> None:
        self._parts = usable_parts(self.workers.problem, self.seed)

    def run(self, stage: str, candidate: SizeCandidate, *after: HeldOutFit, moves: bool = True) -> HeldOutFit:
        """Go on from the best of the earlier trials in each fold, or with none start afresh."""
        tasks = (
            (candidate, [trial.states[i] for trial in after], self.seed, part, self.effort * moves)
            for i, part in enumerate(self._parts)
        )
        states, gains, events = zip(*self.workers.map(stage, _try_fold, tasks), strict=True)
        return HeldOutFit(candidate, states, np.sum(gains, axis=0) / max(sum(events), 1))


def _try_fold(
    whole: Problem, candidate: SizeCandidate, warm: list[State], seed: int, part: int, effort: float
) -> tuple[State, Floats, float]:
    fold = fold_of(whole, seed, part)
    sizes = candidate.sizes._replace(price=candidate.sizes.price * (1 - SHARE))
    rng = np.random.default_rng([seed, part, *sizes[:3]])
    problem, cuts = fold.problem(candidate.degree_corrected), fold.cuts(sizes)
    rivals = [shrink(problem, sizes, state, cuts, rng) for state in warm] or [
        spectral(problem, sizes, cuts, rng)
    ]
    optimizer = _best_climbed(rivals)
    if effort:
        optimizer = _improve(optimizer, rng, effort)
        if sizes.price < inf and sizes.levels > 1 and len(optimizer.state.levels) == 1:
            optimizer = _best_climbed([optimizer, _scout(optimizer, rng, effort)])
    optimizer.place_segments()
    optimizer.climb()
    return optimizer.state, held_out_gains(fold, optimizer), float(fold.count.sum())


def _best_climbed(rivals: list[Optimizer]) -> Optimizer:
    for rival in rivals:
        rival.climb()
    return rivals[rivals[0].problem.best([rival.score for rival in rivals])]


def _scout(optimizer: Optimizer, rng: Generator, effort: float) -> Optimizer:
    """Search with boundaries that are free. Groups that differ only over time need them before they pay."""
    problem, sizes = optimizer.problem, optimizer.sizes
    scout = clustered_segments(
        problem, sizes._replace(segments=2 * sizes.levels, price=inf), optimizer.cuts, rng
    )
    scout.climb()
    return Optimizer(problem, sizes, _improve(scout, rng, effort).state, optimizer.cuts)


def _improve(optimizer: Optimizer, rng: Generator, effort: float) -> Optimizer:
    has_room = not optimizer.tables.weight.any(axis=1).all()
    optimizer = grow(optimizer, rng)
    # Splits alone miss groups in sparse data, and in real data they chase a few talkative pairs.
    if has_room:
        optimizer = best_of(optimizer, [regroup_spectrally], rng)
    patience = round(PATIENCE * effort**0.5)
    return run_chain(optimizer, moves_for(optimizer), rng, patience, optimizer.work + effort * BUDGET)

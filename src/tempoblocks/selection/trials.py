"""The held-out score of a sweep's cell: a short search in each fold, warm from the cell before."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.chains import improve_briefly, shrink
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import spectral
from tempoblocks.selection.folds import fold_of, usable_parts
from tempoblocks.selection.held_out import held_out_gain


class HeldOutFit(NamedTuple):
    states: tuple[State, ...]  # [fold]
    score: float  # the held-out log-likelihood over one constant rate, for each event


@dataclass
class CrossValidation:
    workers: Workers[Problem]
    degree_corrected: bool
    seed: int
    effort: float

    def __post_init__(self) -> None:
        self._parts = usable_parts(self.workers.problem, self.seed)

    def run(self, sizes: Sizes, after: HeldOutFit | None = None) -> HeldOutFit:
        tasks = (
            (sizes, self.degree_corrected, after and after.states[i], self.seed, part, self.effort)
            for i, part in enumerate(self._parts)
        )
        states, gains, events = zip(*self.workers.map("Holding out", _try_fold, tasks), strict=True)
        return HeldOutFit(states, sum(gains) / max(sum(events), 1))


def _try_fold(
    whole: Problem, sizes: Sizes, corrected: bool, warm: State | None, seed: int, part: int, effort: float
) -> tuple[State, float, float]:
    fold, rng = fold_of(whole, seed, part), np.random.default_rng([seed, part, *sizes[:3]])
    problem, cuts = fold.problem(corrected), fold.cuts(sizes)
    optimizer = shrink(problem, sizes, warm, cuts, rng) if warm else spectral(problem, sizes, cuts, rng)
    optimizer = improve_briefly(optimizer, rng, effort)
    optimizer.place_segments()
    optimizer.climb()
    return optimizer.state, held_out_gain(fold, optimizer), float(fold.count.sum())

"""Short searches for the segments and levels of a problem, and the walk that chooses their number."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import inf, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.criterion import criterion, scatter, supported
from tempoblocks.likelihood.grid import runs
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.policy import POLICY
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.chains import improve_briefly, shrink
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import clustered_segments, spectral
from tempoblocks.search.tuning import LOOK_AHEAD, MAX_LEVELS

PENALTY_ROUNDS = 3
SAME_PENALTY = 0.1  # in its logarithm
OTHER_PENALTIES = (0.3, 0.6, 2, 5, 1e12)  # times the chosen one, to show beside it


class Timeline(NamedTuple):
    """A fit, with all that is needed to compare its levels with others."""

    sizes: Sizes
    state: State
    occasions: Floats  # [level, block], of those in use
    dispersion: float  # of the segments of a level

    @property
    def n_levels(self) -> int:
        return len(np.unique(self.state.levels))

    def criterion(self, dispersion: float) -> float:
        return criterion(self.state.score, self.occasions, self.state.levels, dispersion)


class LevelWalk(NamedTuple):
    fits: list[Timeline]  # from one level up
    dispersion: float  # the same for all: the least that any of them leaves
    finest: Timeline  # the best by the criterion
    choice: Timeline


@dataclass(frozen=True)
class LevelSearch:
    workers: Workers[Problem]
    seed: int
    effort: float
    segments: int | None  # None gives each boundary a penalty
    n_places: float  # for a boundary

    def sizes(self, groups: int, levels: int, like: Timeline | None = None) -> Sizes:
        """The penalty is the nats that it takes to place a boundary, and to name the next level."""
        if self.segments:
            segments = min(self.segments, self.workers.problem.last_cut)
            return Sizes(groups, segments, min(levels, segments))
        n_segments, n_levels = (len(like.state.levels), like.n_levels) if like else (1, 1)
        penalty = log(max(self.n_places / n_segments, 1)) + log(max(n_levels - 1, 1)) + 1
        return Sizes(groups, 1, min(levels, self.workers.problem.last_cut), round(penalty, 2))

    def fit(self, stage: str, sizes: Sizes, *starts: State | None) -> Timeline:
        """Return the best that these starts lead to. None starts afresh."""
        problem = self.workers.problem
        tasks = [
            (sizes, s, self._cuts, [self.seed, i, *sizes[:3]], self.effort) for i, s in enumerate(starts)
        ]
        n_cuts = len(self._cuts) + 2 * max(len(start.cuts) if start else 0 for start in starts)
        found = self.workers.taking(problem.bytes_to_search(sizes.groups, n_cuts)).map(stage, _improve, tasks)
        return found[problem.best([fit.state.score for fit in found])]

    def at_own_penalty(self, fit: Timeline) -> Timeline:
        """Fit again until the penalty is the one that the fit's own segments call for."""
        for _ in range(PENALTY_ROUNDS):
            fit = self.at_penalty(fit, self.sizes(fit.sizes.groups, fit.sizes.levels, fit).penalty)
        return fit

    def at_penalty(self, fit: Timeline, penalty: float) -> Timeline:
        if (
            self.segments
            or len(fit.state.levels) == 1
            or abs(log(penalty / fit.sizes.penalty)) < SAME_PENALTY
        ):
            return fit
        return self.fit("Placing the boundaries", fit.sizes._replace(penalty=round(penalty, 2)), fit.state)

    def pruned(self, fit: Timeline) -> Timeline:
        """Drop levels that only fit noise, which groups would go on to fit as well."""
        while fit.n_levels > 2:
            fewer = self.fit("Placing the boundaries", fit.sizes._replace(levels=fit.n_levels - 1), fit.state)
            if fit.criterion(fit.dispersion) > fewer.criterion(fit.dispersion):
                break
            fit = fewer
        return fit

    def at_other_penalties(self, fit: Timeline) -> dict[int, float]:
        """Return the score of the numbers of segments that lower and higher penalties lead to."""
        tasks = [(fit, factor, self._cuts) for factor in OTHER_PENALTIES]
        found = self.workers.map("Comparing penalties", _at_penalty, tasks)
        return dict(sorted([*found, (len(fit.state.levels), fit.state.score)]))

    def walk(self, guide: Timeline, least_dispersion: float, is_poisson: bool) -> LevelWalk:
        """Try ever more levels at the guide's penalty, until some in a row fail."""
        most, fits = (
            min(MAX_LEVELS, self.segments or MAX_LEVELS, self.workers.problem.last_cut),
            list[Timeline](),
        )

        def search(n: int, *starts: State) -> Timeline:
            return self.fit(f"Trying {n} levels", guide.sizes._replace(levels=n), *starts)

        for n in range(1, most + 1):
            fits.append(
                search(n, *[guide.state] * (n <= guide.sizes.levels), *(fit.state for fit in fits[-1:]))
            )
            if n >= (walk := _judged(fits, least_dispersion, is_poisson)).choice.sizes.levels + LOOK_AHEAD:
                break
        # A size can win only because the search for one fewer went wrong, so search that again from above.
        while (n := walk.choice.sizes.levels - 1) > 1:
            fits[n - 1] = search(n, fits[n - 1].state, walk.choice.state, walk.choice.state)
            if (walk := _judged(fits, least_dispersion, is_poisson)).choice.sizes.levels > n:
                break
        return walk

    @cached_property
    def _cuts(self) -> Ints:
        return candidate_cuts(self.workers.problem, self.sizes(1, 1))


def _judged(fits: list[Timeline], least_dispersion: float, is_poisson: bool) -> LevelWalk:
    """Where counts are not Poisson, ever slighter levels go on paying, so each must add a share."""
    dispersion = max(
        least_dispersion,
        min(fit.dispersion for fit in fits if fit.n_levels > 1 or len(fits) == 1)
        if any(fit.n_levels > 1 for fit in fits)
        else 1,
    )
    share = 0 if is_poisson and dispersion < POLICY.overdispersed else POLICY.least_share

    def beats(share: float, finer: Timeline, coarser: Timeline) -> bool:
        enough = finer.state.score - coarser.state.score > share * (coarser.state.score - fits[0].state.score)
        return enough and finer.criterion(dispersion) > coarser.criterion(dispersion) + 1e-6

    return LevelWalk(fits, dispersion, *(supported(fits, partial(beats, least))[-1] for least in (0, share)))


def _improve(
    problem: Problem, sizes: Sizes, start: State | None, cuts: Ints, seed: list[int], effort: float
) -> Timeline:
    rng = np.random.default_rng(seed)
    optimizer = shrink(problem, sizes, start, cuts, rng) if start else spectral(problem, sizes, cuts, rng)
    optimizer = improve_briefly(optimizer, rng, effort)
    if sizes.penalty < inf and sizes.levels > 1 and len(optimizer.state.levels) == 1 and not start:
        # Groups that differ only over time need boundaries before those pay, so try some that are free.
        scout = clustered_segments(problem, sizes._replace(segments=2 * sizes.levels, penalty=inf), cuts, rng)
        rival = Optimizer(problem, sizes, improve_briefly(scout, rng, effort).state, cuts)
        rival.climb()
        optimizer = (optimizer, rival)[problem.best([optimizer.score, rival.score])]
    optimizer.place_segments()
    optimizer.climb()
    tables, state, firsts = optimizer.tables, optimizer.state, runs(optimizer.tables.level)[0]
    exposure = np.diff(optimizer.grid.position[firsts])
    if problem.presence:
        exposure = np.add.reduceat(tables.bin_exposure, firsts[:-1])
    among_segments = scatter(np.add.reduceat(tables.by_bin, firsts[:-1]), state.levels, exposure)
    occasions = tables.by_level[np.unique(state.levels)][:, tables.mass > 0]
    return Timeline(sizes, state, occasions, among_segments.dispersion)


def _at_penalty(problem: Problem, fit: Timeline, factor: float, cuts: Ints) -> tuple[int, float]:
    """Return the number of segments at another penalty, and their score at the fit's own."""
    optimizer = Optimizer(problem, fit.sizes._replace(penalty=factor * fit.sizes.penalty), fit.state, cuts)
    optimizer.climb(with_groups=False)
    n_segments = len(optimizer.state.levels)
    return n_segments, optimizer.score + (n_segments - 1) * (factor - 1) * fit.sizes.penalty

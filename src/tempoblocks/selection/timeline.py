"""Finding the penalty of a boundary and the number of levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.grid import runs
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.chains import grow, improve_briefly, shrink
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import clustered_segments, spectral
from tempoblocks.search.tuning import SIMMERING_ROUNDS
from tempoblocks.selection.evidence import (
    Scatter,
    SizeWalk,
    block_fits,
    label_cost,
    read_gains,
    scatter,
    table_cost,
    walk_up,
)

MAX_LEVELS = 24
LEAST_WINDOWS = 16
# For each occasion. After a change of volume the weights of echoes drift by some 5%, which in a large log is
# beyond chance. A level of that drift gains up to 3e-4: `scale quality`.
DRIFT = 5e-4
CELLS_AT_ONCE = 2**16  # of windows by nodes
MAX_PENALTY_ROUNDS = 3
OTHER_PENALTIES = (0.3, 0.6, 2, 5, 1e12)  # times the chosen one, to show beside it
SAME_PENALTY = 0.1  # in its logarithm


class Timeline(NamedTuple):
    """A fit, with all that is needed to compare its levels with others."""

    sizes: Sizes
    state: State
    occasions: Floats  # [level, block], of those in use
    among_segments: float  # dispersion: how far the segments of a level differ
    among_nodes: float = 1  # dispersion: how far nodes disagree about what changes at a boundary
    least_gain: float = 0  # over fewer levels

    @property
    def n_levels(self) -> int:
        return len(np.unique(self.state.levels))

    def evidence(self, dispersion: float) -> float:
        labels = label_cost(self.state.levels)
        return float(self.state.score / dispersion - table_cost(self.occasions / dispersion) - labels)

    def lead(self, other: "Timeline") -> float:
        """Return the evidence for these levels over others that are no more, in nats."""
        dispersion = max(self.among_nodes, self.among_segments)
        lead = self.evidence(dispersion) - other.evidence(dispersion)
        return min(lead, self.state.score - other.state.score - self.least_gain) if self.least_gain else lead


@dataclass
class TimeSearch:
    workers: Workers[Problem]
    seed: int
    effort: float
    segments: int | None  # None gives each boundary a penalty
    most_dispersion: float = inf  # among nodes
    least_penalty: float = 0

    def __post_init__(self) -> None:
        self._cuts = candidate_cuts(self.workers.problem, self.sizes(1, 1))

    def sizes(self, groups: int, levels: int, like: Timeline | None = None) -> Sizes:
        if self.segments:
            return Sizes(groups, self.segments, min(levels, self.segments))
        return Sizes(groups, 1, levels, max(boundary_penalty(self.workers.problem, like), self.least_penalty))

    def fit(self, stage: str, sizes: Sizes, *starts: State | None, like: Timeline | None = None) -> Timeline:
        """Return the best that these starts lead to. None starts afresh.

        The dispersion among nodes is measured, unless it is to be `like` that of another fit.
        """
        tasks = [
            (sizes, start, self._cuts, [self.seed, i, *sizes[:3]], self.effort)
            for i, start in enumerate(starts)
        ]
        n_cuts = len(self._cuts) + 2 * max(len(start.cuts) if start else 0 for start in starts)
        workers = self.workers.taking(self.workers.problem.bytes_to_search(sizes.groups, n_cuts))
        return self._best(workers.map(stage, _improve, tasks), like)

    def simmered(self, fit: Timeline) -> Timeline:
        """Draw the groups from their posterior for a long time, in which faint ones can take hold."""
        tasks = [(fit, self._cuts, [self.seed, i], self.effort) for i in range(2)]
        return self._best(self.workers.map("Looking for faint groups", _simmer, tasks))

    def _best(self, rivals: list[Timeline], like: Timeline | None = None) -> Timeline:
        problem = self.workers.problem
        best = rivals[problem.best([rival.state.score for rival in rivals])]
        among_nodes = like.among_nodes if like else self._among_nodes(best.state)
        return best._replace(among_nodes=min(among_nodes, self.most_dispersion))

    def _among_nodes(self, state: State) -> float:
        return _disagreement(self.workers.problem, state)

    def with_own_penalty(self, fit: Timeline) -> Timeline:
        """Fit again at the penalty that independent events would call for, then times its dispersion.

        That is done once: longer segments show more of each node's own ways, so the penalty would run away.
        """
        most = self.workers.problem.most_segments(fit.sizes.groups)
        for _ in range(MAX_PENALTY_ROUNDS):
            if len(fit.state.levels) > most / 2:  # a lower penalty would give too many
                self.least_penalty = fit.sizes.penalty
            penalty = self.sizes(fit.sizes.groups, fit.sizes.levels, fit).penalty
            if (again := self._at(fit, penalty)) is fit:
                break
            fit = again
        penalty = boundary_penalty(self.workers.problem, fit) if self.least_penalty else fit.sizes.penalty
        penalty = max(round(penalty * fit.among_nodes, 2), self.least_penalty)
        return self.thinned(self._at(fit, penalty, like=fit), most)

    def thinned(self, fit: Timeline, most: int) -> Timeline:
        """Raise the penalty until at most so many segments pay it, and let it fall below that no more."""

        def dearer(fit: Timeline) -> Timeline:
            return self._at(fit, round(1.5 * fit.sizes.penalty, 2), like=fit)

        thin = fit
        while len(thin.state.levels) > max(most, 1) and not self.segments:
            thin = dearer(thin)
        # Boundaries of one strength all go at about one penalty, and a part of them would mislead.
        if thin is fit or len(dearer(thin).state.levels) < most / 5:
            return fit
        self.least_penalty = thin.sizes.penalty
        return thin

    def _at(self, fit: Timeline, penalty: float, like: Timeline | None = None) -> Timeline:
        if (
            self.segments
            or len(fit.state.levels) == 1
            or abs(log(penalty / fit.sizes.penalty)) < SAME_PENALTY
        ):
            return fit
        return self.fit(
            "Setting the penalty of a boundary", fit.sizes._replace(penalty=penalty), fit.state, like=like
        )

    def at_other_penalties(self, fit: Timeline) -> dict[int, float]:
        """Return the evidence for the numbers of segments that lower and higher penalties lead to."""
        tasks = [(fit, factor, self._cuts) for factor in OTHER_PENALTIES]
        found = self.workers.map("Comparing penalties", _at_penalty, tasks)
        scores = dict(sorted([*found, (len(fit.state.levels), fit.state.score)]))
        return {n: (score - scores[min(scores)]) / fit.among_nodes for n, score in scores.items()}

    def weakest_level(self, sizes: Sizes, state: State) -> float:
        """Return what the two levels that are most alike would lose by sharing their rates."""
        tables, used = Optimizer(self.workers.problem, sizes, state).tables, np.unique(state.levels)
        cells = np.array([tables.by_level[used].clip(0), tables.exposure[used]])
        first, second = (cells[:, which] for which in np.triu_indices(len(used), 1))
        losses = block_fits(*first) + block_fits(*second) - block_fits(*(first + second))
        return float(min(losses.sum(axis=1), default=0))

    def choose_levels(self, guide: Timeline, most: int = MAX_LEVELS) -> SizeWalk[Timeline]:
        """Walk up from one level, at the guide's penalty."""
        most = min(most, self.segments or self.workers.problem.last_cut)
        found: dict[int, Timeline] = {}

        def search(n: int, *starts: State | None) -> None:
            fit = self.fit(f"Trying {n} levels", guide.sizes._replace(levels=n), *starts, like=guide)
            found[n] = fit._replace(least_gain=guide.least_gain)

        def rising() -> Iterator[Timeline]:
            for n in range(1, most + 1):
                if n not in found:
                    guides = [guide.state] if n <= guide.sizes.levels else []
                    search(n, *guides, *([found[n - 1].state] if n > 1 else []))
                yield found[n]
                if found[n].n_levels < n > guide.n_levels:
                    return

        walk = walk_up(rising(), Timeline.lead)
        # A size can win only because the search for one fewer went wrong, so search that again from above.
        while (n := walk.choice.sizes.levels - 1) > 1:
            search(n, found[n].state, walk.choice.state, walk.choice.state)
            if (walk := walk_up(rising(), Timeline.lead)).choice.sizes.levels > n:
                break
        return walk


def main_levels(walk: SizeWalk[Timeline], is_poisson: bool) -> Timeline:
    """Take the most levels that the evidence supports, unless a long tail of them gain little."""
    # The second level is mostly the night, and its gain would dwarf all others.
    fits, finest = walk.fits[1:], walk.choice.sizes.levels
    sizes = [fit.sizes.levels for fit in fits]
    gains = read_gains(sizes, np.diff([fit.state.score for fit in fits]).tolist(), finest)
    if gains.end_soon(finest) or (is_poisson and gains.end_clearly(finest) and finest < MAX_LEVELS):
        return walk.choice
    return fits[sizes.index(gains.great)]


def boundary_penalty(problem: Problem, like: Timeline | None) -> float:
    """Return the nats that place a boundary and name the next level."""
    n_segments, n_levels = (len(like.state.levels), like.n_levels) if like else (1, 1)
    places = max(min(problem.last_cut, problem.n_events) / n_segments, 1)
    return round(log(places) + log(max(n_levels - 1, 1)) + 1, 2)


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
    return _measure(optimizer)


def _simmer(problem: Problem, fit: Timeline, cuts: Ints, seed: list[int], effort: float) -> Timeline:
    rng = np.random.default_rng(seed)
    optimizer = grow(Optimizer(problem, fit.sizes, fit.state, cuts), rng)
    for _ in range(round(SIMMERING_ROUNDS * effort**0.5)):
        optimizer.heat(1, rng)
    optimizer = improve_briefly(optimizer, rng, effort)
    return _measure(optimizer)


def _at_penalty(problem: Problem, fit: Timeline, factor: float, cuts: Ints) -> tuple[int, float]:
    """Return the number of segments at another penalty, and their score at the fit's own."""
    optimizer = Optimizer(problem, fit.sizes._replace(penalty=factor * fit.sizes.penalty), fit.state, cuts)
    optimizer.climb(with_groups=False)
    n_segments = len(optimizer.state.levels)
    return n_segments, optimizer.score + (n_segments - 1) * (factor - 1) * fit.sizes.penalty


def _measure(optimizer: Optimizer) -> Timeline:
    tables, state = optimizer.tables, optimizer.state
    firsts = runs(tables.level)[0]
    by_segment = np.add.reduceat(tables.by_bin, firsts[:-1])
    exposure = np.diff(optimizer.grid.position[firsts])
    if optimizer.problem.presence:
        exposure = np.add.reduceat(tables.bin_exposure, firsts[:-1])
    among_segments = scatter(by_segment, state.levels, exposure)
    occasions = tables.by_level[np.unique(state.levels)][:, tables.mass > 0]
    return Timeline(optimizer.sizes, state, occasions, among_segments.dispersion)


def _disagreement(problem: Problem, state: State) -> float:
    """Compare how nodes and their groups fall on adjoining windows, each as long as an average segment.

    The segments themselves would not do: the few greatest changes would decide the figure.
    """
    ticks, total, n_groups = problem.ticks, Scatter(), int(state.group.max()) + 1
    offset = np.linspace(0, problem.n_rows, max(len(state.levels), LEAST_WINDOWS) + 1)
    offset = np.unique(ticks.offset[np.searchsorted(ticks.offset, offset)])
    position, step = (
        ticks.position[np.searchsorted(ticks.offset, offset)],
        1 + CELLS_AT_ONCE // problem.n_nodes,
    )
    for first in range(0, len(offset) - 2, step):
        degrees = _degrees_between(problem, offset[first : first + step + 2])
        window, node = np.nonzero(degrees[:-1] + degrees[1:])
        counts = np.stack([degrees[window, node], degrees[window + 1, node]], axis=1)
        if problem.presence:  # only spells that last through both windows can be compared
            spells, edges = problem.presence.spells, position[first:]
            counts[(spells.start[node] > edges[window]) | (spells.end[node] < edges[window + 2])] = 0
        if len(counts):
            total = total.plus(scatter(counts, window * n_groups + state.group[node]))
    # One node's burst shows in that node and not in its partners, so the nodes see only half of it.
    return 2 * total.dispersion - 1


def _degrees_between(problem: Problem, offset: Ints) -> Floats:
    """Return `[window, node]`, the events between each two of these rows."""
    graph, rows, shape = problem.graph, slice(offset[0], offset[-1]), (len(offset) - 1, problem.n_nodes)
    count = graph.count[rows] if len(graph.count) else None
    window = np.repeat(np.arange(shape[0]) * shape[1], np.diff(offset))
    sent, received = (
        np.bincount(window + end[rows], count, shape[0] * shape[1]) for end in (graph.source, graph.target)
    )
    return (sent + received).reshape(shape).astype(float)

"""A model that is being improved, with the steps that improve it."""

import copy
from math import inf
from typing import Self

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.grid import coarsen, runs
from tempoblocks.likelihood.prefixes import prefix_scores
from tempoblocks.likelihood.rates import impose_rates
from tempoblocks.likelihood.structures import Sizes, Tables, new_tables
from tempoblocks.likelihood.tallies import count_stretches
from tempoblocks.memory import require_memory
from tempoblocks.parallel.workers import checkpoint, interruptible
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.tuning import HOPE, MANY_TICKS
from tempoblocks.solvers.loop import LoopSettings, assign, climb, new_workspace
from tempoblocks.solvers.placing import solve
from tempoblocks.solvers.trellis import weakest_boundary

# Work is counted and never timed, so that it is the same on every run. A unit is about a nanosecond.
WORK_PER_CALL = 40_000
WORK_PER_EVENT = 3
BYTES_PER_ROW = 100  # that the problem holds
LONGEST_CALL = 10**8  # a kernel cannot be interrupted


class Optimizer:
    """Holds groups, levels and their best rates on a coarse grid, which gains cuts as they are needed."""

    def __init__(self, problem: Problem, sizes: Sizes, state: State, cuts: Ints | None = None) -> None:
        self.problem, self.sizes, self.prior = problem, sizes, problem.prior
        self.rounds, self._work = 0, 0
        self._settings = LoopSettings(
            np.flatnonzero(problem.given < 0), 1, True, -inf, HOPE, 0.0, np.empty(0)
        )
        self.tables = new_tables(problem.graph, sizes, state.group)
        self._set_grid(state.cuts if cuts is None else np.union1d(cuts, state.cuts))
        nowhere = np.full(len(self.cuts) - 1, -1, np.int32)
        self.tables = self.tables._replace(level=nowhere.copy(), counted=nowhere)
        self.assign(level=self._on_bins(state.cuts, state.levels))

    @property
    def state(self) -> State:
        cuts, levels = runs(self.tables.level)
        return State(self.tables.group.copy(), self.cuts[cuts], levels, self.score)

    @property
    def work(self) -> int:
        """The work that went into this model, in this optimizer and those that it is a copy of."""
        return self._work + WORK_PER_EVENT * int(self.tables.touched[0])

    def charge(self, work: int) -> None:
        self._work += work

    def copy(self) -> Self:
        """Return an optimizer that can go its own way, in the same thread."""
        twin = copy.copy(self)
        twin.tables = Tables(*[table.copy() for table in self.tables])
        twin._work += self.tables.by_node.size
        return twin

    def assign(self, group: Ints | None = None, level: Ints | None = None) -> None:
        """Adopt other groups for the nodes or other levels for the bins, and take the rate step."""
        group = self.tables.group if group is None else group.astype(np.int32)
        level = self.tables.level if level is None else level.astype(np.int32)
        self.score = assign(self.problem.graph, self.grid, self.tables, self.prior, group, level)
        self._work += 3 * WORK_PER_CALL
        if self.sizes.penalty < inf:
            self.score -= self.sizes.penalty * int(np.count_nonzero(level[1:] != level[:-1]))

    def impose_rates(self, rates: Floats) -> None:
        """Use these `rates[level, block]` in the next step, in place of the best ones."""
        impose_rates(self.tables, rates)

    def move_nodes(self) -> None:
        """Take the group step, then the rate step."""
        self._climb(self._settings._replace(with_segments=False))

    def place_segments(self, solver: str = "linear") -> None:
        """Take the segment step at full resolution, then the rate step."""
        # The best segments at some penalty are also the best of their number, and cost far less.
        for sizes in (*self._penalized_guess(solver), self.sizes):
            problem = self.problem
            prefixes = interruptible(
                prefix_scores(problem.graph, problem.ticks, self.tables, problem.presence)
            )
            cuts, levels = runs(solve(prefixes, self.problem.ticks.latest, sizes, solver))
            if len(levels) == sizes.segments:
                break
        self.add_cuts(cuts)
        self.assign(level=self._on_bins(cuts, levels))
        self._work += (
            4 * self.problem.n_rows + self.problem.last_cut * self._workspace.trellis.running.size // 4
        )

    def add_cuts(self, cuts: Ints) -> None:
        old_cuts, all_cuts = self.cuts, np.union1d(self.cuts, cuts)
        if len(all_cuts) > len(old_cuts):
            self._set_grid(all_cuts)
            level, counted = (
                self._on_bins(old_cuts, old) for old in (self.tables.level, self.tables.counted)
            )
            self.tables = self.tables._replace(level=level, counted=counted)

    def climb(self, target: float = -inf, *, with_groups: bool = True) -> None:
        """Run the paper's loop on the coarse grid until it stops gaining, or `target` is out of reach."""
        self.score = -inf  # the levels in hand may break the limits on segments
        max_rounds = 1 + LONGEST_CALL // (self._round_work(self._settings) + self.problem.n_rows)
        nodes = self._settings.nodes if with_groups else self._settings.nodes[:0]
        while not self._climb(self._settings._replace(nodes=nodes, max_rounds=max_rounds, target=target)):
            pass

    def polish(self, solver: str = "linear") -> None:
        """Climb until no step of the paper's loop gains, at full resolution."""
        while True:
            self.climb()
            before = self.score
            self.place_segments(solver)
            if self.score <= before + self.problem.margin:
                return

    def heat(self, temperature: float, rng: np.random.Generator, *, with_segments: bool = True) -> None:
        """Take one round in which the groups are drawn and not chosen."""
        draws = rng.random(len(self._settings.nodes))
        self._climb(
            self._settings._replace(temperature=float(temperature), draws=draws, with_segments=with_segments)
        )
        self._work += 8 * len(draws) * self.sizes.groups

    def weakest_boundary(self) -> float:
        """Return the highest penalty at which no boundary would be dropped, if their number is given."""
        twin = self.copy()
        twin.climb(with_groups=False)
        return weakest_boundary(twin._workspace.trellis, len(self.cuts))

    def _climb(self, settings: LoopSettings) -> bool:
        checkpoint()
        graph = self.problem.graph
        self.score, rounds, ended = climb(
            graph, self.grid, self.tables, self.prior, self._workspace, settings, self.score
        )
        self.rounds += rounds
        self._work += WORK_PER_CALL + rounds * self._round_work(settings)
        return ended

    def _penalized_guess(self, solver: str) -> list[Sizes]:
        if solver != "linear" or self.sizes.penalty < inf or self.problem.last_cut < MANY_TICKS:
            return []
        penalty = 0.9 * weakest_boundary(self._workspace.trellis, len(self.cuts))
        return [self.sizes._replace(penalty=penalty)] if 0 < penalty < inf else []

    def _on_bins(self, cuts: Ints, levels: Ints) -> Ints:
        on_bins: Ints = np.repeat(levels.astype(np.int32), np.diff(np.searchsorted(self.cuts, cuts)))
        return on_bins

    def _set_grid(self, cuts: Ints) -> None:
        require_memory(
            self.problem.bytes_to_search(self.sizes.groups, len(cuts)) + BYTES_PER_ROW * self.problem.n_rows,
            f"A search with {self.sizes.groups:,} groups among {len(cuts):,} possible boundaries",
            "Or ask for fewer groups or segments.",
        )
        self.cuts, self.grid = cuts, coarsen(self.problem.ticks, cuts)
        by_bin = count_stretches(
            *self.problem.graph[:3], self.grid.offset, self.tables.group, self.tables.block
        )
        self.tables = self.tables._replace(by_bin=by_bin)
        if self.problem.presence:
            cells = self.problem.presence.exposure(self.grid.position)
            places = np.arange(len(by_bin))[:, None, None] * by_bin.shape[1] + self.tables.block
            exposure = np.bincount(places.ravel(), cells.ravel(), by_bin.size).reshape(by_bin.shape)
            self.tables = self.tables._replace(bin_exposure=exposure.astype(float, copy=False))
        self._workspace = new_workspace(self.grid, self.tables, self.sizes)
        self._work += 2 * self.problem.n_rows

    def _round_work(self, settings: LoopSettings) -> int:
        per_node = 20 + self._workspace.gains.per_event.size // 10
        per_bin = 20 + self.tables.log_rates.size // 6 + self._workspace.trellis.running.size // 4
        return len(settings.nodes) * per_node + len(self.cuts) * per_bin

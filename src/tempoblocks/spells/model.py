"""Spells on the clock of rows, with their best rates by the partial likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, numbered
from tempoblocks.data.network import Network
from tempoblocks.likelihood.activities import Activities, activities_of, node_weights
from tempoblocks.likelihood.criterion import criterion
from tempoblocks.likelihood.partial import fit_rates, volumes
from tempoblocks.likelihood.spells import AWAY, Presence, Spells
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.search.tuning import MOST_KNOTS
from tempoblocks.statistics.blocks import Log
from tempoblocks.statistics.forecast import Forecast
from tempoblocks.statistics.intervals import count_cells


class Imposed(NamedTuple):
    """What an earlier model has settled."""

    rates: Floats
    activities: Activities
    first_group: Ints  # [node], or -1: to begin in another is a move


@dataclass(frozen=True, eq=False)
class PathSetting:
    """All that stays fixed while paths are searched."""

    log: Log
    windows: Ints  # [node, (first row, stop row)]
    stated: Flags  # [node, (start, end)]: the node is known to be there at that edge of its window
    turnover: bool
    switching: bool
    imposed: Imposed | None = None

    @cached_property
    def degree(self) -> Floats:
        degree: Floats = np.add(*self.log.network.degrees())
        return degree

    @cached_property
    def clock(self) -> tuple[Ints, Floats]:
        """Some rows, and the events before each. Between them the rows count alike."""
        network = self.log.network
        rows = np.unique(
            np.linspace(0, len(network.time), 2 if network.count is None else MOST_KNOTS).astype(np.int64)
        )
        return rows, np.r_[0, totals_between(network, rows).cumsum()]

    def share(self, first: Ints, stop: Ints) -> Floats:
        """Return the share of all events that lies between some rows."""
        before, after = np.interp([first, stop], *self.clock) / self.clock[1][-1]
        return np.asarray(after - before)


@dataclass(frozen=True, eq=False)
class SpellModel:
    setting: PathSetting
    spells: Spells
    cuts: Ints  # the boundaries, as rows
    levels: Ints  # [segment]
    corrected: bool
    # [node]: its group was found with pair effects, which the paths lack. So it may not leave it altogether.
    is_anchored: Flags

    def with_spells(self, spells: Spells) -> Self:
        """Adopt other spells. Groups that nobody is in any more are dropped."""
        return replace(
            self, spells=spells if self.setting.imposed else spells._replace(group=numbered(spells.group))
        )

    @property
    def n_groups(self) -> int:
        return int(self.counts.shape[1])

    @cached_property
    def home(self) -> Ints:
        """The group of each node's longest spell."""
        spells = self.spells
        return spells.group[np.lexsort((spells.start - spells.end, spells.node))[spells.firsts]]

    @cached_property
    def changes(self) -> Floats:
        """Count for each spell `(MOVING, LEAVING)`: a move into it, and its node's comings and goings."""
        spells, windows = self.spells, self.setting.windows[self.spells.node]
        comes = spells.start != np.where(spells.firsts, windows[:, 0], np.roll(spells.end, 1))
        goes = spells.end != np.where(spells.lasts, windows[:, 1], np.roll(spells.start, -1))
        return np.column_stack([spells.moves, np.add(comes, goes, dtype=float)])

    @cached_property
    def counts(self) -> Floats:
        """The events by level, source group and target group."""
        imposed = self.setting.imposed
        shape = imposed.rates.shape[:2] if imposed else (self.levels.max() + 1, self.spells.group.max() + 1)
        return count_cells(self.setting.log.network, self.spells, self.cuts, self.levels, *shape)

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """What each node weighs as a source and as a target: its events, for the time that it is there."""
        setting, network, spells = self.setting, self.setting.log.network, self.spells
        activities: Activities = setting.imposed.activities if setting.imposed else (None, None)
        if self.corrected and not setting.imposed:
            shares = np.bincount(spells.node, setting.share(spells.start, spells.end)).astype(float)
            activities = activities_of(*network.degrees(), network.directed, network.sides, shares)
        return node_weights(network.n_nodes, network.sides, *activities)

    @cached_property
    def _pieces(self) -> tuple[Presence, Ints, Floats]:
        """What the groups weigh over time, in pieces of one level each, with their levels and events."""
        setting, edges = self.setting, np.union1d(self.cuts, self.setting.clock[0])
        presence = Presence.roughly(
            self.spells, *self.weights, self.n_groups, setting.log.shares, edges, MOST_KNOTS
        )
        level = self.levels[np.searchsorted(self.cuts, presence.knots[:-1], "right") - 1]
        return presence, level, np.diff(np.interp(presence.knots, *setting.clock))

    @cached_property
    def rates(self) -> Floats:
        return self.setting.imposed.rates if self.setting.imposed else fit_rates(self.counts, *self._pieces)

    @cached_property
    def forecast(self) -> Forecast:
        presence, level, events = self._pieces
        return Forecast.of(self.rates, presence, level, events / volumes(self.rates, presence, level))

    @cached_property
    def log_likelihood(self) -> float:
        (presence, level, events), degrees = self._pieces, self.setting.log.network.degrees()
        own = sum(
            (d * np.log(np.where(w > 0, w, 1))).sum() for d, w in zip(degrees, self.weights, strict=True)
        )
        pairs = (self.counts * np.log(self.rates)).sum() - (
            events * np.log(volumes(self.rates, presence, level))
        ).sum()
        return float(own + pairs)

    def criterion(self, penalties: Floats, dispersion: float) -> float:
        """Return the description length that the model saves, with these penalties for its changes."""
        paid = (self.changes * np.where(self.changes, penalties[self.spells.node], 0)).sum()
        counts = (
            self.counts + self.counts.transpose(0, 2, 1) if self.setting.log.shares[0] < 1 else self.counts
        )
        blocks = np.triu(counts) if self.setting.log.shares[0] < 1 else counts
        return criterion(self.log_likelihood - paid, blocks.reshape(len(blocks), -1), self.home, dispersion)

    def own_activities(self, spells: Spells, network: Network) -> Activities:
        """Return an activity for each spell, of a network that has those for its nodes.

        It is the spell's events, for the share that it could have had of those of a steady member.
        """
        ones, each = np.ones(len(spells.node)), np.arange(len(spells.node))

        def activity(degree: Floats, out: Floats, into: Floats) -> Floats:
            own, whole = (
                self.forecast.between(start, end, out, into, np.full(len(each), AWAY))[each, spells.group]
                for start, end in ((spells.start, spells.end), (0 * ones, self.cuts[-1] * ones))
            )
            return activities_of(degree, 0 * degree, False, network.sides, own / whole.clip(1e-300))[0]

        sent, received = network.degrees()
        if network.directed:
            return activity(sent, ones, 0 * ones), activity(received, 0 * ones, ones)
        return activity(sent + received, *node_weights(len(each), network.sides, None, None)), None

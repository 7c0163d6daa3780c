"""Each membership's confidence: the lesser of two chances. See docs/method.md, equation 10.

One is the chance that the node is in this group, given the groups. The other is the chance that the group is
there at all: the share of the independent searches that find it again, with the node in it.
"""

from typing import NamedTuple

import numpy as np
import scipy  # its parts are imported as they are used, and `optimize` is slow to import
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints, numbered
from tempoblocks.grouping.agreement import overlaps, recurrence
from tempoblocks.grouping.blockmodel import Grouping
from tempoblocks.grouping.table import with_pair_effects
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.state import FitState
from tempoblocks.policy import POLICY
from tempoblocks.refinement.steps import chances_of, drawn_groups
from tempoblocks.statistics.blocks import Labels
from tempoblocks.statistics.nodes import NodeTable, count_nodes, recount_nodes

# Sooner done, or better calibrated. Set by `benchmarks.findings confidence`.
WARMTH = 1.5  # at a temperature of 1, groups that only fit noise take hundreds of sweeps to melt
WARM_SWEEPS, SETTLING_SWEEPS, COUNTED_SWEEPS = 10, 25, 15
FIRM = 0.99  # groups that keep this share of their nodes when warm need no sweeps


def confidence_of(context: FitContext, state: FitState) -> Floats:
    """Return the confidence of each of the state's spells."""
    rows, record, group = state.rows, state.groups, state.labels.group
    if len(np.unique(group)) <= 1 + (context.network.sides is not None):
        return np.ones(len(group))
    # Searches that each lacked some pairs have tested the groups already, and sooner than a sampler would.
    chances = membership_chances(context, state, sampling=not (record and record.has_pair_effects))
    if record:
        return np.minimum(chances, record.scales[record.chosen].recurrence[rows.node]).round(3)
    return np.minimum(chances, recurrence(group, [group, *state.search.rival_groups])).round(3)


def membership_chances(context: FitContext, state: FitState, sampling: bool) -> Floats:
    """Return each spell's chance of being in its group: by its pairs, or outside the sample by events."""
    rng, group, network = (
        np.random.default_rng([context.options.seed, 3]),
        state.labels.group,
        context.network,
    )
    members = context.members(state.rows)
    own = np.zeros(len(members.node), np.int64)
    own[members.spells.group] = group
    own, labels = numbered(own[members.is_sampled]), state.labels
    if state.groups:
        dispersion = state.groups.pair_dispersion
    else:
        dispersion = Grouping.whole(members.graph(context.occasions), True).with_groups(own).pair_dispersion()

    chances, is_counted = np.empty(len(group)), members.is_sampled[members.spells.group]
    if is_poisson := dispersion < POLICY.overdispersed:
        is_counted &= is_counted.all()  # then a pass does as well for all nodes
    if is_counted.any():
        if is_poisson:
            graph = members.graph(context.occasions, network.row_cuts(labels.boundaries), labels.levels)
        else:
            graph, labels = with_pair_effects(members.graph(network)), Labels.of(group, network)
        grouping = Grouping.whole(graph, state.corrected or not is_poisson).with_groups(own)
        found = _posterior(_AmongPairs(grouping), rng, sampling)
        chances[is_counted] = found[(np.cumsum(members.is_sampled) - 1)[members.spells.group[is_counted]]]
    if not is_counted.all():
        sampler = _InPasses(count_nodes(state.log, labels), dispersion)
        chances[~is_counted] = _posterior(sampler, rng, sampling)[~is_counted]
    return chances


class _AmongPairs(NamedTuple):
    grouping: Grouping

    @property
    def group(self) -> Ints:
        return self.grouping.group

    def chances(self, group: Ints, temperature: float) -> Floats:
        return chances_of([(slice(None), self.grouping.log_odds())], group, temperature)

    def drawn(self, temperature: float, rng: Generator) -> "_AmongPairs":
        return _AmongPairs(self.grouping.swept(temperature, rng.random(len(self.group))))


class _InPasses(NamedTuple):
    table: NodeTable
    dispersion: float

    @property
    def group(self) -> Ints:
        return self.table.labels.group

    def chances(self, group: Ints, temperature: float) -> Floats:
        return chances_of(self.table.scores(), group, temperature * self.dispersion)

    def drawn(self, temperature: float, rng: Generator) -> "_InPasses":
        group = drawn_groups(self.table.scores(), rng, temperature * self.dispersion)
        return self._replace(table=recount_nodes(self.table, self.table.labels._replace(group=group)))


def _posterior(sampler: _AmongPairs | _InPasses, rng: Generator, sampling: bool) -> Floats:
    """Return how often a Gibbs sampler that starts at the fit keeps each node in its group.

    A node's odds at the fit itself are too sure, as its partners were placed to agree with it. Under the
    sampler real groups hold, and those that only fit noise melt away.
    """
    fitted = sampler.group
    if not sampling or sampler.chances(fitted, WARMTH).mean() >= FIRM:
        return sampler.chances(fitted, 1)
    for sweep in range(WARM_SWEEPS + SETTLING_SWEEPS):
        sampler = sampler.drawn(WARMTH if sweep < WARM_SWEEPS else 1, rng)
    # Groups that melted and formed again may have swapped their numbers.
    shared = overlaps(
        np.r_[fitted, most := max(fitted.max(), sampler.group.max())], np.r_[sampler.group, most]
    )
    kept, total = (
        scipy.optimize.linear_sum_assignment(shared, maximize=True)[1][fitted],
        np.zeros(len(fitted)),
    )
    for _ in range(COUNTED_SWEEPS):
        sampler = sampler.drawn(1, rng)
        total += sampler.chances(kept, 1)
    return total / COUNTED_SWEEPS

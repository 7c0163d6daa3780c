"""Roles, which say when a node sends and receives, and the flows between them. See docs/roles.md."""

from dataclasses import replace

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.findings.evidence import ratio, sums_by
from tempoblocks.findings.roles.flows import find_flows
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.roles.placing import place_nodes
from tempoblocks.findings.roles.sample import sample_rows
from tempoblocks.findings.roles.search import RoleFit, RoleSearch, either_way
from tempoblocks.findings.roles.unseen import UnseenTest
from tempoblocks.findings.roles.words import FlowWriter, kind_names, role_names, time_names
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import tally
from tempoblocks.model.findings import Roles
from tempoblocks.wording.timescale import TimeScale


def find_roles(parameters: Parameters, network: Network, weighted: Network, seed: int) -> Roles | None:
    """Find roles on half of the weeks, and if they hold on the other half, finish them on all.

    `weighted` is the network with its echoes discounted. Of the parameters only the timeline and the kind of
    network are used, so the roles owe nothing to the groups. Return None unless some flow holds.
    """
    if (phases := Phases.of(parameters, weighted)) is None:
        return None
    rng = np.random.default_rng(seed)
    sample = sample_rows(weighted, phases.cuts, rng)
    first_fit, directed = _fit_that_holds(UnseenTest(sample, phases), parameters.symmetric, rng)
    if first_fit is None:
        return None
    fit = RoleSearch(sample, phases, directed).refit(first_fit)
    first_role = place_nodes(
        weighted, phases.cuts, np.where(phases.seen, phases.phase, -1), sample, first_fit
    )
    role = place_nodes(weighted, phases.cuts, phases.phase, sample, fit)
    sizes = np.bincount(role, minlength=len(fit.chance[0]) - 1)
    by_size = np.argsort(np.argsort(-sizes, kind="stable"))
    first_role, role = by_size[first_role], by_size[role]

    cuts = np.append(phases.cuts[phases.busy], phases.cuts[-1])

    def count(rows: Network, role: Ints) -> Floats:
        cells = np.arange(len(sizes) ** 2).reshape(len(sizes), -1)
        counts = tally(replace(parameters, groups=role, spells=None), rows, cuts, cells)
        counts = counts.reshape(-1, *cells.shape)
        return counts if directed else np.triu(either_way(counts))

    events = count(network, role)
    occasions = events if weighted is network else count(weighted, role)
    unseen = count(weighted, first_role) * ~phases.seen[phases.busy, None, None]
    if not (found := find_flows(phases, events, occasions, unseen)):
        return None
    names = role_names(network, role)
    writer = FlowWriter(phases, TimeScale.of(parameters), names, directed)
    flows = [writer.flow(flow, found[k + 1 :]) for k, flow in enumerate(found)]
    means = _means(phases, events[:, : len(names), : len(names)])
    return Roles(role, directed, names, kind_names(phases), time_names(phases)[:-1], means, flows)


def _fit_that_holds(
    test: UnseenTest, symmetric: bool, rng: np.random.Generator
) -> tuple[RoleFit | None, bool]:
    """Return the seen half's roles, and whether they have a direction, which an undirected log must show."""
    if not (len(test.seen.slot) and len(test.unseen.slot)):
        return None, False
    if not symmetric:
        return test.best_fit(True, rng), True
    if test.runs_both_ways and (fit := test.best_fit(True, rng)) and test.direction_holds(fit):
        return fit, True
    return test.best_fit(False, rng), False


def _means(phases: Phases, events: Floats) -> Floats:
    """Return the events of each pair of roles in one slot of each phase, on average."""
    durations, sums = phases.slots.durations, np.zeros((len(phases), *events.shape[1:]))
    np.add.at(sums, phases.phase[phases.busy], events)
    repeats = sums_by(phases.phase, durations / np.median(durations[durations > 0]), len(phases))
    return ratio(sums, repeats[:, None, None]).reshape(*phases.shape, *events.shape[1:]).round(4)

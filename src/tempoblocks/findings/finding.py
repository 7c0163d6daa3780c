"""All the findings of a model, from its events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.network import Network
from tempoblocks.findings.boundaries import boundary_intervals
from tempoblocks.findings.changes import find_changes
from tempoblocks.findings.departures import departures
from tempoblocks.findings.habits import group_habits
from tempoblocks.findings.history import history_of
from tempoblocks.findings.levels import level_events, level_words
from tempoblocks.findings.rhythm import rhythm_of
from tempoblocks.findings.roles import find_roles
from tempoblocks.findings.sightings import sightings_of
from tempoblocks.findings.surprises import find_surprises
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings, GroupWords, Scales
from tempoblocks.model.provenance import Provenance

DIRECTION_HINT = (
    "Which way a pair's events run depends on the time. The flows allow for that, "
    "and with --directed so do the groups and levels."
)


class Certainty(NamedTuple):
    """What only the search can tell."""

    confidence: Floats | None = None  # [node]
    rivals: Sequence[Times] = ()  # the boundaries of other searches that did as well
    scales: Scales | None = None


def with_findings(
    model: Model, network: Network, weighted: Network, certainty: Certainty | None = None, roles: bool = False
) -> Model:
    """Return the model with its findings, among which are `roles` if they are asked for.

    `weighted` is the network with its echoes discounted.
    """
    provenance = Provenance.read(model.provenance)
    confidence, rivals, scales = certainty or Certainty()
    parameters, dispersion = model.parameters, model.parameters.dispersion
    history = history_of(parameters, network, weighted)
    changes, eras = find_changes(history, dispersion)
    events, applied = level_events(parameters, network), provenance.call == "apply"
    rows_each = network.total_count / weighted.total_count
    findings = replace(
        words_of(model, events),
        departures=departures(parameters, events, dispersion * rows_each) if applied else [],
        rhythm=rhythm_of(history),
        changes=changes,
        surprises=find_surprises(history, eras, dispersion),
        intervals=boundary_intervals(parameters, weighted, dispersion, rivals),
        confidence=confidence,
        scales=scales,
        sightings=sightings_of(network),
        roles=find_roles(parameters, network, weighted, abs(provenance.seed or 0)) if roles else None,
    )
    if findings.roles and findings.roles.directed and parameters.symmetric:
        model = replace(model, provenance={**model.provenance, "hints": [*provenance.hints, DIRECTION_HINT]})
    return replace(model, findings=findings)


def words_of(model: Model, events: Floats | None = None) -> Findings:
    """Describe the levels and the groups by their `level_events`, or else by what the rates expect."""
    events = level_events(model.parameters) if events is None else events
    levels = level_words(model.parameters, events)
    habits = group_habits(model.parameters, events, [level.when for level in levels])
    within = float(events.sum(0).trace() / events.sum()) if events.any() else None
    return Findings(levels=levels, groups=[GroupWords("", words) for words in habits], within_groups=within)


def with_facts(model: Model, facts: Sequence[str]) -> Model:
    """Describe the groups of a model that has findings by the attributes of its nodes."""
    assert model.findings is not None
    habits = [group.habits for group in model.findings.groups] or [""] * model.n_groups
    groups = list(map(GroupWords, facts, habits))
    return replace(model, findings=replace(model.findings, groups=groups))

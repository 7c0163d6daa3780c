"""All the findings of a model, from its events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.network import Network
from tempoblocks.findings.attributes import GroupFacts
from tempoblocks.findings.boundaries import boundary_intervals
from tempoblocks.findings.changes import find_changes
from tempoblocks.findings.departures import departures
from tempoblocks.findings.habits import group_habits
from tempoblocks.findings.history import history_of
from tempoblocks.findings.levels import level_events, level_words
from tempoblocks.findings.names import name_groups
from tempoblocks.findings.nodes import find_node_findings
from tempoblocks.findings.pairs import busiest_node_pairs
from tempoblocks.findings.rhythm import rhythm_of, volume_of
from tempoblocks.findings.roles import find_roles
from tempoblocks.findings.sightings import sightings_of
from tempoblocks.findings.surprises import find_surprises
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings, GroupWords, Scales
from tempoblocks.model.provenance import Provenance
from tempoblocks.parallel.threads import both

DIRECTION_HINT = (
    "Try --directed: which way events run depends on the time, and only the flows allow for that."
)


class Certainty(NamedTuple):
    """What only the search can tell."""

    confidence: Floats | None = None  # [node]
    rivals: Sequence[Times] = ()  # the boundaries of other searches that did as well
    scales: Scales | None = None
    names: Sequence[str] = ()  # those of the groups of a model that was applied


def with_findings(
    model: Model,
    network: Network,
    weighted: Network,
    certainty: Certainty | None = None,
    roles: bool = False,
    facts: Sequence[GroupFacts] = (),
    jobs: int = 1,
) -> Model:
    """Return the model with its findings, among which are `roles` if they are asked for.

    `weighted` is the network with its echoes discounted. `facts` are what is known of each group beforehand.
    """
    provenance = Provenance.read(model.provenance)
    confidence, rivals, scales, known = certainty or Certainty()
    parameters, dispersion = model.parameters, model.parameters.dispersion
    events, seen = level_events(parameters, network), sightings_of(network)
    facts = facts or [GroupFacts(name=name) for name in known or [""] * parameters.n_groups]
    names = name_groups(parameters, seen.events, facts)
    named = replace(parameters, group_labels=tuple(names))
    rows_each = network.total_count / weighted.total_count
    described = replace(
        words_of(named, events, facts),
        names=names,
        departures=departures(named, events, dispersion * rows_each) if provenance.call == "apply" else [],
        confidence=confidence,
        scales=scales,
        sightings=seen,
    )

    def over_time() -> Findings:
        history = history_of(named, network, weighted, seen)
        changes, eras = find_changes(history, dispersion)
        return replace(
            described,
            rhythm=rhythm_of(history),
            volume=volume_of(history),
            changes=changes,
            surprises=find_surprises(history, eras, dispersion),
            node_findings=find_node_findings(history),
        )

    def the_rest() -> dict[str, Any]:
        return {
            "intervals": boundary_intervals(parameters, weighted, dispersion, rivals),
            "pairs": busiest_node_pairs(parameters, network),
            "roles": find_roles(parameters, network, weighted, abs(provenance.seed or 0)) if roles else None,
        }

    findings, further = both(over_time, the_rest, jobs)
    findings = replace(findings, **further)
    if findings.roles and findings.roles.directed and parameters.symmetric:
        model = replace(model, provenance={**model.provenance, "hints": [*provenance.hints, DIRECTION_HINT]})
    return replace(model, findings=findings)


def words_of(
    parameters: Parameters, events: Floats | None = None, facts: Sequence[GroupFacts] = ()
) -> Findings:
    """Describe the levels and the groups by their `level_events`, or else by what the rates expect."""
    events = level_events(parameters) if events is None else events
    levels = level_words(parameters, events)
    habits = group_habits(parameters, events, [level.when for level in levels])
    within = float(events.sum(0).trace() / events.sum()) if events.any() else None
    groups = [GroupWords(facts[k].words if facts else "", words) for k, words in enumerate(habits)]
    return Findings(levels=levels, groups=groups, within_groups=within)

"""Putting events under a saved model's network options and node order."""

from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tempoblocks.data.chunks import Chunk
from tempoblocks.data.events import Events, plural
from tempoblocks.data.network import Network, build_network, node_table
from tempoblocks.data.network.nodes import numbers_in, renumbered
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.errors import InputError, notify
from tempoblocks.findings.attributes import GroupFacts, group_facts, match_attributes, with_attributes
from tempoblocks.findings.finding import Certainty, with_findings
from tempoblocks.forks import refuse_if_forked
from tempoblocks.likelihood.echoes import occasions
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import Scores, score
from tempoblocks.likelihood.spells import AWAY
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings
from tempoblocks.wording.text import plain

ADVICE = "Give the events that the model was fitted to, or use apply to find its levels in new ones."


class MatchedEvents(NamedTuple):
    model: Model  # with the scores of these events
    network: Network
    notices: list[str]


def match(model: Model, events: Events) -> MatchedEvents:
    """Keep the events that the model describes, and say so if they are not its own."""
    refuse_if_forked()
    if not isinstance(events, Events):
        raise InputError(f"Cannot use a {type(events).__name__} as events. Read it with read_events first.")
    parameters = model.parameters
    if parameters.time == TimeAxis() != events.axis:
        parameters = replace(parameters, time=events.axis)
    _check_times(parameters, events)
    events = events._spelled_as(parameters.nodes)
    network, notices = _renumber(parameters, _under_options(parameters, events))
    if parameters.spells is not None:
        present = network.derived(partial(_only_present, parameters))
        if not len(present.time):
            raise InputError(f"Every event is of a node that the model has as away at the time. {ADVICE}")
        if lost := network.n_events - present.n_events:
            notices.append(
                f"Left out {plural(lost, 'event')} of nodes that the model has as away at the time."
            )
        network = present

    if model.n_events is None:
        start, end = parameters.boundaries[[0, -1]]
        if (
            events.time[0] < start
            or events.time[-1] > end
            or (parameters.resolution and events.time[-1] == end)
        ):
            notices.append(
                f"Left out {plural(network.left_out.unobserved, 'event')} outside the model's time."
            )
    elif model.n_events != network.n_events:
        notices.append(
            f"The model was made from {plural(model.n_events, 'event')}, but {network.n_events:,} of those "
            "given are in its time and between its nodes. The figures describe the events given."
        )
    scores, provenance = score(parameters, network), model.provenance
    findings = model.findings
    if not notices and _agree(model.scores, scores):
        whole = None not in (model.n_events, model.log_likelihood) and model.scores.segment_fit
        scores = model.scores if whole else scores
    else:
        notices = notices or ["These are not the model's own events. The figures describe the events given."]
        provenance = {name: value for name, value in provenance.items() if name not in ("bound", "cost")}
        findings = None
    matched = replace(model, parameters=parameters, scores=scores, provenance=provenance, findings=findings)
    return MatchedEvents(matched, network, [notify(n) for n in notices])


def explain(model: Model, events: Events, attributes: Any = None) -> MatchedEvents:
    """Match the events, and make the findings afresh if the model's are others', older or otherwise named."""
    matched, network, notices = match(model, events)
    kept, own = matched.findings or Findings(), model.findings or Findings()
    # What the members are does not depend on the events.
    facts = [
        GroupFacts(group.facts, name)
        for group, name in zip(own.groups, own.names or repeat(""), strict=False)
    ]
    table = pl.DataFrame(own.attributes)
    if attributes is not None:
        table, unmatched = match_attributes(attributes, network.nodes)
        facts, notices = group_facts(matched.parameters, table), [*notices, *map(notify, unmatched)]
    if attributes is not None or not kept.names or matched.parameters.time != model.parameters.time:
        weighted, certainty = (
            occasions(network, matched.parameters.echoes),
            Certainty(kept.confidence, scales=kept.scales),
        )
        matched = with_findings(matched, network, weighted, certainty, len(model.roles) > 0, facts)
    return MatchedEvents(with_attributes(matched, table), network, notices)


def _only_present(parameters: Parameters, rows: Chunk) -> Chunk:
    ends = [parameters.groups_at(nodes, rows.time) for nodes in (rows.source, rows.target)]
    return rows.select(np.minimum(*ends) != AWAY)


def _agree(saved: Scores, fresh: Scores) -> bool:
    """Whether the saved scores, as far as there are any, are those of the same events."""
    pairs = [(saved.log_likelihood, fresh.log_likelihood), (saved.segment_fit, fresh.segment_fit)]
    rounding = 1e-6 + 1e-12 * (fresh.events or 0)
    return all(np.allclose(a, b, 1e-9, rounding) for a, b in pairs if a is not None and b is not None)


def _check_times(parameters: Parameters, events: Events) -> None:
    ours, theirs = parameters.time, events.axis
    if ours.unit and theirs.unit and ours.unit != theirs.unit:
        raise InputError(f"The model counts time in {ours.unit}, but the events in {theirs.unit}. {ADVICE}")
    start, end = parameters.boundaries[[0, -1]]
    if np.searchsorted(events.time, start) == np.searchsorted(events.time, end, "right"):
        raise InputError(
            f"No event is in the model's time: it runs from {ours.show(start)} to {ours.show(end)}, and the "
            f"events from {theirs.show(events.time[0])} to {theirs.show(events.time[-1])}. {ADVICE}"
        )


def _under_options(parameters: Parameters, events: Events) -> Network:
    return build_network(
        events,
        directed=parameters.directed,
        bipartite=parameters.sides is not None,
        self_loops=parameters.self_loops,
        observed=parameters.observed,
        resolution=parameters.resolution,
        merge_repeats=parameters.merge_repeats,
    )


def _renumber(parameters: Parameters, network: Network) -> tuple[Network, list[str]]:
    """Number the nodes as the model does, and leave out the events of those that it lacks."""
    known = node_table(parameters.nodes, parameters.sides)
    if network.nodes.equals(known):
        return network, []
    number = numbers_in(known, network.nodes).astype(np.int32)
    kept = renumbered(replace(network, names=parameters.nodes, sides=parameters.sides), number, number)
    unknown = network.names.filter(number < 0)
    if unknown.is_empty():
        return kept, []
    lost = plural(network.n_events - kept.n_events, "event")
    whose = f'{plural(len(unknown), "node")} that the model does not have, such as "{plain(unknown[0], 40)}"'
    if 2 * kept.n_events < network.n_events:
        raise InputError(f"Most of the events involve {whose}. {ADVICE}")
    return kept, [f"Left out {lost} of {whose}."]

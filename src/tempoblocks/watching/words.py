"""The sentence of each record."""

import numpy as np
from scipy.special import pdtrc

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.present.words.levels import describe_levels
from tempoblocks.watching.nodes import LiveNodes
from tempoblocks.watching.ordering import Rows
from tempoblocks.watching.timetable import Cycle, Timetable
from tempoblocks.wording.groups import group_name, pair_name
from tempoblocks.wording.text import listing, number, plain, spoken_duration

MOST_NAMED = 5
BY_CHANCE = 0.01  # that any node at all is named though it did nothing unusual


def level_sentences(model: Model) -> list[str]:
    return [level.description for level in describe_levels(model, model.n_levels)]


def describe_departure(
    model: Parameters, nodes: LiveNodes, level: int, scope: Flags, rows: Rows, duration: float
) -> str:
    """Set the rows of a stretch beside what the level in force expects of it."""
    expected = duration * model.rates[level] * nodes.pair_mass()
    groups = nodes.group[rows.source], nodes.group[rows.target]
    is_whole = scope[model.pair_mass() > 0].all()
    within = rows.take(np.pad(scope, (0, 1), constant_values=is_whole)[groups])
    found, usual = within.n_events.sum(), expected[scope].sum()
    what = "" if is_whole else f" {_scope_name(model, scope)}"
    lead = "Silence" if not len(rows.time) else "A surge" if found > usual else "A lull"
    sentence = f"{lead}: {_comparison(model, level, found, usual, what, duration)}"
    if found <= usual:
        return sentence
    if named := _busiest_nodes(model, nodes, level, within, duration, found / usual if usual else 1):
        return f"{sentence} Most active: {listing(named)}."
    if not is_whole or model.n_groups == 1:
        return sentence
    return f"{sentence} {_busiest_groups(model, groups, rows.n_events, expected)}"


def describe_surge(
    model: Parameters, nodes: LiveNodes, level: int, node: int, rows: Rows, duration: float
) -> str:
    found = rows.n_events[(rows.source == node) | (rows.target == node)].sum()
    name = plain(nodes.names[node], 40)
    if node >= nodes.n_known:
        length = spoken_duration(duration, model.time)
        return f"A surge: {plural(round(found), 'event')} of the new node {name} in {length}."
    usual = duration * nodes.node_rates(model.rates[level])[node]
    others = [n for n in _busiest_nodes(model, nodes, level, rows, duration, 1) if n != name]
    sentence = f"A surge: {_comparison(model, level, found, usual, f' of node {name}', duration)}"
    return f"{sentence} Also active: {listing(others)}." if others else sentence


def describe_silence(model: Parameters, timetable: Timetable, start: float, end: float) -> str:
    length, fewest = spoken_duration(end - start, model.time), number(timetable.fewest_events(start, end), 2)
    when = f"at that time of the {timetable.cycle.name}" if timetable.cycle else "at any time"
    return f"Silence: no events in {length}, where {fewest} or more are usual {when}."


def describe_length(model: Parameters, timetable: Timetable, level: int, length: float) -> str:
    lasted, longest = (spoken_duration(n, model.time) for n in (length, timetable.longest[level]))
    return f"An unusual length: level {level} has lasted {lasted}, and never more than {longest} before."


def describe_time(level: int, cycle: Cycle) -> str:
    return f"An unusual time: level {level} holds at a time of the {cycle.name} when it never did before."


def _comparison(model: Parameters, level: int, found: float, usual: float, what: str, duration: float) -> str:
    events = plural(round(found), "event") if found else "no events"
    length = spoken_duration(duration, model.time)
    return f"{events}{what} in {length}, where level {level} expects {number(usual, 2)}."


def _scope_name(model: Parameters, scope: Flags) -> str:
    cells = np.argwhere(np.triu(scope) if model.symmetric else scope)
    if len(cells) == 1:
        return pair_name(model, (int(cells[0, 0]), int(cells[0, 1])))
    if shared := [group for group in cells[0].tolist() if (cells == group).any(axis=1).all()]:
        return f"of group {group_name(model, shared[0])}"
    return "within groups" if scope.trace() else "between groups"


def _busiest_nodes(
    model: Parameters, nodes: LiveNodes, level: int, rows: Rows, duration: float, rise: float
) -> list[str]:
    """Name the nodes that had far more than their share of a general `rise`."""
    found = sum(np.bincount(ends, rows.n_events, len(nodes.names)) for ends in (rows.source, rows.target))
    usual = nodes.node_rates(model.rates[level])
    usual = duration * rise * np.maximum(usual, usual[: nodes.n_known].mean())
    worth = model.echoes.rows_per_occasion if model.echoes else 1
    chance = pdtrc(np.maximum(np.ceil(found / worth) - 1, 0), usual / worth)
    unusual = np.flatnonzero((chance < BY_CHANCE / nodes.n_known) & (found > 2 * usual))
    ranked = unusual[np.argsort((usual - found)[unusual], kind="stable")]
    return [plain(nodes.names[node], 40) for node in ranked[:MOST_NAMED]]


def _busiest_groups(model: Parameters, ends: tuple[Ints, Ints], count: Floats, expected: Floats) -> str:
    found = sum(np.bincount(groups, count, model.n_groups + 1) for groups in ends)
    excess = found - np.r_[expected.sum(axis=0) + expected.sum(axis=1), 0]
    order = np.argsort(-excess, kind="stable")
    if order[0] == model.n_groups:
        return "Mostly of nodes that the model has not seen."
    most = order[: 1 + np.searchsorted(excess[order].clip(0).cumsum(), 0.75 * excess.sum())]
    names = [group_name(model, group) for group in most[:MOST_NAMED].tolist() if group < model.n_groups]
    lead = "Mostly in" if len(most) <= MOST_NAMED else "Widespread, and greatest in"
    return f"{lead} {'groups' if len(names) > 1 else 'group'} {listing(names)}."

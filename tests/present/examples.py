"""Models to show, each with its events. They are simulated, so no test here waits for a search."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

import tempoblocks as tb
from tempoblocks.data.events import Origin
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.demo import demo_week
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.model.findings import NodeFinding, RoleFlow, Roles, Scales, Surprise
from tempoblocks.present.matching import explain, match
from tests.findings import logs

HOUR, DAY = 3600, 86_400
DATES = TimeAxis("s", dates=True)
MARCH = int(DATES.instant("2024-03-04", "start"))  # a Monday

MARKUP = "</script><b id=made>x</b><!--"
ODD_NAMES = (MARKUP, r"$\frac{$ and $x$", "[bold]Zoë[/] :smile:", "\x1b[2Jclear\n\u202e", "東京", "ليلى")


def drawn(boundaries, levels, *, groups=(0, 0, 0, 1, 1), rates=None, events=2000, **fields):
    """Return a model of the given timeline, with events from it."""
    boundaries, shape = np.array(boundaries), (max(levels) + 1, max(groups) + 1, max(groups) + 1)
    if rates is None:
        rates = np.random.default_rng(0).uniform(0.1, 1, shape)
        rates += rates.transpose(0, 2, 1)
    defaults = {
        "nodes": pl.Series([f"n{node:03}" for node in range(len(groups))]),
        "observed": boundaries[None, [0, -1]],
    }
    parameters = Parameters(
        groups=np.array(groups),
        boundaries=boundaries,
        levels=np.array(levels),
        rates=np.array(rates, float),
        **defaults | fields,
    )
    return tb.simulate(tb.Model(parameters), events=events)[::-1]


def selection(reason="more gained nothing"):
    curve = [{"value": size, "held_out": 1 - 1 / min(size, 4), "error": 0.01} for size in (6, 1, 2, 3, 4)]
    switch = [{"value": on, "held_out": 0.75 - on / 100, "error": 0.01} for on in (False, True)]
    return {
        "levels": {"chosen": 4, "reason": reason, "scores": curve},
        "degree_corrected": {"chosen": False, "reason": "It did not help.", "scores": switch},
    }


@cache
def week():
    events, model = demo_week()
    return replace(model, provenance={"selection": selection()}), events


@cache
def odd_text():
    """Put awkward text wherever a user's text can be."""
    model, events = drawn(
        [0, 40, 100], [0, 1], groups=range(6), nodes=pl.Series(sorted(ODD_NAMES)), group_labels=ODD_NAMES
    )
    text = " ".join(ODD_NAMES)
    provenance = {
        "call": "fit",
        "input": {"description": text, "files": [text], "options": {"source": text}},
        "selection": selection(text),
        "unseen_nodes": {"count": 6, "names": list(ODD_NAMES)},
        "notices": [text],
        "hints": [text],
    }
    return replace(model, provenance=provenance), replace(events, origin=Origin(text))


def applied():
    """A model with a level and a group that are not in use, and a segment at the wrong level."""
    model, events = drawn([0, 30, 60, 100], [0, 1, 0], rates=[[[9, 1], [1, 9]], [[1, 9], [9, 1]]])
    rates = np.pad(model.parameters.rates, ((0, 1), (0, 1), (0, 1)), "edge")
    parameters = replace(model.parameters, rates=rates, levels=np.array([0, 1, 1]))
    provenance = {"call": "apply", "unseen_nodes": {"count": 1, "names": ["n004"]}}
    return match(tb.Model(parameters, provenance=provenance), events).model, events


def _simulated(**options):
    return lambda: tb.simulate(**{"events": 3000} | options)[::-1]


def _unscored():
    model, events = week()
    return tb.Model(model.parameters), events


def _damaged_provenance():
    model, events = week()
    junk = {"call": "fit", "input": {"files": 3, "left_out": []}, "options": "x", "search": {"tasks": "4"}}
    junk |= {"selection": {"groups": {"scores": [None, {"value": 1}]}, "levels": 2}, "hints": 7, "bound": ""}
    return replace(model, provenance=junk), events


def _eventful():
    """Volume trebles after five weeks, and there is one wild hour."""
    means = logs.office(70)
    means[24 * 35 :] *= 3
    means[24 * 10 + 2] *= 200
    rows = logs.frame(means)
    return logs.fitted(rows, segments=9, levels=2), tb.read_events(rows, time_unit="s")


def _ward():
    """Has one of everything: scales, attributes, doubts, roles, a move, and findings, in a time zone.

    Its 30 nodes are in three groups by tens. Clocks go forward in its fourth week, and n000 moves on day 20.
    """
    paris, nodes = TimeAxis("s", True, "Europe/Paris"), np.arange(30)
    start = int(paris.instant("2024-03-04", "start"))
    moved, end = start + 20 * DAY, start + 42 * DAY
    model, events = drawn(
        start + np.array([0, 10, 30, 42]) * DAY,
        [0, 1, 0],
        groups=nodes // 10,
        nodes=pl.Series([*(f"n{node:03}" for node in nodes[:-1]), '=SUM(1,"2")']).sort(),
        spells=Spells(np.array([1, 1]), np.array([start, moved]), np.array([moved, end]), np.array([1, 0])),
        time=paris,
        directed=True,
        events=6000,
    )
    jobs = pl.DataFrame({"node": model.parameters.nodes, "group": ["NUR", "PAT", "@ADM"] * 10})
    model = explain(model, events, jobs).model
    hours = [f"{hour:02}:00" for hour in range(24)]
    words = "From 08:00 to 10:00, 60% of the events go from n000 and 14 more (role 0) to the others."
    flow = RoleFlow("08:00 to 10:00", 0, 1, 0.6, 0.2, start, end, words)
    means = np.random.default_rng(0).uniform(1, 9, (1, 24, 2, 2))
    found = replace(
        model.findings,
        confidence=np.where(model.parameters.memberships.node == 5, 0.42, 0.99),
        scales=Scales(np.array([nodes // 20, nodes // 10, nodes // 5]), np.array([0.1, 0.2, 0.3]), 1),
        roles=Roles(nodes % 2, True, ["n000 and 14 more", "n001 and 14 more"], [""], hours, means, [flow]),
        node_findings=[NodeFinding(8, "more", start, moved, 9, 1.0, "In March: n007 has 9 events.")],
    )
    return replace(model, findings=found), events


def _decades():
    """Twenty years of a few events a day, with none on five days that two surprises tell of."""
    model, events = drawn(MARCH + np.arange(41) * 182 * DAY, [0, 1] * 20, time=DATES, events=20_000)
    start, end = MARCH + 1000 * DAY, MARCH + 1005 * DAY
    kept = (events.time < start) | (events.time >= end)
    events = replace(events, source=events.source[kept], target=events.target[kept], time=events.time[kept])
    model = explain(tb.Model(model.parameters), events).model
    surprises = [Surprise(start, end, 0, 14.0, "No events."), Surprise(end, end + 9 * DAY, 30, 9.0, "Many.")]
    return replace(model, findings=replace(model.findings, surprises=surprises, changes=[])), events


MAKERS = {
    "ward": _ward,
    "decades": _decades,
    "eventful": _eventful,
    "week": week,
    "odd text": odd_text,
    "applied": applied,
    "unscored": _unscored,
    "damaged provenance": _damaged_provenance,
    "one of each": _simulated(groups=1, segments=1, levels=1),
    "crowded": _simulated(nodes=300, groups=30, segments=500, levels=5, directed=True, events=30_000),
    "bipartite": _simulated(groups=5, bipartite=True, degree_corrected=True),
    "gaps and loops": _simulated(self_loops=True, exclude=["100..400"]),
    "one event": lambda: drawn([0, 1], [0], groups=[0, 1], events=1),
    "instant": lambda: drawn([1e-9, 2e-9, 4e-9], [0, 1]),
    "nanoseconds": lambda: drawn(
        (MARCH + np.arange(4) * DAY) * 10**9, [0, 1, 0], time=TimeAxis("ns", True, "Asia/Tokyo")
    ),
    "year of days": lambda: drawn(MARCH + np.arange(731) * 12 * HOUR, [0, 1] * 365, time=DATES),
}


@cache
def example(name):
    return MAKERS[name]()

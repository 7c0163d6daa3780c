"""Filling the templates."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tempoblocks.data.events import Events, plural
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.present.matching import MatchedEvents, explain
from tempoblocks.present.report import charts
from tempoblocks.present.report.tables import SHADES, directory, matrices, node_pairs
from tempoblocks.present.report.title import title_of
from tempoblocks.present.report.zoom import zoom_data
from tempoblocks.present.shapes import palette
from tempoblocks.present.shapes.bands import FoldedTimeline, bands, can_fold, fold
from tempoblocks.present.shapes.curves import pair_curves, volume
from tempoblocks.present.shapes.flows import alluvial
from tempoblocks.present.shapes.labels import time_labels
from tempoblocks.present.shapes.marks import intervals, marks
from tempoblocks.present.shapes.rates import RateScale
from tempoblocks.present.words import method, sentences
from tempoblocks.present.words.groups import describe_groups, node_weights
from tempoblocks.present.words.levels import describe_levels
from tempoblocks.present.words.lineage import lineage
from tempoblocks.present.words.opening import afterwords, headlines, next_step
from tempoblocks.present.words.segments import describe_segments, worst_segment
from tempoblocks.present.words.spells import list_changes
from tempoblocks.version import __version__
from tempoblocks.wording.groups import busiest_pairs, pair_name
from tempoblocks.wording.text import distinct, percent, plain
from tempoblocks.wording.timescale import TimeScale

# These keep the page small whatever the model. The CSV files hold everything.
MOST_BANDS = 2000
MOST_GROUPS = 100
MOST_LEVELS = 24
MOST_PAIRS = 6
MOST_SEGMENTS = 1000
MOST_NODE_CHANGES = 300
MOST_COLOURED = 400  # segments; more would colour the bars like a bar code
MOST_FINDINGS, MOST_MARKS = 30, 15


def render(model: Model, events: Events, *, attributes: Any = None, title: str | None = None) -> str:
    """Write the whole report of a model and its events: one page, which opens offline.

    Args:
        model: The model to describe.
        events: The events that it was made from. If they are others, a notice says so, and the figures
            describe the events given.
        attributes: Facts about the nodes to describe the groups by, as for `fit`. By default the model's own.
        title: The page's title. By default the name of the events' file, or of its folder if that says more.

    Returns:
        The page, as HTML.

    Raises:
        InputError: If the events are not an `Events`, or lie outside the model's time or nodes, or if the
            attributes cannot be read.

    Examples:
        >>> import tempoblocks as tb
        >>> from tempoblocks.report import render
        >>> events, model = tb.simulate(events=500)
        >>> render(model, events)[:15]
        '<!doctype html>'
    """
    return page_of(explain(model, events, attributes), events, title)


def page_of(matched: MatchedEvents, events: Events, title: str | None = None) -> str:
    model, network, mismatches = matched
    parameters, timescale = named(model), TimeScale.of(model.parameters)
    provenance = method.provenance_of(model)
    folded = _telling_fold(model, timescale)
    levels = describe_levels(model, MOST_LEVELS)
    pairs = busiest_pairs(parameters, MOST_PAIRS) if model.n_groups > 1 else []
    assert model.findings is not None
    assert model.findings.sightings is not None
    crowded = model.n_segments > MOST_COLOURED
    script = _asset("search.js") + _asset("zoom.js")
    page = _environment().get_template("page.html")
    return page.render(
        model=model,
        timescale=timescale,
        title=title_of(title, provenance, events),
        headlines=headlines(model),
        next_step=next_step(model),
        node_findings=[plain(finding.description) for finding in model.findings.node_findings],
        node_pairs=node_pairs(model, MOST_FINDINGS),
        most_findings=MOST_FINDINGS,
        afterwords=afterwords(model),
        marks=marks(model, MOST_FINDINGS),
        most_marks=MOST_MARKS,
        intervals=charts.interval_path(intervals(model)),
        zoom_data=zoom_data(model, network),
        notices=distinct([*provenance.notices, *mismatches]),
        provenance=provenance,
        hints=distinct(provenance.hints),
        time_labels={"wide": time_labels(timescale, 11), "narrow": time_labels(timescale, 5)},
        ribbon=charts.ribbon(bands(parameters, MOST_BANDS), timescale),
        volume=charts.rate_chart(volume(parameters, network), 5, crowded),
        fold=folded,
        fold_paths=folded and charts.fold_paths(folded),
        flows=parameters.spells and alluvial(parameters),
        node_changes=list_changes(parameters, node_weights(model), MOST_NODE_CHANGES),
        lineage=lineage(parameters),
        flow_path=charts.flow_path,
        levels=levels,
        matrices=matrices(parameters, [level.number for level in levels]),
        scale=RateScale.of(parameters),
        pairs=[
            (pair_name(parameters, pair), charts.rate_chart(curves, 3, crowded))
            for pair, curves in zip(pairs, pair_curves(parameters, network, pairs), strict=True)
        ],
        groups=describe_groups(model, MOST_GROUPS),
        directory=directory(parameters, model.findings.sightings),
        segments=describe_segments(model, range(min(model.n_segments, MOST_SEGMENTS))),
        worst=worst_segment(model),
        choices=[(choice, charts.score_chart(choice)) for choice in method.choices(model)],
        style=_asset("page.css") + _asset("charts.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _telling_fold(model: Model, timescale: TimeScale) -> FoldedTimeline | None:
    """Segments that each fill many rows would only repeat the timeline."""
    if model.n_segments == 1 or not can_fold(timescale):
        return None
    folded = fold(model.parameters)
    return folded if folded.period == "day" or folded.n_rows <= 4 * model.n_segments else None


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        palette=palette, sentences=sentences, method=method, plural=plural, shades=SHADES, version=__version__
    )
    environment.filters.update(percent=percent, place="{:.3%}".format, commas="{:,}".format)
    return environment

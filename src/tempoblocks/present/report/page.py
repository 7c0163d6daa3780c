"""Filling the templates."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from pathlib import PurePath

from jinja2 import Environment, PackageLoader, StrictUndefined

from tempoblocks.data.events import Events, plural
from tempoblocks.model import Model
from tempoblocks.model.matching import match
from tempoblocks.present import palette, prose, record
from tempoblocks.present.bands import Fold, bands, can_fold, fold
from tempoblocks.present.clock import Clock
from tempoblocks.present.curves import node_events, pair_curves, volume
from tempoblocks.present.levels import describe_levels
from tempoblocks.present.members import describe_groups
from tempoblocks.present.pairs import busiest_pairs, pair_name
from tempoblocks.present.report import charts
from tempoblocks.present.report.directory import directory
from tempoblocks.present.report.matrices import SHADES, matrices
from tempoblocks.present.scale import RateScale
from tempoblocks.present.stretches import describe_segments, worst_segment
from tempoblocks.present.ticks import time_ticks
from tempoblocks.present.wording import percent, plain
from tempoblocks.version import __version__

# These keep the page small whatever the model. The CSV files hold everything.
MOST_BANDS = 2000
MOST_GROUPS = 100
MOST_LEVELS = 24
MOST_PAIRS = 6
MOST_SEGMENTS = 1000


def render(model: Model, events: Events) -> str:
    """Return the whole report of a model and the events that it describes, as HTML."""
    model, network, mismatches = match(model, events)
    parameters, clock = model.parameters, Clock.of(model.parameters)
    folded = _telling_fold(model, clock)
    levels = describe_levels(model, MOST_LEVELS)
    pairs = busiest_pairs(parameters, MOST_PAIRS) if model.n_groups > 1 else []
    activity = node_events(network)
    script = _asset("search.js")
    page = _environment().get_template("page.html")
    return page.render(
        model=model,
        clock=clock,
        title=_title(model, events),
        notices=list(dict.fromkeys([*record.texts(model.provenance, "notices"), *map(plain, mismatches)])),
        time_ticks={"wide": time_ticks(clock, 11), "narrow": time_ticks(clock, 5)},
        ribbon=charts.ribbon(bands(parameters, MOST_BANDS), clock),
        volume=charts.rate_chart(volume(parameters, network), n_ticks=5),
        fold=folded,
        fold_paths=folded and charts.fold_paths(folded),
        levels=levels,
        matrices=matrices(parameters, [level.number for level in levels]),
        scale=RateScale.of(parameters),
        pairs=[
            (pair_name(parameters, pair), charts.rate_chart(curves, n_ticks=3))
            for pair, curves in zip(pairs, pair_curves(parameters, network, pairs), strict=True)
        ],
        groups=describe_groups(parameters, MOST_GROUPS, weights=activity.astype(float)),
        directory=directory(parameters, activity),
        segments=describe_segments(model, range(min(model.n_segments, MOST_SEGMENTS))),
        worst=worst_segment(model),
        choices=[(choice, charts.score_chart(choice)) for choice in record.choices(model)],
        style=_asset("page.css") + _asset("charts.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _telling_fold(model: Model, clock: Clock) -> Fold | None:
    """Segments that each fill many rows would only repeat the timeline."""
    if model.n_segments == 1 or not can_fold(clock):
        return None
    folded = fold(model.parameters)
    return folded if folded.period == "day" or folded.n_rows <= 4 * model.n_segments else None


def _title(model: Model, events: Events) -> str:
    paths = events.origin.files or record.texts(model.provenance, "input", "files")
    names = [PurePath(path).name for path in paths if path != "-"]
    if not names:
        phrase = events.origin.description
        fits = " " in phrase and len(phrase) <= 40
        return plain(phrase[0].upper() + phrase[1:]) if fits else "Groups and levels of a network"
    return plain(names[0], 80) + (f" and {plural(len(names) - 1, 'more file')}" if names[1:] else "")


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
        palette=palette, prose=prose, record=record, plural=plural, shades=SHADES, version=__version__
    )
    environment.filters.update(percent=percent, place="{:.3%}".format, commas="{:,}".format)
    return environment

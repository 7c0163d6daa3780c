"""Filling the templates."""

from typing import Any

from tempoblocks.data.events import Events
from tempoblocks.data.network import Network
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.present.matching import MatchedEvents, explain
from tempoblocks.present.report import charts, tables
from tempoblocks.present.report.assets import environment
from tempoblocks.present.report.encoding import as_script_data
from tempoblocks.present.report.exploring import explore
from tempoblocks.present.report.links import Linker
from tempoblocks.present.report.matrices import rate_matrices
from tempoblocks.present.report.network import network_picture
from tempoblocks.present.report.scales import MOST_COUNTED, scales_of
from tempoblocks.present.report.timeline import MOST_FINDINGS
from tempoblocks.present.report.title import title_of
from tempoblocks.present.shapes.bands import FoldedTimeline, bands, can_fold, fold
from tempoblocks.present.shapes.bins import TimeBins
from tempoblocks.present.shapes.curves import pair_curves, volume
from tempoblocks.present.shapes.flows import alluvial
from tempoblocks.present.shapes.labels import time_labels
from tempoblocks.present.shapes.marks import intervals, marks
from tempoblocks.present.shapes.palette import level_colour
from tempoblocks.present.words import method
from tempoblocks.present.words.groups import describe_groups
from tempoblocks.present.words.levels import describe_levels
from tempoblocks.present.words.lineage import lineage
from tempoblocks.present.words.opening import headlines, next_step
from tempoblocks.present.words.segments import worst_segment
from tempoblocks.wording.groups import busiest_pairs, largest_groups, level_durations, pair_name
from tempoblocks.wording.text import distinct
from tempoblocks.wording.timescale import TimeScale

# These keep the page small whatever the model. The CSV files hold everything.
MOST_BANDS = 2000
MOST_LEVELS = 24
MOST_PAIRS = 6
MOST_MEMBERS = 6
MOST_COLOURED = 400  # segments; more would colour the bars like a bar code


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
    provenance = method.provenance_of(model)
    finest = TimeBins.finest(model.parameters, network)
    levels = describe_levels(model, MOST_LEVELS)
    numbers = [level.number for level in levels]
    return (
        environment()
        .get_template("page.html")
        .render(
            model=model,
            title=title_of(title, provenance, events),
            headlines=headlines(model),
            next_step=next_step(model),
            notices=distinct([*provenance.notices, *mismatches]),
            hints=distinct(provenance.hints),
            levels=levels,
            level_key=[(f"level {level}", level_colour(level)) for level in numbers],
            matrices=rate_matrices(named(model), numbers),
            choices=method.choices(model),
            **_over_time(model, network, finest),
            **_who(model, network, finest, numbers),
        )
    )


def _over_time(model: Model, network: Network, finest: TimeBins) -> dict[str, Any]:
    parameters, timescale = named(model), finest.timescale
    pairs = busiest_pairs(parameters, MOST_PAIRS)
    pairs = pairs if len(pairs) > 1 else []
    curves = pair_curves(parameters, network, pairs, finest)
    return {
        "time_labels": {"wide": time_labels(timescale, 11), "narrow": time_labels(timescale, 5)},
        "is_crowded": model.n_segments > MOST_COLOURED,
        "bands": bands(parameters, MOST_BANDS),
        "intervals": charts.interval_path(intervals(model)),
        "marks": marks(model, MOST_FINDINGS),
        "volume": volume(parameters, network, finest),
        "fold": _telling_fold(model, timescale),
        "fits": {pair_name(parameters, pair): own for pair, own in zip(pairs, curves, strict=True)},
        "segments": tables.segment_rows(model),
        "worst": worst_segment(model),
        "alluvial": alluvial(parameters) if parameters.memberships.moves.any() else None,
        "lineage": lineage(parameters),
    }


def _who(model: Model, network: Network, finest: TimeBins, levels: list[int]) -> dict[str, Any]:
    """Return the tables and pictures of groups and nodes, where their names lead, and the script's data."""
    every_group = describe_groups(model, model.n_groups, n_members=MOST_MEMBERS)
    groups = [every_group[group] for group in largest_groups(model.parameters, MOST_COUNTED)]
    pairs = tables.pair_rows(model)
    all_moves = tables.moves_of(model)
    moves = tables.move_rows(model, all_moves)
    values = tables.values_of(model)
    files = tables.csv_files(model, every_group, all_moves, values)

    scales = scales_of(model)
    cited = tables.cited_nodes(groups, pairs, moves)
    directory, counts, data = explore(model, network, finest, scales, levels, cited)
    durations = level_durations(model.parameters)[levels]
    pictures = [network_picture(*pair, durations) for pair in zip(scales, counts, strict=True)]
    return {
        "groups": groups,
        "pairs": pairs,
        "moves": moves,
        "n_moves": len(all_moves),
        "values": tables.value_rows(values),
        "networks": list(filter(None, pictures)),
        "directory": directory,
        "linker": Linker(model, directory, levels),
        "files": list(files),
        "data": as_script_data(data | {"files": files}),
    }


def _telling_fold(model: Model, timescale: TimeScale) -> FoldedTimeline | None:
    """Segments that each fill many rows would only repeat the timeline."""
    if model.n_segments == 1 or not can_fold(timescale):
        return None
    folded = fold(model.parameters)
    least = {"day": 0, "week": folded.n_rows / 4, "year": 2 * folded.n_rows}[folded.period]
    return folded if model.n_segments >= least else None

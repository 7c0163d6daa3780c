"""The pictures that have time on an axis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch

from tempoblocks.data.events import Events
from tempoblocks.errors import InputError
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.present.matching import explain, match
from tempoblocks.present.plots import canvas
from tempoblocks.present.shapes import flows
from tempoblocks.present.shapes.bands import UNOBSERVED, Bands, bands, can_fold, fold
from tempoblocks.present.shapes.curves import RateCurves, pair_curves, volume
from tempoblocks.present.shapes.labels import time_labels
from tempoblocks.present.shapes.marks import intervals, marks
from tempoblocks.present.shapes.palette import INK, WHITE, ink_on, level_colour, mix
from tempoblocks.wording.groups import busiest_pairs, find_pair, pair_name
from tempoblocks.wording.timescale import TimeScale

MOST_BANDS = 4000
MOST_MARKS, MOST_INTERVALS = 15, 200
MARKERS = {"change": ("v", INK), "surprise": ("D", "#b42318")}
RIBBON = 0.08  # of the height of the axes
NARROWEST_NAMED = 0.13  # inches


def timeline(model: Model, events: Events, *, ax: Axes | None = None) -> Axes:
    """Draw the volume of events and the fitted rate, over bands coloured by level.

    Marks show lasting changes and surprises, and bars under the ribbon the boundaries' intervals.

    Args:
        model: The model to draw.
        events: Its events. If they are others, a notice says so, and the picture describes those given.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the events are not an `Events`, or lie outside the model's time or nodes.

    Examples:
        >>> import tempoblocks as tb
        >>> events, model = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> tb.plots.timeline(model, events).get_xlim() == (0, 1)
        True
    """
    model, network, _ = explain(model, events)
    stretches = bands(model.parameters, MOST_BANDS)
    curves = volume(model.parameters, network)
    ax = canvas.axes(ax, 9, 3.2)
    _draw_rate(ax, curves, stretches, TimeScale.of(model.parameters))
    ax.set(ylim=(0, curves.top / (1 - RIBBON)), ylabel=curves.unit)
    _draw_bands(ax, stretches, bottom=1 - RIBBON).set_zorder(3)
    narrowest = NARROWEST_NAMED / canvas.inches(ax)[0]
    for start, end, level in stretches.runs():
        if level != UNOBSERVED and end - start >= narrowest * len(str(level)):
            _name_level(ax, (start + end) / 2, 1 - RIBBON / 2, level)
    _draw_findings(ax, model)
    canvas.level_legend(ax, set(model.parameters.levels.tolist()), Line2D([], [], color=INK, label="fitted"))
    return ax


def alluvial(model: Model, *, ax: Axes | None = None) -> Axes:
    """Draw the groups through time: a lane for each, and ribbons for the nodes that join, leave and move.

    Args:
        model: The model to draw. If nobody comes, goes or moves, the lanes run straight.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If `model` is not a `Model`.

    Examples:
        >>> import tempoblocks as tb
        >>> events, model = tb.simulate(groups=2, events=500)
        >>> [label.get_text() for label in tb.plots.alluvial(model).get_yticklabels()]
        ['group 0', 'group 1']
    """
    if not isinstance(model, Model):
        raise InputError(f"Cannot draw a {type(model).__name__}. Give a Model, from fit or load.")
    lanes, ribbons, _ = flows.alluvial(named(model))
    ax = canvas.axes(ax, 9, max(3, 0.8 + 0.4 * len(lanes)))
    outlines = [flow.outline for flow in ribbons]
    colours = [flow.colour if flow.text else mix(WHITE, flow.colour, flows.STAYING) for flow in ribbons]
    ax.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors=colours, linewidths=0.4))
    ax.set_yticks([lane.position for lane in lanes], [lane.text for lane in lanes], **canvas.literal())
    canvas.set_ticks(ax.xaxis, time_labels(TimeScale.of(model.parameters), max(2, int(canvas.inches(ax)[0]))))
    ax.set(xlim=(0, 1), ylim=(1, 0))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    return ax


def folded(model: Model, *, ax: Axes | None = None) -> Axes:
    """Draw the levels with a row for each day. Beyond 35 days a row is a week, and beyond 200 weeks a year.

    Args:
        model: The model to draw.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the times have no known unit, or last under a day or over 100 years.

    Examples:
        >>> import tempoblocks as tb
        >>> from datetime import datetime
        >>> times = [datetime(2024, 3, day, 9) for day in (4, 5, 6)]
        >>> events = tb.Events.from_arrays(["ann", "bob", "cy"], ["bob", "cy", "ann"], times)
        >>> model = tb.fit(events, groups=1, segments=1, levels=1)
        >>> tb.plots.folded(model).get_yticklabels()[0].get_text()
        'Mon 4 Mar'
    """
    if not can_fold(TimeScale.of(model.parameters)):
        raise InputError(
            "Cannot fold this timeline: it must have a known unit, and last from over a day to 100 years. "
            "If its times are plain numbers, read the events with time_unit."
        )
    cut = fold(model.parameters)
    n_rows, pieces, margin = cut.n_rows, cut.pieces, cut.margin
    ax = canvas.axes(ax, 7, 0.9 + min(0.28 * n_rows, 6.5))
    boxes = [_box(p.start, p.end, (p.row + margin) / n_rows, (p.row + 1 - margin) / n_rows) for p in pieces]
    colours = [level_colour(piece.level) for piece in pieces]
    ax.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0, antialiaseds=False))
    canvas.set_ticks(ax.xaxis, cut.columns)
    canvas.set_ticks(ax.yaxis, cut.rows)
    ax.set(xlim=(0, 1), ylim=(1, 0))
    canvas.level_legend(ax, {piece.level for piece in pieces})
    return ax


def pair_rates(
    model: Model,
    events: Events,
    *,
    pairs: Sequence[tuple[int | str, int | str]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the fitted rate between two groups over time, with the observed rate behind it.

    Args:
        model: The model to draw.
        events: Its events. If they are others, a notice says so, and the picture describes those given.
        pairs: Each a source group and a target group, as `model.rates` names them; by default four busy ones.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes. Its `child_axes` are the panels, one for each pair.

    Raises:
        InputError: If a pair is not the model's, or the events lie outside its time or nodes.

    Examples:
        >>> import tempoblocks as tb
        >>> events, model = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> len(tb.plots.pair_rates(model, events, pairs=[(0, 0), (0, 1)]).child_axes)
        2
    """
    model, network, _ = match(model, events)
    parameters = model.parameters
    shown = [find_pair(parameters, pair) for pair in pairs] if pairs else busiest_pairs(parameters, 4)
    shown = list(dict.fromkeys(shown))
    stretches = bands(parameters, MOST_BANDS)
    all_curves = pair_curves(parameters, network, shown)
    ax = canvas.axes(ax, 8, 1.3 + 1.3 * len(shown))
    panels = canvas.panels(ax, len(shown), 1, gaps=(0, 0.32))
    for panel, pair, curves in zip(panels, shown, all_curves, strict=True):
        _draw_rate(panel, curves, stretches, TimeScale.of(parameters))
        title = f"Events {pair_name(named(model), pair)}"
        panel.set_title(title, loc="left", fontsize="medium", pad=4, **canvas.literal())
        panel.tick_params(labelbottom=panel is panels[-1])
    ax.annotate(
        all_curves[0].unit, (0, 0.5), xytext=(-48, 0), xycoords="axes fraction", textcoords="offset points",
        rotation=90, ha="center", va="center",
    )  # fmt: skip
    return ax


def _draw_findings(ax: Axes, model: Model) -> None:
    along, found = ax.get_xaxis_transform(), marks(model, MOST_MARKS)
    if 0 < len(doubts := intervals(model)) <= MOST_INTERVALS:
        heights = np.full(len(doubts), 1 - 1.2 * RIBBON)
        ax.hlines(
            heights, doubts[:, 0], doubts[:, 1], color=INK, linewidth=3, transform=along, label="_intervals"
        )
    for kind, (marker, colour) in MARKERS.items():
        if places := [mark.middle for mark in found if mark.kind == kind]:
            ax.scatter(
                places,
                [1 - 1.8 * RIBBON] * len(places),
                16,
                colour,
                marker=marker,
                transform=along,
                zorder=4,
                label=f"_{kind}",
            )


def _draw_rate(ax: Axes, curves: RateCurves, stretches: Bands, timescale: TimeScale) -> None:
    """The observed rate is the bands in full colour, cut to its outline."""
    observed, fitted = curves.observed, curves.fitted
    outline = StepPatch(np.nan_to_num(observed.values), observed.edges)
    _draw_bands(ax, stretches).set_alpha(0.13)
    _draw_bands(ax, stretches).set_clip_path(outline.get_path(), ax.transData)
    ax.plot(np.repeat(fitted.edges, 2)[1:-1], np.repeat(fitted.values, 2), color=INK, linewidth=1.1)
    canvas.set_ticks(ax.xaxis, time_labels(timescale, max(3, round(canvas.inches(ax)[0] * 1.1))))
    ax.set(xlim=(0, 1), ylim=(0, curves.top))


def _draw_bands(ax: Axes, stretches: Bands, bottom: float = 0) -> PolyCollection:
    runs = [run for run in stretches.runs() if run[2] != UNOBSERVED]
    collection = PolyCollection(
        [_box(start, end, bottom, 1) for start, end, _ in runs],
        facecolors=[level_colour(level) for *_, level in runs],
        linewidths=0,
        antialiaseds=False,
        transform=ax.get_xaxis_transform(),
    )
    ax.add_collection(collection, autolim=False)
    return collection


def _name_level(ax: Axes, x: float, y: float, level: int) -> None:
    ink = ink_on(level_colour(level))
    ax.text(
        x, y, str(level), color=ink, size="x-small", ha="center", va="center_baseline", transform=ax.transAxes
    )


def _box(left: float, right: float, bottom: float, top: float) -> list[tuple[float, float]]:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]

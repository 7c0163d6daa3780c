"""SVG paths in a square that the page stretches to fit. Labels stay in HTML, so they keep their size."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.present.shapes.bands import UNOBSERVED, Bands, FoldedTimeline
from tempoblocks.present.shapes.curves import RateCurves, StepCurve
from tempoblocks.present.shapes.labels import AxisLabel, number_labels
from tempoblocks.present.words.method import ChoiceSummary
from tempoblocks.wording.timescale import TimeScale

SIDE = 10_000
THINNEST = 8  # about a pixel, so that a brief segment still shows
NARROWEST_NAMED = 0.004
MOST_SCORE_LABELS = 8
MOST_INTERVALS = 200


class RibbonBand(NamedTuple):
    start: float
    width: float
    level: int
    times: str


class Ribbon(NamedTuple):
    paths: dict[int, str]  # by level
    spans: list[RibbonBand]  # the bands that are wide enough to point at
    has_gaps: bool


class RateChart(NamedTuple):
    observed: str
    fitted: str
    labels: list[AxisLabel]
    unit: str
    cut_off: bool
    crowded: bool


class ScorePoint(NamedTuple):
    x: float
    y: float
    error: float
    chosen: bool
    text: str


class ScoreChart(NamedTuple):
    line: str
    scores: list[ScorePoint]
    x_labels: list[AxisLabel]
    y_labels: list[AxisLabel]


def ribbon(bands: Bands, timescale: TimeScale) -> Ribbon:
    paths: dict[int, str] = defaultdict(str)
    spans = []
    for start, end, level in bands.runs():
        if level == UNOBSERVED:
            continue
        paths[level] += _box(start, end, 0, 1)
        if end - start >= NARROWEST_NAMED:
            times = " to ".join(timescale.show(timescale.at(edge)) for edge in (start, end))
            spans.append(RibbonBand(start, end - start, level, times))
    return Ribbon(_longest_first(paths, bands), spans, UNOBSERVED in bands.levels)


def interval_path(intervals: Floats) -> str:
    """Draw the boundaries' intervals, unless they are so many that they would run into one line."""
    return (
        "".join(_box(low, high, 0, 1) for low, high in intervals.tolist())
        if len(intervals) <= MOST_INTERVALS
        else ""
    )


def fold_paths(fold: FoldedTimeline) -> dict[int, str]:
    margin = fold.margin
    paths: dict[int, str] = defaultdict(str)
    for row, start, end, level in fold.pieces:
        paths[level] += _box(start, end, (row + margin) / fold.n_rows, (row + 1 - margin) / fold.n_rows)
    return dict(paths)


def flow_path(outline: Floats) -> str:
    return "M" + " ".join(map(str, np.round(outline * SIDE).astype(int).ravel().tolist())) + "z"


def rate_chart(curves: RateCurves, n_labels: int, crowded: bool) -> RateChart:
    top = curves.top
    floored = StepCurve(curves.observed.edges, np.nan_to_num(curves.observed.values))
    area = f"{_steps(floored, top)}V{SIDE}H0z"
    labels = number_labels(0, top, n_labels + 1)
    return RateChart(area, _steps(curves.fitted, top), labels, curves.unit, curves.cut_off, crowded)


def score_chart(choice: ChoiceSummary) -> ScoreChart | None:
    """Set the candidates side by side, evenly: the sizes that were tried can grow in leaps."""
    candidates = choice.candidates
    if len(candidates) < 2:
        return None
    low = min(c.score - c.error for c in candidates)
    high = max(c.score + c.error for c in candidates)
    margin = 0.1 * max(high - low, 1e-4)
    low, high = low - margin, high + margin
    scores = [
        ScorePoint(
            (index + 0.5) / len(candidates),
            (c.score - low) / (high - low),
            c.error / (high - low),
            c.chosen,
            f"{c.label}: {c.score:.4f} ± {c.error:.4f}",
        )
        for index, c in enumerate(candidates)
    ]
    line = "M" + " ".join(f"{score.x * SIDE:.0f} {(1 - score.y) * SIDE:.0f}" for score in scores)
    labels = [AxisLabel(scores[k].x, candidates[k].label) for k in choice.labelled(MOST_SCORE_LABELS)]
    return ScoreChart(line, scores, labels, number_labels(low, high, 5))


def _longest_first(paths: dict[int, str], bands: Bands) -> dict[int, str]:
    """Order the paths so that the widened bands of a brief level are not painted over."""
    widths = np.diff(bands.edges)
    return dict(sorted(paths.items(), key=lambda item: -widths[bands.levels == item[0]].mean()))


def _box(left: float, right: float, top: float, bottom: float) -> str:
    x, y = round(left * SIDE), round(top * SIDE)
    width = max(round(right * SIDE) - x, THINNEST)
    return f"M{min(x, SIDE - width)} {y}h{width}V{round(bottom * SIDE)}h-{width}z"


def _steps(steps: StepCurve, top: float) -> str:
    """Trace the steps, lifting the pen where they are NaN. A value above `top` leaves the picture."""
    xs = np.round(steps.edges * SIDE).astype(int).tolist()
    ys = ((1 - np.minimum(steps.values / top, 1.05)) * SIDE).tolist()
    moves, lifted = [], True
    for left, right, y in zip(xs, xs[1:], ys, strict=False):
        if not np.isnan(y):
            moves.append(f"M{left} {y:.0f}H{right}" if lifted else f"V{y:.0f}H{right}")
        lifted = bool(np.isnan(y))
    return "".join(moves)

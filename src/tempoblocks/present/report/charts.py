"""SVG paths in a square that the page stretches to fit. Labels lie outside it, and keep their size."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.model.findings import Roles
from tempoblocks.present.shapes.bands import UNOBSERVED, Bands, FoldedTimeline
from tempoblocks.present.shapes.curves import RateCurves, StepCurve
from tempoblocks.present.shapes.labels import AxisLabel, number_labels
from tempoblocks.present.shapes.marks import Mark
from tempoblocks.present.shapes.roles import DayPanel, day_labels, flow_panel, role_panel
from tempoblocks.present.words.method import ChoiceSummary
from tempoblocks.wording.text import number, plain

SIDE = 10_000
THINNEST = 8  # about a pixel, so that a brief segment still shows
MOST_SCORE_LABELS = 8
MOST_INTERVALS = 200
MOST_MARKS, MARK_GAP = 15, 0.02  # of each kind, and the share of the timeline between two


class RateChart(NamedTuple):
    observed: str
    fitted: str
    labels: list[AxisLabel]


class DayChart(NamedTuple):
    panel: DayPanel
    paths: list[str]  # by curve
    tips: list[str]  # by step; empty between two kinds of day
    x_labels: list[AxisLabel]
    y_labels: list[AxisLabel]

    @property
    def key(self) -> list[tuple[str, str]]:
        return [(curve.label, curve.colour) for curve in self.panel.curves]


class ScorePoint(NamedTuple):
    x: float
    y: float  # from the top
    error: float
    chosen: bool
    text: str


class ScoreChart(NamedTuple):
    line: str
    scores: list[ScorePoint]
    x_labels: list[AxisLabel]
    y_labels: list[AxisLabel]


def band_paths(bands: Bands) -> dict[int, str]:
    """Return a path for each level. Brief levels come last, so that their widened bands are not covered."""
    paths: dict[int, str] = defaultdict(str)
    for start, end, level in bands.runs():
        if level != UNOBSERVED:
            paths[level] += _box(start, end, 0, 1)
    widths = np.diff(bands.edges)
    return dict(sorted(paths.items(), key=lambda item: -widths[bands.levels == item[0]].mean()))


def marks_apart(marks: list[Mark]) -> list[Mark]:
    """Keep the greatest marks that do not cover each other."""
    kept: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: mark.rank):
        if mark.rank <= MOST_MARKS and all(abs(mark.middle - other.middle) >= MARK_GAP for other in kept):
            kept.append(mark)
    return kept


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


def rate_chart(curves: RateCurves, n_labels: int) -> RateChart:
    top = curves.top
    floored = StepCurve(curves.observed.edges, np.nan_to_num(curves.observed.values))
    area = f"{_steps(floored, top)}V{SIDE}H0z"
    return RateChart(area, _steps(curves.fitted, top), number_labels(0, top, n_labels))


def day_chart(roles: Roles, role: int | None) -> DayChart:
    """Draw a role, or with none the flows."""
    panel = flow_panel(roles) if role is None else role_panel(roles, role)
    top = 1.08 * max((np.nan_to_num(curve.values).max() for curve in panel.curves), default=0) or 1
    moments = [
        plain(f"{day} {time}".strip()) if time else "" for day in roles.days for time in (*roles.times, "")
    ]
    edges = np.linspace(0, 1, len(moments))
    paths = [_steps(StepCurve(edges, curve.values), top) for curve in panel.curves]
    sign = "%" if role is None else ""
    tips = []
    for step, moment in enumerate(moments[:-1]):
        drawn = [curve for curve in panel.curves if not np.isnan(curve.values[step])]
        figures = "; ".join(f"{number(curve.values[step], 2)}{sign} {curve.label}" for curve in drawn)
        tips.append(figures and f"{moment}: {figures}")
    return DayChart(panel, paths, tips, day_labels(roles, 3), number_labels(0, top, 4))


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
            (high - c.score) / (high - low),
            c.error / (high - low),
            c.chosen,
            f"{c.label}: {number(c.score, 4)}" + f" ± {number(c.error, 2)}" * (c.error > 0),
        )
        for index, c in enumerate(candidates)
    ]
    line = "M" + " ".join(f"{score.x * SIDE:.0f} {score.y * SIDE:.0f}" for score in scores)
    labels = [AxisLabel(scores[k].x, candidates[k].label) for k in choice.labelled(MOST_SCORE_LABELS)]
    return ScoreChart(line, scores, labels, number_labels(low, high, 5))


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

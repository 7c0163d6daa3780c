"""The rows of a table of segments."""

from collections.abc import Iterable
from typing import NamedTuple

from tempoblocks.model import Model
from tempoblocks.wording.text import duration
from tempoblocks.wording.timescale import TimeScale

MARKED_MISFIT = 0.02  # for each event


class SegmentRow(NamedTuple):
    number: int
    level: int
    start: str
    end: str
    duration: str
    fit: dict[str, str]  # by column; empty if the model has no scores


def describe_segments(model: Model, segments: Iterable[int]) -> list[SegmentRow]:
    parameters, timescale = model.parameters, TimeScale.of(model.parameters)
    durations = parameters.durations
    return [
        SegmentRow(
            k,
            int(parameters.levels[k]),
            timescale.show(parameters.boundaries[k]),
            timescale.show(parameters.boundaries[k + 1]),
            duration(durations[k], parameters.time),
            _fit(model, k),
        )
        for k in segments
    ]


def worst_segment(model: Model) -> int | None:
    """Return the segment that loses the most likelihood by sharing its level's rates, if any loses."""
    fit = model.scores.segment_fit
    if fit is None or model.n_segments == 1:
        return None
    worst = int(fit.misfit.argmax())
    return worst if fit.misfit[worst] >= MARKED_MISFIT * fit.events[worst] > 0 else None


def _fit(model: Model, k: int) -> dict[str, str]:
    if (fit := model.scores.segment_fit) is None:
        return {}
    events = fit.events[k]
    return {
        "events": f"{events:,.0f}",
        "expected": f"{fit.expected[k]:,.0f}",
        "misfit": f"{fit.misfit[k] / events:.2f}" if events else "-",
    }

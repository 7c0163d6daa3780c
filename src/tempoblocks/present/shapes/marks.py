"""Where the findings lie along the timeline, from 0 to 1."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.model import Model
from tempoblocks.wording.text import plain
from tempoblocks.wording.timescale import TimeScale


class Mark(NamedTuple):
    kind: str  # "change" or "surprise"
    rank: int  # from 1, within its kind
    start: float
    end: float
    text: str

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def marks(model: Model, most: int) -> list[Mark]:
    """Return the greatest changes, then the greatest surprises."""
    if model.findings is None:
        return []
    timescale = TimeScale.of(model.parameters)
    found = {
        "change": [(c.time, c.time, c.description) for c in model.findings.changes[:most]],
        "surprise": [(s.start, s.end, s.description) for s in model.findings.surprises[:most]],
    }
    return [
        Mark(
            kind,
            rank,
            (start - timescale.start) / timescale.span,
            (end - timescale.start) / timescale.span,
            plain(text),
        )
        for kind, entries in found.items()
        for rank, (start, end, text) in enumerate(entries, 1)
    ]


def intervals(model: Model) -> Floats:
    """Return `[inner boundary, (low, high)]`, with no rows if they are not known."""
    known = model.findings.intervals if model.findings else None
    return np.empty((0, 2)) if known is None else TimeScale.of(model.parameters).position(known)

"""What the page's script needs to draw any part of the timeline."""

import json

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.network import Network
from tempoblocks.model import Model
from tempoblocks.present.shapes.bands import bands
from tempoblocks.present.shapes.curves import StepCurve, volume
from tempoblocks.present.shapes.labels import time_labels
from tempoblocks.present.shapes.marks import intervals
from tempoblocks.present.shapes.palette import ink_on, level_colour
from tempoblocks.wording.timescale import TimeScale

MOST_BINS = 10_000
MOST_BANDS = 8_000
FEWEST_BINS = 16  # in view at the closest zoom
TICKS = 10**7  # positions are whole numbers of these, each written as the step from the one before


def zoom_data(model: Model, network: Network) -> str:
    """Return JSON that is safe inside a script element."""
    parameters, timescale = model.parameters, TimeScale.of(model.parameters)
    curves = volume(parameters, network, most=MOST_BINS, events_per_bin=2, most_steps=MOST_BANDS)
    edges, levels = bands(parameters, MOST_BANDS)
    closest = max(4, len(curves.observed.values) // FEWEST_BINS)
    tiers = {
        len(labels): labels
        for k in range(closest.bit_length() + 1)
        if (labels := time_labels(timescale, 4 * 2**k))
    }
    doubts = intervals(model)
    doubts = doubts[np.sort(np.argsort(doubts[:, 0] - doubts[:, 1], kind="stable")[:MOST_BANDS])]
    data = {
        "ticks": TICKS,
        "closest": closest,
        "unit": curves.unit,
        "observed": _curve(curves.observed),
        "fitted": _curve(curves.fitted),
        "bands": {"edges": _steps(edges), "values": levels.tolist()},
        "colours": {
            level: [level_colour(level), ink_on(level_colour(level))]
            for level in np.unique(levels).tolist()
            if level >= 0
        },
        "intervals": [_steps(ends) for ends in doubts.T],
        "labels": [
            {
                "places": _steps(np.array([label.position for label in labels])),
                "texts": [label.text for label in labels],
                "contexts": [label.context for label in labels],
            }
            for labels in tiers.values()
        ],
    }
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _curve(curve: StepCurve) -> dict[str, object]:
    values = [
        None if np.isnan(v) else round(v) if v >= 100 or v % 1 == 0 else float(f"{v:.3g}")
        for v in curve.values.tolist()
    ]
    return {"edges": _steps(curve.edges), "values": values}


def _steps(positions: Floats) -> list[int]:
    steps: list[int] = np.diff(np.round(positions * TICKS).astype(int), prepend=0).tolist()
    return steps

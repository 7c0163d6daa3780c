"""How new events differ, all in all, from the model that was applied to them."""

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.findings.evidence import deviance
from tempoblocks.findings.levels import level_events
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.groups import pair_name

FAR_RATIO = 1.5
CONVINCING = 25  # in deviance, over the dispersion
LEAST_SHARE = 0.02  # of all events, that a pair of groups has too many or too few
MOST_DEPARTURES = 3


def departures(parameters: Parameters, events: Floats, dispersion: float) -> list[str]:
    """Name the pairs of groups that are furthest from their rates. `events` are those of `level_events`."""
    seen, due = events.sum(0), level_events(parameters).sum(0)
    sizes = deviance(seen + dispersion, due + dispersion)
    far = np.maximum(seen, due) >= FAR_RATIO * np.minimum(seen, due)
    sizes *= far & (np.abs(seen - due) >= LEAST_SHARE * seen.sum()) & (sizes >= CONVINCING * dispersion)
    order = np.argsort(-sizes, axis=None, kind="stable")[:MOST_DEPARTURES].tolist()
    return [
        f"{seen[pair]:,.0f} events {pair_name(parameters, pair)}, where it expects {due[pair]:,.0f}."
        for pair in (divmod(cell, len(seen)) for cell in order)
        if sizes[pair]
    ]

"""What the script needs to draw any part of the timeline, and the nodes behind each change and surprise."""

from typing import Any, NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.findings.evidence import ratio, running_total
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.model import Model
from tempoblocks.present.report.encoding import PageClock, runs, significant
from tempoblocks.present.shapes.bands import bands
from tempoblocks.present.shapes.bins import TimeBins
from tempoblocks.present.shapes.curves import expected_by_bin
from tempoblocks.present.shapes.palette import ink_on, level_colour
from tempoblocks.wording.groups import heaviest_first

MOST_BANDS = 8_000
MOST_FINDINGS = 100  # of each kind
MOST_BEHIND = 10
AROUND = 3  # lengths of a surprise, on each side of it
LEAST_AROUND = 0.05  # of the timeline


class FindingWindow(NamedTuple):
    """A change or a surprise: the middle of three stretches, which is compared with the outer two."""

    key: str  # in the page's address
    edges: Times  # four
    expected: float | None  # the events of a surprise


def finding_windows(model: Model) -> list[FindingWindow]:
    """A change holds until the next, and is compared with the time since the last, as in its sentence."""
    assert model.findings is not None
    start, end = model.parameters.boundaries[[0, -1]].tolist()
    times = [change.time for change in model.findings.changes]
    windows: list[tuple[str, list[float], float | None]] = []
    for rank, time in enumerate(times[:MOST_FINDINGS], 1):
        last = max((other for other in times if other < time), default=start)
        following = min((other for other in times if other > time), default=end)
        windows.append((f"change-{rank}", [last, time, following, following], None))
    for rank, surprise in enumerate(model.findings.surprises[:MOST_FINDINGS], 1):
        reach = max(AROUND * (surprise.end - surprise.start), LEAST_AROUND * (end - start))
        edges = [
            max(surprise.start - reach, start),
            surprise.start,
            surprise.end,
            min(surprise.end + reach, end),
        ]
        windows.append((f"surprise-{rank}", edges, surprise.expected))
    dtype = model.parameters.boundaries.dtype
    return [FindingWindow(key, np.array(edges, dtype), expected) for key, edges, expected in windows]


def finding_data(
    model: Model,
    windows: list[FindingWindow],
    times: Times,
    activity: Floats,
    totals: Floats,
    clock: PageClock,
) -> list[dict[str, Any]]:
    """Rank the nodes by how far they are from what was expected. Both tables count between the `times`."""
    by_node, overall = running_total(activity.T), running_total(totals)
    found = []
    for key, edges, expected_in_all in windows:
        places = np.searchsorted(times, edges)
        before, events, after = np.diff(by_node[places], axis=0)
        if expected_in_all is None:
            lengths = np.diff(elapsed(model.parameters.observed, edges)).astype(float)
            expected = before * ratio(lengths[1], lengths[0])
        else:
            expected = (before + after) * expected_in_all / max(np.diff(overall[places])[::2].sum(), 1)
        gaps = np.abs(events - expected)
        top = heaviest_first(gaps, MOST_BEHIND)
        top = top[gaps[top] > 0]
        nodes = np.c_[top, events[top], significant(expected[top], 2)]
        found.append({"key": key, "edges": clock.offsets(edges), "nodes": nodes})
    return found


def timeline_data(model: Model, network: Network, finest: TimeBins, clock: PageClock) -> dict[str, Any]:
    """The script adds up the finest bins into the bars of a tier, each of which is wider than the last."""
    assert model.findings is not None
    parameters, timescale = model.parameters, finest.timescale
    tiers = [finest]
    while len(tiers[-1].durations) > 3:
        tiers.append(finest.joined(1.3 * tiers[-1].width))
    edges, levels = bands(parameters, MOST_BANDS)
    doubts = np.empty((0, 2)) if model.findings.intervals is None else model.findings.intervals
    widest = np.sort(heaviest_first((doubts[:, 1] - doubts[:, 0]).astype(float), MOST_BANDS))
    return {
        "edges": clock.steps(finest.times),
        "events": runs(totals_between(network, finest.cuts)),
        "expected": runs(significant(expected_by_bin(parameters, finest), 3)),
        "observed": runs((finest.durations / finest.width).round(3)),
        "tiers": [tier_data(tier, finest, clock) for tier in tiers],
        "bands": {"edges": clock.steps(timescale.start + edges * timescale.span), "levels": levels},
        "paints": [
            [level_colour(level), ink_on(level_colour(level))] for level in range(parameters.n_levels)
        ],
        "intervals": clock.offsets(doubts[widest]),
    }


def tier_data(tier: TimeBins, finest: TimeBins, clock: PageClock) -> dict[str, Any]:
    sizes = np.diff(np.searchsorted(finest.times, tier.times))
    return {"unit": tier.unit, "width": tier.width / clock.unit, "sizes": runs(sizes)}

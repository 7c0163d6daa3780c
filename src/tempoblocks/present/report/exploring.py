"""All that the page's script is given, and the counts that the pictures of the network need."""

from typing import Any, NamedTuple

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.model import Model
from tempoblocks.present.report.counting import count_activity, count_partners
from tempoblocks.present.report.directory import NodeDirectory, detail_data, directory_of, node_data
from tempoblocks.present.report.encoding import PageClock
from tempoblocks.present.report.scales import GroupCounts, ScaleOfGroups, scale_data
from tempoblocks.present.report.timeline import finding_data, finding_windows, tier_data, timeline_data
from tempoblocks.present.shapes.bins import TimeBins, rows_until
from tempoblocks.wording.text import plain

MOST_BARS = 110  # of a node or a group


class Exploration(NamedTuple):
    directory: NodeDirectory
    counts: list[GroupCounts]  # by scale
    data: dict[str, Any]


def explore(
    model: Model,
    network: Network,
    finest: TimeBins,
    scales: list[ScaleOfGroups],
    levels: list[int],
    cited: Ints,
) -> Exploration:
    assert model.findings is not None
    clock = PageClock(finest.timescale)
    bars = finest.bars(network.n_events, MOST_BARS)
    windows = finding_windows(model)
    # A node's events are counted once, between the edges of the bars and those of the findings.
    times = np.unique(np.concatenate([bars.times, *(window.edges for window in windows)]))
    cuts = rows_until(network, times)
    directory = directory_of(model, cited, len(bars.durations), len(times))
    detailed = directory.nodes[: directory.n_detailed]
    counts, activity = count_activity(network, scales, levels, bars.cuts, detailed, cuts)
    by_bar = np.add.reduceat(activity, np.searchsorted(times, bars.times[:-1]), axis=1)
    roles = model.findings.roles
    data = {
        "directed": model.parameters.directed,
        "clock": clock.data(),
        "timeline": timeline_data(model, network, finest, clock),
        "viewTier": tier_data(bars, finest, clock),
        "findings": finding_data(model, windows, times, activity, totals_between(network, cuts), clock),
        "nodeFindings": [
            [int(directory.subset.place[one.node]), *clock.offsets(np.array([one.start, one.end])).tolist()]
            for one in model.findings.node_findings
        ],
        "nodes": node_data(model, directory, clock),
        "details": detail_data(model, directory, by_bar, count_partners(network, detailed)),
        "scales": [
            scale_data(*own, directory.nodes) for own in zip(scales, [None, *scales], counts, strict=False)
        ],
        "roles": [plain(name) for name in roles.names] if roles else [],
    }
    return Exploration(directory, counts, data)

"""The direction of events that came as undirected snapshots."""

from dataclasses import replace

import numpy as np

from tempoblocks.data.events import Events
from tempoblocks.errors import notify


def both_ways(events: Events) -> Events:
    """Give each edge of undirected snapshots both directions, as their symmetric matrices do."""
    snapshots = events.origin.snapshots
    if snapshots is None or snapshots.directed:
        return events
    notice = notify("The snapshots have no direction, so with --directed each edge counts once each way.")
    origin = replace(
        events.origin, notices=(*events.origin.notices, notice), snapshots=replace(snapshots, directed=True)
    )
    back = events.source != events.target
    source, target = np.r_[events.source, events.target[back]], np.r_[events.target, events.source[back]]
    count = None if events.count is None else np.r_[events.count, events.count[back]]
    time = np.r_[events.time, events.time[back]]
    return Events._from_numbered(events.names, source, target, time, count, events.axis, origin)

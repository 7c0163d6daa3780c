"""The tree of scales around a fit's final groups, and taking another scale for those."""

from dataclasses import replace

import numpy as np

from tempoblocks.arrays import Ints, keep_largest, numbered
from tempoblocks.data.events import plural
from tempoblocks.errors import InputError
from tempoblocks.grouping.agreement import commonest
from tempoblocks.grouping.scales import LEAST_RATIO, nested
from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.state import FitState, GroupRecord


def nested_around(record: GroupRecord, homes: Ints, n_groups: int) -> GroupRecord:
    """Fit the other scales to each node's final group, and drop any that come too near a neighbour."""
    filled = [
        np.where(s.group >= 0, s.group, commonest(homes, s.group, n_groups)[homes]) for s in record.scales
    ]
    filled[record.chosen] = homes
    tree = [keep_largest(group, np.ones(len(group)), len(group)) for group in nested(filled, record.chosen)]
    tree[record.chosen], sizes, kept = homes, [int(group.max()) + 1 for group in tree], [record.chosen]
    sizes[record.chosen] = n_groups
    for scale in range(record.chosen - 1, -1, -1):
        kept = [scale, *kept] if 1 < sizes[scale] <= sizes[kept[0]] / LEAST_RATIO else kept
    for scale in range(record.chosen + 1, len(tree)):
        kept = [*kept, scale] if sizes[scale] >= LEAST_RATIO * sizes[kept[-1]] else kept
    scales = [record.scales[scale]._replace(group=tree[scale]) for scale in kept]
    return record._replace(scales=scales, chosen=kept.index(record.chosen))


def tree_of(context: FitContext, state: FitState) -> GroupRecord:
    assert state.groups
    return nested_around(state.groups, state.homes(context), state.rows.n_groups)


def at_asked_scale(context: FitContext, state: FitState) -> FitState:
    """Take the scale that the user asked for as the groups."""
    if (number := context.options.scale) is None or state.groups is None:
        return state
    tree = tree_of(context, state)
    if number >= len(tree.scales):
        sizes = (f"{i} ({plural(len(np.unique(s.group)), 'group')})" for i, s in enumerate(tree.scales))
        raise InputError(
            f"--scale is {number}, but this log has only these scales: {', '.join(sizes)}. Give one of them."
        )
    return state if number == tree.chosen else at_scale(context, state, tree, number)


def at_scale(context: FitContext, state: FitState, tree: GroupRecord, number: int) -> FitState:
    """Give each node its group of another scale. Its spells in other groups go where those mostly go."""
    homes, own, rows = tree.scales[tree.chosen].group, tree.scales[number].group, state.rows
    group = np.where(
        rows.group == homes[rows.node], own[rows.node], commonest(homes, own, rows.n_groups)[rows.group]
    )
    state = replace(state, groups=tree._replace(chosen=number), is_anchored=np.ones(len(homes), bool))
    return state.with_spells(context, Spells.gathered(rows._replace(group=numbered(group))))

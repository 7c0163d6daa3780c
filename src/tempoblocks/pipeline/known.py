"""Matching the user's own groups to the nodes of a network."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints
from tempoblocks.data.events import plural
from tempoblocks.data.network import Network
from tempoblocks.data.reading import read_nodes
from tempoblocks.data.spellings import spelled_as
from tempoblocks.errors import InputError

FLAG = "--known-groups"


class KnownGroups(NamedTuple):
    group: Ints  # [node]
    labels: tuple[str, ...]
    n_unused: int  # the listed nodes that the network does not have


def match_known_groups(data: Any, network: Network) -> KnownGroups:
    listed = read_nodes(data, labelled=True, flag=FLAG)
    listed = listed.with_columns(node=spelled_as(listed["node"], network.names))
    by_side = network.sides is not None and not listed["side"].has_nulls()
    keys = ["node", "side"] if by_side else ["node"]
    listed = listed.select(*keys, "label").unique(maintain_order=True)
    if len(twice := listed.filter(listed.select(keys).is_duplicated())):
        raise InputError(
            f"{FLAG}: {examples(twice['node'].unique(maintain_order=True))} must have one label each."
        )
    label = network.nodes.join(listed, keys, "left", maintain_order="left")["label"]
    if label.has_nulls():
        raise InputError(
            f"{FLAG}: no label for {plural(label.null_count(), 'node')}: "
            f"{examples(network.names.filter(label.is_null()))}. Add a row for every node that has events."
        )
    distinct = label.unique().to_frame()
    labels = distinct.sort(pl.col("label").cast(pl.Int64, strict=False), "label", nulls_last=True)["label"]
    group = label.cast(pl.Enum(labels)).to_physical().to_numpy().astype(np.int64)
    if network.sides is not None:
        _require_sides_apart(group, network.sides, labels)
    return KnownGroups(group, tuple(labels), len(listed.join(network.nodes, keys, "anti")))


def _require_sides_apart(group: Ints, sides: Ints, labels: pl.Series) -> None:
    if len(both := np.intersect1d(group[sides == 0], group[sides == 1])):
        raise InputError(
            f"{FLAG}: with --bipartite the sides share no group, but both have {examples(labels[both])}. "
            'Give each side its own labels, with a column "side" if they share names.'
        )


def examples(names: pl.Series) -> str:
    return ", ".join(f'"{name}"' for name in names.head(3)) + (", ..." if len(names) > 3 else "")

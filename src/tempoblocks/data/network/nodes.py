"""Deciding which nodes a network has, and numbering them."""

from dataclasses import replace

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints
from tempoblocks.data.network.network import SIDES, Network
from tempoblocks.data.spellings import spelled_as
from tempoblocks.errors import InputError


def number_nodes(network: Network, bipartite: bool, roster: pl.DataFrame | None) -> Network:
    """Keep the nodes that have an event or are on the roster or in a snapshot, and set the sides apart."""
    if roster is not None:
        roster = roster.with_columns(node=spelled_as(roster["node"], network.names))
    if snapshots := network.origin.snapshots:
        present = snapshots.sides if bipartite else network.names.to_frame("node")
        roster = present if roster is None else pl.concat([present, roster], how="diagonal")
    if not bipartite:
        listed = None if roster is None else roster["node"]
        names, (source, target) = _name_space(network.names, [network.source, network.target], listed)
        return replace(network, names=names, source=source, target=target)

    if roster is not None and not set(roster.get_column("side", default=pl.Series([None]))) <= set(SIDES):
        raise InputError(
            "--roster: with --bipartite each node needs a side. "
            'Add a column "side" that holds "source" or "target".'
        )
    (left, (source,)), (right, (target,)) = (
        _name_space(network.names, [ends], None if roster is None else roster.filter(side=side)["node"])
        for side, ends in zip(SIDES, (network.source, network.target), strict=True)
    )
    sides = np.repeat([0, 1], [len(left), len(right)])
    return replace(
        network, names=pl.concat([left, right]), sides=sides, source=source, target=target + len(left)
    )


def _name_space(names: pl.Series, ends: list[Ints], listed: pl.Series | None) -> tuple[pl.Series, list[Ints]]:
    used = np.zeros(len(names), bool)
    for column in ends:
        used[column] = True
    if listed is None and used.all():
        return names, ends
    kept = names.filter(used)
    space = kept if listed is None else pl.concat([kept, listed]).unique().sort()
    number = np.zeros(len(names), np.int32)
    number[used] = space.search_sorted(kept).to_numpy()
    return space, [number[column] for column in ends]


def numbers_in(known: pl.DataFrame, nodes: pl.DataFrame) -> Ints:
    """Return each node's row in the node table `known`, or -1."""
    matched = nodes.join(known.with_row_index(), known.columns, "left", maintain_order="left")
    return matched["index"].cast(pl.Int64).fill_null(-1).to_numpy()

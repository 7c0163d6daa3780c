"""Deciding which nodes a network has, and numbering them."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Ints
from tempoblocks.data.chunks import Chunk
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
    sends, receives = (degrees > 0 for degrees in network.chunks.degrees(network.n_nodes))
    if not bipartite:
        if roster is None and (sends | receives).all():
            return network
        names, number = _name_space(
            network.names, sends | receives, None if roster is None else roster["node"]
        )
        return renumbered(replace(network, names=names), number, number)

    if roster is not None and not set(roster.get_column("side", default=pl.Series([None]))) <= set(SIDES):
        raise InputError(
            "--roster: with --bipartite each node needs a side. "
            'Add a column "side" that holds "source" or "target".'
        )
    (left, as_source), (right, as_target) = (
        _name_space(network.names, used, None if roster is None else roster.filter(side=side)["node"])
        for side, used in zip(SIDES, (sends, receives), strict=True)
    )
    sides = np.repeat([0, 1], [len(left), len(right)])
    network = replace(network, names=pl.concat([left, right]), sides=sides)
    return renumbered(network, as_source, as_target + len(left))


def renumbered(network: Network, as_source: Ints, as_target: Ints) -> Network:
    return network.derived(partial(Chunk.renumbered, as_source=as_source, as_target=as_target))


def _name_space(names: pl.Series, used: Flags, listed: pl.Series | None) -> tuple[pl.Series, Ints]:
    kept = names.filter(used)
    space = kept if listed is None else pl.concat([kept, listed]).unique().sort()
    number = np.zeros(len(names), np.int32)
    number[used] = space.search_sorted(kept).to_numpy()
    return space, number


def numbers_in(known: pl.DataFrame, nodes: pl.DataFrame) -> Ints:
    """Return each node's row in the node table `known`, or -1."""
    matched = nodes.join(known.with_row_index(), known.columns, "left", maintain_order="left")
    return matched["index"].cast(pl.Int64).fill_null(-1).to_numpy()

"""Counting events, and keeping the counts true as nodes change group and bins change level."""

from tempoblocks.kernels.compilation import inner
from tempoblocks.likelihood.structures import Graph, Tables, TimeGrid


@inner
def count_of(graph: Graph, event: int) -> float:
    return graph.count[event] if len(graph.count) else 1.0


@inner
def _bin_of(grid: TimeGrid, event: int) -> int:
    b: int = grid.bin_at[event >> grid.shift]
    while event >= grid.offset[b + 1]:
        b += 1
    return b


@inner
def layout(graph: Graph, tables: Tables) -> tuple[int, int]:
    """Return how many columns of `by_node` each level has, and where those of received events begin.

    A node's events are counted by the group at the other end: sent, then received (the same columns
    unless directed), and last its self-loops.
    """
    received = len(tables.block) if graph.directed else 0
    return received + len(tables.block) + 1, received


@inner
def _count_bin(graph: Graph, grid: TimeGrid, tables: Tables, b: int, sign: float) -> None:
    """Add the events of a bin to the counts of its level, or take them out."""
    width, received = layout(graph, tables)
    first = tables.counted[b] * width
    for event in range(grid.offset[b], grid.offset[b + 1]):
        u, v, count = graph.source[event], graph.target[event], sign * count_of(graph, event)
        if u == v:
            tables.by_node[u, first + width - 1] += count
        else:
            tables.by_node[u, first + tables.group[v]] += count
            tables.by_node[v, first + received + tables.group[u]] += count
    tables.touched[0] += grid.offset[b + 1] - grid.offset[b]


@inner
def recount_levels(graph: Graph, grid: TimeGrid, tables: Tables) -> None:
    """Bring `by_node` up to date with the levels of the bins."""
    for b in range(len(tables.level)):
        if tables.counted[b] != tables.level[b]:
            for sign in (-1.0, 1.0):
                if tables.counted[b] >= 0:
                    _count_bin(graph, grid, tables, b, sign)
                tables.counted[b] = tables.level[b]


@inner
def set_group(graph: Graph, grid: TimeGrid, tables: Tables, u: int, new: int) -> None:
    """Put a node in a group."""
    width, received = layout(graph, tables)
    old, block = tables.group[u], tables.block
    for link in range(graph.starts[2 * u], graph.starts[2 * u + 2]):
        v, event = graph.links[link, 0], graph.links[link, 1]
        b, count, other = _bin_of(grid, event), count_of(graph, event), tables.group[v]
        level = tables.counted[b]
        if v == u:  # a self-loop is listed twice
            before, after, count = block[old, old], block[new, new], count / 2
        else:
            if link < graph.starts[2 * u + 1]:
                before, after, first = block[old, other], block[new, other], level * width + received
            else:
                before, after, first = block[other, old], block[other, new], level * width
            if level >= 0:
                tables.by_node[v, first + old] -= count
                tables.by_node[v, first + new] += count
        tables.by_bin[b, before] -= count
        tables.by_bin[b, after] += count
    tables.group[u] = new
    tables.touched[0] += graph.starts[2 * u + 2] - graph.starts[2 * u]


@inner
def weigh_groups(graph: Graph, tables: Tables) -> None:
    """Sum the weights of each group afresh, so that no rounding builds up."""
    for i in range(tables.weight.size):
        tables.weight.flat[i] = 0.0
    for u in range(len(tables.group)):
        tables.weight[tables.group[u], 0] += graph.out[u]
        tables.weight[tables.group[u], 1] += graph.into[u]
        tables.weight[tables.group[u], 2] += graph.out[u] * graph.into[u]

"""A network held as a sequence of graphs or matrices. Each snapshot is a tick, and its weights are counts."""

from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.events import Events, Origin, Snapshots, plural
from tempoblocks.data.reading.options import ROLES, ReadingOptions
from tempoblocks.data.reading.table import quote
from tempoblocks.data.reading.times import ParsedTimes, read_times
from tempoblocks.data.resolution import Resolution, find_step, step_length
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.data.values import MAX_COUNT, as_names, as_series
from tempoblocks.errors import InputError, notify

_TABLE_OPTIONS = {*ROLES[:3], "split", "separator", "encoding", "missing", "numeric_ids", "drop_duplicates"}


class Edges(NamedTuple):
    """One snapshot. `source` and `target` are places in `nodes`."""

    nodes: Sequence[Any]
    source: Ints
    target: Ints
    weight: Floats
    directed: bool
    sides: Mapping[Any, Any] = {}  # 0 for a source and 1 for a target, where a graph says


def is_snapshots(data: Any) -> bool:
    if _n_dimensions(data) == 3:
        return True
    if not isinstance(data, Mapping | list | tuple) or not data:
        return False
    if isinstance(data, Mapping):
        return all(map(_is_snapshot, data.values())) or any(map(_is_graph, data.values()))
    return _is_snapshot(data[0]) or _is_timed(data[0])


def read_snapshots(data: Any, options: ReadingOptions) -> Events:
    if unusable := sorted(_TABLE_OPTIONS & options.given().keys()):
        raise InputError(f"--{unusable[0]} is for tables, and these are snapshots. Drop it.")
    keys, items = _keys_and_items(data)
    parsed = _times_of(keys, options)
    weight = "weight" if options.count is None else options.count
    snapshots = [_edges_of(item, f"Snapshot {key}", weight) for key, item in zip(keys, items, strict=True)]
    _check_kinds(items, options)
    directed = any(edges.directed for edges in snapshots)
    if not directed:  # a symmetric matrix holds each edge twice
        snapshots = [
            e if _is_graph(item) else _upper_half(e) for item, e in zip(items, snapshots, strict=True)
        ]
    nodes, source, target = _number_nodes(snapshots)
    count, notices = _counts(np.concatenate([edges.weight for edges in snapshots]))
    times = parsed.times.to_numpy()
    step, gaps = _step_of(np.sort(times), parsed.axis)
    time = np.repeat(times, [len(edges.weight) for edges in snapshots])
    if not (kept := count > 0).any():
        raise InputError("The snapshots have no edges. Give at least one with an edge.")
    kind = f"{'directed' if directed else 'undirected'} {'graphs' if _is_graph(items[0]) else 'matrices'}"
    origin = Origin(
        f"{plural(len(items), 'snapshot')} ({kind}): time {parsed.form}",
        options=options.given(),
        notices=(*parsed.warn(), *notices, *gaps),
        snapshots=Snapshots(np.sort(times), step, directed, nodes.drop_nulls()),
    )
    counts = count[kept] if count.max() > 1 else None
    return Events._from_numbered(
        nodes["node"], source[kept], target[kept], time[kept], counts, parsed.axis, origin
    )


def _is_graph(item: Any) -> bool:
    return hasattr(type(item), "is_multigraph")


def _n_dimensions(item: Any) -> int | None:
    return item.ndim if isinstance(item, np.ndarray) or hasattr(type(item), "tocoo") else None


def _is_snapshot(item: Any) -> bool:
    if hasattr(item, "iloc") and hasattr(item, "columns"):  # with the nodes down the side and across the top
        return len(item) > 0 and len(item) == len(item.columns) and set(item.index) == set(item.columns)
    if isinstance(item, list) and item:
        return all(
            isinstance(row, list) and len(row) == len(item) and isinstance(row[0], Real) for row in item
        )
    return _is_graph(item) or _n_dimensions(item) == 2


def _is_timed(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and _is_snapshot(item[1])


def _keys_and_items(data: Any) -> tuple[list[Any], list[Any]]:
    if _n_dimensions(data) == 3:
        if data.shape[1] != data.shape[2] or not data.size:
            advice = " If time is its last axis, give np.moveaxis(array, -1, 0)." * (
                data.shape[0] == data.shape[1]
            )
            raise InputError(f"The array has the shape {data.shape}. Give time by node by node.{advice}")
        data = [data[n] for n in range(data.shape[0])]
    if isinstance(data, Mapping):
        return list(data), list(data.values())
    if all(map(_is_timed, data)):
        return [key for key, _ in data], [item for _, item in data]
    return list(range(len(data))), list(data)


def _times_of(keys: list[Any], options: ReadingOptions) -> ParsedTimes:
    values = [key.to_timestamp() if hasattr(key, "to_timestamp") else key for key in keys]  # pandas' periods
    if all(isinstance(value, np.datetime64 | np.timedelta64) for value in values):
        column = as_series(np.array(values), "The keys")
    else:
        column = as_series(values, "The keys")
    if options.time_format and not isinstance(values[0], date):
        column = column.cast(pl.String)
    if column.dtype == pl.Boolean or column.has_nulls():
        raise InputError("A snapshot has no time. Give a dict whose keys are numbers or dates, or a list.")
    parsed = read_times([column], options, "The keys of the snapshots", uses_semicolons=False)
    if (bad := parsed.times.is_null() | ~parsed.times.is_finite()).any():
        raise InputError(
            f"Cannot read the key {quote(keys[bad.arg_true()[0]])} as {parsed.expected}. "
            "Give the time of each snapshot, or a list of them in order."
        )
    if (twice := parsed.times.is_duplicated()).any():
        raise InputError(
            f"Two snapshots have the time {quote(keys[twice.arg_true()[0]])}. Add them up first."
        )
    return parsed


def _step_of(times: Times, axis: TimeAxis) -> tuple[Resolution, list[str]]:
    """Return how long a snapshot lasts: the step of their times, or else the shortest gap between them."""
    if len(times) == 1:
        return "day" if axis.dates else 1, []
    gaps = np.diff(times)
    step = find_step(times, axis) or gaps.min().item()
    if not len(long := np.flatnonzero(gaps > 1.5 * step_length(step, axis))):
        return step, []
    notice = notify(
        f"The snapshots are unevenly spaced, as between {axis.show(times[long[0]])} and "
        f"{axis.show(times[long[0] + 1])}. Each lasts one step, and time with no snapshot has no events. "
        "If it was not observed, leave it out with --exclude, or give the snapshots as a list."
    )
    return step, [notice]


def _edges_of(item: Any, label: str, weight: str | int) -> Edges:
    if not _is_snapshot(item):
        raise InputError(f"{label} is a {type(item).__name__}. Give a NetworkX graph or a square matrix.")
    try:
        edges = _of_graph(item, weight) if _is_graph(item) else _of_matrix(item, label)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{label} has weights that are not numbers. Give counts of events.") from None
    if len(bad := np.flatnonzero(~((edges.weight >= 0) & (edges.weight <= MAX_COUNT)))):
        u, v = (quote(edges.nodes[end[bad[0]]]) for end in (edges.source, edges.target))
        raise InputError(
            f"{label} has the weight {edges.weight[bad[0]]:g} between {u} and {v}. "
            "Signs and missing values are not modelled: give counts from 0 to 10^12, with 0 for no edge."
        )
    return edges


def _of_graph(graph: Any, weight: str | int) -> Edges:
    nodes = list(graph)
    place = {node: n for n, node in enumerate(nodes)}
    sides = {node: side for node, side in graph.nodes(data="bipartite") if side in (0, 1)}
    edges = list(graph.edges(data=weight, default=1))
    if not graph.is_directed():
        edges = [(v, u, w) if sides.get(u) or sides.get(v) == 0 else (u, v, w) for u, v, w in edges]
    source, target = (np.array([place[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    weights = np.array([edge[2] for edge in edges], np.float64)
    return Edges(nodes, source, target, weights, graph.is_directed(), sides)


def _of_matrix(matrix: Any, label: str) -> Edges:
    from scipy import sparse

    nodes = None
    if hasattr(matrix, "iloc"):
        nodes, matrix = list(matrix.index), matrix[matrix.index].to_numpy()
    if not sparse.issparse(matrix):
        matrix = np.ma.filled(np.ma.asarray(matrix), 0)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"{label} has the shape {matrix.shape}. Give a square matrix of node by node. "
            "For two kinds of node, give graphs, or a table of source, target, time and count."
        )
    if matrix.dtype.kind == "c":
        raise TypeError
    rows = sparse.csr_array(matrix.astype(np.float64))  # a copy, with repeated entries added up
    rows.sum_duplicates()
    rows.eliminate_zeros()
    cells = rows.tocoo()
    return Edges(
        nodes or range(rows.shape[0]), cells.row, cells.col, cells.data, bool((rows - rows.T).count_nonzero())
    )


def _upper_half(edges: Edges) -> Edges:
    kept = edges.source <= edges.target
    return edges._replace(source=edges.source[kept], target=edges.target[kept], weight=edges.weight[kept])


def _check_kinds(items: list[Any], options: ReadingOptions) -> None:
    sizes = {np.shape(item)[0] for item in items if not (_is_graph(item) or hasattr(item, "iloc"))}
    if len(sizes) > 1:
        raise InputError(
            f"The matrices differ in size, from {min(sizes):,} to {max(sizes):,}, so a row may not always "
            "be the same node. Give each a row for every node, or give graphs."
        )
    edges = (data for item in items if _is_graph(item) for *_, data in item.edges(data=True))
    if options.count is not None and not any(options.count in data for data in edges):
        raise InputError(
            f"--count: no edge of the snapshots has the attribute {quote(options.count)}. Drop it."
        )


def _number_nodes(snapshots: list[Edges]) -> tuple[pl.DataFrame, Ints, Ints]:
    """Return all the nodes with their sides, and the place among them of each edge's ends."""
    place: dict[Any, int] = {}
    sources, targets, previous = [], [], None
    for edges in snapshots:
        if edges.nodes != previous:
            number = np.array([place.setdefault(node, len(place)) for node in edges.nodes], np.int32)
        sources.append(number[edges.source])
        targets.append(number[edges.target])
        previous = edges.nodes
    names = as_names(as_series(list(place), "The nodes")).cast(pl.String)
    if names.has_nulls():
        raise InputError("A node of the snapshots has an empty name. Give each a name.")
    sides = {
        node: ("source", "target")[int(side)] for edges in snapshots for node, side in edges.sides.items()
    }
    nodes = pl.DataFrame({"node": names, "side": pl.Series(list(map(sides.get, place)), dtype=pl.String)})
    return nodes, np.concatenate(sources), np.concatenate(targets)


def _counts(weights: Floats) -> tuple[NDArray[np.int64], list[str]]:
    whole = np.round(weights)
    if not len(fractions := weights[~np.isclose(weights, whole, rtol=1e-12, atol=0)]):
        return whole.astype(np.int64), []
    notice = notify(
        f"Weights such as {fractions[0]:g} are not whole numbers, and a tie's strength is not modelled, "
        "so each edge was taken for one event. To use the weights, scale and round them to counts of events, "
        "or drop the weak edges."
    )
    return (weights > 0).astype(np.int64), [notice]

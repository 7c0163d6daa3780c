"""Turning the fields of model.json into parameters and scores that are sure to be usable."""

import sys
from collections.abc import Mapping
from datetime import datetime
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tempoblocks.data.network import node_table
from tempoblocks.data.observed import LARGEST_TIME, SHORTEST_SPAN
from tempoblocks.data.resolution import PERIODS, Resolution
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis
from tempoblocks.likelihood.echoes import N_PREDICTORS, Echoes
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import Scores, SegmentFit
from tempoblocks.likelihood.spells import Spells

REQUIRED = ("directed", "self_loops", "nodes", "groups", "observed", "boundaries", "levels", "rates")
Document = Mapping[str, Any]
ANY = -1  # a length that is not known beforehand
LARGEST_ACTIVITY, MOST_EXPECTED = 1e50, 1e280


def read_parameters(document: Document) -> Parameters:
    for field in REQUIRED:
        require(document.get(field) is not None, field, "is missing")
    for field in ("directed", "self_loops"):
        require(isinstance(document[field], bool), field, "must be true or false")

    nodes = read_texts(document, "nodes", ANY)
    rates = read_array(document, "rates", (ANY, ANY, ANY), at_least=0).astype(float)
    n_levels, n_groups, width = rates.shape
    require(n_groups == width, "rates", "must be square in each level")
    levels = read_array(document, "levels", (ANY,), below=n_levels)
    per_node = {
        field: read_array(document, field, (len(nodes),), at_least=1 / LARGEST_ACTIVITY).astype(float)
        for field in ("activity", "in_activity")
        if document.get(field) is not None
    }
    has_sides, has_labels = (document.get(field) is not None for field in ("sides", "group_labels"))
    parameters = Parameters(
        nodes=pl.Series(nodes, dtype=pl.String),
        groups=read_array(document, "groups", (len(nodes),), below=n_groups),
        observed=read_array(document, "observed", (ANY, 2)),
        boundaries=read_array(document, "boundaries", (len(levels) + 1,)),
        levels=levels,
        rates=rates,
        directed=document["directed"],
        self_loops=document["self_loops"],
        sides=read_array(document, "sides", (len(nodes),), below=2) if has_sides else None,
        activity=per_node.get("activity"),
        in_activity=per_node.get("in_activity"),
        group_labels=tuple(read_texts(document, "group_labels", n_groups)) if has_labels else None,
        time=_axis(document.get("time") or {}),
        resolution=_resolution(document),
        merge_repeats=read_number(document, "merge_repeats", at_least=0),
        min_duration=read_number(document, "min_duration", at_least=0),
        boundary_price=read_number(document, "boundary_price", at_least=0),
        spells=_spells(document.get("spells"), len(nodes), n_groups),
        echoes=None if document.get("echoes") is None else _echoes(document["echoes"]),
        occasion_shares=read_array(document, "occasion_shares", rates.shape, at_least=0).astype(float)
        if document.get("echoes") is not None
        else None,
        dispersion=read_number(document, "dispersion", at_least=1) or 1.0,
    )
    _check_time(parameters)
    _check_scale(parameters)
    _check_network(parameters)
    _check_spells(parameters)
    return parameters


def read_scores(document: Document, n_segments: int) -> Scores:
    fit = document.get("segment_fit")
    require(fit is None or isinstance(fit, dict), "segment_fit", "must be an object")
    n_events = read_number(document, "events", at_least=0)
    require(n_events is None or n_events % 1 == 0, "events", "must be a whole number")
    return Scores(
        None if n_events is None else int(n_events),
        read_number(document, "log_likelihood"),
        read_number(document, "normalized_log_likelihood"),
        SegmentFit(*(read_array(fit, name, (n_segments,)) for name in SegmentFit._fields)) if fit else None,
    )


def _check_time(model: Parameters) -> None:
    edges, boundaries = model.observed.ravel(), model.boundaries
    require((edges[1:] >= edges[:-1]).all(), "observed", "is out of order")
    start, end = edges[[0, -1]].tolist()
    require(end - start < (2**63 if edges.dtype.kind == "i" else 3 * LARGEST_TIME), "observed", "is too long")
    require(boundaries[0] == start and boundaries[-1] == end, "boundaries", "must span the observed time")
    rising = (boundaries[1:] > boundaries[:-1]).all() and (model.durations > 0).all()
    require(rising, "boundaries", "must have observed time between them")
    require(model.durations.sum() >= SHORTEST_SPAN, "observed", "is too short")
    require(model.time.dates or model.resolution not in PERIODS, "resolution", 'needs "dates" in "time"')
    if model.time.dates:
        earliest, latest = (model.time.instant(day, "") for day in (datetime.min, datetime.max))
        require(earliest <= start and end <= latest, "observed", "has dates outside the years 1 to 9999")


def _check_scale(model: Parameters) -> None:
    """Refuse numbers whose products would overflow."""
    for field in ("activity", "in_activity"):
        if (activity := getattr(model, field)) is not None:
            require(activity.max() < LARGEST_ACTIVITY, field, "holds a number that is too large")
    out, into = model.weights()
    exposure = float(out.sum() * into.sum()) * max(float(model.durations.sum()), 1)
    require(float(model.rates.max()) * exposure < MOST_EXPECTED, "rates", "holds a number that is too large")


def _check_network(model: Parameters) -> None:
    require(not node_table(model.nodes, model.sides).is_duplicated().any(), "nodes", "repeats a name")
    labels = model.group_labels or ()
    require(len(set(labels)) == len(labels), "group_labels", "repeats a name")
    require(model.sides is not None or model.n_pairs(), "nodes", "has no pair that can interact")
    if model.symmetric:
        mirrored = np.allclose(model.rates, model.rates.transpose(0, 2, 1), rtol=1e-9, atol=0)
        require(mirrored, "rates", "must be symmetric in an undirected model")
        require(np.array_equal(*model.weights()), "in_activity", "must be null in an undirected model")
    if model.sides is not None:
        left, right = (model.groups[model.sides == side] for side in (0, 1))
        apart = len(left) and len(right) and not np.isin(left, right).any()
        require(apart, "sides", "must be two, and share no group")
        require(not model.directed and not model.self_loops, "sides", "rules out direction and self-loops")


def _spells(rows: Any, n_nodes: int, n_groups: int) -> Spells | None:
    if rows is None or rows == []:
        return None
    shaped = isinstance(rows, list) and all(isinstance(row, list) and len(row) == 4 for row in rows)
    require(shaped, "spells", "must be a list of [node, start, end, group]")
    node, start, end, group = map(list, zip(*rows, strict=True))
    starts, ends = read_array({"spells": [start, end]}, "spells", (2, ANY))
    nodes, groups = (
        read_array({"spells": column}, "spells", (ANY,), below=n)
        for column, n in ((node, n_nodes), (group, n_groups))
    )
    return Spells(nodes, starts, ends, groups).select(np.lexsort((ends, starts, nodes)))


def _check_spells(model: Parameters) -> None:
    if (spells := model.spells) is None:
        return
    first, last = model.boundaries[[0, -1]]
    inside = (first <= spells.start) & (spells.start <= spells.end) & (spells.end <= last)
    require(inside.all(), "spells", "must run forwards, within the timeline")
    lasting = spells.select(spells.start < spells.end)
    require((lasting.firsts[1:] | (lasting.start[1:] >= lasting.end[:-1])).all(), "spells", "overlap")
    if model.sides is not None:
        every = model.memberships
        left, right = (every.group[model.sides[every.node] == side] for side in (0, 1))
        require(not np.isin(left, right).any(), "spells", "must keep the sides in separate groups")


def _resolution(document: Document) -> Resolution:
    if isinstance(period := document.get("resolution"), str):
        require(period in PERIODS, "resolution", 'must be a number, "day", "month" or "year"')
        return period
    step: float = read_number(document, "resolution", at_least=0) or 0
    require(step <= LARGEST_TIME, "resolution", "is too long")
    return step


def _echoes(record: Any) -> Echoes:
    require(isinstance(record, dict), "echoes", "must be an object")
    least = {"reach": SHORTEST_SPAN / 1000, "rows_per_occasion": 1, "pace": 0, "n_nodes": 1, "gap": 0}
    numbers: Document = {name: read_number(record, name, at_least=low) for name, low in least.items()}
    mixture = read_array(record, "mixture", (N_PREDICTORS,), at_least=0).astype(float)
    is_whole = None not in numbers.values() and abs(mixture.sum() - 1) < 0.01
    require(is_whole, "echoes", f"must have {', '.join(least)} and a mixture that adds up to 1")
    shared = read_array(record, "shared", (ANY,), below=N_PREDICTORS).tolist() if record.get("shared") else []
    return Echoes(mixture=tuple(mixture.tolist()), shared=tuple(shared), **numbers)


def _axis(time: Any) -> TimeAxis:
    require(isinstance(time, dict), "time", "must be an object")
    require(isinstance(time.get("dates"), bool | None), "time", 'must have true or false as "dates"')
    axis = TimeAxis(time.get("unit"), bool(time.get("dates")), time.get("zone"))
    require(axis.unit in (None, *PER_SECOND), "time", "has an unknown unit")
    try:
        axis.tzinfo  # noqa: B018
    except (AttributeError, TypeError, ValueError):
        raise DamageError("time", "has an unknown zone") from None
    return axis


class DamageError(ValueError):
    def __init__(self, field: str, complaint: str) -> None:
        super().__init__(f'"{field}" {complaint}')


def require(holds: object, field: str, complaint: str) -> None:
    if not holds:
        raise DamageError(field, complaint)


def read_array(
    document: Document,
    field: str,
    shape: tuple[int, ...],
    at_least: float = -np.inf,
    below: int | None = None,
) -> NDArray[Any]:
    """Read finite numbers, or with `below` indices."""
    # Look first, as NumPy would make every cell as wide as the longest text.
    cells: list[Any] = [document.get(field)]
    while (kinds := set(map(type, cells))) == {list}:
        cells = list(chain.from_iterable(cells))
    require(list not in kinds, field, "has rows of unequal length")
    require(kinds <= {int, float}, field, "must hold finite numbers")
    try:
        array = np.array(document.get(field))
    except ValueError:
        raise DamageError(field, "has rows of unequal length") from None
    fits = array.ndim == len(shape) and all(
        n in (ANY, got) for n, got in zip(shape, array.shape, strict=True)
    )
    require(fits and array.size, field, "has the wrong size")
    require(array.dtype.kind in "if" and np.isfinite(array).all(), field, "must hold finite numbers")
    require(array.min() >= at_least, field, "holds a number that is too small")
    if below is not None:
        in_range = array.dtype.kind == "i" and array.min() >= 0 and array.max() < below
        require(in_range, field, f"must hold whole numbers from 0 to {below - 1}")
    return array


def read_number(document: Document, field: str, at_least: float = -np.inf) -> Any:
    """Read one finite number, or None if it is absent."""
    if (number := document.get(field)) is not None:
        require(type(number) in (int, float) and abs(number) <= sys.float_info.max, field, "must be a number")
        require(number >= at_least, field, "is too small")
    return number


def read_texts(document: Document, field: str, length: int) -> list[str]:
    texts: list[str] = document[field]
    require(isinstance(texts, list) and set(map(type, texts)) == {str}, field, "must be a list of text")
    require(length in (ANY, len(texts)), field, "has the wrong size")
    try:
        "".join(texts).encode()
    except UnicodeError:
        raise DamageError(field, "holds text that is not Unicode") from None
    return texts

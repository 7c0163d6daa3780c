"""The rows of the page's own tables, and the whole of each as a CSV file."""

from typing import NamedTuple

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints
from tempoblocks.findings.attributes import attribute_title
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.model.tables import as_csv
from tempoblocks.present.report.directory import LONGEST_NAME
from tempoblocks.present.words.groups import GroupSummary, node_weights
from tempoblocks.present.words.segments import SegmentRow, describe_segments, worst_segment
from tempoblocks.present.words.spells import node_changes
from tempoblocks.wording.groups import heaviest_first
from tempoblocks.wording.text import number, plain
from tempoblocks.wording.timescale import when

MOST_PAIRS = 50
MOST_SEGMENTS = 2500
MOST_MOVES = 300
MOST_ATTRIBUTES, MOST_VALUES, MOST_HOMES = 12, 25, 6
FILE_BYTES, MOST_FILE_ROWS = 1_200_000, 25_000  # of all files together, and of any one


class PairRow(NamedTuple):
    source: int
    target: int
    figures: tuple[str, str]  # events, and those expected
    times: list[str]  # first and last


class MoveRow(NamedTuple):
    when: str
    node: int
    change: str
    group: int
    former: int | None  # the group that it moved from


class ValueRow(NamedTuple):
    title: str
    value: str
    n_nodes: int
    homes: list[tuple[int, int]]  # the groups that have the most of them, and how many


def pair_rows(model: Model) -> list[PairRow]:
    if model.findings is None or (pairs := model.findings.pairs) is None:
        return []
    return [
        PairRow(
            pairs.source[k],
            pairs.target[k],
            (f"{pairs.events[k]:,}", number(pairs.expected[k], 2)),
            [when(model.parameters, times[k].item()) for times in (pairs.first, pairs.last)],
        )
        for k in range(min(MOST_PAIRS, len(pairs.events)))
    ]


def segment_rows(model: Model) -> list[SegmentRow]:
    """The segment that the text cites is listed, however late it comes."""
    return describe_segments(
        model, sorted({*range(min(model.n_segments, MOST_SEGMENTS)), worst_segment(model) or 0})
    )


def moves_of(model: Model) -> pl.DataFrame:
    """Return every time that a node joins, leaves, comes back or moves, in order, by numbers."""
    spells = model.parameters.memberships
    frames = [
        pl.DataFrame({"time": kind.times, "node": spells.node[kind.spells]}).with_columns(
            change=pl.lit(kind.verb),
            group=spells.group[kind.spells],
            from_group=pl.when(kind.verb == "moved").then(pl.Series(spells.group[kind.spells - 1])),
        )
        for kind in node_changes(model.parameters)
    ]
    return pl.concat(frames).sort("time", maintain_order=True) if frames else pl.DataFrame()


def move_rows(model: Model, moves: pl.DataFrame) -> list[MoveRow]:
    """Take the changes of the busiest nodes."""
    if moves.is_empty():
        return []
    shown = np.sort(heaviest_first(node_weights(model)[moves["node"].to_numpy()], MOST_MOVES))
    return [MoveRow(when(model.parameters, time), *rest) for time, *rest in moves[shown].rows()]


def values_of(model: Model) -> pl.DataFrame:
    """Count the nodes that have each value of each attribute, by their main group."""
    assert model.findings is not None
    frames = [
        pl.DataFrame({"value": column, "group": model.parameters.groups})
        .drop_nulls()
        .group_by("value", "group")
        .len("nodes")
        .sort(-pl.col("nodes").cast(int).sum().over("value"), "value", -pl.col("nodes").cast(int), "group")
        .select(pl.lit(name).alias("attribute"), pl.all())
        for name, column in model.findings.attributes.items()
    ]
    return pl.concat(frames) if frames else pl.DataFrame()


def value_rows(values: pl.DataFrame) -> list[ValueRow]:
    """Take the commonest values of the first attributes, unless each node has a value of its own."""
    rows = []
    for own in values.partition_by("attribute")[:MOST_ATTRIBUTES] if len(values) else []:
        by_value = own.group_by("value", maintain_order=True).agg("group", "nodes").head(MOST_VALUES)
        if sum(by_value["nodes"][0]) > 1:
            title = attribute_title(own["attribute"][0])
            for value, groups, counts in by_value.rows():
                homes = list(zip(groups, counts, strict=True))[:MOST_HOMES]
                rows.append(ValueRow(title, plain(value, LONGEST_NAME), sum(counts), homes))
    return rows


def cited_nodes(groups: list[GroupSummary], pairs: list[PairRow], moves: list[MoveRow]) -> Ints:
    members = [node for group in groups for node in group.leaders]
    ends = [node for pair in pairs for node in (pair.source, pair.target)]
    return np.array([*members, *ends, *(move.node for move in moves)], int)


def csv_files(
    model: Model, groups: list[GroupSummary], moves: pl.DataFrame, values: pl.DataFrame
) -> dict[str, str]:
    """Return the files that there is room for, from the smallest. Those of `--out` are the same here."""
    parameters = named(model)
    own = ("levels", "changes", "surprises", "node_findings", "flows", "pairs", "segments")
    tables: dict[str, pl.DataFrame] = {name: getattr(model, name) for name in own}
    tables["group_summary"] = model.group_names.with_columns(
        nodes=pl.Series([group.size for group in groups]),
        activity_share=pl.Series([round(group.share, 6) for group in groups]),
        confidence=pl.Series([group.confidence for group in groups], dtype=pl.Float64).round(4),
    )
    if len(moves):
        tables["moves"] = moves.with_columns(
            time=parameters.time.series(moves["time"].to_numpy()),
            node=parameters.nodes.gather(moves["node"]),
            group=parameters.group_names.gather(moves["group"]),
            from_group=parameters.group_names.gather(moves["from_group"]),
        )
    if len(values):
        tables["attribute_values"] = values.with_columns(group=parameters.group_names.gather(values["group"]))
    written = {
        f"{name}.csv": as_csv(table, parameters.time.zone)
        for name, table in tables.items()
        if 0 < len(table) <= MOST_FILE_ROWS
    }
    files, room = {}, FILE_BYTES
    for name, content in sorted(written.items(), key=lambda item: len(item[1])):
        if (room := room - len(content)) >= 0:
            files[name] = content.decode()
    return files

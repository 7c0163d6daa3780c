"""A model as tidy tables, in the user's names and times."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import ArrayLike

from tempoblocks.arrays import Floats
from tempoblocks.data.network import node_table
from tempoblocks.data.zones import with_offsets
from tempoblocks.forks import refuse_if_forked
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import SegmentFit
from tempoblocks.model.findings import Findings, NodeFinding, NodePairs, Surprise
from tempoblocks.spreadsheet import defuse

ISO_TIME = "%Y-%m-%dT%H:%M:%S%.f"  # with a fraction only where there is one


def groups(parameters: Parameters) -> pl.DataFrame:
    refuse_if_forked()
    table = node_table(parameters.nodes, parameters.sides)
    table.insert_column(1, parameters.group_names.gather(parameters.groups).alias("group"))
    activities = {"activity": parameters.activity, "in_activity": parameters.in_activity}
    return table.with_columns(pl.Series(name, a) for name, a in activities.items() if a is not None)


def memberships(parameters: Parameters, confidence: Floats | None = None) -> pl.DataFrame:
    refuse_if_forked()
    spells = parameters.memberships
    return node_table(parameters.nodes, parameters.sides)[spells.node].with_columns(
        start=parameters.time.series(spells.start),
        end=parameters.time.series(spells.end),
        group=parameters.group_names.gather(spells.group),
        confidence=pl.lit(None, pl.Float64) if confidence is None else pl.Series(confidence),
    )


def segments(parameters: Parameters, fit: SegmentFit | None) -> pl.DataFrame:
    refuse_if_forked()
    times = parameters.time.series(parameters.boundaries)
    table = pl.DataFrame(
        {"start": times[:-1], "end": times[1:], "duration": parameters.durations, "level": parameters.levels}
    )
    table.insert_column(0, pl.Series("segment", range(len(table))))
    if fit is None:
        return table
    events = np.maximum(fit.events, 1)
    return table.with_columns(
        events=fit.events,
        expected=fit.expected,
        gain_per_event=fit.gain / events,
        misfit_per_event=fit.misfit / events,
    )


def rates(parameters: Parameters) -> pl.DataFrame:
    """List every ordered pair of groups, or if bipartite those from the source side to the target side."""
    refuse_if_forked()
    listed = np.ones(parameters.rates.shape, bool)
    if parameters.sides is not None:
        node, _, _, group = parameters.memberships
        out, into = (np.bincount(group, w[node], parameters.n_groups) > 0 for w in parameters.weights())
        # A group with no nodes shows its side only by its rates.
        empty = ~out & ~into
        listed &= np.outer(
            out | empty & parameters.rates.any((0, 2)), into | empty & parameters.rates.any((0, 1))
        )
    level, source, target = np.nonzero(listed)
    return pl.DataFrame(
        {
            "level": level,
            "source_group": parameters.group_names.gather(source),
            "target_group": parameters.group_names.gather(target),
            "rate": parameters.rates[level, source, target],
        }
    )


def levels(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    n_levels, durations = parameters.n_levels, parameters.durations
    words = {
        column: pl.Series(
            [getattr(level, column) for level in findings.levels] or [None] * n_levels, dtype=pl.String
        )
        for column in ("when", "description")
    }
    return pl.DataFrame({"level": np.arange(n_levels), **words}).with_columns(
        segments=np.bincount(parameters.levels, minlength=n_levels),
        time_share=np.bincount(parameters.levels, durations, n_levels) / durations.sum(),
    )


def changes(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    found = findings.changes
    return pl.DataFrame(
        {
            "time": _times(parameters, [change.time for change in found]),
            "kind": pl.Series([change.kind for change in found], dtype=pl.String),
            "volume_ratio": pl.Series([float(change.volume_ratio) for change in found], dtype=pl.Float64),
            "description": pl.Series([change.description for change in found], dtype=pl.String),
        }
    )


def surprises(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    return _stretches(parameters, findings.surprises)


def _stretches(parameters: Parameters, found: Sequence[Surprise | NodeFinding]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "start": _times(parameters, [surprise.start for surprise in found]),
            "end": _times(parameters, [surprise.end for surprise in found]),
            "events": pl.Series([surprise.events for surprise in found], dtype=pl.Int64),
            "expected": pl.Series([float(surprise.expected) for surprise in found], dtype=pl.Float64),
            "description": pl.Series([surprise.description for surprise in found], dtype=pl.String),
        }
    )


def group_names(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    refuse_if_forked()
    named = findings.groups if findings.names else []
    words = [" ".join(filter(None, [group.facts and f"{group.facts}.", group.habits])) for group in named]
    return pl.DataFrame(
        {
            "group": parameters.group_names.head(len(findings.names)),
            "name": pl.Series(findings.names, dtype=pl.String),
            "description": pl.Series(words, dtype=pl.String),
        }
    )


def pairs(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    refuse_if_forked()
    whole, real = np.empty(0, np.int64), np.empty(0)
    found = findings.pairs or NodePairs(whole, whole, whole, real, real, real)
    return pl.DataFrame(
        {
            "source": parameters.nodes.gather(found.source),
            "target": parameters.nodes.gather(found.target),
            "events": found.events,
            "expected": found.expected,
            "first": _times(parameters, found.first),
            "last": _times(parameters, found.last),
        }
    )


def node_findings(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    refuse_if_forked()
    found = findings.node_findings
    nodes = node_table(parameters.nodes, parameters.sides)[np.array([one.node for one in found], np.int64)]
    kinds = pl.DataFrame({"kind": [one.kind for one in found]}, {"kind": pl.String})
    return nodes.hstack(kinds).hstack(_stretches(parameters, found))


def boundaries(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    time = _times(parameters, parameters.boundaries[1:-1])
    if findings.intervals is None:
        low = high = time.clear(len(time))
    else:
        low, high = (_times(parameters, ends) for ends in findings.intervals.T)
    return pl.DataFrame({"time": time, "low": low, "high": high})


def scales(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    columns, rows = {"scale": int, "groups": int, "unseen_gain": float, "chosen": bool}, []
    if found := findings.scales:
        sizes = [len(np.unique(group)) for group in found.nesting]
        sizes[found.chosen] = parameters.n_groups  # some may have had only members who were longer elsewhere
        rows = [(i, size, found.gains[i], i == found.chosen) for i, size in enumerate(sizes)]
    return pl.DataFrame(rows, columns, orient="row")


def nesting(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    refuse_if_forked()
    groups = findings.scales.nesting if findings.scales else np.empty((0, 0), np.int64)
    scale, node = np.indices(groups.shape).reshape(2, -1)
    table = node_table(parameters.nodes, parameters.sides)[node]
    table.insert_column(1, pl.Series("scale", scale))
    return table.insert_column(2, pl.Series("group", groups.ravel()))


def roles(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    refuse_if_forked()
    role = pl.Series("role", findings.roles.role if findings.roles else [], pl.Int64)
    return node_table(parameters.nodes, parameters.sides).head(len(role)).insert_column(1, role)


def flows(parameters: Parameters, findings: Findings) -> pl.DataFrame:
    found = findings.roles.flows if findings.roles else []
    return pl.DataFrame(
        {
            "when": pl.Series([flow.when for flow in found], dtype=pl.String),
            "source_role": pl.Series([flow.source_role for flow in found], dtype=pl.Int64),
            "target_role": pl.Series([flow.target_role for flow in found], dtype=pl.Int64),
            "share": pl.Series([float(flow.share) for flow in found], dtype=pl.Float64),
            "usual_share": pl.Series([float(flow.usual_share) for flow in found], dtype=pl.Float64),
            "start": _times(parameters, [flow.start for flow in found]),
            "end": _times(parameters, [flow.end for flow in found]),
            "description": pl.Series([flow.description for flow in found], dtype=pl.String),
        }
    )


def _times(parameters: Parameters, times: ArrayLike) -> pl.Series:
    """Give times the type that they have in the table of segments."""
    return parameters.time.series(np.array(times, parameters.boundaries.dtype))


def as_csv(table: pl.DataFrame, zone: str | None = None) -> bytes:
    """Write a table so that no text in it becomes a spreadsheet formula, and no time loses its offset."""
    offset = zone if zone and zone.startswith(("+", "-")) else ""
    safe = table.with_columns(
        defuse(pl.col(pl.String)),
        cs.datetime(time_zone=None).dt.to_string(ISO_TIME + offset),
        *(with_offsets(column, zone) for column in table.select(cs.datetime(time_zone="*"))),
    )
    return safe.write_csv().encode()

"""The table of `compare`: a comparison's counts as rates and sentences."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.events import plural
from tempoblocks.data.network import Network, node_table
from tempoblocks.data.network.nodes import numbers_in
from tempoblocks.data.observed import elapsed
from tempoblocks.data.spellings import spelled_as
from tempoblocks.data.timeaxis import PER_SECOND
from tempoblocks.errors import InputError, notify
from tempoblocks.findings.contrasts import Comparison, Contrast
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.wording.groups import node_name, node_pair_name, pair_name
from tempoblocks.wording.text import contrast, number, times_as_many
from tempoblocks.wording.timescale import DAY

PERIODS = (
    ("an hour", 1 / 24, 0),
    ("a day", 1.0, 2),
    ("a year", 365.25, 730),
)  # days in it, and from how many


def differences(network: Network, time: float, keeps_loops: bool, model: Model | None) -> pl.DataFrame:
    """The network must have its self-loops, which are told of even where they are not counted."""
    whole = _DifferenceRows(network, time)
    has_loops = network.sides is None and any(outline.n_loops for outline in network.chunks.outlines)
    if has_loops and not keeps_loops and not len((network := network.derived(_without_loops)).time):
        raise InputError("Every event is a self-loop. Check --source and --target, or pass --self-loops.")
    table = whole if network is whole.network else _DifferenceRows(network, time)
    rows = [table.total(whole.loops(keeps_loops) if has_loops else "")]
    return pl.concat([*rows, *([table.groups(model)] if model else []), table.nodes(), table.pairs()])


def _without_loops(rows: Chunk) -> Chunk:
    return rows.select(rows.source != rows.target)


class _DifferenceRows:
    def __init__(self, network: Network, time: float) -> None:
        self.network, unit = network, network.axis.unit
        edges = np.array([network.observed[0, 0], time, network.observed[-1, 1]])
        self.lengths = np.diff(elapsed(network.observed, edges)) / (DAY * PER_SECOND[unit] if unit else 1)
        cut = np.searchsorted(network.time, math.ceil(time) if network.time.dtype.kind == "i" else time)
        self.comparison = Comparison(network, 0, int(cut), len(network.time))
        spoken = [(name, days) for name, days, least in PERIODS if self.lengths.min() >= least]
        self.period, self.scale = spoken[-1] if unit else ("a time unit", 1.0)

    def total(self, further: str) -> pl.DataFrame:
        totals = self.comparison.totals
        before, after = totals / self.lengths
        words = f"There are {times_as_many(after / before)} as before: " if before and after else "There are "
        words += (
            f"{number(after * self.scale)} {self.period}, against {number(before * self.scale)}. {further}"
        )
        return self._rows(
            "total", Contrast(np.zeros(1), totals[None], np.ones(1, bool)), None, None, [words.strip()]
        )

    def loops(self, are_counted: bool) -> str:
        old, new = contrast(*self.comparison.shares(self.comparison.self_loops())[0])
        words = f"Self-loops go from {old} of all rows to {new}"
        return f"{words}." if are_counted else f"{words}, and are counted only with --self-loops."

    def groups(self, model: Model) -> pl.DataFrame:
        parameters, nodes = named(model), self.network.nodes
        if (parameters.sides is None) != (self.network.sides is None):
            raise InputError("--bipartite contradicts the model, which has no sides. Drop one of them.")
        nodes = nodes.with_columns(node=spelled_as(nodes["node"], parameters.nodes))
        known = numbers_in(node_table(parameters.nodes, parameters.sides), nodes)
        if (known < 0).all():
            raise InputError("The model knows none of the nodes. Give a model of this log, or leave it out.")
        if n_unknown := int((known < 0).sum()):
            notify(f"The rows of groups leave out {plural(n_unknown, 'node')} that the model does not have.")
        found = self.comparison.groups(
            parameters.memberships, known, model.n_groups, not parameters.symmetric
        )
        ends, labels = np.divmod(found.keys, model.n_groups), model.parameters.group_names.cast(pl.String)
        subjects = [
            f"Events {pair_name(parameters, pair)} go"
            for pair in zip(*map(np.ndarray.tolist, ends), strict=True)
        ]
        return self._told("groups", found, labels, ends, subjects)

    def nodes(self) -> pl.DataFrame:
        found = self.comparison.nodes()
        subjects = [f"The events of {node_name(self.network, node)} go" for node in found.keys.tolist()]
        return self._told("node", found, self.network.names, [found.keys], subjects)

    def pairs(self) -> pl.DataFrame:
        found = self.comparison.pairs()
        ends = np.divmod(found.keys, self.network.n_nodes)
        subjects = [f"Events {node_pair_name(self.network, *pair)} go" for pair in zip(*ends, strict=True)]
        return self._told("pair", found, self.network.names, ends, subjects)

    def _told(
        self, kind: str, found: Contrast, names: pl.Series, ends: Sequence[Ints], subjects: list[str]
    ) -> pl.DataFrame:
        sentences = []
        for subject, rates, shares in zip(
            subjects, found.events / self.lengths * self.scale, self.comparison.shares(found), strict=True
        ):
            (before, after), (old, new) = (number(rate, 2) for rate in rates), contrast(*shares)
            sentences.append(
                f"{subject} from {before} to {after} {self.period}, and from {old} of all to {new}."
            )
        source, target = [*(names.gather(end) for end in ends), None][:2]
        return self._rows(kind, found, source, target, sentences)

    def _rows(
        self,
        kind: str,
        found: Contrast,
        source: pl.Series | None,
        target: pl.Series | None,
        sentences: list[str],
    ) -> pl.DataFrame:
        before, after = (found.events / self.lengths).T
        table = pl.DataFrame({"before": before, "after": after})
        return table.select(
            kind=pl.lit(kind),
            source=pl.lit(source, pl.String),
            target=pl.lit(target, pl.String),
            before="before",
            after="after",
            ratio=pl.col("after") / pl.col("before"),
            stands_out=pl.Series(found.is_real),
            description=pl.Series(sentences, dtype=pl.String),
        )

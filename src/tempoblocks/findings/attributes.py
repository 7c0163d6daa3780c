"""The facts about nodes that are over-represented in each group."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.special import gammaln, logsumexp

from tempoblocks.arrays import Ints
from tempoblocks.data.events import plural
from tempoblocks.data.reading.nodes import read_node_facts
from tempoblocks.data.spellings import spelled_as
from tempoblocks.errors import InputError
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.wording.text import listing, plain

FLAG = "--attributes"
BY_CHANCE = 0.01  # that any fact of a group is named in error
LEAST_SHARE, LEAST_LIFT = 0.2, 1.3  # of the group, and that over its share of the other nodes
MOST_FACTS = 3
MOST_NUMBERS = 12  # a column with more distinct numbers is cut into thirds
UNTITLED = "column "
OUR_WORDS = ("group", "role", "level")  # a column of such a name is not what the findings mean by it


class NodeAttributes(NamedTuple):
    table: pl.DataFrame  # a row for each node, in order, with nulls where nothing is known
    notices: list[str]


class Fact(NamedTuple):
    log_chance: float
    words: str
    column: str
    title: str  # the column, if the value needs it to be understood
    value: str
    share: float  # of the group


class GroupFacts(NamedTuple):
    words: str = ""  # as in "24 of 25 have class 3B"
    name: str = ""  # as in "3B", if they tell the group


def match_attributes(data: Any, nodes: pl.DataFrame) -> NodeAttributes:
    """Read the table, and say which names are on one side only. `nodes` is as `node_table` gives it."""
    names, facts = read_node_facts(data, flag=FLAG)
    if facts.columns[0].startswith(UNTITLED) and len(facts) > 1 and names["node"][0] not in nodes["node"]:
        titles = facts.row(0)
        alone = all(
            title and (column == title).sum() == 1 for title, column in zip(titles, facts, strict=True)
        )
        if alone and len(set(titles)) == len(titles):  # a header, if in words of its own
            names, facts = names[1:], facts[1:].rename(dict(zip(facts.columns, titles, strict=True)))
    names = names.with_columns(node=spelled_as(names["node"], nodes["node"]))
    keys = ["node", "side"] if "side" in nodes.columns and not names["side"].has_nulls() else ["node"]
    listed = names.select(*keys, facts=facts.to_struct()).unique(maintain_order=True)
    if len(twice := listed.filter(listed.select(keys).is_duplicated())):
        raise InputError(f"{FLAG}: the rows of {_some(twice['node'])} disagree. Give one row for each node.")
    missing, unused = nodes.join(listed, keys, "anti")["node"], listed.join(nodes, keys, "anti")["node"]
    if len(missing) == len(nodes):
        raise InputError(
            f"{FLAG}: none of its names ({_some(unused)}) is a node ({_some(missing)}). "
            'Put the names in the first column, or in one called "node".'
        )
    notices = [
        f"{FLAG}: {words.format(plural(len(odd), noun))} ({_some(odd)})."
        for odd, noun, words in ((missing, "node", "no row for {}"), (unused, "name", "no node for {}"))
        if len(odd)
    ]
    joined = nodes.join(listed, keys, "left", maintain_order="left")
    return NodeAttributes(joined["facts"].struct.unnest(), notices)


def with_attributes(model: Model, table: pl.DataFrame | None) -> Model:
    """Keep the table with the model's findings, so that a report can show each node's."""
    if table is None or model.findings is None:
        return model
    return replace(model, findings=replace(model.findings, attributes=table.to_dict()))


def attribute_title(column: str) -> str:
    """Name a column so that it cannot be taken for something that the fit found."""
    return f"given {plain(column, 40)}" if column.lower() in OUR_WORDS else plain(column, 40)


def _some(names: pl.Series) -> str:
    names = names.unique().sort()
    return ", ".join(f'"{plain(name, 40)}"' for name in names.head(3)) + (", ..." if len(names) > 3 else "")


def group_facts(parameters: Parameters, table: pl.DataFrame) -> list[GroupFacts]:
    """Return for each group the facts that mark it, the surest first."""
    found: list[list[Fact]] = [[] for _ in range(parameters.n_groups)]
    sizes = np.bincount(parameters.groups, minlength=parameters.n_groups)
    for written in table:
        is_classed = (column := _in_classes(written)) is not written
        known = column.is_not_null().to_numpy()
        values = column.drop_nulls().unique().sort()
        if len(values) < 2:
            continue
        value = column.drop_nulls().cast(pl.Enum(values)).to_physical().to_numpy().astype(np.int64)
        groups = parameters.groups[known]
        members, holders = np.bincount(groups, minlength=len(sizes)), np.bincount(value)
        cells, counts = np.unique(groups * len(values) + value, return_counts=True)
        common = (counts > 1) & (counts >= LEAST_SHARE * members[cells // len(values)])
        for cell, count in zip(cells[common].tolist(), counts[common].tolist(), strict=True):
            group, index = divmod(cell, len(values))
            size, others = members[group], len(value) - members[group]
            log_chance = _log_tail(count, size, holders[index], len(value))
            lifted = count * others >= LEAST_LIFT * (holders[index] - count) * size
            if lifted and log_chance < np.log(BY_CHANCE / (min(len(values), holders.max()) * table.width)):
                name, whom = (
                    plain(values[index], 40),
                    f"{size:,}" if size == sizes[group] else f"the {size:,} listed",
                )
                # "7" or "yes" says little without its column.
                speaks = column.name.startswith(UNTITLED) or (
                    len(values) > 2 and any(map(str.isalpha, name)) and not is_classed
                )
                title = "" if speaks else _as_label(column.name)
                words = f"{count:,} of {whom} {_verb(column.name)} {name}"
                found[group].append(Fact(log_chance, words, column.name, title, name, count / size))
    return [_summed_up(sorted(facts)) for facts in found]


def _verb(column: str) -> str:
    if column.startswith(UNTITLED):
        return "are"
    return "are labelled" if column.lower() in OUR_WORDS else f"have {plain(column, 40)}"


def _as_label(column: str) -> str:
    return "label" if column.lower() in OUR_WORDS else plain(column, 40)


def _summed_up(facts: list[Fact]) -> GroupFacts:
    """Name a group by the surest column in which its facts, at most two, hold for most of its members."""
    words = listing([fact.words for fact in facts[:MOST_FACTS]])
    for first in facts:
        own = sorted((fact for fact in facts if fact.column == first.column), key=lambda fact: -fact.share)[
            :2
        ]
        own = own[:1] if own[-1].share < own[0].share / 2 else own
        if sum(fact.share for fact in own) > 0.5:
            return GroupFacts(words, f"{first.title} {' + '.join(fact.value for fact in own)}".strip())
    return GroupFacts(words)


def _in_classes(column: pl.Series) -> pl.Series:
    numbers = column.cast(pl.Float64, strict=False).fill_nan(None)
    distinct = numbers.drop_nulls().n_unique()
    if numbers.null_count() > column.null_count() or distinct <= max(MOST_NUMBERS, numbers.count() / 10):
        return column
    low, high = (numbers.quantile(share, "nearest") for share in (1 / 3, 2 / 3))
    value = pl.lit(numbers)
    classes = (
        pl.when(value <= low).then(pl.lit(f"{low:.12g} or less"))
        .when(value >= high).then(pl.lit(f"{high:.12g} or more"))
        .when(value.is_not_null()).then(pl.lit(f"between {low:.12g} and {high:.12g}"))
    )  # fmt: skip
    return pl.select(classes.alias(column.name)).to_series()


def _log_tail(count: int, size: int, holders: int, total: int) -> float:
    """Return the log chance that `size` nodes drawn from `total` include `count` or more of the holders."""

    def ways(n: int, k: Ints | int) -> Any:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    counts = np.arange(count, min(size, holders) + 1)
    return float(logsumexp(ways(holders, counts) + ways(total - holders, size - counts)) - ways(total, size))

"""The nodes that the page knows. If all do not fit, it has the busiest and those that it names."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import SIDES
from tempoblocks.findings.attributes import attribute_title
from tempoblocks.model import Model
from tempoblocks.present.report.counting import MOST_PARTNERS, MainPartners, Subset
from tempoblocks.present.report.encoding import PageClock
from tempoblocks.present.words.groups import node_weights
from tempoblocks.wording.groups import heaviest_first
from tempoblocks.wording.text import plain

LISTING_BYTES, DETAIL_BYTES = 1_500_000, 1_100_000
# About what these take in the page's JSON.
NODE_BYTES, SPELL_BYTES, BAR_BYTES, PARTNER_BYTES = 28, 14, 5, 10
MOST_PAIRS, MOST_CELLS = 2_000_000, 4_000_000  # that the passes may count, to bound their memory
LONGEST_NAME = 200


class NodeDirectory(NamedTuple):
    nodes: Ints
    subset: Subset
    names: list[str]
    keys: list[str]  # in the page's address
    n_detailed: int  # so many of the first have their activity and their partners


def directory_of(model: Model, cited: Ints, n_bars: int, n_stretches: int) -> NodeDirectory:
    """The subjects of findings come first, then the busiest. The `cited` nodes are listed in any case."""
    assert model.findings is not None
    parameters, events = model.parameters, node_weights(model)
    subjects = np.array([finding.node for finding in model.findings.node_findings], int)
    ranked = _distinct(np.r_[subjects, heaviest_first(events, LISTING_BYTES // NODE_BYTES)])
    name_bytes = _text_bytes(parameters.nodes.gather(ranked))
    n_spells = np.bincount(parameters.memberships.node)[ranked]
    costs = name_bytes + NODE_BYTES + SPELL_BYTES * n_spells
    for column in model.findings.attributes.values():
        values = column.gather(ranked)
        costs += 3 + _text_bytes(values) * values.is_first_distinct().to_numpy()
    n_listed = _as_many_as_fit(costs, LISTING_BYTES)

    busy = events[ranked[:n_listed]]
    partner_bytes = PARTNER_BYTES + (0 if n_listed == len(events) else name_bytes.mean())
    costs = BAR_BYTES * np.minimum(busy, n_bars) + partner_bytes * np.minimum(busy, MOST_PARTNERS)
    n_detailed = min(
        _as_many_as_fit(costs, DETAIL_BYTES),
        _as_many_as_fit(np.minimum(busy, len(events)), MOST_PAIRS),
        MOST_CELLS // n_stretches,
    )

    nodes = _distinct(np.r_[ranked[:n_listed], subjects, cited])
    names = keys = shown_texts(parameters.nodes.gather(nodes))
    if parameters.sides is not None:
        keys = [f"{SIDES[side]}:{name}" for side, name in zip(parameters.sides[nodes], names, strict=True)]
    return NodeDirectory(nodes, Subset.of(nodes, len(events)), names, keys, n_detailed)


def shown_texts(texts: pl.Series) -> list[str]:
    """Apply `plain` to the few that need it. One that is cut gets its place, to stay distinct."""
    shown: list[str] = texts.to_list()
    is_odd = texts.str.contains(r"[\p{C}\u2028\u2029]") | (texts.str.len_chars() > LONGEST_NAME)
    for place in is_odd.arg_true():
        text = plain(shown[place], LONGEST_NAME)
        shown[place] = f"{text} ({place})" if text.endswith("...") else text
    return shown


def node_data(model: Model, directory: NodeDirectory, clock: PageClock) -> dict[str, Any]:
    """Return a column for each fact about the listed nodes, and their spells in the same order."""
    found, nodes, parameters = model.findings, directory.nodes, model.parameters
    assert found is not None
    assert found.sightings is not None
    place = directory.subset.place[parameters.memberships.node]
    kept = np.flatnonzero(place < len(nodes))
    kept = kept[np.argsort(place[kept], kind="stable")]
    spells = parameters.memberships.select(kept)
    return {
        "total": len(parameters.nodes),
        "names": directory.names,
        "sides": None if parameters.sides is None else parameters.sides[nodes],
        "events": found.sightings.events[nodes],
        "first": clock.offsets(found.sightings.first[nodes]),
        "last": clock.offsets(found.sightings.last[nodes]),
        "roles": None if found.roles is None else found.roles.role[nodes],
        "attributes": [_attribute(name, column, nodes) for name, column in found.attributes.items()],
        "spells": {
            "counts": np.bincount(place[kept]),
            "groups": spells.group,
            "starts": clock.offsets(spells.start),
            "remainders": clock.lengths(parameters.boundaries[-1] - spells.end),
            "confidence": None if found.confidence is None else found.confidence[kept].round(3),
        },
    }


def detail_data(
    model: Model, directory: NodeDirectory, activity: Floats, partners: MainPartners
) -> dict[str, Any]:
    """Return the bars that are not empty, and the main partners. One that is not listed is given by name."""
    owner, bar = np.nonzero(activity)
    places = directory.subset.place[partners.partner]
    is_unlisted = places == len(directory.nodes)
    unlisted, number = np.unique(partners.partner[is_unlisted], return_inverse=True)
    places[is_unlisted] += number
    return {
        "activity": {
            "counts": np.bincount(owner, minlength=len(activity)),
            "bars": bar,
            "events": activity[owner, bar],
        },
        "partners": {
            "counts": np.bincount(partners.owner, minlength=len(activity)),
            "totals": partners.n_partners,
            "places": places,
            "events": partners.events,
            "sent": partners.sent if model.parameters.directed else None,
            "unlisted": shown_texts(model.parameters.nodes.gather(unlisted)),
        },
    }


def _attribute(name: str, column: pl.Series, nodes: Ints) -> dict[str, Any]:
    """A node's code is 0 if its value is not known, and otherwise counts the values from 1."""
    own = column.gather(nodes)
    codes = own.rank("dense").fill_null(0).to_numpy()
    return {
        "title": attribute_title(name),
        "values": shown_texts(own.drop_nulls().unique().sort()),
        "codes": codes,
    }


def _text_bytes(texts: pl.Series) -> Floats:
    escaped = texts.str.len_bytes() + 5 * texts.str.count_matches("<", literal=True)
    return (escaped.fill_null(0).clip(upper_bound=3 * LONGEST_NAME) + 3).to_numpy().astype(float)


def _as_many_as_fit(costs: Floats, room: int) -> int:
    return max(1, int(np.searchsorted(costs.cumsum(), room, "right")))


def _distinct(nodes: Ints) -> Ints:
    return nodes[np.sort(np.unique(nodes, return_index=True)[1])]

"""The picture of one scale's groups, with the traffic between them in the whole log and in each level."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.findings.evidence import ratio
from tempoblocks.present.report.scales import GroupCounts, ScaleOfGroups
from tempoblocks.present.shapes.layout import place_circles, place_names
from tempoblocks.wording.groups import group_name, heaviest_first

MOST_DRAWN = 120
FEWEST_LINKS, MOST_LINKS, LINKS_EACH = 56, 200, 2
LONGEST_LABEL = 24
# In the units of the picture. The fonts are those of network.css, on a phone and otherwise.
WIDTH, LARGE_FONT, SMALL_FONT = 760, 23, 13
LEAST_RADIUS, MOST_RADIUS, THINNEST, THICKEST = 5, 44, 0.6, 16
BEND = 0.14  # of its length, so that the two ways of a directed link lie apart


class Traffic(NamedTuple):
    """Of the whole log, and then of each level."""

    name: str
    events: list[int]
    widths: list[float]


class GroupLink(NamedTuple):
    path: str
    ends: tuple[str, str]
    traffic: Traffic


class GroupCircle(NamedTuple):
    key: str
    name: str
    colour: str
    x: int
    y: int
    radius: float
    traffic: Traffic


class GroupLabel(NamedTuple):
    text: str
    x: int
    y: int
    is_above: bool
    is_minor: bool  # there is no room for it on a phone


class NetworkPicture(NamedTuple):
    scale: ScaleOfGroups
    width: int
    height: int
    circles: list[GroupCircle]
    links: list[GroupLink]
    labels: list[GroupLabel]
    n_groups: int
    n_links: int  # between the circles, whether drawn or not


def network_picture(scale: ScaleOfGroups, counts: GroupCounts, durations: Floats) -> NetworkPicture | None:
    """`durations` are those of the levels of the counts. There is no picture of a network with no groups."""
    parameters = scale.parameters
    n_groups = int(np.count_nonzero(scale.sizes))
    if n_groups <= (1 if parameters.sides is None else 2):
        return None
    places = heaviest_first(scale.sizes[scale.counted].astype(float), min(MOST_DRAWN, n_groups))
    groups = scale.counted[places]
    by_level = counts.traffic[:, places][:, :, places]
    events = np.r_[by_level.sum(0)[None], by_level[:-1]]
    if not parameters.directed:
        events = np.triu(events) + np.triu(events.transpose(0, 2, 1), 1)
    widths = _widths(events, durations)

    size = np.array([WIDTH, np.interp(len(groups), [2, 4, 12, 40], [200, 320, 440, 560]).round()])
    largest = min(MOST_RADIUS, 0.2 * np.sqrt(size.prod() * scale.sizes.max() / scale.sizes[groups].sum()))
    radii = np.maximum(largest * np.sqrt(scale.sizes[groups] / scale.sizes.max()), LEAST_RADIUS).round(1)
    widths[:, np.arange(len(groups)), np.arange(len(groups))] *= largest / MOST_RADIUS
    outer = radii + widths.diagonal(0, 1, 2).max(0) / 2
    points = place_circles(events[0], outer, _sides(scale, groups), size)
    names = [group_name(parameters, group) for group in groups.tolist()]
    keys = [scale.key(group) for group in groups.tolist()]

    def traffic(name: str, source: int, target: int) -> Traffic:
        own = events[:, source, target].round().astype(int)
        return Traffic(name, own.tolist(), widths[:, source, target].round(1).tolist())

    circles = []
    for k, group in enumerate(groups.tolist()):
        within = traffic(f"Within {names[k]} ({plural(scale.sizes[group], 'node')})", k, k)
        x, y = points[k].round().astype(int).tolist()
        circles.append(GroupCircle(keys[k], names[k], scale.colour(group), x, y, radii[k], within))
    arrow = "→" if parameters.directed else "↔"
    across = events * (1 - np.eye(len(groups)))
    links = [
        GroupLink(
            _path(points[a], points[b], BEND * parameters.directed),
            (keys[a], keys[b]),
            traffic(f"{names[a]} {arrow} {names[b]}", a, b),
        )
        for a, b in _main_links(across)
    ]
    labels = _labels([group_name(parameters, g, LONGEST_LABEL) for g in groups.tolist()], points, outer)
    n_links = int(np.count_nonzero(across[0]))
    return NetworkPicture(scale, WIDTH, int(size[1]), circles, links, labels, n_groups, n_links)


def _widths(events: Floats, durations: Floats) -> Floats:
    """A width is the root of a rate. The levels share one scale, and the whole log has its own."""
    rates = ratio(events[1:], durations[:, None, None])
    shares = np.r_[ratio(events[:1], events[0].max()), ratio(rates, rates.max())]
    return np.where(events > 0, np.maximum(THICKEST * np.sqrt(shares), THINNEST), 0)


def _main_links(events: Floats) -> list[tuple[int, int]]:
    """Take each group's greatest link, and those that hold the most of the whole log or of the levels."""
    shares = ratio(events, events.sum((1, 2))[:, None, None])
    weights = shares[0] + shares[1:].mean(0)
    greatest = np.maximum(weights.max(0), weights.max(1))
    is_greatest = (weights == greatest) | (weights == greatest[:, None])
    ranks = np.where(weights > 0, weights + is_greatest, 0).ravel()
    main = heaviest_first(ranks, int(np.clip(LINKS_EACH * len(weights), FEWEST_LINKS, MOST_LINKS)))
    return [divmod(cell, events.shape[1]) for cell in main[ranks[main] > 0][::-1].tolist()]


def _sides(scale: ScaleOfGroups, groups: Ints) -> Ints | None:
    if (sides := scale.parameters.sides) is None:
        return None
    spells = scale.parameters.memberships
    return np.isin(groups, spells.group[sides[spells.node] == 1]).astype(int)


def _path(start: Floats, end: Floats, bend: float) -> str:
    """A bent link is drawn in two halves, so that it has a middle for its arrow."""
    if not bend:
        return "M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*start, *end)
    aside = bend * np.array([start[1] - end[1], end[0] - start[0]]) / 2
    control, middle = (3 * start + end) / 4 + aside, (start + end) / 2 + aside
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}T{:.0f} {:.0f}".format(*start, *control, *middle, *end)


def _labels(names: list[str], points: Floats, radii: Floats) -> list[GroupLabel]:
    """Names that fit in the large font are shown in the small one too, and further ones between them."""
    large = place_names(names, points, radii, LARGE_FONT, WIDTH, {})
    return [
        GroupLabel(names[k], round(x), round(y), y < points[k, 1], k not in large)
        for k, (x, y) in place_names(names, points, radii, SMALL_FONT, WIDTH, large).items()
    ]

"""Where to draw groups so that those that meet are near, and which of their names there is room for."""

from itertools import product

import numpy as np

from tempoblocks.arrays import Floats, Ints

ROUNDS = 60
MOST_NAMES = 48
LETTER_WIDTH = 0.6  # of the size of the font


def place_circles(traffic: Floats, radii: Floats, sides: Ints | None, size: Floats) -> Floats:
    """Return `[circle, (x, y)]` within the size. The two sides of a bipartite log keep left and right."""
    points = _least_stress(_distances(traffic))
    ranks = points.argsort(0, kind="stable").argsort(0) / (len(points) - 1)
    scaled = (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    # Half of a place comes from its rank, so that a tight core does not fall on one spot.
    shares = (scaled + ranks) / 2
    if len(points) == 2:
        shares = np.array([[0.15, 0.5], [0.85, 0.5]])
    if sides is not None:
        shares = np.c_[0.75 * sides + 0.25 * shares[:, 1], _ranks_within(shares[:, 0], sides)]
    margin = np.array([60, 26]) + radii[:, None]
    room = 0.7 * np.sqrt(size.prod() / len(points))
    return _pushed_apart(margin + shares * (size - 2 * margin), radii + min(room, 70) / 2, margin, size)


def place_names(
    names: list[str], points: Floats, radii: Floats, font: float, width: float, placed: dict[int, Floats]
) -> dict[int, Floats]:
    """Add each name that fits under or over its circle, in order. A place is where the name touches that."""
    halves = np.array([[LETTER_WIDTH * len(name), 1.1] for name in names]) * font / 2
    placed = dict(placed)

    def middle(k: int, place: Floats) -> Floats:
        shift: Floats = np.array([0, font / 2 if place[1] > points[k, 1] else -font / 2])
        return place + shift

    for k, way in product(range(min(len(names), MOST_NAMES)), (1, -1)):
        place = np.array(
            [np.clip(points[k, 0], halves[k, 0], width - halves[k, 0]), points[k, 1] + way * radii[k]]
        )
        gaps = np.maximum(np.abs(points - middle(k, place)) - halves[k], 0)
        is_free = k not in placed and (np.hypot(*gaps.T) >= 0.6 * radii).all()
        if is_free and not any(
            (np.abs(middle(j, other) - middle(k, place)) < halves[j] + halves[k]).all()
            for j, other in placed.items()
        ):
            placed[k] = place
    return placed


def _distances(traffic: Floats) -> Floats:
    """A link is short if it holds much of the traffic of its ends. Others are as far as the shortest path."""
    links = (traffic + traffic.T) * (1 - np.eye(len(traffic)))
    totals = np.maximum(links.sum(1), 1)
    shares = links / np.sqrt(np.outer(totals, totals))
    lengths = np.where(links > 0, np.maximum(shares, 1e-4) ** -0.5, np.inf)
    for via in range(len(lengths)):
        lengths = np.minimum(lengths, lengths[:, via, None] + lengths[via])
    farthest = lengths[np.isfinite(lengths)].max(initial=1)
    distances: Floats = np.minimum(lengths, farthest) * (1 - np.eye(len(lengths)))
    return distances


def _least_stress(distances: Floats) -> Floats:
    """Stress majorization, from classical scaling (Gansner, Koren and North, 2004)."""
    squares = distances**2 - (distances**2).mean(0)
    _, vectors = np.linalg.eigh((squares.mean(1)[:, None] - squares) / 2)
    jitter = np.random.default_rng(0).normal(0, 0.01, (len(distances), 2))
    points: Floats = (vectors[:, :-3:-1].round(6) + jitter) * distances.max()
    weights = (1 - np.eye(len(points))) / np.maximum(distances, 1)
    for _ in range(ROUNDS):
        ways, gaps = _ways(points)
        wanted = points + ways / gaps[..., None] * distances[..., None]
        points = (weights[..., None] * wanted).sum(1) / weights.sum(1)[:, None] / 2 + points / 2
    return points


def _pushed_apart(points: Floats, radii: Floats, margin: Floats, size: Floats) -> Floats:
    for _ in range(ROUNDS):
        ways, gaps = _ways(points)
        overlaps = np.maximum(radii[:, None] + radii - gaps, 0)
        points = (points + (ways * (overlaps / gaps)[..., None]).sum(1) / 3).clip(margin, size - margin)
    return points


def _ways(points: Floats) -> tuple[Floats, Floats]:
    ways = points[:, None] - points
    return ways, np.maximum(np.hypot(ways[..., 0], ways[..., 1]), 1e-9)


def _ranks_within(values: Floats, sides: Ints) -> Floats:
    ranks = np.zeros(len(values))
    for side in (0, 1):
        own = sides == side
        ranks[own] = (values[own].argsort(kind="stable").argsort() + 0.5) / max(own.sum(), 1)
    return ranks

"""Small networks of every kind, and parameters that fit them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
from hypothesis import strategies as st

from tempoblocks.data.events import Events
from tempoblocks.likelihood.activities import estimate_activities
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells

NAMES = ("7", "007", "10", "ann", "Bob", "é", "=x")  # their order as text is not the order of this list
SILENT = ("0", "quiet", "zed")
LAST_STEP = 24


@st.composite
def small_cases(draw, max_events=30):
    """Draw events, and keywords of `build_network` that are valid for them.

    Times lie on a coarse grid, so they often tie with each other and with the edges of observed time.
    """
    bipartite = draw(st.sampled_from([False, False, True]))
    options = {
        "resolution": 0,
        "bipartite": bipartite,
        "directed": not bipartite and draw(st.booleans()),
        "self_loops": not bipartite and draw(st.booleans()),
    }
    names = st.sampled_from(NAMES[: draw(st.integers(2, len(NAMES)))])
    steps = st.integers(0, LAST_STEP)
    size = draw(st.integers(0, max_events - 2))
    rows = draw(st.lists(st.tuples(names, names, steps), min_size=size, max_size=size))
    # No option removes these two events, or the step of time that follows the first.
    early = draw(st.integers(0, LAST_STEP - 1))
    rows += [(*NAMES[:2], early), (*NAMES[1::-1], early + 1)]

    origin, unit = draw(st.sampled_from([(0, 1), (-30, 2), (1_400_000_000, 20), (0.0, 0.25), (-1.0, 0.1)]))
    source, target, step = zip(*rows, strict=True)
    counts = st.lists(st.integers(1, 4), min_size=len(rows), max_size=len(rows))
    events = Events.from_arrays(
        source, target, origin + unit * np.array(step), count=draw(st.none() | counts)
    )

    def instants(first, last):
        between = st.integers(2 * first, 2 * last).map(lambda halves: halves / 2)
        return (st.integers(first, last) | between).map(lambda step: origin + unit * step)

    gaps = (st.tuples(*[instants(*ends)] * 2) for ends in [(-3, early), (early + 1, LAST_STEP + 3)])
    optional = {
        "start": instants(-3, early),
        "end": instants(early + 1, LAST_STEP + 3),
        "exclude": st.lists(st.one_of(*gaps), max_size=3).map(
            lambda drawn: [(min(gap), max(gap)) for gap in drawn if gap[0] != gap[1]]
        ),
        "merge_repeats": st.integers(0, 6).map(lambda steps: unit * steps),
        "roster": _rosters(bipartite),
    }
    return events, options | draw(st.fixed_dictionaries({}, optional=optional))


def _rosters(bipartite):
    sides = st.sampled_from(["source", "target"]) if bipartite else st.none()
    rows = st.lists(st.tuples(st.sampled_from(NAMES + SILENT), sides), min_size=1, max_size=4, unique=True)
    return rows.map(lambda rows: pl.DataFrame(rows, {"node": pl.String, "side": pl.String}, orient="row"))


@st.composite
def parameters_for(draw, network):
    """Draw valid parameters on the nodes and the observed time of a network."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    groups = rng.integers(draw(st.integers(1, 3)), size=network.n_nodes)
    if network.sides is not None:
        groups += 3 * network.sides
    groups = np.unique(groups, return_inverse=True)[1]

    boundaries = _boundaries(network, draw(st.sets(st.sampled_from(network.time.tolist()), max_size=4)))
    n_levels, n_groups = draw(st.integers(1, 3)), groups.max() + 1
    rates = rng.uniform(0.01, 2, (n_levels, n_groups, n_groups)) / np.ptp(boundaries)
    if network.sides is not None:
        side = np.bincount(groups, network.sides) > 0
        rates *= np.outer(~side, side)
    elif not network.directed:
        rates += rates.transpose(0, 2, 1)

    activity, in_activity = estimate_activities(network) if draw(st.booleans()) else (None, None)
    return Parameters(
        nodes=network.names,
        groups=groups,
        observed=network.observed,
        boundaries=boundaries,
        levels=rng.integers(n_levels, size=len(boundaries) - 1),
        rates=rates,
        directed=network.directed,
        self_loops=network.self_loops,
        sides=network.sides,
        activity=activity,
        in_activity=in_activity,
        merge_repeats=network.merge_repeats,
    )


# Node 0 joins, 1 leaves, 2 moves, and 3 is away for a long while.
CHANGES = [
    (0, 400, 1000, 0),
    (1, 0, 600, 1),
    (2, 0, 300, 0),
    (2, 300, 1000, 1),
    (3, 0, 200, 1),
    (3, 700, 1000, 1),
]


def with_spells(parameters, rng, n_edges=4, step=None):
    """Let about half of the nodes come, go and move at random, at multiples of `step` if one is given."""
    start, end = parameters.boundaries[[0, -1]].tolist()
    sides = np.zeros(len(parameters.groups), int) if parameters.sides is None else parameters.sides
    rows = []
    for node in [0, *np.flatnonzero(rng.random(len(sides) - 1) < 0.5) + 1]:
        inner = rng.uniform(0, end - start, rng.integers(1, n_edges + 1))
        edges = np.unique([start, end, *start + (inner // step * step if step else inner)])
        groups = rng.choice(parameters.groups[sides == sides[node]], len(edges) - 1)
        rows.append((node, start, start, parameters.groups[node]))
        rows += [
            (node, *ends, g) for ends, g in zip(pairwise(edges), groups, strict=True) if rng.random() < 0.7
        ]
    return replace(parameters, spells=Spells.gathered(Spells(*map(np.array, zip(*rows, strict=True)))))


def _boundaries(network, wanted):
    """Keep those of the wanted times that leave every segment some observed time."""
    observed = network.observed.tolist()
    inner, last = [observed[0][0]], observed[-1][1]
    for time in sorted(wanted):
        pieces = pairwise([inner[-1], time, last])
        if all(any(max(start, a) < min(end, b) for a, b in observed) for start, end in pieces):
            inner.append(time)
    return np.array([*inner, last], network.observed.dtype)

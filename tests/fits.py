"""What the tests of the search share: cases to fit, and what must hold of every fit."""

from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import strategies as st

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.options import FitOptions
from tests import naive
from tests.strategies import small_cases

NETWORK_OPTIONS = {
    "directed",
    "bipartite",
    "self_loops",
    "roster",
    "start",
    "end",
    "exclude",
    "merge_repeats",
}
KINDS = {
    "undirected": {},
    "directed": {"directed": True},
    "bipartite": {"bipartite": True},
    "self-loops": {"self_loops": True},
    "degree-corrected": {"degree_corrected": True},
    "all at once": {"directed": True, "self_loops": True, "degree_corrected": True},
}
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def network_of(events, options):
    resolution = options.get("resolution", 0 if options.get("search") == "published" else None)
    given = {name: options[name] for name in NETWORK_OPTIONS & set(options)}
    return build_network(events, resolution=resolution, **given)


def context_of(events, options):
    return FitContext("fit", events, FitOptions.among({"echoes": False} | options))


@st.composite
def cases(draw, max_events=30, stepped=False):
    """Draw events, and any keywords of `fit` but the sizes and those of the search."""
    events, options = draw(small_cases(max_events))
    if stepped:
        closest = np.diff(np.unique(events.time)).min().round(6).item()
        options["resolution"] = draw(st.sampled_from([None, closest, closest / 4, closest * 3]))
    options["degree_corrected"] = draw(st.booleans())
    if share := draw(st.sampled_from([0, 0, 0.13, 0.31, 0.77])):
        options["min_duration"] = share * float(np.diff(network_of(events, options).observed).sum())
    return events, options


@st.composite
def known_groups_for(draw, network):
    sides = [0] * network.n_nodes if network.sides is None else network.sides
    return network.nodes.with_columns(label=pl.Series([draw(st.sampled_from("xy")) + str(s) for s in sides]))


def faint_events(seed=0, events=5000, **kind):
    """Simulate few enough events that the search has close calls to make."""
    return tb.simulate(nodes=30, groups=3, segments=5, levels=3, events=events, seed=seed, **kind)[0]


def events_of(rows):
    source, target, time, *count = zip(*rows, strict=True)
    return tb.Events.from_arrays(source, target, time, count=count[0] if count else None)


def as_lists(parameters):
    """Return the parameters in a form that compares exactly."""
    values = {field.name: getattr(parameters, field.name) for field in fields(parameters)}
    values["spells"] = parameters.spells and parameters.spells.rows()
    return {name: np.asarray(v).tolist() if hasattr(v, "shape") else v for name, v in values.items()}


def changed(parameters, **arrays):
    return replace(parameters, **{name: np.array(values) for name, values in arrays.items()})


def assert_sound(model, network):
    """Check what holds of any model of a network, whether fitted or applied."""
    p = model.parameters
    assert p.nodes.to_list() == network.names.to_list()
    assert model.n_events == network.n_events
    assert model.log_likelihood == pytest.approx(naive.log_likelihood(p, network), rel=1e-9, abs=1e-8)
    assert np.isfinite(p.rates).all()

    assert p.boundaries[[0, -1]].tolist() == [network.observed[0, 0], network.observed[-1, 1]]
    assert p.resolution == network.resolution
    assert p.resolution or set(p.boundaries[1:-1].tolist()) <= set(network.time.tolist())
    shortest = min(naive.duration(network.observed, *ends) for ends in pairwise(p.boundaries.tolist()))
    assert shortest > 0
    assert shortest >= (p.min_duration or 0) * (1 - 1e-12)
    assert (np.diff(p.levels) != 0).all()

    may_meet = np.ones((p.n_groups, p.n_groups), bool)
    if network.sides is not None:
        sources, targets = (np.isin(range(p.n_groups), p.groups[network.sides == side]) for side in (0, 1))
        assert (sources != targets).all()
        may_meet = np.outer(sources, targets)
    elif not network.directed:
        assert np.array_equal(p.rates, p.rates.transpose(0, 2, 1))
    assert (np.sign(p.rates) == may_meet).all()


def assert_sound_fit(model, events, options):
    """Check also that the labels are canonical, and that the options were obeyed."""
    p = model.parameters
    assert_sound(model, network_of(events, options))
    assert list(dict.fromkeys(p.levels.tolist())) == list(range(model.n_levels))
    members = np.bincount(p.groups, minlength=model.n_groups).tolist()
    assert min(members) > 0
    assert "known_groups" in options or members == sorted(members, reverse=True)
    for size in {"groups", "segments", "levels"} & set(options):
        assert getattr(model, f"n_{size}") <= options[size]
    assert p.min_duration == options.get("min_duration")
    assert options.get("degree_corrected") in (None, p.activity is not None)

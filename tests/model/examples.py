"""A model small enough to check by eye, and models of every kind."""

import json

from hypothesis import strategies as st

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tests.strategies import parameters_for, small_cases

PLAIN = {
    "format_version": 1,
    "directed": False,
    "self_loops": False,
    "nodes": ["007", "7", "ann"],
    "groups": [0, 0, 1],
    "observed": [[0, 40], [60, 100]],
    "boundaries": [0, 30, 70, 100],
    "levels": [0, 1, 0],
    "rates": [[[1.0, 2.0], [2.0, 3.0]], [[4.0, 5.0], [5.0, 6.0]]],
}


def load_with(folder, **changes):
    """Load the plain model with some fields changed."""
    (folder / "model.json").write_text(json.dumps(PLAIN | changes))
    return tb.load(folder / "model.json")


@st.composite
def scored_cases(draw):
    """Draw events, their network under some options, and parameters for it."""
    events, options = draw(small_cases(max_events=16))
    network = build_network(events, **options)
    return events, network, draw(parameters_for(network))

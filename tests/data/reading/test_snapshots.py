from datetime import date

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tests.data.reading.helpers import notices, rows, unix

UPPER = np.triu(np.random.default_rng(0).poisson(0.8, (5, 6, 6)), 1)
UPPER[:, :, 5] = UPPER[[0, -1]] = 0  # an isolated node, and no edges at first and at last
SYMMETRIC = UPPER + UPPER.transpose(0, 2, 1)
FORMS = {
    "array": lambda stack: stack,
    "floats": lambda stack: list(stack.astype(np.float32)),
    "lists": lambda stack: stack.tolist(),
    "sparse": lambda stack: [sparse.csr_matrix(matrix) for matrix in stack],
    "dict": lambda stack: {time: sparse.coo_array(stack[time]) for time in (3, 0, 4, 1, 2)},
    "frames": lambda stack: (pd.DataFrame(matrix).iloc[:, ::-1] for matrix in stack),
    "graphs": lambda stack: [
        nx.from_numpy_array(matrix, create_using=nx.Graph if stack is SYMMETRIC else nx.DiGraph)
        for matrix in stack
    ],
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("stack", [UPPER, SYMMETRIC], ids=["directed", "symmetric"])
def test_every_form_gives_each_edge_once_and_keeps_nodes_and_ticks(form, stack):
    events = tb.read_events(FORMS[form](stack))
    assert rows(events) == [(str(u), str(v), t) for t, u, v in np.argwhere(UPPER)]
    assert events.count.tolist() == UPPER[UPPER > 0].tolist()
    network = build_network(events, resolution=None)
    assert (network.n_nodes, network.resolution, network.observed.tolist()) == (6, 1, [[0, 5]])


def test_a_fit_has_the_rate_of_a_snapshot():
    model = tb.fit(SYMMETRIC, groups=1, segments=1, levels=1)
    assert model.rates["rate"][0] == pytest.approx(UPPER.sum() / 15 / 5, rel=0.01)
    assert (model.resolution, len(model.groups)) == (1, 6)
    assert tb.apply(model, SYMMETRIC[1:2]).n_events == UPPER[1].sum()


def test_a_symmetric_matrix_runs_both_ways_if_direction_is_asked_for():
    network = build_network(tb.read_events(SYMMETRIC), directed=True)
    assert np.array_equal(network.degrees(), [SYMMETRIC.sum((0, 2))] * 2)


@pytest.mark.parametrize(
    ("keys", "step", "end"),
    [
        (["2024-01", "2024-02", "2024-03"], "month", unix(2024, 4, 1)),
        ([date(2024, 3, day) for day in (1, 8, 15)], 7 * 86_400, unix(2024, 3, 22)),
        (pd.period_range("2020", periods=3, freq="Y"), "year", unix(2023, 1, 1)),
        (np.arange("2024-03-01", "2024-03-04", dtype="M8[D]"), "day", unix(2024, 3, 4)),
        ([1990, 1995, 2000], 5, 2005),
        ([0.5], 1, 1.5),
    ],
    ids=str,
)
def test_the_keys_set_the_width_of_a_tick(keys, step, end):
    events = tb.read_events({key: nx.path_graph(3) for key in keys})
    network = build_network(events, resolution=None)
    assert (network.resolution, network.observed[-1, 1], notices(events)) == (step, end, "")


def test_a_missing_snapshot_is_pointed_out():
    assert "between 2 and 5" in notices(tb.read_events({time: nx.path_graph(3) for time in (1, 2, 5)}))


def test_real_weights_are_not_counts():
    events = tb.read_events(UPPER / 3)
    assert (len(events), events.count) == (np.count_nonzero(UPPER), None)
    assert "not modelled" in notices(events)


def test_graphs_may_differ_in_nodes_and_have_sides():
    first, second = nx.MultiGraph([("x", "ann"), ("ann", "x")]), nx.Graph([("bo", "x", {"n": 3})])
    first.add_nodes_from(["x", "y"], bipartite=1)
    second.add_nodes_from(["x"], bipartite=1)
    network = build_network(tb.read_events([first, second], count="n"), bipartite=True)
    assert network.nodes.rows() == [("ann", "source"), ("bo", "source"), ("x", "target"), ("y", "target")]
    assert network.n_events == 5


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (-UPPER, "not modelled"),
        ([np.full((2, 2), np.nan)], "not modelled"),
        (UPPER.transpose(1, 2, 0), "moveaxis"),
        ([np.ones((2, 3))], "square"),
        ([np.ones((2, 2)), np.ones((3, 3))], "differ in size"),
        (0 * UPPER, "no edges"),
        ([nx.path_graph(2), None], "Snapshot 1 is a NoneType"),
        ({"spring": nx.path_graph(2)}, '"spring"'),
        ({1: nx.path_graph(2), "1": nx.path_graph(2)}, "Two snapshots"),
        ([nx.Graph([(1, 2, {"weight": "high"})])], "not numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(data, words):
    with pytest.raises(tb.InputError, match=words):
        tb.read_events(data)

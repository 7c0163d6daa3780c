import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings

from tempoblocks import Events, InputError
from tempoblocks.arrays import sort_stably
from tempoblocks.data.network import build_network, repeats
from tempoblocks.likelihood.activities import PSEUDO_COUNT, estimate_activities
from tests import naive
from tests.strategies import small_cases


def total(rows):
    return sum(row.count for row in rows)


@settings(max_examples=150)
@given(small_cases())
def test_keeps_the_events_nodes_and_time_of_the_definitions(case):
    events, options = case
    network = build_network(events, **options)
    sides = np.zeros(network.n_nodes, int) if network.sides is None else network.sides
    assert naive.named_rows(network) == naive.kept_events(events, **options)
    assert list(zip(sides, network.names, strict=True)) == naive.nodes(events, **options)
    assert network.observed.tolist() == naive.observed_intervals(events, **options)
    assert not sides[network.source].any()
    assert (sides[network.target] == options["bipartite"]).all()
    assert (network.source.dtype, network.target.dtype) == (np.int32, np.int32)
    assert network.time.dtype == network.observed.dtype


@settings(max_examples=50)
@given(small_cases())
def test_accounts_for_every_event_that_is_left_out(case):
    events, options = case
    network = build_network(events, **options)
    stages = (naive.paired_events, naive.observed_events, naive.kept_events)
    read, paired, seen, kept = total(naive.rows(events)), *(total(s(events, **options)) for s in stages)
    assert network.n_events == kept
    assert network.left_out == (read - paired, paired - seen, seen - kept)


@settings(max_examples=50)
@given(small_cases())
def test_activities_are_degrees_over_the_mean_of_the_side(case):
    network = build_network(case[0], **case[1])
    out, into = estimate_activities(network)
    assert (into is not None) == network.directed
    expected = naive.activities(network, PSEUDO_COUNT)
    assert np.allclose([out, out if into is None else into], expected)


def test_a_dropped_repeat_still_extends_its_run():
    events = Events.from_arrays(list("abab"), list("baba"), [0, 5, 10, 16])
    assert build_network(events, merge_repeats=5).time.tolist() == [0, 16]
    assert build_network(events, merge_repeats=5, directed=True).time.tolist() == [0, 5, 10, 16]


@pytest.mark.parametrize("within", [0, 0.3, 2, 10**30])
def test_runs_of_repeats_cross_the_pieces_that_are_merged_at_once(within, monkeypatch):
    monkeypatch.setattr(repeats, "ROWS_AT_ONCE", 7)
    rng = np.random.default_rng(0)
    events = Events.from_arrays(*rng.integers(4, size=(2, 200)), rng.integers(300, size=200) / 10)
    network = build_network(events, merge_repeats=within)
    assert naive.named_rows(network) == naive.kept_events(events, merge_repeats=within)


@pytest.mark.parametrize("bits", [0, 53, 54, 60])
def test_pairs_are_sorted_stably_however_many_nodes_there_are(bits):
    keys = np.random.default_rng(0).integers(8, size=100) << bits
    order, ordered = sort_stably(keys)
    assert order.tolist() == sorted(range(100), key=keys.__getitem__)
    assert ordered.tolist() == sorted(keys)


def test_an_unobserved_event_starts_no_run():
    events = Events.from_arrays(list("aaa"), list("bbb"), [0, 2, 3])
    assert build_network(events, start=1, merge_repeats=5).time.tolist() == [2]


def test_nanoseconds_stay_exact():
    now = 1_700_000_000_000_000_001
    events = Events.from_arrays(list("aaaaa"), list("bbbbb"), now + np.array([0, 1, 3, 5, 8]))
    network = build_network(events, start=str(now + 1), exclude=[(now + 4, now + 6)], merge_repeats=2)
    assert network.time.tolist() == [now + 1, now + 8]
    assert network.observed.tolist() == [[now + 1, now + 4], [now + 6, now + 8]]


def test_plain_events_are_not_copied():
    events = Events.from_arrays(list("ab"), list("bc"), [0, 1])
    network = build_network(events)
    assert all(getattr(network, column) is getattr(events, column) for column in ("source", "target", "time"))


def test_a_window_of_time_is_not_copied():
    events = Events.from_arrays(list("abab"), list("baba"), [0, 1, 2, 3])
    assert np.shares_memory(build_network(events, start=1, end=2).time, events.time)


def test_integers_too_far_apart_to_subtract_become_floats():
    events = Events.from_arrays(list("aa"), list("bb"), [-(2**62) - 1, 2**62 + 1])
    network = build_network(events, merge_repeats=2.0**64)
    assert np.diff(network.observed).item() == 2.0**63
    assert network.n_events == 1


def test_no_events_are_not_taken_for_self_loops():
    nothing = np.empty(0, np.int32)
    with pytest.raises(InputError, match="no events"):
        build_network(Events(pl.Series(["a"]), nothing, nothing, np.empty(0)))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"bipartite": True, "directed": True}, "contradicts --directed"),
        ({"bipartite": True, "self_loops": True}, "contradicts --self-loops"),
        ({"bipartite": True, "roster": pl.DataFrame({"node": ["z"], "side": [None]})}, "needs a side"),
        ({"bipartite": True, "roster": pl.DataFrame({"node": ["z"], "side": ["left"]})}, "needs a side"),
        ({"bipartite": True, "roster": pl.DataFrame({"node": ["z"]})}, "needs a side"),
        ({"start": 2, "end": 8}, "No event is in the observed time"),
        ({"merge_repeats": -1}, "--merge-repeats"),
    ],
)
def test_impossible_options_are_named(options, complaint):
    with pytest.raises(InputError, match=complaint):
        build_network(Events.from_arrays(list("ab"), list("bc"), [0, 10]), **options)


def test_self_loops_alone_point_to_the_flag():
    with pytest.raises(InputError, match="--self-loops"):
        build_network(Events.from_arrays(list("ab"), list("ab"), [0, 10]))

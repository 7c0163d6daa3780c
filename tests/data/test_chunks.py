"""Rows in chunks behave as the same rows in arrays do."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tempoblocks.data.reading import read_for_network
from tempoblocks.likelihood.graph import join_equal_rows
from tempoblocks.parallel.spill import SpillStore
from tests.large import as_if_large, in_chunks
from tests.strategies import small_cases


def as_lists(rows):
    return [None if column is None else column.tolist() for column in rows[:4]]


@settings(max_examples=60)
@given(small_cases(), st.integers(1, 9), st.sampled_from([0, None, 2]))
def test_a_network_is_the_same_in_chunks(case, size, resolution):
    events, options = case
    whole, cut = (
        join_equal_rows(build_network(e, **options | {"resolution": resolution}))
        for e in (events, in_chunks(events, size))
    )
    assert cut.in_chunks
    assert as_lists(cut.whole().rows) == as_lists(whole.rows)
    assert cut.nodes.equals(whole.nodes)
    assert (cut.left_out, cut.resolution, cut.n_events) == (whole.left_out, whole.resolution, whole.n_events)
    assert np.array_equal(cut.observed, whole.observed)
    assert np.array_equal(cut.degrees(), whole.degrees())
    assert np.array_equal(cut.ticks(), whole.ticks())


@pytest.mark.parametrize("size", [1, 7, 50, 500])
def test_a_column_is_indexed_and_searched_as_its_array_is(size):
    rng = np.random.default_rng(size)
    events = tb.Events.from_arrays(*rng.integers(0, 40, (3, 200)))
    cut, times = in_chunks(events, size), rng.integers(-2, 43, (30, 2))
    for rows in (0, -1, 77, slice(3, 150), slice(5, 5), slice(None, None, 9), rng.integers(-200, 200, 40)):
        assert np.array_equal(cut.time[rows], events.time[rows])
        assert np.array_equal(cut.source[rows], events.source[rows])
    for side in ("left", "right"):
        assert np.array_equal(
            np.searchsorted(cut.time, times, side), np.searchsorted(events.time, times, side)
        )
        assert np.searchsorted(cut.time, 17.5, side) == np.searchsorted(events.time, 17.5, side)
    spans = cut.time.chunks.spans
    assert (spans[1:, 0] > spans[:-1, 1]).all()
    with pytest.raises(TypeError, match="not in memory"):
        np.asarray(cut.time)


def test_steps_on_disk_can_be_taken_once_and_for_all():
    frame = pl.DataFrame(np.random.default_rng(0).integers(0, 6, (300, 3)), ["source", "target", "time"])
    with as_if_large(chunk_rows=40):
        network = join_equal_rows(build_network(read_for_network(frame, store=SpillStore(2))))
    stored = network.stored()
    assert (len(network.chunks.steps), len(stored.chunks.steps)) == (2, 0)
    assert list(map(as_lists, stored.chunks)) == list(map(as_lists, network.chunks))

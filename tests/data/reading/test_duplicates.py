import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.reading import duplicates, read_for_network
from tempoblocks.parallel.spill import SpillStore
from tests.data.reading.helpers import notices, rows
from tests.data.reading.test_faults import FAULTS

RNG = np.random.default_rng(0)
# So few nodes and times that many true events look like another.
LOG = pl.DataFrame({"source": RNG.integers(6, size=900), "target": RNG.integers(6, size=900)}).with_columns(
    time=np.sort(RNG.integers(60, size=900)), trip_id=5000 + pl.int_range(900)
)
BARE = LOG.drop("trip_id")


def between(log, first, last):
    return log.filter(pl.col("time").is_between(first, last))


EXPORTS = {
    "with ids": [LOG[:600], LOG[400:]],
    "one row, with its id": [LOG[:600], LOG[599:]],
    "joined and sorted": [pl.concat([LOG[:600], LOG[400:]]).sort("time")],
    "with no ids": [between(BARE, 0, 40), between(BARE, 30, 60)],
    "sharing their last tick": [between(BARE, 0, 40), between(BARE, 40, 60)],
    "in any order": [between(BARE, 0, 20), between(BARE, 40, 60), between(BARE, 15, 45).reverse()],
    "each numbered from 0": [between(BARE, *span).with_row_index("id") for span in ((0, 40), (30, 60))],
    "twice": [BARE, BARE],
}


@pytest.mark.parametrize("name", EXPORTS)
def test_repeated_rows_are_counted_and_dropped_on_request(name):
    parts = EXPORTS[name]
    n_repeats = sum(map(len, parts)) - len(LOG)
    kept, once = tb.read_events(parts), tb.read_events(parts, drop_duplicates=True)
    assert len(kept) == len(LOG) + n_repeats
    assert f"has {n_repeats} row" in notices(kept)
    assert "--drop-duplicates" in notices(kept)
    assert rows(once) == rows(tb.read_events(BARE))
    assert [entry.count for entry in once.origin.passed_over] == [n_repeats]


@pytest.mark.parametrize(
    "log", [LOG, BARE, BARE.with_columns(team_id=pl.col("source") * 6 + pl.col("target"))]
)
def test_events_that_only_look_alike_stay(log):
    for parts in ([log], [log[:450], log[450:]], [log[::2], log[1::2]]):
        events = tb.read_events(parts, drop_duplicates=True)
        assert (len(events), notices(tb.read_events(parts))) == (len(log), "")


def test_a_short_overlap_shows_where_no_two_events_look_alike():
    log = BARE.with_columns(time=pl.int_range(len(BARE)))
    assert "has 3 rows twice" in notices(tb.read_events([log[:600], log[597:]]))


@pytest.mark.parametrize("newest_first", [False, True])
def test_exports_joined_into_one_table_are_told_apart(newest_first):
    log = BARE.with_columns(time=pl.int_range(len(BARE)))
    joined = pl.concat([log[:400], log[300:700], log[650:]])
    joined = joined.reverse() if newest_first else joined
    assert "has 150 rows twice" in notices(tb.read_events(joined))
    assert rows(tb.read_events(joined, drop_duplicates=True)) == rows(tb.read_events(log))


def test_layers_one_after_another_are_not_exports():
    assert "twice" not in notices(tb.read_events(pl.concat([BARE, BARE])))


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_large_log_is_judged_by_a_sample_and_cleaned_in_full(on_disk, monkeypatch):
    monkeypatch.setattr(duplicates, "SAMPLED_ROWS", 1000)
    store = SpillStore(1) if on_disk else None
    estimate = notices(read_for_network(FAULTS / "overlap", store=store)).partition("about ")[2].split()[0]
    assert int(estimate) == pytest.approx(475, rel=0.25)
    assert len(read_for_network(FAULTS / "overlap", store=store, drop_duplicates=True)) == 1500

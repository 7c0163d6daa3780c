"""`simulate --parquet`."""

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.present.matching import match
from tempoblocks.simulation import drawing, parts
from tests.cli.running import refusal, succeed
from tests.data.reading.helpers import rows


def test_the_parts_hold_the_events_of_the_csv_file(tmp_path):
    for out, flags in (("csv", []), ("parts", ["--parquet"])):
        succeed("simulate", "--events", 3000, "--degree-corrected", "--out", tmp_path / out, *flags)
    assert rows(tb.read_events(tmp_path / "parts/events")) == rows(
        tb.read_events(tmp_path / "csv/events.csv")
    )
    assert not (tmp_path / "parts/events.csv").exists()


@pytest.mark.parametrize("flags", [["--degree-corrected"], ["--resolution", 5]], ids=str)
def test_many_pieces_follow_the_model_and_replace_earlier_parts(flags, tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "EVENTS_AT_ONCE", 700)
    monkeypatch.setattr(parts, "PART_ROWS", 3000)
    for n_events in (30_000, 20_000):
        succeed("simulate", "--events", n_events, "--parquet", "--out", tmp_path, *flags)
    assert [len(pl.read_parquet(file)) for file in sorted((tmp_path / "events").iterdir())] == [3000] * 6 + [
        2000
    ]
    truth, events = tb.load(tmp_path / "truth.json"), tb.read_events(tmp_path / "events")
    assert not match(truth, events).notices  # so its saved scores are those of these events
    start, end = truth.parameters.boundaries[:2]
    counts = np.histogram(events.time[events.time < end], 3, (start, end))[0]
    assert counts == pytest.approx(counts.mean(), rel=0.12)


def test_more_than_the_disk_holds_is_refused_at_once(tmp_path):
    assert "has room for" in refusal("simulate", "--events", 10**15, "--parquet", "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()

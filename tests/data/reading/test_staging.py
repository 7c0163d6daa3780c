"""Reading into a store gives the events, the account of rows and the errors of reading into memory."""

import errno
import io
import os
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.chunks import Chunks
from tempoblocks.data.reading import read_for_network
from tempoblocks.data.reading.sources import arrow, text
from tempoblocks.parallel import spill
from tempoblocks.parallel.spill import SpillStore
from tests.large import as_if_large, write_shards

FAULTS = sorted(Path(__file__).with_name("faults").iterdir())


def outcome(data, **options):
    try:
        events = read_for_network(io.BytesIO(data) if isinstance(data, bytes) else data, **options)
    except tb.InputError as error:
        return str(error)
    rows = Chunks.of(events._rows)
    columns = [None if column is None else (column.dtype, column.tolist()) for column in rows.whole()[:4]]
    return events.names.to_list(), columns, rows.edges.tolist(), events.axis, events.origin


def assert_alike(data, **options):
    with as_if_large(chunk_rows=16):
        expected = outcome(data, **options)
        assert outcome(data, store=SpillStore(2), **options) == expected
    return expected


def csv(times, seed=0):
    rng = np.random.default_rng(seed)
    names = [*map(str, range(20)), "007", "ann", "é", "e\u0301", "99999999"]
    rows = (
        f"{names[rng.integers(20 + 5 * (n > 200))]},{rng.integers(20)},{t}\n" for n, t in enumerate(times)
    )
    return ("source,target,time\n" + "".join(rows)).encode()


def hours(form, start=datetime(2024, 1, 1)):
    return [(start + timedelta(hours=n)).strftime(form) for n in range(400)]


@pytest.mark.parametrize(
    "path", [p for p in FAULTS if p.name != "parts_each_under_limit.zip"], ids=lambda p: p.name
)
def test_the_faults(path):
    assert_alike(path)


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (np.random.default_rng(0).integers(0, 60, 400), {}),
        ([*range(300), 7.5], {}),
        ([5] * 200 + [6] * 200, {}),
        (hours("%m/%d/%Y %H:%M"), {}),
        (hours("%d/%m/%Y %H:%M"), {}),
        (hours("%Y-%m-%d %H:%M", datetime(2024, 10, 20)), {"timezone": "Europe/Helsinki"}),
        (hours("%Y-%m-%dT%H:%M+02:00")[:200] + hours("%Y-%m-%dT%H:%M+03:00")[200:], {}),
        (hours("%H:%M"), {}),
        ([*range(250), "soon", "", *range(100)], {"skip_bad_rows": True}),
        ([*range(250), "soon", *range(100)], {}),
    ],
)
def test_times_are_settled_for_all_batches(times, options, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_SIZE", 700)
    assert_alike(csv(times), **options)


def test_a_name_that_only_a_bad_row_has_is_no_node():
    names, *_ = assert_alike(csv(range(100)) + b"stranger,1,soon\n", skip_bad_rows=True)
    assert "stranger" not in names


def test_parts_in_any_order_with_counts_and_large_parquet_files(tmp_path, monkeypatch):
    frame = pl.DataFrame(
        np.random.default_rng(0).integers(0, 30, (500, 4)), ["source", "target", "time", "n"]
    )
    folder = write_shards(frame, tmp_path / "parts", 3, shuffled=True)
    expected = assert_alike(folder, count="n")
    monkeypatch.setattr(arrow, "LARGE_FILE", 0)
    monkeypatch.setattr(arrow, "ROWS_AT_ONCE", 50)
    assert assert_alike(folder, count="n") == expected
    (joined := tmp_path / "joined.parquet").write_bytes(b"".join(p.read_bytes() for p in folder.iterdir()))
    assert "joined end to end" in assert_alike(joined)


def test_spilled_files_have_no_name_and_are_closed_with_the_events(tmp_path, monkeypatch):
    files, make = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **how: files.append(make(**how)) or files[-1])
    with as_if_large(chunk_rows=16):
        events = read_for_network(io.BytesIO(csv(range(300))), store=SpillStore(1))
    assert [file.closed for file in files] == [True, True, False]
    assert not list(tmp_path.iterdir())
    del events
    assert files[-1].closed


def test_a_full_disk_is_explained(monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Full())
    with pytest.raises(tb.InputError, match=r"No space left.*TMPDIR"):
        read_for_network(io.BytesIO(csv(range(30))), store=SpillStore(2))


@pytest.mark.parametrize("n_rows", [0, 7, 40_001, spill.MOST_ROWS + 30_000])
@pytest.mark.parametrize("extra", [pl.lit(1.5), pl.lit("text"), pl.when(pl.col("time") % 3 > 0).then(1)])
def test_a_spilled_frame_comes_back_the_same_and_numbers_are_not_copied(n_rows, extra, monkeypatch):
    rng, store = np.random.default_rng(0), SpillStore(1)
    frame = pl.DataFrame({"source": rng.integers(99, size=n_rows, dtype=np.int32), "time": np.arange(n_rows)})
    frame = frame.with_columns(extra=extra)
    kept = [store.keep(frame) for _ in range(3)]
    monkeypatch.setattr(spill, "MOST_MAPS", len(spill._MAPS) + 2)
    loaded = list(map(store.load, kept))
    assert all(back.equals(frame) for back in loaded)
    assert len(spill._MAPS) == spill.MOST_MAPS - 2 * (n_rows < 1000 or frame["extra"].dtype != pl.Float64)


def test_each_stage_frees_the_files_of_the_last_as_it_goes(monkeypatch):
    files, make, most = [], tempfile.TemporaryFile, []
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **how: files.append(make(**how)) or files[-1])
    monkeypatch.setattr(spill, "LEAST_FILE", 0)
    frame = pl.select(time=pl.int_range(100_000)).with_columns(source=pl.col("time") % 7, target=9)

    def report(stage, share):
        most.append(sum(os.fstat(file.fileno()).st_size for file in files if not file.closed))

    with as_if_large(chunk_rows=1000):
        read_for_network(frame, store=SpillStore(1), report=report)
    assert 16 * len(frame) < max(most) < 30 * len(frame)

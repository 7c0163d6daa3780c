import io
import os
import sqlite3
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from tempoblocks import InputError, read_events
from tempoblocks.data.reading import read_nodes
from tempoblocks.data.reading.sources import arrow
from tests.data.reading.helpers import ROWS, read, rows, unix
from tests.data.reading.sources.files import FRAME, parquet

pa = pytest.importorskip("pyarrow")
feather, pq = pytest.importorskip("pyarrow.feather"), pytest.importorskip("pyarrow.parquet")

TABLE = pa.table(FRAME)
ODD = {
    "zone": pa.array([1, 2, 3], pa.timestamp("s", "Mars/Olympus")),
    "offset": pa.array([1, 2, 3], pa.timestamp("s", "-03:30")),
    "wide": pa.array([Decimal(1)] * 3, pa.decimal256(50, 2)),
    "view": pa.array([[1]] * 3, pa.list_view(pa.int8())),
    "map": pa.array([[("a", 1)]] * 3, pa.map_(pa.string(), pa.int8())),
    "far": pa.array([2**62] * 3, pa.timestamp("ms")),
    "bytes": pa.array([b"\xff"] * 3),
    "nested": pa.array([{"when": 2**62}] * 3, pa.struct({"when": pa.timestamp("ms")})),
}


class OnlyAStream:
    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


def written(write, table):
    write(table, file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def write_stream(table, file):
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=1)


FORMS = {
    "table": lambda table: table,
    "batches": lambda table: table.to_batches(max_chunksize=2),
    "reader": lambda table: table.to_reader(max_chunksize=1),
    "interface": OnlyAStream,
    "parquet": lambda table: written(pq.write_table, table),
    "feather": lambda table: written(feather.write_feather, table),
    "stream": lambda table: written(write_stream, table),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("has_pyarrow", [True, False])
def test_times_keep_their_offset(form, has_pyarrow, monkeypatch, capfd):
    monkeypatch.setattr(arrow, "find_spec", lambda _: has_pyarrow)
    environment = dict(os.environ)
    table = TABLE.set_column(2, "time", TABLE["time"].cast(pa.timestamp("s", "+05:45")))
    events = read_events(FORMS[form](table))
    assert (rows(events), events.axis.zone) == (ROWS, "+05:45")
    assert (capfd.readouterr().err, dict(os.environ)) == ("", environment)


@pytest.mark.parametrize("form", ["table", "parquet", "feather"])
@pytest.mark.parametrize("odd", ODD)
def test_an_unused_column_may_be_of_any_type(form, odd):
    assert rows(read_events(FORMS[form](TABLE.append_column("extra", ODD[odd])))) == ROWS


def test_results_of_queries():
    duckdb = pytest.importorskip("duckdb")
    query = "select 'ann' as source, 'bo' as target, 1 as time"
    results = [duckdb.sql(query + ", interval 1 day as wait, uuid() as key"), duckdb.connect().execute(query)]
    for data in (*results, sqlite3.connect(":memory:").execute(query)):
        assert rows(read_events(data)) == ROWS[:1]


def test_a_pandas_offset_is_kept():
    times = pd.to_datetime(["2024-03-05 10:00+05:30"])
    events = read_events(pd.DataFrame({"from": ["a"], "to": ["b"], "time": times}))
    assert (rows(events), events.axis.zone) == ([("a", "b", unix(2024, 3, 5, 4, 30))], "+05:30")


@pytest.mark.parametrize("form", ["parquet", "feather", "stream"])
def test_joined_files_are_not_read_as_one_of_them(form):
    with pytest.raises(InputError, match="joined end to end"):
        read(2 * FORMS[form](TABLE).getvalue())


def test_a_stream_that_is_cut_between_batches():
    with pytest.raises(InputError, match="no end marker"):
        read(FORMS["stream"](TABLE).getvalue()[:-8])


def test_a_roster_keeps_its_quotes():
    roster = pl.DataFrame({"node": ["'=1", "b"]})
    for data in (io.BytesIO(parquet(roster)), pa.table(roster)):
        assert read_nodes(data, labelled=False, flag="--roster")["node"].to_list() == ["'=1", "b"]

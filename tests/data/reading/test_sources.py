import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile
from datetime import datetime

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from tempoblocks import InputError, read_events
from tempoblocks.data.reading import sources
from tests.data.reading.helpers import CSV, ROWS, notices, read, rows, unix

COLUMNS = ["source", "target", "time"]
FRAME = pl.DataFrame(ROWS, COLUMNS, orient="row")


def zipped(data, **others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {
            "log.csv": data,
            "README.txt": "About",
            "__MACOSX/._log": "x",
            **others,
        }.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(data):
    file, member = io.BytesIO(), tarfile.TarInfo("set/out.log")
    member.size = len(data)
    with tarfile.open(fileobj=file, mode="w:bz2") as archive:
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def parquet(frame):
    file = io.BytesIO()
    frame.write_parquet(file)
    return file.getvalue()


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            for n, row in enumerate(table):
                sheet.write_row(n, 1, row)
    return file.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, tarred]
FILES = {
    "parquet": parquet(FRAME),
    "workbook": workbook(Notes=[["Collected in March"]], Log=[[], ["Contacts"], COLUMNS, *ROWS]),
    "json lines": FRAME.write_ndjson().encode(),
    "json array": json.dumps(FRAME.to_dicts(), indent=1).encode(),
    "node-link json": json.dumps({"nodes": [], "links": FRAME.to_dicts()}).encode(),
}


@pytest.mark.parametrize("content", [*(pack(CSV.encode()) for pack in PACKERS), *FILES.values()], ids=len)
def test_a_file_is_known_by_its_content_and_must_be_whole(content, tmp_path):
    path = tmp_path / "download [1].txt"
    path.write_bytes(content)
    assert rows(read_events(path)) == rows(read(gzip.compress(content))) == ROWS
    path.write_bytes(content[:-15])
    with pytest.raises(InputError, match=r"truncated|JSON"):
        read_events(path)


def test_standard_input_and_open_text(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CSV.encode()))))
    assert rows(read_events("-")) == rows(read_events(io.StringIO(CSV))) == ROWS


def test_several_files_are_one_log_with_one_order_of_day_and_month(tmp_path):
    contents = ["from,to,date\n1,2,3/4/2024\n", "from,to,date\n", "Date;To;From\n3/25/2024;x;2\n"]
    paths = [tmp_path / f"{n}.csv" for n in range(3)]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content)
    events = read_events(paths)
    assert rows(events) == [("1", "2", unix(2024, 3, 4)), ("2", "x", unix(2024, 3, 25))]
    assert events.origin.files == tuple(map(str, paths))


def test_an_archive_holds_one_table_or_its_parts():
    assert len(read(zipped(CSV, more=CSV))) == 6
    with pytest.raises(InputError, match=r"several files: log\.csv, nodes"):
        read(zipped(CSV, nodes="id,class\n"))


def test_limits(monkeypatch):
    with pytest.raises(InputError, match="line 2 is longer than"):
        read("a,b,1\n" + "x" * 2**21)
    monkeypatch.setattr(sources, "FREE_EXPANSION", 2**16)
    for pack in (bz2.compress, zipped):
        with pytest.raises(InputError, match="expands to more than"):
            read(pack(b"a,b,1\n" * 2 * 10**5))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("source,target,time\n", "no events"),
        ("<!DOCTYPE html>\n<p>Not found", "web page"),
        (bytes(range(256)) * 4, "not text"),
    ],
)
def test_what_is_no_table(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_paths_that_cannot_be_read(tmp_path):
    for path, words in ((tmp_path, "folder"), (tmp_path / "none.csv", "no such file")):
        with pytest.raises(InputError, match=words):
            read_events(path)


def test_workbook_dates_and_rows(monkeypatch):
    table = [[], COLUMNS, [7, "007", datetime(2024, 3, 5, 10, 48)], [7, None, datetime(2024, 3, 6)]]
    events = read(workbook(Log=table))
    assert rows(events) == [("7", "007", unix(2024, 3, 5, 10, 48))]
    assert "row 4" in notices(events)
    with pytest.raises(InputError, match="damaged"):
        read(workbook(Log=table).replace(b"PK\x03\x04", b"PK\x03\x05").replace(b"\x05", b"\x04", 1))
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(InputError, match=r"tempoblocks\[excel\]"):
        read(workbook(Log=table))


@pytest.mark.parametrize("name", [7, 2**63 + 1, 10**25 + 1, "Zoë"])
def test_json_loses_no_digits(name):
    moment = 1_700_000_000_123_456_789
    lines = [
        {"src": name, "dst": "007", "ts": moment, "more": [{}]},
        {"dst": 1, "src": "a", "ts": str(moment + 1)},
    ]
    content = "\n".join(json.dumps(line, ensure_ascii=False) for line in lines)
    assert rows(read(content)) == [(str(name), "007", moment), ("a", "1", moment + 1)]


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.lazy(),
        FRAME.with_columns(pl.col(pl.String).cast(pl.Categorical)),
        FRAME.to_dict(as_series=False),
        FRAME.to_dicts(),
        ROWS,
        np.array(ROWS),
        np.array(ROWS, dtype=[("u", "U3"), ("v", "U3"), ("t", int)]),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS, columns=COLUMNS).set_index("time"),
        pd.DataFrame(ROWS, columns=COLUMNS).astype({"source": "category", "time": "Int64"}),
        nx.MultiDiGraph([(u, v, {"time": t}) for u, v, t in ROWS]),
    ],
    ids=lambda data: type(data).__name__,
)
def test_tables_in_memory(data):
    assert rows(read_events(data)) == ROWS


def test_pandas_gaps_and_zones():
    times = pd.to_datetime(["2024-03-05 12:00", "2024-03-06 12:00", None]).tz_localize("Europe/Helsinki")
    events = read_events(pd.DataFrame({"from": [1, 2, 3], "to": [2, None, 1]}, index=times))
    assert rows(events) == [("1", "2", unix(2024, 3, 5, 10))]
    assert (events.axis.zone, events.origin.rows_skipped) == ("Europe/Helsinki", 2)


@pytest.mark.parametrize(
    "data",
    [42, None, [], np.arange(3), pl.DataFrame(), nx.path_graph(3), [(1, 2, 3), (1,)]],
    ids=lambda data: type(data).__name__,
)
def test_what_is_no_table_in_memory(data):
    with pytest.raises(InputError):
        read_events(data)

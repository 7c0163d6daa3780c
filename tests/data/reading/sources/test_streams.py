import bz2
import gzip
import io
import json
import lzma
import sys

import pytest

from tempoblocks import InputError, read_events
from tempoblocks.data.reading.sources import streams
from tests.data.reading.helpers import CSV, ROWS, read, rows, unix
from tests.data.reading.sources.files import COLUMNS, FRAME, parquet, tarred, workbook, zipped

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
    monkeypatch.setattr(streams, "FREE_EXPANSION", 2**16)
    for pack in (bz2.compress, zipped):
        with pytest.raises(InputError, match="expands to more than"):
            read(pack(b"a,b,1\n" * 2 * 10**5))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("source,target,time\n", "no events"),
        ("<!DOCTYPE html>\n<p>Not found", "web page"),
        (",a,b,c\na,0,1,2\nb,1,0,5\nc,2,5,0\n", "matrix"),
        (b"\x93NUMPY\x01\x00v\x00", "np.load"),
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


@pytest.mark.skipif(streams._ZSTD is None, reason="needs Python 3.14 or backports.zstd")
def test_zstandard_is_read_to_the_end_of_its_last_frame():
    frames = [streams._ZSTD.compress(part.encode()) for part in (CSV[:25], CSV[25:])]
    skipped = b"\x50\x2a\x4d\x18\x04\0\0\0size"  # as pzstd starts each frame
    assert rows(read(b"".join(frames))) == rows(read(skipped.join([b"", *frames]))) == ROWS
    for broken in (frames[1][:-3], b"junk" + frames[1]):
        with pytest.raises(InputError, match="truncated or damaged"):
            read(frames[0] + broken)


def test_without_zstandard_the_way_out_is_named(monkeypatch):
    monkeypatch.setattr(streams, "_ZSTD", None)
    with pytest.raises(InputError, match=r"3\.14.*backports\.zstd"):
        read(b"\x28\xb5\x2f\xfd\0\0")

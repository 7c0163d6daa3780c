import gzip

import polars as pl
import pytest

from tempoblocks import InputError, read_events
from tests.cli.running import result, succeed
from tests.data.reading.helpers import CSV, ROWS, notices, read, rows, unix
from tests.data.reading.sources.files import FRAME, parquet, tar_of, zip_of

JOB = "5f0c1a2e-7b3d-4c55-9e1f-0a1b2c3d4e5f"
MARKERS = {"_SUCCESS": b"", "._SUCCESS.crc": b"crc\0", "_common_metadata": b"PAR1\x15"}
WRITERS = {
    "snappy.parquet": parquet,
    "csv": lambda frame: frame.write_csv(include_header=False).encode(),
    "csv.gz": lambda frame: gzip.compress(frame.write_csv().encode()),
    "json": lambda frame: frame.write_ndjson().encode(),
}


def folder_of(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("suffix", WRITERS)
def test_parts_as_spark_writes_them(suffix, tmp_path):
    frames = FRAME.clear(), FRAME.head(2), FRAME.tail(1)
    files = {f"part-0000{n}-{JOB}-c000.{suffix}": WRITERS[suffix](frame) for n, frame in enumerate(frames)}
    folder = folder_of(tmp_path / "out", files | MARKERS)
    ways = folder, f"{folder}/*", f"{tmp_path}/**", sorted(folder.iterdir())
    for events in (*map(read_events, ways), read(zip_of(files | MARKERS)), read(tar_of(files | MARKERS))):
        assert rows(events) == ROWS
    assert notices(read_events(folder)) == ""
    assert {"kind": "file", "count": 3}.items() <= result("inspect", folder)["passed_over"][0].items()
    assert "_SUCCESS" in succeed("inspect", folder).out


@pytest.mark.parametrize("key", ["source", "target", "time"])
@pytest.mark.parametrize("suffix", ["snappy.parquet", "csv.gz", "json"])
def test_a_partition_folder_is_the_column_that_the_files_lack(key, suffix, tmp_path):
    parts = FRAME.with_columns(note=pl.lit("x")).partition_by(key, as_dict=True, include_key=False)
    files = {f"year=2024/{key}={value}/part.0": WRITERS[suffix](part) for (value,), part in parts.items()}
    assert rows(read_events(folder_of(tmp_path, files))) == ROWS


def test_a_partition_date_yields_to_the_times_in_the_files(tmp_path):
    folder = folder_of(tmp_path / "a", {"date=2024-03-05/0.csv": CSV})
    assert rows(read_events(folder)) == ROWS
    assert set(read_events(folder, time="date").time) == {unix(2024, 3, 5)}
    clocks = {
        f"date={day}/0.csv": "from,to,time\na,b,10:30\n"
        for day in ("2024%2D03%2D05", "__HIVE_DEFAULT_PARTITION__")
    }
    events = read_events(folder_of(tmp_path / "b", clocks))
    assert (events.time.tolist(), events.origin.rows_skipped) == ([unix(2024, 3, 5, 10, 30)], 1)


@pytest.mark.parametrize(
    "name", ["citation.txt", "README.csv", "license_plates.tsv", "meta.csv", "_2024", ".log"]
)
def test_a_table_is_not_passed_over_for_its_name(name):
    assert rows(read(zip_of({name: CSV, "LICENSE": "Version 2, June 1991"}))) == ROWS
    events = read(zip_of({name: CSV, "other.csv": CSV}))
    assert len(events) == 6 or name in notices(events)


def test_an_empty_part_has_no_say_in_the_columns(tmp_path):
    header = "to,from,date,time\n"
    folder = folder_of(tmp_path, {"0.csv": header, "1.csv": header + "b,a,2024-03-05,10:30\n"})
    assert rows(read_events(folder)) == [("a", "b", unix(2024, 3, 5, 10, 30))]
    (folder / "1.csv").write_text("b,a,2024-03-05,10:30\n")
    assert rows(read_events(folder)) == [("a", "b", unix(2024, 3, 5, 10, 30))]


def test_unfinished_parts_are_pointed_out(tmp_path):
    events = read_events(folder_of(tmp_path, {"part-0.csv": CSV, "_temporary/0/part-1.csv": CSV}))
    assert (rows(events), "part-1.csv" in notices(events)) == (ROWS, True)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"edges.csv": CSV, "nodes.csv": "id,class\n1,a\n"}, "several files"),
        ({"edges": parquet(FRAME), "nodes": parquet(FRAME.rename(str.upper).drop("TIME"))}, "other columns"),
        ({"part-0": parquet(FRAME), "_delta_log/0.json": "{}"}, "Delta"),
        (MARKERS, "no table"),
        ({"part-0": "", "part-1": ""}, "no events"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_folder_that_is_not_one_log(files, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_events(folder_of(tmp_path, files))


def test_a_pattern_that_fits_nothing(tmp_path):
    with pytest.raises(InputError, match="none fits"):
        read_events(tmp_path / "*.csv")


def test_a_link_back_up_is_not_followed_twice(tmp_path):
    (folder_of(tmp_path, {"a/0.csv": CSV}) / "a" / "up").symlink_to(tmp_path)
    assert rows(read_events(tmp_path)) == ROWS


@pytest.mark.parametrize(
    "later",
    [
        '"TIME";"To";"From"\n4;ann;cy\n',
        "Exported in May\nid,from,to,time\n1,cy,ann,4\n",
        "sender,recipient,timestamp\ncy,ann,4\n",
    ],
)
def test_the_header_may_drift_from_file_to_file(later, tmp_path):
    events = read_events(
        folder_of(tmp_path, {"april.csv": "from,to,time\nann,bo,1\nbo,cy,2\n", "may.csv": later})
    )
    assert rows(events) == ROWS
    assert ('source "sender"' in notices(events)) == ("sender" in later)


def test_unusual_headings_keep_their_roles_in_another_order(tmp_path):
    files = {
        "april.csv": "Absender,Leser,Zeit\nann,bo,1\nbo,cy,2\n",
        "mai.csv": "zeit,leser,absender\n4,ann,cy\n",
    }
    assert rows(read_events(folder_of(tmp_path, files))) == ROWS


@pytest.mark.parametrize(
    ("name", "options", "time"),
    [
        ("2015.csv", {}, 2015),
        ("day 3.edges.txt", {}, 3),
        ("site1_2024_04_15.tsv", {}, unix(2024, 4, 15)),
        ("2024-04 - trips.csv", {}, unix(2024, 4, 1)),
        ("May 2024.csv", {"time_format": "%B %Y"}, unix(2024, 5, 1)),
    ],
)
def test_the_time_may_be_in_the_name_of_the_file(name, options, time, tmp_path):
    events = read_events(folder_of(tmp_path, {name: "ann bo\ncy di\n"}), time="@file", **options)
    assert rows(events) == [("ann", "bo", time), ("cy", "di", time)]


def test_the_nodes_may_be_in_the_path(tmp_path, monkeypatch):
    files = {"a.b/ann.lee.csv": "x,1\nx,2\n", "a.b/ann.kim": "y,3\ny,4\n"}
    folder, packed = folder_of(tmp_path / "log", files), tmp_path / "log.zip"
    packed.write_bytes(zip_of(files))
    for data in (folder, packed):
        assert rows(read_events(data, source="@file", target="@folder"))[1:3] == [
            ("ann.lee", "a.b", 2),
            ("ann.kim", "a.b", 3),
        ]
    monkeypatch.chdir(folder / "a.b")
    assert rows(read_events("ann.kim", target="@folder"))[0] == ("y", "a.b", 3)
    with pytest.raises(InputError, match="has no path"):
        read("from,to,file\na,b,1\n", time="@file")


def test_the_date_may_be_in_the_name_and_the_time_of_day_in_the_file(tmp_path):
    folder = folder_of(tmp_path, {"2024-03-05.csv": "from,to,clock\na,b,10:30\n"})
    assert read_events(folder, time="@file+clock").time.tolist() == [unix(2024, 3, 5, 10, 30)]

import contextlib
import io
import random

import pytest

from tempoblocks import InputError
from tempoblocks.data.reading import read_nodes
from tempoblocks.data.reading.sources import delimited, text
from tests.data.reading.helpers import CSV, ROWS, read, rows
from tests.data.reading.sources.logs import LAYOUTS, damage, random_file


def test_a_quoted_line_end_keeps_the_line_numbers():
    with pytest.raises(InputError, match="line 4"):
        read('from,to,time\n"a\nb",c,1\nc,d,soon\n')


def test_clean_files_are_parsed_by_polars(monkeypatch):
    monkeypatch.delattr(delimited, "frame_of")
    for content in (CSV, CSV.replace("\n", "\r\n"), *map(LAYOUTS.get, ("SNAP", "R write.csv", "aligned"))):
        assert rows(read(content)) == ROWS


@pytest.mark.parametrize("seed", range(10))
def test_the_size_of_a_chunk_changes_nothing(seed, monkeypatch):
    content, expected = random_file(random.Random(seed))
    monkeypatch.setattr(text, "CHUNK_SIZE", len(content) // 2 - seed)
    assert rows(read(content)) == expected


@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("time", ["5", "0.5"])
def test_an_odd_row_reads_the_same_after_chunks_of_plain_numbers(separator, time, monkeypatch):
    def outcome(content, chunk_size):
        monkeypatch.setattr(text, "CHUNK_SIZE", chunk_size)
        try:
            events = read(content.replace(",", separator))
        except InputError as error:
            return str(error)
        return rows(events), events.origin

    odd_names = ["007", "00", "+7", "-0", "7.0", "1e3", "7x", "7\f", '"7"', "4294967296", ""]
    odd_rows = [f"{name},1,2" for name in odd_names] + ["1,07,2", "#1,2,3", "1,2", "1,2,3,4", ""]
    odd_rows += [f"1,2,{time}" for time in ("2.5", "nan", "inf", "1e3", "2x", "0x10")]
    clean = f"1,2,{time}\n" * 20
    for row in odd_rows:
        content = f"u,v,t\n{clean}{row}\n{clean}"
        assert outcome(content, 6 + len(clean)) == outcome(content, 2**20), row


@pytest.mark.parametrize("seed", range(10))
def test_damaged_files_give_events_or_a_clear_error(seed):
    rng = random.Random(seed)
    originals = [layout.encode() for layout in LAYOUTS.values()] + [b'{"u": 1, "v": "b", "t": 2.5}\n' * 3]
    for _ in range(15):
        content = damage(rng, rng.choice(originals) if rng.random() < 0.6 else random_file(rng)[0])
        with contextlib.suppress(InputError):
            events = read(content, skip_bad_rows=rng.random() < 0.5)
            assert events.time.tolist() == sorted(events.time) != []
            assert events.source.max() < len(events.names) > events.target.max()
        with contextlib.suppress(InputError):
            nodes = read_nodes(io.BytesIO(content), labelled=rng.random() < 0.5, flag="--roster")
            assert not nodes["node"].has_nulls()

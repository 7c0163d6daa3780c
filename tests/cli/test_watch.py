import json
import os
import signal
import subprocess

import pytest

import tempoblocks as tb
from tests.cli.running import finish, launch, refusal


@pytest.fixture(scope="module")
def records(fitted, events_file):
    return list(tb.watch(tb.load(fitted / "model.json"), events_file))


def test_a_pipe_is_answered_while_it_is_open_and_ends_the_watch(fitted, events_file, records):
    reading, writing = os.pipe()
    process = launch("watch", fitted / "model.json", "-", "--json", stdin=reading)
    with os.fdopen(reading), os.fdopen(writing, "w") as pipe:
        pipe.write(events_file.read_text() + "a,b,soon\n")
        pipe.flush()
        assert [json.loads(process.stdout.readline()) for _ in records] == records
    status, out, err = finish(process)
    assert (status, out) == (0, "")
    assert "Skipped 1 row that could not be read" in err


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_file_is_followed_in_plain_lines_until_ctrl_c(fitted, events_file, records, tmp_path):
    text = events_file.read_text()
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with (tmp_path / "live.csv").open("w") as live:
        process = launch("watch", fitted / "model.json", live.name, first=handler)
        live.write(text[:20_001])
        live.flush()
        lines = [process.stdout.readline()]
        live.write(text[20_001:])
    lines += [process.stdout.readline() for _ in records[1:]]
    process.send_signal(signal.SIGINT)
    assert finish(process) == (130, "", "Interrupted.\n")
    for line, record in zip(lines, records, strict=True):
        assert f"level {record['level']}: {record['description']}" in line


def test_a_log_that_is_mostly_skipped_is_an_error(fitted, events_file):
    header, *rows = events_file.read_text().splitlines(keepends=True)
    process = launch("watch", fitted / "model.json", "-", stdin=subprocess.PIPE)
    status, _, err = finish(process, "".join([header, *sorted(rows)]))
    assert (status, "Sort the log by time" in err) == (2, True)


def test_duplicates_cannot_be_dropped_live(fitted, events_file):
    assert "whole log" in refusal("watch", fitted / "model.json", events_file, "--drop-duplicates")

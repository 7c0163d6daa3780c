import errno
import os
import signal
from pathlib import Path

import pytest

import tempoblocks as tb
from tests.cli.running import SIZES, contents, finish, launch, refusal, succeed

OTHER_FIT = ("-R", 1, "-K", 1, "-H", 1, "--no-report")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setitem(vars(tb), "fit", lambda *_, **__: pytest.fail("the fit began"))


@pytest.mark.usefixtures("no_fit")
@pytest.mark.parametrize("out", ["file", "file/below", "taken", "dangling", "x" * 300])
def test_a_bad_out_is_refused_before_the_fit(out, events_file, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "rates.csv").mkdir(parents=True)
    (tmp_path / "dangling").symlink_to("nowhere")
    assert "--out" in refusal("fit", events_file, "--out", tmp_path / out)


@pytest.mark.usefixtures("no_fit")
def test_an_unwritable_folder_is_refused_before_the_fit(events_file, tmp_path):
    (folder := tmp_path / "locked").mkdir(mode=0o500)
    if os.access(folder, os.W_OK) and not (folder := Path("/proc")).is_dir():
        pytest.skip("this user can write anywhere")
    assert "cannot write in" in refusal("fit", events_file, "--out", folder / "out")


def test_an_input_is_never_replaced(events_file, earlier):
    before = contents(earlier)
    assert "replace the input" in refusal("apply", earlier / "model.json", events_file, "--out", earlier)
    assert contents(earlier) == before


def test_other_files_stay_and_a_stale_report_is_pointed_out(events_file, earlier):
    (earlier / "report.html").write_text("old")
    before = contents(earlier)
    printed = succeed("fit", events_file, *OTHER_FIT, "--out", earlier)
    after = contents(earlier)
    assert after.keys() == before.keys()
    empty = {
        "changes.csv",
        "surprises.csv",
        "node_findings.csv",
        "scales.csv",
        "nesting.csv",
        "roles.csv",
        "flows.csv",
    }  # either fit may leave these with no rows
    assert {name for name in after if after[name] == before[name]} - empty == {"notes.txt", "report.html"}
    assert "report.html is left from an earlier run" in printed.err


@pytest.mark.parametrize("n_written", range(4))
def test_a_disk_that_fills_at_any_file_leaves_earlier_results_whole(
    n_written, events_file, earlier, monkeypatch
):
    room = iter(range(n_written))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(earlier)
    monkeypatch.setattr(os, "fsync", fsync)
    assert "No space left" in refusal("fit", events_file, *OTHER_FIT, "--out", earlier)
    assert contents(earlier) == before


@posix
def test_a_write_that_is_cut_short_leaves_earlier_results_whole(tmp_path):
    succeed("simulate", "--events", 10, "--out", tmp_path)
    before = contents(tmp_path)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))"
    status, _, err = finish(launch("simulate", "--out", tmp_path, first=limit))
    assert (status, err.count("\n")) == (2, 1)
    assert "events.csv: cannot write" in err
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_signal_while_saving_leaves_earlier_results_whole(name, status, events_file, earlier):
    before = contents(earlier)
    at_third_file = (
        "import itertools, os, signal; files = itertools.count(1)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"os.fsync = lambda _: next(files) == 3 and signal.raise_signal({getattr(signal, name)})"
    )
    line = ("fit", events_file, *SIZES, "--directed", "--no-report", "--out", earlier)
    assert finish(launch(*line, first=at_third_file)).status == status
    after = contents(earlier)
    assert after.items() >= before.items()
    assert name == "SIGKILL" or after == before

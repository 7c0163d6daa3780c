import errno
import json
import logging
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

import tempoblocks as tb
from tempoblocks.errors import notify
from tests.cli.running import SIZES, attempt, contents, finish, launch, refusal, succeed

HOSTILE = "[red]a[/b]:smile:\x1b]0;x\x07"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes and terminals")


def test_notices_and_the_log_go_once_to_standard_error(events_file, monkeypatch):
    def fit(*arguments, real=tb.fit, **options):
        logging.getLogger("tempoblocks").info("Compiling.")
        logging.getLogger("tempoblocks").debug("Detail.")
        for message in ("One.", "Two.", "One."):
            notify(message)
        return real(*arguments, **options)

    monkeypatch.setitem(vars(tb), "fit", fit)
    _, out, err = succeed("fit", events_file, *SIZES, "--json")
    assert err == "Compiling.\nNotice: One.\nNotice: Two.\n"
    assert json.loads(out)["events"] == 6000


@pytest.mark.parametrize(
    ("error", "message"),
    [(MemoryError(), "memory"), (OSError(errno.EIO, "Bad disk", "x.csv"), "x.csv: Bad disk")],
)
def test_faults_of_the_machine_give_one_message(error, message, events_file, monkeypatch):
    def fit(*_, **__):
        raise error

    monkeypatch.setitem(vars(tb), "fit", fit)
    assert message in refusal("fit", events_file)


@pytest.mark.parametrize(
    "line", [("inspect",), ("fit", "-R", 1, "-K", 1, "-H", 1, "--verbose"), ("inspect", f"--{HOSTILE}")]
)
def test_users_text_is_never_markup_or_control_codes(line, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    (path := tmp_path / "log.csv").write_text(f"source,target,time\n{HOSTILE},b,1\nb,c,2\n")
    _, out, err = attempt(*line, path)
    assert "[red]a[/b]:smile:" in out + err
    assert not {"\x1b", "\x07"} & set(out + err)


def test_standard_input_and_an_ascii_terminal():
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    process = launch("inspect", "-", stdin=subprocess.PIPE, env=ascii_only, encoding="utf-8")
    status, out, err = finish(process, "source,target,time\nZoë,b,1\nb,c,2\n")
    assert (status, err) == (0, "")
    assert r"Zo\xeb" in out


@posix
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_closed_pipe_is_quiet_and_loses_no_file(flags, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("simulate", "--events", 10, "--out", tmp_path, *flags, stdout=writer)
    os.close(writer)
    assert finish(process) == (1, None, "")
    assert tb.load(tmp_path / "truth.json").n_events == 10


@posix
def test_the_work_goes_on_when_nobody_reads_the_notices(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("simulate", "-K", 2, "-H", 3, "--events", 10, "--out", tmp_path, "--json", stderr=writer)
    os.close(writer)
    status, out, _ = finish(process)
    assert (status, json.loads(out)["events"]) == (0, 10)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_to_a_full_disk_gives_one_message(events_file):
    with Path("/dev/full").open("w") as full:
        status, _, err = finish(launch("inspect", events_file, stdout=full))
    assert (status, err.count("\n")) == (2, 1)
    assert "No space left" in err


@posix
def test_ctrl_c_stops_a_search_and_its_progress_bar(events_file):
    screen, terminal = os.openpty()
    first = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    line = ("fit", events_file, *SIZES, "--effort", 1_000_000)
    process = launch(*line, first=first, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while b"%" not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    with suppress(OSError):  # how a terminal ends
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert finish(process) == (130, "", None)
    assert shown.endswith(b"\x1b[?25hInterrupted.\r\n")
    assert b"Traceback" not in shown


@posix
def test_ctrl_c_stops_compiled_code_that_never_returns(events_file):
    first = (
        "import hashlib, signal, threading, tempoblocks\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def fit(*_, **__):\n"
        "    threading.Timer(0.2, print, ['busy'], {'flush': True}).start()\n"
        "    hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)\n"
        "tempoblocks.fit = fit"
    )
    process = launch("fit", events_file, first=first)
    assert process.stdout.readline() == "busy\n"
    process.send_signal(signal.SIGINT)
    assert finish(process) == (130, "", "Interrupted.\n")


@posix
@pytest.mark.parametrize("wait", ["time.sleep(300)", "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"])
def test_a_kill_leaves_no_draft(wait, tmp_path):
    first = (
        "import hashlib, os, threading, time\n"
        "def fsync(_):\n"
        "    threading.Timer(0.2, print, ['busy'], {'flush': True}).start()\n"
        f"    {wait}\n"
        "os.fsync = fsync"
    )
    (tmp_path / "truth.json").write_text("earlier")
    process = launch("simulate", "--events", 10, "--out", tmp_path, first=first)
    assert process.stdout.readline() == "busy\n"
    assert list(tmp_path.glob(".*.tmp"))
    process.terminate()
    assert finish(process).status in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert contents(tmp_path) == {"truth.json": b"earlier"}


def test_errors_and_notices_in_python_hold_no_control_codes(tmp_path):
    with pytest.raises(tb.InputError, match=r"\\x1b]0;x\\x07: no such file"):
        tb.read_events(tmp_path / HOSTILE)
    with pytest.warns(tb.Notice, match=r"\\x1b]0;x\\x07$"):
        notify(HOSTILE)


def test_a_home_that_cannot_be_written_makes_no_noise(events_file, fitted, tmp_path):
    (home := tmp_path / "file").touch()  # not even root can write below a file
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "MPL"))}
    line = ("report", fitted / "model.json", events_file, "--out", tmp_path)
    status, _, err = finish(launch(*line, env=environment | {"HOME": str(home)}))
    assert (status, err) == (0, f"Wrote report.html to {tmp_path}\n")

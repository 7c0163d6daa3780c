import csv
import json

import polars as pl
import pytest

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.model import as_json
from tests.cli.running import SIZES, contents, refusal, result, succeed
from tests.promises.installed import OUTPUTS
from tests.shared import DATA, needs_shared

TABLES = OUTPUTS - {"report.html"}
CASES = DATA / "dialects" / "cases.json"


def test_fit_writes_what_the_library_finds(events_file, tmp_path):
    out = tmp_path / "new" / "folder"
    printed = succeed("fit", events_file, *SIZES, "--directed", "--exclude", "10..20", "--out", out)
    events = tb.read_events(str(events_file))
    model = tb.fit(events, groups=2, segments=3, levels=2, directed=True, exclude=["10..20"])
    assert set(contents(out)) == TABLES | {"report.html"}
    assert (out / "model.json").read_text() == as_json(model)
    assert pl.read_csv(out / "rates.csv").equals(model.rates)
    assert "2 groups, 3 segments, 2 levels" in printed.out
    assert str(out) in printed.err


def test_json_is_the_model_and_no_file_is_written_without_out(events_file, fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert result("fit", events_file, *SIZES) == json.loads((fitted / "model.json").read_text())
    assert set(contents(fitted)) == TABLES
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("rows", "message"), [("", "rows.csv"), ("a,b,1\nb,c,1\n", "same time"), ("a,a,1\nb,b,2\n", "self-loop")]
)
def test_events_that_cannot_be_fitted_leave_no_folder(rows, message, tmp_path):
    (path := tmp_path / "rows.csv").write_text(rows and "source,target,time\n" + rows)
    assert message in refusal("fit", path, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_inspect_counts_under_the_network_flags(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "source,target,time\na,b,1\nb,a,2\nc,c,3\nb,c,5\na,c,9\na,d,20\n"
    )
    (roster := tmp_path / "roster.csv").write_text("node\nzoe\n")
    flags = ("--start", -5, "--end", 10, "--merge-repeats", 1, "--roster", roster)
    expected = {"events": 3, "nodes": 4, "start": -5, "end": 10, "self_loops_dropped": 1, "rows_skipped": 0}
    assert result("inspect", path, *flags).items() >= expected.items()
    printed = succeed("inspect", path, *flags).out
    assert "3 events among 4 nodes" in printed
    assert "1 self-loop, 1 event in unobserved time and 1 repeat" in printed


@needs_shared
@pytest.mark.parametrize(
    "case", json.loads(CASES.read_text()) if CASES.exists() else [], ids=lambda c: c["file"]
)
def test_inspect_reads_every_dialect(case):
    line = ("inspect", CASES.parent / case["file"], *case["args"])
    if "error" in case:
        assert case["error"] in refusal(*line, "--json")
    else:
        assert result(*line).items() >= case["expect"].items()


def test_sweep_gives_a_row_for_each_size(events_file, tmp_path):
    line = ("sweep", events_file, "-R", 2, "-K", 3, "-H", "1:3")
    rows = result(*line, "--out", tmp_path)
    assert [row["levels"] for row in rows] == [1, 2, 3]
    assert pl.read_csv(tmp_path / "sweep.csv").to_dicts() == rows
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert f"{rows[1]['log_likelihood']:,.1f}" in succeed(*line).out


def test_apply_finds_the_levels_in_a_new_draw(fitted, tmp_path):
    truth = result("simulate", fitted / "model.json", "--seed", 5, "--out", tmp_path)
    found = result("apply", fitted / "model.json", tmp_path / "events.csv", "-K", 3, "--out", tmp_path)
    assert (found["levels"], found["rates"]) == (truth["levels"], truth["rates"])
    assert found["boundaries"] == pytest.approx(truth["boundaries"], abs=30)
    assert set(contents(tmp_path)) == TABLES | {"report.html", "events.csv", "truth.json"}


def test_report_reads_as_the_model_did_unless_told_otherwise(tmp_path):
    rows = "".join(f"0{day}/03/2024;{u};{v};{day}\n" for day in range(1, 9) for u, v in ("ab", "bc"))
    (path := tmp_path / "log.csv").write_text("when;x;y;n\n" + rows)
    reading = ("--source", "x", "--target", "y", "--time", "when", "--count", "n", "--day-first")
    succeed("fit", path, *reading, "-R", 1, "-K", 1, "-H", 1, "--out", tmp_path, "--no-report")
    line = ("report", tmp_path / "model.json", path, "--out", tmp_path)

    same = succeed(*line)
    assert "72 events" in same.out
    assert "Notice" not in same.err
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert succeed(*line, "--month-first").err.count("The model was made from 72 events") == 1
    assert result(*line) == {"report": str(tmp_path / "report.html")}


@pytest.mark.parametrize(
    "flags",
    [(), ("--bipartite", "--degree-corrected"), ("--directed", "--self-loops", "--start", "2024-03-04")],
)
def test_the_audit_accepts_what_simulate_writes(flags, tmp_path):
    truth = result("simulate", "--events", 500, *flags, "--out", tmp_path)
    audited = audit.score(truth, *audit.read_rows(tmp_path / "events.csv", header=True))
    assert truth == json.loads((tmp_path / "truth.json").read_text())
    assert audited == pytest.approx((truth["log_likelihood"], truth["normalized_log_likelihood"], 500))


def test_simulate_prints_a_command_that_reaches_the_truth(tmp_path):
    flags = ("--directed", "--start", "2024-03-04", "--exclude", "2024-03-05..2024-03-06")
    printed = succeed("simulate", "--nodes", 12, *SIZES, "--events", 6000, *flags, "--out", tmp_path).out
    found = result(*printed.rpartition("tempoblocks ")[2].split(), *SIZES)
    truth = json.loads((tmp_path / "truth.json").read_text())
    assert (found["time"]["dates"], len(found["observed"])) == (True, 2)
    assert found["log_likelihood"] == pytest.approx(truth["log_likelihood"], abs=30)


def test_simulate_keeps_odd_names_exact_and_out_of_spreadsheets(fitted, tmp_path):
    model = json.loads((fitted / "model.json").read_text())
    model["nodes"][:3] = ["=1+1", 'Smith, "Al"', "007"]
    (path := tmp_path / "model.json").write_text(json.dumps(model))
    succeed("simulate", path, "--out", tmp_path)
    assert not list(tmp_path.glob("*.csv"))
    with (tmp_path / "events.txt").open() as file:
        assert {row["source"] for row in csv.DictReader(file)} == set(model["nodes"])
    assert set(tb.read_events(tmp_path / "events.txt").names) == set(model["nodes"])


def test_the_demo_finds_its_week(tmp_path):
    comparison = succeed("demo", "--out", tmp_path).out.partition("Found beside true")[2]
    rows = {words[0]: words[1:] for words in map(str.split, reversed(comparison.splitlines())) if words}
    assert rows["found"][:3] == rows["true"][:3]
    assert rows["engineering"][1:] == ["16", "of", "16"]
    assert float(rows["lunch"][1].rstrip("%")) > 98
    assert set(contents(tmp_path)) == TABLES | {"report.html"}

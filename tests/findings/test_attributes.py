import numpy as np
import polars as pl
import pytest
from scipy.stats import hypergeom

import tempoblocks as tb
from tempoblocks.findings.attributes import _log_tail
from tempoblocks.report import render
from tests.cli.running import succeed
from tests.findings.logs import NODES, TEAMS, fitted, frame, steady

ROWS = frame(steady(2))
FACTS = pl.DataFrame(
    {
        "name": list(TEAMS),
        "class": ["3A", "3B"] * (NODES // 2 - 1) + ["3B", "3B"],
        "hand": ["left", "left", "right", "right"] * (NODES // 4),
    }
)


def facts(attributes):
    return [group.facts for group in fitted(ROWS, attributes=attributes).findings.groups]


def test_only_what_is_over_represented_is_named():
    assert facts(FACTS) == ["11 of 12 have class 3A", "12 of 12 have class 3B"]


@pytest.mark.parametrize(
    ("header", "expected"), [("", "11 of 12 are 3A"), ("who\tform\thand\n", "11 of 12 have form 3A")]
)
def test_a_file_may_have_any_header_or_none(tmp_path, header, expected):
    (tmp_path / "facts.txt").write_text(header + FACTS.write_csv(include_header=False, separator="\t"))
    assert facts(tmp_path / "facts.txt")[0] == expected


def test_numbers_are_cut_into_thirds():
    ages = pl.DataFrame({"node": list(TEAMS), "age": np.arange(NODES) + 40 * (np.arange(NODES) % 2)})
    assert facts(ages)[0].endswith("of 12 have age 16 or less")


def test_unmatched_names_are_reported_both_ways():
    with pytest.warns(tb.Notice) as warned:
        found = facts(FACTS.with_columns(pl.col("name").replace("n00", "Zed")))
    assert [str(notice.message) for notice in warned] == [
        '--attributes: no row for 1 node ("n00").',
        '--attributes: no node for 1 name ("Zed").',
    ]
    assert found[0] == "10 of the 11 listed have class 3A"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (FACTS.with_columns(pl.col("name") + "x"), "none of its names"),
        (FACTS.select("name"), "only names"),
        (pl.concat([FACTS, FACTS.head(1).with_columns(hand=pl.lit("both"))]), '"n00" disagree'),
    ],
)
def test_a_useless_table_is_refused(table, words):
    with pytest.raises(tb.InputError, match=f"--attributes.*{words}"):
        facts(table)


def test_a_report_takes_attributes_and_shows_them_as_text():
    marked = FACTS.with_columns(pl.col("class") + "<b id=made>")
    page = render(fitted(ROWS), tb.read_events(ROWS, time_unit="s"), attributes=marked)
    assert "11 of 12 have class 3A&lt;b id=made&gt;" in page
    assert "<b id=made>" not in page


def test_the_tail_is_the_hypergeometric_one():
    assert _log_tail(7, 10, 30, 100) == pytest.approx(hypergeom.logsf(6, 100, 30, 10))


def test_the_commands_take_attributes(tmp_path):
    log, table, out = tmp_path / "log.csv", tmp_path / "facts.csv", tmp_path / "out"
    ROWS.write_csv(log)
    FACTS.write_csv(table)
    succeed("fit", log, "-R", 2, "-K", 1, "-H", 1, "--attributes", table, "--out", out)
    for command in ("apply", "report"):
        succeed(command, out / "model.json", log, "--attributes", table, "--out", tmp_path / command)
    for folder in ("out", "apply", "report"):
        assert "12 of 12 have class 3B" in (tmp_path / folder / "report.html").read_text(encoding="utf-8")


def test_a_column_called_group_is_not_taken_for_the_fitted_groups():
    assert facts(FACTS.rename({"class": "group"}))[0] == "11 of 12 are labelled 3A"


def test_a_saved_model_keeps_the_attributes_of_every_node(tmp_path):
    with pytest.warns(tb.Notice):
        fitted(ROWS, attributes=FACTS[1:]).save(file := tmp_path / "model.json")
    assert tb.load(file).findings.attributes["class"].to_list() == [None, *FACTS["class"][1:]]
    file.write_text(file.read_text().replace('"class": [null, ', '"class": ['))
    with pytest.raises(tb.InputError, match=r"attributes.*each node"):
        tb.load(file)

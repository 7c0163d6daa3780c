from dataclasses import replace

import pytest

from tempoblocks.data.events import Origin
from tempoblocks.model.provenance import Provenance
from tempoblocks.present.report.title import UNTITLED, title_of
from tests.cli.running import succeed
from tests.present.examples import example


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["/studies/hospital/events.csv.gz"], "hospital"),
        (["/studies/hospital/ward-3.csv"], "ward-3"),
        (["/studies/data/events_2024.csv"], "events_2024"),
        (["/studies/trips/part-0.parquet", "/studies/trips/part-1.parquet"], "trips"),
        (["/studies/trips/may.csv", "/studies/trips/june.csv"], "may and 1 more file"),
        (["-"], UNTITLED),
    ],
)
def test_the_title_is_the_name_that_says_the_most(files, expected):
    events = replace(example("one event")[1], origin=Origin(files=tuple(files)))
    assert title_of(None, Provenance(), events) == expected


def test_every_command_that_writes_a_page_takes_a_title(tmp_path):
    succeed("simulate", "--events", 300, "--out", tmp_path)
    model, log = tmp_path / "truth.json", tmp_path / "events.csv"
    for line in (["fit", log, "-R1", "-K1", "-H1"], ["apply", model, log], ["report", model, log]):
        succeed(*line, "--title", "Ward <3>", "--out", tmp_path / line[0])
        assert "<h1>Ward &lt;3&gt;</h1>" in (tmp_path / line[0] / "report.html").read_text(encoding="utf-8")

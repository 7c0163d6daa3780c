import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.present.words import sentences
from tempoblocks.report import render
from tests.present.examples import DATES, DAY, MAKERS, MARCH, drawn, example
from tests.present.report.reading import data_of, text_of


def sections(page):
    return set(re.findall(r'<section id="(\w+)"', page))


@pytest.mark.parametrize("name", MAKERS)
def test_any_model_has_a_page_with_no_broken_number(name):
    model, events = example(name)
    page = render(model, events)
    assert sections(page) >= {"timeline", "groups", "segments", "method"}
    assert sentences.extent(model).replace("'", "&#39;") in page
    assert not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", page)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'href="#([\w-]+)"', page)) <= set(ids)


def test_a_page_has_only_the_sections_that_tell_something():
    optional = {"network", "levels", "folded", "pairs", "choices"}
    assert sections(render(*example("week"))) >= optional
    assert not sections(render(*example("one of each"))) & optional
    assert "folded" in sections(render(*example("year of days")))
    eras = drawn(MARCH + np.arange(3) * 400 * DAY, [0, 1], time=DATES)
    assert "folded" not in sections(render(*eras))


def test_a_saved_model_has_the_same_page(tmp_path):
    model, events = example("week")
    model.save(tmp_path / "model.json")
    assert render(tb.load(tmp_path / "model.json"), events) == render(model, events)


def test_warnings_come_before_the_pictures():
    model, events = example("week")
    page = render(replace(model, provenance={"notices": ["Mind the gap."]}), events)
    assert page.index("Mind the gap.") < page.index("<svg")


def test_the_network_comes_first_and_then_the_roles():
    found = re.findall(r'<section id="(\w+)"', render(*example("ward")))
    assert found[:4] == ["opening", "network", "roles", "timeline"]


def test_a_report_of_a_saved_model_has_its_attributes(tmp_path):
    model, events = example("ward")
    model.save(tmp_path / "model.json")
    (attribute,) = data_of(render(tb.load(tmp_path / "model.json"), events))["nodes"]["attributes"]
    assert (attribute["title"], attribute["values"]) == ("given group", ["@ADM", "NUR", "PAT"])


def test_the_segment_that_the_text_cites_is_listed_however_late(monkeypatch):
    monkeypatch.setattr("tempoblocks.present.report.tables.MOST_SEGMENTS", 1)
    page = render(*example("applied"))
    assert '<a href="#segment-2">Segment 2</a>' in page
    assert '<tr class="worst" id="segment-2">' in page
    assert data_of(page)["files"]["segments.csv"].count("\n") == 1 + 3


def test_the_evidence_for_the_sizes_is_described_as_it_is_drawn():
    model, events = example("week")
    assert "A whisker" in text_of(render(model, events), "choices")
    scores = [{"value": size, "evidence": 100.0 * size} for size in (1, 3)]
    selection = {"segments": {"chosen": 4, "reason": "Why not.", "scores": scores}}
    words = text_of(render(replace(model, provenance={"selection": selection}), events), "choices")
    assert "evidence, in nats" in words
    assert "led to 4, which was not among these" in words
    assert not re.search("whisker|held-out|±", words)


def test_a_million_nodes_in_a_large_model_stay_under_5_mb():
    n_nodes = 1_000_000
    names = pl.select(
        pl.format("<東京> someone.{}@example.org", pl.int_range(n_nodes, 2 * n_nodes))
    ).to_series()
    boundaries = MARCH + np.arange(5001) * 6000
    model, events = drawn(
        boundaries,
        np.arange(5000) % 30,
        groups=np.arange(n_nodes) % 45,
        nodes=names,
        time=DATES,
        events=50_000,
    )
    page = render(model, events)
    assert len(page.encode()) < 5_000_000
    assert "the most active, and those that it names. All are in memberships.csv." in page

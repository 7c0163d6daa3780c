import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.present.words import sentences
from tempoblocks.report import render
from tests.present.examples import DATES, DAY, MAKERS, MARCH, drawn, example


def sections(page):
    return set(re.findall(r'<section id="(\w+)"', page))


@pytest.mark.parametrize("name", MAKERS)
def test_any_model_has_a_page_with_no_broken_number(name):
    model, events = example(name)
    page = render(model, events)
    assert sections(page) >= {"timeline", "levels", "groups", "segments", "method"}
    assert sentences.extent(model).replace("'", "&#39;") in page
    assert not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", page)


def test_a_page_has_only_the_sections_that_tell_something():
    optional = {"folded", "pairs", "choices"}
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


def test_a_million_nodes_in_a_large_model_stay_under_3_mb():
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
    assert len(page.encode()) < 3_000_000
    assert "most active nodes. All are in groups.csv." in page

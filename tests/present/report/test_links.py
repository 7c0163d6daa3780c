from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tempoblocks.present.matching import explain
from tempoblocks.present.report.directory import directory_of, shown_texts
from tempoblocks.present.report.links import Linker
from tests.present.examples import drawn

NODES = pl.Series(["12", "Ann", "Ann Lee", "May", "a+b & c", "the"])


@pytest.fixture(scope="module")
def linker():
    model = explain(*drawn([0, 50, 100], [0, 1], groups=[0, 0, 1, 1, 2, 2], nodes=NODES)).model
    model = replace(model, findings=replace(model.findings, names=["3", "Ann & co", "Ann"]))
    return Linker(model, directory_of(model, np.arange(6), 1, 1), [0, 1])


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("Mon 12 May: node 12 has 12 events, against 3.", {"node 12": "#node=12"}),
        ("It moves from Ann Lee (9%) to Ann.", {"Ann Lee": "#node=Ann%20Lee", "Ann": "#node=Ann"}),
        ("Of all, 5% are with a+b & c; Annie has none.", {"a+b & c": "#node=a%2Bb%20%26%20c"}),
        ("From March to May, 3 of the events.", {}),
        ("Events between groups Ann and 3 stand out.", {"Ann": "#group=2", "3": "#group=0"}),
        ("The groups are 3 (2 nodes); Ann & co.", {"3": "#group=0", "Ann & co": "#group=1"}),
        ("Most fall in level 1, and none in level 7.", {"level 1": "#level-1"}),
    ],
)
def test_names_are_found_where_they_are_names(linker, text, links):
    phrases = linker.phrases(text)
    assert "".join(phrase.text for phrase in phrases) == text
    assert {phrase.text: phrase.href for phrase in phrases if phrase.href} == links


def test_flags_are_set_apart(linker):
    phrases = linker.phrases("A well-known step (--time-unit s), or -R 3.")
    assert [phrase.text for phrase in phrases if phrase.is_flag] == ["--time-unit", "-R"]


def test_long_names_stay_distinct_when_they_are_cut():
    shown = shown_texts(pl.Series(["x" * 300 + "a", "x" * 300 + "b", "tab\there"]))
    assert len(set(shown)) == 3
    assert shown[2] == r"tab\there"

from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.spellings import spelled_as

COMPOSED, DECOMPOSED = "Ren\u00e9", "Rene\u0301"
ONE = {"groups": 1, "segments": 1, "levels": 1}


def log(*names):
    return tb.Events.from_arrays(names, ["bo"] * len(names), range(len(names)))


def test_equal_names_are_one_node_and_a_lone_spelling_stays():
    assert log(DECOMPOSED, "Renf", COMPOSED).names.to_list() == ["Renf", COMPOSED, "bo"]
    assert log(DECOMPOSED, "Renf", COMPOSED).source.tolist() == [1, 0, 1]
    assert log(DECOMPOSED).names.to_list() == [DECOMPOSED, "bo"]


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_decimal_ids_are_the_integers_beside_them(frame):
    sources = [Decimal("1.000"), Decimal("20.000"), Decimal("2.500")]
    events = tb.read_events(frame({"from": sources, "to": [20, 1, 1], "time": [1, 2, 3]}))
    assert events.names.to_list() == ["1", "2.5", "20"]


@pytest.mark.parametrize(
    ("names", "known", "respelled"),
    [
        ([DECOMPOSED], [COMPOSED, DECOMPOSED], [DECOMPOSED]),
        ([DECOMPOSED, "Ivo", "10", "1"], [COMPOSED, "Ivo ", "1.000"], [COMPOSED, "Ivo ", "10", "1.000"]),
        (["1.1", "1.10"], ["1.1"], ["1.1", "1.10"]),
        (["Ivo"], [" Ivo", "Ivo "], ["Ivo"]),
        (["kai", "07"], ["Kai", "7"], ["kai", "07"]),
    ],
)
def test_exact_spellings_come_first_and_no_two_nodes_become_one(names, known, respelled):
    assert spelled_as(pl.Series(names), pl.Series(known)).to_list() == respelled


def test_a_model_a_roster_and_known_groups_match_another_spelling():
    model, events = tb.fit(log(DECOMPOSED, "cy"), **ONE), log(COMPOSED, "cy")
    assert tb.apply(model, events).groups["node"].equals(model.groups["node"])
    labels = dict.fromkeys([DECOMPOSED, "bo", "cy"], "all")
    assert len(tb.fit(events, roster=list(labels), known_groups=labels, **ONE).groups) == 3

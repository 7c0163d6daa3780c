from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempoblocks import Events, InputError
from tempoblocks.data.values import as_counts, as_names, as_numbers, as_series
from tempoblocks.spreadsheet import defuse, restore

NAMES = st.sampled_from([["1", "2", "10"], ["7", "07", "+7", "a"], ["3", "4000000000"]])


@given(st.data(), NAMES, st.booleans())
def test_events_are_the_sorted_rows(data, names, counted):
    name = st.sampled_from(names)
    rows = data.draw(st.lists(st.tuples(st.integers(0, 3), name, name, st.integers(1, 3)), min_size=1))
    time, source, target, count = zip(*rows, strict=True)
    events = Events.from_arrays(source, target, time, count=count if counted else None)
    columns = [events.time, events.names.gather(events.source), events.names.gather(events.target)]
    columns += [events.count] * counted
    assert list(zip(*columns, strict=True)) == sorted(row[: len(columns)] for row in rows)
    assert events.names.to_list() == sorted({*source, *target})


def test_the_callers_arrays_are_left_alone():
    time = np.array([3, 1, 2])
    events = Events.from_arrays([1, 2, 3], [2, 3, 1], time)
    assert time.tolist() == [3, 1, 2]
    assert not events.time.flags.writeable


def test_dates_become_unix_seconds():
    events = Events.from_arrays(["a"], ["b"], np.array(["1970-01-02"], "datetime64[D]"))
    assert (events.time.tolist(), events.axis.dates) == ([86_400], True)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (([1], [2, 3], [1]), "differ in length"),
        (([1, None], [2, 3], [1, 2]), r"source\[1\]"),
        (([1], [2], [np.inf]), r"time\[0\]"),
        (([], [], []), "no events"),
        (("ann", "bo", 1), "single"),
    ],
)
def test_bad_arrays(arrays, words):
    with pytest.raises(InputError, match=words):
        Events.from_arrays(*arrays)


def test_values_of_any_type():
    assert as_names(as_series([7.0, "a", None, b"b", (1, 2)], "")).to_list() == [
        "7",
        "a",
        None,
        "b",
        "(1, 2)",
    ]
    assert as_numbers(as_series([Decimal(2**60 + 1)], "")).to_list() == [2**60 + 1]
    assert as_counts(pl.Series([2.0, 0.5, -1, 1e13])).to_list() == [2, None, None, None]


@given(st.text("a'=+-@ \t\r"))
def test_defused_text_is_no_formula_and_comes_back(text):
    safe = defuse(pl.lit(text))
    assert not pl.select(safe).item().lstrip().startswith(tuple("=+-@"))
    assert pl.select(restore(safe)).item() == text

"""Options that are wrong or contradict each other, and the progress callback."""

import json
import threading
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tests.fits import as_lists, events_of, faint_events

EVENTS = events_of([("a", "b", 0), ("b", "c", 4), ("a", "c", 9)])
KNOWN = {"a": "x", "b": "x", "c": "y"}
SIZES = {"groups": 2, "segments": 3, "levels": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": 0}, "--groups is 0. Give a whole number, 1 or more"),
        ({"segments": -1}, "--segments is -1"),
        ({"levels": 2.5}, "--levels is 2.5"),
        ({"groups": True}, "--groups is True"),
        ({"groups": "2"}, "--groups is '2'"),
        ({"groups": range(1, 4)}, "--groups is range"),
        ({"seed": -1}, "--seed is -1"),
        ({"seed": None}, "--seed is None"),
        ({"jobs": 0}, "--jobs is 0"),
        ({"effort": 1e308}, "up to 10000"),
        ({"effort": 0}, "--effort is 0"),
        ({"effort": float("inf")}, "--effort is inf"),
        ({"theta": -1}, "--theta is -1"),
        ({"eta": float("nan")}, "--eta is nan"),
        ({"search": "quick"}, 'no "quick". Use thorough or published'),
        ({"solver": "cubic"}, 'no "cubic"'),
        ({"directed": "no"}, "--directed is 'no'. Give True or False"),
        ({"degree_corrected": "auto"}, "--degree-corrected is 'auto'"),
        ({"progress": True}, "progress is True. Give a function"),
        ({"exclude": 5}, "--exclude: cannot read"),
        ({"exclude": (2, 3)}, "--exclude: cannot read"),
        ({"search": "published", "groups": 2}, "does not choose sizes"),
        ({"bipartite": True, "groups": 1}, "--groups 1 contradicts --bipartite"),
        ({"bipartite": True, "directed": True}, "--bipartite contradicts --directed"),
        ({"bipartite": True, "self_loops": True}, "--bipartite contradicts --self-loops"),
        ({"min_duration": 10}, "longer than all of the observed time"),
        ({"min_duration": -1}, "--min-duration: -1 is negative"),
        ({"min_duration": "1h"}, "needs the unit"),
        ({"start": 5, "end": 2}, "--start before the end"),
        ({"known_groups": KNOWN, "groups": 3}, "--groups 3 contradicts --known-groups"),
        ({"known_groups": {"a": "x"}}, 'no label for 2 nodes: "b", "c"'),
        ({"known_groups": KNOWN, "bipartite": True}, 'sides share no group, but both have "x"'),
        ({"known_groups": pl.DataFrame({"node": [*"abca"], "label": [*"xxxy"]})}, '"a" must have one label'),
    ],
    ids=str,
)
def test_a_bad_option_is_named_in_the_error(options, message):
    with pytest.raises(tb.InputError, match=message):
        tb.fit(EVENTS, **options)


def test_numpy_values_serve_as_options():
    plain = SIZES | {"seed": 1, "jobs": -1, "directed": True, "exclude": [(1, 2), (5, 6)]}
    model = tb.fit(EVENTS, **{name: np.array(value)[()] for name, value in plain.items()})
    assert json.dumps(model.provenance) == json.dumps(tb.fit(EVENTS, **plain).provenance)


def test_the_recorded_options_repeat_the_fit():
    events = tb.Events.from_arrays([*"ababa"], [*"bccab"], np.array([0, 4, 90, 91, 200], "datetime64[s]"))
    options = {"min_duration": timedelta(seconds=50), "merge_repeats": "1m", "exclude": [(10, 20)]}
    model = tb.fit(events, **SIZES, **options)
    again = tb.fit(events, **json.loads(json.dumps(model.provenance["options"])))
    assert as_lists(again.parameters) == as_lists(model.parameters)


@pytest.mark.parametrize(("call", "sizes"), [(tb.fit, SIZES), (tb.fit, {}), (tb.sweep, SIZES)])
def test_progress_is_reported_in_the_calling_thread(call, sizes):
    reports = []
    call(faint_events(), jobs=2, progress=lambda *r: reports.append((*r, threading.get_ident())), **sizes)
    stages, done, totals, threads = zip(*reports, strict=True)
    assert all(stages)
    assert all(totals)
    assert all(0 <= n <= total for n, total in zip(done, totals, strict=True))
    assert done[0] == 0
    assert any(n == total > 0 for n, total in zip(done, totals, strict=True))
    assert set(threads) == {threading.get_ident()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupt_in_the_callback_ends_the_fit(jobs):
    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tb.fit(faint_events(), jobs=jobs, progress=interrupt, **SIZES)

"""The same events and seed give the same model, however they are given and run."""

import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tests import naive
from tests.fits import KINDS, as_lists, events_of, faint_events

SIZES = {"groups": 4, "segments": 7, "levels": 3, "effort": 0.5}
CHOSEN = {"effort": 0.1}
given_or_chosen = pytest.mark.parametrize("sizes", [SIZES, CHOSEN], ids=["given", "chosen"])


def in_whole_times(events):
    return [row._replace(time=round(row.time)) for row in naive.named_rows(events)]


@given_or_chosen
def test_threads_change_nothing(sizes):
    one, three = (tb.fit(faint_events(), jobs=jobs, **sizes) for jobs in (1, 3))
    assert as_lists(three.parameters) == as_lists(one.parameters)
    assert three.provenance == one.provenance


@given_or_chosen
def test_the_order_of_the_rows_changes_nothing(sizes):
    rows = in_whole_times(faint_events())
    shuffled = [rows[i] for i in np.random.default_rng(0).permutation(len(rows))]
    first, second = (tb.fit(events_of(order), jobs=1, **sizes).parameters for order in (rows, shuffled))
    assert as_lists(first) == as_lists(second)


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [*((kind, SIZES) for kind in KINDS.values()), (KINDS["all at once"], CHOSEN)],
)
def test_the_unit_and_the_origin_of_time_change_nothing(kind, sizes):
    rows = in_whole_times(faint_events(**kind))
    expected = tb.fit(events_of(rows), jobs=1, **sizes, **kind).parameters
    for origin, unit in [(1_700_000_000 * 10**9, 10**9), (-3.5, 1 / 3600)]:
        events = events_of(row._replace(time=origin + unit * row.time) for row in rows)
        found = tb.fit(events, jobs=1, **sizes, **kind).parameters
        assert found.groups.tolist() == expected.groups.tolist()
        assert found.levels.tolist() == expected.levels.tolist()
        np.testing.assert_allclose((found.boundaries - origin) / unit, expected.boundaries, atol=1e-6)
        np.testing.assert_allclose(found.rates * unit, expected.rates, rtol=1e-7)


def test_a_segment_of_exactly_the_minimum_duration_is_allowed_in_any_unit():
    rows = [("a", "b", time, 50 if 33 < time <= 36 else 1) for time in range(61)]
    for unit in (1, 0.1, 0.3, 0.7, 0.001, 1 / 60, 1 / 3600):
        events = events_of((u, v, unit * time, count) for u, v, time, count in rows)
        for resolution, boundaries in (0, [0, 33, 36, 60]), (None, [0, 34, 37, 61]):
            model = tb.fit(
                events, groups=1, segments=3, levels=2, min_duration=3 * unit, resolution=resolution
            )
            assert model.parameters.boundaries / unit == pytest.approx(boundaries)


def test_the_hash_seed_changes_nothing(tmp_path):
    rows = naive.named_rows(faint_events())
    pl.DataFrame(rows, ["source", "target", "time", "count"], orient="row").write_csv(tmp_path / "events.csv")
    code = f"""
import sys, tempoblocks as tb
for name, sizes in {{"given": {SIZES}, "chosen": {CHOSEN}}}.items():
    tb.fit("events.csv", jobs=1, **sizes).save(f"{{name}}-{{sys.argv[1]}}.json")
"""
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, "-c", code, seed], cwd=tmp_path, env=environment, check=True)
    for name in ("given", "chosen"):
        assert (tmp_path / f"{name}-1.json").read_bytes() == (tmp_path / f"{name}-2.json").read_bytes()


def test_the_seed_changes_the_start():
    models = (tb.fit(faint_events(), search="published", seed=seed, **SIZES) for seed in range(4))
    assert len({model.log_likelihood for model in models}) > 1

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

SCRIPT = """
import multiprocessing, sys
import polars as pl
import tempoblocks as tb

def attempt(call):
    try:
        eval(call)
    except tb.InputError as error:
        return "spawn" if "spawn" in str(error) else repr(error)
    return "worked"

exec(sys.argv[1])
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map_async(attempt, sys.argv[2:]).get(120))  # only so that a hang ends
"""
SIMULATE = "tb.simulate(nodes=6, events=50)"


def in_forked_worker(before, *calls):
    done = subprocess.run([sys.executable, "-c", SCRIPT, before, *calls], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_every_way_in_names_the_way_out():
    calls = [
        SIMULATE,
        "tb.read_events('events.csv')",
        "tb.Events.from_arrays([1], [2], [3])",
        "tb.load('model.json')",
        "tb.fit(events)",
        "tb.sweep(events, groups=2, segments=2)",
        "tb.segment(events, known_groups={}, segments=2)",
        "tb.apply(model, events)",
        "model.segments",
    ]
    assert in_forked_worker(f"events, model = {SIMULATE}", *calls) == ["spawn"] * len(calls)


NO_PROC = "from tempoblocks import forks; forks.THREADS /= 'absent'; "


@pytest.mark.parametrize("system", ["", NO_PROC + "forks.PATIENCE_SECONDS = 0.5; "], ids=["Linux", "macOS"])
def test_the_callers_own_use_of_polars_counts(system):
    used = "pl.DataFrame({'a': [2, 1]}).group_by('a').len()"
    assert in_forked_worker(system + used, SIMULATE, SIMULATE) == ["spawn"] * 2


@pytest.mark.parametrize("system", ["", NO_PROC], ids=["Linux", "macOS"])
def test_a_worker_forked_before_any_work_is_sound(system):
    assert in_forked_worker(system + "tb.simulate", SIMULATE, SIMULATE) == ["worked"] * 2

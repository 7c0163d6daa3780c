"""With `NUMBA_DISABLE_JIT=1` the kernels are plain Python, in which every index is checked."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import tempoblocks as tb

ROOT = Path(__file__).parents[2]
KERNEL_TESTS = (
    "kernels/test_lanes.py",
    "solvers/test_reference.py",
    "solvers/test_segments.py",
    "watching/test_forward.py",
)


def small_fits():
    """Return the scores of calls that pass through the kernels of the search, of `apply` and of `segment`."""
    events, truth = tb.simulate(nodes=8, groups=2, segments=3, levels=2, events=120, directed=True)
    fitted = tb.fit(events, groups=2, segments=3, levels=2, directed=True, effort=0.05, jobs=1)
    known = dict(truth.groups.select("node", "group").rows())
    models = fitted, tb.apply(fitted, events), tb.segment(events, known_groups=known, segments=3)
    return [model.log_likelihood for model in models]


def run_uncompiled(*arguments):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", *arguments]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_small_fits_equal_the_compiled_ones():
    assert list(map(float, run_uncompiled(__name__).split())) == pytest.approx(small_fits())


def test_the_kernels_pass_their_tests():
    assert " passed" in run_uncompiled("pytest", "-q", *(f"tests/{name}" for name in KERNEL_TESTS))


if __name__ == "__main__":
    print(*small_fits())

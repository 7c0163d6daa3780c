"""Kernels mean the same in every mode, and work on a Numba that lacks a part, or without one."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import tempoblocks as tb
from benchmarks import lifelike
from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import LAST_KNOWN, inner, kernel
from tempoblocks.report import render
from tests.kernels.lacking import LACKS

ROOT = Path(__file__).parents[2]
IS_KNOWN = numba.version_info.short <= LAST_KNOWN


def python(*arguments, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


class Scaling(NamedTuple):
    is_on: bool
    factor: float


class Rows(NamedTuple):
    first: np.int16
    values: Floats
    scaling: Scaling
    order: Ints


@inner
def picked(rows, i):
    return rows.values[rows.order[i], rows.first]


@kernel
def add_up(rows: Rows) -> float:
    total = picked(rows, 0) + picked(rows, -1) + picked(rows, rows.order[1])
    return total * rows.scaling.factor if rows.scaling.is_on else total


def test_a_kernel_and_its_inner_function_read_what_python_reads():
    values = np.random.default_rng(0).random((6, 4))
    for is_on, matrix, kind in product((True, False), (values, values[::2, ::-1]), (np.int32, np.int64)):
        rows = Rows(np.int16(2), matrix, Scaling(is_on, 2.5), np.array([2, 0, 1], kind))
        order = rows.order[[0, -1, rows.order[1]]]
        assert add_up(rows) == pytest.approx(matrix[order, 2].sum() * (2.5 if is_on else 1))


def test_a_kernel_that_breaks_the_rules_is_refused_and_not_run_slowly():
    def allocate(length):
        return np.zeros(length)[0]

    with pytest.raises(numba.TypingError, match="zeros"):
        kernel(allocate)(3)


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    return json.loads(python("-m", "tests.kernels.lacking", cache=tmp_path_factory.mktemp("cache")).stdout)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="each case is a fork of one process")
@pytest.mark.parametrize(("lack", "mode"), LACKS.items())
def test_a_numba_that_lacks_a_name_compiles_in_the_next_mode_that_works(outcomes, lack, mode):
    mode = "UNCOUNTED" if mode == "SHORTCUTS" and not IS_KNOWN else mode
    is_slow = mode not in ("SHORTCUTS", "UNCOUNTED")
    assert outcomes[lack] == {"mode": mode, "answer": 46, "kept": True, "warned": is_slow}


LATER_NUMBA = """
import numba, tempoblocks as tb
numba.__version__ = "0.999.0"
del numba.core.compiler.Compiler, numba.core.caching.FunctionCache
print(tb.fit(tb.simulate(events=3000)[0], groups=3, segments=4, levels=2, effort=0.1).log_likelihood)
"""


def test_a_later_numba_gives_the_same_model(tmp_path):
    model = tb.fit(tb.simulate(events=3000)[0], groups=3, segments=4, levels=2, effort=0.1)
    assert float(python("-c", LATER_NUMBA, cache=tmp_path).stdout) == pytest.approx(
        model.log_likelihood, rel=1e-12
    )


NO_NUMBA = """
import sys, warnings
from pathlib import Path
sys.modules.update(numba=None, llvmlite=None)
import tempoblocks as tb
from tempoblocks.report import render

with warnings.catch_warnings(action="error"):
    for path in Path("tests/promises/models").glob("*.json"):
        if ".shown" not in path.name:
            model = tb.load(path)
            print(model, model.groups, model.segments, model.levels, model.rates, model.memberships)
            print(model.boundaries, model.changes, model.surprises)
folder = Path(sys.argv[1])
page = render(tb.load(folder / "model.json"), tb.read_events(folder / "events.csv"))
(folder / "report.html").write_text(page, encoding="utf-8")
"""


def test_models_tables_and_reports_need_no_numba(tmp_path):
    lifelike.write(lifelike.Shape(2, 3, 2, occasions=600), lifelike.HABITS["bursts"], tmp_path, nodes=20)
    events = tb.read_events(tmp_path / "events.csv")
    model = tb.fit(events, effort=0.1)
    assert model.parameters.echoes is not None
    replace(model, findings=None).save(tmp_path / "model.json")  # so that the report must find them afresh
    assert "Numba does not work here" in python("-c", NO_NUMBA, tmp_path, cache=tmp_path).stderr
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page == render(tb.load(tmp_path / "model.json"), events)

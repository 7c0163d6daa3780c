import errno
import gc
import os
import subprocess
import sys
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from numba import TypingError

import tempoblocks as tb
from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels import compilation


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Return a function that writes some modules of a made-up package, and hashes that of its kernels."""
    monkeypatch.setattr(compilation, "ROOT", tmp_path)

    def forget():
        compilation._digest.cache_clear()
        compilation._read_module.cache_clear()

    def write_and_hash(sources):
        for name, source in sources.items():
            (tmp_path / "tempoblocks" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "tempoblocks" / name).write_text(source)
        forget()
        return compilation._digest("tempoblocks.new.loops")

    yield write_and_hash
    forget()


@pytest.mark.parametrize(
    "statement",
    [
        "from tempoblocks.other.middle import STEP",
        "from tempoblocks.other import (\n    middle,\n)",
        "from tempoblocks.other import STEP",
        "import tempoblocks.other.middle as middle",
        "from ..other.middle import STEP",
    ],
)
def test_the_cache_follows_all_that_a_kernel_imports_and_nothing_else(digest, statement):
    first = digest(
        {
            "new/loops.py": statement,
            "other/__init__.py": "from .middle import STEP",
            "other/middle.py": "from tempoblocks.far import STEP\nimport tempoblocks.new.loops",
            "far.py": "STEP = 1",
        }
    )
    assert digest({"unused.py": "STEP = 2"}) == first
    assert digest({"far.py": "STEP = 2"}) != first


def triple(number):
    return 3 * number


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that calls a kernel as a new process would, and says if it came from the cache."""
    monkeypatch.setattr(compilation, "_cache_root", lambda: tmp_path)

    def call():
        compiled = compilation.kernel(triple)
        assert compiled(2) == 6
        return bool(compiled.stats.cache_hits)

    return call


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_is_mended(run, tmp_path, pattern, kept):
    run()
    (file,) = tmp_path.rglob(pattern)
    os.truncate(file, int(file.stat().st_size * kept))
    assert [run(), run()] == [False, True]


def test_a_cache_that_cannot_be_written_is_done_without(run, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        assert not run()
    assert [run(), run()] == [False, True]


class Scaling(NamedTuple):
    is_on: bool
    factor: float


class Rows(NamedTuple):
    first: np.int16
    values: Floats
    scaling: Scaling
    order: Ints


@pytest.mark.parametrize("is_linked", [True, False])
def test_a_kernel_and_its_inner_function_read_what_python_reads(monkeypatch, is_linked):
    monkeypatch.setattr(compilation, "_cache_root", lambda: None)
    monkeypatch.setattr(compilation, "IS_KNOWN", is_linked and compilation.IS_KNOWN)
    picked = compilation.inner(lambda rows, i: rows.values[rows.order[i], rows.first])

    def add_up(rows: Rows) -> float:
        total = picked(rows, 0) + picked(rows, -1) + picked(rows, rows.order[1])
        return total * rows.scaling.factor if rows.scaling.is_on else total

    compiled, values = compilation.kernel(add_up), np.random.default_rng(0).random((6, 4))
    for is_on, matrix, kind in product((True, False), (values, values[::2, ::-1]), (np.int32, np.int64)):
        rows = Rows(np.int16(2), matrix, Scaling(is_on, 2.5), np.array([2, 0, 1], kind))
        order = rows.order[[0, -1, rows.order[1]]]
        assert compiled(rows) == pytest.approx(matrix[order, 2].sum() * (2.5 if is_on else 1))


@pytest.mark.parametrize("was_on", [True, False])
def test_the_collector_is_left_as_it_was_even_if_compiling_fails(monkeypatch, was_on):
    def allocate(length):
        return np.zeros(length)[0]

    monkeypatch.setattr(compilation, "_cache_root", lambda: None)
    gc.enable() if was_on else gc.disable()
    try:
        with pytest.raises(TypingError, match="zeros"):
            compilation.kernel(allocate)(3)
        assert gc.isenabled() == was_on
    finally:
        gc.enable()


LATER_NUMBA = """
import numba, tempoblocks as tb
numba.version_info = numba.version_info._replace(short=(0, 999))
from tempoblocks.kernels import bundles, linking
del bundles.pass_by_address, linking.make_linkable
print(tb.fit(tb.simulate(events=3000)[0], groups=3, segments=4, levels=2, effort=0.1).log_likelihood)
"""


def test_a_later_numba_takes_no_shortcuts_and_gives_the_same_model(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", LATER_NUMBA], env=environment)
    model = tb.fit(tb.simulate(events=3000)[0], groups=3, segments=4, levels=2, effort=0.1)
    assert float(printed) == pytest.approx(model.log_likelihood, rel=1e-12)

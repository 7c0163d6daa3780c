"""Compiled kernels are kept, and what is kept is never run if it is stale or damaged."""

import errno
import os
import subprocess
import sys

import numba
import pytest

from tempoblocks.kernels import compilation, folders


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Return a function that writes some modules of a made-up package, and hashes that of its kernels."""
    monkeypatch.setattr(folders, "ROOT", tmp_path)

    def forget():
        folders.digest.cache_clear()
        folders._read_module.cache_clear()

    def write_and_hash(sources):
        for name, source in sources.items():
            (tmp_path / "tempoblocks" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "tempoblocks" / name).write_text(source)
        forget()
        return folders.digest("tempoblocks.new.loops")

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
        "def late():\n    from tempoblocks.other import middle",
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


@pytest.fixture
def run(tmp_path):
    """Return a function that calls a kernel in a new process, and gives what that logs."""
    source = tmp_path / "tiny.py"
    source.write_text(TINY)

    def call(name="triple"):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, source, name], env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, "6\n"), done.stderr
        return done.stderr

    return call


TINY = """
import logging, sys
from tempoblocks.kernels.compilation import kernel

@kernel
def triple(number):
    return 3 * number

@kernel
def add_four(number):
    return number + 4

logging.basicConfig(level=logging.INFO, format="%(message)s")
print(globals()[sys.argv[1]](2))
"""


def test_a_run_says_whether_it_compiles_the_first_kernels_or_further_ones(run):
    first, further, again = run("triple"), run("add_four"), run("triple")
    assert first == "Compiling the kernels. This takes some seconds, and later runs reuse them.\n"
    assert further.startswith("Compiling more kernels")
    assert again == ""


def test_a_kernel_with_4_kb_of_zeros_inside_is_compiled_again(run, tmp_path):
    run()
    for file in tmp_path.glob("cache/*/*"):
        kept = file.read_bytes()
        file.write_bytes(kept[:512] + bytes(4096) + kept[512 + 4096 :])
    assert ["Compiling" in run(), "Compiling" in run()] == [True, False]


def triple(number):
    return 3 * number


@pytest.fixture
def is_loaded(tmp_path, monkeypatch):
    """Return a function that calls a kernel as a new process would, and says if it came from the cache."""
    compilation.best_mode()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call():
        with numba.core.event.install_recorder("numba:compile") as compilations:
            assert compilation.kernel(triple)(2) == 6
        return not compilations.buffer

    return call


@pytest.mark.parametrize(
    "damage",
    [
        lambda kept: b"",
        lambda kept: kept[: len(kept) // 2],
        lambda kept: kept.replace(b"triple", b"treble", 1),
    ],
    ids=["emptied", "cut short", "altered"],
)
def test_a_damaged_cache_is_mended(is_loaded, tmp_path, damage):
    is_loaded()
    (file,) = tmp_path.glob("*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_a_cache_that_cannot_be_written_is_done_without(is_loaded, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        assert not is_loaded()
    assert [is_loaded(), is_loaded()] == [False, True]

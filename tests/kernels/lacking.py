"""Run a tiny kernel on Numbas that each lack one name, and print what came of it as JSON."""

import json
import multiprocessing
import sys
import tempfile
import warnings
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import NamedTuple

import numba
import numpy as np

import tempoblocks as tb
from tempoblocks.arrays import Floats
from tempoblocks.kernels.compilation import best_mode, inner, kernel
from tempoblocks.kernels.lanes import add, largest, load

# Each name under `numba.core`, and the best mode without it.
LACKS = {
    "nothing": "SHORTCUTS",
    "a known version": "UNCOUNTED",
    "caching.FunctionCache": "SHORTCUTS",
    "compiler.Compiler": "UNCOUNTED",
    "compiler.Flags": "UNCOUNTED",
    "compiler.compile_extra": "UNCOUNTED",
    "registry.cpu_target": "UNCOUNTED",
    "typing.templates.AttributeTemplate": "UNCOUNTED",
    "cgutils.alloca_once": "UNCOUNTED",
    "cgutils.intp_t": "UNCOUNTED",
    "cpu.CPUTargetOptions.no_rewrites": "UNCOUNTED",
    "cpu.CPUTargetOptions.no_cfunc_wrapper": "UNCOUNTED",
    "cpu.CPUTargetOptions._nrt": "CHECKED",
    "pythonapi.PythonAPI.numba_array_adaptor": "CHECKED",
    "compiler.CompileResult": "VECTORS",
    "compiler.CompileResult._rebuild": "VECTORS",
    "serialize.dumps": "VECTORS",
    "cgutils.get_item_pointer": "PUBLIC",
    "cgutils.get_or_insert_function": "PUBLIC",
}


class Table(NamedTuple):
    values: Floats


@inner
def add_rows(table: Table):
    return add(load(table.values, 0, 0), load(table.values, 1, 0))


@kernel
def largest_sum(table: Table):
    return largest(add_rows(table))


@kernel
def twice_the_largest_sum(table: Table):
    return 2 * largest_sum(table) + 2


def remove(path):
    """Delete a name. Numba's own code keeps the module that it has imported, as if the name had moved."""
    place, _, name = f"numba.core.{path}".rpartition(".")
    owner = resolve_name(place)
    if isinstance(owner, ModuleType):
        copy = sys.modules[place] = ModuleType(place)
        vars(copy).update(vars(owner))
        delattr(copy, name)
        parent, _, child = place.rpartition(".")
        setattr(sys.modules[parent], child, copy)
    else:
        for base in owner.__mro__:
            if name in vars(base):
                delattr(base, name)
    assert not hasattr(resolve_name(place), name)


def outcome(lack):
    if lack == "a known version":
        numba.__version__ = "0.999.0rc1"
    elif lack != "nothing":
        remove(lack)
    numba.config.CACHE_DIR = folder = tempfile.mkdtemp(dir=numba.config.CACHE_DIR)
    with warnings.catch_warnings(record=True, action="always") as caught:
        answer = twice_the_largest_sum(Table(np.arange(16.0).reshape(2, 8)))
    assert folder == numba.config.CACHE_DIR
    return {
        "mode": getattr(best_mode(), "name", None),
        "answer": answer,
        "kept": any(path.is_file() for path in Path(folder).rglob("*twice_the_largest_sum*")),
        "warned": any(warning.category is tb.Notice for warning in caught),
    }


if __name__ == "__main__":
    numba.njit(lambda values: values[0])(np.ones(1))  # Numba imports the rest of itself, once for all cases
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        print(json.dumps(dict(zip(LACKS, pool.map(outcome, LACKS, chunksize=1), strict=True))))

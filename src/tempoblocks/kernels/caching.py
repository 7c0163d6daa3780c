"""Keeping compiled kernels for later runs."""

import hashlib
import logging
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from tempoblocks.atomic import write_files
from tempoblocks.errors import InputError
from tempoblocks.kernels.folders import cache_root, digest
from tempoblocks.version import __version__

CHECKSUM_BYTES = 32


def compile_and_keep(function: Any, options: dict[str, Any], variant: str, is_checked: bool) -> Any:
    """Return Numba's dispatcher for a kernel, with our cache if `is_checked`, and else with Numba's."""
    if (root := cache_root(numba.config.CACHE_DIR)) is None:
        _announce(function, None)
        return numba.njit(nogil=True, **options)(function)
    python = sys.implementation.cache_tag + getattr(sys, "abiflags", "")
    folder = root / f"{__version__}-{numba.__version__}-{python}-{variant}"
    # Numba looks for changes only in a kernel's own file, so the name stands for all that it imports.
    place = folder / f"{function.__name__}-{digest(function.__module__)}"
    if is_checked:
        compiled = numba.njit(nogil=True, **options)(function)
        del compiled._cache  # so that a Numba which keeps it elsewhere raises an error
        compiled._cache = _CheckedCache(function, place, is_self_contained="_nrt" in options)
        return compiled
    if not place.exists():
        _announce(function, folder)
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(place)
    try:
        return numba.njit(nogil=True, cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs


class _CheckedCache:
    """One file for each signature, led by a checksum: damaged machine code would crash the process."""

    def __init__(self, function: Any, place: Path, is_self_contained: bool) -> None:
        from numba.core.compiler import CompileResult
        from numba.core.serialize import dumps

        self.function, self.place, self.is_self_contained = function, place, is_self_contained
        self.dumps, self.rebuild = dumps, CompileResult._rebuild

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not self.is_self_contained:
            context.refresh()  # it imports all that Numba can compile, which takes longer than loading
        with suppress(OSError):
            kept = self._path(signature, context.codegen()).read_bytes()
            if kept[:CHECKSUM_BYTES] == hashlib.sha256(kept[CHECKSUM_BYTES:]).digest():
                return self.rebuild(context, *pickle.loads(kept[CHECKSUM_BYTES:]))
        _announce(self.function, self.place.parent)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # these are addresses in this process
            code, path = self.dumps(compiled._reduce()), self._path(signature, compiled.codegen)
            with suppress(OSError, InputError):  # what cannot be kept is compiled again
                path.parent.mkdir(exist_ok=True)
                write_files({path: hashlib.sha256(code).digest() + code})

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()
        return self.place.with_name(f"{self.place.name}-{target[:16]}")


def _announce(function: Any, folder: Path | None) -> None:
    if function.__name__ != "_probe":
        _explain_the_wait(folder)


@cache
def _explain_the_wait(folder: Path | None) -> None:
    if folder is None:
        words = "the kernels. This takes some seconds on every run, as no folder can be written"
    elif all(path.name.startswith("_probe") for path in folder.glob("*")):
        words = "the kernels. This takes some seconds, and later runs reuse them"
    else:
        words = "more kernels, which this run needs. Later runs reuse these too"
    logging.getLogger("tempoblocks").info("Compiling %s.", words)

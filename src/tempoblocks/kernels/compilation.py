"""The one place that sets how kernels are compiled, and where they are kept."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from platformdirs import user_cache_path

from tempoblocks.kernels import bundles, linking
from tempoblocks.kernels.pipeline import LoopCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]  # where the package is imported from
# Without `_nrt` no references are counted, and no array can be made. The rewrites serve array expressions.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_rewrites": True, "no_cfunc_wrapper": True}
# The shortcuts use parts of Numba that it does not promise. A later one compiles as usual, at half the speed.
IS_KNOWN = numba.version_info.short <= (0, 68)
IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)

logger = logging.getLogger("tempoblocks")


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result for later runs."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # compiled code does not warn of infinities either
    if IS_KNOWN:
        bundles.pass_by_address(function.__annotations__.values())
    shortcuts = {"pipeline_class": LoopCompiler} if IS_KNOWN else {}
    compiled = numba.njit(nogil=True, **OPTIONS | shortcuts)(function)
    if root := _cache_root():
        # Numba looks for changes only in a kernel's own file, so name the folder after all it uses.
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / f"{_digest(function.__module__)}-{numba.__version__}")
        try:
            with suppress(RuntimeError):  # Numba found nowhere to write
                compiled._cache = _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, as a part of each."""
    options = OPTIONS | {"no_cpython_wrapper": True}
    if not IS_KNOWN:
        return cast(Function, numba.njit(**options)(function))
    linking.make_linkable(function, options)
    return function


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, except that what cannot be read is compiled again, and what cannot be kept is not."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method first imports all that Numba can compile, which takes longer than loading.
            load = self._load_overload if IS_KNOWN else super().load_overload
            return load(signature, context)
        except Exception:  # a damaged pickle can raise anything
            return self._forget()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # a full disk, or a damaged index that could not be replaced
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


@cache
def _digest(module: str) -> str:
    """Hash a module together with all of the package that it imports, however indirectly."""
    used = [module]
    for name in used:
        used += sorted(_read_module(name)[1].difference(used))
    return hashlib.sha256(b"".join(_read_module(name)[0] for name in used)).hexdigest()[:16]


@cache
def _read_module(name: str) -> tuple[bytes, set[str]]:
    """Return a module's source, and the names in its imports that may be modules of the package."""
    place = ROOT.joinpath(*name.split("."))
    path = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
    source, names = path.read_bytes() if path.is_file() else b"", set()
    package = name if place.is_dir() else name.rpartition(".")[0]
    for origin, imported in IMPORT.findall(source.decode()):  # to parse it would slow every start
        words = re.findall(r"[\w.]+", imported)
        if origin:
            origin = resolve_name(origin, package)
            words = [origin, *(f"{origin}.{word}" for word in words)]
        names.update(words)
    return source, {name for name in names if name.startswith("tempoblocks.")}


def _cache_folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield FOLDER / "__pycache__"
    with suppress(RuntimeError):  # there may be no home, and then "~" can come back as it is
        if (personal := user_cache_path("tempoblocks", appauthor=False)).is_absolute():
            yield personal
    # Compiled code is run, so a folder in a shared place must be ours alone.
    with suppress(AttributeError, OSError):
        private = Path(tempfile.gettempdir()) / f"tempoblocks-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        if (status := private.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


@cache
def _cache_root() -> Path | None:
    for folder in _cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs once that compilation has begun, so that the wait is explained."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("tempoblocks."):
            self.said = True
            kept = "once" if _cache_root() else "on every run, as no folder can be written"
            logger.info("Compiling the kernels. This takes some seconds, and happens %s.", kept)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())

"""Where compiled kernels are kept, and under what name."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from platformdirs import user_cache_path

ROOT = Path(__file__).parents[2]  # where the package is imported from
IMPORT = re.compile(r"^ *(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)


@cache
def digest(module: str) -> str:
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
    path = Path(getattr(sys.modules.get(name), "__file__", None) or path)  # the kernel of a test, say
    source, names = path.read_bytes() if path.is_file() else b"", set()
    package = name if place.is_dir() else name.rpartition(".")[0]
    for origin, imported in IMPORT.findall(source.decode()):  # to parse it would slow every start
        words = re.findall(r"[\w.]+", imported)
        if origin:
            origin = resolve_name(origin, package)
            words = [origin, *(f"{origin}.{word}" for word in words)]
        names.update(words)
    return source, {name for name in names if name.startswith("tempoblocks.")}


def _cache_folders(chosen: str) -> Iterator[Path]:
    if chosen:
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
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
def cache_root(chosen: str) -> Path | None:
    """Return the first folder that can be written, beginning with the one that the user has chosen."""
    for folder in _cache_folders(chosen):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None

"""Failing at once in a forked process, where Polars would wait for ever on threads that were not copied."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread

from tempoblocks.errors import InputError

THREADS = Path("/proc/self/task")
PATIENCE_SECONDS = 10  # for Polars to do a trifle

_polars_has_run = False
_threads_were_lost: bool | None = False  # None if only a trial can tell


def refuse_if_forked() -> None:
    """Call this before any work with Polars. A process forked before Polars had run may go on."""
    global _polars_has_run, _threads_were_lost
    if _threads_were_lost is None:
        trial = Thread(target=_try_polars, daemon=True)
        trial.start()
        trial.join(PATIENCE_SECONDS)
        _threads_were_lost = trial.is_alive()
    if _threads_were_lost:
        raise InputError(
            "This process was forked after Polars had started its threads, which a fork does not copy, so "
            'the call could hang. Start the workers with the "spawn" method, as in '
            'multiprocessing.get_context("spawn").Pool(), or use threads.'
        )
    _polars_has_run = True


def _try_polars() -> None:
    """Use the threads of both of its engines."""
    import polars as pl

    query = pl.LazyFrame({"a": [2, 1]}).group_by("a").len().sort("a")
    query.collect(engine="in-memory")
    query.collect(engine="streaming")


def _before_fork() -> None:
    """Notice the caller's own use of Polars too, where the system names its threads."""
    global _polars_has_run
    if "polars" in sys.modules and not _polars_has_run:
        for name in THREADS.glob("*/comm"):
            with suppress(OSError):  # the thread has ended
                _polars_has_run |= bool(re.match(rb"polars-\d", name.read_bytes()))


def _after_fork() -> None:
    global _threads_were_lost
    is_unknown = not _polars_has_run and "polars" in sys.modules and not THREADS.is_dir()  # as on macOS
    _threads_were_lost = None if is_unknown else _polars_has_run


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)

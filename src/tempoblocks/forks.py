"""Failing at once in a forked process, where Polars would wait for ever on threads that were not copied."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from tempoblocks.errors import InputError

THREADS = Path("/proc/self/task")

_polars_has_run = False
_threads_were_lost = False


def refuse_if_forked() -> None:
    """Call this before any work with Polars. A process forked before Polars had run may go on."""
    global _polars_has_run
    if _threads_were_lost:
        raise InputError(
            "This process was forked after Polars had started its threads, which a fork does not copy, so "
            'the call could hang. Start the workers with the "spawn" method, as in '
            'multiprocessing.get_context("spawn").Pool(), or use threads.'
        )
    _polars_has_run = True


def _before_fork() -> None:
    """Notice the caller's own use of Polars too, where the system names its threads."""
    global _polars_has_run
    if "polars" in sys.modules and not _polars_has_run:
        for name in THREADS.glob("*/comm"):
            with suppress(OSError):  # the thread has ended
                _polars_has_run |= bool(re.match(rb"polars-\d", name.read_bytes()))


def _after_fork() -> None:
    global _threads_were_lost
    _threads_were_lost = _polars_has_run


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)

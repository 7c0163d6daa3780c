"""What only the owner of a process may set: its answer to signals, its standard streams and its memory."""

import ctypes
import gc
import io
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TextIO

from tempoblocks.atomic import remove_drafts

STOPS = {getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)}
GRACE_SECONDS = 1
MALLOC_SETTINGS = {-3: 2**24, -1: 2**25, -8: 1}  # glibc's M_MMAP_THRESHOLD, M_TRIM_THRESHOLD and M_ARENA_MAX
FULL_COLLECTIONS = 200  # partial ones between them: Python's default is 10
CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Let Ctrl-C or a kill unwind the work, and end the process anyway if compiled code does not return."""
    # One that is ignored, as in a background job or under nohup, stays so.
    heeded = [
        stop for stop in STOPS if signal.getsignal(stop) in (signal.default_int_handler, signal.SIG_DFL)
    ]
    received: list[int] = []

    def interrupt(number: int, _: object) -> NoReturn:
        received.append(number)
        for stop in heeded:
            signal.signal(stop, signal.SIG_IGN)  # a second one would cut the tidying short
        sys.unraisablehook = lambda _: None  # raised in a callback of the compiler, it would be printed
        raise KeyboardInterrupt

    # A handler waits until the main thread runs Python again, but this socket is written at once.
    alarm, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno())
    for stop in heeded:
        signal.signal(stop, interrupt)
    threading.Thread(target=_watch, args=(alarm, heeded), daemon=True).start()
    try:
        yield
    finally:
        for stop in heeded:
            signal.signal(stop, signal.SIG_DFL)
        # Whatever was raised: an import or a compilation that is interrupted raises its own error.
        if received:
            _abandon(received[0])
        signal.set_wakeup_fd(-1)
        bell.close()


def _watch(alarm: socket.socket, heeded: list[int]) -> None:
    with alarm:
        while signals := alarm.recv(64):
            for number in set(signals).intersection(heeded):
                time.sleep(GRACE_SECONDS)
                _abandon(number)


def _abandon(number: int) -> NoReturn:
    """Exit without waiting for threads that are still in a kernel."""
    remove_drafts()
    with suppress(OSError):
        os.write(2, (CLEAR_LINE_AND_SHOW_CURSOR if os.isatty(2) else b"") + b"Interrupted.\n")
    if number != signal.SIGINT and signal.getsignal(number) == signal.SIG_DFL:
        signal.raise_signal(number)  # which a service manager takes for a clean stop
    os._exit(128 + number)


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Spell out what the terminal cannot encode, and keep a dead stream from failing again at exit."""
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        for stream in streams:
            try:
                stream.flush()
            except OSError:
                discard(stream)


def discard(stream: TextIO) -> None:
    """Send whatever is still written to a stream nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def reuse_freed_memory() -> None:
    """Keep glibc from handing each chunk's arrays back to the system, which can double the cost of a pass.

    The threads share one heap, or each would hoard its own.
    """
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            for setting in MALLOC_SETTINGS.items():
                ctypes.CDLL(None).mallopt(*setting)


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Spare the start and the exit their searches for garbage among all that was imported."""
    gc.set_threshold(*gc.get_threshold()[:2], FULL_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()

"""How much memory there is, under --memory if that is given, and refusing at once what it cannot hold."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Integral
from pathlib import Path

import psutil

from tempoblocks.errors import InputError

GIB = 2**30
RESERVED = 400 * 10**6  # of a cap: for Python, the libraries, the compiler and the chunks in hand
SURELY_THERE = 2**26  # bytes, about which the system need not be asked
LEAST_CAP = 600 * 10**6
BYTES_PER_THREAD = 150 * 10**6
_SIZE = re.compile(r"(\d+(?:\.\d*)?) ?(?:([kmgt])(i?)b?|b)", re.I)
_caps: list[int] = []  # those of the calls under way: a cap is on the whole process
OWN_CGROUPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def machine_memory() -> int:
    """Return the bytes that this process could use at best, within any limit of a container or a job."""
    limits: list[int] = [psutil.virtual_memory().total]
    for path in _limit_files():
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Slurm and systemd put the limit on a cgroup anywhere above the process's own, in version 1 or 2."""
    listed = ""
    with suppress(OSError):
        listed = OWN_CGROUPS.read_text(errors="surrogateescape")
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        found = re.search(rf"^\d+:(?:\w+,)*{controller}(?:,\w+)*:/(.*)", listed, re.M)
        own = Path(found[1] if found else "")
        yield from (CGROUPS / controller / group / name for group in (own, *own.parents))


def require_memory(n_bytes: float, purpose: str, advice: str) -> None:
    """Raise an error that names the `purpose` and ends with the `advice`, unless the bytes fit."""
    if _caps and n_bytes > min(_caps) - RESERVED:
        raise InputError(
            f"{purpose} needs a --memory of about {_shown(1.05 * (n_bytes + RESERVED))}, "
            f"not {_shown(min(_caps))}. Give that much if you can. {advice}"
        )
    if n_bytes > SURELY_THERE and n_bytes > (available := machine_memory()):
        raise InputError(
            f"{purpose} needs about {n_bytes / GIB:,.1f} GiB of memory, "
            f"and this machine has {available / GIB:,.1f} GiB. {advice}"
        )


def spare_memory() -> int:
    """Return the bytes that a fit may spend on what it keeps."""
    return min([psutil.virtual_memory().available, machine_memory(), *_caps]) - RESERVED


def threads_within_cap(jobs: int) -> int:
    return min([jobs, *(max((cap - RESERVED) // BYTES_PER_THREAD, 1) for cap in _caps)])


def threads_with_room(jobs: int, n_bytes: int) -> int:
    """Return on how many threads tasks that each take so much can run, beside what is held now."""
    if n_bytes <= SURELY_THERE or not _caps:
        return jobs
    return min(jobs, max((min(_caps) - int(psutil.Process().memory_info().rss)) // n_bytes, 1))


def read_size(size: object) -> int:
    """Read bytes, or text such as 700MB or 2GiB."""
    if isinstance(size, Integral) and not isinstance(size, bool):
        n_bytes = int(size)
    elif isinstance(size, str) and len(size) < 30 and (match := _SIZE.fullmatch(size.strip())):
        power = " kmgt".index((match[2] or " ").lower())
        n_bytes = int(float(match[1]) * (1024 if match[3] else 1000) ** power)
    else:
        raise InputError(
            f"--memory: cannot read {size!r:.60}. Give a size with its unit, such as 700MB or 2GB."
        )
    if n_bytes < LEAST_CAP:
        raise InputError(
            f"--memory {size} is too small: Python and the libraries take {_shown(RESERVED)} by themselves. "
            f"Give {_shown(LEAST_CAP)} or more."
        )
    return n_bytes


@contextmanager
def capped(size: int | str | None) -> Iterator[None]:
    if size is None:
        yield
        return
    _caps.append(cap := read_size(size))
    try:
        yield
    finally:
        _caps.remove(cap)


def _shown(n_bytes: float) -> str:
    return f"{n_bytes / 1e6:.0f}MB" if n_bytes < 1e10 else f"{n_bytes / 1e9:.0f}GB"

"""Refusing at once what the machine's memory cannot hold."""

from contextlib import suppress
from pathlib import Path

import psutil

from tempoblocks.errors import InputError

GIB = 2**30
CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def machine_memory() -> int:
    """Return the bytes that this process could use at best, within a container's limit if it has one."""
    limits: list[int] = [psutil.virtual_memory().total]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def require_memory(n_bytes: float, purpose: str, advice: str) -> None:
    """Raise an error that names the `purpose` and ends with the `advice`, unless the bytes fit."""
    if n_bytes > (available := machine_memory()):
        raise InputError(
            f"{purpose} needs about {n_bytes / GIB:,.1f} GiB of memory, "
            f"and this machine has {available / GIB:,.1f} GiB. {advice}"
        )

"""The decorators of kernels. Numba is imported at the first call of one, and relied on as far as it works."""

import logging
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.errors import notify
from tempoblocks.kernels.lanes import LANES, largest, load, prefetch
from tempoblocks.kernels.translation import INNER, KERNELS, Mode, translate

Function = TypeVar("Function", bound=Callable[..., Any])
# The last Numba on which the tests have passed with the shortcuts, which could go wrong without an error.
LAST_KNOWN = (0, 68)
REMEDY = 'For full speed, run: pip install --force-reinstall "numba=={}.{}.*"'.format(*LAST_KNOWN)

_choosing = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result for later runs."""

    @cache
    def runnable() -> Any:
        with _choosing:
            if (mode := best_mode()) is not None:
                return translate(call, mode)
        return np.errstate(all="ignore")(function)  # compiled code does not warn of infinities either

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return runnable()(*arguments, **named)

    KERNELS[call] = function
    return cast(Function, call)


def inner(function: Function) -> Function:
    """Let kernels call a function, which is compiled as a part of each."""
    INNER.add(function)
    return function


@cache
def best_mode() -> Mode | None:
    """Return the highest mode in which a small kernel compiles, or None if kernels must run as Python."""
    try:
        import numba

        if numba.config.DISABLE_JIT:
            return None
        is_known = tuple(map(int, numba.__version__.split(".")[:2])) <= LAST_KNOWN
        mode = _first_that_works(Mode.SHORTCUTS if is_known else Mode.UNCOUNTED)
    except Exception as error:
        notify(f"Numba does not work here ({error!r}), so the kernels run as Python, far slower. {REMEDY}")
        return None
    if mode < Mode.UNCOUNTED:
        notify(f"Numba {numba.__version__} lacks a part that makes the kernels fast. {REMEDY}")
    return mode


def _first_that_works(mode: Mode) -> Mode:
    given = (_BundledInput if mode is Mode.SHORTCUTS else _ProbeInput)(1, np.eye(LANES) * 2)
    try:
        if translate(_probe, mode)(given) != 2:
            raise ArithmeticError("compiled code gave a wrong answer")
    except Exception:  # a name or an option that is gone can raise anything
        if mode is Mode.PUBLIC:
            raise
        logging.getLogger("tempoblocks").debug("Numba cannot compile in %r.", mode, exc_info=True)
        return _first_that_works(Mode(mode - 1))
    return mode


class _ProbeInput(NamedTuple):
    row: int
    values: Floats


class _BundledInput(_ProbeInput):
    """A type of its own, as one that has once been passed by address cannot be used in a lower mode."""


@inner
def _largest_in_row(rows: _BundledInput) -> Any:
    prefetch(rows.values, rows.row, 0)
    return largest(load(rows.values, rows.row, 0))


@kernel
def _probe(rows: _BundledInput) -> Any:
    """Use a named tuple, an inner function and lanes, and so every name of Numba that any kernel needs."""
    return _largest_in_row(rows)

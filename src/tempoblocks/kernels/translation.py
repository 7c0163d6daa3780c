"""The one place that sets how kernels are compiled. A mode imports only the parts of Numba that it uses."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache
from types import FunctionType
from typing import Any

from tempoblocks.kernels import lanes

KERNELS: dict[Callable[..., Any], Callable[..., Any]] = {}  # from what Python calls to the function itself
INNER: set[Callable[..., Any]] = set()


class Mode(IntEnum):
    """How much is used that Numba does not promise to keep. Each mode adds to the one before."""

    PUBLIC = 0  # nothing: lanes are NumPy arrays, and the cache is Numba's own
    VECTORS = 1  # lanes are vectors
    CHECKED = 2  # the cache is ours, and survives damage
    UNCOUNTED = 3  # no references are counted, which nearly doubles the speed
    SHORTCUTS = 4  # the same machine code, compiled in less than half the time


@cache
def translate(function: Any, mode: Mode) -> Any:
    """Return what stands for a kernel, an inner function or an operation on lanes in compiled code."""
    from numba.extending import register_jitable

    if mode >= Mode.VECTORS and function.__module__ == lanes.__name__:
        from tempoblocks.kernels import vectors

        return vectors.OPERATIONS[function]
    twin = _calling_translations(KERNELS.get(function, function), mode)
    options: dict[str, Any] = {"error_model": "numpy"}
    if mode >= Mode.UNCOUNTED:
        options["_nrt"] = False
    if mode >= Mode.SHORTCUTS:
        from tempoblocks.kernels import bundles, linking, pipeline

        options |= {"no_rewrites": True, "no_cfunc_wrapper": True}  # the rewrites serve array expressions
        bundles.pass_by_address(function.__annotations__.values())
        if function not in KERNELS:
            return linking.make_linkable(twin, options | {"no_cpython_wrapper": True})
        options["pipeline_class"] = pipeline.LoopCompiler
    if function not in KERNELS:
        return register_jitable(**options)(twin)
    from tempoblocks.kernels import caching

    return caching.compile_and_keep(twin, options, mode.name.lower(), is_checked=mode >= Mode.CHECKED)


def _calling_translations(function: Any, mode: Mode) -> Any:
    """Copy a function so that it calls translations. A mode that fails then leaves nothing behind."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(called := names.get(name), FunctionType) and (
            called in KERNELS or called in INNER or called.__module__ == lanes.__name__
        ):
            names[name] = translate(called, mode)
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)

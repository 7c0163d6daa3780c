"""Functions that are compiled only as far as a kernel needs to link them in.

Numba would optimise each and make machine code of it, and again inside every caller, up to the kernel.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from tempoblocks.kernels.pipeline import LoopCompiler


def make_linkable(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Let compiled code call a plain function, and return it."""

    @cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
        flags.no_compile = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _unfinished_library(target, function.__name__)
        return compiler.compile_extra(
            typing, target, function, arguments, None, flags, {}, library=library, pipeline_class=LoopCompiler
        )

    def find_signature(*arguments: Any) -> Any:
        return translate(tuple(map(_widened, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        translated = translate(signature.args)
        context.add_linking_libs([translated.library])
        return context.call_internal(builder, translated.fndesc, signature, values)

    find_signature.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: find_signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _widened(kind: Any) -> Any:
    """Let one version serve for every constant, and for signed integers of every width."""
    kind = types.unliteral(kind)
    return types.int64 if kind in types.signed_domain else kind


def _unfinished_library(target: Any, name: str) -> Any:
    """Leave out the last two steps. Should Numba rename them, they run, which is only slower."""
    library = target.codegen().create_library(name)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    return library

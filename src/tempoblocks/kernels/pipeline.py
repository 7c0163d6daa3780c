"""Numba's compiler, less the work that plain loops do not need. The machine code is the same."""

import copy
from functools import cache
from typing import Any

from numba.core.compiler import Compiler

# They serve closures, `with`, `raise`, and requests to inline or unroll. Names that Numba lacks do no harm.
NEEDLESS_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "rewrite_dynamic_raises",
    "inline_inlinables",
    "inline_overloads",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
}


class LoopCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.typingctx = _remembering(self.state.typingctx)
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [step for step in pipeline.passes if step[0].name() not in NEEDLESS_PASSES]
        return pipelines


@cache
def _remembering(typing: Any) -> Any:
    """Return a typing context that works out the type of each kind of call once, not at every mention."""
    recall = cache(lambda function, arguments: typing.resolve_function_type(function, arguments, {}))

    def resolve(function: Any, arguments: Any, named: Any) -> Any:
        if named:
            return typing.resolve_function_type(function, arguments, named)
        return recall(function, tuple(arguments))

    twin = copy.copy(typing)
    twin.resolve_function_type = resolve
    return twin

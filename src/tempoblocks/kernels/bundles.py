"""Named tuples pass between compiled functions by address.

Numba would copy every field of every array at each call and each mention, and LLVM takes long to undo that.
"""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

WORD = 8  # bytes for each number or pointer


class _Bundle(types.Type):  # type: ignore[misc]
    """The type of a named tuple whose fields can be read by name, and that can be handed on."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        # Numba tells types apart by name, also in the symbols of the code that it keeps.
        super().__init__(f"{name}({', '.join(f'{field}: {kind}' for field, kind in fields.items())})")


@register_model(_Bundle)
class _Address(models.OpaqueModel):  # type: ignore[misc]
    """A bundle is the address of its fields, which lie one after another. One inside it lies in place."""

    def __init__(self, manager: Any, bundle: _Bundle) -> None:
        super().__init__(manager, bundle)
        self.offsets, self.size = {}, 0
        for name, kind in bundle.fields.items():
            self.offsets[name] = self.size
            model = manager[kind]
            self.size += (
                model.size if isinstance(kind, _Bundle) else WORD * _count_scalars(model.get_value_type())
            )

    def from_argument(self, builder: Any, start: Any) -> Any:
        # So that LLVM may read a field ahead of a loop, even of one that might not use it.
        start.attributes.dereferenceable, start.attributes.align = self.size, WORD
        start.add_attribute("noalias")
        return start


def _count_scalars(value: Any) -> int:
    return sum(map(_count_scalars, value.elements)) if isinstance(value, ir.Aggregate) else 1


def pass_by_address(annotations: Iterable[Any]) -> None:
    """Make bundles of the named tuples among these annotations, and of those inside them."""
    for kind in annotations:
        if hasattr(kind, "_fields"):
            typeof_impl.register(kind, _type_of)
            pass_by_address(kind.__annotations__.values())


def _type_of(bundle: Any, context: Any) -> _Bundle:
    fields = {name: typeof_impl(value, context) for name, value in bundle._asdict().items()}
    return _Bundle(type(bundle).__name__, fields)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Bundle

    def generic_resolve(self, bundle: _Bundle, name: str) -> Any:
        return bundle.fields.get(name)


def _locate(context: Any, builder: Any, bundle: _Bundle, start: Any, name: str) -> Any:
    return builder.gep(
        start, [cgutils.intp_t(context.data_model_manager[bundle].offsets[name])], inbounds=True
    )


@lower_getattr_generic(_Bundle)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, bundle: _Bundle, start: Any, name: str) -> Any:
    address, kind = _locate(context, builder, bundle, start, name), bundle.fields[name]
    if isinstance(kind, _Bundle):
        return address
    return builder.load(builder.bitcast(address, context.get_value_type(kind).as_pointer()))


@unbox(_Bundle)  # type: ignore[untyped-decorator]
def _unbox(bundle: _Bundle, given: Any, c: Any) -> Any:
    words = cgutils.alloca_once(
        c.builder, ir.ArrayType(ir.IntType(64), c.context.data_model_manager[bundle].size // WORD)
    )
    start = c.builder.bitcast(words, cgutils.voidptr_t)
    return NativeValue(start, is_error=_fill(bundle, given, start, c))


def _fill(kind: Any, given: Any, address: Any, c: Any) -> Any:
    """Write a Python object to an address, and return whether that failed."""
    if isinstance(kind, _Bundle):
        failed = cgutils.false_bit
        for i, (name, field) in enumerate(kind.fields.items()):
            place = _locate(c.context, c.builder, kind, address, name)
            failed = c.builder.or_(failed, _fill(field, c.pyapi.tuple_getitem(given, i), place, c))
        return failed
    if isinstance(kind, types.Array):
        return cgutils.is_not_null(c.builder, c.pyapi.numba_array_adaptor(given, address))
    native = c.unbox(kind, given)
    c.builder.store(native.value, c.builder.bitcast(address, native.value.type.as_pointer()))
    return native.is_error

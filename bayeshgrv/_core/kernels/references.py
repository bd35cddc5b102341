"""Handing a named tuple to subroutines by its address.

numba spells out every field of every array in a tuple at each call. With the hundreds of fields that the
search carries along, that makes compiling several times slower.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    """numba's type for the address of a named tuple. The tuple's fields can be read by name."""

    def __init__(self, record: types.BaseNamedTuple) -> None:
        self.record = record
        # The name goes into that of each function which takes it, so it is short but tells the types apart.
        fields = hashlib.sha256(str(record).encode()).hexdigest()[:8]
        super().__init__(name=f"{record.instance_class.__name__}_at_{fields}")

    @property
    def key(self) -> Any:
        return self.record

    def type_of(self, field: str) -> Any:
        """A named tuple within this one is handed on by its address too."""
        kind = self.record[self.record.fields.index(field)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, known_models: Any, reference: _Reference) -> None:
        pointer = known_models.lookup(reference.record).get_value_type().as_pointer()
        super().__init__(known_models, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, field: str) -> Any:
        return reference.type_of(field) if field in reference.record.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, code: Any, reference: _Reference, address: Any, field: str) -> Any:
    place, kind = (
        cgutils.gep_inbounds(code, address, 0, reference.record.fields.index(field)),
        reference.type_of(field),
    )
    if isinstance(kind, _Reference):
        return place
    value = code.load(place)
    # A tuple never changes. Told so, the compiler reads a field once before a loop, and can vectorise it.
    value.set_metadata("invariant.load", code.module.add_metadata([]))
    if context.enable_nrt:
        context.nrt.incref(code, kind, value)
    return value


@intrinsic
def by_reference(typing: Any, record: Any) -> tuple[Any, Callable[..., Any]]:
    """Return the address of a copy of a named tuple. Use it on a kernel's own argument, outside any loop."""

    def generate(context: Any, code: Any, signature: Any, arguments: Sequence[Any]) -> Any:
        copy = cgutils.alloca_once_value(code, arguments[0])
        # This empty instruction keeps the compiler from moving a read ahead of the copying.
        return code.asm(ir.FunctionType(copy.type, [copy.type]), "", "=r,0,~{memory}", [copy], True)

    return _Reference(record)(record), generate

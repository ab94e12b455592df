"""A Numba type of eight doubles that stays in vector registers.

Numba does not vectorise a recurrence across its independent copies by itself. This type is an
LLVM vector, which the compiler splits to fit the registers that the machine has.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

if TYPE_CHECKING:
    from llvmlite.ir import IRBuilder, Value
    from numba.core.base import BaseContext
    from numba.core.types import Type
    from numba.core.typing import Context, Signature

LANES = 8
"""With more, the state of a sweep no longer fits in the sixteen registers of AVX2."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_INDEX = ir.IntType(32)

_UNITS = 2.0**52
"""The last bits of ``_UNITS + k`` are the integer k. AVX2 has no instruction that converts."""


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Type, numba_type: Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _all(kind: Type, value: float) -> Value:
    return ir.Constant(kind, [value] * LANES)


def _shuffle(builder: IRBuilder, vector: Value, order: list[int]) -> Value:
    mask = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _spread(builder: IRBuilder, value: Value) -> Value:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _call(builder: IRBuilder, name: str, *arguments: Value) -> Value:
    kind = arguments[0].type
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    name = f"llvm.{name}.{f'v{LANES}f64' if kind == _VECTOR else 'f64'}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _elementwise(
    build: Callable[..., Value], *given: Type
) -> tuple[Signature, Callable[..., Value]]:
    """Type an operation on lanes or doubles. A double among lanes stands in every lane."""
    wide = _lanes in given

    def generate(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        return build(builder, *(_spread(builder, v) if wide else v for v in values))

    kinds = [kind if kind == _lanes else types.float64 for kind in given]
    return (_lanes if wide else types.float64)(*kinds), generate


def _define(symbol: Type, instruction: str) -> None:
    @intrinsic
    def operation(typing: Context, a: Type, b: Type) -> tuple[Signature, Callable[..., Value]]:
        return _elementwise(lambda builder, x, y: getattr(builder, instruction)(x, y), a, b)

    def choose(a, b):  # type: ignore[no-untyped-def] # noqa: ANN001, ANN202
        return (lambda a, b: operation(a, b)) if _lanes in (a, b) else None

    overload(symbol, inline="always")(choose)  # Numba wants both signatures alike, so no types


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@intrinsic
def fma(typing: Context, a: Type, b: Type, c: Type) -> tuple[Signature, Callable[..., Value]]:
    """Return ``a * b + c``, rounded once."""
    return _elementwise(lambda builder, *v: _call(builder, "fma", *v), a, b, c)


@intrinsic
def fms(typing: Context, a: Type, b: Type, c: Type) -> tuple[Signature, Callable[..., Value]]:
    """Return ``a * b - c``, rounded once."""
    return _elementwise(lambda ir, x, y, z: _call(ir, "fma", x, y, ir.fneg(z)), a, b, c)


@intrinsic
def where_less(
    typing: Context, a: Type, b: Type, yes: Type, no: Type
) -> tuple[Signature, Callable[..., Value]]:
    """Return ``yes`` in the lanes with ``a < b`` and ``no`` in the others."""

    def build(builder: IRBuilder, x: Value, y: Value, *choices: Value) -> Value:
        return builder.select(builder.fcmp_ordered("<", x, y), *choices)

    return _elementwise(build, a, b, yes, no)


@intrinsic
def spread(typing: Context, value: Type) -> tuple[Signature, Callable[..., Value]]:
    """Return a double in every lane."""
    return _lanes(types.float64), lambda context, builder, _, v: _spread(builder, v[0])


@intrinsic
def exponent_of(typing: Context, a: Type, b: Type) -> tuple[Signature, Callable[..., Value]]:
    """Return ``floor(log2(|a| + |b|))`` in each lane."""

    def build(builder: IRBuilder, x: Value, y: Value) -> Value:
        size = builder.fadd(_call(builder, "fabs", x), _call(builder, "fabs", y))
        field = builder.lshr(builder.bitcast(size, _INTEGERS), _all(_INTEGERS, 52))
        whole = builder.or_(field, builder.bitcast(_all(_VECTOR, _UNITS), _INTEGERS))
        return builder.fsub(builder.bitcast(whole, _VECTOR), _all(_VECTOR, _UNITS + 1023))

    return _elementwise(build, a, b)


@intrinsic
def power_of_two(typing: Context, exponent: Type) -> tuple[Signature, Callable[..., Value]]:
    """Return ``2^exponent`` in each lane: 0 below the normal range, and at most 2^1023."""

    def build(builder: IRBuilder, e: Value) -> Value:
        e = _call(builder, "maxnum", e, _all(_VECTOR, -1023.0))
        e = _call(builder, "minnum", e, _all(_VECTOR, 1023.0))
        field = builder.bitcast(builder.fadd(e, _all(_VECTOR, _UNITS + 1023)), _INTEGERS)
        return builder.bitcast(builder.shl(field, _all(_INTEGERS, 52)), _VECTOR)

    return _elementwise(build, exponent)


@intrinsic
def total(typing: Context, lanes: Type) -> tuple[Signature, Callable[..., Value]]:
    """Add the lanes up, pairwise."""

    def generate(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        vector, width = values[0], LANES
        while width > 1:
            width //= 2
            halves = (list(range(start, start + width)) for start in (0, width))
            vector = builder.fadd(*(_shuffle(builder, vector, half) for half in halves))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_lanes), generate


def _row(
    context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
) -> Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    offset = builder.mul(values[1], values[1].type(LANES))
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@intrinsic
def load(typing: Context, array: Type, row: Type) -> tuple[Signature, Callable[..., Value]]:
    """Return a row of a C-ordered ``(rows, LANES)`` array."""

    def generate(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        return builder.load(_row(context, builder, signature, values), align=8, typ=_VECTOR)

    return _lanes(array, types.intp), generate


@intrinsic
def store(
    typing: Context, array: Type, row: Type, lanes: Type
) -> tuple[Signature, Callable[..., Value]]:
    """Write a row of a C-ordered ``(rows, LANES)`` array."""

    def generate(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        builder.store(values[2], _row(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), generate

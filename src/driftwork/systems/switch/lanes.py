"""Vectors as values in compiled code, for loops that the compiler would not vectorise by itself.

Arithmetic is lane by lane and wraps around. A scalar on the right takes the type of the vector on the left.
A comparison gives a mask of whole numbers, -1 where it holds and 0 elsewhere.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from driftwork.model.dynamics import LANES


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype, self.count, self.real = dtype, count, isinstance(dtype, types.Float)
        super().__init__(f"Vector({dtype}, {count})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _as(context: Any, builder: Any, value: Any, given: Any, kind: Vector) -> Any:
    """A scalar in every lane, or a vector converted lane by lane."""
    target = context.get_value_type(kind)
    if not isinstance(given, Vector):
        first = builder.insert_element(target(None), context.cast(builder, value, given, kind.dtype), ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))
    if value.type == target:
        return value
    wider = kind.dtype.bitwidth > given.dtype.bitwidth
    if kind.real:
        return (builder.sitofp if not given.real else builder.fpext if wider else builder.fptrunc)(value, target)
    return (builder.trunc if not wider else builder.sext if given.dtype.signed else builder.zext)(value, target)


def _row(context: Any, builder: Any, signature: Any, arguments: Any, kind: Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, context.get_value_type(kind).as_pointer()), [index])


@intrinsic
def get(_: Any, table: Any, row: Any, like: Any = None) -> Any:
    """A row of a contiguous table, which has LANES columns, or as many as the vector ``like``."""
    kind = Vector(table.dtype, getattr(like, "count", LANES))
    return kind(table, row, like or types.none), lambda c, b, s, a: b.load(_row(c, b, s, a, kind), align=4)


@intrinsic
def put(_: Any, table: Any, row: Any, value: Any) -> Any:
    kind = Vector(table.dtype, getattr(value, "count", LANES))

    def generate(c: Any, b: Any, s: Any, a: Any) -> None:
        b.store(_as(c, b, a[2], value, kind), _row(c, b, s, a, kind), align=4)

    return types.none(table, row, value), generate


@intrinsic
def convert(_: Any, value: Any, like: Any) -> Any:
    """A scalar, a tuple or a vector as a vector, with the entries of an array, a vector or a type such as int32."""
    kind = Vector(like.dtype, getattr(value, "count", getattr(like, "count", LANES)))

    def generate(c: Any, b: Any, s: Any, a: Any) -> Any:
        if not isinstance(value, types.UniTuple):
            return _as(c, b, a[0], value, kind)
        vector = c.get_value_type(kind)(None)
        for k, entry in enumerate(cgutils.unpack_tuple(b, a[0])):
            vector = b.insert_element(vector, c.cast(b, entry, value.dtype, kind.dtype), ir.IntType(32)(k))
        return vector

    return kind(value, like), generate


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """``yes`` where the mask is negative. The result has the type of ``no``."""

    def generate(c: Any, b: Any, s: Any, a: Any) -> Any:
        return b.select(b.icmp_signed("<", a[0], a[0].type(None)), _as(c, b, a[1], yes, no), a[2])

    return no(mask, yes, no), generate


@intrinsic
def some(_: Any, mask: Any) -> Any:
    """Whether any lane is negative."""

    def generate(c: Any, b: Any, s: Any, a: Any) -> Any:
        return b.icmp_signed("<", _reduce(b, "or", a[0]), a[0].type.element(0))

    return types.boolean(mask), generate


@intrinsic
def least(_: Any, vector: Any) -> Any:
    return vector.dtype(vector), lambda c, b, s, a: _reduce(b, "smin", a[0])


def _reduce(builder: Any, name: str, vector: Any) -> Any:
    kind = vector.type
    name = f"llvm.vector.reduce.{name}.v{kind.count}{kind.element}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind.element, [kind]), name)
    return builder.call(function, [vector])


def _define(name: str, build: Callable[[Any, Vector, Any, Any], Any], compares: bool = False) -> None:
    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        kind = Vector(types.Integer.from_bitwidth(x.dtype.bitwidth), x.count) if compares else x

        def generate(c: Any, b: Any, s: Any, a: Any) -> Any:
            result = build(b, x, a[0], _as(c, b, a[1], y, x))
            return b.sext(result, c.get_value_type(kind)) if compares else result

        return kind(x, y), generate

    for function in filter(None, (getattr(operator, f"__{prefix}{name}__", None) for prefix in ("", "i"))):
        overload(function)(lambda x, y: (lambda x, y: apply(x, y)) if isinstance(x, Vector) else None)


def _arithmetic(name: str) -> None:
    _define(name.strip("_"), lambda b, kind, x, y: getattr(b, "f" * kind.real + name)(x, y))


def _comparison(name: str, sign: str) -> None:
    def build(b: Any, kind: Vector, x: Any, y: Any) -> Any:
        return (b.fcmp_ordered if kind.real else b.icmp_signed if kind.dtype.signed else b.icmp_unsigned)(sign, x, y)

    _define(name, build, compares=True)


for _name in ("add", "sub", "mul", "and_", "or_", "xor"):
    _arithmetic(_name)
for _name, _sign in {"lt": "<", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _comparison(_name, _sign)
_define("lshift", lambda b, kind, x, y: b.shl(x, y))
_define("rshift", lambda b, kind, x, y: (b.ashr if kind.dtype.signed else b.lshr)(x, y))

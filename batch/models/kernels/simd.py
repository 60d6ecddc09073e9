"""Teaches numba the arithmetic of `lanes.py`, as LLVM vectors. LLVM fits those to any processor.

Importing this module registers it all. No operation is fused or reordered, so none changes a result's bits.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from batch.models.kernels import lanes
from batch.models.kernels.lanes import LANES


class Vector(types.Type):
    """numba's type for lanes. A plain number converts to it by being repeated."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Vector({item})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if not isinstance(other, Vector) and _vector_of(other, self) == self else None


FLOATS, INTEGERS, MASK = Vector(types.float64), Vector(types.int64), Vector(types.boolean)
_PLACES = ir.VectorType(ir.IntType(32), LANES)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.item).get_value_type(), LANES))


def _vector_of(*kinds: Any) -> Vector | None:
    """The lanes that can hold all of these types."""
    items = [kind.item if isinstance(kind, Vector) else kind for kind in kinds]
    for family, vector in ((types.Boolean, MASK), (types.Integer, INTEGERS), (types.Number, FLOATS)):
        if all(isinstance(item, family) for item in items):
            return vector
    return None


@lower_cast(types.Boolean, Vector)
@lower_cast(types.Number, Vector)
def _repeat(context: Any, builder: Any, source: Any, vector: Vector, value: Any) -> Any:
    empty = context.get_value_type(vector)(None)
    first = builder.insert_element(
        empty, context.cast(builder, value, source, vector.item), cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, empty, _PLACES(None))


def _define(function: Any, typer: Callable[..., Any], build: Callable[..., Any], *patterns: Any) -> None:
    """`typer` gives the signature for a call's types, or None. `build` emits the code."""
    type_callable(function)(lambda _: typer)
    for pattern in patterns:
        lower_builtin(function, *pattern)(
            lambda context, builder, signature, values: build(context, builder, signature, *values)
        )


def _binary(function: Any, builds: dict[Vector, Callable[..., Any]], result: Vector | None = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        vector = _vector_of(left, right)
        if vector in builds and (isinstance(left, Vector) or isinstance(right, Vector)):
            return (result or vector)(vector, vector)
        return None

    def build(context: Any, builder: Any, signature: Any, left: Any, right: Any) -> Any:
        return builds[signature.args[0]](builder, left, right)

    _define(function, typer, build, (Vector, Vector))


def _unary(function: Any, source: Vector, result: Any, build: Callable[..., Any]) -> None:
    _define(
        function,
        lambda x: result(source) if x == source else None,
        lambda context, builder, _, x: build(context, builder, x),
        (source,),
    )


def _instruction(name: str, context: Any, builder: Any, x: Any) -> Any:
    declared = ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, f"{name}.v{LANES}f64"), [x])


def _lane_by_lane(function: Any, context: Any, builder: Any, x: Any) -> Any:
    scalar, result = context.get_function(function, types.float64(types.float64)), x
    for lane in map(cgutils.int32_t, range(LANES)):
        result = builder.insert_element(result, scalar(builder, [builder.extract_element(x, lane)]), lane)
    return result


def _compare(symbol: str) -> dict[Vector, Callable[..., Any]]:
    """As in Python, a NaN differs from everything and is otherwise never in order."""
    floats = _B.fcmp_unordered if symbol == "!=" else _B.fcmp_ordered
    return {
        FLOATS: lambda builder, left, right: floats(builder, symbol, left, right),
        INTEGERS: lambda builder, left, right: builder.icmp_signed(symbol, left, right),
    }


def _where_type(mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = _vector_of(chosen, otherwise)
    return vector(MASK, vector, vector) if vector and mask == MASK else None


def _as_lanes_type(array: Any) -> Any:
    if isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float64, "C"):
        return types.Array(FLOATS, array.ndim - 1, "C", aligned=False)
    return None


def _as_lanes(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, value)
    view = context.make_array(signature.return_type)(context, builder)
    shape, strides = (cgutils.unpack_tuple(builder, axes)[:-1] for axes in (array.shape, array.strides))
    populate_array(view, builder.bitcast(array.data, view.data.type), shape, strides, strides[-1], None)
    return view._getvalue()


def _repeated(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return context.cast(builder, value, signature.args[0], signature.return_type)


def _only(context: Any, builder: Any, signature: Any, lane: Any) -> Any:
    lane = context.cast(builder, lane, signature.args[0], INTEGERS)
    return builder.icmp_signed("==", lane, lane.type(list(range(LANES))))


def _anywhere(context: Any, builder: Any, mask: Any) -> Any:
    return cgutils.is_true(builder, builder.bitcast(mask, ir.IntType(LANES)))


_B = ir.IRBuilder
_DOUBLES, _LONGS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_ARITHMETIC: dict[str, dict[Vector, Callable[..., Any]]] = {
    "add": {FLOATS: _B.fadd, INTEGERS: _B.add},
    "sub": {FLOATS: _B.fsub, INTEGERS: _B.sub},
    "mul": {FLOATS: _B.fmul},
    "truediv": {FLOATS: _B.fdiv},
    "lshift": {INTEGERS: _B.shl},
    "rshift": {INTEGERS: _B.ashr},
    "and": {INTEGERS: _B.and_, MASK: _B.and_},
    "or": {INTEGERS: _B.or_, MASK: _B.or_},
}

for _name, _builds in _ARITHMETIC.items():
    _binary(getattr(operator, f"__{_name}__"), _builds)
    _binary(getattr(operator, f"__i{_name}__"), _builds)
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _binary(getattr(operator, _name), _compare(_symbol), MASK)
for _function in (math.exp, math.lgamma, math.log, math.log1p):
    _unary(_function, FLOATS, FLOATS, partial(_lane_by_lane, _function))
_unary(math.sqrt, FLOATS, FLOATS, partial(_instruction, "llvm.sqrt"))
_unary(abs, FLOATS, FLOATS, partial(_instruction, "llvm.fabs"))
_unary(operator.neg, FLOATS, FLOATS, lambda _, builder, x: builder.fneg(x))
_unary(operator.invert, MASK, MASK, lambda _, builder, x: builder.not_(x))
_unary(lanes.anywhere, MASK, types.boolean, _anywhere)
_unary(lanes.to_bits, FLOATS, INTEGERS, lambda _, builder, x: builder.bitcast(x, _LONGS))
_unary(lanes.from_bits, INTEGERS, FLOATS, lambda _, builder, x: builder.bitcast(x, _DOUBLES))
_unary(
    lanes.to_float,
    INTEGERS,
    FLOATS,
    lambda _, builder, x: builder.sitofp(builder.trunc(x, _PLACES), _DOUBLES),
)
_define(lanes.where, _where_type, lambda _, builder, __, *values: builder.select(*values), (Vector,) * 3)
_define(lanes.as_lanes, _as_lanes_type, _as_lanes, (types.Array,))
_define(lanes.repeated, lambda value: _vector_of(value), _repeated, (types.Any,))
_define(lanes.only, lambda lane: MASK, _only, (types.Integer,))
_define(
    operator.getitem,
    lambda vector, lane: vector.item if isinstance(vector, Vector) else None,
    lambda _, builder, __, vector, lane: builder.extract_element(vector, lane),
    (Vector, types.Integer),
)

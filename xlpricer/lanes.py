"""Eight numbers that a compiled kernel works on as one: eight names, say, or eight states.

A kernel makes arrays whose last axis is the lanes, and is then written as if for one name. As in
NumPy, `alive[state]` is a row of eight, and arithmetic goes lane by lane. But a row is a value and
not a view: it lives in the processor's vector registers, where numba would allocate an array.

Rows take `+ - * / >`, `abs` and NumPy's `maximum`, `minimum`, `sqrt` and `sum`. Indices may not be
negative or slices.
"""

# numba's extension API has no annotations.
# mypy: allow-untyped-calls, allow-untyped-decorators

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from xlpricer.arrays import Floats, compiled

LANES = 8

Lanes = Any
"""A row of `LANES` numbers, or one number that stands for them all."""


@compiled
def lane_zeros(*shape: int) -> Floats:
    """An array of this shape and then the lanes. No row straddles two lines of the cache."""
    size = LANES
    for length in shape:
        size *= length
    spare = np.zeros(size + LANES)
    first = -np.int64(spare.ctypes.data // 8) % LANES
    return _as_rows(spare[first : first + size].reshape((*shape, LANES)))  # type: ignore[call-arg]


@compiled
def in_lane(lane: int, first: int, count: int) -> Any:
    """Which of `count` things a lane holds, from `first` on. Spare lanes repeat the last."""
    return np.uint64(min(first + lane, count - 1))  # Unsigned, it needs no test of its sign.


@compiled
def to_lanes(table: Floats, first: int, rows: Floats) -> None:
    """Put the table's rows, from `first` on, one in each lane."""
    for column in range(table.shape[1]):
        for lane in range(LANES):
            rows[column, lane] = table[in_lane(lane, first, len(table)), column]


# What follows teaches numba the two types.

_FLOAT, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)


class _Row(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number | types.Boolean) else None


class _Rows(types.Type):
    def __init__(self, array: Any) -> None:
        self.array = array
        super().__init__(f"Rows({array.ndim})")


_ROW = _Row("Row")
extending.register_model(_Row)(
    lambda models, kind: extending.models.PrimitiveModel(models, kind, _VECTOR)
)
extending.register_model(_Rows)(lambda models, kind: models.lookup(kind.array))


@extending.intrinsic
def _as_rows(typing: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, array, values[0])
        return values[0]

    return _Rows(array)(array), build


@extending.lower_cast(types.Number, _Row)
def _in_every_lane(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    number = context.cast(builder, value, given, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _item(rows: Any, index: Any) -> Any:
    """A number if the index includes the lane, and otherwise a row."""
    if not isinstance(rows, _Rows):
        return None
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    return {rows.array.ndim: types.float64, rows.array.ndim - 1: _ROW}.get(axes)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows, index = signature.args[:2]
    array = context.make_array(rows.array)(context, builder, values[0])
    places = [(values[1], index)]
    if isinstance(index, types.BaseTuple):
        places = [
            (at, signature.args[1][n])
            for n, at in enumerate(cgutils.unpack_tuple(builder, values[1]))
        ]
    indices = [context.cast(builder, *place, types.intp) for place in places]
    offset = cgutils.intp_t(0)
    lengths = [*cgutils.unpack_tuple(builder, array.shape)[:-1], cgutils.intp_t(LANES)]
    for length, at in zip(lengths, [*indices, offset], strict=False):
        offset = builder.add(builder.mul(offset, length), at)
    item = context.get_value_type(_item(rows, index))
    return builder.bitcast(builder.gep(array.data, [offset], inbounds=True), item.as_pointer())


extending.type_callable(operator.getitem)(lambda _: _item)
extending.type_callable(len)(lambda _: lambda rows: types.intp if isinstance(rows, _Rows) else None)


@extending.type_callable(operator.setitem)
def _type_of_store(context: Any) -> Any:
    return lambda rows, index, value: _item(rows, index) and types.none(rows, index, value)


@extending.lower_builtin(operator.getitem, _Rows, types.Any)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


@extending.lower_builtin(operator.setitem, _Rows, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], _item(*signature.args[:2]))
    builder.store(value, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


@extending.lower_builtin(len, _Rows)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0].array)(context, builder, values[0])
    return builder.extract_value(array.shape, 0)


def _unary(function: Any, build: Callable[[Any, Any], Any], result: Any = _ROW) -> None:
    extending.type_callable(function)(lambda _: lambda row: result if row == _ROW else None)
    extending.lower_builtin(function, _Row)(lambda _, builder, __, values: build(builder, *values))


def _binary(function: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    def result(left: Any, right: Any) -> Any:
        fits = all(isinstance(each, _Row | types.Number) for each in (left, right))
        return _ROW if fits and _ROW in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(context.cast(builder, *pair, _ROW) for pair in pairs))

    extending.type_callable(function)(lambda _: result)
    for kinds in ((_Row, _Row), (_Row, types.Number), (types.Number, _Row)):
        extending.lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, x, y: getattr(builder, name)(x, y, flags=["contract"])


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    known = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(known, values, fastmath=["reassoc"])


for _ours, _llvms in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _ours), _arithmetic(_llvms))
    _binary(getattr(operator, f"i{_ours}"), _arithmetic(_llvms))
_binary(operator.gt, lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _VECTOR))
_binary(np.maximum, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), y, x))
_binary(np.minimum, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), y, x))
_unary(abs, lambda b, x: _call(b, "fabs", _VECTOR, x))
_unary(np.sqrt, lambda b, x: _call(b, "sqrt", _VECTOR, x))
_unary(np.sum, lambda b, x: _call(b, "vector.reduce.fadd", _FLOAT, _FLOAT(0), x), types.float64)

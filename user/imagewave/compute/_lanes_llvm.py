"""The functions of `_lanes`, in LLVM's portable vector types. Only `_compiler` imports this.

To add one, declare it in `_lanes` and write its rule here under `_implements`.
"""

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from imagewave.compute import _lanes
from imagewave.compute._lanes import LANES

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FAST = ("contract",)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("imagewave.Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _PAIR)


_LANES = _Lanes()


def _implements(function: Any, result: Any, *wanted: Any) -> Callable[[Any], Any]:
    """Declare ``rule(builder, *values)`` as the code of a function, for these argument types.

    A number is converted to the type wanted, and a class such as ``types.Array`` takes any of its
    instances. The rule gets an array as the pointer to its data, and lanes, a complex number or a
    tuple as the list of its parts. It returns such values too.
    """

    def typer(*given: Any) -> Any:
        if len(given) != len(wanted) or not all(map(_fits, given, wanted)):
            return None
        return result(
            *(g if isinstance(w, type) else w for g, w in zip(given, wanted, strict=True))
        )

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)

    def declare(rule: Any) -> Any:
        @lower_builtin(function, *wanted)
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            made = rule(builder, *(_opened(context, builder, *pair) for pair in pairs))
            if isinstance(made, list | tuple):
                return cgutils.pack_array(builder, made)
            return context.get_dummy_value() if made is None else made

        return rule

    return declare


def _fits(given: Any, wanted: Any) -> bool:
    if isinstance(wanted, type):
        return isinstance(given, wanted)
    if isinstance(wanted, types.Float):
        return isinstance(given, types.Float | types.Integer)
    return isinstance(given, type(wanted))


def _opened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, _Lanes | types.Complex | types.BaseTuple):
        return cgutils.unpack_tuple(builder, value, len(value.type))
    return value


def _constant(number: float) -> Any:
    return _VECTOR([float(np.float32(number))] * LANES)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _place(builder: Any, data: Any, index: Any, width: int = LANES) -> Any:
    """A pointer to the vector that starts at float number ``index``."""
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(_FLOAT, width).as_pointer())


def _row(builder: Any, data: Any, index: Any) -> list[Any]:
    start = builder.mul(index, index.type(2 * LANES))
    return [_place(builder, data, builder.add(start, index.type(k))) for k in (0, LANES)]


@_implements(_lanes.load, _LANES, types.Array, types.intp)
def _load(builder: Any, rows: Any, index: Any) -> Any:
    return [builder.load(place, align=4) for place in _row(builder, rows, index)]


@_implements(_lanes.store, types.void, types.Array, types.intp, _LANES)
def _store(builder: Any, rows: Any, index: Any, value: Any) -> None:
    for part, place in zip(value, _row(builder, rows, index), strict=True):
        builder.store(part, place, align=4)


@_implements(_lanes.filled, _LANES, types.float32)
def _filled(builder: Any, number: Any) -> Any:
    return _spread(builder, number), _constant(0)


@_implements(_lanes.conjugate, _LANES, _LANES)
def _conjugate(builder: Any, value: Any) -> Any:
    return value[0], builder.fneg(value[1])


@_implements(_lanes.times_i, _LANES, _LANES)
def _times_i(builder: Any, value: Any) -> Any:
    return builder.fneg(value[1]), value[0]


@_implements(_lanes.real_sum, types.float32, _LANES)
def _real_sum(builder: Any, value: Any) -> Any:
    total = value[0]
    for distance in (4, 2, 1):
        total = builder.fadd(total, _shuffle(builder, total, [k ^ distance for k in range(LANES)]))
    return builder.extract_element(total, _INDEX(0))


@_implements(_lanes.phasor, _LANES, _LANES)
def _phasor(builder: Any, value: Any) -> Any:
    """A series for half the angle, squared."""
    turns = value[0]
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    nearest = cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{LANES}f32")
    angle = builder.fmul(builder.fsub(turns, builder.call(nearest, [turns])), _constant(np.pi))
    square = builder.fmul(angle, angle)
    series = []
    for first in (0, 1):
        terms = np.cumprod([1.0] + [-1 / (n * (n - 1)) for n in range(first + 2, first + 12, 2)])
        total = _constant(terms[-1])
        for term in terms[-2::-1]:
            total = builder.fmul(total, square, flags=_FAST)
            total = builder.fadd(total, _constant(term), flags=_FAST)
        series.append(total)
    half = series[0], builder.fmul(series[1], angle)
    return _product(builder, half, half)


@_implements(operator.add, _LANES, _LANES, _LANES)
def _sum(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fadd(p, q, flags=_FAST) for p, q in zip(a, b, strict=True)]


@_implements(operator.sub, _LANES, _LANES, _LANES)
def _difference(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fsub(p, q, flags=_FAST) for p, q in zip(a, b, strict=True)]


@_implements(operator.mul, _LANES, _LANES, _LANES)
def _product(builder: Any, a: Any, b: Any) -> Any:
    rr, ri, ir_, ii = (builder.fmul(p, q, flags=_FAST) for p in a for q in b)
    return builder.fsub(rr, ii, flags=_FAST), builder.fadd(ri, ir_, flags=_FAST)


@_implements(operator.mul, _LANES, _LANES, types.complex64)
def _times_complex(builder: Any, a: Any, number: Any) -> Any:
    return _product(builder, a, [_spread(builder, part) for part in number])


@_implements(operator.mul, _LANES, _LANES, types.float32)
def _times_real(builder: Any, a: Any, number: Any) -> Any:
    return [builder.fmul(part, _spread(builder, number), flags=_FAST) for part in a]


def _quarter(builder: Any, data: Any, index: Any, more: int = 0) -> Any:
    return _place(builder, data, builder.add(index, index.type(more)), 4)


def _merge(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(order))(order))


@_implements(_lanes.transpose, types.void, *(types.Array, types.intp, types.intp) * 2)
def _transpose(
    builder: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, step: Any
) -> None:
    """Two 4 × 4 transposes side by side, twice: shuffles across a vector's middle are slow."""
    rows = [builder.add(start, builder.mul(stride, stride.type(j))) for j in range(LANES)]
    for half in (0, 4):
        parts = [builder.load(_quarter(builder, source, row, half), align=4) for row in rows]
        a, b, c, d = (_merge(builder, parts[j], parts[j + 4], [*range(LANES)]) for j in range(4))
        for pair in (0, 2):
            order = [pair + k for k in (0, 8, 1, 9, 4, 12, 5, 13)]
            ab, cd = _merge(builder, a, b, order), _merge(builder, c, d, order)
            for odd in (0, 1):
                column = _merge(builder, ab, cd, [2 * odd + k for k in (0, 1, 8, 9, 4, 5, 12, 13)])
                place = builder.add(to, builder.mul(step, step.type(half + pair + odd)))
                builder.store(column, _place(builder, target, place), align=4)


@_implements(
    _lanes.look_up,
    types.void,
    *(types.Array, types.BaseTuple, types.BaseTuple),
    *(types.Array, types.intp) * 2,
)
def _look_up(
    builder: Any, table: Any, starts: Any, weights: Any, taps: Any, k: Any, out: Any, to: Any
) -> None:
    def dot(vectors: Any, factors: Any) -> Any:
        terms = [builder.fmul(*pair, flags=_FAST) for pair in zip(vectors, factors, strict=True)]
        return functools.reduce(functools.partial(builder.fadd, flags=_FAST), terms)

    def fetch(data: Any, index: Any, more: int = 0) -> Any:
        return builder.load(_place(builder, data, builder.add(index, index.type(more))), align=4)

    # A vector holds two columns, and the taps' order lets each half keep to itself.
    spread, four = [_spread(builder, weight) for weight in weights], fetch(taps, k)
    columns = [dot([fetch(table, at, more) for at in starts], spread) for more in (0, LANES)]
    real, turned = (
        dot(columns, [_shuffle(builder, four, [n] * 4 + [n + 4] * 4) for n in (part, part + 2)])
        for part in (0, 1)
    )
    turned = _shuffle(builder, turned, [n ^ 1 for n in range(LANES)])
    order = [n + LANES * (n % 2) for n in range(LANES)]
    both = _merge(builder, builder.fsub(real, turned), builder.fadd(real, turned), order)
    result = builder.fadd(*(_shuffle(builder, both, [*range(n, n + 4)]) for n in (0, 4)))
    builder.store(result, _quarter(builder, out, to), align=4)

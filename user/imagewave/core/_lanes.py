"""Eight complex numbers as one value in a kernel, so that eight frequencies travel together.

The compiler will not vectorise an FFT butterfly by itself, since it cannot tell that the legs do
not overlap. With this type a kernel reads as scalar code and compiles to vector instructions on
any processor. In memory a value is a row of 16 float32: the real parts, then the imaginary ones.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

# An intrinsic is called without its first argument, which a type checker cannot follow.
intrinsic: Callable[..., Any] = extending.intrinsic

LANES = 8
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


def to_rows(values: np.ndarray) -> np.ndarray:
    """Complex (..., 8) as the float32 (..., 16) that `load` reads."""
    return np.concatenate([values.real, values.imag], axis=-1, dtype=np.float32)


def from_rows(rows: np.ndarray) -> np.ndarray:
    """The inverse of `to_rows`."""
    return rows[..., :LANES] + 1j * rows[..., LANES:]


def _parts(builder: Any, pair: Any) -> list[Any]:
    return [builder.extract_value(pair, k) for k in range(2)]


def _pair(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imaginary, 1)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, LANES)(order))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _addresses(context: Any, builder: Any, kind: Any, rows: Any, index: Any) -> list[Any]:
    data = context.make_array(kind)(context, builder, rows).data
    start = builder.mul(index, index.type(2 * LANES))
    places = (builder.gep(data, [builder.add(start, index.type(k))]) for k in (0, LANES))
    return [builder.bitcast(place, _VECTOR.as_pointer()) for place in places]


@intrinsic
def load(_: Any, rows: Any, index: Any) -> Any:
    """Row ``index`` of a C-contiguous float32 array (..., 16), counted through all its axes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _addresses(context, builder, rows, *arguments)
        return _pair(builder, *(builder.load(place, align=4) for place in places))

    return _LANES(rows, types.intp), emit


@intrinsic
def store(_: Any, rows: Any, index: Any, value: Any) -> Any:
    """Write what `load` reads."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _addresses(context, builder, rows, *arguments[:2])
        for part, place in zip(_parts(builder, arguments[2]), places, strict=True):
            builder.store(part, place, align=4)

    return types.void(rows, types.intp, _LANES), emit


def _unary(result: Any, argument: Any = _LANES) -> Callable[..., Any]:
    def declare(rule: Callable[[Any, Any], Any]) -> Any:
        def typed(_: Any, value: Any) -> Any:
            return result(argument), lambda _, builder, __, given: rule(builder, given[0])

        return intrinsic(typed)

    return declare


@_unary(_LANES, types.float32)
def filled(builder: Any, number: Any) -> Any:
    """A real number in every lane."""
    return _pair(builder, _spread(builder, number), _VECTOR(None))


@_unary(_LANES)
def conjugate(builder: Any, value: Any) -> Any:
    real, imaginary = _parts(builder, value)
    return _pair(builder, real, builder.fneg(imaginary))


@_unary(_LANES)
def times_i(builder: Any, value: Any) -> Any:
    real, imaginary = _parts(builder, value)
    return _pair(builder, builder.fneg(imaginary), real)


@_unary(types.float32)
def real_sum(builder: Any, value: Any) -> Any:
    """The sum of the real parts."""
    total = _parts(builder, value)[0]
    for distance in (4, 2, 1):
        total = builder.fadd(total, _shuffle(builder, total, [k ^ distance for k in range(LANES)]))
    return builder.extract_element(total, _INDEX(0))


@_unary(_LANES)
def phasor(builder: Any, value: Any) -> Any:
    """exp(2πi Re value) for Re value ≥ 0, to 1e-6: a series for half the angle, squared."""

    def constant(number: float) -> Any:
        return _VECTOR([float(np.float32(number))] * LANES)

    turns = _parts(builder, value)[0]

    whole = builder.fptosi(builder.fadd(turns, constant(0.5)), ir.VectorType(_INDEX, LANES))
    angle = builder.fmul(builder.fsub(turns, builder.sitofp(whole, _VECTOR)), constant(np.pi))
    square = builder.fmul(angle, angle)
    series = []
    for first in (0, 1):
        terms = np.cumprod([1.0] + [-1 / (n * (n - 1)) for n in range(first + 2, first + 12, 2)])
        total = constant(terms[-1])
        for term in terms[-2::-1]:
            total = builder.fmul(total, square, flags=_FAST)
            total = builder.fadd(total, constant(term), flags=_FAST)
        series.append(total)
    half = series[0], builder.fmul(series[1], angle)
    return _pair(builder, *_product(builder, half, half))


def _product(builder: Any, a: Any, b: Any) -> list[Any]:
    if len(b) == 1:
        return [builder.fmul(part, b[0], flags=_FAST) for part in a]
    rr, ri, ir_, ii = (builder.fmul(p, q, flags=_FAST) for p in a for q in b)
    return [builder.fsub(rr, ii, flags=_FAST), builder.fadd(ri, ir_, flags=_FAST)]


def _binary(operation: Any, rule: Callable[[Any, Any, Any], list[Any]]) -> None:
    """Define ``lanes <operation> other``; a product also takes a real or complex number."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        scalar = types.complex64 if isinstance(b, types.Complex) else types.float32
        kind = b if b == _LANES else scalar

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            other = [arguments[1]] if kind == types.float32 else _parts(builder, arguments[1])
            if kind != _LANES:
                other = [_spread(builder, number) for number in other]
            return _pair(builder, *rule(builder, _parts(builder, arguments[0]), other))

        return _LANES(_LANES, kind), emit

    @overload(operation)
    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba matches annotations to the lambda's
        return (lambda a, b: apply(a, b)) if a == _LANES else None


def _each(name: str) -> Callable[[Any, Any, Any], list[Any]]:
    return lambda builder, a, b: [
        getattr(builder, name)(p, q, flags=_FAST) for p, q in zip(a, b, strict=True)
    ]


_binary(operator.add, _each("fadd"))
_binary(operator.sub, _each("fsub"))
_binary(operator.mul, _product)

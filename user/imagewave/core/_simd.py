"""A weighted look-up of four complex numbers at once, for kernels, on flat float32 arrays.

Numba vectorises long loops, but leaves a run of 8 numbers scalar. This is written in
LLVM's portable vector types, so it suits any processor. Nothing is checked against bounds.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

# Callers leave out an intrinsic's first argument, which a type checker cannot know.
intrinsic: Any = extending.intrinsic

_FAST = ("fast",)
_LANE = ir.IntType(32)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, width: int) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(start, ir.VectorType(ir.FloatType(), width).as_pointer())


def _lanes(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(_LANE, len(order)), order)
    )


def _scaled(builder: Any, pointer: Any, weight: Any) -> Any:
    values = builder.load(pointer, align=4)
    one = builder.insert_element(ir.Constant(values.type, None), weight, ir.Constant(_LANE, 0))
    return builder.fmul(values, _lanes(builder, one, one, [0] * values.type.count), flags=_FAST)


@intrinsic
def two_dots(_: Any, table: Any, starts: Any, weights: Any, taps: Any, k: Any) -> Any:
    """Dot products of Σᵣ weights[r] × table[starts[r] : +8] with taps[k : +8] and taps[k+8 : +8].

    ``starts`` and ``weights`` are tuples of integers and of float32.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = None
        for r in range(starts.count):
            row = _pointer(
                context, builder, table, values[0], builder.extract_value(values[1], r), 8
            )
            term = _scaled(builder, row, builder.extract_value(values[2], r))
            total = term if total is None else builder.fadd(total, term, flags=_FAST)
        both = builder.load(_pointer(context, builder, taps, values[3], values[4], 16), align=4)
        sums = builder.fmul(_lanes(builder, total, total, [*range(8)] * 2), both)
        for width in (4, 2, 1):
            low = [*range(width), *range(2 * width, 3 * width)]
            high = [lane + width for lane in low]
            sums = builder.fadd(_lanes(builder, sums, sums, low), _lanes(builder, sums, sums, high))
        pair = [builder.extract_element(sums, ir.Constant(_LANE, lane)) for lane in range(2)]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(types.float32, 2)(table, starts, weights, taps, types.intp), generate

"""The function of `_pairs`, in LLVM's portable vector types. Only `_compiler` imports this."""

import functools
from typing import Any

from llvmlite import ir
from numba import types

from imagewave.compute._lanes_llvm import _FAST, _FLOAT, _INDEX, _implements, _place
from imagewave.compute._pairs import PLACES, add_pairs

# Two float32 travel as one double, which processors load straight into half of a register.
_PAIR = ir.DoubleType()


@_implements(
    add_pairs,
    types.void,
    *(types.Array, types.intp, types.Array, types.BaseTuple, *[types.Array] * 3, types.intp),
)
def _add_pairs(builder: Any, *values: Any) -> None:
    sums, at, table, starts, index, lower, upper, first = values
    places = (builder.gep(index, [builder.add(first, first.type(i))]) for i in range(PLACES))
    samples = [builder.zext(builder.load(place), first.type) for place in places]

    def fetch(start: Any, two: list[Any]) -> Any:
        both = ir.VectorType(_PAIR, 2)(ir.Undefined)
        for half, sample in enumerate(two):
            place = builder.gep(builder.gep(table, [start]), [sample])
            pair = builder.load(builder.bitcast(place, _PAIR.as_pointer()), align=4)
            both = builder.insert_element(both, pair, _INDEX(half))
        return builder.bitcast(both, ir.VectorType(_FLOAT, PLACES))

    halves = [
        functools.reduce(builder.fadd, [fetch(start, two) for start in starts])
        for two in (samples[:2], samples[2:])
    ]
    target = _place(builder, sums, builder.add(at, first), PLACES)
    total = builder.load(target, align=4)
    for side, weights in enumerate((lower, upper)):
        order = ir.VectorType(_INDEX, PLACES)([*range(side, 2 * PLACES, 2)])
        weight = builder.load(_place(builder, weights, first, PLACES), align=4)
        term = builder.fmul(weight, builder.shuffle_vector(*halves, order), flags=_FAST)
        total = builder.fadd(total, term, flags=_FAST)
    builder.store(total, target, align=4)

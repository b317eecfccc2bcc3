"""Swapping the lanes of a matrix with one of its axes. Like `lanes`, it is for use inside kernels."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from tpa_env.physics.kernels.lanes import WIDTH, _addresses, _vector


def transpose(source: np.ndarray, row: tuple[Any, Any], target: np.ndarray, column: tuple[Any, Any]) -> None:
    """Lane j of the i-th entry along a `row` of one matrix becomes lane i of the j-th down a `column`."""
    square = source[row[0], row[1] : row[1] + WIDTH]
    target[column[0] : column[0] + WIDTH, column[1]] = square.swapaxes(0, -1)


type_callable(transpose)(lambda _: lambda source, row, target, column: types.void)


@lower_builtin(transpose, types.Array, types.Any, types.Array, types.Any)
def _transpose(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """In tiles of 4 x 4, each of which stays in registers."""
    kinds, word = signature.args, ir.IntType(32)
    four, parts = ir.VectorType(_vector(kinds[0].dtype.bitwidth).element, 4), kinds[0].ndim - 2
    sources = _addresses(context, builder, types.void(*kinds[:2]), arguments[:2])
    targets = _addresses(context, builder, types.void(*kinds[2:]), arguments[2:])
    columns = cgutils.unpack_tuple(
        builder, context.make_array(kinds[2])(context, builder, arguments[2]).shape
    )[1]
    number, fours = columns.type, WIDTH // 4

    def quarter(first: Any, entry: Any, place: Any) -> Any:
        offset = builder.add(builder.mul(entry, number(parts * fours)), place)
        return builder.gep(builder.bitcast(first, four.as_pointer()), [offset])

    def mixed(left: Any, right: Any, *picks: list[int]) -> list[Any]:
        return [builder.shuffle_vector(left, right, ir.VectorType(word, 4)(pick)) for pick in picks]

    for source, target in zip(sources, targets, strict=True):
        with cgutils.loop_nest(builder, (number(fours),) * 2, number) as (j, i):
            entries = [
                [builder.add(builder.mul(at, number(4)), number(n)) for n in range(4)] for at in (i, j)
            ]
            a, b, c, d = (builder.load(quarter(source, entry, j), align=4) for entry in entries[0])
            ab, cd = (mixed(*two, [0, 4, 2, 6], [1, 5, 3, 7]) for two in ((a, b), (c, d)))
            even, odd = (mixed(*two, [0, 1, 4, 5], [2, 3, 6, 7]) for two in zip(ab, cd, strict=True))
            for entry, value in zip(entries[1], (even[0], odd[0], even[1], odd[1]), strict=True):
                builder.store(value, quarter(target, builder.mul(entry, columns), i), align=4)

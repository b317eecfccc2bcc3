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
    kinds = signature.args
    sources = _addresses(context, builder, types.void(*kinds[:2]), arguments[:2])
    targets = _addresses(context, builder, types.void(*kinds[2:]), arguments[2:])
    source_kind, _, target_kind, _ = kinds
    target_array = context.make_array(target_kind)(context, builder, arguments[2])
    columns = cgutils.unpack_tuple(builder, target_array.shape)[1]
    number = columns.type
    parts = source_kind.ndim - 2
    four = ir.VectorType(_vector(source_kind.dtype.bitwidth).element, 4)
    four_picks = ir.VectorType(ir.IntType(32), 4)
    tiles = WIDTH // 4

    def entries(tile: Any) -> list[Any]:
        return [builder.add(builder.mul(tile, number(4)), number(n)) for n in range(4)]

    def address(first: Any, entry: Any, tile: Any) -> Any:
        """Of one tile's four lanes in an entry."""
        offset = builder.add(builder.mul(entry, number(parts * tiles)), tile)
        return builder.gep(builder.bitcast(first, four.as_pointer()), [offset])

    def mixed(left: Any, right: Any, *picks: list[int]) -> list[Any]:
        return [builder.shuffle_vector(left, right, four_picks(pick)) for pick in picks]

    for source, target in zip(sources, targets, strict=True):
        with cgutils.loop_nest(builder, (number(tiles), number(tiles)), number) as (j, i):
            a, b, c, d = (builder.load(address(source, entry, j), align=4) for entry in entries(i))
            ab_even, ab_odd = mixed(a, b, [0, 4, 2, 6], [1, 5, 3, 7])
            cd_even, cd_odd = mixed(c, d, [0, 4, 2, 6], [1, 5, 3, 7])
            first, third = mixed(ab_even, cd_even, [0, 1, 4, 5], [2, 3, 6, 7])
            second, fourth = mixed(ab_odd, cd_odd, [0, 1, 4, 5], [2, 3, 6, 7])
            for entry, value in zip(entries(j), (first, second, third, fourth), strict=True):
                builder.store(value, address(target, builder.mul(entry, columns), i), align=4)

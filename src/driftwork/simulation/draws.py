"""What compiled kernels share: random draws from a state of four 32-bit words, and arrays on the stack."""

from functools import cache
from typing import Any

import numpy
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy import special

from driftwork.exact.floats import Array
from driftwork.jit import jit

_MASK = 2**32 - 1


@jit(inline="always")
def draw(state: Array) -> int:
    """32 bits from xoshiro128+ (Blackman and Vigna), whose upper bits are the good ones."""
    result, shifted = (state[0] + state[3]) & _MASK, (state[1] << 9) & _MASK
    state[2] ^= state[0]
    state[3] ^= state[1]
    state[1] ^= state[2]
    state[0] ^= state[3]
    state[2] ^= shifted
    state[3] = ((state[3] << 11) & _MASK) | (state[3] >> 21)
    return result


@cache
def normals(dtype: str) -> Array:
    """A standard normal for each draw of 14 bits."""
    table = special.ndtri((numpy.arange(2**14) + 0.5) / 2**14)
    return (table / table.std()).astype(dtype)


@jit(inline="always")
def fetch(table: Array, lane: int, column: Array) -> None:
    for i in range(len(table)):
        column[i] = table[i, lane]


@jit()
def store(table: Array, lane: int, column: Array) -> None:
    """``table[:, lane] = column``, which takes Numba seconds to compile."""
    for i in range(len(table)):
        table[i, lane] = column[i]


@jit(inline="always")
def outcome_of(edges: Array, start: int, stop: int, state: Array) -> int:
    low, high = start, stop - 1
    value = draw(state) if low < high else 0
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if value < edges[middle] else (middle + 1, high)
    return low


@intrinsic(prefer_literal=True)
def on_stack(typing_context: Any, size: Any, dtype: Any) -> Any:
    """A pointer to ``size`` uninitialised values. The size must be a literal.

    The compiler knows that such arrays never overlap, and so vectorises long loops.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), size=size.literal_value)
        pointer.align = 64  # no vector then straddles two lines of the processor's cache
        return pointer

    return types.CPointer(dtype.dtype)(size, dtype), generate

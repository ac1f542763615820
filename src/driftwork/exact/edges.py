"""The edge test of the double description method, compiled, for cones with thousands of rays."""

import numpy

from driftwork.exact.floats import Array
from driftwork.jit import jit

_PAIRS, _NIBBLES, _BYTES, _ONES = (numpy.uint64(x * 0x0101010101010101) for x in (0x55, 0x33, 0x0F, 0x01))


@jit()
def crossing_edges(tight: Array, inside: Array, lost: Array, needed: int) -> list[tuple[int, int]]:
    """``tight[w, i]`` is word w of the bit set of ray i's hyperplanes. An edge's ends share at least ``needed``."""
    words, count = tight.shape
    shared, edges = numpy.zeros(count, numpy.uint64), []
    for j in lost:
        shared[:] = 0
        for w in range(words):
            for i in range(count if tight[w, j] else 0):
                bits = tight[w, i] & tight[w, j]
                bits -= (bits >> numpy.uint64(1)) & _PAIRS
                bits = (bits & _NIBBLES) + ((bits >> numpy.uint64(2)) & _NIBBLES)
                shared[i] += (((bits + (bits >> numpy.uint64(4))) & _BYTES) * _ONES) >> numpy.uint64(56)
        near = numpy.flatnonzero(shared >= needed)
        for i in near[inside[near]]:
            for k in near:
                w = 0
                while w < words and not tight[w, i] & tight[w, j] & ~tight[w, k]:
                    w += 1
                if w == words and k != i and k != j:
                    break
            else:
                edges.append((i, j))
    return edges

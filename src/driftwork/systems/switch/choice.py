"""MaxWeight's choice for a batch of replicas: a longest path in a diagram, or an assignment.

Tables have a column for each replica. ``weights`` has a row for each term of the diagram.
"""

from typing import Any

from numba import njit, uint64

from driftwork.exact.floats import Array
from driftwork.jit import jit
from driftwork.model.dynamics import LANES
from driftwork.systems.switch.diagram import Diagram
from driftwork.systems.switch.lanes import convert, get, least, put, some, where

# These allocate nothing, and counting references to their arrays would cost as much as their work.
compiled = jit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
inner = njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True)  # not for Python to call


@inner
def draws(seeds: Array) -> Any:
    """32 bits in each lane, from the generator of ``simulation.draws``."""
    a, b, c, d = get(seeds, 0), get(seeds, 1), get(seeds, 2), get(seeds, 3)
    c, e = c ^ a, d ^ b
    put(seeds, 0, a ^ e)
    put(seeds, 1, b ^ c)
    put(seeds, 2, c ^ (b << 9))
    put(seeds, 3, (e << 11) | (e >> 21))
    return a + d


@compiled
def longest(
    diagram: Diagram, part: int, channels: Array, channel: int, weights: Array, seeds: Array,
    work: Array, step: Array, chosen: Array,
) -> None:  # fmt: skip
    """In the lanes with this channel state, take a heaviest path's service from ``step``; add its codes to ``chosen``.

    Rows 3n, 3n + 1 and 3n + 2 of ``work`` are node n's greatest weight, the number of its paths with that weight,
    and which of them is taken, or -1.
    """
    roots, starts, places, edges, terms = diagram
    first, root, zero = roots[part] + 1, roots[part + 1], convert(0, work)
    put(work, 1, 1)
    for node in range(first, root + 1):
        best, count = zero, zero
        for e in range(uint64(starts[node]), uint64(starts[node + 1])):
            weight = get(weights, edges[e, 0]) + get(work, 3 * edges[e, 1])
            count = where(weight > best, 0, count) + where(weight < best, 0, get(work, 3 * edges[e, 1] + 1))
            best = where(weight > best, weight, best)
        put(work, 3 * node, best)
        put(work, 3 * node + 1, count)
        put(work, 3 * node + 2, -1)
    pick = convert(draws(seeds), uint64) * convert(get(work, 3 * root + 1), uint64) >> 32
    put(work, 3 * root + 2, where(get(channels, 0) == channel, pick, zero - 1))
    for node in range(root, first - 1, -1):
        best, rank = get(work, 3 * node), get(work, 3 * node + 2)
        if some(rank ^ -1):
            for e in range(uint64(starts[node]), uint64(starts[node + 1])):
                term, child = uint64(edges[e, 0]), 3 * edges[e, 1]
                rest = rank - ((get(weights, term) + get(work, child) == best) & get(work, child + 1))
                taken = (rest & (rank ^ -1)) < 0
                put(work, child + 2, where(taken, rank, get(work, child + 2)))
                put(step, terms[term, 0], get(step, terms[term, 0]) - (taken & terms[term, 1]))
                if len(chosen):
                    put(chosen, places[node], get(chosen, places[node]) + (taken & edges[e, 2]))
                rank = rest


@inner
def _assign(matrix: Array, work: Array, columns: Any) -> None:
    """A heaviest matching, by shortest augmenting paths (Jonker and Volgenant), with the columns in the lanes.

    ``columns`` is 0, 1, ... up to a power of two, w, and the weights are multiples of 2w. ``work[0]`` has any
    prices for the columns, and gets optimal ones; the nearer they were, the shorter the paths. ``work[1]`` gets
    each column's row, and ``work[2]`` each row's column.
    """
    side, width = matrix.shape
    prices, padding, tags, zero = get(work, 0, columns), columns >= side, columns, columns ^ columns
    far = (1 << 8 * matrix.itemsize - 1) - 1
    put(work, 1, zero - 1)
    for start in range(side):
        distances, before, seen = prices - get(matrix, start, columns), zero + start, padding
        while True:
            # The low bits name the column, and put free ones first among the nearest.
            key = least(where(seen, far, distances + tags))
            column, distance = uint64(key & width - 1), key & -2 * width
            if not key & width:
                break
            row = uint64(work[1, column])
            through = prices - get(matrix, row, columns) + (distance + matrix[row, column] - work[0, column])
            before = where(through < distances, row, before)
            distances = where(through < distances, through, distances)
            seen |= columns == column
        prices += (seen ^ padding) & (zero + distance - distances)
        tags |= (columns == column) & width
        put(work, 0, prices)
        put(work, 3, before)
        while True:
            row = uint64(work[3, column])
            work[1, column], work[2, row], column = row, column, uint64(work[2, row])
            if row == uint64(start):
                break
    put(work, 0, prices - least(where(padding, far, prices)))


@compiled
def match(
    terms: Array, weights: Array, seeds: Array, room: Any, columns: tuple[int, ...], step: Array, chosen: Array
) -> None:
    """Like ``longest``, for a switch. Only the prices pass from slot to slot, and a random order breaks the ties."""
    prices, swaps, order, matrix, work = room
    side, width = matrix.shape
    for k in range(2 * side):
        put(swaps, k, convert(draws(seeds), uint64) * (k % side + 1) >> 32)
    for lane in range(uint64(LANES)):
        for axis in range(2):
            for i in range(uint64(side)):
                j = swaps[uint64(axis * side + i), lane]
                order[axis, i] = order[axis, j]
                order[axis, j] = i
        for i in range(uint64(side)):
            work[0, i], cells = prices[order[1, i], lane], order[0, i] * uint64(side)
            for j in range(uint64(side)):
                matrix[i, j] = weights[cells + order[1, j], lane] * 2 * len(columns)
        _assign(matrix, work, convert(columns, work))
        for i in range(side):
            prices[order[1, i], lane] = work[0, i]
            chosen[i, lane] = order[0, i] * side + order[1, work[2, i]]
        for i in range(side):
            if not terms[chosen[i, lane], 1]:  # a loaded queue between two spare ports is empty, and is served too
                for k in range(side):
                    one, other = chosen[i, lane], chosen[k, lane]
                    shift = other % side - one % side
                    if not terms[other, 1] and terms[one + shift, 1]:
                        chosen[i, lane], chosen[k, lane] = one + shift, other - shift
                        break
        for i in range(side):
            step[terms[chosen[i, lane], 0], lane] -= terms[chosen[i, lane], 1]

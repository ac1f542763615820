"""The compiled chain of flows, uniformised, with the fair allocation solved again after each arrival and departure."""

from typing import NamedTuple

import numpy
from numba import njit

from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array
from driftwork.model.dynamics import State
from driftwork.simulation.draws import draw, store
from driftwork.simulation.features import Features, add_features

TOLERANCE = 1e-6  # of a link's traffic, relative to its capacity
PRICE, SPARE, STEP, MATRIX = range(4)  # the rows of the work space: three with an entry for each link, then a square


class Chain(NamedTuple):
    """Route r has the links ``links[starts[r]:starts[r + 1]]``, the narrowest first.

    Row k of ``idle`` is the spare capacity in a unit of facet k's lost service. The controls are the drifts of the
    workloads of the ``watched`` links, and of their products; those have the means ``slopes`` and -``variances``.
    """

    starts: Array
    links: Array
    capacities: Array
    weights: Array
    arrivals: Array
    services: Array
    rate: float
    idle: Array
    watched: Array
    sizes: Array  # of a flow of each route on each watched link
    slopes: Array
    variances: Array


@njit(cache=True, error_model="numpy", _nrt=False)  # it allocates nothing, so references need no counting
def allocate(
    starts: Array, links: Array, capacities: Array, weights: Array, q: Array, x: Array, work: Array, free: Array
) -> bool:
    """Sets x, the prices and the spare capacities. Newton's method on the dual starts from the last prices.

    It minimises <c, p> - sum w_r q_r log(sum of r's prices) over p >= 0. A step is cut so that no price turns
    negative and no route's sum falls by more than half, and then it descends.
    """
    count = len(capacities)
    for _ in range(300):
        for i in range(count):
            work[SPARE, i] = capacities[i]
        restart = False
        for r in range(len(x)):
            x[r] = cost = 0.0
            if q[r] > 0:
                for a in range(starts[r], starts[r + 1]):
                    cost += work[PRICE, links[a]]
                if cost == 0:
                    work[PRICE, links[starts[r]]] = cost = weights[r] * q[r] / capacities[links[starts[r]]]
                    restart = True
                x[r] = weights[r] * q[r] / cost
                for a in range(starts[r], starts[r + 1]):
                    work[SPARE, links[a]] -= x[r]
        if restart:
            continue
        n, error = 0, 0.0
        for i in range(count):
            work[STEP, i] = 0.0
            if work[SPARE, i] == capacities[i]:
                work[PRICE, i] = 0.0
            if work[PRICE, i] > 0 or work[SPARE, i] < -TOLERANCE * capacities[i]:
                error, free[n], n = max(error, abs(work[SPARE, i]) / capacities[i]), i, n + 1
        if error <= TOLERANCE:
            return True
        while True:
            for i in range(count):
                for j in range(i + 1):
                    work[MATRIX + i, j] = 0.0
            for r in range(len(x)):
                if q[r] > 0:
                    bend = x[r] * x[r] / (weights[r] * q[r])
                    for a in range(starts[r], starts[r + 1]):
                        for b in range(starts[r], a + 1):
                            work[MATRIX + max(links[a], links[b]), min(links[a], links[b])] += bend
            # Elimination on the free links. Dependent ones make it singular, and the ridge then drives a price to 0.
            for a in range(n):
                work[STEP, free[a]] = -work[SPARE, free[a]]
                work[MATRIX + free[a], free[a]] *= 1 + 1e-11
            for a in range(n):
                i = free[a]
                work[MATRIX + i, i] = 1 / work[MATRIX + i, i]
                for b in range(a + 1, n):
                    factor = work[MATRIX + free[b], i] * work[MATRIX + i, i]
                    work[STEP, free[b]] -= factor * work[STEP, i]
                    for c in range(a + 1, b + 1):
                        work[MATRIX + free[b], free[c]] -= factor * work[MATRIX + free[c], i]
            for a in range(n - 1, -1, -1):
                for b in range(a + 1, n):
                    work[STEP, free[a]] -= work[MATRIX + free[b], free[a]] * work[STEP, free[b]]
                work[STEP, free[a]] *= work[MATRIX + free[a], free[a]]
            kept = 0
            for a in range(n):
                if work[PRICE, free[a]] > 0 or work[STEP, free[a]] >= 0:
                    free[kept], kept = free[a], kept + 1
                else:
                    work[STEP, free[a]] = 0.0
            if kept == n:
                break
            n = kept
        length = 1.0
        for r in range(len(x)):
            fall = 0.0
            for a in range(starts[r], starts[r + 1]):
                fall -= 2 * x[r] * work[STEP, links[a]]
            if length * fall > weights[r] * q[r]:
                length = weights[r] * q[r] / fall
        for i in range(count):
            if work[PRICE, i] + length * work[STEP, i] < 0:
                length = -work[PRICE, i] / work[STEP, i]
        for i in range(count):
            price = work[PRICE, i] + length * work[STEP, i]
            work[PRICE, i] = price if price > 1e-12 * work[PRICE, i] else 0.0
    return False


@njit(cache=True, nogil=True, error_model="numpy")
def _run(chain: Chain, features: Features, queues: Array, seeds: Array, totals: Array, steps: int) -> bool:
    starts, links, capacities, weights, arrivals, services, rate, idle, watched, sizes, slopes, variances = chain
    size, count = len(weights), len(capacities)
    q, x, work = numpy.empty(size + 1), numpy.empty(size), numpy.empty((MATRIX + count, count))
    lost, left, loads, total = numpy.empty(len(idle)), numpy.empty(count), numpy.empty(count), numpy.empty(len(totals))
    state, free = numpy.empty(4, numpy.int64), numpy.empty(count, numpy.uint32)
    for lane in range(queues.shape[1]):
        for i in range(size):
            q[i] = queues[i, lane]
        for i in range(count):
            work[PRICE, i] = queues[size + i, lane]
        for i in range(4):
            state[i] = seeds[i, lane]
        for i in range(len(total)):
            total[i] = totals[i, lane]
        q[size], moved = 1.0, True
        for _ in range(steps):
            if moved:
                if not allocate(starts, links, capacities, weights, q, x, work, free):
                    return False
                for i in range(count):
                    left[i] = work[SPARE, i] if work[PRICE, i] == 0 else 0.0
                for k in range(len(idle)):  # each facet takes all it can, and that leaves the full links nothing
                    most = numpy.inf
                    for i in range(count):
                        if idle[k, i] > 0:
                            most = min(most, left[i] / idle[k, i])
                    lost[k] = most
                    if most > 0:
                        for i in range(count):
                            left[i] -= most * idle[k, i]
                for i in range(len(watched)):
                    load = 0.0
                    for r in range(size):
                        load += sizes[i, r] * q[r]
                    loads[i] = load
            for k in range(len(idle) + 1):
                if k == 0 or lost[k - 1] > 0:
                    add_features(total, features, k, q, lost[k - 1] if k else 1.0)
            row = len(features.monomials)
            for i in range(len(watched)):
                drift = work[SPARE, watched[i]] - slopes[i]
                total[row] += drift
                for j in range(i + 1):
                    other = work[SPARE, watched[j]] - slopes[j]
                    total[row + 1 + j] += loads[j] * drift + loads[i] * other + variances[i, j]
                row += i + 2
            point, moved = (draw(state) + 0.5) * (rate / 2**32), False
            for r in range(size):
                point -= arrivals[r] + services[r] * x[r]
                if point < 0:
                    q[r] += -1.0 if point + services[r] * x[r] >= 0 else 1.0
                    moved = True
                    break
        for i in range(size + count):
            queues[i, lane] = q[i] if i < size else work[PRICE, i - size]
        store(seeds, lane, state)
        store(totals, lane, total)
    return True


def advance(chain: Chain, features: Features, state: State, steps: int) -> State:
    """The prices are kept after the queues."""
    state = State(*(array.copy() for array in state))
    if not _run(chain, features, *state, steps):
        raise DriftworkError("The fair allocation was not found in floating point. Make the weights less unequal.")
    return state

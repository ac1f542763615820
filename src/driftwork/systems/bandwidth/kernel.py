"""The compiled chain of flows, uniformised.

The allocation is solved again after each arrival and departure, from the last prices. A small network revisits its
states, so it keeps their allocations. Those start from a guess that depends on the state alone, so that no number
depends on what a thread has kept.
"""

import pickle
import threading
from typing import NamedTuple

import numpy

from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array
from driftwork.jit import jit
from driftwork.model.dynamics import State
from driftwork.simulation.draws import draw, fetch, store
from driftwork.simulation.features import Features, add_features
from driftwork.systems.bandwidth.allocation import MATRIX, PRICE, SPARE, allocate

_KEPT = 2**17  # states, on each thread
_thread = threading.local()


class Chain(NamedTuple):
    """Route r has the links ``links[starts[r]:starts[r + 1]]``, the narrowest first.

    Row k of ``idle`` is the spare capacity in a unit of facet k's lost service. The controls are the drifts of the
    workloads of the ``watched`` links, and of their products.
    """

    starts: Array
    links: Array
    capacities: Array
    weights: Array
    arrivals: Array
    services: Array
    rate: float
    guess: Array  # from queues to prices; with no rows, nothing is kept
    idle: Array
    watched: Array
    sizes: Array  # of a flow of each route on each watched link
    rooms: Array  # their mean spare capacities
    variances: Array  # of their workloads


@jit(nogil=True, error_model="numpy", _nrt=False)
def _run(
    chain: Chain, features: Features, kept: Array, scratch: tuple[Array, ...], queues: Array, seeds: Array,
    totals: Array, steps: int,
) -> bool:  # fmt: skip
    """A row of ``kept`` holds a state, its events' rates, its lost services, and its workloads and their drifts."""
    starts, links, capacities, weights, arrivals, services, rate, guess, idle, watched, sizes, rooms, variances = chain
    q, x, work, left, total, state, free = scratch
    size, count = len(weights), len(capacities)
    lost, loads, drifts = 2 * size, 2 * size + len(idle), 2 * size + len(idle) + len(watched)
    for lane in range(queues.shape[1]):
        for i in range(size):
            q[i] = queues[i, lane]
        for i in range(count):
            work[PRICE, i] = queues[size + i, lane]
        fetch(seeds, lane, state)
        fetch(totals, lane, total)
        kept[0, 0] = -1.0
        for _ in range(steps):
            code, is_new = 0, False
            for r in range(size):
                code = (code * 40503 + int(q[r])) & (len(kept) - 1)
            row = kept[code]
            for r in range(size):
                is_new |= row[r] != q[r]
            if is_new:
                for i in range(len(guess)):
                    price = 0.0
                    for r in range(size):
                        price += guess[i, r] * q[r]
                    work[PRICE, i] = max(price, 0.0)
                if not allocate(starts, links, capacities, weights, q, x, work, free):
                    return False
                for r in range(size):
                    row[r], row[size + r] = q[r], services[r] * x[r]
                for i in range(count):
                    left[i] = work[SPARE, i] if work[PRICE, i] == 0 else 0.0
                for k in range(len(idle)):  # each facet takes all it can, and that leaves the full links nothing
                    most = numpy.inf
                    for i in range(count):
                        if idle[k, i] > 0:
                            most = min(most, left[i] / idle[k, i])
                    row[lost + k] = most
                    for i in range(count):
                        left[i] -= most * idle[k, i]
                for i in range(len(watched)):
                    row[loads + i], row[drifts + i] = 0.0, work[SPARE, watched[i]] - rooms[i]
                    for r in range(size):
                        row[loads + i] += sizes[i, r] * q[r]
            for k in range(len(idle) + 1):
                if k == 0 or row[lost + k - 1] > 0:
                    add_features(total, features, k, q, row[lost + k - 1] if k else 1.0)
            at = len(features.monomials)
            for i in range(len(watched)):
                total[at] += row[drifts + i]
                for j in range(i + 1):
                    change = row[loads + j] * row[drifts + i] + row[loads + i] * row[drifts + j]
                    total[at + 1 + j] += change + variances[i, j]
                at += i + 2
            point = (draw(state) + 0.5) * (rate / 2**32)
            for r in range(size):
                point -= arrivals[r] + row[size + r]
                if point < 0:
                    q[r] += -1.0 if point + row[size + r] >= 0 else 1.0
                    break
        for i in range(size + count):
            queues[i, lane] = q[i] if i < size else work[PRICE, i - size] * (not len(guess))
        store(seeds, lane, state)
        store(totals, lane, total)
    return True


def advance(chain: Chain, features: Features, state: State, steps: int) -> State:
    """A replica's prices follow its queues."""
    state, (size, count) = state.copy(), (len(chain.weights), len(chain.capacities))
    if getattr(_thread, "chain", None) != (name := pickle.dumps(chain)):
        width = 2 * size + len(chain.idle) + 2 * len(chain.watched)
        _thread.chain, _thread.kept = name, numpy.full((_KEPT if len(chain.guess) else 1, width), -1.0)
    shapes = [(size + 1,), (size,), (MATRIX + count, count), (count,), (len(state.totals),)]
    scratch = (*(numpy.ones(s) for s in shapes), numpy.empty(4, numpy.int64), numpy.empty(count, numpy.uint32))
    if not _run(chain, features, _thread.kept, scratch, *state, steps):
        raise DriftworkError("The fair allocation was not found in floating point. Make the weights less unequal.")
    return state

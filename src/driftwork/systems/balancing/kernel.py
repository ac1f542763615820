"""The compiled slots of a load-balancing system."""

from typing import NamedTuple

import numpy

from driftwork.exact.floats import Array
from driftwork.jit import jit
from driftwork.model.dynamics import State
from driftwork.simulation.draws import draw, fetch, store
from driftwork.simulation.features import Features, add_features


class Plan(NamedTuple):
    """Amounts are whole numbers on a grid. Blocks are counted from 1, lower ones first, and 0 is all other queues.

    Source k has the outcomes ``starts[k]`` to ``starts[k + 1]``. Its ``values`` go to its ``targets``, which count the
    queues' services and then the streams' batches. ``last[a, b]`` is the last facet on a way up from block a to b.
    A chain has one source for each of its states, after all the others, and the state is kept below the queues.
    """

    starts: Array
    edges: Array
    values: Array
    targets: Array
    allowed: Array  # a row for each stream
    counts: Array  # of each stream, its queues and its choices
    levels: Array  # each queue's block
    last: Array
    lower: Array  # each facet's lower block
    units: Array  # the service lost on each facet when a unit of work crosses it
    means: Array  # of each block's noise
    moves: Array  # for each state of the chain, the thresholds of the next
    potential: Array  # by state and block: with its change added, the noise has mean zero in every state
    pairs: Array  # a control is the work in one block, or 1 for block 0, times the noise of another


@jit(nogil=True)
def _run(plan: Plan, features: Features, queues: Array, seeds: Array, totals: Array, slots: int) -> None:
    starts, edges, values, targets, allowed, counts, levels, last, lower, units, means, moves, potential, pairs = plan
    size, allowed, fixed = len(levels), allowed.copy(), len(targets) - len(moves)
    q, drawn, picks = numpy.ones(size + 1), numpy.zeros(size + len(counts) + 1), numpy.zeros(size + 1, numpy.int64)
    work, noise, lost = numpy.zeros(len(means)), numpy.zeros(len(means)), numpy.zeros(len(lower))
    state, total, controls = numpy.zeros(4, numpy.int64), numpy.zeros(len(totals)), features.starts[-1]
    for lane in range(queues.shape[1]):
        for i in range(size):
            q[i] = queues[i, lane]
        fetch(seeds, lane, state)
        fetch(totals, lane, total)
        phase = queues[size, lane]
        for _ in range(slots):
            for source in range(fixed + (len(moves) > 0)):
                k = source + phase * (source == fixed)
                outcome, left, bits = starts[k], starts[k + 1] - starts[k], draw(state)
                while left > 1:  # a search with no branch to mispredict
                    half = left >> 1
                    outcome += half * (bits >= edges[outcome + half - 1])
                    left -= half
                for c in range(targets.shape[1]):
                    drawn[targets[k, c]] = values[outcome, c]
            for a in range(len(means)):
                work[a], noise[a] = 0, -means[a]
            for i in range(size):
                work[levels[i]] += q[i]
                noise[levels[i]] -= drawn[i]
            if len(moves):
                bits, before, phase = draw(state), phase, 0
                while bits >= moves[before, phase]:
                    phase += 1
                for a in range(len(means)):
                    noise[a] += potential[phase, a] - potential[before, a]
            for j in range(len(counts)):
                batch, count, choices = drawn[size + j], counts[j, 0], counts[j, 1]
                if batch == 0:
                    continue
                if choices < count:  # the draw is shuffled to the front, so its first shortest is a random one
                    best = home = size
                    for k in range(choices):
                        picks[k] = other = k + ((draw(state) * (count - k)) >> 32)
                        i = allowed[j, other]
                        allowed[j, other], allowed[j, k] = allowed[j, k], i
                        best, home = i if k == 0 or q[i] < q[best] else best, min(home, levels[i])
                    for k in range(choices - 1, -1, -1):
                        allowed[j, k], allowed[j, picks[k]] = allowed[j, picks[k]], allowed[j, k]
                else:
                    least, ties, home = numpy.inf, 0, size
                    for k in range(count):
                        least, home = min(least, q[allowed[j, k]]), min(home, levels[allowed[j, k]])
                    for k in range(count):
                        picks[ties] = allowed[j, k]
                        ties += q[allowed[j, k]] == least
                    best = picks[(draw(state) * ties) >> 32]
                drawn[best] -= batch
                noise[home] += batch
                a = levels[best]
                while a != home:
                    lost[last[home, a]] += batch
                    a = lower[last[home, a]]
            work[0] = 1
            for k in range(len(pairs)):
                total[controls + k] += work[pairs[k, 0]] * noise[pairs[k, 1]]
            for i in range(size):
                q[i] -= drawn[i]
                if q[i] < 0:
                    a = levels[i]
                    while a:
                        lost[last[0, a]] -= q[i]
                        a = lower[last[0, a]]
                    q[i] = 0
            for f in range(len(lost) + 1):
                if f == 0 or lost[f - 1]:
                    add_features(total, features, f, q, lost[f - 1] * units[f - 1] if f else 1.0)
            for f in range(len(lost)):
                lost[f] = 0
        store(queues, lane, q)
        queues[size, lane] = phase
        store(seeds, lane, state)
        store(totals, lane, total)


def advance(plan: Plan, features: Features, state: State, slots: int) -> State:
    state = state.copy()
    _run(plan, features, *state, slots)
    return state

"""MaxWeight for a model of any size, one replica at a time, read from the plan's arrays."""

import numpy

from driftwork.exact.floats import Array
from driftwork.jit import jit
from driftwork.simulation.draws import draw, outcome_of, store
from driftwork.systems.switch.plan import Plan


@jit()
def assign(weights: Array, owner: Array, work: Array) -> None:
    """The Hungarian method: ``owner[j]`` becomes the row of column j in a heaviest matching."""
    size = len(weights)
    row_price, column_price, slack, before, seen = work[0], work[1], work[2], work[3], work[4]
    row_price[:], column_price[:], owner[:] = 0, 0, -1
    for start in range(size):
        slack[:], seen[:] = 2**62, 0
        column, owner[size] = size, start
        while owner[column] >= 0:
            seen[column], row, least, nearest = 1, owner[column], 2**62, 0
            for j in range(size):
                if not seen[j]:
                    gap = -weights[row, j] - row_price[row] - column_price[j]
                    if gap < slack[j]:
                        slack[j], before[j] = gap, column
                    if slack[j] < least:
                        least, nearest = slack[j], j
            for j in range(size + 1):
                if seen[j]:
                    row_price[owner[j]] += least
                    column_price[j] -= least
                else:
                    slack[j] -= least
            column = nearest
        while column != size:
            owner[column] = owner[before[column]]
            column = before[column]


@jit(nogil=True)
def run(plan: Plan, queues: Array, seeds: Array, totals: Array, slots: int) -> None:
    """Advance each column of ``queues`` and ``seeds``, adding the features and the controls to ``totals``."""
    options, starts, monomials, views, pairs = plan.options, plan.feature_starts, plan.monomials, plan.views, plan.pairs
    option_pushes, queue_pushes, source_queues = plan.option_pushes, plan.queue_pushes, plan.source_queues
    priorities, potential, phases, moves = plan.priorities, plan.potential, len(plan.potential), plan.move_edges.ravel()
    size, inputs, outputs = len(priorities), plan.ports[0], plan.ports[1]
    side, services = max(inputs, outputs), len(starts) - 2
    lossy = numpy.abs(option_pushes).sum(axis=1) > 0
    step, noise = numpy.zeros(size, numpy.int64), numpy.zeros(size)
    pushes, seen, felt = numpy.ones(services + 1), numpy.ones(len(views) + 1), numpy.zeros(len(views))
    chosen, weights = numpy.zeros(len(options), numpy.int64), numpy.zeros((side, side), numpy.int64)
    owner, work = numpy.zeros(side + 1, numpy.int64), numpy.zeros((5, side + 1), numpy.int64)
    order = numpy.zeros((2, side), numpy.int64)
    for lane in range(queues.shape[1]):
        q, state, total = queues[:, lane].copy(), seeds[:, lane].astype(numpy.int64), totals[:, lane].copy()
        for _ in range(slots):
            channel, count = outcome_of(plan.channel_edges, 0, len(plan.channel_edges), state), 0
            if side:
                # A small bonus for each loaded queue keeps the schedule maximal, and a random order breaks the ties.
                for axis in range(2):
                    for i in range(side):
                        j = (draw(state) * (i + 1)) >> 32
                        order[axis, i] = order[axis, j]
                        order[axis, j] = i
                for i in range(side):
                    for j in range(side):
                        row, column = order[0, i], order[1, j]
                        queue = row * outputs + column
                        loaded = row < inputs and column < outputs and options[row * side + column, queue] > 0
                        weights[i, j] = q[queue] * priorities[queue] * (side + 1) + 1 if loaded else 0
                assign(weights, owner, work)
                for j in range(side):
                    chosen[j] = order[0, owner[j]] * side + order[1, j]
                count = side
            else:
                for i in range(size):
                    step[i] = q[i] * priorities[i]
                for part in range(plan.channel_starts[channel], plan.channel_starts[channel + 1]):
                    best, ties = -1, 0
                    for option in range(plan.part_starts[part], plan.part_starts[part + 1]):
                        weight = 0
                        for i in range(size):
                            weight += options[option, i] * step[i]
                        if weight > best:
                            best, ties = weight, 0
                        if weight == best:
                            chosen[count + ties] = option
                            ties += 1
                    if ties > 1:
                        chosen[count] = chosen[count + ((draw(state) * ties) >> 32)]
                    count += 1
            for i in range(size):
                step[i] = 0
            phase = q[size] if phases else 0
            for source in range(phase, phase + 1 if phases else len(source_queues)):
                outcome = outcome_of(
                    plan.arrival_edges, plan.source_starts[source], plan.source_starts[source + 1], state
                )
                for k in range(source_queues.shape[1]):
                    if source_queues[source, k] >= 0:
                        step[source_queues[source, k]] = plan.arrival_values[outcome, k]
            for i in range(size):
                noise[i] = step[i] - plan.offsets[channel, i]
            if phases:
                q[size] = outcome_of(moves, phase * phases, (phase + 1) * phases, state) - phase * phases
                for i in range(size):
                    noise[i] += potential[q[size], i] - potential[phase, i]
            for v in range(len(views)):
                length = shock = 0.0
                for i in range(size):
                    length += views[v, i] * q[i]
                    shock += views[v, i] * noise[i]
                seen[v], felt[v] = length, shock
            for k in range(len(pairs)):
                total[starts[-1] + k] += seen[pairs[k, 0]] * felt[pairs[k, 1]]
            for f in range(services):
                pushes[f + 1] = 0
            for k in range(count):
                for i in range(size):
                    step[i] -= options[chosen[k], i]
                if lossy[chosen[k]]:
                    for f in range(services):
                        pushes[f + 1] += option_pushes[chosen[k], f]
            for i in range(size):
                q[i] += step[i]
                if q[i] < 0:
                    for f in range(services):
                        pushes[f + 1] -= q[i] * queue_pushes[i, f]
                    q[i] = 0
            for f in range(services + 1):
                for k in range(starts[f], starts[f + 1] if pushes[f] else 0):
                    value = pushes[f]
                    for j in range(monomials.shape[1]):
                        if monomials[k, j] >= 0:
                            value *= q[monomials[k, j]]
                    total[k] += value
        store(queues, lane, q)
        store(seeds, lane, state)
        store(totals, lane, total)

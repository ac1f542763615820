"""MaxWeight for a model of any size, read from tables, with the replicas in the lanes of the processor's vectors."""

from typing import Any

import numpy
from numba import uint64

from driftwork.exact.floats import Array
from driftwork.model.dynamics import LANES
from driftwork.systems.switch.choice import compiled, draws, inner, longest, match
from driftwork.systems.switch.diagram import Diagram
from driftwork.systems.switch.lanes import convert, get, put, some, where
from driftwork.systems.switch.plan import Plan
from driftwork.systems.switch.tables import FEW, Rows, Tables
from driftwork.systems.switch.vector_kernel import BLOCK


@inner
def _outcome(edges: Array, start: int, stop: int, value: int) -> int:
    count = stop - start
    while count > 1:
        half = count // 2
        start, count = start + half * (value >= edges[start + half - 1]), count - half
    return start


@inner
def _dot(rows: Rows, k: int, table: Array) -> Any:
    total = convert(0, table)
    for e in range(uint64(rows.starts[k]), uint64(rows.starts[k + 1])):
        total += get(table, rows.columns[e]) * rows.values[e]
    return total


@inner
def _arrive(plan: Plan, queues: Array, seeds: Array, drawn: Array, arrivals: Array, noise: Array) -> None:
    edges, values, starts, members = plan.arrival_edges, plan.arrival_values, plan.source_starts, plan.source_queues
    phases, size = plan.potential.shape
    for source in range(uint64(1 if phases else len(members))):
        start, stop, draw = starts[source], starts[source + uint64(1)], draws(seeds)
        if not phases and stop - start <= FEW:
            for k in range(uint64(members.shape[1])):
                if members[source, k] >= 0:
                    amount = convert(values[uint64(start), k], arrivals)
                    for outcome in range(start, stop - 1):
                        edge = edges[uint64(outcome)]
                        if edge < 2**32:
                            amount = where(draw >= edge, values[uint64(outcome + 1), k], amount)
                    put(arrivals, members[source, k], amount)
            continue
        put(drawn, 0, draw)
        for lane in range(LANES):
            j = queues[size, lane] if phases else numpy.int64(source)
            found = _outcome(edges, starts[j], starts[j + 1], drawn[0, lane])
            for k in range(members.shape[1]):
                if members[j, k] >= 0:
                    arrivals[members[j, k], lane] = values[found, k]
    if phases:
        put(drawn, 0, draws(seeds))
        for lane in range(LANES):
            before = queues[size, lane]
            queues[size, lane] = after = _outcome(plan.move_edges[before], 0, phases, drawn[0, lane])
            for i in range(size):
                noise[i, lane] += plan.potential[after, i] - plan.potential[before, i]


@inner
def _measure(plan: Plan, tables: Tables, x: Array, unused: Array, pushes: Array, sums: Array) -> None:
    starts, factors = plan.feature_starts, tables.factors
    for f in range(uint64(len(starts) - 1)):
        push = get(pushes, f) + _dot(tables.queue_pushes, f, unused)
        if some(push != 0):
            degree = tables.degrees[f]
            for k in range(uint64(starts[f]), uint64(starts[f + uint64(1)])):
                value = push * get(x, factors[k, 0])
                if degree > 1:
                    value *= get(x, factors[k, 1])
                    for j in range(2, degree):
                        value *= get(x, factors[k, j])
                put(sums, k, get(sums, k) + value)
            put(pushes, f, f == 0)


@compiled
def _run(
    plan: Plan, tables: Tables, diagram: Diagram, columns: Any, room: Any, space: Any, totals: Array, slots: int
) -> None:
    queues, seeds, sums, drawn, weights, work, step, arrivals, chosen, x, noise, unused, pushes = space
    size, terms, losses, channels = len(step), diagram.terms, tables.option_pushes, len(plan.channel_edges)
    for slot in range(1, slots + 1):
        for t in range(uint64(len(terms))):
            put(weights, t, get(queues, terms[t, 0]) * terms[t, 2])
        put(drawn, 0, 0)
        if channels > 1:
            put(drawn, 0, draws(seeds))
            for lane in range(LANES):
                drawn[0, lane] = _outcome(plan.channel_edges, 0, channels, drawn[0, lane])
        for first in range(LANES if channels > 1 else 1):
            channel = drawn[0, first]
            if channel == channels:
                continue
            mask = get(drawn, 0) == channel
            for i in range(uint64(size)):
                put(noise, i, where(mask, -plan.offsets[channel, i], get(noise, i)))
            for part in range(plan.channel_starts[channel], plan.channel_starts[channel + 1]):
                for k in range(len(chosen)):
                    put(chosen, k, 0)
                if columns is None:
                    longest(diagram, part, drawn, channel, weights, seeds, work, step, chosen)
                else:
                    match(terms, weights, seeds, room, columns, step, chosen)
                for lane in range(uint64(LANES if len(losses.values) else 0)):
                    for k in range(len(chosen) if drawn[0, lane] == channel else 0):
                        option = chosen[k, lane]
                        for e in range(uint64(losses.starts[option]), uint64(losses.starts[option + 1])):
                            pushes[uint64(losses.columns[e]), lane] += losses.values[e]
            put(drawn, 0, where(mask, channels, get(drawn, 0)))
        _arrive(plan, queues, seeds, drawn, arrivals, noise)
        for i in range(size):
            put(noise, i, get(noise, i) + get(arrivals, i))
        views = len(tables.views.starts) - 1
        for v in range(views):
            put(x, size + 1 + v, _dot(tables.views, v, x))
            put(noise, size + 1 + v, _dot(tables.views, v, noise))
        for k in range(uint64(len(tables.pairs))):
            row = uint64(len(tables.factors)) + k
            put(sums, row, get(sums, row) + get(x, tables.pairs[k, 0]) * get(noise, tables.pairs[k, 1]))
        for i in range(size):
            free = get(queues, i) + get(arrivals, i) + get(step, i)
            after = where(free, 0, free)
            put(queues, i, after)
            put(x, i, after)
            put(unused, i, after - free)
            put(step, i, 0)
        _measure(plan, tables, x, unused, pushes, sums)
        if slot % BLOCK == 0:
            for k in range(len(totals)):
                put(totals, k, get(totals, k) + get(sums, k))
                put(sums, k, 0)
            for k in range(len(room[0])):  # prices do not outlive a block, so the cuts between rounds change nothing
                put(room[0], k, 0)


def _table(rows: int, dtype: Any, width: int = LANES) -> Array:
    """Zeros, starting on a line of the processor's cache."""
    size = rows * width * numpy.dtype(dtype).itemsize
    memory = numpy.zeros(size + 64, numpy.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(rows, width)


def solver_room(plan: Plan, diagram: Diagram, whole: str) -> tuple[tuple[int, ...] | None, tuple[Array, ...]]:
    """The ``columns`` and the ``room`` of ``match``. There are no columns if the diagram is to choose."""
    side = int(plan.ports.max()) * (len(diagram.roots) == 1)
    width = max(16, 1 << (side - 1).bit_length())
    prices, swaps, order = _table(side, whole), _table(2 * side, "uint32"), _table(2, "uint32", width)
    room = prices, swaps, order, _table(side, whole, width), _table(4, whole, width)
    return tuple(range(width)) if side else None, room


def run(tables: Tables, diagram: Diagram, bits: int, plan: Plan, q: Array, g: Array, totals: Array, slots: int) -> None:
    """Advance the queues ``q`` and generators ``g`` by a multiple of BLOCK slots, and add to ``totals``."""
    whole, real, size, side = f"int{bits}", tables.views.values.dtype, len(plan.priorities), int(plan.ports.max())
    columns, room = solver_room(plan, diagram, whole)
    places = max(side, 1) if columns or len(tables.option_pushes.values) else 0
    queues, seeds, seen = _table(len(q), whole), _table(4, "uint32"), size + len(tables.views.starts)
    x, noise, unused, pushes = (_table(n, real) for n in (seen, seen, size, len(tables.degrees)))
    queues[:], seeds[:], x[:size], x[size], pushes[0] = q, g, q[:size], 1, 1
    wholes = (_table(n, whole) for n in (len(diagram.terms), 3 * len(diagram.places), size, size, places))
    space = queues, seeds, _table(len(totals), real), _table(1, "uint32"), *wholes, x, noise, unused, pushes
    _run(plan, tables, diagram, columns, room, space, totals, slots)
    q[:], g[:] = queues, seeds

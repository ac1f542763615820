"""MaxWeight for a small model, with the replicas in the lanes of the processor's vectors.

One slot is written out as straight-line code without branches, which the compiler vectorises across lanes. The
code holds numbers from the plan and nothing that a user typed. What depends on eps is an argument, so one
compiled kernel serves every eps; it is kept in the user's cache folder.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest

import numpy

from driftwork.exact.floats import Array
from driftwork.model.dynamics import LANES, shares
from driftwork.simulation.generated import compiled
from driftwork.systems.switch.plan import Plan

BLOCK = 64  # slots summed in single precision before the sums move to doubles
_MAX_OPERATIONS = 1100


def operations(plan: Plan) -> int:
    """About how many one slot takes."""
    arrays = (plan.options, plan.options, plan.option_pushes, plan.queue_pushes, plan.views, plan.views)
    counted = sum(map(numpy.count_nonzero, arrays)) + 5 * len(plan.options) + 2 * plan.arrival_values.size
    counted += 2 * plan.move_edges.size + 2 * plan.potential.size
    return int(counted + 2 * len(plan.monomials) + 2 * len(plan.pairs) + 8 * len(plan.source_queues))


def fits(plan: Plan) -> bool:
    """Larger models take too long to compile, and high powers overflow single precision."""
    return not plan.ports[0] and operations(plan) <= _MAX_OPERATIONS and plan.monomials.shape[1] <= 3


def _sum(terms: Iterable[tuple[float, str]], kind: str) -> str:
    parts = [name if x == 1 else f"{kind}({x!r}) * {name}" for x, name in terms if x]
    return f"{kind}({' + '.join(parts) or 0})"


def _draw() -> Iterator[str]:
    """xoshiro128+, as in ``draws``. The casts keep the lanes 32 bits wide."""
    yield "r = uint32(g0 + g3); t = uint32(g1 << 9)"
    yield "g2 = uint32(g2 ^ g0); g3 = uint32(g3 ^ g1); g1 = uint32(g1 ^ g2); g0 = uint32(g0 ^ g3); g2 = uint32(g2 ^ t)"
    yield "g3 = uint32(uint32(g3 << 11) | uint32(g3 >> 21))"


def _schedule(plan: Plan) -> Iterator[str]:
    """Sets c0, c1, ... for the channel state, and o0, o1, ... to 1 for the options taken."""
    channels = len(plan.channel_edges)
    if channels > 1:
        yield from _draw()
    for m in range(channels):
        tests = [f"(r >= channel{m - 1})"] * (m > 0) + [f"(r < channel{m})"] * (m < channels - 1)
        yield f"c{m} = {' & '.join(tests) or True}"
    by_channel = [[(m, part) for part in range(*span)] for m, span in enumerate(pairwise(plan.channel_starts))]
    for group in zip_longest(*by_channel):
        members = [(m, k) for m, part in filter(None, group) for k in range(*plan.part_starts[part : part + 2])]
        if len({m for m, _ in members}) == len(members):
            yield from (f"o{k} = whole(c{m})" for m, k in members)
            continue
        for m, k in members:
            weight = _sum(((x, f"q{i}") for i, x in enumerate((plan.options[k] * plan.priorities).tolist())), "whole")
            yield f"w{k} = {weight} if c{m} else whole(-1)"
        yield f"best = max(whole(0), {', '.join(f'w{k}' for _, k in members)})"
        yield from _draw()
        ties = " + ".join(f"uint32(w{k} == best)" for _, k in members)
        yield f"pick = uint32(uint32(uint32(r >> 8) * uint32({ties})) >> 24)"
        for _, k in members:
            yield f"o{k} = whole((w{k} == best) & (pick == 0)); pick = uint32(pick - uint32(w{k} == best))"


def _arrivals(plan: Plan) -> Iterator[str]:
    for queues, (start, stop) in zip(plan.source_queues, pairwise(plan.source_starts), strict=True):
        if stop - start > 1:
            yield from _draw()
        for column, i in enumerate(queues[queues >= 0]):
            yield f"a{i} = value{start}_{column}"
            yield from (f"a{i} = value{k}_{column} if r >= edge{k - 1} else a{i}" for k in range(start + 1, stop))


def _modulated(plan: Plan) -> Iterator[str]:
    """Also moves the chain, and sets h0, h1, ... to the change of its potential."""
    phases, size = plan.potential.shape
    yield f"phase = queues[{size * LANES} + lane]; after = whole(0)"
    yield from _draw()
    for j, (start, stop) in enumerate(pairwise(plan.source_starts)):
        for k in range(start, stop):
            yield f"hit = (phase == {j})" + f" & (r >= edge{k - 1})" * bool(k > start)
            yield from (f"a{i} = value{k}_{i} if hit else a{i}" for i in range(size))
    yield from _draw()
    for j, edges in enumerate(plan.move_edges[:phases]):
        for n, k in enumerate(numpy.flatnonzero(shares(edges)).tolist()):
            test = f" & (r >= uint32({edges[k - 1]}))" * bool(n)
            yield f"after = whole({k}) if (phase == {j}){test} else after"
    yield f"queues[{size * LANES} + lane] = after"
    for i in range(size):
        yield f"h{i} = old = potential0_{i}"
        for j in range(1, phases):
            yield f"h{i} = potential{j}_{i} if after == {j} else h{i}; old = potential{j}_{i} if phase == {j} else old"
        yield f"h{i} -= old"


def _slot(plan: Plan) -> Iterator[str]:
    size, features = plan.options.shape[1], len(plan.monomials)
    yield from (f"q{i} = queues[{i * LANES} + lane]; a{i} = whole(0)" for i in range(size))
    yield from (f"g{k} = seeds[{k * LANES} + lane]" for k in range(4))
    yield from (*_schedule(plan), *(_modulated if plan.potential.size else _arrivals)(plan))
    for i in range(size):
        yield f"n{i} = offset0_{i}"
        yield from (f"n{i} = offset{m}_{i} if c{m} else n{i}" for m in range(1, len(plan.channel_edges)))
        yield f"n{i} = float32(a{i}) - n{i}{f' + h{i}' * bool(plan.potential.size)}; x{i} = float32(q{i})"
    for v, row in enumerate(plan.views.tolist()):
        yield from (
            f"{name}{v} = {_sum(((x, f'{of}{i}') for i, x in enumerate(row)), 'float32')}"
            for name, of in (("seen", "x"), ("felt", "n"))
        )
    for k, (i, j) in enumerate(plan.pairs.tolist(), features):
        yield f"sums[{k * LANES} + lane] += {f'seen{i} * ' * (i >= 0)}felt{j}"
    for i, column in enumerate(plan.options.T.tolist()):
        yield f"t{i} = whole(q{i} + a{i} - {_sum(((x, f'o{k}') for k, x in enumerate(column)), 'whole')})"
        yield f"q{i} = max(t{i}, whole(0)); u{i} = float32(whole(q{i} - t{i})); x{i} = float32(q{i})"
        yield f"queues[{i * LANES} + lane] = q{i}"
    for f, span in enumerate(pairwise(plan.feature_starts)):
        if f:
            lost = [(x, f"float32(o{k})") for k, x in enumerate(plan.option_pushes[:, f - 1].round(9).tolist())]
            unused = [(x, f"u{i}") for i, x in enumerate(plan.queue_pushes[:, f - 1].round(9).tolist())]
            yield f"y = {_sum([*lost, *unused], 'float32')}"
        for k in range(*span):
            factors = ["y"] * bool(f) + [f"x{i}" for i in plan.monomials[k] if i >= 0]
            yield f"sums[{k * LANES} + lane] += {' * '.join(factors)}"
    yield from (f"seeds[{k * LANES} + lane] = g{k}" for k in range(4))


def source(plan: Plan, bits: int) -> str:
    """The kernel's module, for queue lengths and weights of this many bits."""
    arguments = [
        *(f"channel{m} = uint32(min(channel_edges[{m}], 4294967295))" for m in range(len(plan.channel_edges) - 1)),
        *(f"edge{k} = uint32(min(arrival_edges[{k}], 4294967295))" for k in range(len(plan.arrival_edges))),
        *(f"value{k}_{j} = whole(values[{k}, {j}])" for k, j in numpy.ndindex(plan.arrival_values.shape)),
        *(f"offset{m}_{i} = float32(offsets[{m}, {i}])" for m, i in numpy.ndindex(plan.offsets.shape)),
        *(f"potential{j}_{i} = float32(potential[{j}, {i}])" for j, i in numpy.ndindex(plan.potential.shape)),
    ]
    count, size = (
        (len(plan.monomials) + len(plan.pairs)) * LANES,
        (len(plan.priorities) + bool(plan.potential.size)) * LANES,
    )
    width = LANES // 2 if operations(plan) > 400 else LANES  # so that the sums stay in the processor's first cache
    lines = [
        f"from numba import float32, int{bits} as whole, uint32",
        "from driftwork.simulation.draws import on_stack",
        "@jit(nogil=True, fastmath={'contract'}, error_model='numpy')",
        "def run(channel_edges, arrival_edges, values, offsets, potential, all_queues, all_seeds, totals, blocks):",
        *(f"    {line}" for line in arguments),
        f"    queues, seeds, sums = on_stack({size}, whole), on_stack({4 * LANES}, uint32), on_stack({count}, float32)",
        f"    for k in range({size}): queues[k] = all_queues[k]",
        f"    for k in range({4 * LANES}): seeds[k] = all_seeds[k]",
        "    for _ in range(blocks):",
        f"        for k in range({count}): sums[k] = 0",
        f"        for part in range({LANES // width}):",
        f"            for _ in range({BLOCK}):",
        f"                for lane in range({width} * part, {width} * part + {width}):",
        *(f"                    {line}" for line in _slot(plan)),
        f"        for k in range({count}): totals[k] += sums[k]",
        f"    for k in range({size}): all_queues[k] = queues[k]",
        f"    for k in range({4 * LANES}): all_seeds[k] = seeds[k]",
    ]
    return "\n".join(lines) + "\n"


def run(code: str, plan: Plan, queues: Array, seeds: Array, totals: Array, slots: int) -> None:
    """Advance each column of ``queues`` and ``seeds`` by a multiple of BLOCK slots, and add to ``totals``."""
    tables = plan.channel_edges, plan.arrival_edges, plan.arrival_values, plan.offsets, plan.potential
    compiled(code)(*tables, queues.ravel(), seeds.ravel(), totals.ravel(), slots // BLOCK)

"""Sets of queues that are nearly full: made full if rounding explains the gap, and otherwise warned of."""

from dataclasses import replace

import numpy
from flint import fmpq

from driftwork.exact.floats import floats
from driftwork.exact.linalg import ONE, ZERO
from driftwork.exact.ratios import typical_value
from driftwork.exact.rounding import Rounded, onto, tolerance
from driftwork.systems.balancing.routing import Routing
from driftwork.systems.balancing.wording import named

NEAR = fmpq(1, 1000)


def _nearly_full(routing: Routing, within: fmpq) -> dict[frozenset[int], fmpq]:
    """Sets of pools with the share of their service that is spare, once the load is scaled to the boundary.

    Little flows into such a set from draws that could leave it, so it is found by following the heaviest arcs.
    """
    size, draws, found = len(routing.pools), routing.draws, set[frozenset[int]]()
    meets, sent = numpy.zeros((2, len(draws), size))
    total = sum(routing.capacities, ZERO)
    for k, (draw, amounts) in enumerate(zip(draws, routing.fullest[1], strict=True)):
        meets[k, list(draw.pools)], sent[k, list(amounts)] = 1, [float(x / total) for x in amounts.values()]
    arcs, demands, capacities = sent.T @ meets, sent.sum(axis=1), floats([x / total for x in routing.capacities])
    members = numpy.nonzero(meets)[1]
    starts = numpy.searchsorted(numpy.nonzero(meets)[0], range(len(draws)))
    for first in dict.fromkeys(map(min, routing.fullest[1])):
        path, pull, rank = [first], arcs[first].copy(), numpy.full(size, size)
        rank[first] = 0
        while pull[best := int((pull * (rank == size)).argmax())] and rank[best] == size:
            rank[best] = len(path)
            path.append(best)
            numpy.maximum(pull, arcs[best], out=pull)
        confined = numpy.bincount(numpy.maximum.reduceat(rank[members], starts), demands, size + 1)[: len(path)]
        full = (confined > 0) & (confined.cumsum() >= capacities[path].cumsum() * (1 - float(within) - 1e-12))
        found.update(frozenset(path[: k + 1]) for k in numpy.flatnonzero(full))
    multiple = typical_value(routing.multiple)
    gaps = {pools: 1 - multiple / typical_value(routing.headroom(pools)) for pools in sorted(found, key=sorted)}
    return {pools: gap for pools, gap in gaps.items() if gap <= within}


def moved(routing: Routing, scale: bool) -> Routing:
    """With its rounded numbers moved so that the sets which they fill but for rounding are exactly full."""
    load, rates, count = routing.load, routing.rates, len(routing.load)
    within = tolerance([*load, *rates]) * (1 + count + len(rates))
    if not within or not (abs(routing.multiple - 1) <= within or scale):
        return routing
    factor = routing.multiple if abs(routing.multiple - 1) > within else ONE
    equations = [
        ({j: factor * x for j, x in enumerate(routing.shares(s))} | {count + i: -ONE for i in routing.queues(s)}, ZERO)
        for s in (routing.fullest[0], *_nearly_full(routing, within))
    ]
    loose = [Rounded(x, within) if scale and x and not tolerance([x]) else x for x in load]
    found = onto([*load, *map(fmpq, rates)], equations) or onto([*load, *rates], equations)
    found = found or onto([*loose, *rates], equations)
    return replace(routing, load=found[:count], rates=found[count:]) if found else routing


def warnings(routing: Routing) -> tuple[str, ...]:
    near = sorted(((gap, routing.queues(pools)) for pools, gap in _nearly_full(routing, NEAR).items() if gap))
    return tuple(
        f"The load is near a further facet of the capacity region, but not on it: {float(100 * gap):.2g}% of the "
        f"service of {named(queues)} is spare. The result is for the load as given, and on that facet it would differ. "
        "If you mean it to be there, write exact fractions."
        for gap, queues in near[:1]
    )

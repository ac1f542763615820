"""Which sets of queues are full, from a maximum flow of the streams' draws to the queues.

Queues with one rate and the same streams form a pool, and draws that meet the same pools are taken together. A flow
between those, spread evenly, is a flow between single draws and queues, so nothing is lost by it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any, NamedTuple

from flint import fmpq, fmpz_poly

from driftwork.exact.linalg import ONE, ZERO, Vector, content, dot, simplest
from driftwork.exact.ratios import typical_value
from driftwork.sizes import require

_TOO_MANY = "With these choices among unequal queues there are at least {} kinds of draw"


class Draw(NamedTuple):
    stream: int
    pools: frozenset[int]
    probability: fmpq


class Flow(NamedTuple):
    """What each demand ``sent`` to each place, and a set of places that is ``overfull``, if any is."""

    sent: list[dict[int, fmpq]]
    overfull: set[int]


def carry(demands: Sequence[tuple[Collection[int], fmpq]], capacities: Sequence[fmpq]) -> Flow:
    """A maximum flow, in whole numbers. Each demand may go to any of its places."""
    import networkx

    unit, graph, first = content([*capacities, *(x for _, x in demands)]), networkx.DiGraph(), len(capacities)
    graph.add_node(source := -1)
    graph.add_edges_from((i, -2, {"capacity": int((x / unit).p)}) for i, x in enumerate(capacities))
    for k, (places, amount) in enumerate(demands, first):
        graph.add_edge(source, k, capacity=int((amount / unit).p))
        graph.add_edges_from((k, i) for i in places)
    residual = networkx.flow.boykov_kolmogorov(graph, source, -2)
    sent = [
        {i: unit * x for i in places if (x := residual[k][i]["flow"])} for k, (places, _) in enumerate(demands, first)
    ]
    return Flow(sent, {i for i in residual.graph["trees"][0] if 0 <= i < first})


@dataclass(frozen=True)
class Routing:
    """Queues and streams are counted from 0. A stream draws ``choices`` of its ``allowed`` queues."""

    allowed: Sequence[Sequence[int]]
    choices: Sequence[int]
    load: Vector
    rates: Vector

    @cached_property
    def pools(self) -> list[list[int]]:
        sets, found = list(map(set, self.allowed)), defaultdict(list)
        for i, rate in enumerate(self.rates):
            found[rate, *(i in queues for queues in sets)].append(i)
        return list(found.values())

    @cached_property
    def draws(self) -> list[Draw]:
        """Of the streams that have a load. The coefficient of x^k counts the ways to draw k from some pools."""
        found: list[Draw] = []
        for j, (queues, d) in enumerate(zip(self.allowed, self.choices, strict=True)):
            if not self.load[j]:
                continue
            allowed, left = set(queues), len(queues)
            own = [c for c, pool in enumerate(self.pools) if pool[0] in allowed]
            if d == left:
                found.append(Draw(j, frozenset(own), ONE))
                continue
            partial, whole = [(frozenset[int](), fmpz_poly([1]))], []
            for c in own:
                left -= len(self.pools[c])
                some = fmpz_poly([1, 1]) ** len(self.pools[c]) - 1
                longer = [(met | {c}, ways * some) for met, ways in partial]
                whole += [item for item in longer if len(item[0]) == d]
                partial = [(met, w) for met, w in partial + longer if len(met) < d <= w.degree() + left]
                require("schedules", len(found) + len(partial) + len(whole), _TOO_MANY)
            found += [Draw(j, met, fmpq(ways[d], comb(len(queues), d))) for met, ways in partial + whole]
        return found

    def shares(self, pools: Collection[int]) -> list[fmpq]:
        """Of each stream, the part that is confined to these pools."""
        inside = set(self.queues(pools))
        return [
            fmpq(comb(len(inside.intersection(queues)), d), comb(len(queues), d))
            for queues, d in zip(self.allowed, self.choices, strict=True)
        ]

    def queues(self, pools: Collection[int]) -> list[int]:
        return sorted(i for c in pools for i in self.pools[c])

    def capacity(self, pools: Collection[int]) -> Any:
        return sum((self.rates[i] for i in self.queues(pools)), ZERO)

    def headroom(self, pools: Collection[int]) -> Any:
        """The multiple of the load that fills these pools."""
        return simplest(self.capacity(pools) / dot(self.shares(pools), self.load))

    @cached_property
    def capacities(self) -> list[fmpq]:
        return [typical_value(self.capacity([c])) for c in range(len(self.pools))]

    @cached_property
    def fullest(self) -> tuple[set[int], list[dict[int, fmpq]]]:
        """Pools with the least headroom, and a flow of that multiple of the load, by Dinkelbach's method."""
        pools, load = {c for draw in self.draws for c in draw.pools}, list(map(typical_value, self.load))
        while True:
            multiple = typical_value(self.headroom(pools))
            flow = carry([(met, multiple * load[j] * p) for j, met, p in self.draws], self.capacities)
            if not flow.overfull:
                return pools, flow.sent
            pools = flow.overfull

    @property
    def multiple(self) -> Any:
        """Of the load, that which is on the boundary."""
        return self.headroom(self.fullest[0])


def connected(parts: Iterable[frozenset[int]], limit: str, what: str) -> list[frozenset[int]]:
    """The unions of overlapping parts. There can be very many, and ``what`` says so."""
    parts = list(dict.fromkeys(parts))
    found, seen = parts.copy(), set(parts)
    for union in found:
        require(limit, len(found), what)
        fresh = dict.fromkeys(both for part in parts if part & union and (both := part | union) not in seen)
        found += fresh
        seen.update(fresh)
    return found


class Order(NamedTuple):
    """The cone: the queues of a block are equal, and all others are 0. Lower blocks come first.

    ``covers`` holds (a, b) where x_a <= x_b is a facet, with a = -1 for 0 <= x_b. ``above[a]`` are the blocks of the
    least tight set that holds block a. Stream j sends the part ``split[a][j]`` of its batches to block a.
    """

    blocks: list[list[int]]
    covers: list[tuple[int, int]]
    above: list[set[int]]
    split: list[list[fmpq]]

    def totals(self, by_stream: Sequence[Any]) -> list[Any]:
        return [simplest(dot(row, by_stream)) for row in self.split]


def order_of(routing: Routing) -> Order:
    """A tight set that holds a queue holds every draw that feeds it, so the tight sets are closed under those arcs."""
    import networkx

    pools, sent, spare = routing.pools, routing.fullest[1], list(routing.capacities)
    arcs: set[tuple[int, int]] = set()
    for draw, amounts in zip(routing.draws, sent, strict=True):
        repeats = routing.choices[draw.stream] > len(draw.pools)
        for c, amount in amounts.items():
            spare[c] -= amount
            arcs.update((c, other) for other in draw.pools if other != c or repeats)
    graph = networkx.DiGraph([*arcs, *((c, -1) for c, x in enumerate(spare) if x)])
    graph.add_nodes_from(range(-1, len(pools)))
    graph.remove_nodes_from([-1, *networkx.ancestors(graph, -1)])
    parts = networkx.condensation(graph)
    blocks: list[list[int]] = []
    places: dict[int, range] = {}
    for part in networkx.lexicographical_topological_sort(parts, lambda part: min(parts.nodes[part]["members"])):
        own = parts.nodes[part]["members"]
        queues = routing.queues(own)
        # Nothing ties a pool's queues to each other if no draw that feeds one holds another.
        found = [queues] if len(own) > 1 or (min(own), min(own)) in arcs else [[i] for i in queues]
        places[part] = range(len(blocks), len(blocks) + len(found))
        blocks += found
    covers = [(-1, b) for part in parts if not parts.in_degree(part) for b in places[part]]
    covers += [(a, b) for s, t in networkx.transitive_reduction(parts).edges for a in places[s] for b in places[t]]
    above = [
        {a, *(b for other in networkx.descendants(parts, part) for b in places[other])}
        for part, own in places.items()
        for a in own
    ]
    split = [[ZERO] * len(routing.load) for _ in blocks]
    for draw, amounts in zip(routing.draws, sent, strict=True):
        for a in (fed := places.get(parts.graph["mapping"].get(min(amounts)), ())):
            split[a][draw.stream] += draw.probability / len(fed)
    return Order(blocks, sorted(covers), above, split)


def undrained(order: Order, drifts: Sequence[fmpq]) -> list[int]:
    """The queues of a tight set whose blocks' drifts have no positive sum, if there is one."""
    if min(drifts) > 0:
        return []
    lowered = [x - (content(drifts) or ONE) / (len(drifts) + 1) for x in drifts]
    needy = [a for a, x in enumerate(lowered) if x < 0]
    full = carry([(order.above[a], -lowered[a]) for a in needy], [max(x, ZERO) for x in lowered]).overfull
    return sorted(i for a in full for i in order.blocks[a])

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

from driftwork.exact.cones import maximal_sets, members
from driftwork.exact.linalg import ONE, ZERO, Vector, accumulate, content, dot, simplest
from driftwork.exact.ratios import typical_value
from driftwork.sizes import require, screen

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
    """A maximum flow, by shortest augmenting paths. Each demand may go to any of its places."""
    spare, sent = {i: x for i, x in enumerate(capacities) if x}, [dict[int, fmpq]() for _ in demands]
    senders, overfull = [set[int]() for _ in capacities], set[int]()

    def path(start: int) -> list[tuple[int, int, int]]:
        """Steps (demand, the place it leaves, the place it goes to), back from a place with room."""
        came, seen, reached = dict[int, tuple[int, int, int]](), {start}, [-1]
        for old in reached:
            for k in senders[old] - seen if old >= 0 else [start]:
                seen.add(k)
                fresh = [i for i in demands[k][0] if i not in came and i not in overfull]
                came.update((i, (k, old, i)) for i in fresh)
                if free := [i for i in fresh if i in spare]:
                    steps = [came[max(free, key=spare.__getitem__)]]
                    while steps[-1][1] >= 0:
                        steps.append(came[steps[-1][1]])
                    return steps
                reached += fresh
        overfull.update(came)
        return []

    for start in sorted(range(len(demands)), key=lambda k: len(demands[k][0])):
        left = demands[start][1]
        while left and (steps := path(start)):
            amount = min(left, spare[steps[0][2]], *(sent[k][old] for k, old, _ in steps[:-1]))
            left -= amount
            accumulate(spare, {steps[0][2]: -amount})
            for k, old, new in steps:
                accumulate(sent[k], {new: amount} | ({old: -amount} if old >= 0 else {}))
                senders[new].add(k)
                if old >= 0 and old not in sent[k]:
                    senders[old].remove(k)
    return Flow(sent, overfull)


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
        inside = sum(1 << i for i in self.queues(pools))
        return [
            fmpq(comb((inside & mask).bit_count(), d), comb(mask.bit_count(), d))
            for mask, d in zip(self._masks, self.choices, strict=True)
        ]

    @cached_property
    def _masks(self) -> list[int]:
        return [sum(1 << i for i in queues) for queues in self.allowed]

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
    masks = list(dict.fromkeys(sum(1 << i for i in part) for part in parts))
    found, seen = masks.copy(), set(masks)
    for union in found:
        require(limit, len(found), what)
        fresh = dict.fromkeys(both for mask in masks if mask & union and (both := mask | union) not in seen)
        found += fresh
        seen.update(fresh)
    return [frozenset(members(union)) for union in found]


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
    pools, sent, spare = routing.pools, routing.fullest[1], list(routing.capacities)
    # Bit sets of the pools that each pool leads to, by Warshall's method.
    reach, tied = [1 << c for c in range(len(pools))], set[int]()
    for draw, amounts in zip(routing.draws, sent, strict=True):
        met = sum(1 << c for c in draw.pools)
        tied.update(amounts if routing.choices[draw.stream] > len(draw.pools) else ())
        for c, amount in amounts.items():
            spare[c] -= amount
            reach[c] |= met
    for c in range(len(pools)):
        bit, onward = 1 << c, reach[c]
        reach = [mask | onward if mask & bit else mask for mask in reach]
    loose, parts = sum(1 << c for c, x in enumerate(spare) if x), defaultdict(list)
    for c, mask in enumerate(reach):
        if not mask & loose:
            parts[mask].append(c)
    # Nothing ties a pool's queues to each other if no draw that feeds one holds another.
    found = {
        part: [routing.queues(own)] if len(own) > 1 or own[0] in tied else [[i] for i in pools[own[0]]]
        for part, own in parts.items()
    }
    screen(sum(map(len, found.values())))
    import networkx

    graph = networkx.DiGraph()
    graph.add_nodes_from(parts)
    graph.add_edges_from((s, t) for s in parts for t in maximal_sets(t for t in parts if t & s == t != s))
    blocks: list[list[int]] = []
    places: dict[int, range] = {}
    for part in networkx.lexicographical_topological_sort(graph, lambda part: parts[part][0]):
        places[part] = range(len(blocks), len(blocks) + len(found[part]))
        blocks += found[part]
    covers = [(-1, b) for part in parts if not graph.in_degree(part) for b in places[part]]
    covers += [(a, b) for s, t in graph.edges for a in places[s] for b in places[t]]
    above = [{a, *(b for t in parts if t & s == t != s for b in places[t])} for s, own in places.items() for a in own]
    split = [[ZERO] * len(routing.load) for _ in blocks]
    for draw, amounts in zip(routing.draws, sent, strict=True):
        for a in (fed := places.get(reach[min(amounts)], ())):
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

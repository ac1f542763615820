"""The limit of a load-balancing system, and the conditions on its parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import sympy
from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, dot, matrix, simplest
from driftwork.limit.conditions import Conditions
from driftwork.limit.span import Span, projected
from driftwork.limit.value import Corners, Limit, named_apart
from driftwork.model.base import Model
from driftwork.systems.arrivals import Arrivals
from driftwork.systems.balancing.routing import Order, Routing, connected


@dataclass(frozen=True, kw_only=True, repr=False)
class Balanced(Model):
    """``routing`` has the load as given, and ``load`` is its multiple on the boundary."""

    routing: Routing
    order: Order
    load: Vector
    direction: Vector
    arrivals: Arrivals
    service: Arrivals
    coordinates: tuple[int, ...] | None

    @cached_property
    def levels(self) -> list[int]:
        """Each queue's block, or -1."""
        block = {i: a for a, queues in enumerate(self.order.blocks) for i in queues}
        return [block.get(i, -1) for i in range(len(self.routing.rates))]

    @cached_property
    def diverted(self) -> set[int]:
        """The blocks that, when short, draw batches which would otherwise go to a queue with spare service."""
        pools = [{self.levels[i] for i in pool} for pool in self.routing.pools]
        met = ({a for c in draw.pools for a in pools[c]} for draw in self.routing.draws)
        return {a for levels in met if -1 in levels for a in levels} - {-1}


@dataclass(frozen=True, kw_only=True)
class OrderLimit(Limit):
    """``above`` holds the coordinates of the least tight set around each block."""

    above: tuple[frozenset[int], ...]

    @cached_property
    def rays(self) -> tuple[Vector, ...]:
        """The tight sets that do not fall apart, listed only for a command that needs them."""
        sets = [] if self.spanned else connected(self.above, "rays", "The cone has at least {} rays")
        found = (tuple(fmpq(k in own) for k in range(self.dimension)) for own in sets)
        return self.spanned or tuple(sorted(found, reverse=True))


def limit_of(model: Balanced) -> Limit:
    order, rates, levels = model.order, model.routing.rates, model.levels
    size = len(order.blocks)
    span = Span.of([tuple(fmpq(a == b) for b in levels) for a in range(size)], model.coordinates)
    blocks = [levels[i] for i in span.coordinates]
    counts, split = [len(order.blocks[a]) for a in blocks], [order.split[a] for a in blocks]
    spread = [[x / count for x in row] for row, count in zip(split, counts, strict=True)]
    arrivals, service = model.arrivals.covariance(model.load), model.service.covariance(rates)
    offered = projected(span.projector, service, [(ZERO,) * size] * size)
    further: list[Any] = list(map(list, offered))
    for j, rate in enumerate(model.load):  # a whole batch follows one draw
        fed = [a for a in range(size) if 0 < split[a][j] < 1]
        square = arrivals.get((j, j), Form()) + rate * rate
        if chain := model.arrivals.chain:  # draws are independent, so only one slot's second moment counts
            square = Form.of(dot(chain.stationary, [values[j] * values[j] for values in chain.values]))
        for a, b in product(fed, fed):
            share = spread[a][j] * (fmpq(a == b, counts[a]) - spread[b][j])
            further[a][b] += square * share
    # Within a block the drift may be shared out in any way. Along the load's ray, this way gives the service rates.
    pace = [x / sum(rates[i] for i in own) for x, own in zip(order.totals(model.direction), order.blocks, strict=True)]
    weights = tuple(simplest(pace[a] * rate) if a >= 0 else ZERO for a, rate in zip(levels, rates, strict=True))
    facets = span.facets(tuple(fmpq((c == b) - (c == a)) for c in blocks) for a, b in order.covers)
    corners: Corners = "none" if all(a < 0 for a, _ in order.covers) else "origin" if size == 2 else "faces"
    streams = len(model.load)
    limit = OrderLimit(
        above=tuple(frozenset(k for k, b in enumerate(blocks) if b in own) for own in order.above),
        **span.fields(weights, weights),
        facets=tuple(
            f
            if f.empty and levels[f.empty[0][0] - 1] not in model.diverted
            else replace(f, service=f"y{k}", empty=(), withheld=True)
            for k, f in enumerate(facets, 1)
        ),
        covariance=projected(matrix(spread), arrivals, further),
        service_covariance=offered,
        corners=corners,
        conditions=_conditions(model) if model.structural else (),
        inputs={**arrivals, **{(i + streams, j + streams): x for (i, j), x in service.items()}},
    )
    return limit if model.structural else named_apart(limit)


def _conditions(model: Balanced) -> tuple[sympy.Rel, ...]:
    """The same sets stay tight, and the direction leads away from each."""
    routing, conditions = model.routing, Conditions(model.parameters)
    for law, means in ((model.arrivals, model.load), (model.service, routing.rates)):
        for value in (*means, *law.probabilities, *(sum(row, -ONE) for row in law.distributions)):
            conditions.keep_sign(value)
        for mean in means if law.law == "bernoulli" else ():
            conditions.keep_sign(1 - mean)
    for queues, load in zip(model.order.blocks, model.order.totals(model.load), strict=True):
        conditions.keep_sign(sum((routing.rates[i] for i in queues), -load))
    what = "Parameters need a condition for each of at least {} sets of queues"
    for pools in connected((draw.pools for draw in routing.draws), "equations", what):  # these imply all others
        shares = routing.shares(pools)
        spare = routing.capacity(pools) - dot(shares, model.load)
        conditions.keep_sign(spare if spare > 0 else dot(shares, model.direction))
    return conditions.relations()

"""A load-balancing system at an eps: its laws, the plan of its kernel, and how slowly it mixes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import lcm

import numpy
from flint import fmpq

from driftwork.document.blocks import Block
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats, fraction
from driftwork.exact.linalg import Vector
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics, edges_of, shares
from driftwork.simulation.features import features_of
from driftwork.systems.arrivals import Arrivals
from driftwork.systems.balancing.geometry import Balanced
from driftwork.systems.balancing.kernel import Plan, advance
from driftwork.systems.balancing.wording import of_service, of_streams
from driftwork.systems.sources import Source, chain_sources, source_blocks, sources, sources_data

_AFFORDABLE = 1e8  # the relaxation time times the cost of a slot, at the smallest eps


def _rates(model: Balanced, eps: Fraction) -> Vector | None:
    """None unless they are inside the capacity region."""
    rates = tuple(x - fmpq(*eps.as_integer_ratio()) * y for x, y in zip(model.load, model.direction, strict=True))
    return rates if min(rates) >= 0 and any(rates) and replace(model.routing, load=rates).multiple > 1 else None


def _sources(law: Arrivals, load: Vector, rates: Vector) -> list[Source]:
    """With no variance, a fraction that eps does not move is offered in every slot."""
    if law.chain:
        return chain_sources(law.chain, list(map(fraction, load)), list(map(fraction, rates)))
    covariance = numpy.zeros((len(load), len(load)))
    for (i, j), entry in law.covariance(load).items():
        covariance[i, j] = covariance[j, i] = float(entry.rational or 0)
    fixed = [i for i, x in enumerate(load) if law.law == "moments" and x == rates[i] and not covariance[i, i]]
    varying = [fraction(x) * (i not in fixed) for i, x in enumerate(load)]
    constant = [Source((i,), {(fraction(load[i]),): 1.0}) for i in fixed]
    return sources(law, covariance, varying, list(map(fraction, rates))) + constant


def _fundamental(transition: Sequence[Array]) -> Array:
    """The inverse of I - P + 11'. Its column sums are the stationary law, and it solves the Poisson equation."""
    return numpy.linalg.inv(numpy.eye(len(transition)) - numpy.array(transition) + 1)


def _plan(model: Balanced, limit: Limit, laws: Sequence[Source]) -> tuple[Plan, int]:
    """Also gives the grid."""
    routing, order, size = model.routing, model.order, len(model.levels)
    outcomes = [values for law in laws for values in law.outcomes]
    grid, width = lcm(*(x.denominator for values in outcomes for x in values)), max(map(len, outcomes))
    if grid * max(map(max, outcomes)) > 2**32:
        raise DriftworkError("The amounts in a slot are too large or too finely divided to simulate; use simpler ones.")
    values = numpy.array([[*(float(x * grid) for x in row), *[0] * (width - len(row))] for row in outcomes])
    targets = numpy.array([[*law.queues, *[-1] * (width - len(law.queues))] for law in laws])
    starts, edges = (
        numpy.cumsum([0, *(len(s.outcomes) for s in laws)]),
        [edges_of([*s.outcomes.values()]) for s in laws],
    )
    drawn, levels = numpy.zeros((len(laws), size + len(model.load) + 1)), numpy.array(model.levels) + 1
    for k, own in enumerate(edges):
        drawn[k, targets[k]] = shares(own) @ values[starts[k] : starts[k + 1]]
    effects = numpy.c_[-1.0 * (levels == numpy.arange(1, limit.dimension + 1)[:, None]), floats(order.split)]
    noises = numpy.c_[numpy.zeros(len(laws)), drawn[:, :-1] @ effects.T]
    moves = [edges_of(law.moves) for law in laws if law.moves]
    fixed, inverse = len(laws) - len(moves), _fundamental(list(map(shares, moves)))
    modulated = inverse.sum(axis=0) @ noises[fixed:]
    means, potential = noises[:fixed].sum(axis=0) + modulated, inverse @ (noises[fixed:] - modulated)
    forms, blocks, count = (
        floats([f.form for f in limit.facets]),
        levels[numpy.array(limit.coordinates) - 1],
        len(means),
    )
    lower, upper = numpy.where(forms.min(axis=1) < 0, blocks[forms.argmin(axis=1)], 0), blocks[forms.argmax(axis=1)]
    last = numpy.zeros((count, count), numpy.int64)
    for f, (a, b) in enumerate(zip(lower, upper, strict=True)):
        last[[0, *(c for c, above in enumerate(order.above, 1) if a - 1 in above)], b] = f
    pairs = [(a, b) for a in range(count) for b in range(1, count) if count <= 5 or (count <= 17 and a in (0, b))]
    return Plan(
        starts, numpy.concatenate(edges), values, targets,
        numpy.array([[*queues, *[0] * (size - len(queues))] for queues in routing.allowed]),
        numpy.array([*zip(map(len, routing.allowed), routing.choices, strict=True)]), levels, last, lower,
        1 / forms.max(axis=1), means, numpy.array(moves, numpy.int64).reshape(inverse.shape), potential,
        numpy.array(pairs, numpy.int64).reshape(-1, 2),
    ), grid  # fmt: skip


def _workloads(model: Balanced, limit: Limit) -> tuple[Array, Array, Array, Array]:
    """The variances, drifts, service rates and sizes of the least tight set around each block, and of the largest."""
    sets = [*model.order.above, range(limit.dimension)]
    inside = numpy.array([[a in blocks for a in model.levels] for blocks in sets], float)
    rows, covariance = inside @ floats(limit.embedding), floats([[x.rational for x in row] for row in limit.covariance])
    variances = ((rows @ covariance) * rows).sum(axis=1)
    return variances, rows @ floats(limit.drift), inside @ floats(model.routing.rates), inside.sum(axis=1)


def _relaxation(model: Balanced, limit: Limit, eps: Fraction) -> float:
    """As for one queue, 2 * variance / drift^2. Moving off the boundary adds a variance of order eps."""
    variances, drifts, rates, _ = _workloads(model, limit)
    memory = abs(_fundamental(list(floats(chain.transition)))).sum() if (chain := model.arrivals.chain) else 0
    drifts *= float(eps)
    return float((2 * (variances + drifts * rates) / drifts**2).max() + memory) + 10 * len(rates)


def _cost(model: Balanced, unknowns: int) -> int:
    return 25 * (6 * len(model.levels) + 2 * sum(model.routing.choices) + 8 * len(model.load)) + 10 * unknowns


def _products(plan: Plan, queues: Array) -> Array:
    work = (plan.levels == numpy.arange(len(plan.means))[:, None]) @ queues[:-1].astype(float)
    work[0] = 1
    return numpy.array([work[a] * work[b] for a, b in plan.pairs if a <= b]).reshape(-1, queues.shape[1])


def _describe(model: Balanced, arrivals: list[Source], service: list[Source], full: bool) -> Iterator[Block]:
    yield from source_blocks(model.arrivals.law, arrivals, full, each="Stream")
    yield from source_blocks(model.service.law, service, full, "services")


def dynamics(model: Balanced, limit: Limit, eps: Fraction, wanted: Sequence[Unknown]) -> Dynamics:
    if not (rates := _rates(model, eps)):
        raise DriftworkError(f"At eps = {eps} the rates are not inside the capacity region; use a smaller eps.")
    with of_streams():
        arrivals = _sources(model.arrivals, model.load, rates)
    with of_service():
        service = _sources(model.service, model.routing.rates, model.routing.rates)
    size = len(model.levels)
    batches = [replace(source, queues=tuple(size + j for j in source.queues)) for source in arrivals]
    plan, grid = _plan(model, limit, service + batches)
    unknowns, features = features_of(wanted, [facet.service for facet in limit.facets])
    relaxation = _relaxation(model, limit, eps)
    return Dynamics(
        unknowns, partial(advance, plan, features), numpy.zeros(size + 1, numpy.int64), relaxation,
        _cost(model, len(wanted)), grid=grid, controls=len(plan.pairs), steady=partial(_products, plan),
        rounding=1e-9 * relaxation**0.5,  # probabilities have 32 bits, against a drift of order eps
        rays=floats(list(map(limit.lift, limit.rays))) if limit.dimension <= 8 else None,
        describe=partial(_describe, model, arrivals, service),
        facts={"arrivals": sources_data(arrivals), "service": sources_data(service)},
    )  # fmt: skip


def series(model: Balanced, limit: Limit, unknowns: int) -> list[Fraction]:
    """Down to 1% from the boundary. Where a batch would dwarf the queues it goes nearer, as far as is affordable."""
    variances, drifts, rates, sizes = _workloads(model, limit)
    eps = 0.01 / max(abs(float(step / rate)) for rate, step in zip(model.load, model.direction, strict=True) if rate)
    found, wanted = Fraction(f"{eps:.1g}"), 0.04 * (variances / (drifts * rates * sizes)).min()
    while not _rates(model, 8 * found) or (
        0 < wanted < found / 2 and _relaxation(model, limit, found / 2) * _cost(model, unknowns) < _AFFORDABLE
    ):
        found /= 2
    return [k * found for k in (8, 4, 2, 1)]

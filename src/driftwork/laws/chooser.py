"""Picks the method for each independent block: the closed form, the integral, the closure or Monte Carlo."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, reduce
from math import inf
from typing import Any, cast

import numpy
import sympy

from driftwork.bounding.bounds import Bounder, negated
from driftwork.bounding.linear import LinearProgram
from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.errors import DriftworkError, Fault, TooLarge
from driftwork.exact.floats import Array, floats
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector
from driftwork.laws.blocks import Block, middle
from driftwork.laws.closure import MAX_DEGREE, close
from driftwork.laws.enclosure import Enclosure
from driftwork.laws.formula import Formula
from driftwork.laws.moments import OUT_OF_TIME, ROUNDING, Aim, Moments
from driftwork.laws.wedge import obstacle
from driftwork.limit.generator import Polynomial, multiply

_QUICK_CLOSURE = 7  # the dimension up to which it takes a second or two
_TRUSTED = 0.25  # beyond this relative error, the closure's estimate of its own error is not relied on
_TRUSTED_OBLIQUE = 0.002  # with oblique pushes it can diverge slowly
_FALLBACK_ORDER = 4
_BOUNDED = 12  # the dimension up to which bounding every queue takes seconds
AT_FAULT = "Something is wrong"
_FAULT = AT_FAULT + ": {}. Do not rely on these numbers; compare bounds and another --method."


def moments_of(block: Block, aim: Aim) -> Moments:
    limit, method = block.limit, aim.method
    if (method in (None, "closed-form") or (method == "integral" and limit.dimension != 2)) and block.law:
        return Moments.exactly("closed-form", *block.law.low_moments(), block.law)
    if method == "closed-form":
        raise block.refusal or DriftworkError(
            "This limit is not exponential, so it has no closed form. Leave out --method."
        )
    if limit.dimension == 1 and block.has_parameters:
        return _from_values(block, "closed-form", None)
    if (why := obstacle(limit)) and (method == "integral" or aim.symbolic):
        raise DriftworkError(f"{why} Leave out {'--method' if method else '--symbolic'}.")
    if not why and method in (None, "integral"):
        return _from_values(block, "integral", block.formula) if aim.symbolic else _enclosed(block)
    found = _reconciled(_estimated(block, aim), block.system)
    if found.relative_error <= aim.tolerance:  # the equations may have settled what the estimate did not
        return replace(found, remarks=tuple(text for text in found.remarks if not text.startswith(OUT_OF_TIME)))
    return found


def _table(block: Block, mean: Callable[[Combination], Any]) -> tuple[list[Any], list[list[Any]]]:
    system, rows = block.system, block.limit.embedding

    @cache
    def of(*factors: Vector) -> Any:
        forms: list[Polynomial] = [
            {(i,): x for i, x in zip(block.limit.coordinates, row, strict=True) if x} for row in factors
        ]
        return mean(system.moment(reduce(multiply, forms)))

    return [of(row) for row in rows], [[of(a, b) for b in rows] for a in rows]


def _from_values(block: Block, method: str, formula: Formula | None) -> Moments:
    def mean(combination: Combination) -> sympy.Expr:
        return (
            formula.value(combination)
            if formula
            else sympy.factor(cast(Form, block.system.reduce(combination).value).expr())
        )

    return Moments.exactly(method, *_table(block, mean), formula)


def _enclosed(block: Block) -> Moments:
    enclosure = cast(Enclosure, block.enclosure)
    enclosure.interval({block.system.generator.unknown(m): ONE for m in block.system.generator.monomials(2)})
    first, second = map(numpy.array, _table(block, lambda combination: middle(enclosure.interval(combination))))
    remark = (
        "The integral's errors are rigorous: each value is enclosed by ball arithmetic. The equations to spare hold, "
        f"up to degree {enclosure.degree}. --symbolic gives the formula."
    )
    return Moments("integral", first[:, 0], first[:, 1], second[..., 0], second[..., 1], enclosure, (remark,))


def _estimated(block: Block, aim: Aim) -> Moments:
    limit, closed, why = (
        block.limit,
        None,
        "Its covariance is singular, so there is no density for the closure to expand.",
    )
    if aim.method == "closure" or (aim.method is None and limit.dimension <= _QUICK_CLOSURE):
        try:
            closed = None if limit.is_singular else _closed(block, aim)
            why = why if limit.is_singular else "The closure diverges or stalls here."
        except TooLarge:
            if aim.method:
                raise
        if closed and (aim.method or closed.relative_error <= aim.tolerance):
            return closed
    if aim.method != "closure":
        from driftwork.laws.montecarlo import sample

        try:
            sampled = sample(limit, aim)
        except DriftworkError as error:
            if aim.method or isinstance(error, Fault):
                raise
            why = str(error)
        else:
            if closed and (abs(closed.means - sampled.means) > 2 * (closed.errors + sampled.errors)).any():
                return sampled
            best = closed if closed and closed.relative_error < sampled.relative_error else sampled
            return replace(best, interrupted=sampled.interrupted)
    return closed or _between_bounds(block, why)


def _closed(block: Block, aim: Aim) -> Moments | None:
    trusted = _TRUSTED if block.limit.inner else _TRUSTED_OBLIQUE
    found = close(block.limit, min(aim.tolerance, trusted))
    if found is None or found.relative_error > trusted:
        return None
    remark = f"The closure ran to degree {found.degree}. Its errors are estimated from how the degrees settle."
    if found.relative_error > aim.tolerance:
        remark += (
            " Rounding allows no higher degree." if found.degree == MAX_DEGREE else " --limit closure=N allows more."
        )
    unit = found.unit
    return Moments(
        "closure",
        found.means * unit,
        found.errors * unit,
        found.second * unit**2,
        found.second_errors * unit**2,
        found,
        (remark,),
    )


def _between_bounds(block: Block, why: str) -> Moments:
    if block.limit.dimension > _BOUNDED:
        raise DriftworkError(f"{why} The bounds command takes one queue at a time.")
    low, high = _ranges(block.system, _FALLBACK_ORDER if block.limit.dimension <= 3 else 1)
    if not numpy.isfinite(high).all():
        raise DriftworkError(f"{why} No upper bound was found either. Try bounds with a higher --order, or simulate.")
    remark = f"{why} So each value is the middle of its certified bounds, and its error reaches them."
    return Moments("closure", (low + high) / 2, (high - low) / 2 + ROUNDING * high, None, None, None, (remark,))


def _reconciled(found: Moments, system: DriftSystem) -> Moments:
    """Moved, within their errors, onto the equations that fix sums of the means, and held against the bounds."""
    space, means, errors = system.space, found.means, found.errors
    unknowns, queues = [system.generator.unknown((i,)) for i in space.coordinates], floats(space.embedding)
    with suppress(TooLarge):
        if fixed := system.determined(1):
            rows = floats([[equation.left.get(u, ZERO) for u in unknowns] for equation in fixed])
            gaps = floats([equation.constant for equation in fixed]) - rows @ means[[i - 1 for i in space.coordinates]]
            scales = errors + 1e-9 * abs(means).max() + 1e-300
            weighted = numpy.linalg.pinv(queues / scales[:, None])
            step = queues @ weighted @ numpy.linalg.lstsq(rows @ weighted, gaps)[0]
            if (abs(step) > 2 * scales).any():
                return replace(found, remarks=(*found.remarks, _FAULT.format("the means break a drift equation")))
            means = means + step
            known = abs(queues - queues @ numpy.linalg.pinv(rows) @ rows).sum(axis=1) <= 1e-12 * abs(queues).sum(axis=1)
            errors = numpy.where(known, 1e3 * ROUNDING * abs(means), errors)
        objectives = [system.moment(system.in_coordinates({(i,): ONE})) for i in range(1, len(means) + 1)]
        if not LinearProgram(system).admits(objectives, means, 2 * errors):
            return replace(found, remarks=(*found.remarks, _FAULT.format("the means lie outside certified bounds")))
        if space.dimension <= 5:
            means = means.clip(*_ranges(system, 1))
    return replace(found, means=means, errors=errors)


def _ranges(system: DriftSystem, order: int) -> tuple[Array, Array]:
    """Certified bounds on each queue's mean."""
    bounder = Bounder(system, order)
    ends = []
    for queue in range(1, len(system.space.embedding) + 1):
        mean = system.moment(system.in_coordinates({(queue,): ONE}))
        sides = []
        for objective in (mean, negated(mean)):
            try:
                found = bounder.floor(objective).certificates if order > 1 else ()
            except TooLarge:
                found = ()
            least = found[0].bound.number if found else bounder.program.least(objective)
            sides.append(-inf if least is None else float(least))
        ends.append(sides)
    low, high = numpy.array(ends).T
    return low, 0 - high

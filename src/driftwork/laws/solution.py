"""Every queue's mean and second moments: from the exponential law where it holds, otherwise from the closure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy
import sympy

from driftwork.bounding.bounds import Bounder, negated
from driftwork.document.result import Status
from driftwork.drift.equation import Combination
from driftwork.drift.reading import as_written, in_unknowns
from driftwork.drift.system import DriftSystem, system_of
from driftwork.errors import DriftworkError, TooLarge
from driftwork.exact.floats import Array
from driftwork.exact.linalg import ONE
from driftwork.exact.ratios import as_expr
from driftwork.language.numbers import Numbers
from driftwork.laws.closure import Estimate, close
from driftwork.laws.exponential import Law, find_law
from driftwork.model.base import needs_numbers
from driftwork.model.queues import Queues

_TRUSTED = 0.25  # beyond this relative error, the closure's estimate of its own error is not relied on
_FALLBACK_ORDER = 4


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """Moments are those of lim eps*q, with an entry for every queue. ``closure`` is set where it is relied on."""

    model: Queues
    system: DriftSystem
    tolerance: float
    means: tuple[sympy.Expr, ...]
    errors: tuple[float, ...]
    second_moments: sympy.ImmutableMatrix | None
    law: Law | None = None
    closure: Estimate | None = None
    asked: Sequence[tuple[object, sympy.Expr]] = ()

    @property
    def method(self) -> str:
        return "closed-form" if self.law else "closure"

    @property
    def degree(self) -> int | None:
        return self.closure.degree if self.closure else None

    @property
    def status(self) -> Status:
        return "derived" if self.law else "numerical"

    @property
    def error(self) -> float:
        """An absolute error that covers every mean."""
        return max(self.errors)

    @property
    def relative_error(self) -> float:
        return max(
            (error / float(mean) for mean, error in zip(self.means, self.errors, strict=True) if error and mean),
            default=0.0,
        )

    @property
    def settled(self) -> bool:
        return self.relative_error <= self.tolerance

    @property
    def second_moment_errors(self) -> sympy.ImmutableMatrix | None:
        if self.law:
            return sympy.ImmutableMatrix.zeros(self.model.size)
        return None if self.closure is None else sympy.ImmutableMatrix(self.closure.second_errors)

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        """What the symbols must satisfy for the closed form to hold."""
        if not self.law:
            return ()
        return (
            *(sympy.Eq(atom, form.expr()) for atom, form in self.law.values.items()),
            *(sympy.Eq(value, 0) for value in self.law.equalities),
            *(sympy.Gt(value, 0) for value in self.law.positive),
        )

    def estimate_of(self, combination: Combination) -> tuple[float, float] | None:
        """The value and the error of a sum of unknowns without symbols, if it is of those that were solved for."""
        if self.law:
            return float(self.law.value(combination)), 0.0
        value = error = 0.0
        for unknown, x in combination.items():
            at = tuple(i - 1 for i in unknown.monomial)
            if unknown.service or len(at) > (2 if self.closure else 1):
                return None
            if len(at) == 2 and self.closure:
                mean, spread = self.closure.second[at], self.closure.second_errors[at]
            else:
                mean, spread = (self.means[at[0]], self.errors[at[0]]) if at else (1, 0)
            value, error = value + float(x) * float(mean), error + abs(float(x)) * float(spread)
        return value, error

    def _exact(self, what: str) -> Law:
        if not self.law:
            raise DriftworkError(f"This limit is not exponential, so {what} has no closed form. Use bounds instead.")
        return self.law

    @cached_property
    def density(self) -> sympy.Expr:
        """On the cone, with respect to the coordinates."""
        law = self._exact("its density")
        if law.unit == 0:
            raise DriftworkError("Without noise the limit is 0, and has no density.")
        queues = [sympy.Symbol(f"q{i}") for i in law.limit.coordinates]
        return law.normaliser * sympy.exp(-sympy.Add(*(x * q for x, q in zip(law.exponent, queues, strict=True))))

    @cached_property
    def transform_variables(self) -> tuple[sympy.Symbol, ...]:
        taken = {symbol.name.rstrip("_0123456789") for symbol in self.model.limit.symbols}
        stem = next(stem for stem in ("s", "t", "z", "xi", "q") if stem not in taken)
        return tuple(sympy.Symbol(f"{stem}{i + 1}") for i in range(self.model.size))

    @cached_property
    def laplace_transform(self) -> sympy.Expr:
        """E exp(-<s, x>), in ``transform_variables``."""
        law = self._exact("its transform")
        if law.unit == 0:
            return sympy.S.One
        along = [
            sympy.Add(*(as_expr(x) * s for x, s in zip(ray, self.transform_variables, strict=True)))
            for ray in map(law.limit.lift, law.limit.rays)
        ]
        return sympy.Add(
            *(weight / sympy.Mul(*(1 + mean * along[i] for i, mean in steps)) for weight, steps in law.mixture())
        )

    def moment(self, expression: object) -> sympy.Expr:
        """The exact mean of a polynomial in the scaled queues, or of a sum of unknowns such as E[q1*u2]."""
        combination = in_unknowns(as_written(expression, self.model.context), self.system)
        if not (self.law and self.law.unit != 0) and (value := self.system.reduce(combination).value) is not None:
            return value.expr()
        return sympy.factor_terms(self._exact("this moment").value(combination))


def solve(model: Queues, tolerance: object = "0.001", moments: Sequence[object] = ()) -> Solution:
    if not 0 < (aim := float(Numbers().rational(tolerance, "The tolerance"))) < 1:
        raise DriftworkError(f"The tolerance is a relative error between 0 and 1, such as 0.001; not {tolerance}.")
    limit, system = model.limit, system_of(model)
    if law := find_law(limit):
        means, second = law.low_moments()
        found = Solution(model, system, aim, tuple(means), (0.0,) * model.size, sympy.ImmutableMatrix(second), law)
    elif limit.symbols:
        raise needs_numbers("No positive variances make this limit exponential, and the closure needs", limit.symbols)
    else:
        found = _estimated(model, system, aim)
    return replace(found, asked=[(given, found.moment(given)) for given in moments])


def _estimated(model: Queues, system: DriftSystem, tolerance: float) -> Solution:
    # With a singular covariance, mass can sit on a facet or a line, and there is no density to expand.
    estimate = None if model.limit.is_singular else close(model.limit, tolerance)
    low, high = _ranges(system, 1)
    estimate = estimate and _in_model_units(estimate)
    if estimate and _is_trusted(estimate, low, high):
        means, errors, second = estimate.means.clip(low, high), estimate.errors, sympy.ImmutableMatrix(estimate.second)
    else:
        if model.limit.dimension <= 3:
            low, high = _ranges(system, _FALLBACK_ORDER)
        if not numpy.isfinite(high).all():
            raise DriftworkError("The closure does not settle, and no upper bound was found. Use simulate.")
        inside = estimate and ((low <= estimate.means) & (estimate.means <= high)).all()
        means, errors = estimate.means if estimate and inside else (low + high) / 2, high - low
        estimate = second = None
    errors = abs(numpy.minimum(errors, numpy.maximum(means - low, high - means)))
    return Solution(
        model,
        system,
        tolerance,
        tuple(map(sympy.Float, means.tolist())),
        tuple(errors.tolist()),
        second,
        None,
        estimate,
    )


def _in_model_units(estimate: Estimate) -> Estimate:
    unit = estimate.unit
    return replace(
        estimate,
        means=estimate.means * unit,
        errors=estimate.errors * unit,
        second=estimate.second * unit**2,
        second_errors=estimate.second_errors * unit**2,
        unit=1.0,
    )


def _is_trusted(estimate: Estimate, low: Array, high: Array) -> bool:
    means = estimate.means
    return estimate.relative_error <= _TRUSTED and bool((abs(means.clip(low, high) - means) <= estimate.errors).all())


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

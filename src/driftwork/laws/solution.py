"""Every queue's mean and second moments: from the exponential law where it holds, otherwise from the closure."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy
import sympy

from driftwork.bounding.bounds import Bounder, needs_numbers, negated
from driftwork.display import Result, Status
from driftwork.drift.derivation import system_of
from driftwork.drift.equation import Combination
from driftwork.drift.reading import objective_of
from driftwork.drift.system import System
from driftwork.errors import DriftworkError, TooLarge
from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import ONE
from driftwork.language.numbers import Numbers
from driftwork.laws.closure import Estimate, close
from driftwork.laws.exponential import Law, find_law
from driftwork.systems.switch.geometry import analyse
from driftwork.systems.switch.model import Model

_TRUSTED = 0.25  # beyond this relative error, the closure's estimate of its own error is not relied on
_FALLBACK_ORDER = 4


class Solution(Result):
    """The result of ``solve``. Moments are those of lim eps*q, with an entry for every queue."""

    _picture = "density"

    def __init__(self, model: Model, tolerance: object, moments: Sequence[object]) -> None:
        self.model = model
        self.tolerance = float(Numbers().rational(tolerance, "The tolerance"))
        if not 0 < self.tolerance < 1:
            raise DriftworkError(f"The tolerance is a relative error between 0 and 1, such as 0.001; not {tolerance}.")
        if model.stations:
            raise DriftworkError("solve is for limits in heavy traffic. For a network use: derive --assume independent")
        self._geometry = analyse(model)
        self._system, collapse = system_of(self._geometry), self._geometry.collapse
        self._law = find_law(collapse)
        self._closure: Estimate | None = None  # where it is relied on
        if self._law:
            means, second = self._law.low_moments()
            self.means: tuple[sympy.Expr, ...] = tuple(means)
            self.errors: tuple[float, ...] = (0.0,) * model.size
            self.second_moments: sympy.ImmutableMatrix | None = sympy.ImmutableMatrix(second)
        elif collapse.symbols:
            what = "No positive variances make this limit exponential, and the closure needs"
            raise needs_numbers(what, sorted(map(str, collapse.symbols)))
        else:
            self._estimate()
        self._asked = [(given, self.moment(given)) for given in moments]

    def _estimate(self) -> None:
        collapse = self._geometry.collapse
        # With a singular covariance, mass can sit on a facet or a line, and there is no density to expand.
        estimate = None if collapse.is_singular else close(collapse, self.tolerance)
        low, high = _ranges(self._system, 1)
        estimate = estimate and _in_model_units(estimate)
        if estimate and _is_trusted(estimate, low, high):
            means, errors = estimate.means.clip(low, high), estimate.errors
            self._closure = estimate
            self.second_moments = sympy.ImmutableMatrix(estimate.second)
        else:
            if collapse.dimension <= 3:
                low, high = _ranges(self._system, _FALLBACK_ORDER)
            inside = estimate and ((low <= estimate.means) & (estimate.means <= high)).all()
            means, errors = estimate.means if estimate and inside else (low + high) / 2, high - low
            self.second_moments = None
        self.means = tuple(map(sympy.Float, means.tolist()))
        self.errors = tuple(abs(numpy.minimum(errors, numpy.maximum(means - low, high - means))).tolist())

    @property
    def method(self) -> str:
        return "closed-form" if self._law else "closure"

    @property
    def degree(self) -> int | None:
        return self._closure.degree if self._closure else None

    @property
    def status(self) -> Status:
        return "derived" if self._law else "numerical"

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
        if self._law:
            return sympy.ImmutableMatrix.zeros(self.model.size)
        return None if self._closure is None else sympy.ImmutableMatrix(self._closure.second_errors)

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        """What the symbols must satisfy for the closed form to hold."""
        if not self._law:
            return ()
        return (
            *(sympy.Eq(atom, form.expr()) for atom, form in self._law.values.items()),
            *(sympy.Eq(value, 0) for value in self._law.equalities),
            *(sympy.Gt(value, 0) for value in self._law.positive),
        )

    def _estimate_of(self, combination: Combination) -> tuple[float, float] | None:
        """The value and the error of a sum of unknowns without symbols, if it is of those that were solved for."""
        if self._law:
            return float(self._law.value(combination)), 0.0
        value = error = 0.0
        for unknown, x in combination.items():
            at = tuple(i - 1 for i in unknown.monomial)
            if unknown.service or len(at) > (2 if self._closure else 1):
                return None
            if len(at) == 2 and self._closure:
                mean, spread = self._closure.second[at], self._closure.second_errors[at]
            else:
                mean, spread = (self.means[at[0]], self.errors[at[0]]) if at else (1, 0)
            value, error = value + float(x) * float(mean), error + abs(float(x)) * float(spread)
        return value, error

    def _exact(self, what: str) -> Law:
        if not self._law:
            raise DriftworkError(f"This limit is not exponential, so {what} has no closed form. Use bounds instead.")
        return self._law

    @cached_property
    def density(self) -> sympy.Expr:
        """On the cone, with respect to the coordinates."""
        law = self._exact("its density")
        if law.unit == 0:
            raise DriftworkError("Without noise the limit is 0, and has no density.")
        queues = [sympy.Symbol(f"q{i}") for i in law.collapse.coordinates]
        return law.normaliser * sympy.exp(-sympy.Add(*(x * q for x, q in zip(law.exponent, queues, strict=True))))

    @cached_property
    def transform_variables(self) -> tuple[sympy.Symbol, ...]:
        taken = {symbol.name.rstrip("_0123456789") for symbol in self._geometry.collapse.symbols}
        stem = next(stem for stem in ("s", "t", "z", "xi", "q") if stem not in taken)
        return tuple(sympy.Symbol(f"{stem}{i + 1}") for i in range(self.model.size))

    @cached_property
    def laplace_transform(self) -> sympy.Expr:
        """E exp(-<s, x>), in ``transform_variables``."""
        law = self._exact("its transform")
        if law.unit == 0:
            return sympy.S.One
        along = [
            sympy.Add(*(x * s for x, s in zip(ray, self.transform_variables, strict=True)))
            for ray in self._geometry.rays
        ]
        return sympy.Add(
            *(weight / sympy.Mul(*(1 + mean * along[i] for i, mean in steps)) for weight, steps in law.mixture())
        )

    def moment(self, expression: object) -> sympy.Expr:
        """The exact mean of a polynomial in the scaled queues, or of a sum of unknowns such as E[q1*u2]."""
        combination = objective_of(expression, self._geometry, self._system)
        if not (self._law and self._law.unit != 0) and (value := self._system.reduce(combination).value) is not None:
            return value.expr()
        return sympy.factor_terms(self._exact("this moment").value(combination))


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


def _ranges(system: System, order: int) -> tuple[Array, Array]:
    """Certified bounds on each queue's mean."""
    bounder = Bounder(system, order)
    ends = []
    for queue in range(1, len(system.collapse.embedding) + 1):
        mean = system.moment(system.in_coordinates({(queue,): ONE}))
        sides = []
        for objective in (mean, negated(mean)):
            try:
                found = bounder.floor(objective).certificates if order > 1 else ()
            except TooLarge:
                found = ()
            sides.append(found[0].bound.number if found else bounder.program.least(objective))
        ends.append(sides)
    low, high = floats(ends).T
    return low, 0 - high

"""Everything that the drift method gives for one model and one moment.

Where every push is normal in x'Wy, the test function x'Wx has no boundary terms, and E[theta'Wx] = tr(W Gamma) / 2.
That is Theorem 1 of Hurtado-Lange and Maguluri (2022).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import sympy
from flint import fmpq

from driftwork.document.result import Status
from driftwork.drift.counts import Counts, check_derivation, count
from driftwork.drift.equation import Determined, Equation
from driftwork.drift.steps import Steps, work_out
from driftwork.drift.system import DriftSystem
from driftwork.exact.forms import Form
from driftwork.exact.linalg import Vector, dot
from driftwork.exact.ratios import as_expr, proportion
from driftwork.language.polynomials import read_polynomial
from driftwork.limit.value import Limit
from driftwork.model.queues import Queues


@dataclass(frozen=True, repr=False)
class WeightedLimit:
    """lim eps E<weights, q> = arrival_term + channel_term. The second is from whatever varies in the service."""

    vector: Vector
    arrival: Form
    channel: Form
    status: Status
    conditions: tuple[sympy.Rel, ...] = ()
    scaled: bool = True

    @property
    def weights(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self.vector))

    @property
    def arrival_term(self) -> sympy.Expr:
        return self.arrival.expr()

    @property
    def channel_term(self) -> sympy.Expr:
        return self.channel.expr()

    @property
    def value(self) -> sympy.Expr:
        return (self.arrival + self.channel).expr()


def weighted_limit(limit: Limit, status: Status) -> WeightedLimit | None:
    if (inner := limit.inner) is None:
        return None

    def half_trace(rows: Sequence[Sequence[Any]]) -> Form:
        pairs = combinations_with_replacement(range(len(rows)), 2)
        return Form.combine((inner.metric[i][j] / (1 + (i == j)), Form.of(rows[i][j])) for i, j in pairs)

    service = half_trace(limit.service_covariance)
    return WeightedLimit(
        inner.weights, half_trace(limit.covariance) - service, service, status, limit.conditions, limit.scaled
    )


def total_limit(
    system: DriftSystem, limit: Limit, weights: Vector, known: WeightedLimit | None
) -> WeightedLimit | None:
    """The limit for other weights, if the equations determine it."""
    if known:
        total, given = (
            [dot(w, column) for column in zip(*limit.embedding, strict=True)] for w in (weights, known.vector)
        )
        if (factor := proportion(total, given)) is not None:
            return replace(known, vector=weights, arrival=known.arrival * factor, channel=known.channel * factor)
    reduction = system.reduce(system.moment(system.in_coordinates({(i,): w for i, w in enumerate(weights, 1) if w})))
    if reduction.value is None:
        return None
    service = Form()
    for label, multiplier in reduction.multipliers.items() if limit.service_covariance else ():
        equation = system.by_label[label]
        if equation.function is not None and equation.order == 1:
            (monomial,), (unknown, coefficient) = equation.function, next(iter(equation.left.items()))
            i, j = map(limit.coordinates.index, monomial)
            service += (
                multiplier
                * (coefficient / system.generator.sides(monomial)[0][unknown])
                * limit.service_covariance[i][j]
            )
    return WeightedLimit(weights, reduction.value - service, service, "derived", limit.conditions, limit.scaled)


@dataclass(frozen=True, repr=False, eq=False)
class Derived:
    """The equations of a moment, those of the user's ``own`` test functions, and what they determine."""

    model: Queues
    moment: int
    system: DriftSystem
    rows: Sequence[Equation]
    fixed: Sequence[Determined]
    own: Sequence[Equation]
    worked: Sequence[Steps]

    @property
    def tally(self) -> Counts:
        space = self.system.space
        return count(space.dimension, self.moment, len(space.facets), self.system.level(self.moment).rank)

    @cached_property
    def weighted(self) -> WeightedLimit | None:
        limit = self.system.limit
        return weighted_limit(limit, "theorem" if "limit" in self.model.theorems else "derived") if limit else None

    @cached_property
    def summed(self) -> WeightedLimit | None:
        """The limit of the total queue length, if the equations determine it."""
        active, limit = set(self.model.active), self.system.limit
        weights = tuple(fmpq(i in active) for i in range(1, self.model.size + 1))
        return total_limit(self.system, limit, weights, self.weighted) if limit else None


def derive(model: Queues, system: DriftSystem, moment: int, test_functions: Sequence[str], steps: bool) -> Derived:
    check_derivation(system.space.dimension, len(system.space.facets), moment)
    rows = system.equations(moment)
    own = [system.equation_of(read_polynomial(text, model.context.vocabulary)) for text in test_functions]
    worked = [work_out(system, equation, model.slot()) for equation in own or rows] if steps else []
    return Derived(model, moment, system, rows, system.determined(moment), own, worked)

"""The results of ``derive``, ``counts`` and ``generic``."""

from functools import cached_property

import sympy

from driftwork.document.result import Result
from driftwork.drift import counts, derivation, equation, steps
from driftwork.drift.derivation import Derived
from driftwork.drift.steps import work_out
from driftwork.exact.linalg import Vector
from driftwork.exact.ratios import as_expr, sympy_matrix
from driftwork.language.polynomials import read_polynomial
from driftwork.report import derivation as pages
from driftwork.report import equations as equation_pages
from driftwork.report import steps as step_pages


class Equation(equation.Equation, Result):
    page, data = equation_pages.equation_blocks, equation_pages.equation_data


class Determined(equation.Determined, Equation):
    pass


class Counts(counts.Counts, Result):
    page, data = equation_pages.counts_blocks, equation_pages.counts_data


class GenericSystem(counts.GenericSystem, Result):
    equations: tuple[Equation, ...]
    page, data = equation_pages.generic_blocks, equation_pages.generic_data


class WeightedLimit(derivation.WeightedLimit, Result):
    page, data = pages.limit_page, pages.limit_data


class Steps(steps.Steps, Result):
    page, data = step_pages.steps_page, step_pages.steps_data

    @property
    def equation(self) -> Equation:
        return Equation.of(self.result)


class Equations(Derived, Result):
    """The drift equations of one moment, and what they determine."""

    data = pages.system_data

    @cached_property
    def equations(self) -> tuple[Equation, ...]:
        return tuple(map(Equation.of, self.rows))

    @cached_property
    def determined(self) -> tuple[Determined, ...]:
        return tuple(map(Determined.of, self.fixed))

    @property
    def assumptions(self) -> tuple[Equation, ...]:
        return tuple(Equation.of(self.system.by_label[label]) for label in self.system.assumed)

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        return self.system.space.conditions

    @property
    def counts(self) -> Counts:
        return Counts.of(self.tally)

    @property
    def unknowns(self) -> tuple[sympy.Symbol, ...]:
        """The unknowns that are new at this moment."""
        return tuple(unknown.symbol() for unknown in self.system.level(self.moment).unknowns)

    @property
    def free_unknowns(self) -> tuple[sympy.Symbol, ...]:
        return tuple(unknown.symbol() for unknown in self.system.level(self.moment).free)

    def equation(self, test_function: str | sympy.Expr) -> Equation:
        """The drift equation of a polynomial, in which q1, q2, ... stand for the projected queue lengths."""
        return Equation.of(self.system.equation_of(read_polynomial(test_function, self.model.context.vocabulary)))

    def steps(self, test_function: str | sympy.Expr) -> Steps:
        """The worked derivation of that equation."""
        return Steps.of(work_out(self.system, self.equation(test_function), self.model.slot()))


class Derivation(Equations):
    """The equations of a limit, and that limit. Vectors have an entry for every queue, unless in ``coordinates``."""

    page, data = pages.derivation_page, pages.derivation_data

    @property
    def dimension(self) -> int:
        return self.model.limit.dimension

    @property
    def resource_pooling(self) -> bool:
        return self.dimension == 1

    @property
    def coordinates(self) -> tuple[int, ...]:
        return self.model.limit.coordinates

    @property
    def rays(self) -> tuple[tuple[sympy.Expr, ...], ...]:
        return tuple(map(self._lifted, self.model.limit.rays))

    @property
    def facets(self) -> dict[str, tuple[sympy.Expr, ...]]:
        """The push on each facet of the cone, by the name of the service lost there."""
        return {facet.service: self._lifted(facet.push) for facet in self.model.limit.facets}

    def _lifted(self, vector: Vector) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self.model.limit.lift(vector)))

    @property
    def projection(self) -> sympy.ImmutableMatrix:
        """H."""
        return sympy_matrix(self.model.limit.projection)

    @property
    def drift(self) -> sympy.ImmutableMatrix:
        """theta, in ``coordinates``."""
        return sympy_matrix([self.model.limit.drift]).T

    @property
    def covariance(self) -> sympy.ImmutableMatrix:
        """Gamma, in ``coordinates``."""
        return sympy_matrix(self.model.limit.covariance)

    @property
    def limit(self) -> WeightedLimit | None:
        """The weighted sum of the queues that one test function gives, if the pushes are normals."""
        return WeightedLimit.of(self.weighted) if self.weighted else None

    @property
    def total(self) -> WeightedLimit | None:
        """The limit of the total queue length, if the equations determine it."""
        return WeightedLimit.of(self.summed) if self.summed else None

"""A linear equation in the unknowns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from driftwork.document.result import Status
from driftwork.exact.linalg import accumulate
from driftwork.exact.ratios import as_expr
from driftwork.limit.generator import Polynomial
from driftwork.limit.unknowns import CONSTANT, Unknown, monomial_expr

# Sum of coefficient * unknown. A coefficient is a rational or a Form; CONSTANT stands for 1.
Combination = dict[Unknown, Any]


def combination_expr(combination: Mapping[Unknown, Any]) -> sympy.Expr:
    return sympy.Add(*(as_expr(x) * (1 if u == CONSTANT else u.symbol()) for u, x in combination.items()))


def order_of(combination: Mapping[Unknown, Any]) -> int:
    return max((unknown.order for unknown in combination), default=0)


def unknown_order(unknown: Unknown) -> tuple[Any, ...]:
    """Highest order first; interior before boundary; then by monomial and facet."""
    service = unknown.service
    return (-unknown.order, bool(service), unknown.monomial, service[:1], len(service), service)


@dataclass(frozen=True, repr=False, eq=False)
class Equation:
    """Sum of coefficient * unknown = constant. ``label`` is its number in the report.

    ``left`` holds the unknowns of the highest order, and ``right`` the rest.
    """

    label: str
    status: Status
    left: Combination
    right: Combination
    function: Polynomial | None = None

    @property
    def order(self) -> int:
        return order_of(self.left)

    def residual(self) -> Combination:
        """Left minus right."""
        residual = dict(self.left)
        accumulate(residual, self.right, -1)
        return residual

    def terms(self) -> list[tuple[Unknown, Any]]:
        residual = self.residual()
        return [(unknown, residual[unknown]) for unknown in sorted(residual, key=unknown_order) if unknown != CONSTANT]

    @property
    def test_function(self) -> sympy.Expr | None:
        """The polynomial in the projected queue lengths whose drift was set to zero."""
        if self.function is None:
            return None
        return sympy.Add(*(as_expr(x) * monomial_expr(m) for m, x in self.function.items()))

    @property
    def coefficients(self) -> dict[str, sympy.Expr]:
        """By the unknowns' names, such as ``"E[q1*u2]"``."""
        return {str(unknown): as_expr(value) for unknown, value in self.terms()}

    @property
    def constant(self) -> sympy.Expr:
        return as_expr(self.right.get(CONSTANT, 0)) - as_expr(self.left.get(CONSTANT, 0))

    def as_sympy(self) -> sympy.Eq:
        return sympy.Eq(combination_expr(dict(self.terms())), self.constant, evaluate=False)


@dataclass(frozen=True, repr=False, eq=False)
class Determined(Equation):
    """A combination of interior moments that the equations fix, with the multipliers that prove it."""

    weights: Mapping[str, Any] | None = None

    @property
    def combination(self) -> sympy.Expr:
        return combination_expr(self.left)

    @property
    def value(self) -> sympy.Expr:
        """From the second moment on, this may hold lower moments that remain open."""
        return combination_expr(self.right)

    @property
    def multipliers(self) -> dict[str, sympy.Expr]:
        """By the equations' labels. The equations, so weighted, sum to this one."""
        return {label: as_expr(value) for label, value in (self.weights or {}).items()}

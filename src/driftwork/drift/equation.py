"""A linear equation in the unknowns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from driftwork.display import Result, Status
from driftwork.drift.generator import Polynomial
from driftwork.drift.unknowns import CONSTANT, Unknown, monomial_expr
from driftwork.exact.linalg import accumulate
from driftwork.exact.ratios import as_expr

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
class Equation(Result):
    """Sum of coefficient * unknown = constant. ``label`` is its number in the report.

    ``_left`` holds the unknowns of the highest order, and ``_right`` the rest.
    """

    label: str
    status: Status
    _left: Combination
    _right: Combination
    _test_function: Polynomial | None = None

    @property
    def _order(self) -> int:
        return order_of(self._left)

    def _residual(self) -> Combination:
        """Left minus right."""
        residual = dict(self._left)
        accumulate(residual, self._right, -1)
        return residual

    def _terms(self) -> list[tuple[Unknown, Any]]:
        residual = self._residual()
        return [(unknown, residual[unknown]) for unknown in sorted(residual, key=unknown_order) if unknown != CONSTANT]

    @property
    def test_function(self) -> sympy.Expr | None:
        """The polynomial in the projected queue lengths whose drift was set to zero."""
        if self._test_function is None:
            return None
        return sympy.Add(*(as_expr(x) * monomial_expr(m) for m, x in self._test_function.items()))

    @property
    def coefficients(self) -> dict[str, sympy.Expr]:
        """By the unknowns' names, such as ``"E[q1*u2]"``."""
        return {str(unknown): as_expr(value) for unknown, value in self._terms()}

    @property
    def constant(self) -> sympy.Expr:
        return as_expr(self._right.get(CONSTANT, 0)) - as_expr(self._left.get(CONSTANT, 0))

    def as_sympy(self) -> sympy.Eq:
        return sympy.Eq(combination_expr(dict(self._terms())), self.constant, evaluate=False)


@dataclass(frozen=True, repr=False, eq=False)
class Determined(Equation):
    """A combination of interior moments that the equations fix, with the multipliers that prove it."""

    _multipliers: Mapping[str, Any] | None = None

    @property
    def combination(self) -> sympy.Expr:
        return combination_expr(self._left)

    @property
    def value(self) -> sympy.Expr:
        """From the second moment on, this may hold lower moments that remain open."""
        return combination_expr(self._right)

    @property
    def multipliers(self) -> dict[str, sympy.Expr]:
        """By the equations' labels. The equations, so weighted, sum to this one."""
        return {label: as_expr(value) for label, value in (self._multipliers or {}).items()}

"""Rational functions of a model's parameters, as scalars that can stand wherever a rational does.

They are far slower than rationals, and serve only models with symbols in their structure.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, accumulate, from_sympy, to_sympy
from driftwork.exact.linalg import eliminate as eliminate
from driftwork.exact.linalg import simplest as simplest

Point = Mapping[sympy.Symbol, sympy.Rational]


def as_expr(value: Any) -> sympy.Expr:
    return value.expr() if isinstance(value, Form) else to_sympy(value)


class Ratio(Form):
    """Equality is exact. Order is that at the typical ``point``; whoever relies on it must state the condition."""

    __slots__ = ("_terms", "value", "point")

    def __init__(self, value: sympy.Expr, point: Point) -> None:
        self.value, self.point = sympy.cancel(value), point
        self._terms: dict[sympy.Expr, fmpq] | None = None

    @property
    def terms(self) -> dict[sympy.Expr, fmpq]:  # type: ignore[override]
        """A polynomial term by term; otherwise the factored coefficient of each product of variances."""
        if self._terms is None:
            top, bottom = sympy.fraction(self.value)
            others = sorted(top.free_symbols - set(self.point), key=str) if self.point else []
            self._terms = Form.of(self.value).terms if bottom.is_number else {}
            groups = (
                sympy.collect(top, others, evaluate=False) if others and top.is_polynomial() else {sympy.S.One: top}
            )
            for product, part in () if bottom.is_number else groups.items():
                number, atom = factored(part * product / bottom, self.point)
                accumulate(self._terms, Form.of(atom).terms if atom.is_Add else {atom: ONE}, from_sympy(number))
        return self._terms

    @property
    def rational(self) -> fmpq | None:
        return from_sympy(self.value) if self.value.is_Rational else None

    def vanishes(self) -> bool:
        return not self

    def _with(self, value: sympy.Expr) -> Ratio:
        return Ratio(value, self.point)

    def _sign_against(self, other: Any) -> int:
        """0 also where the point does not settle it."""
        gap = (self.value - _plain(other)).xreplace(self.point)
        return int(sympy.sign(gap)) if gap.is_Rational else 0

    def __add__(self, other: Any) -> Ratio:
        return self._with(self.value + _plain(other)) if other else self

    def __mul__(self, other: Any) -> Ratio:
        return self._with(self.value * _plain(other))

    def __truediv__(self, other: Any) -> Ratio:
        return self._with(self.value / _plain(other))

    def __rtruediv__(self, other: Any) -> Ratio:
        return self._with(_plain(other) / self.value)

    def __lt__(self, other: Any) -> bool:
        return self._sign_against(other) < 0

    def __gt__(self, other: Any) -> bool:
        return self._sign_against(other) > 0

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __bool__(self) -> bool:
        return self.value != 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form | fmpq | int) and not self - other

    def __hash__(self) -> int:
        return hash(self.value)

    __radd__ = __add__
    __rmul__ = __mul__


def factored(value: sympy.Expr, point: Point) -> tuple[sympy.Rational, sympy.Expr]:
    """A number and a product, whose factors are turned to be positive at the point: 1 - p, not p - 1."""
    factors: list[sympy.Expr] = []
    number = sympy.S.One
    for factor in sympy.Mul.make_args(sympy.factor(value)):
        base, power = factor.as_base_exp()
        if factor.is_Rational:
            number *= factor
        elif base.is_Add and power.is_Integer and base.xreplace(point).is_negative:
            number, factors = number * (-1) ** abs(power), [*factors, (-base) ** power]
        else:
            factors.append(factor)
    return number, sympy.Mul(*factors)


def _plain(value: Any) -> sympy.Expr:
    return value.value if isinstance(value, Ratio) else as_expr(value)


def scalar(value: sympy.Expr, point: Point) -> Any:
    return simplest(Ratio(value, point))


def proportion(vector: Sequence[Any], unit: Sequence[Any]) -> Any:
    """The factor that makes ``unit`` into ``vector``, or None if there is none."""
    factor = next((simplest((a + ZERO) / b) for a, b in zip(vector, unit, strict=True) if b), ZERO)
    return factor if all(a == factor * b for a, b in zip(vector, unit, strict=True)) else None


def sympy_matrix(rows: Iterable[Iterable[Any]]) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([[as_expr(x) for x in row] for row in rows])


def typical_value(value: Any) -> Any:
    """A scalar at the typical values of its parameters."""
    return from_sympy(value.expr().xreplace(value.point)) if isinstance(value, Ratio) else value

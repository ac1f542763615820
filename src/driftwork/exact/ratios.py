"""Rational functions of a model's parameters, as scalars that can stand wherever a rational does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, accumulate, from_sympy, to_sympy
from driftwork.exact.linalg import eliminate as eliminate
from driftwork.exact.linalg import simplest as simplest
from driftwork.exact.quotients import Point as Point
from driftwork.exact.quotients import Ring, quotient, ring_of


def as_expr(value: Any) -> sympy.Expr:
    return value.expr() if isinstance(value, Form) else to_sympy(value)


class Ratio(Form):
    """``top`` over a monic ``bottom`` that is coprime to it.

    Equality is exact. Order is that at the typical ``point``; whoever relies on it must state the condition.
    """

    def __init__(self, value: sympy.Expr | tuple[Ring, fmpq_mpoly, fmpq_mpoly], point: Point) -> None:
        ring, top, bottom = value if isinstance(value, tuple) else quotient(value, point)
        if not bottom:
            raise ZeroDivisionError("division by zero")
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.ring, self.top, self.bottom, self.point = ring, top, bottom, point

    @staticmethod
    def of(value: Any, point: Point | None = None) -> Ratio:
        """Any scalar. A Ratio keeps its own point."""
        return value if isinstance(value, Ratio) else Ratio(_read(value, frozenset(point or ())), point or {})

    @cached_property
    def terms(self) -> dict[sympy.Expr, fmpq]:  # type: ignore[override]
        """A polynomial term by term; otherwise the factored coefficient of each product of variances."""
        ring = self.ring
        if self.bottom.is_one():
            return ring.terms(self.top) if ring.free else Form.of(ring.expr(self.top)).terms
        others = [i for i, x in enumerate(ring.order) if self.point and x not in self.point]
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for powers, value in self.top.terms():
            groups.setdefault(tuple(powers[i] for i in others), {})[powers] = value
        terms: dict[sympy.Expr, fmpq] = {}
        for group in groups.values():
            number, atom = _product(ring, ring.context.from_dict(group), self.bottom, self.point)
            accumulate(terms, Form.of(atom).terms if atom.is_Add else {atom: ONE}, number)
        return terms

    @property
    def rational(self) -> fmpq | None:
        return self.top.leading_coefficient() if self.top.is_constant() and self.bottom.is_one() else None

    @property
    def symbols(self) -> set[sympy.Symbol]:
        degrees = zip(self.ring.order, self.top.degrees(), self.bottom.degrees(), strict=True)
        return {symbol for x, *powers in degrees if max(powers) > 0 for symbol in x.free_symbols}

    def at(self, point: Point) -> fmpq | None:
        """None where the point does not settle the value."""
        top, bottom = self.ring.at(self.top, point), self.ring.at(self.bottom, point)
        return None if not bottom or top is None else top / bottom

    def vanishes(self) -> bool:
        return not self

    def _join(self, other: Any, rule: Callable[..., tuple[fmpq_mpoly, fmpq_mpoly]]) -> Ratio:
        """``rule`` takes a, b, c, d for a/b and c/d."""
        if isinstance(other, fmpq | int):
            return Ratio((self.ring, *rule(self.top, self.bottom, other, 1)), self.point)
        other = Ratio.of(other, self.point)
        ring = self.ring if self.ring is other.ring else ring_of(self.ring.generators | other.ring.generators)
        top, bottom = rule(*(ring.adopt(part, x.ring) for x in (self, other) for part in (x.top, x.bottom)))
        point = self.point if other.point.keys() <= self.point.keys() else {**other.point, **self.point}
        return Ratio((ring, top, bottom) if ring.free or not bottom else ring.expr(top) / ring.expr(bottom), point)

    def __add__(self, other: Any) -> Ratio:
        return self._join(other, lambda a, b, c, d: (a + c, b) if b == d else (a * d + b * c, b * d)) if other else self

    def __mul__(self, other: Any) -> Ratio:
        return self._join(other, lambda a, b, c, d: (a * c, b * d))

    def __truediv__(self, other: Any) -> Ratio:
        return self._join(other, lambda a, b, c, d: (a * d, b * c))

    def __rtruediv__(self, other: Any) -> Ratio:
        return self._join(other, lambda a, b, c, d: (b * c, a * d))

    def __lt__(self, other: Any) -> bool:
        """False also where the point does not settle it."""
        gap = self + -other
        return (gap.at(gap.point) or 0) < 0

    def __gt__(self, other: Any) -> bool:
        return self * -1 < -other

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __bool__(self) -> bool:
        return bool(self.top)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form | fmpq | int) and not self - other

    def __hash__(self) -> int:
        return hash((frozenset(self.symbols), len(self.top), len(self.bottom)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Ratio, (self.expr(), self.point)

    __radd__ = __add__
    __rmul__ = __mul__


@lru_cache(maxsize=4096, typed=True)
def _read(value: Any, symbols: frozenset[sympy.Symbol]) -> tuple[Ring, fmpq_mpoly, fmpq_mpoly]:
    return quotient(value if isinstance(value, sympy.Expr) else as_expr(value), symbols)


def _product(ring: Ring, top: fmpq_mpoly, bottom: fmpq_mpoly, point: Point) -> tuple[fmpq, sympy.Expr]:
    common = top.gcd(bottom)
    number, factors = ring.factors(top / common, bottom / common, point)
    return number, sympy.Mul(*(ring.expr(factor) ** power for factor, power in factors))


def factored(value: sympy.Expr, point: Point) -> tuple[sympy.Rational, sympy.Expr]:
    """A number and a product, whose factors are turned to be positive at the point: 1 - p, not p - 1."""
    number, product = _product(*quotient(value), point)
    return to_sympy(number), product


def scalar(value: sympy.Expr, point: Point) -> Any:
    return simplest(Ratio(value, point))


def proportion(vector: Sequence[Any], unit: Sequence[Any]) -> Any:
    """The factor that makes ``unit`` into ``vector``, or None if there is none."""
    factor = next((simplest((a + ZERO) / b) for a, b in zip(vector, unit, strict=True) if b), ZERO)
    return factor if all(a == factor * b for a, b in zip(vector, unit, strict=True)) else None


def sympy_matrix(rows: Iterable[Iterable[Any]]) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([[as_expr(x) for x in row] for row in rows])


def at_point(value: Any, point: Point) -> Any:
    number = value.at(point) if isinstance(value, Ratio) else value
    return number if isinstance(number, fmpq) else from_sympy(as_expr(value).xreplace(point))


def typical_value(value: Any) -> Any:
    """A scalar at the typical values of its parameters."""
    return at_point(value, value.point) if isinstance(value, Ratio) else value

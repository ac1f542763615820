"""Conditions on a model's parameters, gathered while a result is worked out at their typical values."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, islice
from math import prod
from typing import Any

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.exact import lp
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, content
from driftwork.exact.quotients import quotient
from driftwork.exact.ratios import Point, Ratio, simplest


class Conditions:
    """Polynomials that must stay positive, and others that must be zero."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._positive: dict[sympy.Expr, None] = {}
        self._zero: dict[sympy.Expr, None] = {}
        self._nonnegative: dict[sympy.Expr, None] = {}

    def keep_nonnegative(self, value: Any) -> None:
        if isinstance(value := simplest(value), Form):
            ratio = Ratio.of(value, self.point)
            bottom = Ratio((ratio.ring, ratio.bottom, ratio.bottom**0), self.point)
            self.keep_sign(bottom)
            top = ratio.top / (content(ratio.top.coeffs()) or 1)
            self._nonnegative[ratio.ring.expr(-top if bottom < 0 else top)] = None

    def beside(self, known: Sequence[sympy.Rel]) -> tuple[sympy.Rel, ...]:
        """``known``, and those of these conditions that do not plainly follow from them."""
        given = [c.gts - c.lts for c in known if not isinstance(c, sympy.Eq)]
        strict = [_inequality(*_sides(p)) for p in self._positive if not _is_positive(p, given)]
        sides = [_sides(p) for p in self._nonnegative if not p.is_number and not _is_positive(p, given)]
        return (*known, *strict, *(sympy.Le(b, a) if a.is_number else sympy.Ge(a, b) for a, b in sides))

    def keep_sign(self, value: Any) -> None:
        """Require a value to stay positive, negative or zero, as it is at the typical point."""
        if not isinstance(value := simplest(value), Form):
            return
        ratio = Ratio.of(value, self.point)
        factors = [factor for part in (ratio.top, ratio.bottom) for factor, _ in part.factor()[1]]
        signs = [(factor, ratio.ring.at(factor, self.point)) for factor in factors]
        if any(sign is None for _, sign in signs):
            raise DriftworkError(f"The sign of {brief(value)} matters. Give its symbols values under [parameters].")
        if zeros := [ratio.ring.expr(factor) for factor, sign in signs if sign == 0]:
            self._zero[sympy.Mul(*zeros)] = None
        else:
            self._positive |= {ratio.ring.expr(-factor if (x or 0) < 0 else factor): None for factor, x in signs}

    def relations(self) -> tuple[sympy.Rel, ...]:
        """Without those that are plainly sums of products of the others."""
        kept = sorted(self._positive, key=lambda p: (_degree(p), len(p.args), str(p)))
        for polynomial in reversed(kept.copy()):
            if follows(polynomial, [other for other in kept if other != polynomial]):
                kept.remove(polynomial)
        return (*(sympy.Eq(*_sides(p)) for p in self._zero), *(_inequality(*_sides(p)) for p in kept))


def _inequality(larger: sympy.Expr, smaller: sympy.Expr) -> sympy.Rel:
    return sympy.Lt(smaller, larger) if larger.is_number else sympy.Gt(larger, smaller)


def _sides(polynomial: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    positive = sympy.Add(*(term for term in sympy.Add.make_args(polynomial) if not term.could_extract_minus_sign()))
    return positive, positive - polynomial


@lru_cache(maxsize=4096)
def _degree(polynomial: sympy.Expr) -> int:
    return int(quotient(polynomial)[1].total_degree())


def follows(polynomial: sympy.Expr, others: Sequence[sympy.Expr]) -> bool:
    """Whether it is plainly a sum of 1 and of products of the others, with nonnegative weights."""
    degree, symbols = _degree(polynomial), polynomial.free_symbols
    usable = [(Ratio.of(p), _degree(p)) for p in islice((p for p in others if p.free_symbols <= symbols), 12)]
    products = [Form.of(1)]
    for count in range(1, min(degree, 3) + 1):
        for chosen in combinations_with_replacement(usable, count):
            if sum(k for _, k in chosen) <= degree:
                products.append(prod((form for form, _ in chosen), start=Form.of(1)))
    target = Ratio.of(polynomial).terms
    position = {atom: i for i, atom in enumerate({atom: None for form in products for atom in form.terms})}
    if not target.keys() <= position.keys():
        return False
    columns = [{position[atom]: x for atom, x in form.terms.items()} for form in products]
    # With misses allowed at a cost the program is feasible, so the solver's proposal needs no exact pivots.
    misses = [{i: sign} for i in position.values() for sign in (ONE, -ONE)]
    cost = [ZERO] * len(columns) + [ONE] * len(misses)
    return not lp.minimize(cost, columns + misses, [target.get(atom, ZERO) for atom in position]).value


def _is_positive(polynomial: sympy.Expr, positive: Sequence[sympy.Expr]) -> bool:
    """Whether that plainly follows, as a whole or factor by factor."""
    ring, *parts = quotient(polynomial)
    number, factors = ring.factors(parts[0], parts[1], {})
    signs = [next((s for s in (1, -1) if follows(ring.expr(s * f), positive)), 0) ** abs(k) for f, k in factors]
    return number * prod(signs) > 0 or follows(polynomial, positive)

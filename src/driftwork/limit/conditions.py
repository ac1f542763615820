"""Conditions on a model's parameters, gathered while a result is worked out at their typical values."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import sympy

from driftwork.exact import lp
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ZERO, from_sympy
from driftwork.exact.ratios import Point, as_expr, simplest


class Conditions:
    """Polynomials that must stay positive, and others that must be zero."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._positive: dict[sympy.Expr, None] = {}
        self._zero: dict[sympy.Expr, None] = {}
        self._nonnegative: dict[sympy.Expr, None] = {}

    def keep_nonnegative(self, value: Any) -> None:
        if isinstance(value := simplest(value), Form):
            top, bottom = sympy.fraction(sympy.cancel(value.expr()))
            self.keep_sign(Form.of(bottom))
            polynomial = sympy.expand(top * sympy.sign(bottom.xreplace(self.point))).primitive()[1]
            self._nonnegative[polynomial] = None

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
        top, bottom = sympy.fraction(sympy.cancel(value.expr()))
        factors = [factor for part in (top, bottom) for factor, _ in sympy.factor_list(part)[1]]
        signs = {factor: sympy.sign(factor.xreplace(self.point)) for factor in factors}
        if zeros := [factor for factor, sign in signs.items() if sign == 0]:
            self._zero[sympy.Mul(*zeros)] = None
        else:
            self._positive |= {sympy.expand(factor * sign): None for factor, sign in signs.items()}

    def relations(self) -> tuple[sympy.Rel, ...]:
        """Without those that are plainly sums of products of the others."""
        kept = sorted(self._positive, key=lambda p: (sympy.total_degree(p), len(p.args), str(p)))
        for polynomial in reversed(kept.copy()):
            if follows(polynomial, [other for other in kept if other != polynomial]):
                kept.remove(polynomial)
        return (*(sympy.Eq(*_sides(p)) for p in self._zero), *(_inequality(*_sides(p)) for p in kept))


def _inequality(larger: sympy.Expr, smaller: sympy.Expr) -> sympy.Rel:
    return sympy.Lt(smaller, larger) if larger.is_number else sympy.Gt(larger, smaller)


def _sides(polynomial: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    positive = sympy.Add(*(term for term in sympy.Add.make_args(polynomial) if not term.could_extract_minus_sign()))
    return positive, positive - polynomial


def follows(polynomial: sympy.Expr, others: Sequence[sympy.Expr]) -> bool:
    """Whether it is plainly a sum of 1 and of products of the others, with nonnegative weights."""
    degree = sympy.total_degree(polynomial)
    usable = [(Form.of(p), sympy.total_degree(p)) for p in others if p.free_symbols <= polynomial.free_symbols][:12]
    products = [Form.of(1)]
    for count in range(1, min(degree, 3) + 1):
        for chosen in combinations_with_replacement(usable, count):
            if sum(k for _, k in chosen) <= degree:
                products.append(Form.of(1))
                for form, _ in chosen:
                    products[-1] *= form
    target = Form.of(polynomial)
    position = {atom: i for i, atom in enumerate({atom: None for form in (target, *products) for atom in form.terms})}
    columns = [{position[atom]: x for atom, x in form.terms.items()} for form in products]
    return lp.minimize([ZERO] * len(columns), columns, [target.terms.get(a, ZERO) for a in position]).state == "optimal"


def _is_positive(polynomial: sympy.Expr, positive: Sequence[sympy.Expr]) -> bool:
    """Whether that plainly follows, as a whole or factor by factor."""
    number, factors = sympy.factor_list(polynomial)
    signs = [next((s for s in (1, -1) if follows(sympy.expand(s * f), positive)), 0) ** k for f, k in factors]
    return bool(sympy.Mul(number, *signs) > 0) or follows(polynomial, positive)


def at_point(value: Any, point: Point) -> Any:
    return from_sympy(as_expr(value).xreplace(point))

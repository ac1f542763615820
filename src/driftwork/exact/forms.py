"""Symbolic values as rational combinations of SymPy products.

Every result is linear in the covariance, so a sparse map from "atoms" (1, sigma1**2, cov1_2, ...) to
rationals is all the algebra the engine needs. It is far cheaper than ``Expr``, which is made on demand.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

import sympy
from flint import fmpq

from driftwork.exact.linalg import ONE, ZERO, accumulate, from_sympy, to_sympy
from driftwork.exact.quotients import quotient

UNIT = sympy.S.One


class Form:
    """Sum of coefficient * atom. Treated as immutable; no coefficient is zero."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[sympy.Expr, fmpq] | None = None) -> None:
        self.terms = terms or {}

    @staticmethod
    def of(value: Form | sympy.Expr | fmpq | int) -> Form:
        if isinstance(value, Form):
            return value
        if not isinstance(value, sympy.Basic):
            return Form({UNIT: fmpq(value)} if value else {})
        terms: dict[sympy.Expr, fmpq] = {}
        for term in sympy.Add.make_args(value if _is_monomial(value) else sympy.expand(value)):
            coefficient, atom = term.as_coeff_Mul(rational=True)
            accumulate(terms, {atom: from_sympy(coefficient)})
        return Form(terms)

    @staticmethod
    def combine(pairs: Iterable[tuple[fmpq, Form]]) -> Form:
        terms: dict[sympy.Expr, fmpq] = {}
        symbolic = []
        for factor, form in pairs:
            if isinstance(factor, Form) or type(form) is not Form:
                symbolic.append(form * factor)
            elif factor:
                accumulate(terms, form.terms, factor)
        return sum(symbolic, Form(terms))

    @property
    def rational(self) -> fmpq | None:
        """The value, if no symbol occurs in it."""
        if not self.terms:
            return ZERO
        return self.terms.get(UNIT) if len(self.terms) == 1 else None

    @property
    def number(self) -> fmpq:
        """The value, where the caller knows that no symbol occurs."""
        if (value := self.rational) is None:
            raise TypeError(f"{self} is not a number")
        return value

    @property
    def symbols(self) -> set[sympy.Symbol]:
        return {symbol for atom in self.terms for symbol in atom.free_symbols}

    def expr(self) -> sympy.Expr:
        return sympy.Add(*(_term(value, atom) for atom, value in self.terms.items()))

    def ordered(self) -> list[tuple[sympy.Expr, fmpq]]:
        return sorted(self.terms.items(), key=lambda term: _atom_order(term[0]))

    def vanishes(self) -> bool:
        """Whether this is identically zero. Atoms with sums in their denominators can cancel unseen."""
        if all(map(_is_monomial, self.terms)):
            return not self.terms
        return not quotient(self.expr())[1]

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __add__(self, other: Form | fmpq | int) -> Form:
        terms = dict(self.terms)
        accumulate(terms, Form.of(other).terms)
        return Form(terms)

    def __neg__(self) -> Form:
        return self * -1

    def __sub__(self, other: Form | fmpq | int) -> Form:
        return self + -other

    def __rsub__(self, other: fmpq | int) -> Form:
        return -self + other

    def __mul__(self, other: Form | fmpq | int) -> Form:
        if not isinstance(other, Form):
            return Form({atom: value * other for atom, value in self.terms.items()} if other else {})
        if (number := other.rational) is not None:
            return self * number
        return Form.combine(
            (a * b, _product(left, right)) for left, a in self.terms.items() for right, b in other.terms.items()
        )

    def __pow__(self, exponent: int) -> Form:
        result = Form.of(ONE)
        for _ in range(exponent):
            result *= self
        return result

    __radd__ = __add__
    __rmul__ = __mul__

    def __str__(self) -> str:
        """SymPy's spelling, such as ``3*sigma1**2/8``, with the terms in natural order."""
        parts = []
        for atom, value in self.ordered():
            size = abs(value)
            if atom is UNIT:
                body = str(size)
            elif "/" in _atom_text(atom) or "**(-" in _atom_text(atom):
                body = str(_term(size, atom))
            else:
                body = ("" if size.p == 1 else f"{size.p}*") + _atom_text(atom)
                body += "" if size.q == 1 else f"/{size.q}"
            parts.append((" - " if value < 0 else " + ") + body)
        text = "".join(parts)
        return (text[3:] if text.startswith(" +") else "-" + text[3:]) if text else "0"

    __repr__ = __str__


def natural_order(name: str) -> tuple[tuple[int, str], ...]:
    """A sort key that puts sigma2 before sigma10."""
    return tuple((int(p), "") if p.isdigit() else (-1, p) for p in re.findall(r"\d+|\D+", name))


@lru_cache(maxsize=65536)
def _is_monomial(value: sympy.Expr) -> bool:
    return all(
        factor.is_Atom or (factor.is_Pow and factor.base.is_Symbol and factor.exp.is_Integer)
        for factor in sympy.Mul.make_args(value)
    )


@lru_cache(maxsize=65536)
def _product(left: sympy.Expr, right: sympy.Expr) -> Form:
    return Form.of(left * right)


@lru_cache(maxsize=65536)
def _term(value: fmpq, atom: sympy.Expr) -> sympy.Expr:
    return to_sympy(value) * atom


@lru_cache(maxsize=65536)
def _atom_text(atom: sympy.Expr) -> str:
    return str(atom)


@lru_cache(maxsize=65536)
def _atom_order(atom: sympy.Expr) -> tuple[object, ...]:
    """Variances first, then covariances, then the number."""
    text = _atom_text(atom)
    return (atom is UNIT, text.startswith("cov"), natural_order(text))

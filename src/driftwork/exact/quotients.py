"""SymPy expressions as quotients of FLINT's polynomials, and back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import prod

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from driftwork.exact.linalg import from_sympy, to_sympy

Point = Mapping[sympy.Symbol, sympy.Rational]


class Ring:
    """Polynomials in some generators, in SymPy's order. It is ``free`` unless a root or a function is among them."""

    def __init__(self, generators: frozenset[sympy.Expr]) -> None:
        self.generators, self.free = generators, all(x.is_Symbol for x in generators)
        symbols = sympy.Add(*(x for x in generators if x.is_Symbol))
        others = sorted((x for x in generators if not x.is_Symbol), key=sympy.default_sort_key)
        self.order = (*(sympy.Poly(symbols).gens if symbols else ()), *others)
        self.place = {x: i for i, x in enumerate(self.order)}
        self.context = fmpq_mpoly_ctx.get(("x", len(generators)), "lex")

    def read(self, value: sympy.Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Numerator and denominator, which may have a common factor."""
        one = self.context.constant(1)
        if value.is_Rational:
            return one * from_sympy(value), one
        if value in self.place:
            return self.context.gen(self.place[value]), one
        if value.is_Pow:
            (top, bottom), power = self.read(value.base), int(value.exp)
            return (top**power, bottom**power) if power > 0 else (bottom**-power, top**-power)
        (top, bottom), *rest = map(self.read, value.args)
        for a, b in rest:
            common = one if value.is_Mul else bottom.gcd(b)
            top, bottom = top * a if value.is_Mul else top * (b / common) + a * (bottom / common), bottom * (b / common)
        return top, bottom

    def adopt(self, polynomial: fmpq_mpoly, source: Ring) -> fmpq_mpoly:
        """A polynomial of a smaller ring."""
        if source.order == self.order:
            return polynomial
        if polynomial.is_constant():
            return self.context.constant(polynomial.leading_coefficient())
        return polynomial.project_to_context(self.context, {i: self.place[x] for i, x in enumerate(source.order)})

    def terms(self, polynomial: fmpq_mpoly) -> dict[sympy.Expr, fmpq]:
        pairs = polynomial.terms()
        return {_monomial(tuple((x, int(k)) for x, k in zip(self.order, m, strict=True) if k)): c for m, c in pairs}

    def expr(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        return sympy.Add(*(to_sympy(c) * atom for atom, c in self.terms(polynomial).items()))

    def at(self, polynomial: fmpq_mpoly, point: Point) -> fmpq | None:
        """None if the point does not settle the value."""
        if not self.free:
            return from_sympy(value) if (value := self.expr(polynomial).xreplace(point)).is_Rational else None
        rest = polynomial.subs({i: from_sympy(sympy.S(point[x])) for x, i in self.place.items() if x in point})
        return rest.leading_coefficient() if rest.is_constant() else None

    def factors(self, top: fmpq_mpoly, bottom: fmpq_mpoly, point: Point) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
        """A number, and irreducible factors with their powers. Sums are turned to be positive at the point."""
        (above, upper), (below, lower) = top.factor(), bottom.factor()
        pairs = [*((f, int(k)) for f, k in upper), *((f, -int(k)) for f, k in lower)]
        turned = [(f, k, -1 if len(f) > 1 and (self.at(f, point) or 0) < 0 else 1) for f, k in pairs]
        return above / below * prod(s for _, k, s in turned if k % 2), [(f * s, k) for f, k, s in turned]


ring_of = lru_cache(maxsize=4096)(Ring)


def quotient(value: sympy.Expr, symbols: Iterable[sympy.Symbol] = ()) -> tuple[Ring, fmpq_mpoly, fmpq_mpoly]:
    """A ring that also has ``symbols``, and a numerator and denominator in it."""
    if not all(x.is_Symbol for x in _generators(value)):
        value = sympy.cancel(value)  # SymPy knows what the square of a root is
    ring = ring_of(_generators(value).union(symbols))
    return ring, *ring.read(value)


def _generators(value: sympy.Expr) -> frozenset[sympy.Expr]:
    if value.is_Rational or value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Integer):
        return frozenset().union(*map(_generators, value.args))
    return frozenset([value])


@lru_cache(maxsize=65536)
def _monomial(powers: tuple[tuple[sympy.Expr, int], ...]) -> sympy.Expr:
    return sympy.Mul(*(x**k for x, k in powers))

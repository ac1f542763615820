"""The exponential law: density proportional to exp(-<eta, x>) on the cone.

On a simplicial piece, x is a sum of independent exponential steps along its rays, so every moment is a finite
sum. The algebra is done in as few symbols as span the covariance, and in rationals when one does.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from math import comb, factorial, prod
from typing import Any

import sympy
from flint import fmpq
from sympy.polys.matrices import DomainMatrix

from driftwork.drift.equation import Combination
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, dot, echelon, independent_rows, matrix, rows_of
from driftwork.exact.ratios import as_expr
from driftwork.laws.skew import (
    Substitution,
    diffusivity,
    pieces,
    ridge_conditions,
    solve_for_atoms,
    spread,
    substituted,
)
from driftwork.limit.generator import Polynomial, multiply
from driftwork.limit.unknowns import Unknown, powers
from driftwork.limit.value import Facet, Limit
from driftwork.progress import stage
from driftwork.sizes import require


class Law:
    """The candidate for a covariance that meets the ridge conditions, once ``values`` are put in.

    It is the limit's law if ``equalities`` are zero and ``positive`` are positive; ``possible`` is False if
    that cannot be. Lengths are in units of ``unit``, which is 0 if there is no noise.
    """

    def __init__(self, limit: Limit, values: Substitution) -> None:
        self.limit, self.values = limit, values
        self.equalities: list[sympy.Expr] = []
        self.positive: list[sympy.Expr] = []
        speeds = [diffusivity(limit, facet) for facet in limit.facets]
        self._choose_symbols([*speeds, *(entry for row in limit.covariance for entry in row)])
        self.possible = self.unit == 0 or (all(speeds) and self._solve(speeds))

    def _choose_symbols(self, forms: Sequence[Form]) -> None:
        distinct = list(dict.fromkeys(filter(None, forms)))
        self._atoms = list({atom: None for form in distinct for atom in form.terms})
        rows = [[form.terms.get(atom, ZERO) for atom in self._atoms] for form in distinct]
        chosen = independent_rows(rows) if self._atoms else []
        span = matrix([rows[i] for i in chosen], len(self._atoms))
        self._atoms = [self._atoms[j] for j in echelon(span)[1]]
        self._to_symbols = matrix([[distinct[i].terms.get(a, ZERO) for a in self._atoms] for i in chosen], len(chosen))
        self._to_symbols = self._to_symbols.inv()
        spanning = [distinct[i].expr() for i in chosen]
        self._meaning = {sympy.Dummy(): value for value in spanning} if len(chosen) > 1 else {}
        self.unit = sympy.S.One if self._meaning else sympy.Add(*spanning)
        self._field = sympy.QQ.frac_field(*self._meaning) if self._meaning else sympy.QQ

    def _number(self, value: fmpq | int) -> Any:
        return self._field.convert(sympy.QQ(int(value.numerator), int(value.denominator)))

    def _element(self, form: Form) -> Any:
        if not form:
            return self._field.zero
        weights = (matrix([[form.terms.get(atom, ZERO) for atom in self._atoms]]) * self._to_symbols).entries()
        return self._dot(weights, self._field.gens if self._meaning else [self._field.one])

    def _dot(self, numbers: Sequence[fmpq], elements: Sequence[Any]) -> Any:
        return sum((self._number(a) * b for a, b in zip(numbers, elements, strict=True) if a), self._field.zero)

    def _expr(self, element: Any, power: int = 0) -> sympy.Expr:
        """An element with this dimension of length, in the model's symbols."""
        value = self._field.to_sympy(element)
        value = sympy.factor(value).xreplace(self._meaning) if self._meaning else value * self.unit**power
        if value.is_Rational:
            return value
        return sympy.factor_terms(value) if power < 0 or sympy.denom(value).free_symbols else sympy.expand(value)

    def _solve(self, speeds: Sequence[Form]) -> bool:
        """<2 Gamma g - a_g r, eta> = 2 <theta, g> on each facet, and eta' Gamma eta = 2 <theta, eta> inside."""
        limit, d, field = self.limit, self.limit.dimension, self._field
        rows = [
            [
                self._element(x * 2 - speed * r if r else x * 2)
                for x, r in zip(spread(limit, facet), facet.push, strict=True)
            ]
            for facet, speed in zip(limit.facets, speeds, strict=True)
        ]
        sides = [self._number(2 * dot(facet.form, limit.drift)) for facet in limit.facets]
        chosen = DomainMatrix(rows, (len(rows), d), field).transpose().rref()[1]
        if len(chosen) < d:
            return False
        square = DomainMatrix([rows[k] for k in chosen], (d, d), field)
        self._eta = square.lu_solve(DomainMatrix([[sides[k]] for k in chosen], (d, 1), field)).to_list_flat()
        self._rates = [self._dot(ray, self._eta) for ray in limit.rays]

        def on_eta(row: Sequence[Any]) -> Any:
            return sum((a * b for a, b in zip(row, self._eta, strict=True) if a), field.zero)

        quadratic = on_eta([on_eta(list(map(self._element, row))) for row in limit.covariance])
        errors = [on_eta(row) - side for row, side in zip(rows, sides, strict=True)]
        errors.append(quadratic - 2 * self._dot(limit.drift, self._eta))
        if not self._meaning:
            return not any(errors) and all(rate > 0 for rate in self._rates)
        return self._record([error for error in errors if error])

    def _record(self, errors: Sequence[Any]) -> bool:
        """Keep the factors that can be zero, and the rates whose sign is not plain."""
        rates = [self._sign(rate.numer) * self._sign(rate.denom) for rate in self._rates]
        if not all(self._rates) or -1 in rates:
            return False
        self.positive = list({self._expr(r, -1): None for r, sign in zip(self._rates, rates, strict=True) if not sign})
        for error in errors:
            factors = [
                factor
                for factor, _ in error.numer.factor_list()[1]
                if not self._sign(factor) and all(rate.numer % factor for rate in self._rates)
            ]
            if not factors:
                return False
            product = sympy.Mul(*(self._in_atoms(factor).expr() for factor in factors))
            if all(sympy.cancel(product / known).free_symbols for known in self.equalities):
                self.equalities.append(product)
        return True

    def _in_atoms(self, polynomial: Any) -> Form:
        return Form.of(polynomial.as_expr().xreplace(self._meaning))

    def _sign(self, polynomial: Any) -> int:
        """1 or -1 where that is plain, and otherwise 0. The symbols are variances of some kind, so positive."""
        if len(signs := {x > 0 for x in polynomial.values()}) > 1:
            form = self._in_atoms(polynomial)
            signs = {x > 0 for x in form.terms.values()} if all(map(self.limit.is_nonnegative, form.terms)) else set()
        return 0 if len(signs) != 1 else 1 if True in signs else -1

    @property
    def is_conditional(self) -> bool:
        return bool(self.values or self.equalities or self.positive)

    @property
    def exponent(self) -> list[sympy.Expr]:
        """<eta, x> by coordinate."""
        return [self._expr(x, -1) for x in self._eta]

    @property
    def normaliser(self) -> sympy.Expr:
        """The density at the origin, with respect to the coordinates."""
        return self._expr(1 / self._mass, -self.limit.dimension)

    @cached_property
    def _mass(self) -> Any:
        return sum((weight for _, weight in self._whole), self._field.zero)

    @cached_property
    def _whole(self) -> list[tuple[tuple[int, ...], Any]]:
        return self._weighted(None)

    def _weighted(self, facet: Facet | None) -> list[tuple[tuple[int, ...], Any]]:
        return [
            (rays, self._number(volume) / prod((self._rates[i] for i in rays), start=self._field.one))
            for rays, volume in pieces(self.limit, facet)
        ]

    @cached_property
    def _inside(self) -> list[tuple[tuple[int, ...], Any]]:
        return [(rays, weight / self._mass) for rays, weight in self._whole]

    def mixture(self) -> list[tuple[sympy.Expr, list[tuple[int, sympy.Expr]]]]:
        """Each piece's probability, and its rays with the means of their steps."""
        steps = [self._expr(1 / rate, 1) for rate in self._rates]
        return [(self._expr(weight), [(i, steps[i]) for i in rays]) for rays, weight in self._inside]

    def low_moments(self) -> tuple[list[sympy.Expr], list[list[sympy.Expr]]]:
        """Every queue's mean, and all second moments."""
        size, count, field = len(self.limit.embedding), len(self.limit.rays), self._field
        if self.unit == 0:
            return [sympy.S.Zero] * size, [[sympy.S.Zero] * size] * size
        distinct = {row: k for k, row in enumerate(dict.fromkeys(self.limit.embedding))}
        places, size = [distinct[row] for row in self.limit.embedding], len(distinct)
        require("terms", size**2 * (3_000 if self._meaning else 8), "These moments take the work of about {} terms")
        key: Any = (lambda x: x) if self._meaning else str  # hashing FLINT's rationals is slow
        together = [[field.zero] * count for _ in range(count)]
        for rays, weight in self._inside:
            for i in rays:
                for j in rays:
                    together[i][j] += weight * (2 if i == j else 1)
        lifted = rows_of(matrix(list(distinct)) * matrix(self.limit.rays).transpose())
        rows = [[self._number(x) / rate for x, rate in zip(row, self._rates, strict=True)] for row in lifted]
        steps = DomainMatrix(rows, (size, count), field)
        first = steps * DomainMatrix([[together[i][i] / 2] for i in range(count)], (count, 1), field)
        second = (steps * DomainMatrix(together, (count, count), field) * steps.transpose()).to_list()
        shown = {k: self._expr(x, 2) for k, x in {key(x): x for row in second for x in row}.items()}
        means, table = (
            [self._expr(x, 1) for x in first.to_list_flat()],
            [[shown[key(x)] for x in row] for row in second],
        )
        return [means[i] for i in places], [[table[i][j] for j in places] for i in places]

    def value(self, combination: Combination) -> sympy.Expr:
        """The value of a sum of unknowns, boundary ones too."""
        back = {atom: form.expr() for atom, form in self.values.items()}
        return sympy.Add(*(as_expr(x).subs(back) * self._moment(unknown) for unknown, x in combination.items()))

    def _moment(self, unknown: Unknown) -> sympy.Expr:
        limit, order = self.limit, unknown.order
        if self.unit == 0:
            return sympy.S.Zero if order else sympy.nan if unknown.service else sympy.S.One
        parts = self._inside
        if facet := next((f for f in limit.facets if f.service == unknown.service), None):
            factor = self._element(diffusivity(limit, facet)) / (2 * self._mass)
            parts = [(rays, weight * factor) for rays, weight in self._weighted(facet)]
        work = len(parts) * comb(limit.dimension + order, order)
        require("terms", work * (300 if self._meaning else 10), "This moment takes the work of about {} terms")
        total = self._field.zero
        for rays, weight in parts:
            positions = map(limit.coordinates.index, unknown.monomial)
            forms: list[Polynomial] = [{(i,): limit.rays[i][at] for i in rays if limit.rays[i][at]} for at in positions]
            expanded: Polynomial = reduce(multiply, forms, {(): ONE})
            for steps, x in expanded.items():
                total += prod(
                    (factorial(k) / self._rates[i] ** k for i, k in powers(steps)), start=self._number(x) * weight
                )
        return self._expr(total, order)


@stage("looking for an exponential law")
def find_law(limit: Limit) -> Law | None:
    """The exponential law, with the conditions on the symbols under which it holds, if there are any such."""
    terms = sum(len(entry.terms) for row in limit.covariance for entry in row) * len(limit.facets) // limit.dimension
    require("terms", terms, "Looking for an exponential law takes the work of about {} terms")
    conditions = ridge_conditions(limit)
    while (values := solve_for_atoms(conditions, limit.nonnegative)) is not None:
        law = Law(substituted(limit, values), values)
        known = {atom for row in limit.covariance for entry in row for atom in entry.terms}
        linear = [form for form in map(Form.of, law.equalities) if form.terms.keys() <= known]
        if not law.possible or not linear:
            return law if law.possible else None
        conditions += linear
    return None

"""Jackson's product form (1957): at a fixed load the queues are independent and geometric."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement
from math import factorial
from typing import Any, ClassVar

import sympy
from sympy.functions.combinatorial.numbers import stirling

from driftwork.document import notation
from driftwork.document.blocks import Block, Heading, Math, Paragraph, omitted
from driftwork.document.notation import relation, signed
from driftwork.document.result import Result, Status, strings
from driftwork.drift.equation import Combination
from driftwork.drift.reading import as_written
from driftwork.exact.linalg import ONE, ZERO, Vector
from driftwork.exact.ratios import as_expr
from driftwork.limit.unknowns import Monomial, Unknown, named, powers
from driftwork.model.queues import Queues
from driftwork.report import formulas, geometry
from driftwork.sizes import require

_SUMMARY_STATIONS = 6


def _positive(value: Any) -> sympy.Expr:
    """A leading minus sign goes into a difference: a/(m - a), not -a/(a - m)."""
    number, factors = (formula := as_expr(value)).as_coeff_mul()
    for factor in sorted(factors, key=lambda x: not x.is_Pow) if number < 0 else ():
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_odd and any(term.could_extract_minus_sign() for term in base.args):
            return sympy.Mul(-number, (-base) ** power, *(other for other in factors if other != factor))
    return formula


@dataclass(frozen=True)
class ProductForm:
    utilisation: Vector
    values: Mapping[sympy.Expr, Any] = field(default_factory=dict)
    is_conditional: bool = False

    def value(self, combination: Combination) -> sympy.Expr:
        return sympy.Add(*(as_expr(x) * self._mean(unknown) for unknown, x in combination.items()))

    def tail(self, levels: Mapping[int, sympy.Expr], power: Callable[..., sympy.Expr]) -> sympy.Expr:
        return sympy.Mul(*(power(as_expr(self.utilisation[i - 1]), k) for i, k in levels.items()))

    def _mean(self, unknown: Unknown) -> sympy.Expr:
        require("moment", unknown.order, "Moment {} was asked for")
        idle = {int(name[1:]) for name in unknown.service.split("*") if name}
        factors = [ZERO if i in idle else self._power(i, k) for i, k in powers(unknown.monomial)]
        return sympy.Mul(*map(_positive, [*factors, *(1 - self.utilisation[i - 1] for i in idle)]))

    def _power(self, station: int, power: int) -> Any:
        """From the factorial moments, of which the j-th is j! times the j-th power of the mean."""
        share, total = self.utilisation[station - 1], ZERO
        for j in range(power, 0, -1):
            total = (total + int(stirling(power, j)) * factorial(j)) * share / (1 - share)
        return total


@dataclass(frozen=True, repr=False, eq=False)
class NetworkSolution(Result):
    """The exact law of a network at a fixed load, with the attributes of a ``Solution`` in closed form."""

    model: Queues
    law: ProductForm
    asked: Sequence[tuple[object, sympy.Expr]] = ()

    method: ClassVar[str] = "closed-form"
    status: ClassVar[Status] = "theorem"
    error: ClassVar[float] = 0.0
    relative_error: ClassVar[float] = 0.0
    settled: ClassVar[bool] = True
    degree: ClassVar[None] = None

    def _of(self, monomial: Monomial) -> sympy.Expr:
        return self.law.value({named(monomial, "", False): ONE})

    @cached_property
    def means(self) -> tuple[sympy.Expr, ...]:
        return tuple(self._of((i,)) for i in self.model.space.coordinates)

    @cached_property
    def second_moments(self) -> sympy.ImmutableMatrix:
        means, size = self.means, self.model.size
        return sympy.ImmutableMatrix(size, size, lambda i, j: means[i] * means[j] if i != j else self._of((i + 1,) * 2))

    @property
    def errors(self) -> tuple[float, ...]:
        return (0.0,) * self.model.size

    @property
    def second_moment_errors(self) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix.zeros(self.model.size)

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        return self.model.space.conditions

    @property
    def density(self) -> sympy.Expr:
        """The probability of the queue lengths q1, q2, ..."""
        shares = enumerate(self.law.utilisation, 1)
        return sympy.Mul(*(as_expr(1 - x) * as_expr(x) ** sympy.Symbol(f"q{i}") for i, x in shares))

    @property
    def transform_variables(self) -> tuple[sympy.Symbol, ...]:
        taken = {symbol.name.rstrip("_0123456789") for symbol in self.model.symbols}
        stem = next(stem for stem in ("s", "t", "z", "xi", "q") if stem not in taken)
        return tuple(sympy.Symbol(f"{stem}{i}") for i in self.model.space.coordinates)

    @property
    def laplace_transform(self) -> sympy.Expr:
        """E exp(-<s, q>), in ``transform_variables``."""
        pairs = zip(self.law.utilisation, self.transform_variables, strict=True)
        return sympy.Mul(*(as_expr(1 - x) / (1 - as_expr(x) * sympy.exp(-s)) for x, s in pairs))

    def moment(self, expression: object) -> sympy.Expr:
        """The exact mean of a polynomial in the queues, or of a sum of unknowns such as E[q1*u2]."""
        return self.law.value(as_written(expression, self.model.context))

    def page(self, full: bool) -> Iterator[Block]:
        model, stations = self.model, self.model.space.coordinates
        yield Heading(f"{model.title}: closed form ({self.status})", 1)
        yield from (*model.describe(full), *geometry.condition_blocks(model))
        yield Paragraph(
            "By Jackson's theorem (1957) the queues, with the jobs in service, are independent and geometric:"
        )
        yield relation(
            [Math("P(q = n)", r"\mathbb{P}(\overline{q} = n)")],
            "=",
            [Math("prod_j (1 - rho_j)*rho_j**n_j", r"\prod_j (1 - \rho_j)\, \rho_j^{n_j}")],
        )
        whole = full or model.size <= _SUMMARY_STATIONS
        pairs: list[Monomial] = [(i, j) for i, j in combinations_with_replacement(stations, 2) if whole or i == j]
        for title, monomials in (("Means", [(i,) for i in stations]), ("Second moments", pairs)):
            yield Heading(title)
            for m in monomials:
                yield relation([formulas.unknown(named(m, "", False))], "=", [notation.value_of(self._of(m))])
        if not whole:
            yield omitted("The others, each a product of two means, are")
        if self.asked:
            yield Heading("Moments asked for")
        for given, value in self.asked:
            written = signed(formulas.combination(as_written(given, model.context)))
            yield relation(written, "=", [notation.value_of(value)])

    def data(self) -> dict[str, Any]:
        return {
            "title": self.model.title,
            **{key: getattr(self, key) for key in ("method", "status", "error", "errors", "settled", "degree")},
            **self.model.facts(),
            "means": strings(self.means),
            "conditions": list(map(notation.condition_text, self.conditions)),
            "second_moments": list(map(strings, self.second_moments.tolist())),
            "second_moment_errors": None,
            "moments": {str(given): str(value) for given, value in self.asked},
            "density": str(self.density),
            "laplace_transform": str(self.laplace_transform),
            "transform_variables": strings(self.transform_variables),
        }

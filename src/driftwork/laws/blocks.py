"""A limit as independent blocks, and what is known of their moments without estimating."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from decimal import Context as Digits
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq

from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.errors import TooLarge
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, from_sympy
from driftwork.exact.ratios import as_expr
from driftwork.laws.enclosure import Enclosure
from driftwork.laws.exponential import Law, find_law
from driftwork.laws.formula import Formula
from driftwork.laws.moments import ROUNDING
from driftwork.laws.wedge import Wedge, obstacle
from driftwork.limit.generator import Diffusion
from driftwork.limit.unknowns import CONSTANT, Unknown
from driftwork.limit.value import Limit

Interval = tuple[fmpq, fmpq]


def split(limit: Limit) -> list[Limit]:
    """No facet, push or covariance joins two of these. The queues are the sum of their embeddings."""
    d = limit.dimension
    links = [{i for i in range(d) if facet.form[i] or facet.push[i]} for facet in limit.facets]
    groups: list[set[int]] = []
    for link in [*links, *({i, *(j for j, x in enumerate(row) if x)} for i, row in enumerate(limit.covariance))]:
        groups = [group for group in groups if not group & link] + [link.union(*(g for g in groups if g & link))]
    return [limit] if len(groups) == 1 else [_block(limit, sorted(group)) for group in sorted(groups, key=min)]


def _block(limit: Limit, kept: Sequence[int]) -> Limit:
    def part(vector: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(vector[i] for i in kept)

    def square(rows: Sequence[Sequence[Any]]) -> tuple[tuple[Any, ...], ...]:
        return tuple(map(part, part(rows)))

    return replace(
        limit,
        coordinates=part(limit.coordinates),
        embedding=tuple(map(part, limit.embedding)),
        projector=part(limit.projector),
        facets=tuple(replace(f, form=part(f.form), push=part(f.push)) for f in limit.facets if any(part(f.form))),
        spanned=tuple(part(ray) for ray in limit.spanned if any(part(ray))),
        drift=part(limit.drift),
        covariance=square(limit.covariance),
        inner=limit.inner and limit.inner._replace(metric=square(limit.inner.metric)),
        service_covariance=(),
    )


class Block:
    """``taken`` are the model's symbols. ``has_parameters`` says that some are not in the covariance alone."""

    def __init__(self, limit: Limit, taken: Collection[sympy.Symbol] = (), has_parameters: bool = False) -> None:
        self.limit, self._taken, self.has_parameters = limit, taken, has_parameters
        self.suffix = ""  # of the names in its formula
        self.refusal: TooLarge | None = None  # why ``law`` is None, if it could not be sought
        self.system = DriftSystem(limit, Diffusion.of(limit))
        self.is_numeric = not (has_parameters or limit.symbols)

    @cached_property
    def law(self) -> Law | None:
        """The exponential law, if it holds for all values of the symbols."""
        try:
            if not self.has_parameters and (law := find_law(self.limit)) and not law.is_conditional:
                return law
        except TooLarge as error:
            self.refusal = error
        return None

    @cached_property
    def enclosure(self) -> Enclosure | None:
        return Enclosure(Wedge(self.limit)) if self.is_numeric and not obstacle(self.limit) else None

    @cached_property
    def formula(self) -> Formula | None:
        return None if obstacle(self.limit) else Formula(Wedge(self.limit), self._taken, self.suffix)

    def value(self, unknown: Unknown, elementary: bool) -> sympy.Expr | None:
        if self.law and (value := self.law.value({unknown: ONE})) is not sympy.nan:
            return value
        if self.formula and (self.formula.is_elementary or not elementary):
            return self.formula.written_out(self.formula.value({unknown: ONE}))
        fixed = self.system.reduce({unknown: ONE}).value
        return None if fixed is None else fixed.expr()

    def interval(self, unknown: Unknown) -> Interval | None:
        if self.enclosure and not self.law:
            return self.enclosure.interval({unknown: ONE})
        value = self.value(unknown, True) if self.is_numeric else None
        return None if value is None else (from_sympy(value),) * 2


class Blocks:
    def __init__(self, limit: Limit, taken: Collection[sympy.Symbol] = (), has_parameters: bool = False) -> None:
        self.blocks = [Block(part, taken, has_parameters) for part in split(limit)]
        planes = [block for block in self.blocks if block.limit.dimension == 2]
        for number, block in enumerate(planes if len(planes) > 1 else (), 1):
            block.suffix = f"_{number}"

    def _factors(self, unknown: Unknown) -> Iterator[tuple[Block, Unknown]]:
        for block in self.blocks:
            generator = block.system.generator
            monomial = tuple(i for i in unknown.monomial if i in generator.coordinates)
            if (
                factor := generator.unknown(monomial, unknown.service * (unknown.service in generator.walls))
            ) != CONSTANT:
                yield block, factor

    def value(self, combination: Combination, elementary: bool = True) -> sympy.Expr | None:
        """Exactly. Unless it is to be ``elementary``, it may hold integrals."""
        terms = [[as_expr(x), *(b.value(f, elementary) for b, f in self._factors(u))] for u, x in combination.items()]
        return None if any(None in term for term in terms) else sympy.Add(*(sympy.Mul(*term) for term in terms))

    def interval(self, combination: Combination) -> Interval | None:
        """Decimals of 18 digits on either side."""
        low = high = ZERO
        for unknown, x in combination.items():
            ends = [Form.of(x).number]
            for block, factor in self._factors(unknown):
                if (found := block.interval(factor)) is None:
                    return None
                ends = [a * b for a in (min(ends), max(ends)) for b in found]
            low, high = low + min(ends), high + max(ends)
        return (low, high) if low == high else (_rounded(low, ROUND_FLOOR), _rounded(high, ROUND_CEILING))


def _rounded(value: fmpq, way: str) -> fmpq:
    return fmpq(*Digits(18, way).divide(Decimal(int(value.p)), Decimal(int(value.q))).as_integer_ratio())


def middle(interval: Interval) -> tuple[float, float]:
    """A float, and an error that reaches both ends."""
    value = float((interval[0] + interval[1]) / 2)
    return value, float(interval[1] - interval[0]) + ROUNDING * abs(value)

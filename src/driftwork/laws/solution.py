"""Every queue's mean and second moments, and whatever else is known of the law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy
import sympy

from driftwork.document.result import Status
from driftwork.drift.equation import Combination
from driftwork.drift.reading import as_written, in_unknowns
from driftwork.drift.system import DriftSystem, system_of
from driftwork.errors import DriftworkError, Fault, TooLarge, brief, suggestion, survive
from driftwork.exact.forms import Form
from driftwork.exact.linalg import dot
from driftwork.exact.ratios import as_expr
from driftwork.language.numbers import Numbers
from driftwork.laws.blocks import Block, Blocks, middle
from driftwork.laws.chooser import AT_FAULT, moments_of
from driftwork.laws.closure import Estimate
from driftwork.laws.enclosure import Enclosure
from driftwork.laws.exponential import Law, find_law
from driftwork.laws.formula import Formula
from driftwork.laws.moments import METHODS, Aim, Moments, added
from driftwork.laws.wedge import obstacle
from driftwork.model.base import needs_numbers
from driftwork.model.queues import Queues
from driftwork.model.table import as_list, read_each


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """Moments are those of lim eps*q, with an entry for every queue. ``parts`` are those of the independent blocks."""

    model: Queues
    system: DriftSystem
    aim: Aim
    blocks: Blocks
    parts: Sequence[Moments]
    asked: Sequence[tuple[object, sympy.Expr]] = ()
    transformed: sympy.Expr | None = None  # at the point that was asked for

    @cached_property
    def whole(self) -> Moments:
        return added(self.parts)

    @property
    def law(self) -> Law | None:
        return self.whole.source if isinstance(self.whole.source, Law) else None

    @property
    def formulas(self) -> list[Formula]:
        return [part.source for part in self.parts if isinstance(part.source, Formula)]

    @property
    def method(self) -> str:
        return self.whole.method

    @property
    def tolerance(self) -> float:
        return self.aim.tolerance

    @property
    def degree(self) -> int | None:
        """That of the closure's polynomial, or of the last equations that the integral was checked by."""
        return max((p.source.degree for p in self.parts if isinstance(p.source, Estimate | Enclosure)), default=None)

    @property
    def status(self) -> Status:
        return "derived" if self.method in ("closed-form", "integral") else "numerical"

    def _shown(self, value: Any) -> sympy.Expr:
        if not self.whole.exact:
            return sympy.Float(value)
        return reduce(lambda x, formula: formula.written_out(x), self.formulas, sympy.S(value))

    @cached_property
    def means(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(self._shown, self.whole.means.tolist()))

    @property
    def errors(self) -> tuple[float, ...]:
        return tuple(self.whole.errors.tolist())

    @property
    def error(self) -> float:
        """An absolute error that covers every mean."""
        return max(self.errors)

    @property
    def relative_error(self) -> float:
        return self.whole.relative_error

    @property
    def settled(self) -> bool:
        return self.relative_error <= self.tolerance and not any(
            text.startswith(AT_FAULT) for text in self.whole.remarks
        )

    @cached_property
    def second_moments(self) -> sympy.ImmutableMatrix | None:
        rows = self.whole.second
        return None if rows is None else sympy.ImmutableMatrix([list(map(self._shown, row)) for row in rows.tolist()])

    @property
    def second_moment_errors(self) -> sympy.ImmutableMatrix | None:
        if self.whole.exact:
            return sympy.ImmutableMatrix.zeros(self.model.size)
        return None if self.whole.second_errors is None else sympy.ImmutableMatrix(self.whole.second_errors)

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        """What the symbols must satisfy for the formulas to hold."""
        if not self.law:
            return tuple(
                dict.fromkeys([*self.system.space.conditions, *(c for f in self.formulas for c in f.conditions)])
            )
        return (
            *(sympy.Eq(atom, form.expr()) for atom, form in self.law.values.items()),
            *(sympy.Eq(value, 0) for value in self.law.equalities),
            *(sympy.Gt(value, 0) for value in self.law.positive),
        )

    def estimate_of(self, combination: Combination) -> tuple[float, float] | None:
        """The value and the error of a sum of unknowns without symbols, if it is known or was solved for."""
        if (interval := self.blocks.interval(combination)) is not None:
            return middle(interval)
        found, value, error = self.whole.in_floats(), 0.0, 0.0
        tables = [(numpy.ones(()), numpy.zeros(())), (found.means, found.errors), (found.second, found.second_errors)]
        for unknown, x in combination.items():
            means, errors = tables[unknown.order] if unknown.order <= 2 and not unknown.service else (None, None)
            if means is None or errors is None:
                return None
            at = tuple(i - 1 for i in unknown.monomial)
            value, error = value + float(x) * float(means[at]), error + abs(float(x)) * float(errors[at])
        return value, error

    def _exact(self, what: str) -> Law:
        if not self.law:
            raise DriftworkError(f"No exponential law was found, so {what} is not known. Use bounds instead.")
        return self.law

    @cached_property
    def density(self) -> sympy.Expr:
        """On the cone, with respect to the coordinates."""
        law = self._exact("its density")
        if law.unit == 0:
            raise DriftworkError("Without noise the limit is 0, and has no density.")
        queues = [sympy.Symbol(f"q{i}") for i in law.limit.coordinates]
        return law.normaliser * sympy.exp(-sympy.Add(*(x * q for x, q in zip(law.exponent, queues, strict=True))))

    @cached_property
    def transform_variables(self) -> tuple[sympy.Symbol, ...]:
        taken = {symbol.name.rstrip("_0123456789") for symbol in self.model.limit.symbols}
        stem = next(stem for stem in ("s", "t", "z", "xi", "q") if stem not in taken)
        return tuple(sympy.Symbol(f"{stem}{i + 1}") for i in range(self.model.size))

    @cached_property
    def laplace_transform(self) -> sympy.Expr:
        """E exp(-<s, x>), in ``transform_variables``."""
        law = self._exact("its transform")
        if law.unit == 0:
            return sympy.S.One
        along = [
            sympy.Add(*(as_expr(x) * s for x, s in zip(ray, self.transform_variables, strict=True)))
            for ray in map(law.limit.lift, law.limit.rays)
        ]
        return sympy.Add(
            *(weight / sympy.Mul(*(1 + mean * along[i] for i, mean in steps)) for weight, steps in law.mixture())
        )

    def transform(self, point: Sequence[object]) -> sympy.Expr:
        """E exp(-<point, x>), for a nonnegative number at each queue. From the integral it has 15 digits."""
        values = read_each(
            as_list(point, "The point of the transform", self.model.size), "the point", Numbers().rational
        )
        if min(values) < 0:
            raise DriftworkError("The transform is E exp(-<s, x>), and is given for s >= 0; change the point.")
        if self.law:
            return self.laplace_transform.xreplace(
                dict(zip(self.transform_variables, map(as_expr, values), strict=True))
            )
        found = 1.0
        for block in self.blocks.blocks:
            inner = tuple(dot(column, values) for column in zip(*block.limit.embedding, strict=True))
            if block.limit.dimension == 1 and block.is_numeric:
                found /= float(1 + inner[0] * block.limit.covariance[0][0].number / (2 * block.limit.drift[0]))
            elif block.enclosure:
                found *= middle(block.enclosure.transform(inner))[0]
            elif any(inner):
                raise DriftworkError("The transform is known for an exponential law, and with numbers in dimension 2.")
        return sympy.Float(found)

    def moment(self, expression: object) -> sympy.Expr:
        """The mean of a polynomial in the scaled queues, or of a sum of unknowns such as E[q1*u2].

        It is exact, or from the integral a Float with 15 digits of the size of its terms.
        """
        combination = in_unknowns(as_written(expression, self.model.context), self.system)
        if self.law and self.law.unit != 0:
            return sympy.factor_terms(self.law.value(combination))
        if (fixed := self.system.reduce(combination).value) is not None:
            return fixed.expr()
        if self.whole.exact and (value := self.blocks.value(combination, False)) is not None:
            return value
        if all(Form.of(x).rational is not None for x in combination.values()) and (
            ends := self.blocks.interval(combination)
        ):
            return sympy.Float(middle(ends)[0])
        raise DriftworkError("No exponential law was found, and this moment is not known exactly. Use bounds instead.")


def _parts(blocks: Sequence[Block], aim: Aim) -> list[Moments]:
    """Once a cluster is lost, the blocks that remain get a rough estimate on this machine, so that none is wasted."""
    parts, rough = list[Moments](), aim._replace(scheduler=None, tolerance=max(aim.tolerance, 0.25))
    for block in blocks:
        try:
            parts.append(moments_of(block, aim))
        except Fault as fault:
            if all(part.exact for part in parts):
                raise
            survive(fault.__cause__ or fault)
            parts.append(moments_of(block, aim := rough))
        if parts[-1].interrupted:
            aim = rough
    return parts


def solve(model: Queues, aim: Aim) -> Solution:
    limit, has_parameters = model.limit, bool(model.structural)
    if aim.method not in (None, *METHODS):
        raise DriftworkError(f"Unknown method '{brief(aim.method)}'. {suggestion(str(aim.method), METHODS)}")
    if aim.method in METHODS[2:] and (aim.symbolic or limit.symbols):
        needs = needs_numbers(f"The method '{aim.method}' needs", limit.symbols) if limit.symbols else None
        raise needs or DriftworkError(f"The method '{aim.method}' gives no formula; leave out --symbolic or --method.")
    blocks, law = Blocks(limit, model.symbols, has_parameters), None
    refusal: TooLarge | None = None
    if aim.method in (None, "closed-form") and not has_parameters:
        try:
            law = find_law(limit)
        except TooLarge as error:  # the blocks may still be small enough
            refusal = error
    if law and not (law.is_conditional and aim.symbolic and all(b.limit.dimension <= 2 for b in blocks.blocks)):
        parts = [Moments.exactly("closed-form", *law.low_moments(), law)]
    else:
        if limit.symbols and aim.method is None and any(obstacle(b.limit) and not b.law for b in blocks.blocks):
            raise refusal or needs_numbers(
                "No positive variances make this limit exponential, and an estimate needs", limit.symbols
            )
        aim = aim._replace(symbolic=aim.symbolic or bool(limit.symbols))
        as_one = aim.method in METHODS[2:] or (aim.method == "integral" and limit.dimension <= 2)
        if as_one and aim.method == "integral" and (why := obstacle(limit)):
            raise DriftworkError(f"{why} Leave out --method.")
        parts = _parts([Block(limit, model.symbols, has_parameters)] if as_one else blocks.blocks, aim)
    found = Solution(model, system_of(model), aim, blocks, parts)
    asked = [(given, found.moment(given)) for given in aim.moments]
    return replace(found, asked=asked, transformed=None if aim.transform is None else found.transform(aim.transform))

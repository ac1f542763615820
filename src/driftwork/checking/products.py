"""Relations with products of means, as in a variance. Exact values or intervals make them linear."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import sympy

from driftwork.bounding.bounds import Floor, negated
from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.moments import judge
from driftwork.drift.equation import Combination, order_of
from driftwork.drift.reading import in_unknowns, unknown_of
from driftwork.errors import TooLarge
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate
from driftwork.exact.ratios import as_expr
from driftwork.language.terms import Mean, Product, Stand, stand, terms_of
from driftwork.limit.unknowns import CONSTANT

_POINTS = 3


def judge_products(
    left: Combination, relation: str, right: Combination, products: Mapping[Product, sympy.Expr], case: Case
) -> Finding:
    """``products`` stand on the left."""
    total = sympy.factor(sympy.Add(*(x * sympy.Mul(*map(stand, key.means)) for key, x in products.items())))
    factors = [base for base in total.as_powers_dict() if base.has(Stand)]
    is_linear = all(len(means) == 1 for base in factors for _, means in terms_of(base))
    unknowns = {base: _combination(base) for base in (factors if is_linear else total.atoms(Stand))}

    def linear(value: sympy.Expr, sign: str, there: Case) -> Finding:
        sides = [{u: Form.of(as_expr(x).xreplace(there.point)) for u, x in side.items()} for side in (left, right)]
        accumulate(sides[1], {CONSTANT: Form.of(-value)})
        return replace(judge(sides[0], sign, sides[1], there), repair=None)

    values = {base: _exact(in_unknowns(x, case.system), case) for base, x in unknowns.items()}
    if None not in values.values():
        finding = linear(value := sympy.factor(total.xreplace(values)), relation, case)
        finding.notes.append(f"The products of means come to {value}, and are taken to the right side.")
        return finding
    for instance in islice(case.instances(), _POINTS):
        with suppress(TooLarge):
            spans = {base: _span(x, instance) for base, x in unknowns.items()}
            span = total.xreplace(spans).xreplace(instance.point)
            low, high = (span.min, span.max) if isinstance(span, sympy.AccumBounds) else (span, span)
            if not (low.is_Rational and high.is_Rational):
                continue
            note = f"The products of means lie between {float(low):.9g} and {float(high):.9g}, on the left side."
            signs = [">=", "<="] if relation == "=" else [relation]
            for sign in signs:
                if (found := linear(high if sign[0] == ">" else low, sign, instance)).verdict == "refuted":
                    return replace(found, point=instance.point, notes=[note])
            if relation == "=" or instance.point:
                continue
            if (found := linear(low if relation[0] == ">" else high, relation, instance)).verdict == "proved":
                return replace(found, notes=[note])
    return Finding("undecided", "This multiplies means that are not known exactly, and their bounds do not settle it.")


def _combination(value: sympy.Expr) -> Combination:
    total: Combination = {}
    for x, (mean,) in terms_of(value):
        accumulate(total, {unknown_of(mean): Form.of(x)})  # type: ignore[arg-type]
    return total


def exact_mean(mean: Mean, case: Case) -> sympy.Expr | None:
    return _exact(in_unknowns({unknown_of(mean): ONE}, case.system), case)


def _exact(objective: Combination, case: Case) -> sympy.Expr | None:
    if (value := case.system.reduce(objective).value) is not None:
        return value.expr()
    with suppress(TooLarge):
        if case.law and not case.law.is_conditional and (exact := case.law.value(objective)) is not sympy.nan:
            return exact
        if case.blocks and (exact := case.blocks.value(objective)) is not None and exact.is_Rational:
            return exact
    return None


def _span(written: Combination, case: Case) -> sympy.Expr:
    objective = in_unknowns({u: Form.of(as_expr(x).xreplace(case.point)) for u, x in written.items()}, case.system)
    if (value := _exact(objective, case)) is not None:
        return value
    if case.blocks and (ends := case.blocks.interval(objective)):
        return sympy.AccumBounds(*map(as_expr, ends))
    bounder = case.bounder(max(order_of(objective), 2))
    low, high = (Floor(bounder.floor(x).certificates).value for x in (objective, negated(objective)))
    return sympy.AccumBounds(low, -high)

"""A claim, as it was read."""

from collections.abc import Sequence

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Display, Math
from driftwork.document.notation import relation, same, signed
from driftwork.drift.reading import natural_part, natural_power, unknown_of
from driftwork.exact.forms import Form
from driftwork.language.terms import Claim, Grid, Mean, Product, Queue, Rest, Side
from driftwork.limit.unknowns import limit_latex, limit_text
from driftwork.report import formulas


def _listed(items: Sequence[Math]) -> Math:
    return Math("[", r"\bigl[") + notation.joined(notation.separated(items)) + Math("]", r"\bigr]")


def _times(factors: Sequence[Math]) -> Math:
    return Math("*".join(x.text for x in factors), r"\, ".join(x.latex for x in factors))


def _power(power: int | sympy.Rational) -> Math:
    return notation.expression(sympy.Symbol("eps") ** power)


def _term(coefficient: Form, power: int | sympy.Rational, factors: Sequence[Math]) -> notation.Term:
    """A negative power of eps goes into the coefficient's denominator."""
    if power < 0:
        return notation.multiple(coefficient.expr() * sympy.Symbol("eps") ** power, _times(factors))
    return notation.multiple(coefficient, _times([*[_power(power)] * bool(power), *factors]))


def _mean(mean: Mean) -> Math:
    unknown = unknown_of(mean)
    return Math(limit_text(0, unknown.inside()), limit_latex(0, unknown.inside_latex(), False))


def _rest(rest: Rest) -> Math:
    if rest.kind == "infinity":
        return Math("infinity", r"\infty")
    name = {"tail": "O", "speck": "o"}.get(rest.kind, rest.kind)
    logs = Math(f"log(1/eps)**{rest.logs}", rf"\log^{{{rest.logs}}}(1/\epsilon)")
    size = _times([_power(rest.power), *[logs] * bool(rest.logs)])
    return Math(f"{name}(", "\\" * (len(name) > 1) + rf"{name}\bigl(") + size + Math(")", r"\bigr)")


def _side(side: Side) -> list[Math]:
    terms = formulas.combination({u: x for u, x in natural_part(side).items() if "*" not in u.service})
    for (item, power), x in side.items():
        if isinstance(item, Queue):
            body = Math(f"q_{{||{item.number}}}", formulas.queue(item.number, True).latex)
            terms.append(notation.multiple(Form.of(x), body if item.projected else formulas.queue(item.number)))
        elif isinstance(item, Grid):
            rows = [_listed(list(map(notation.expression, row))) for row in item.rows or ()]
            body = _listed(rows) if rows else same("H")
            terms.append(notation.multiple(Form.of(x), body))
        elif isinstance(item, Product):
            terms.append(_term(Form.of(x), power, list(map(_mean, item.means))))
        elif isinstance(item, Rest):
            terms.append(_term(Form.of(x), power, [*[_mean(item.beside)] * (item.beside != Mean()), _rest(item)]))
        elif item == Mean() and power:
            terms.append(_term(Form.of(x), power, []))
        elif power != natural_power(item) or len(item.services) > 1:
            unknown = unknown_of(item)
            body = Math(limit_text(power, unknown.inside()), limit_latex(power, unknown.inside_latex()))
            terms.append(notation.multiple(Form.of(x), body))
    return signed(terms)


def echo(claim: Claim) -> Display:
    parts: list[Sequence[Math] | str] = [_side(claim.sides[0])]
    for sign, side in zip(claim.relations, claim.sides[1:], strict=True):
        parts += ["~~" if sign == "~" else sign, _side(side)]
    return relation(*parts)

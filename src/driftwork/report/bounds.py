"""The report of ``bounds``, with each bound's proof."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from driftwork.bounding.bounds import Bounds, Floor
from driftwork.bounding.certificate import Certificate, Positive, Square, facet_product
from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Display, Heading, Math, Paragraph, omitted
from driftwork.document.notation import relation, same, signed
from driftwork.document.result import strings
from driftwork.drift.system import DriftSystem
from driftwork.exact.forms import Form
from driftwork.exact.linalg import rows_of
from driftwork.limit.generator import Polynomial
from driftwork.limit.unknowns import limit_latex, limit_text, monomial_latex, monomial_text, service_latex
from driftwork.report import equations, formulas

_SUMMARY_TERMS = 24


def is_linear(certificate: Certificate) -> bool:
    """Whether it is short, and in the model's own coordinates."""
    return not certificate.system.whitened


def _values(floor: Floor, sign: int) -> list[Math]:
    if floor.estimate is not None:
        return [notation.estimate(sign * floor.estimate)]
    values = [certificate.bound * sign for certificate in floor.certificates]
    if not is_linear(floor.certificates[0]):
        return [notation.decimal(values[0].number)]
    return extremum("Max" if sign > 0 else "Min", values)


def extremum(name: str, values: Sequence[Form]) -> list[Math]:
    if len(values) == 1:
        return [notation.value_of(values[0])]
    pieces = notation.separated(list(map(notation.value_of, values)))
    pieces[0] = Math(f"{name}(", rf"\{name.lower()}\Bigl\{{") + pieces[0]
    pieces[-1] += Math(")", r"\Bigr\}")
    return pieces


def end_of(value: sympy.Expr) -> Math:
    """A bound that was rounded to decimals is shown in them."""
    rounded = value.is_Rational and value.q > 10**4 and 10**60 % value.q == 0
    return notation.decimal(Form.of(value).number) if rounded else notation.value_of(value)


def _square_term(system: DriftSystem, square: Square) -> notation.Term:
    """A facet form's mean, written with the queue that is empty there if there is one."""
    empty = [system.space.facets[k].empty for k in square.facets]
    if all(empty):
        return notation.multiple(
            square.gram[0, 0], formulas.unknown(system.generator.unknown(tuple(e[0][0] for e in empty), square.service))
        )
    form = facet_product(system, square.facets)
    inside = notation.joined(
        signed(
            notation.multiple(x, Math(monomial_text(m), monomial_latex(m, bool(square.service))))
            for m, x in form.items()
        )
    )
    if square.service:
        inside = Math(f"({inside.text})*{square.service}", f"({inside.latex}){service_latex(square.service)}")
    power = (1 - bool(square.service)) * system.space.scaled
    return notation.multiple(
        square.gram[0, 0], Math(limit_text(power, inside.text), limit_latex(power, inside.latex, system.space.scaled))
    )


def _positive_term(positive: Positive) -> notation.Term:
    idle = formulas.service(positive.service)
    factors = [notation.bracketed(same("1 - ") + idle) if positive.busy else idle]
    if positive.polynomial.keys() != {()}:
        weight = formulas.polynomial(positive.polynomial)
        factors.insert(0, (notation.bracketed(weight) if weight.parts else weight) + Math("*", " "))
    return notation.multiple(positive.factor, sum(factors, Math("E[", r"\mathbb{E}\bigl[")) + Math("]", r"\bigr]"))


def proof_blocks(certificate: Certificate, subject: Sequence[Math], sign: int, full: bool) -> Iterator[Block]:
    """That sign * subject is at least the certificate's bound."""
    if not is_linear(certificate):
        largest = max(len(square.basis) for square in certificate.squares)
        yield Paragraph(
            f"Proof: a sum of {len(certificate.multipliers)} equations and {len(certificate.squares)} positive "
            f"semidefinite forms, the largest {largest} by {largest}, rechecked in rational arithmetic. ",
            Code("--format json"), " prints it.",
        )  # fmt: skip
        return
    if not full and len(certificate.multipliers) + len(certificate.squares) > 2 * _SUMMARY_TERMS:
        yield omitted("The proof, rechecked in rational arithmetic, is")
        return
    terms = [_square_term(certificate.system, square) for square in certificate.squares]
    terms += map(_positive_term, certificate.positives)
    right = signed([*notation.terms(certificate.bound * sign), *((sign < 0, body) for _, body in terms)])
    if certificate.multipliers:
        total = notation.weighted_labels({label: x * sign for label, x in certificate.multipliers.items()})
        yield from (Paragraph("The sum of equations"), Display(total), Paragraph("gives"))
    else:
        yield Paragraph("On the cone,")
    yield relation(subject, "=", right)
    if terms:
        yield Paragraph("and no mean on the right is negative." if len(terms) > 1 else "and that mean is not negative.")


def cited_blocks(system: DriftSystem, certificates: Sequence[Certificate], full: bool) -> Iterator[Block]:
    labels = {label for c in certificates if is_linear(c) for label in c.multipliers} - set(system.assumed)
    if labels:
        yield Heading("Equations used")
        yield from equations.equation_list([e for label, e in system.by_label.items() if label in labels], full)


def bounds_page(result: Bounds, full: bool) -> Iterator[Block]:
    system = result.bounder.system
    subject = signed(formulas.combination(result.written))
    source = result.model.theorems["bounds"] if result.status == "theorem" else result.status
    yield Heading(f"{result.model.title}: bounds of order {result.order} ({source})", 1)
    yield from equations.assumption_blocks(system, full)
    sides = (("Lower", result.below, 1), ("Upper", result.above, -1))
    if result.lower == result.upper and result.certified:
        yield relation(subject, "=", _values(result.below, 1))
    else:
        for _, floor, sign in sides:
            if floor.certificates or floor.estimate is not None:
                yield relation(subject, ">=" if sign > 0 else "<=", _values(floor, sign))
    for name, floor, _ in sides:
        if floor.failure:
            fallback = "the bound shown is that of order 1" if floor.certificates else "there is none to show"
            yield Paragraph(f"{name} bound: the solver failed ({floor.failure}), so {fallback}. Try another order.")
        elif floor.estimate is not None:
            yield Paragraph(f"{name} bound: numerical, not certified. The solver's answer failed the exact recheck.")
        elif not floor.certificates:
            yield Paragraph(f"{name} bound: none at this order. A higher ", Code("--order"), " may give one.")
    yield from _tail_blocks(result)
    exact = (
        bool(result.below.certificates)
        and not (result.below.certificates[0].squares or result.below.certificates[0].positives)
        and result.lower == result.upper
    )
    for name, floor, sign in sides[: 1 if exact else 2]:
        if floor.certificates:
            yield Heading("Proof" if exact else f"{name} bound, certified")
        for certificate in floor.certificates:
            yield from proof_blocks(certificate, subject, sign, full)
    yield from cited_blocks(system, [*result.below.certificates, *result.above.certificates], full)


def _tail_blocks(result: Bounds) -> Iterator[Block]:
    if not result.tail_moments:
        if result.level is not None:
            yield Paragraph("Markov's inequality needs a nonnegative expression or an even moment; raise the order.")
        return
    yield Heading("Tail")
    what = "limit X of the scaled expression" if result.model.space.scaled else "expression X"
    yield Paragraph(f"By Markov's inequality, the {what} has, for every B > 0,")
    chance = Math("P(X >= B)", r"\mathbb{P}(X \ge B)")
    for j, moment in result.tail_moments.items():
        power = Math(f"B**{j}*", f"B^{{{j}}}\\, ") if j > 1 else Math("B*", "B\\, ")
        values = moment.args if isinstance(moment, sympy.Min) else [moment]
        shown = extremum("Min", list(map(Form.of, values))) if len(values) > 1 else [end_of(moment)]
        yield relation([power + chance], "<=", shown)
    if result.level is not None and (best := result.tail(result.level)).is_Rational:
        at = notation.expression(result.level)
        yield Paragraph("The best of these gives")
        ceiling = [notation.expression(best) if best.q <= 10**4 else notation.decimal(Form.of(best).number, 6)]
        yield relation([Math("P(X >= ", r"\mathbb{P}(X \ge ") + at + same(")")], "<=", ceiling)


def certificate_data(certificate: Certificate) -> dict[str, Any]:
    """The identity objective - bound = equations + squares. Whitened, it is in new coordinates with the old names."""
    system = certificate.system
    data: dict[str, Any] = {
        "objective": {str(unknown): str(x) for unknown, x in certificate.objective.items()},
        "bound": str(certificate.bound),
        "multipliers": {label: str(x) for label, x in certificate.multipliers.items()},
        "equations": [equations.equation_data(system.by_label[label]) for label in certificate.multipliers],
        "squares": [
            {
                "service": square.service,
                "weight": formulas.polynomial(_restricted(system, square)).text,
                "basis": [monomial_text(m) or "1" for m in square.basis],
                "gram": [strings(row) for row in rows_of(square.gram)],
            }
            for square in certificate.squares
        ],
    }
    if certificate.positives:
        data["nonnegative"] = [_positive_term(positive)[1].text for positive in certificate.positives]
    if system.whitened:
        data["queues_in_coordinates"] = [strings(row) for row in system.space.embedding]
    return data


def _restricted(system: DriftSystem, square: Square) -> Polynomial:
    mean = system.moment(facet_product(system, square.facets), square.service)
    return {unknown.monomial: x for unknown, x in mean.items()}


def bounds_data(result: Bounds) -> dict[str, Any]:
    def end(value: sympy.Expr) -> str | float | None:
        return None if value.is_infinite else float(value) if value.is_Float else str(value)

    def side(floor: Floor) -> dict[str, Any]:
        return {"failure": floor.failure or None, "certificates": list(map(certificate_data, floor.certificates))}

    data = {
        "title": result.model.title,
        "expression": str(result.expression),
        "order": result.order,
        "lower": end(result.lower),
        "upper": end(result.upper),
        "certified": result.certified,
        "status": result.status,
        "assumptions": equations.assumption_data(result.bounder.system),
        "tail_moments": {str(j): str(moment) for j, moment in result.tail_moments.items()},
        "proofs": {"lower": side(result.below), "upper": side(result.above)},
    }
    return data | ({} if result.level is None else {"tail": str(result.tail(result.level))})

"""The report of ``solve``."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Heading, Inline, Math, Paragraph, Table, listed, omitted, plural
from driftwork.document.notation import relation, same, signed
from driftwork.document.result import strings
from driftwork.drift.reading import as_written
from driftwork.laws.exponential import Law
from driftwork.laws.solution import Solution
from driftwork.report import formulas

_SUMMARY_MOMENTS = 21
_SUMMARY_FACTORS = 24
_NAMES = {"closed-form": "closed form", "integral": "integral", "closure": "closure", "monte-carlo": "Monte Carlo"}


def _pairs(result: Solution, full: bool) -> tuple[list[tuple[int, int]], bool]:
    """The second moments to show, and whether some are left out."""
    queues = result.model.active
    pairs = list(combinations_with_replacement(queues, 2))
    if full or len(pairs) <= _SUMMARY_MOMENTS:
        return pairs, False
    return [(i, i) for i in queues[:_SUMMARY_MOMENTS]], True


def _transform(stem: str) -> Math:
    return Math(
        f"E[exp(-<{stem}, x>)]", rf"\mathbb{{E}}\bigl[e^{{-\langle {notation.symbol(stem).latex}, x\rangle}}\bigr]"
    )


def _law_blocks(result: Solution, law: Law, full: bool) -> Iterator[Block]:
    if law.unit == 0:
        yield Paragraph("There is no noise along the cone, so the limit is 0.")
        return
    if law.is_conditional:
        yield Paragraph("The limit is not exponential for all variances. It is, and all that follows holds, only if")
        yield from map(notation.condition, result.conditions)
        yield Paragraph(
            "For other variances give numbers, with ",
            Code("--set"),
            "." if law.limit.dimension > 2 else ", or use --symbolic.",
        )
    scaled: list[Inline] = ["The limit x of ", Math("eps*q", r"\epsilon \overline{q}")]
    yield Paragraph(
        *(scaled if law.limit.scaled else ["The state x"]), " has on the cone, in its coordinates, the density"
    )
    terms = [(x, i) for x, i in zip(law.exponent, law.limit.coordinates, strict=True) if x != 0]
    exponent = notation.joined(signed(notation.multiple(-x, notation.symbol(f"x{i}")) for x, i in terms))
    density = notation.multiple(law.normaliser, Math("exp", r"\exp") + notation.bracketed(exponent))
    yield relation([same("p(x)")], "=", signed([density]))
    mixture = law.mixture()
    if not full and len(mixture) * law.limit.dimension > _SUMMARY_FACTORS:
        yield omitted(f"The Laplace transform, a sum over {plural(len(mixture), 'piece')} of the cone, is")
        return
    stem = result.transform_variables[0].name[:-1]
    pieces = []
    for weight, steps in mixture:
        negative, size = notation.multiple(weight)
        factors = [size]
        for i, mean in steps:
            along = formulas.linear(law.limit.lift(law.limit.rays[i]), stem)
            step = notation.multiple(mean, notation.bracketed(along) if along.parts else along)
            base = notation.bracketed(notation.joined(signed([(False, same("1")), step])))
            factors.append(Math("/", r"\, ") + base + Math("", "^{-1}"))
        pieces.append((negative, notation.joined(factors)))
    yield Paragraph("and the Laplace transform")
    yield relation([_transform(stem)], "=", signed(pieces))
    if law.limit.dimension == 1:
        (queue,) = law.limit.coordinates
        moment = Math(f"E[x{queue}**m]", rf"\mathbb{{E}}\bigl[x_{{{queue}}}^{{m}}\bigr]")
        yield Paragraph("With complete resource pooling this is one exponential variable, and for every m")
        yield relation(
            [moment],
            "=",
            [
                Math("m!*", r"m!\,")
                + notation.bracketed(notation.value_of(result.means[queue - 1]))
                + Math("**m", "^{m}")
            ],
        )


def _exact(result: Solution, full: bool) -> Iterator[Block]:
    whole, unknown, (pairs, partial) = result.whole, result.system.generator.unknown, _pairs(result, full)
    if result.law:
        yield from _law_blocks(result, result.law, full)
    elif result.conditions:
        yield Paragraph("What follows holds wherever no denominator in it is zero and")
        yield from map(notation.condition, result.conditions)
    second: Any = whole.second
    sections = {
        "Means": {unknown((i,)): x for i, x in enumerate(whole.means, 1)},
        "Second moments": {unknown((i, j)): second[i - 1, j - 1] for i, j in pairs},
    }
    definitions = {name: value for formula in result.formulas for name, value in formula.definitions.items()}
    for title, values in sections.items():
        yield Heading(title)
        yield from (relation([formulas.unknown(u)], "=", [notation.value_of(x)]) for u, x in values.items())
        used = sympy.Tuple(*values.values()).free_symbols & definitions.keys()
        used |= {symbol for name in used for symbol in definitions[name].free_symbols}
        if names := [name for name in definitions if name in used]:
            yield Paragraph("where")
            yield from (
                relation([notation.symbol(x.name)], "=", [notation.expression(definitions.pop(x))]) for x in names
            )
    if partial:
        yield omitted("The others are")


def _estimated(result: Solution, full: bool) -> Iterator[Block]:
    whole, unknown, (pairs, partial) = result.whole, result.system.generator.unknown, _pairs(result, full)
    reached, wanted = (f"{100 * x:.2g}%" for x in (result.relative_error, result.tolerance))
    if not result.settled:
        yield Paragraph(f"NOT SETTLED to {wanted}: the stated errors of the means reach {reached}.")
    elif result.status == "numerical":
        yield Paragraph(f"Every mean is within {reached}.")
    rows = [(unknown((i,)), *pair) for i, pair in enumerate(zip(whole.means, whole.errors, strict=True), 1)]
    if whole.second is not None and whole.second_errors is not None:
        rows += [(unknown((i, j)), whole.second[i - 1, j - 1], whole.second_errors[i - 1, j - 1]) for i, j in pairs]
    yield Table(
        ["", "value", "error"], [[formulas.unknown(u), *notation.measured(float(x), float(e))] for u, x, e in rows]
    )
    if partial and whole.second is not None:
        yield omitted("The other second moments are")


def _value(value: sympy.Expr) -> list[Math]:
    return [notation.estimate(float(value), 15) if value.is_Float else notation.value_of(value)]


def solution_page(result: Solution, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: {_NAMES[result.method]} ({result.status})", 1)
    if len(result.parts) > 1:
        blocks = zip(result.blocks.blocks, result.parts, strict=True)
        each = [f"{listed(block.limit.coordinates)} ({_NAMES[part.method]})" for block, part in blocks]
        yield Paragraph(f"The limit splits into independent blocks, with the coordinates {'; '.join(each)}.")
    yield from (_exact if result.whole.exact else _estimated)(result, full)
    yield from map(Paragraph, result.whole.remarks)
    if result.asked or result.transformed is not None:
        yield Heading("Asked for (derived)")
    for given, value in result.asked:
        yield relation(signed(formulas.combination(as_written(given, result.model.context))), "=", _value(value))
    if result.transformed is not None:
        yield Paragraph(f"At s = ({', '.join(map(str, result.aim.transform or ()))}),")
        yield relation([_transform("s")], "=", _value(result.transformed))


def solution_data(result: Solution) -> dict[str, Any]:
    law, exact = result.law, result.whole.exact

    def spell(value: sympy.Expr) -> str | float:
        return float(value) if value.is_Float else str(value)

    def table(values: sympy.ImmutableMatrix | None) -> list[list[Any]] | None:
        return None if values is None else [list(map(spell, row)) for row in values.tolist()]

    data = {
        "title": result.model.title,
        **{key: getattr(result, key) for key in "method status error errors settled degree".split()},
        "means": list(map(spell, result.means)),
        "remarks": result.whole.remarks,
        "conditions": list(map(notation.condition_text, result.conditions)),
        "second_moments": table(result.second_moments),
        "second_moment_errors": None if exact else table(result.second_moment_errors),
        "moments": {str(given): spell(value) for given, value in result.asked},
    }
    if result.transformed is not None:
        data["transform"] = spell(result.transformed)
    if law and law.unit != 0:
        data |= {
            "density": str(result.density),
            "laplace_transform": str(result.laplace_transform),
            "transform_variables": strings(result.transform_variables),
        }
    return data

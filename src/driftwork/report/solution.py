"""The report of ``solve``."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Heading, Math, Paragraph, Table, omitted, plural
from driftwork.document.notation import relation, same, signed
from driftwork.document.result import strings
from driftwork.drift.reading import as_written
from driftwork.laws.closure import MAX_DEGREE
from driftwork.laws.exponential import Law
from driftwork.laws.solution import Solution
from driftwork.report import formulas

_SUMMARY_MOMENTS = 21
_SUMMARY_FACTORS = 24


def _pairs(result: Solution, full: bool) -> tuple[list[tuple[int, int]], bool]:
    """The second moments to show, and whether some are left out."""
    queues = result.model.active
    pairs = list(combinations_with_replacement(queues, 2))
    if full or len(pairs) <= _SUMMARY_MOMENTS:
        return pairs, False
    return [(i, i) for i in queues[:_SUMMARY_MOMENTS]], True


def _law_blocks(result: Solution, law: Law, full: bool) -> Iterator[Block]:
    if law.unit == 0:
        yield Paragraph("There is no noise along the cone, so the limit is 0.")
        return
    if law.is_conditional:
        yield Paragraph("The limit is not exponential for all variances. It is, and all that follows holds, only if")
        yield from map(notation.condition, result.conditions)
        yield Paragraph("For other variances give numbers, with ", Code("--set"), ", and the closure will answer.")
    yield Paragraph(
        "The limit x of ", Math("eps*q", r"\epsilon \overline{q}"), " has on the cone, in its coordinates, the density"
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
    name = Math(
        f"E[exp(-<{stem}, x>)]", rf"\mathbb{{E}}\bigl[e^{{-\langle {notation.symbol(stem).latex}, x\rangle}}\bigr]"
    )
    yield relation([name], "=", signed(pieces))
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


def _closed_form(result: Solution, law: Law, full: bool) -> Iterator[Block]:
    yield from _law_blocks(result, law, full)
    yield Heading("Means")
    for i, mean in enumerate(result.means, 1):
        yield relation([formulas.unknown(result.system.generator.unknown((i,)))], "=", [notation.value_of(mean)])
    yield Heading("Second moments")
    pairs, partial = _pairs(result, full)
    second: Any = result.second_moments
    for i, j in pairs:
        yield relation(
            [formulas.unknown(result.system.generator.unknown((i, j)))], "=", [notation.value_of(second[i - 1, j - 1])]
        )
    if partial:
        yield omitted("The others are")


def _closure(result: Solution, full: bool) -> Iterator[Block]:
    reached, wanted = (f"{100 * x:.2g}%" for x in (result.relative_error, result.tolerance))
    if not result.closure:
        verdict = "" if result.settled else "NOT SETTLED. "
        yield Paragraph(
            f"{verdict}The closure gives nothing reliable here: the covariance is singular or very uneven, or the "
            "cone is too large. The errors below reach to certified bounds, and there are no second moments."
        )
    elif result.settled:
        yield Paragraph(f"The closure settled at degree {result.degree}: every mean is within {reached}.")
    else:
        yield Paragraph(
            f"NOT SETTLED to {wanted}: at degree {result.degree} the means are within {reached}. ",
            *(
                ["That is the highest degree that rounding allows."]
                if result.degree == MAX_DEGREE
                else ["A larger ", Code("--limit closure=N"), " allows higher degrees."]
            ),
        )
    rows = [
        (result.system.generator.unknown((i,)), *pair)
        for i, pair in enumerate(zip(result.means, result.errors, strict=True), 1)
    ]
    pairs, partial = _pairs(result, full)
    if (second := result.second_moments) is not None and (errors := result.second_moment_errors) is not None:
        rows += [
            (result.system.generator.unknown((i, j)), second[i - 1, j - 1], errors[i - 1, j - 1]) for i, j in pairs
        ]
    yield Table(
        ["limit", "value", "error"], [[formulas.unknown(u), *notation.measured(float(x), float(e))] for u, x, e in rows]
    )
    if partial and second is not None:
        yield omitted("The other second moments are")
    if result.closure:
        yield Paragraph(
            "The errors are estimated from how the degrees settle. For certified ones use ", Code("bounds"), "."
        )


def solution_page(result: Solution, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: {result.method.replace('-', ' ')} ({result.status})", 1)
    yield from _closed_form(result, result.law, full) if result.law else _closure(result, full)
    if result.asked:
        yield Heading("Moments asked for (derived)")
    for given, value in result.asked:
        yield relation(
            signed(formulas.combination(as_written(given, result.model.context))), "=", [notation.value_of(value)]
        )


def solution_data(result: Solution) -> dict[str, Any]:
    law, spell = result.law, str if result.law else float

    def table(values: sympy.ImmutableMatrix | None, convert: Any) -> list[list[Any]] | None:
        return None if values is None else [list(map(convert, row)) for row in values.tolist()]

    data = {
        "title": result.model.title,
        "method": result.method,
        "status": result.status,
        "means": list(map(spell, result.means)),
        "error": result.error,
        "errors": list(result.errors),
        "settled": result.settled,
        "degree": result.degree,
        "conditions": list(map(notation.condition_text, result.conditions)),
        "second_moments": table(result.second_moments, spell),
        "second_moment_errors": None if law else table(result.second_moment_errors, float),
        "moments": {str(given): str(value) for given, value in result.asked},
    }
    if law and law.unit != 0:
        data |= {
            "density": str(result.density),
            "laplace_transform": str(result.laplace_transform),
            "transform_variables": strings(result.transform_variables),
        }
    return data

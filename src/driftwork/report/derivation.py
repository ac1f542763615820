"""The report of ``derive``."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Display, Heading, Paragraph, omitted, plural
from driftwork.document.notation import relation, signed
from driftwork.document.result import strings
from driftwork.drift.derivation import Derived, WeightedLimit
from driftwork.report import equations, formulas, geometry, steps

_SUMMARY_TERMS = 80
_SUMMARY_UNKNOWNS = 30


def _limit_display(limit: WeightedLimit) -> Display:
    """The arrivals' terms and the service's, and their sum where that is shorter."""
    mean = formulas.mean_of(limit.vector, limit.scaled)
    apart = [*notation.terms(limit.arrival), *notation.terms(limit.channel)]
    if limit.arrival.terms.keys() & limit.channel.terms.keys():
        total = signed(notation.terms(limit.arrival + limit.channel))
        if len(notation.joined(total).text) < len(notation.joined(signed(apart)).text):
            return relation(mean, "=", signed(apart), "=", total)
    return relation(mean, "=", signed(apart))


def _limit_blocks(limit: WeightedLimit) -> Iterator[Block]:
    if limit.channel:
        channel = notation.value_of(limit.channel)
        yield Paragraph(
            "From the arrivals, and then ", channel if len(channel.text) < 40 else "a term", " from the service:"
        )
    yield _limit_display(limit)


def limit_data(limit: WeightedLimit) -> dict[str, Any]:
    return {
        "weights": strings(limit.vector),
        "value": str(limit.arrival + limit.channel),
        "arrival_term": str(limit.arrival),
        "channel_term": str(limit.channel),
        "status": limit.status,
        "conditions": list(map(notation.condition_text, limit.conditions)),
    }


def provided(conditions: Sequence[sympy.Rel]) -> Iterator[Block]:
    if conditions:
        each = [notation.joined(notation.condition(item).pieces) for item in conditions]
        yield Paragraph("provided ", *[part for item in each for part in (" and ", item)][1:], ".")


def limit_page(limit: WeightedLimit, full: bool) -> Iterator[Block]:
    yield from (*_limit_blocks(limit), *provided(limit.conditions))


def _totals(result: Derived, full: bool) -> Iterator[Block]:
    limit, total = result.weighted, result.summed
    yield Heading(
        ("Heavy-traffic limit" if result.system.space.scaled else "Weighted sum")
        + (f" ({limit.status})" if limit else "")
    )
    if limit is None:
        yield Paragraph("The pushes are normal in no inner product, so no test function loses all its boundary terms.")
    elif not full and len(limit.arrival.terms) > 4 * _SUMMARY_TERMS:
        yield omitted(f"The limit has {len(limit.arrival.terms)} terms and is")
        return
    else:
        source = result.model.theorems.get("limit", "The test function whose boundary terms vanish")
        yield from (Paragraph(f"{source} gives a weighted sum of the queues."), *_limit_blocks(limit))
    if total is None:
        yield Paragraph("The equations do not determine the total queue length.")
    elif limit is None or total.vector != limit.vector:
        assuming = ", with what is assumed below" if result.system.assumed and total.status == "derived" else ""
        yield from (Paragraph(f"For the total queue length ({total.status}{assuming}):"), _limit_display(total))


def _consequences(result: Derived, full: bool) -> Iterator[Block]:
    level, counts = result.system.level(result.moment), result.tally
    yield Heading("What the equations determine")
    added = f" and {extra} assumed" if (extra := len(level.equations) - len(result.rows)) else ""
    lower = " The lower moments on the right are not counted." if result.moment > 1 else ""
    yield Paragraph(
        f"{plural(counts.equations, 'equation')}{added} in {plural(counts.unknowns, 'unknown')} "
        f"({counts.interior_unknowns} interior, {counts.boundary_unknowns} on the boundary), "
        f"of rank {counts.rank}.{lower}"
    )
    if counts.simplicial_unknowns != counts.unknowns:
        yield equations.counts_comparison(counts)
    if not level.free:
        yield Paragraph("No unknown is left free.")
    elif full or len(level.free) <= _SUMMARY_UNKNOWNS:
        yield Paragraph(f"This leaves {len(level.free)} free, for instance")
        yield Display(notation.separated([formulas.unknown(unknown) for unknown in level.free]))
    else:
        yield omitted(f"This leaves {len(level.free)} free. Their list is")
    if not result.fixed:
        yield Paragraph("No combination of the interior moments alone is determined.")
        return
    yield Paragraph(f"Of the interior moments alone they determine {plural(len(result.fixed), 'combination')}:")
    shown = [d for d in result.fixed if full or equations.size_of(d) <= 4 * _SUMMARY_TERMS]
    shown = shown if full else shown[: equations.SUMMARY_EQUATIONS]
    for item in shown:
        if full or len(item.weights or {}) <= _SUMMARY_TERMS // 2:
            yield from equations.equation_blocks(item)
        else:
            yield formulas.equation(item)
            yield omitted(f"Its status is {item.status}. Its multipliers are")
    if len(shown) < len(result.fixed):
        yield omitted(f"{len(result.fixed) - len(shown)} of them are")
    cited = {label for item in shown for label in item.weights or {}} - {
        *result.system.assumed,
        *(e.label for e in result.rows),
    }
    if cited:
        yield Paragraph("These sums also use equations of lower moments:")
        used = [e for order in range(result.moment) for e in result.system.equations(order) if e.label in cited]
        yield from equations.equation_list(used, full)


def system_blocks(result: Derived, full: bool) -> Iterator[Block]:
    yield from equations.equation_list(result.rows, full)
    yield from equations.assumption_blocks(result.system, full)
    yield from _consequences(result, full)
    if result.worked:
        yield from steps.steps_list(result.worked, full)
    elif result.own:
        yield Heading("Your test functions")
        yield from equations.equation_list(result.own, True)


def opening(result: Derived, full: bool) -> Iterator[Block]:
    yield from (Heading(result.model.title, 1), *result.model.describe(full), *geometry.condition_blocks(result.model))


def closing(result: Derived, full: bool, between: Iterable[Block] = ()) -> Iterator[Block]:
    """The limits and the equations, with a family's own results between them."""
    yield from (*_totals(result, full), *between)
    source = result.model.theorems["equations"] if result.rows[0].status == "theorem" else "derived"
    yield Heading(f"Drift equations for moment {result.moment} ({source})")
    yield from (*geometry.legend_blocks(result.model.limit), *system_blocks(result, full))
    yield Paragraph(
        f"Status: a theorem is proved in {result.model.source}. " * bool(result.model.source)
        + "A derived result follows from the drift equations of the limit, but has no published proof."
    )
    yield Heading("Each queue by itself")
    yield Paragraph(
        Code(f"driftwork bounds MODEL q{result.system.space.coordinates[0]}"), " bounds any moment, with a proof, and ",
        Code("--order 4"), " narrows the bounds. ", Code("driftwork solve MODEL"), " gives every queue's mean and "
        "second moments: exactly, with the whole law, where that is exponential, and otherwise as estimates.",
    )  # fmt: skip


def derivation_page(result: Derived, full: bool) -> Iterator[Block]:
    yield from (
        *opening(result, full),
        Heading("Collapse cone" if result.system.space.scaled else "Cone"),
        *geometry.cone_blocks(result.model, full),
    )
    yield from (*geometry.motion_blocks(result.model.limit, full), *closing(result, full))


def derivation_data(result: Derived) -> dict[str, Any]:
    limits = {key: x and limit_data(x) for key, x in (("limit", result.weighted), ("total", result.summed))}
    return system_data(result) | geometry.limit_data(result.model.limit) | limits


def system_data(result: Derived) -> dict[str, Any]:
    lower = [e for order in range(result.moment) for e in result.system.equations(order)]
    cited = {label for item in result.fixed for label in item.weights or {}}
    model = result.model
    return {
        "title": model.title,
        "kind": model.kind,
        "queues": model.size,
        **model.facts(),
        **geometry.condition_data(model),
        "moment": result.moment,
        "assumptions": equations.assumption_data(result.system),
        "counts": equations.counts_data(result.tally),
        "unknowns": strings(result.system.level(result.moment).unknowns),
        "free_unknowns": strings(result.system.level(result.moment).free),
        "equations": [equations.equation_data(equation) for equation in result.rows],
        "determined": [equations.equation_data(item) for item in result.fixed],
        "lower_equations": [equations.equation_data(equation) for equation in lower if equation.label in cited],
        "test_functions": [equations.equation_data(equation) for equation in result.own],
        "steps": [steps.steps_data(item) for item in result.worked],
    }

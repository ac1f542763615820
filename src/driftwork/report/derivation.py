"""The report of ``derive``."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Display, Heading, Math, Paragraph, plural
from driftwork.document.notation import relation, signed
from driftwork.drift.derivation import Derivation, Equations
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, content
from driftwork.exact.ratios import proportion
from driftwork.report import equations, geometry, steps
from driftwork.report.equations import omitted
from driftwork.report.formats import register, strings
from driftwork.systems.switch.floors import Limit, LowerBound, remark_2_obstacle, universal_lower_bound

_SUMMARY_TERMS = 80
_SUMMARY_UNKNOWNS = 30
_SUMMARY_RAYS = 6

STATUS_KEY = Paragraph(
    "Status: a theorem is proved in Hurtado-Lange and Maguluri, Mathematics of Operations Research 47(4), 2022 "
    "(the paper). A derived result follows from state space collapse by the same argument, but is not proved there."
)


def _limit_display(limit: Limit) -> Display:
    value = [*notation.form_terms(limit._arrival), *notation.form_terms(limit._channel)]
    return relation(notation.mean_of(limit._weights), "=", signed(value))


def _limit_blocks(limit: Limit, full: bool = True) -> Iterator[Block]:
    if limit._channel:
        channel = notation.value_of(limit._channel)
        yield Paragraph(
            "From the arrivals, and then ", channel if len(channel.text) < 40 else "a term", " from the channel:"
        )
    yield _limit_display(limit)


def _limit_data(limit: Limit) -> dict[str, Any]:
    return {
        "weights": strings(limit._weights),
        "value": str(limit._arrival + limit._channel),
        "arrival_term": str(limit._arrival),
        "channel_term": str(limit._channel),
        "status": limit.status,
        "conditions": list(map(notation.condition_text, limit.conditions)),
    }


def _bound_display(bound: LowerBound, finite: bool) -> Display:
    unit = ONE if any(isinstance(x, Form) for x in bound._weights) else content(bound._weights)
    inside = notation.linear(x / unit for x in bound._weights)
    mean = Math("eps*E[", r"\epsilon \mathbb{E}\bigl[") + inside + Math("]", r"\bigr]")
    terms = notation.form_terms(bound._limit * (1 / unit))
    if not finite:
        mean = Math("liminf ", r"\liminf_{\epsilon \downarrow 0} ") + mean
        return relation([mean], ">=", signed(terms))
    rest = ((bound._finite - bound._limit) * (1 / unit)).ordered()
    return relation([mean], ">=", signed([*terms, *(notation.times(x, notation.expression(atom)) for atom, x in rest)]))


def _provided(conditions: Sequence[sympy.Rel]) -> Iterator[Block]:
    if conditions:
        each = [notation.joined(notation.condition(item).pieces) for item in conditions]
        yield Paragraph("provided ", *[part for item in each for part in (" and ", item)][1:], ".")


def _bound_introduction(bound: LowerBound) -> Paragraph:
    assuming = f", if {bound.assumes}," if bound.assumes else ""
    return Paragraph("At any ", notation.symbol("eps"), f"{assuming} and in the limit:")


def _bound_blocks(bound: LowerBound, full: bool = True) -> Iterator[Block]:
    yield from (_bound_introduction(bound), _bound_display(bound, True), _bound_display(bound, False))
    yield from _provided(bound.conditions)


def _bound_data(bound: LowerBound) -> dict[str, Any]:
    return {
        "weights": strings(bound._weights),
        "finite": str(bound._finite),
        "limit": str(bound._limit),
        "status": bound.status,
        "assumes": bound.assumes,
        "conditions": list(map(notation.condition_text, bound.conditions)),
    }


def _ray_bounds(result: Derivation, count: int | None = None) -> list[LowerBound]:
    return [universal_lower_bound(result._geometry, ray) for ray in result._geometry.rays[:count]]


def _theorem_1(result: Derivation, full: bool) -> Iterator[Block]:
    limit = result.limit
    yield Heading(f"Heavy-traffic limit ({limit.status})")
    source = "Theorem 1" if limit.status == "theorem" else "Theorem 1, carried over to this direction,"
    if not full and len(limit._arrival.terms) > 4 * _SUMMARY_TERMS:
        yield omitted(f"The limit has {len(limit._arrival.terms)} terms and is")
        return
    yield Paragraph(
        f"{source} gives the queues weighted by the direction" + ("." if limit._channel else "; its channel term is 0.")
    )
    yield from _limit_blocks(limit)
    if result.total is None:
        yield Paragraph("The equations do not determine the total queue length.")
    elif result.total._weights != limit._weights:
        assuming = ", with what is assumed below" if result.assumptions and result.total.status == "derived" else ""
        yield Paragraph(f"For the total queue length ({result.total.status}{assuming}):")
        yield _limit_display(result.total)


def _proposition_1(result: Derivation, full: bool) -> Iterator[Block]:
    yield Heading(f"Lower bound for every policy ({result.limit.status})")
    rays = result._geometry.rays
    obstacle = remark_2_obstacle(result._geometry)
    if result.model.structural:
        yield Paragraph("Proposition 1 bounds each ray's workload. Remark 2's test needs numbers for the parameters.")
    elif obstacle:
        yield Paragraph(
            "Remark 2's test fails: the projected direction lies outside the cone, beyond the facet of ",
            notation.service(obstacle.service), ". So Proposition 1 does not bound the combination of Theorem 1.",
        )  # fmt: skip
    else:
        yield Paragraph("Remark 2's test holds, so Proposition 1 bounds the projected combination of Theorem 1.")
    bounds = [result.matching_lower_bound] if result.matching_lower_bound else []
    if full or not bounds:
        along_rays = _ray_bounds(result, None if full else _SUMMARY_RAYS)
        bounds += [b for b in along_rays if not bounds or proportion(b._weights, bounds[0]._weights) is None]
    shown = [bound for bound in bounds if full or len(bound._limit.terms) <= _SUMMARY_TERMS // 2]
    if shown:
        yield _bound_introduction(shown[0])
    for bound in shown:
        yield from (_bound_display(bound, True), _bound_display(bound, False))
        yield from _provided(bound.conditions[len(result.conditions) :])
    if len(shown) < len(bounds) or (obstacle and not full and len(rays) > _SUMMARY_RAYS):
        yield omitted("Further bounds are")


def _consequences(result: Equations, full: bool) -> Iterator[Block]:
    level, counts = result._level, result.counts
    yield Heading("What the equations determine")
    added = f" and {extra} assumed" if (extra := len(level.equations) - len(result.equations)) else ""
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
        yield Display(notation.separated([notation.unknown(unknown) for unknown in level.free]))
    else:
        yield omitted(f"This leaves {len(level.free)} free. Their list is")
    if not result.determined:
        yield Paragraph("No combination of the interior moments alone is determined.")
        return
    yield Paragraph(f"Of the interior moments alone they determine {plural(len(result.determined), 'combination')}:")
    shown = [d for d in result.determined if full or equations.size_of(d) <= 4 * _SUMMARY_TERMS]
    shown = shown if full else shown[: equations.SUMMARY_EQUATIONS]
    for item in shown:
        if full or len(item._multipliers or {}) <= _SUMMARY_TERMS // 2:
            yield from equations.equation_blocks(item)
        else:
            yield notation.equation(item)
            yield omitted(f"Its status is {item.status}. Its multipliers are")
    if len(shown) < len(result.determined):
        yield omitted(f"{len(result.determined) - len(shown)} of them are")
    cited = {label for item in shown for label in item._multipliers or {}} - {
        e.label for e in (*result.equations, *result.assumptions)
    }
    if cited:
        yield Paragraph("These sums also use equations of lower moments:")
        used = [e for order in range(result.moment) for e in result._system.equations(order) if e.label in cited]
        yield from equations.equation_list(used, full)


def _system_blocks(result: Equations, full: bool) -> Iterator[Block]:
    yield from equations.equation_list(result.equations, full)
    yield from equations.assumption_blocks(result._system, full)
    yield from _consequences(result, full)
    if result._worked:
        yield from steps.steps_list(result._worked, full)
    elif result._own:
        yield Heading("Your test functions")
        yield from equations.equation_list(result._own, True)


def _network_blocks(result: Equations, full: bool) -> Iterator[Block]:
    yield Heading(result.model.title, 1)
    yield Paragraph(f"An open network of {plural(result.model.size, 'station')} in continuous time, with utilisations")
    yield relation([notation.symbol("rho")], "=", [notation.vector(result.model.load)])
    yield from geometry.condition_blocks(result._geometry)
    yield Heading(f"Drift equations for moment {result.moment} (derived)")
    yield Paragraph(
        "These are exact at this load. ", Math("u_j", r"\overline{u}_j"), " is 1 while station j is idle, so its "
        "mean is ",
        Math("1 - rho_j", r"1 - \rho_j"), ".",
    )  # fmt: skip
    yield from _system_blocks(result, full)
    if result._level.free:
        yield Paragraph(
            Code("--assume independent"),
            " closes the system, and ",
            Code("driftwork bounds MODEL q1"),
            " bounds it without.",
        )


def _blocks(result: Derivation, full: bool) -> Iterator[Block]:
    yield Heading(result.model.title, 1)
    yield from geometry.model_blocks(result._geometry, full)
    yield from geometry.condition_blocks(result._geometry)
    if result._region is not None:
        yield Heading("Capacity region")
        yield Paragraph(
            f"The nonnegative rates x that satisfy {len(result._region)} inequalities:"
            if len(result._region) > 1
            else "The nonnegative rates x with"
        )
        yield from geometry.inequality_blocks(result._region, full or len(result._region) <= 200)
    yield from geometry.cone_blocks(result._geometry, full)
    yield from geometry.projection_blocks(result._geometry, full)
    yield from _theorem_1(result, full)
    yield from _proposition_1(result, full)
    status = result.equations[0].status
    yield Heading(f"Drift equations for moment {result.moment} ({'Theorem 2' if status == 'theorem' else status})")
    yield from geometry.legend_blocks(result._collapse)
    yield from _system_blocks(result, full)
    yield STATUS_KEY
    yield Heading("Each queue by itself")
    example = f"q{result.coordinates[0]}"
    yield Paragraph(
        Code(f"driftwork bounds MODEL {example}"), " bounds any moment, with a proof, and ", Code("--order 4"),
        " narrows the bounds. ", Code("driftwork solve MODEL"), " gives every queue's mean and second moments: "
        "exactly, with the whole law, where that is exponential, and otherwise as estimates with their errors.",
    )  # fmt: skip


def _system_data(result: Equations) -> dict[str, Any]:
    lower = [e for order in range(result.moment) for e in result._system.equations(order)]
    cited = {label for item in result.determined for label in item._multipliers or {}}
    return geometry.condition_data(result._geometry) | {
        "moment": result.moment,
        "assumptions": equations.assumption_data(result._system),
        "counts": equations.counts_data(result.counts),
        "unknowns": strings(result._level.unknowns),
        "free_unknowns": strings(result._level.free),
        "equations": [equations.equation_data(equation) for equation in result.equations],
        "determined": [equations.equation_data(item) for item in result.determined],
        "lower_equations": [equations.equation_data(equation) for equation in lower if equation.label in cited],
        "test_functions": [equations.equation_data(equation) for equation in result._own],
        "steps": [steps.steps_data(item) for item in result._worked],
    }


def _network_data(result: Equations) -> dict[str, Any]:
    model = result.model
    return {
        "title": model.title,
        "kind": model.kind,
        "queues": model.size,
        "utilisation": strings(model.load),
    } | _system_data(result)


def _data(result: Derivation) -> dict[str, Any]:
    matching = result.matching_lower_bound
    data = geometry.geometry_data(result._geometry) | {
        "limit": _limit_data(result.limit),
        "total": _limit_data(result.total) if result.total else None,
        "remark_2": None if result.model.structural else matching is not None,
        "lower_bounds": [_bound_data(bound) for bound in [*filter(None, [matching]), *_ray_bounds(result)]],
    }
    if result._region is not None:
        data["capacity_region"] = geometry.inequalities_data(result._region)
    return data | _system_data(result)


register(Equations, _network_blocks, _network_data)
register(Derivation, _blocks, _data)
register(Limit, lambda limit, full: chain(_limit_blocks(limit), _provided(limit.conditions)), _limit_data)
register(LowerBound, _bound_blocks, _bound_data)

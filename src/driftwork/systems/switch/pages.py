"""What the switch adds to a report: its region, its projection and its lower bounds."""

from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Heading, Math, Paragraph, listed, omitted, plural
from driftwork.document.notation import relation, same, signed
from driftwork.document.result import strings
from driftwork.drift.derivation import Derived
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, IntVector, content, rows_of
from driftwork.exact.ratios import proportion
from driftwork.report import formulas
from driftwork.report.derivation import closing, opening, provided
from driftwork.report.geometry import SUMMARY_ITEMS, SUMMARY_QUEUES, cone_blocks
from driftwork.systems.switch.floors import LowerBound, matching_lower_bound, remark_2_obstacle, universal_lower_bound
from driftwork.systems.switch.geometry import Geometry

_SUMMARY_TERMS = 40
_SUMMARY_RAYS = 6
Inequalities = Sequence[tuple[IntVector, fmpq]]


def description(geometry: Geometry, full: bool) -> Iterator[Block]:
    model = geometry.model
    yield Paragraph(
        f"Kind {model.kind}, {plural(model.size, 'queue')}. The arrival rate is ",
        Math("nu - eps*delta", r"\nu - \epsilon\delta"), ", and every limit is for ",
        Math("eps -> 0", r"\epsilon \downarrow 0"), f" under {'weighted ' * bool(model.weights)}MaxWeight.",
    )  # fmt: skip
    nu, delta = notation.symbol("nu"), notation.symbol("delta")
    if full or model.size <= 2 * SUMMARY_QUEUES:
        if geometry.direction == geometry.load:
            yield relation([nu], "=", [delta], "=", [notation.vector(geometry.load)])
        else:
            yield relation([nu], "=", [notation.vector(geometry.load)])
            yield relation([delta], "=", [notation.vector(geometry.direction)])
    yield from _variations(geometry, full)
    if geometry.multiple != 1:
        yield Paragraph(
            "The given load was multiplied by ", notation.value_of(geometry.multiple), " to reach the boundary."
        )
    if idle := [i for i, rate in enumerate(geometry.load, 1) if not rate]:
        yield Paragraph(
            f"Left out for having no load: queue{'s' * (len(idle) > 1)} {listed(idle)}. The others keep their numbers."
        )
    if model.labels:
        yield Paragraph(
            "Queues and their nodes: " + "; ".join(f"{i} is {name}" for i, name in enumerate(model.labels, 1)) + "."
        )


def _variations(geometry: Geometry, full: bool) -> Iterator[Block]:
    model, chain = geometry.model, geometry.model.arrivals.chain
    if model.weights:
        yield Paragraph(
            "The schedule s maximises ", Math("<W q, s>", r"\langle Wq, s \rangle"), ", where W is diagonal and holds "
            "the weights w. Wq is assumed to collapse to the cone on which plain MaxWeight keeps q.",
        )  # fmt: skip
        shown = full or model.size <= 2 * SUMMARY_QUEUES
        yield relation([same("w")], "=", [notation.vector(model.weights)]) if shown else omitted("The weights are")
    if chain:
        sigma = notation.symbol("Sigma")
        yield Paragraph(
            f"Arrivals follow a Markov chain of {plural(len(chain.values), 'state')}. The queues are assumed to "
            "collapse as they do with independent slots. Then the limit depends on the chain only through its mean "
            "and its long-run covariance ", sigma, ".",
        )  # fmt: skip
        shown = full or model.size <= SUMMARY_QUEUES
        yield notation.matrix(sigma, geometry.arrival_covariance) if shown else omitted("That covariance is")


def inequality_blocks(facets: Inequalities, full: bool) -> Iterator[Block]:
    shown = facets if full or len(facets) <= SUMMARY_ITEMS else facets[:3]
    for normal, bound in shown:
        yield relation([formulas.linear(normal, "x")], "<=", [notation.value_of(bound)])
    if len(shown) < len(facets):
        yield omitted(f"The other {len(facets) - len(shown)} are")


def projection_blocks(geometry: Geometry, full: bool) -> Iterator[Block]:
    yield Heading("Projection")
    if not full and geometry.model.size > SUMMARY_QUEUES:
        yield omitted(f"C, H ({geometry.model.size} by {geometry.model.size}) and the channel's covariance are")
        return
    if geometry.model.weights:
        formula = Math("H = W^-1 C (C' W^-1 C)^-1 C'", r"H = W^{-1} C (C^{T} W^{-1} C)^{-1} C^{T}")
        yield Paragraph("The columns of C are independent normals, and ", formula, " projects on the span of K.")
    else:
        formula = Math("H = C (C'C)^-1 C'", r"H = C (C^{T} C)^{-1} C^{T}")
        yield Paragraph("The columns of C are independent rays, and ", formula, " projects on their span.")
    yield notation.matrix(same("C"), list(zip(*(geometry.rays[k] for k in geometry.basis), strict=True)))
    yield notation.matrix(same("H"), geometry.limit.projection)
    name, rates = Math("Sigma_B", r"\Sigma_B"), rows_of(geometry.rate_covariance)
    if any(x for row in rates for x in row):
        yield Paragraph("The best service rates along the columns of C vary with the channel, with covariance")
        yield notation.matrix(name, rates)
    else:
        yield Paragraph("The best service rates along them are constant, so ", name + same(" = 0"), ".")


def _bound_displays(bound: LowerBound) -> Iterator[Display]:
    unit = ONE if any(isinstance(x, Form) for x in bound.vector) else content(bound.vector)
    inside = formulas.linear(x / unit for x in bound.vector)
    mean = Math("eps*E[", r"\epsilon \mathbb{E}\bigl[") + inside + Math("]", r"\bigr]")
    terms = notation.terms(bound.in_limit * (1 / unit))
    if bound.at_eps is not None:
        yield relation([mean], ">=", signed([*terms, *notation.terms((bound.at_eps - bound.in_limit) * (1 / unit))]))
    yield relation([Math("liminf ", r"\liminf_{\epsilon \downarrow 0} ") + mean], ">=", signed(terms))


def _bound_introduction(bound: LowerBound) -> Paragraph:
    if bound.at_eps is None:
        return Paragraph("Slots are not independent, so the bound is for the limit only:")
    assuming = f", if {bound.assumes}," if bound.assumes else ""
    return Paragraph("At any ", notation.symbol("eps"), f"{assuming} and in the limit:")


def bound_page(bound: LowerBound, full: bool) -> Iterator[Block]:
    yield _bound_introduction(bound)
    yield from _bound_displays(bound)
    yield from provided(bound.conditions)


def bound_data(bound: LowerBound) -> dict[str, Any]:
    return {
        "weights": strings(bound.vector),
        "finite": None if bound.at_eps is None else str(bound.at_eps),
        "limit": str(bound.in_limit),
        "status": bound.status,
        "assumes": bound.assumes,
        "conditions": list(map(notation.condition_text, bound.conditions)),
    }


def _ray_bounds(geometry: Geometry, count: int | None = None) -> list[LowerBound]:
    return [universal_lower_bound(geometry, ray) for ray in geometry.rays[:count]]


def _proposition_1(geometry: Geometry, full: bool) -> Iterator[Block]:
    model, rays = geometry.model, geometry.rays
    status = "theorem" if geometry.is_radial and not model.arrivals.chain else "derived"
    yield Heading(f"Lower bound for every policy ({status})")
    combination = "the limit above" if model.weights or model.arrivals.chain else "Theorem 1"
    obstacle = remark_2_obstacle(geometry)
    if model.structural:
        each = "normal" if model.weights else "ray"
        yield Paragraph(
            f"Proposition 1 bounds each {each}'s workload. Remark 2's test needs numbers for the parameters."
        )
    elif obstacle:
        yield Paragraph(
            "Remark 2's test fails: the projected direction lies outside the cone, beyond the facet of ",
            formulas.service(obstacle.service), f". So Proposition 1 does not bound the combination of {combination}.",
        )  # fmt: skip
    else:
        yield Paragraph(f"Remark 2's test holds, so Proposition 1 bounds the projected combination of {combination}.")
    bounds = list(filter(None, [matching_lower_bound(geometry)]))
    if full or not bounds:
        along_rays = _ray_bounds(geometry, None if full else _SUMMARY_RAYS)
        bounds += [b for b in along_rays if not bounds or proportion(b.vector, bounds[0].vector) is None]
    shown = [bound for bound in bounds if full or len(bound.in_limit.terms) <= _SUMMARY_TERMS]
    if shown:
        yield _bound_introduction(shown[0])
    for bound in shown:
        yield from _bound_displays(bound)
        yield from provided(bound.conditions[len(geometry.limit.conditions) :])
    if len(shown) < len(bounds) or (obstacle and not full and len(rays) > _SUMMARY_RAYS):
        yield omitted("Further bounds are")


def slot_blocks() -> Iterator[Block]:
    yield Paragraph(
        "Let ", Math("x = H q", r"x = H\overline{q}"), " be the projected queues in the steady state, and ",
        Math("x+", "x^{+}"), " those of the next slot. "
        "Write the load as the mean of ", Math("nu_M", r"\nu_M"), ", a mix of the schedules "
        "that MaxWeight uses on the cone in channel state M. With arrivals a, schedule s and unused service u, "
        "one slot adds a noise and a push:",
    )  # fmt: skip
    yield Display(
        [
            Math("x+ = x + xi + p,  ", r"x^{+} = x + \xi + p, \quad "),
            Math("xi = H(a - nu_M),  ", r"\xi = H(a - \nu_M), \quad "),
            Math("p = H(nu_M - s + u)", r"p = H(\nu_M - s + u)"),
        ]
    )


def switch_page(result: Derived, geometry: Geometry, region: Inequalities | None, full: bool) -> Iterator[Block]:
    yield from opening(result, full)
    if region is not None:
        yield Heading("Capacity region")
        yield Paragraph(
            "The nonnegative rates x " + (f"that satisfy {len(region)} inequalities:" if len(region) > 1 else "with")
        )
        yield from inequality_blocks(region, full or len(region) <= 200)
    yield Heading("Collapse cone")
    yield Paragraph(
        f"The load lies on {plural(len(geometry.rays), 'facet')} of the capacity region. "
        + ("Their normals{} are the rays" if len(geometry.rays) > 1 else "Its normal{} is the one ray").format(
            ", divided by the weights," * bool(geometry.model.weights)
        )
        + " of the cone K to which the queues collapse."
    )
    yield from (*inequality_blocks(geometry.tight, full), *cone_blocks(result.model, full))
    yield from (*projection_blocks(geometry, full), *closing(result, full, _proposition_1(geometry, full)))


def _inequalities_data(facets: Inequalities) -> list[dict[str, Any]]:
    return [{"normal": strings(normal), "bound": str(bound)} for normal, bound in facets]


def switch_data(geometry: Geometry, region: Inequalities | None) -> dict[str, Any]:
    matching, model = matching_lower_bound(geometry), geometry.model
    further: dict[str, Any] = {"policy_weights": strings(model.weights)} if model.weights else {}
    if chain := model.arrivals.chain:
        further["stationary_law"] = strings(chain.stationary)
        further["long_run_covariance"] = [strings(row) for row in geometry.arrival_covariance]
    return (
        further
        | {
            "labels": list(geometry.model.labels),
            "load": strings(geometry.load),
            "load_multiple": str(geometry.multiple),
            "direction": strings(geometry.direction),
            "tight_facets": _inequalities_data(geometry.tight),
            "rays": [strings(geometry.limit.lift(ray)) for ray in geometry.limit.rays],
            "basis": [strings(row) for row in zip(*(geometry.rays[k] for k in geometry.basis), strict=True)],
            "channel_covariance": [strings(row) for row in rows_of(geometry.rate_covariance)],
            "remark_2": None if geometry.model.structural else matching is not None,
            "lower_bounds": [bound_data(bound) for bound in [*filter(None, [matching]), *_ray_bounds(geometry)]],
        }
        | ({} if region is None else {"capacity_region": _inequalities_data(region)})
    )

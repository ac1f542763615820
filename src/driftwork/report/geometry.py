"""The model, its cone and its projection, in a report."""

from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Heading, Inline, Math, Paragraph, listed, plural
from driftwork.document.notation import relation, same
from driftwork.exact.linalg import IntVector, dot, rows_of
from driftwork.limit.value import Collapse
from driftwork.report.equations import omitted
from driftwork.report.formats import strings
from driftwork.systems.switch.geometry import Geometry

SUMMARY_QUEUES = 16
SUMMARY_ITEMS = 16


def model_blocks(geometry: Geometry, full: bool) -> Iterator[Block]:
    model = geometry.model
    yield Paragraph(
        f"Kind {model.kind}, {plural(model.size, 'queue')}. The arrival rate is ",
        Math("nu - eps*delta", r"\nu - \epsilon\delta"), ", and every limit is for ",
        Math("eps -> 0", r"\epsilon \downarrow 0"), " under MaxWeight.",
    )  # fmt: skip
    nu, delta = notation.symbol("nu"), notation.symbol("delta")
    if full or model.size <= 2 * SUMMARY_QUEUES:
        if geometry.direction == geometry.load:
            yield relation([nu], "=", [delta], "=", [notation.vector(geometry.load)])
        else:
            yield relation([nu], "=", [notation.vector(geometry.load)])
            yield relation([delta], "=", [notation.vector(geometry.direction)])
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


def condition_blocks(geometry: Geometry) -> Iterator[Block]:
    if geometry.model.structural:
        yield Paragraph("What follows holds wherever no denominator in it is zero" + " and" * bool(geometry.conditions))
        yield from map(notation.condition, geometry.conditions)


def condition_data(geometry: Geometry) -> dict[str, Any]:
    return {
        "parameters": {str(symbol): str(value) for symbol, value in geometry.model.parameters.items()},
        "conditions": list(map(notation.condition_text, geometry.conditions)),
    }


def inequality_blocks(facets: Sequence[tuple[IntVector, fmpq]], full: bool) -> Iterator[Block]:
    shown = facets if full or len(facets) <= SUMMARY_ITEMS else facets[:3]
    for normal, bound in shown:
        yield relation([notation.linear(normal, "x")], "<=", [notation.value_of(bound)])
    if len(shown) < len(facets):
        yield omitted(f"The other {len(facets) - len(shown)} are")


def cone_blocks(geometry: Geometry, full: bool) -> Iterator[Block]:
    collapse = geometry.collapse
    yield Heading("Collapse cone")
    yield Paragraph(
        f"The load lies on {plural(len(geometry.rays), 'facet')} of the capacity region. "
        + ("Their normals are the rays" if len(geometry.rays) > 1 else "Its normal is the one ray")
        + " of the cone K to which the queues collapse."
    )
    yield from inequality_blocks([(ray, dot(ray, geometry.load)) for ray in geometry.rays], full)
    pooling = "holds" if collapse.dimension == 1 else "does not hold"
    dependent = [i for i, rate in enumerate(geometry.load, 1) if rate and i not in collapse.coordinates]
    yield Paragraph(
        f"K has dimension {collapse.dimension} and {plural(len(collapse.facets), 'facet')}, so complete resource "
        f"pooling {pooling}. The coordinates are queue{'s' * (collapse.dimension > 1)} {listed(collapse.coordinates)}."
        + (" On K," if dependent and (full or len(dependent) <= SUMMARY_ITEMS) else "")
    )
    if full or len(dependent) <= SUMMARY_ITEMS:
        for i in dependent:
            yield relation([notation.queue(i, True)], "=", [_in_coordinates(geometry, collapse.embedding[i - 1])])
    shown = collapse.facets if full or len(collapse.facets) <= SUMMARY_ITEMS else collapse.facets[:3]
    yield Paragraph("The facets of K, each with the service lost on it and its inward normal:")
    for facet in shown:
        side = notation.queue(facet.empty[0][0], True) if facet.empty else _in_coordinates(geometry, facet.form)
        pieces = [
            notation.service(facet.service) + Math(":  ", r"\colon\quad ") + side,
            Math(" >= 0", r" \ge 0"),
        ]
        if full or geometry.model.size <= SUMMARY_QUEUES:
            pieces[-1] += Math(",  ", r",\quad ")
            pieces.append(same("r = ") + notation.vector(geometry.lift(facet.normal)))
        yield Display(pieces)
    if len(shown) < len(collapse.facets):
        yield omitted(f"The other {len(collapse.facets) - len(shown)} are")


def _in_coordinates(geometry: Geometry, form: Sequence[fmpq]) -> Math:
    terms: dict[tuple[int, ...], fmpq] = {
        (queue,): x for queue, x in zip(geometry.collapse.coordinates, form, strict=True) if x
    }
    return notation.polynomial(terms, projected=True)


def projection_blocks(geometry: Geometry, full: bool) -> Iterator[Block]:
    yield Heading("Projection")
    if not full and geometry.model.size > SUMMARY_QUEUES:
        yield omitted(f"C, H ({geometry.model.size} by {geometry.model.size}) and the channel's covariance are")
        return
    formula = Math("H = C (C'C)^-1 C'", r"H = C (C^{T} C)^{-1} C^{T}")
    yield Paragraph("The columns of C are independent rays, and ", formula, " projects on their span.")
    yield notation.matrix(same("C"), list(zip(*(geometry.rays[k] for k in geometry.basis), strict=True)))
    yield notation.matrix(same("H"), geometry.projection)
    name, rates = Math("Sigma_B", r"\Sigma_B"), rows_of(geometry.rate_covariance)
    if any(x for row in rates for x in row):
        yield Paragraph("The best service rates along the columns of C vary with the channel, with covariance")
        yield notation.matrix(name, rates)
    else:
        yield Paragraph("The best service rates along them are constant, so ", name + same(" = 0"), ".")


def legend_blocks(collapse: Collapse) -> Iterator[Block]:
    """What the names of lost service mean in this model."""
    facets = collapse.facets
    u, y = Math("u_j", r"\overline{u}_j"), Math("y_k", r"\overline{y}_k")
    content: list[Inline] = ["Test functions are in the projected queue lengths. "]
    if any(facet.is_own for facet in facets):
        caution = collapse.corners != "none" and collapse.symbols
        content += [u, " is the unused service of queue j", ", wherever Gamma is not singular. " if caution else ". "]
    if any(facet.empty and not facet.is_own for facet in facets):
        content += [
            "Gamma is singular, so facets are met together, and the equations cannot tell one queue's unused service "
            "from another's. ", y, " is all the service lost on facet k, with its share of what is lost where facets "
            "meet; a unit of it moves the projected queues by that facet's normal r. ",
        ]  # fmt: skip
    elif not all(facet.empty for facet in facets):
        content += [
            y, " is the service lost on facet k, where no queue is empty but MaxWeight changes schedule; "
            "a unit of it moves the projected queues by that facet's normal r. ",
        ]  # fmt: skip
    yield Paragraph(*content, "Beside lost service, queue lengths are those of the next slot.")
    if withheld := [facet.service for facet in facets if facet.is_own and facet.withheld]:
        yield Paragraph(
            f"MaxWeight can also withhold service from a nearly empty queue. That loss pushes the same way, "
            f"and is counted in {listed(withheld)}."
        )
    for facet in facets:
        if facet.is_own and len(facet.empty) > 1:
            yield Paragraph(
                f"Queues {listed([j for j, _ in facet.empty])} are empty together, so ",
                notation.service(facet.service), " stands for the sum",
            )  # fmt: skip
            yield Display(notation.signed(notation.multiple(x, notation.service(f"u{j}")) for j, x in facet.empty))


def inequalities_data(facets: Sequence[tuple[IntVector, fmpq]]) -> list[dict[str, Any]]:
    return [{"normal": strings(normal), "bound": str(bound)} for normal, bound in facets]


def geometry_data(geometry: Geometry) -> dict[str, Any]:
    collapse, model = geometry.collapse, geometry.model
    return {
        "title": model.title,
        "kind": model.kind,
        "queues": model.size,
        "labels": list(model.labels),
        "load": strings(geometry.load),
        "load_multiple": str(geometry.multiple),
        "direction": strings(geometry.direction),
        "dimension": collapse.dimension,
        "resource_pooling": collapse.dimension == 1,
        "coordinates": list(collapse.coordinates),
        "tight_facets": inequalities_data([(ray, dot(ray, geometry.load)) for ray in geometry.rays]),
        "rays": [strings(ray) for ray in geometry.rays],
        "facets": len(collapse.facets),
        "cone_facets": [
            {
                "service": facet.service,
                "normal": strings(geometry.lift(facet.normal)),
                "empty_queues": {str(j): str(weight) for j, weight in facet.empty},
                "withheld": facet.withheld,
            }
            for facet in collapse.facets
        ],
        "basis": [strings(row) for row in zip(*(geometry.rays[k] for k in geometry.basis), strict=True)],
        "projection": [strings(row) for row in geometry.projection],
        "channel_covariance": [strings(row) for row in rows_of(geometry.rate_covariance)],
        "drift": strings(collapse.drift),
        "covariance": [strings(row) for row in collapse.covariance],
    }

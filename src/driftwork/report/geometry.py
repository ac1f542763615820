"""A model's conditions, its cone and its limit, in a report."""

from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Inline, Math, Paragraph, listed, omitted, plural
from driftwork.document.notation import relation, same
from driftwork.document.result import strings
from driftwork.limit.value import Limit
from driftwork.model.queues import Queues
from driftwork.report import formulas

SUMMARY_QUEUES = 16
SUMMARY_ITEMS = 16


def condition_blocks(model: Queues) -> Iterator[Block]:
    if model.structural or model.space.conditions:
        yield Paragraph(
            "What follows holds wherever no denominator in it is zero" + " and" * bool(model.space.conditions)
        )
        yield from map(notation.condition, model.space.conditions)


def condition_data(model: Queues) -> dict[str, Any]:
    return {
        "parameters": {str(symbol): str(value) for symbol, value in model.parameters.items()},
        "conditions": list(map(notation.condition_text, model.space.conditions)),
    }


def cone_blocks(model: Queues, full: bool) -> Iterator[Block]:
    limit = model.limit
    pooling = "holds" if limit.dimension == 1 else "does not hold"
    dependent = [i for i in model.active if i not in limit.coordinates]
    yield Paragraph(
        f"K has dimension {limit.dimension} and {plural(len(limit.facets), 'facet')}, so complete resource "
        f"pooling {pooling}. The coordinates are queue{'s' * (limit.dimension > 1)} {listed(limit.coordinates)}."
        + (" On K," if dependent and (full or len(dependent) <= SUMMARY_ITEMS) else "")
    )
    if full or len(dependent) <= SUMMARY_ITEMS:
        for i in dependent:
            yield relation([formulas.queue(i, True)], "=", [_in_coordinates(limit, limit.embedding[i - 1])])
    shown = limit.facets if full or len(limit.facets) <= SUMMARY_ITEMS else limit.facets[:3]
    yield Paragraph("The facets of K, each with the service lost on it and the push r that a unit of it gives:")
    for facet in shown:
        side = formulas.queue(facet.empty[0][0], True) if facet.empty else _in_coordinates(limit, facet.form)
        pieces = [formulas.service(facet.service) + Math(":  ", r"\colon\quad ") + side, Math(" >= 0", r" \ge 0")]
        if full or model.size <= SUMMARY_QUEUES:
            pieces[-1] += Math(",  ", r",\quad ")
            pieces.append(same("r = ") + notation.vector(limit.lift(facet.push)))
        yield Display(pieces)
    if len(shown) < len(limit.facets):
        yield omitted(f"The other {len(limit.facets) - len(shown)} are")


def _in_coordinates(limit: Limit, form: Sequence[fmpq]) -> Math:
    terms: dict[tuple[int, ...], fmpq] = {(queue,): x for queue, x in zip(limit.coordinates, form, strict=True) if x}
    return formulas.polynomial(terms, projected=True)


def legend_blocks(limit: Limit) -> Iterator[Block]:
    """What the names of lost service mean in this model."""
    facets = limit.facets
    u, y = Math("u_j", r"\overline{u}_j"), Math("y_k", r"\overline{y}_k")
    content: list[Inline] = ["Test functions are in the projected queue lengths. "]
    if any(facet.is_own for facet in facets):
        caution = limit.corners != "none" and limit.symbols
        content += [u, " is the unused service of queue j", ", wherever Gamma is not singular. " if caution else ". "]
    if any(facet.empty and not facet.is_own for facet in facets):
        content += [
            "Gamma is singular, so facets are met together, and the equations cannot tell one queue's unused service "
            "from another's. ", y, " is all the service lost on facet k, with its share of what is lost where facets "
            "meet; a unit of it moves the projected queues by that facet's push r. ",
        ]  # fmt: skip
    elif not all(facet.empty for facet in facets):
        inside = all(facet.empty or facet.form not in limit.embedding for facet in facets)
        content += [
            y, f" is the service lost on facet k, where {'no queue is empty but ' * inside}the policy changes its "
            "choice; a unit of it moves the projected queues by that facet's push r. ",
        ]  # fmt: skip
    yield Paragraph(*content, "Beside lost service, queue lengths are those of the next slot." * limit.scaled)
    if withheld := [facet.service for facet in facets if facet.is_own and facet.withheld]:
        yield Paragraph(
            f"The policy can also withhold service from a nearly empty queue. That loss pushes the same way, "
            f"and is counted in {listed(withheld)}."
        )
    for facet in facets:
        if facet.is_own and len(facet.empty) > 1:
            yield Paragraph(
                f"Queues {listed([j for j, _ in facet.empty])} are empty together, so ",
                formulas.service(facet.service), " stands for the sum",
            )  # fmt: skip
            yield Display(notation.signed(notation.multiple(x, formulas.service(f"u{j}")) for j, x in facet.empty))


def motion_blocks(limit: Limit, full: bool) -> Iterator[Block]:
    size = len(limit.embedding)
    if not full and size > SUMMARY_QUEUES:
        yield omitted("The projection H, the drift and the covariance are")
        return
    if limit.dimension < size:
        yield from (
            Paragraph("The queues are projected on the span of K by"),
            notation.matrix(same("H"), limit.projection),
        )
    theta, gamma = notation.symbol("theta"), notation.symbol("Gamma")
    yield Paragraph("In the coordinates, the motion has drift ", same("-") + theta, " and covariance ", gamma, ":")
    yield from (relation([theta], "=", [notation.vector(limit.drift)]), notation.matrix(gamma, limit.covariance))


def limit_data(limit: Limit) -> dict[str, Any]:
    return {
        "dimension": limit.dimension,
        "resource_pooling": limit.dimension == 1,
        "coordinates": list(limit.coordinates),
        "facets": len(limit.facets),
        "cone_facets": [
            {
                "service": facet.service,
                "normal" if limit.inner else "push": strings(limit.lift(facet.push)),
                "form": strings(facet.form),
                "empty_queues": {str(j): str(weight) for j, weight in facet.empty},
                "withheld": facet.withheld,
            }
            for facet in limit.facets
        ],
        "projection": [strings(row) for row in limit.projection],
        "drift": strings(limit.drift),
        "covariance": [strings(row) for row in limit.covariance],
    }

"""The report of ``derive`` for a switch of symbolic size."""

from collections.abc import Iterator
from typing import Any

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Heading, Inline, Math, Paragraph, Table
from driftwork.document.notation import expression, relation, same
from driftwork.report import equations
from driftwork.systems.symbolic_switch.orbits import Orbits


def _conditions(result: Orbits) -> list[str]:
    ports = result.model.ports
    return [f"{x} < {ports}" for x in result.model.saturated] if result.model.saturated else [f"{ports} >= 2"]


def family_page(result: Orbits, full: bool) -> Iterator[Block]:
    model, ports = result.model, expression(result.model.ports)
    yield Heading(model.title, 1)
    if model.saturated:
        rows, columns = map(expression, model.saturated)
        yield Paragraph(
            "Of the ",
            ports,
            " ports on each side, ",
            rows,
            " inputs and ",
            columns,
            " outputs are saturated; both counts are below ",
            ports,
            ".",
        )
    else:
        yield Paragraph(
            "All ", ports, " inputs and outputs are saturated, and ", ports + notation.RELATIONS[">="] + same("2"), "."
        )
    yield Heading("Projection (derived)")
    yield Paragraph("The cone has dimension ", expression(result.dimension), ". The entry of H for two queues is")
    if model.saturated:
        entries: list[list[Inline]] = [[*key, expression(x)] for key, x in result.projection.items()]
        yield Table(["saturated at one", "at the other", "relation", "entry"], entries)
        yield Paragraph("It is 0 if neither port of one of them is saturated.")
    else:
        yield Table(["relation", "entry"], [[key[2], expression(x)] for key, x in result.projection.items()])
    yield Heading(f"Heavy-traffic limit ({result.status})")
    yield Paragraph("Theorem 1 gives, for the total queue length,")
    total = Math(
        "eps*E[sum of q]", r"\lim_{\epsilon \downarrow 0} \epsilon \mathbb{E}\Bigl[\sum_{i} \overline{q}_{i}\Bigr]"
    )
    yield relation([total], "=", [expression(result.total)])
    yield from (
        Paragraph(expression(symbol), f" is the sum of {meaning}.") for symbol, meaning in result.legend.items()
    )
    yield Heading("Counts")
    yield from equations.counts_blocks(result.counts)
    yield Paragraph(
        "For the equations themselves, and for the other commands, give the sizes with ", Code("--set"), "."
    )


def family_data(result: Orbits) -> dict[str, Any]:
    return {
        "title": result.model.title,
        "kind": "switch",
        "conditions": _conditions(result),
        "dimension": str(result.dimension),
        "facets": str(result.counts.facets),
        "projection": [
            {"saturated": key[:2], "relation": key[2], "value": str(x)} for key, x in result.projection.items()
        ],
        "limit": {"weights": "load", "value": str(result.limit), "status": result.status},
        "total": {"weights": "1", "value": str(result.total), "status": result.status},
        "symbols": {str(symbol): f"the sum of {meaning}" for symbol, meaning in result.legend.items()},
        "counts": equations.counts_data(result.counts),
    }

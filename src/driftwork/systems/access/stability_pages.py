"""The report of ``stability``."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Block, Heading, Inline, Math, Paragraph, Table, listed, omitted
from driftwork.document.notation import relation
from driftwork.exact.linalg import from_sympy
from driftwork.systems.access import throughput_pages as access
from driftwork.systems.access.stability import Stability

LOAD = Math("t*", "t^{*}")


def _sides(value: sympy.Expr) -> list[Sequence[Math] | str]:
    """A fraction of many digits is shown as a decimal alone."""
    rounded: list[Sequence[Math] | str] = ["~", [notation.estimate(float(value), 10)]]
    return ["=", [notation.expression(value)], *rounded[: 2 * (value.q > 1)]] if _is_short(value) else rounded


def _is_short(value: sympy.Expr) -> bool:
    return value.is_Rational and max(abs(value.p), value.q) < 10**24


def _cell(value: sympy.Expr) -> Math:
    return notation.same(str(value)) if _is_short(value) and value.q < 10**7 else notation.estimate(float(value))


def _verdict(result: Stability, margin: float) -> str:
    predicted = "" if result.exact else "predicted to be "
    share = f"{margin:.3%}" if margin > 1e-5 else f"{100 * margin:.2g}%"
    return {
        "stable": f"These rates are {predicted}stable: they could grow by {share}.",
        "unstable": f"These rates are {predicted}unstable: they must shrink by more than {share}.",
        "boundary": f"These rates are {predicted}on the boundary of the region, and so not stable.",
    }.get(
        str(result.verdict),
        "It cannot be told whether these rates are stable: they are within numerical error of the predicted boundary.",
    )


def stability_page(result: Stability, full: bool) -> Iterator[Block]:
    model = result.model
    yield Heading(f"{model.title}: stability ({result.status})", 1)
    yield from access.model_blocks(model, full)
    if result.margin is not None:
        yield Paragraph(_verdict(result, abs(float(result.margin))))
    yield Paragraph(f"The largest stable multiple of the {'rates' if result.rates else 'direction'} is")
    yield relation([LOAD], *_sides(result.max_load))
    first = result.saturated[: access.SUMMARY_CLASSES]
    yield Paragraph(
        f"That is a total of {float(result.total_rate):.6g} packets a slot. Saturated there: "
        f"class{'es' * (len(first) > 1)} "
        f"{listed([*first, 'others'] if len(first) < len(result.saturated) else first)}."
    )
    columns = {"users": list(map(sympy.Integer, model.users)), "attempt": model.attempt, "direction": model.direction}
    columns |= {"occupancy at t*": result.occupancy} | (
        {"at the rates": result.occupancy_at_rates} if result.occupancy_at_rates else {}
    )
    columns |= {"best attempt": result.best[1]} if result.best else {}
    shown = model.size if full else min(model.size, access.SUMMARY_CLASSES)
    rows: list[list[Inline]] = [[str(v + 1), *(_cell(column[v]) for column in columns.values())] for v in range(shown)]
    yield Table(["class", *columns], rows)
    if shown < model.size:
        yield omitted("The other classes are")
    if result.occupancy_at_rates:
        yield Paragraph(
            "The occupancies at the rates are those reached from empty queues; below 1 they do not prove stability."
        )
    if result.best:
        yield Paragraph(f"The best attempt probabilities would carry a multiple of {result.best[0]:.10g}.")
    yield from (Paragraph("Warning: " + warning) for warning in result.warnings)
    if result.warnings and result.surface_load is not None and result.edge_load is not None:
        yield Paragraph("The ray meets the saturated surfaces at, and leaves what any occupancies can carry at,")
        yield relation([Math("t_B", "t_B")], *_sides(result.surface_load))
        yield relation([Math("t_E", "t_E")], *_sides(result.edge_load))
    yield Paragraph(
        access.APPROXIMATION + (" So here it is exact." if result.exact else " Here it is an approximation.")
    )


def _spelled(value: Any) -> Any:
    """FLINT prints numbers of any length, which Python does not."""
    if isinstance(value, tuple):
        return list(map(_spelled, value))
    return None if value is None else str(from_sympy(value)) if value.is_Rational else float(value)


def stability_data(result: Stability) -> dict[str, Any]:
    values = "max_load occupancy total_rate surface_load edge_load rates margin occupancy_at_rates".split()
    return {
        "title": result.model.title,
        "labels": result.model.labels,
        **{key: _spelled(getattr(result, key)) for key in values},
        **{key: getattr(result, key) for key in "status saturated exact stable verdict warnings".split()},
        "best": result.best and {"max_load": result.best[0], "attempt": list(map(float, result.best[1]))},
    }

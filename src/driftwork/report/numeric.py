"""The reports of ``simulate`` and ``verify``."""

from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import Any

import sympy

from driftwork.checking.verification import Verification
from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Display, Heading, Inline, Math, Paragraph, Table, omitted
from driftwork.limit.unknowns import Unknown, limit_latex
from driftwork.model.base import Model
from driftwork.report import formulas
from driftwork.simulation.driver import Simulation
from driftwork.simulation.estimates import Comparison

_SUMMARY_ROWS = 40


def picked_blocks(picked: Mapping[sympy.Expr, sympy.Expr]) -> Iterator[Block]:
    if picked:
        yield Paragraph(
            "The model has symbols, and these values were picked for them (", Code("--set"), " gives others):"
        )
        pairs = [notation.expression(k) + notation.same(" = ") + notation.expression(x) for k, x in picked.items()]
        yield Display(notation.separated(pairs))


def at_eps(unknown: Unknown) -> Math:
    """An unknown before the limit is taken."""
    return Math(str(unknown), limit_latex(unknown.epsilon_power, unknown.inside_latex(), False))


def table(header: Sequence[str], rows: Sequence[Sequence[Inline]], full: bool) -> Iterator[Block]:
    yield Table(header, rows if full else rows[:_SUMMARY_ROWS])
    if not full and len(rows) > _SUMMARY_ROWS:
        yield omitted(f"The other {len(rows) - _SUMMARY_ROWS} rows are")


def run_data(model: Model, picked: Mapping[sympy.Expr, sympy.Expr]) -> dict[str, Any]:
    values = {str(key): str(value) for key, value in picked.items()}
    return {"title": model.title, "status": "numerical", "values": values}


def simulation_page(result: Simulation, full: bool) -> Iterator[Block]:
    where = f" at eps = {float(result.eps):g}" if result.eps else ""
    yield Heading(f"{result.model.title}: simulation{where} (numerical)", 1)
    yield from (*picked_blocks(result.picked), *result.dynamics.describe(full))
    yield Paragraph(
        f"{result.slots:,} slots in {result.replicas} replicas, each after a warm-up of {result.warm_up:,}, with seed "
        f"{result.seed} and {'with' if result.controlled else 'without'} control variates."
    )
    yield from (Paragraph("Warning: " + warning) for warning in result.warnings)
    pairs = zip(result.dynamics.unknowns, result.unknowns.values(), strict=True)
    rows: list[list[Inline]] = [[at_eps(unknown), *notation.measured(*pair)] for unknown, pair in pairs]
    if result.dynamics.rays is not None:
        rows.insert(result.model.size, ["distance from the cone", *notation.measured(*result.distance)])
    yield from table(["", "estimate", "95% half-width"], rows, full)


def simulation_data(result: Simulation) -> dict[str, Any]:
    def interval(pair: tuple[float, float]) -> dict[str, float]:
        return {"value": pair[0], "half_width": pair[1]}

    return run_data(result.model, result.picked) | {
        **{
            key: getattr(result, key)
            for key in "means half_widths slots replicas warm_up seed warnings interrupted".split()
        },
        "eps": result.eps and float(result.eps),
        "unknowns": {name: interval(pair) for name, pair in result.unknowns.items()},
        "distance": interval(result.distance),
        "arrivals": [],
        **result.dynamics.facts,
    }


def _comparison_row(row: Comparison) -> list[Inline]:
    name: Inline = formulas.unknown(*row.terms) if row.kind in ("solve", "bounds") else row.name
    middle = (row.low + row.high) / 2
    predicted = f"{middle:.4g}" if row.kind == "solve" or row.low == row.high else f"{row.low:.4g} to {row.high:.4g}"
    values = [notation.estimate(value, 4 if row.kind in ("solve", "bounds") else 2) for value, _ in row.series]
    return [name, *values, *notation.measured(row.limit, row.error), predicted, row.outcome]


def verification_page(result: Verification, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: verification {result.outcome} (numerical)", 1)
    yield from picked_blocks(result.simulations[0].picked)
    if result.recomputed:
        yield Paragraph(
            f"Recomputed in floating point, H differs by {result.recomputed[0]:.1g} and the heavy-traffic limit by "
            f"{result.recomputed[1]:.1g} of itself."
        )
    yield Paragraph(f"The system was simulated for {sum(run.slots for run in result.simulations):,} slots.")
    yield from map(Paragraph, result.notes)
    header = [
        "eps:" if result.eps else "",
        *(f"{float(eps):g}" for eps in result.eps),
        "limit" if result.eps else "measured",
        "error",
        "predicted",
        "",
    ]
    titles = {
        "equation": "Residuals of the equations",
        "claim": "Left minus right",
        "solve": "Solve",
        "bounds": "Bounds",
    }
    for kind, title in titles.items():
        if rows := [row for row in result.comparisons if row.kind == kind]:
            yield Heading(title)
            rows = rows if full or len(rows) <= _SUMMARY_ROWS else sorted(rows, key=lambda row: row.outcome)
            yield from table(header, list(map(_comparison_row, rows)), full)
    if result.outcome == "inconclusive":
        yield _advice(result)


def _advice(result: Verification) -> Paragraph:
    rows, slots = result.comparisons, max(run.slots for run in result.simulations)
    passed = sum(row.outcome == "passed" for row in rows)
    halved = [least / 2**k for least in result.eps[-1:] for k in range(1, max(2, 5 - len(result.eps)))]
    eps = ",".join(f"{float(x):g}" for x in [*result.eps, *halved][-4:])
    return Paragraph(
        f"{passed} of {len(rows)} rows passed and none failed. This run cannot tell about the others. " * bool(passed),
        "This run cannot tell. " * (not passed),
        "Against noise, give more slots, as in ", Code(f"--slots {4 * slots:.1e}"), ".",
        *((" If a row's values still move as eps falls, go further, as in ", Code(f"--eps {eps}"), ".") if eps else ()),
    )  # fmt: skip


def verification_data(result: Verification) -> dict[str, Any]:
    return run_data(result.model, result.simulations[0].picked) | {
        **{key: getattr(result, key) for key in ("passed", "outcome", "notes")},
        **dict(zip(("projection_error", "limit_error"), result.recomputed or (0.0, 0.0), strict=True)),
        "eps": list(map(float, result.eps)),
        "slots": [run.slots for run in result.simulations],
        "comparisons": [
            {
                **{key: getattr(row, key) for key in "name kind limit error outcome".split()},
                "predicted": [end if isfinite(end) else None for end in (row.low, row.high)],
                "values": [value for value, _ in row.series],
                "half_widths": [width for _, width in row.series],
            }
            for row in result.comparisons
        ],
    }

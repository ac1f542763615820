"""The reports of ``simulate``, ``stationary`` and ``verify``."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Display, Heading, Inline, Math, Paragraph, Table, listed
from driftwork.drift.unknowns import Unknown, limit_latex
from driftwork.report.equations import omitted
from driftwork.report.formats import register, strings
from driftwork.simulation.driver import Simulation
from driftwork.simulation.extrapolation import Comparison
from driftwork.simulation.verification import Verification
from driftwork.systems.sources import Source
from driftwork.systems.switch.chain import Stationary
from driftwork.systems.switch.dynamics import Setting

_SUMMARY_ROWS = 40
_SUMMARY_OUTCOMES = 12


def _picked_blocks(setting: Setting) -> Iterator[Block]:
    if setting.picked:
        yield Paragraph(
            "The model has symbols, and these values were picked for them (", Code("--set"), " gives others):"
        )
        pairs = [
            notation.expression(k) + notation.same(" = ") + notation.expression(x) for k, x in setting.picked.items()
        ]
        yield Display(notation.separated(pairs))


def _law(source: Source) -> str:
    def value(outcome: Sequence[object]) -> str:
        return str(outcome[0]) if len(outcome) == 1 else "(" + ", ".join(map(str, outcome)) + ")"

    shown = [f"{value(outcome)} w.p. {p:.4g}" for outcome, p in source.outcomes.items()]
    return ", ".join(shown[:_SUMMARY_OUTCOMES]) + ", ..." * (len(shown) > _SUMMARY_OUTCOMES)


def _arrival_blocks(setting: Setting, sources: Sequence[Source], full: bool) -> Iterator[Block]:
    yield from _picked_blocks(setting)
    if (law := setting.model.arrivals.law) in ("bernoulli", "poisson"):
        yield Paragraph(f"Arrivals are {law.capitalize()}.")
        return
    yield Paragraph(
        "The arrivals in a slot" + (", chosen to have the model's covariance:" if law == "moments" else ":")
    )
    for source in sources[: None if full else _SUMMARY_OUTCOMES]:
        yield Paragraph(
            f"Queue{'s' * (len(source.queues) > 1)} {listed([i + 1 for i in source.queues])}: {_law(source)}."
        )
    if not full and len(sources) > _SUMMARY_OUTCOMES:
        yield omitted("The others are")


def _at_eps(unknown: Unknown) -> Math:
    """An unknown before the limit is taken."""
    return Math(str(unknown), limit_latex(unknown.epsilon_power, unknown.inside_latex(), False))


def _table(header: Sequence[str], rows: Sequence[Sequence[Inline]], full: bool) -> Iterator[Block]:
    yield Table(header, rows if full else rows[:_SUMMARY_ROWS])
    if not full and len(rows) > _SUMMARY_ROWS:
        yield omitted(f"The other {len(rows) - _SUMMARY_ROWS} rows are")


def _setting_data(setting: Setting) -> dict[str, Any]:
    picked = {str(key): str(value) for key, value in setting.picked.items()}
    return {"title": setting.model.title, "status": "numerical", "values": picked}


def _sources_data(sources: Sequence[Source]) -> list[dict[str, Any]]:
    return [
        {
            "queues": [i + 1 for i in source.queues],
            "pmf": [{"values": strings(values), "probability": float(p)} for values, p in source.outcomes.items()],
        }
        for source in sources
    ]


def _simulation_blocks(result: Simulation, full: bool) -> Iterator[Block]:
    where = f" at eps = {float(result.eps):g}" if result.eps else ""
    yield Heading(f"{result.model.title}: simulation{where} (numerical)", 1)
    if result.eps:
        yield from _arrival_blocks(result._setting, result._sources, full)
    yield Paragraph(
        f"{result.slots:,} slots in {result.replicas} replicas, each after a warm-up of {result.warm_up:,}, with seed "
        f"{result.seed} and {'with' if result._controlled else 'without'} control variates."
    )
    yield from (Paragraph("Warning: " + warning) for warning in result.warnings)
    pairs = zip(result._unknowns, result.unknowns.values(), strict=True)
    rows: list[list[Inline]] = [[_at_eps(unknown), *notation.measured(*pair)] for unknown, pair in pairs]
    if result.eps:
        rows.insert(result.model.size, ["distance from the cone", *notation.measured(*result.distance)])
    yield from _table(["", "estimate", "95% half-width"], rows, full)


def _simulation_data(result: Simulation) -> dict[str, Any]:
    def interval(pair: tuple[float, float]) -> dict[str, float]:
        return {"value": pair[0], "half_width": pair[1]}

    return _setting_data(result._setting) | {
        **{
            key: getattr(result, key)
            for key in "means half_widths slots replicas warm_up seed warnings interrupted".split()
        },
        "eps": result.eps and float(result.eps),
        "unknowns": {name: interval(pair) for name, pair in result.unknowns.items()},
        "distance": interval(result.distance),
        "arrivals": _sources_data(result._sources),
    }


def _chain_blocks(result: Stationary, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: finite chain at eps = {float(result.eps):g} (numerical)", 1)
    yield from _arrival_blocks(result._setting, result._sources, full)
    yield Paragraph(
        f"{result.states:,} states, with each queue cut at {result.cut}. "
        f"The mass at the cut is {result.mass_at_cut:.2g}."
        + " That is enough to bias the means downwards; raise the cut, or eps."
        * (result.mass_at_cut > 1e-5)
    )
    rows = [[_at_eps(u), notation.estimate(x)] for u, x in zip(result._unknowns, result.unknowns.values(), strict=True)]
    yield from _table(["", "value"], rows, full)


def _chain_data(result: Stationary) -> dict[str, Any]:
    data = {key: getattr(result, key) for key in "means unknowns states cut mass_at_cut".split()}
    return (
        _setting_data(result._setting) | data | {"eps": float(result.eps), "arrivals": _sources_data(result._sources)}
    )


def _comparison_row(row: Comparison) -> list[Inline]:
    name: Inline = notation.unknown(*row.terms) if row.kind in ("solve", "bounds") else row.name
    middle = (row.low + row.high) / 2
    predicted = f"{middle:.4g}" if row.kind == "solve" or row.low == row.high else f"{row.low:.4g} to {row.high:.4g}"
    values = [notation.estimate(value, 4 if row.kind in ("solve", "bounds") else 2) for value, _ in row.series]
    return [name, *values, *notation.measured(row.limit, row.error), predicted, row.outcome]


def _verification_blocks(result: Verification, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: verification {result.outcome} (numerical)", 1)
    yield from _picked_blocks(result._setting)
    if result.eps:
        yield Paragraph(
            f"Recomputed in floating point, H differs by {result.projection_error:.1g} and the heavy-traffic limit by "
            f"{result.limit_error:.1g} of itself."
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
            yield from _table(header, list(map(_comparison_row, rows)), full)
    if result.outcome == "inconclusive":
        yield Paragraph(
            "This run cannot tell. Give more ", Code("--slots"), ", or smaller values of ", Code("--eps"), "."
        )


def _verification_data(result: Verification) -> dict[str, Any]:
    return _setting_data(result._setting) | {
        **{key: getattr(result, key) for key in "passed outcome projection_error limit_error notes".split()},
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


register(Simulation, _simulation_blocks, _simulation_data)
register(Stationary, _chain_blocks, _chain_data)
register(Verification, _verification_blocks, _verification_data)

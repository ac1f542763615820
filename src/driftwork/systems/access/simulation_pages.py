"""The reports of ``simulate`` and ``verify`` for random access."""

from collections.abc import Iterator
from typing import Any

from driftwork.document.blocks import Block, Heading, Inline, Paragraph, Table
from driftwork.document.notation import estimate, measured
from driftwork.document.result import Result
from driftwork.simulation.replicas import INTERRUPTED
from driftwork.systems.access.pages import APPROXIMATION, model_blocks
from driftwork.systems.access.results import Pictured
from driftwork.systems.access.simulator import BACKLOG, USUAL_SLOTS, AccessSimulation, Boundary


def run_page(result: AccessSimulation, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: simulation (numerical)", 1)
    yield from model_blocks(result.model, full)
    edges = {"boundary": "on the boundary, and so not stable", "undecided": "too near the boundary to tell"}
    side = edges.get(str(result.predicted_verdict), result.predicted_verdict)
    yield Paragraph(
        f"{result.slots:,} slots in {result.replicas} replicas from empty queues, with seed {result.seed}. These rates "
        f"are predicted to be {side}. For one user, with 95% half-widths:"
    )
    rows: list[list[Inline]] = []
    for v, rate in enumerate(result.rates):
        throughput = measured(result.throughputs[v], result.throughput_half_widths[v])
        rows.append([str(v + 1), estimate(rate), *throughput, *measured(result.means[v], result.half_widths[v])])
    yield Table(["class", "rate", "throughput", "", "mean backlog", ""], rows)
    yield from (Paragraph("Warning: " + warning) for warning in result.warnings)


def boundary_page(result: Boundary, full: bool) -> Iterator[Block]:
    yield Heading(f"{result.model.title}: verification {result.outcome} (numerical)", 1)
    yield Paragraph(
        f"The boundary along the direction, from {result.rounds} bisections with {result.slots:,} slots a step:"
    )
    names = ("measured from empty queues", f"measured from {BACKLOG} packets each")
    rows: list[list[Inline]] = [[name, *measured(*pair)] for name, pair in zip(names, result.by_start, strict=True)]
    yield Table(["", "load", "95% half-width"], [["predicted", estimate(result.predicted), ""], *rows])
    yield Paragraph(
        "The starts disagree, so the system is metastable, and the lower value counts. "
        * result.metastable
        + f"The prediction is {abs(result.excess):.2%} {'above' if result.excess > 0 else 'below'} the measurement. "
        f"In ordinary runs at 0.98 and 1.02 times that, the backlog changes by {result.growth[0]:.2g} and "
        f"{result.growth[1]:.2g} packets a slot."
    )
    if result.slots < USUAL_SLOTS:
        yield Paragraph(
            "With so few slots the long queues may not have drained, which biases their boundary downwards."
        )
    warnings = [INTERRUPTED] * result.interrupted + list(result.prediction.warnings)
    yield from (Paragraph("Warning: " + warning) for warning in warnings)
    yield Paragraph(APPROXIMATION)


def _data(result: AccessSimulation | Boundary, keys: str) -> dict[str, Any]:
    values = {key: getattr(result, key) for key in keys.split()}
    return {"title": result.model.title, "labels": result.model.labels, **values}


def run_data(result: AccessSimulation) -> dict[str, Any]:
    estimates = "rates means half_widths throughputs throughput_half_widths growth"
    run = "slots replicas seed warnings interrupted"
    return _data(result, f"status {estimates} {run} predicted_stable predicted_verdict")


def boundary_data(result: Boundary) -> dict[str, Any]:
    estimates = "measured half_width excess by_start metastable growth"
    return _data(result, f"status passed outcome predicted {estimates} slots rounds interrupted")


class Run(AccessSimulation, Result):
    page, data = run_page, run_data


class MeasuredBoundary(Boundary, Pictured):
    page, data = boundary_page, boundary_data

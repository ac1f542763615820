"""The commands that simulate."""

import sys
from typing import Annotated

import typer
from typer import Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import (
    FAILED,
    INTERRUPTED,
    UNDECIDED,
    Format,
    Full,
    Limits,
    Output,
    Plot,
    Rates,
    Scale,
    Source,
    Standalone,
    Values,
    deliver,
)

Eps = Annotated[str, Option(metavar="E", help="The arrival rate is load - E*direction.")]
Slots = Annotated[str | None, Option(metavar="T", help="Slots over all replicas, after the warm-up: 1e8.")]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same numbers.")]
Moment = Annotated[int, Option(metavar="M", help="Include the unknowns up to this moment.")]
Threads = Annotated[int | None, Option(metavar="N", help="By default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the replicas on this Dask cluster.")]


def simulate(
    source: Source,
    eps: Annotated[str | None, Option(metavar="E", help="The arrival rate is load - E*direction.")] = None,
    rates: Rates = None,
    slots: Slots = None,
    seed: Seed = 0,
    moment: Moment = 1,
    replicas: Annotated[int | None, Option(metavar="R", help="Independent runs; by default up to 512.")] = None,
    controls: Annotated[bool, Option("--controls/--no-controls", help="Use control variates.")] = True,
    threads: Threads = None,
    scheduler: Scheduler = None,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Simulate MaxWeight, and estimate every unknown. Ctrl-C reports what there is so far.

    Example: driftwork simulate switch-2x2-bernoulli --eps 0.05
    """
    with options.limited(limits):
        model = options.model(source, values, scale, output)
        result = driftwork.simulate(
            model,
            eps,
            slots,
            seed=seed,
            moment=moment,
            replicas=replicas,
            rates=options.numbers(rates),
            controls=controls,
            threads=threads,
            scheduler=scheduler,
        )
        for warning in result.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        deliver(result, style, output, full, standalone)
    raise typer.Exit(INTERRUPTED if result.interrupted else 0)


def stationary(
    source: Source,
    eps: Eps,
    cut: Annotated[int | None, Option(metavar="N", help="The longest queue; by default one seldom reached.")] = None,
    moment: Moment = 1,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Solve a small model's truncated chain, free of noise.

    Example: driftwork stationary n-system --eps 0.2
    """
    with options.limited(limits):
        result = driftwork.stationary(options.model(source, values, scale, output), eps, cut, moment=moment)
        deliver(result, style, output, full, standalone)


def verify(
    source: Source,
    eps: Annotated[list[str] | None, Option(metavar="E", help="Repeat, or give a list: 0.08,0.04,0.02.")] = None,
    claim: Annotated[list[str] | None, Option(metavar="FORMULA", help="Test this in place of the derivation.")] = None,
    slots: Slots = None,
    seed: Seed = 0,
    moment: Moment = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    plot: Plot = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Hold the derivation against simulations. Exits with 0 if it passes, 1 if it fails, and 3 if they cannot tell.

    Example: driftwork verify ad-hoc --plot ad-hoc.png
    """
    series = [value for item in eps or () for value in item.split(",")]
    with options.limited(limits):
        model = options.model(source, values, scale, output)
        result = driftwork.verify(
            model, series, slots, seed=seed, moment=moment, claims=claim or (), threads=threads, scheduler=scheduler
        )
        deliver(result, style, output, full, standalone, plot)
    raise typer.Exit({"passed": 0, "failed": FAILED, "inconclusive": UNDECIDED}[result.outcome])

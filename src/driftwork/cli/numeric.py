"""The commands that simulate."""

import sys
from typing import Annotated, Any

from typer import Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import Rates
from driftwork.cli.reporting import reporting
from driftwork.document.result import Result

Eps = Annotated[str, Option(metavar="E", help="The arrival rate is load - E*direction.")]
Slots = Annotated[str | None, Option(metavar="T", help="Slots over all replicas, after the warm-up: 1e8.")]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same numbers.")]
Moment = Annotated[int, Option(metavar="M", help="Include the unknowns up to this moment.")]
Threads = Annotated[int | None, Option(metavar="N", help="By default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the replicas on this Dask cluster.")]


@reporting("plot")
def simulate(
    model: Any,
    eps: Annotated[
        str | None, Option(metavar="E", help="Run at load - E*direction; random access at (1 - E)t*.")
    ] = None,
    rates: Rates = None,
    slots: Slots = None,
    seed: Seed = 0,
    moment: Moment = 1,
    replicas: Annotated[int | None, Option(metavar="R", help="Independent runs; by default up to 512.")] = None,
    controls: Annotated[bool, Option("--controls/--no-controls", help="Use control variates.")] = True,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> Result:
    """Simulate MaxWeight, and estimate every unknown. Ctrl-C reports what there is so far.

    Example: driftwork simulate switch-2x2-bernoulli --eps 0.05
    """
    result = driftwork.simulate(
        model, eps, slots, seed=seed, moment=moment, rates=options.numbers(rates), replicas=replicas,
        controls=controls, threads=threads, scheduler=scheduler,
    )  # fmt: skip
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return result


@reporting("plot")
def stationary(
    model: Any,
    eps: Eps,
    cut: Annotated[int | None, Option(metavar="N", help="The longest queue; by default one seldom reached.")] = None,
    moment: Moment = 1,
) -> Result:
    """Solve a small model's truncated chain, free of noise.

    Example: driftwork stationary n-system --eps 0.2
    """
    return driftwork.stationary(model, eps, cut, moment=moment)


@reporting()
def verify(
    model: Any,
    eps: Annotated[list[str] | None, Option(metavar="E", help="Repeat, or give a list: 0.08,0.04,0.02.")] = None,
    claim: Annotated[list[str] | None, Option(metavar="FORMULA", help="Test this in place of the derivation.")] = None,
    slots: Slots = None,
    seed: Seed = 0,
    moment: Moment = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> Result:
    """Hold the derivation against simulations. Exits with 0 if it passes, 1 if it fails, and 3 if they cannot tell.

    Example: driftwork verify ad-hoc --plot ad-hoc.png
    """
    series = [value for item in eps or () for value in item.split(",")]
    return driftwork.verify(
        model, series, slots, seed=seed, moment=moment, claims=claim or (), threads=threads, scheduler=scheduler
    )

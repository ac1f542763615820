"""The commands for random access alone."""

from typing import Annotated

from typer import Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import Format, Full, Limits, Output, Plot, Rates, Source, Standalone, Values, deliver


def stability(
    source: Source,
    rates: Rates = None,
    values: Values = None,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    plot: Plot = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Find the largest stable load of a random-access network, or judge given rates.

    Example: driftwork stability aloha-3 --rates 0.1,0.075,0.05
    """
    with options.limited(limits):
        result = driftwork.stability(options.model(source, values, False, output), options.numbers(rates))
        deliver(result, style, output, full, standalone, plot)


def mean_field(
    source: Source,
    rates: Rates = None,
    time: Annotated[str, Option(metavar="T", help="The trajectory's length, in units of N slots.")] = "100",
    start: Annotated[int, Option(metavar="K", help="The packets in each queue at first.")] = 0,
    cut: Annotated[int | None, Option(metavar="K", help="The longest queue; by default one out of reach.")] = None,
    values: Values = None,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    plot: Plot = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Give the mean-field equations of many ALOHA users, their fixed points and a trajectory.

    Example: driftwork mean-field aloha-crowd --rates 0.0025 --start 20
    """
    with options.limited(limits):
        model = options.model(source, values, False, output)
        result = driftwork.mean_field(model, options.numbers(rates), time=time, start=start, cut=cut)
        deliver(result, style, output, full, standalone, plot)

"""The commands for random access alone."""

from typing import Annotated, Any

from typer import Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import Rates
from driftwork.cli.reporting import reporting
from driftwork.document.result import Result


@reporting("scale")
def stability(
    model: Any,
    rates: Rates = None,
) -> Result:
    """Find the largest stable load of a random-access network, or judge given rates.

    Example: driftwork stability aloha-3 --rates 0.1,0.075,0.05
    """
    return driftwork.stability(model, options.numbers(rates))


@reporting("scale")
def mean_field(
    model: Any,
    rates: Rates = None,
    time: Annotated[str, Option(metavar="T", help="The trajectory's length, in units of N slots.")] = "100",
    start: Annotated[int, Option(metavar="K", help="The packets in each queue at first.")] = 0,
    cut: Annotated[int | None, Option(metavar="K", help="The longest queue; by default one out of reach.")] = None,
) -> Result:
    """Give the mean-field equations of many ALOHA users, their fixed points and a trajectory.

    Example: driftwork mean-field aloha-crowd --rates 0.0025 --start 20
    """
    return driftwork.mean_field(model, options.numbers(rates), time=time, start=start, cut=cut)

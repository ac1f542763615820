"""Bounds against their order."""

from contextlib import suppress

import numpy
from matplotlib.figure import Figure

from driftwork.bounding.bounds import Bounder, Bounds, negated
from driftwork.document.blocks import printable
from driftwork.document.figures import panels
from driftwork.drift.equation import order_of
from driftwork.errors import DriftworkError
from driftwork.laws.solution import solve
from driftwork.model.base import needs_numbers


def picture(result: Bounds) -> Figure:
    system, objective = result.bounder.system, result.objective
    if symbols := sorted(map(str, result.lower.free_symbols | result.upper.free_symbols)):
        raise needs_numbers("A picture needs", symbols)
    orders = range(max(order_of(objective), system.assumed_order, 1), result.order + 1)
    bounders = [Bounder(system, order) for order in orders[:-1]]
    lower = [*(bounder.floor(objective).value for bounder in bounders), result.lower]
    upper = [*(bounder.floor(negated(objective)).opposite for bounder in bounders), result.upper]
    low, high = numpy.ma.masked_invalid(numpy.array([lower, upper], dtype=float))
    figure, (place,) = panels(1, result.model.title, 5.5)
    axes = figure.add_subplot(place, xlabel="order", xticks=orders)
    axes.set_ylabel(f"mean of {printable(str(result.expression))}", parse_math=False)
    axes.plot(orders, high, "v-", label="upper bound")
    axes.plot(orders, low, "^-", label="lower bound")
    axes.fill_between(orders, low, high, alpha=0.12)
    with suppress(DriftworkError):
        if not system.assumed and (found := solve(result.model).estimate_of(objective)):
            axes.axhline(found[0], color="black", linestyle=":", label="solve")
    axes.legend()
    return figure

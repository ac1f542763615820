"""Pictures of bounds against their order, and of the limit's density in two dimensions."""

from contextlib import suppress

import numpy
from matplotlib.figure import Figure

from driftwork.bounding.bounds import Bounder, Bounds, negated
from driftwork.document.blocks import printable
from driftwork.document.figures import panels
from driftwork.drift.equation import order_of
from driftwork.errors import DriftworkError
from driftwork.exact.floats import floats
from driftwork.laws.closure import Galerkin, close
from driftwork.laws.moments import Aim
from driftwork.laws.solution import Solution, solve
from driftwork.model.base import needs_numbers


def bounds_picture(result: Bounds) -> Figure:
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
        if not system.assumed and (found := solve(result.model, Aim(0.02)).estimate_of(objective)):
            axes.axhline(found[0], color="black", linestyle=":", label="solve")
    axes.legend()
    return figure


def density_picture(result: Solution) -> Figure:
    limit = result.model.limit
    if limit.dimension != 2:
        raise DriftworkError(f"A density can be drawn in two dimensions, and this cone has {limit.dimension}.")
    if result.model.symbols:
        raise needs_numbers("A picture needs", result.model.symbols)
    means = floats([result.means[i - 1] for i in limit.coordinates])
    rays = floats(limit.rays)
    rays *= (4 * means / numpy.maximum(rays, 1e-300)).min(axis=1)[:, None]
    steps = numpy.stack(numpy.meshgrid(*[numpy.linspace(0, 1, 120)] * 2), axis=-1)
    points = steps @ rays
    if result.law and result.law.unit != 0:
        rates = floats(result.law.exponent)
        values = float(result.law.normaliser) * numpy.exp(-points @ rates)
    elif not limit.is_singular and (closure := close(limit, 1e-3)) and closure.relative_error < 0.25:
        values = Galerkin(limit).density(closure.eta, closure.degree, points).clip(0)
    else:
        raise DriftworkError("The closure found no density for this model, so there is none to draw.")
    figure, (place,) = panels(1, result.model.title, 5.5)
    first, second = (rf"$\epsilon q_{{{i}}}$" for i in limit.coordinates)
    axes = figure.add_subplot(
        place, xlabel=first, ylabel=second, title=f"limit density ({'closed form' if result.law else 'closure'})"
    )
    figure.colorbar(axes.contourf(*points.transpose(2, 0, 1), values, 14, cmap="Blues"))
    for ray in rays:
        axes.plot([0, ray[0]], [0, ray[1]], color="black", linewidth=1)
    axes.plot(*means, "o", color="C3", label="mean")
    axes.set(xlim=(0, 3 * means[0]), ylim=(0, 3 * means[1]))
    axes.legend()
    return figure

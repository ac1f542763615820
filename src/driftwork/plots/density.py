"""The limit's density, for a collapse to two dimensions."""

import numpy
from matplotlib.figure import Figure

from driftwork.document.figures import panels
from driftwork.errors import DriftworkError
from driftwork.exact.floats import floats
from driftwork.laws.galerkin import Galerkin
from driftwork.laws.solution import Solution
from driftwork.model.base import needs_numbers


def picture(result: Solution) -> Figure:
    limit = result.model.limit
    if limit.dimension != 2:
        raise DriftworkError(f"A density can be drawn in two dimensions, and this cone has {limit.dimension}.")
    if limit.symbols:
        raise needs_numbers("A picture needs", limit.symbols)
    means = floats([result.means[i - 1] for i in limit.coordinates])
    rays = floats(limit.rays)
    rays *= (4 * means / numpy.maximum(rays, 1e-300)).min(axis=1)[:, None]
    steps = numpy.stack(numpy.meshgrid(*[numpy.linspace(0, 1, 120)] * 2), axis=-1)
    points = steps @ rays
    if result.law and result.law.unit != 0:
        rates = floats(result.law.exponent)
        values = float(result.law.normaliser) * numpy.exp(-points @ rates)
    elif result.closure:
        values = Galerkin(limit).density(result.closure.eta, result.closure.degree, points).clip(0)
    else:
        raise DriftworkError("The closure found no density for this model, so there is none to draw.")
    figure, (place,) = panels(1, result.model.title, 5.5)
    first, second = (rf"$\epsilon q_{{{i}}}$" for i in limit.coordinates)
    axes = figure.add_subplot(place, xlabel=first, ylabel=second, title=f"limit density ({result.method})")
    figure.colorbar(axes.contourf(*points.transpose(2, 0, 1), values, 14, cmap="Blues"))
    for ray in rays:
        axes.plot([0, ray[0]], [0, ray[1]], color="black", linewidth=1)
    axes.plot(*means, "o", color="C3", label="mean")
    axes.set(xlim=(0, 3 * means[0]), ylim=(0, 3 * means[1]))
    axes.legend()
    return figure

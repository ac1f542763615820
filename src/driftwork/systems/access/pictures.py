"""The predicted stability region of two or three classes, and a trajectory of the mean field."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy
import sympy
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from driftwork.document.figures import panels
from driftwork.errors import DriftworkError
from driftwork.systems.access.meanfield import MeanField
from driftwork.systems.access.stability import Stability, with_numbers


def region(result: Any) -> Figure:
    model = with_numbers(result.model)
    if model.size not in (2, 3):
        raise DriftworkError(f"A region can be drawn for two or three classes, and this model has {model.size}.")

    def boundary(direction: Any, name: str = "max_load") -> Any:
        along = Stability.find(replace(model, direction=tuple(map(sympy.S, direction))))
        return numpy.array(direction, float) * float(getattr(along, name))

    steps = 120 if model.size == 2 else 24
    grid = [(*x, steps - sum(x)) for x in product(range(steps + 1), repeat=model.size - 1) if sum(x) <= steps]
    points, tip = numpy.array(list(map(boundary, grid))), boundary(model.direction)
    figure, (place,) = panels(1, model.title, 5.5)
    projection = "3d" if model.size == 3 else None
    axes: Any = figure.add_subplot(place, projection=projection, xlabel=r"$\lambda_1$", ylabel=r"$\lambda_2$")
    if model.size == 2:
        axes.fill(*numpy.vstack([[0, 0], points]).T, alpha=0.3, label="predicted stable")
        if model.is_complete and Stability.find(model).warnings:
            axes.plot(*numpy.array([boundary(d, "edge_load") for d in grid]).T, "--", label="metastable up to here")
        axes.set(xlim=0, ylim=0)
    else:
        mesh = Triangulation(*numpy.array(grid)[:, :2].T).triangles
        axes.plot_trisurf(
            *points.T, triangles=mesh, cmap="Blues", vmin=-points.max(), alpha=0.7, edgecolor="white", linewidth=0.2
        )
        axes.set_zlabel(r"$\lambda_3$")
        axes.view_init(22, 30)
        axes.locator_params(nbins=4)
    axes.plot(*numpy.array([0 * tip, tip]).T, "o-", color="C3", markevery=[1], label="direction, up to t*", zorder=9)
    if hasattr(result, "measured"):
        axes.plot(*(tip[:, None] * result.measured / result.predicted), "kx", label="measured", zorder=10)
    axes.legend(fontsize="small")
    return figure


def trajectory(result: MeanField) -> Figure:
    if (path := result.trajectory) is None:
        raise DriftworkError("A trajectory needs numbers; give --rates, and values for all symbols.")
    figure, places = panels(2, result.model.title)
    activity = figure.add_subplot(places[0], xlabel="time, in N slots", title="G")
    queues = figure.add_subplot(places[1], xlabel="time, in N slots", title="mean queue")
    activity.plot(path.times, path.activity, label="trajectory")
    for point in result.fixed_points or ():
        name = "stable" if point.stable else "unstable"
        activity.axhline(float(point.activity), linestyle=":", color="C2" if point.stable else "C3", label=name)
    for v, lengths in enumerate(path.queues[:10], 1):
        queues.plot(path.times, lengths, label=f"class {v}")
    activity.legend()
    queues.legend()
    return figure

"""Measurements at one load beside their predictions."""

from typing import Any

import numpy
from matplotlib.figure import Figure

from driftwork.document.figures import panels

_ROWS = 25


def picture(result: Any) -> Figure:
    kinds = dict.fromkeys(row.kind for row in result.comparisons)
    figure, places = panels(len(kinds), f"{result.model.title}: {result.outcome}", 5.5)
    for place, kind in zip(places, kinds, strict=True):
        rows = [row for row in result.comparisons if row.kind == kind][:_ROWS]
        axes, heights = figure.add_subplot(place, title=kind), numpy.arange(len(rows))
        ends = numpy.array([[row.low, row.high] for row in rows], dtype=float)
        ends[~numpy.isfinite(ends)] = numpy.nan
        axes.plot(ends.T, [heights, heights], "|-", color="C1", markersize=16, alpha=0.6)
        axes.errorbar([row.limit for row in rows], heights, xerr=[row.error for row in rows], fmt="o", markersize=4)
        axes.set(yticks=heights, yticklabels=[row.name for row in rows], ylim=(len(rows) - 0.5, -0.5))
        axes.set_xlabel("measured (dots) and predicted (bars)")
        axes.locator_params(axis="x", nbins=5)
    return figure

"""Simulated values against eps, or at one load, beside the predictions."""

import numpy
from matplotlib.figure import Figure

from driftwork.checking.verification import Verification
from driftwork.document.figures import panels


def verification_picture(result: Verification) -> Figure:
    if not result.eps:
        return _at_one_load(result)
    rows = result.comparisons
    groups = {
        "residuals of the equations": [r for r in rows if r.kind == "equation" and not r.name.startswith("(L")],
        "claims: left minus right": [r for r in rows if r.kind == "claim"],
        "means (squares: solve; bars: bounds)": [r for r in rows if r.kind == "bounds"],
    }
    groups = {title: group for title, group in groups.items() if group}
    solved = {row.name: (row.low + row.high) / 2 for row in rows if row.kind == "solve"}
    figure, places = panels(len(groups), f"{result.model.title}: {result.outcome}", 5.5)
    eps = numpy.array(result.eps, dtype=float)
    for place, (title, group) in zip(places, groups.items(), strict=True):
        axes = figure.add_subplot(place, title=title, xlabel=r"$\epsilon$")
        for k, row in enumerate(sorted(group, key=lambda row: row.outcome)[:10]):
            values, widths = numpy.array(row.series).T
            colour, aside = f"C{k}", -eps[0] * 0.02 * (k + 1)
            axes.errorbar(eps, values, widths, color=colour, marker="o", markersize=3, label=row.name)
            axes.plot([0, eps[-1]], [row.limit, values[-1]], ":", color=colour)
            axes.errorbar(0, row.limit, row.error, color=colour, capsize=2)
            if row.kind == "bounds":
                axes.plot([aside] * 2, [row.low, row.high], color=colour, linewidth=3, alpha=0.4)
                axes.plot(aside, solved.get(row.name, numpy.nan), "s", color=colour, markersize=4)
        if group[0].kind != "bounds":
            axes.axhline(0, color="black", linewidth=0.6)
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _at_one_load(result: Verification) -> Figure:
    kinds = dict.fromkeys(row.kind for row in result.comparisons)
    figure, places = panels(len(kinds), f"{result.model.title}: {result.outcome}", 5.5)
    for place, kind in zip(places, kinds, strict=True):
        rows = [row for row in result.comparisons if row.kind == kind][:25]
        axes, heights = figure.add_subplot(place, title=kind), numpy.arange(len(rows))
        ends = numpy.array([[row.low, row.high] for row in rows], dtype=float)
        ends[~numpy.isfinite(ends)] = numpy.nan
        axes.plot(ends.T, [heights, heights], "|-", color="C1", markersize=16, alpha=0.6)
        axes.errorbar([row.limit for row in rows], heights, xerr=[row.error for row in rows], fmt="o", markersize=4)
        axes.set(yticks=heights, yticklabels=[row.name for row in rows], ylim=(len(rows) - 0.5, -0.5))
        axes.set_xlabel("measured (dots) and predicted (bars)")
        axes.locator_params(axis="x", nbins=5)
    return figure

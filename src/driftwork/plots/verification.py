"""Simulated values against eps, with their limits and the predictions."""

import numpy
from matplotlib.figure import Figure

from driftwork.document.figures import panels
from driftwork.simulation.verification import Verification

_LINES = 10


def picture(result: Verification) -> Figure:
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
        for k, row in enumerate(sorted(group, key=lambda row: row.outcome)[:_LINES]):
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

"""A trajectory of the mean field, with the fixed points."""

from matplotlib.figure import Figure

from driftwork.document.figures import panels
from driftwork.errors import DriftworkError
from driftwork.systems.access.meanfield import MeanField


def picture(result: MeanField) -> Figure:
    if (path := result.trajectory) is None:
        raise DriftworkError("A trajectory needs numbers; give --rates, and values for all symbols.")
    figure, places = panels(2, result.model.title)
    activity, queues = (
        figure.add_subplot(p, xlabel="time, in N slots", title=t)
        for p, t in zip(places, ("G", "mean queue"), strict=True)
    )
    activity.plot(path.times, path.activity, label="trajectory")
    for point in result.fixed_points or ():
        name = "stable" if point.stable else "unstable"
        activity.axhline(float(point.activity), linestyle=":", color="C2" if point.stable else "C3", label=name)
    for v, lengths in enumerate(path.queues[:10], 1):
        queues.plot(path.times, lengths, label=f"class {v}")
    activity.legend()
    queues.legend()
    return figure

"""The result of ``bounds``."""

from typing import TYPE_CHECKING

from driftwork.bounding import bounds
from driftwork.document.result import Result
from driftwork.report.bounds import bounds_data, bounds_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Bounds(bounds.Bounds, Result):
    page, data = bounds_page, bounds_data

    def picture(self) -> "Figure":
        from driftwork.plots.bounds import picture

        return picture(self)

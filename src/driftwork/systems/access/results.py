"""The exact results for random access, each joined to its report."""

from typing import TYPE_CHECKING

from driftwork.document.result import Result
from driftwork.systems.access import meanfield, stability, throughput
from driftwork.systems.access.pages import (
    field_data,
    field_page,
    stability_data,
    stability_page,
    throughput_data,
    throughput_page,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Pictured(Result):
    """Drawn as the stability region."""

    def picture(self) -> "Figure":
        from driftwork.systems.access.pictures import region

        return region(self)


class Throughputs(throughput.Throughputs, Pictured):
    page, data = throughput_page, throughput_data


class Stability(stability.Stability, Pictured):
    page, data = stability_page, stability_data


class MeanField(meanfield.MeanField, Result):
    page, data = field_page, field_data

    def picture(self) -> "Figure":
        from driftwork.systems.access.pictures import trajectory

        return trajectory(self)

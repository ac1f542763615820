"""The results of ``simulate`` and ``verify``."""

from typing import TYPE_CHECKING

from driftwork.checking import verification
from driftwork.document.result import Result
from driftwork.report.numeric import simulation_data, simulation_page, verification_data, verification_page
from driftwork.simulation import driver

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Simulation(driver.Simulation, Result):
    page, data = simulation_page, simulation_data


class Verification(verification.Verification, Result):
    page, data = verification_page, verification_data

    def picture(self) -> "Figure":
        from driftwork.report.verification_picture import verification_picture

        return verification_picture(self)

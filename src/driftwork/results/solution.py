"""The result of ``solve``."""

from typing import TYPE_CHECKING

from driftwork.document.result import Result
from driftwork.laws import solution
from driftwork.report.solution import solution_data, solution_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution(solution.Solution, Result):
    page, data = solution_page, solution_data

    def picture(self) -> "Figure":
        from driftwork.plots.density import picture

        return picture(self)

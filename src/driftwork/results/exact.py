"""The results of ``bounds``, ``solve`` and ``check``."""

from typing import TYPE_CHECKING, Self

from driftwork.bounding import bounds
from driftwork.checking import review
from driftwork.document.result import Result
from driftwork.laws import solution
from driftwork.report.bounds import bounds_data, bounds_page
from driftwork.report.referee import review_data, review_page
from driftwork.report.review import judgement_blocks, judgement_data
from driftwork.report.solution import solution_data, solution_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Bounds(bounds.Bounds, Result):
    page, data = bounds_page, bounds_data

    def picture(self) -> "Figure":
        from driftwork.report.pictures import bounds_picture

        return bounds_picture(self)


class Solution(solution.Solution, Result):
    page, data = solution_page, solution_data

    def picture(self) -> "Figure":
        from driftwork.report.pictures import density_picture

        return density_picture(self)


class Judgement(review.Item, Result):
    page, data = judgement_blocks, judgement_data


class Review(review.Review, Result):
    claims: tuple[Judgement, ...]
    page, data = review_page, review_data

    @classmethod
    def of(cls, value: review.Review) -> Self:
        return cls(value.settings, tuple(map(Judgement.of, value.claims)), value.passed)

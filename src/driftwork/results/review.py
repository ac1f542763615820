"""The result of ``check``."""

from driftwork.checking import review
from driftwork.document.result import Result
from driftwork.report.review import judgement_blocks, judgement_data, review_data, review_page


class Judgement(review.Judgement, Result):
    page, data = judgement_blocks, judgement_data


class Review(review.Review, Result):
    claims: tuple[Judgement, ...]
    page, data = review_page, review_data

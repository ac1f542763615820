"""The verdicts on a list of claims."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding, Verdict
from driftwork.checking.projections import judge_projection
from driftwork.checking.scaling import judge_limits
from driftwork.collapse.geometry import analyse
from driftwork.display import Result
from driftwork.drift.reading import context_of
from driftwork.errors import DriftworkError
from driftwork.language.claims import Claim, Mean, definition_key, read_claim
from driftwork.language.drafts import Entry
from driftwork.models.model import Model
from driftwork.solving.assumptions import assuming

_DOTS = r"\\[lc]?dots|\.\.\.|…"
_FOR_ALL = re.compile(
    rf"(?:(?:\\forall|∀|for "
    rf"all)\s*([a-z])\s*(?:\\in|∈|in)\s*(?:\[(\d{{1,3}})\]|\\?\{{((?:[\d, ]|{_DOTS}){{1,200}})\\?\}})"
    rf"|(?<=quad)\s*([i-l])\s*=\s*(\d+,(?:[\d, ]|{_DOTS}){{1,200}}))(?=[\s,.]*(?:\\tag|\\label|$))"
)
_DOUBLE_SUM = re.compile(r"\\sum_\{([a-z]), ?([a-z]) ?= ?(\d+)\}\^(\{[^{}]{1,40}\}|\w)")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=("refuted", "undecided", "proved").index)


@dataclass(frozen=True, repr=False)
class Judgement(Result):
    """One claim. If it could not be read, ``problem`` says why and the verdict is undecided."""

    line: int
    text: str
    problem: str
    _claims: Sequence[Claim]
    _findings: Sequence[Finding]

    @property
    def verdict(self) -> Verdict:
        return "undecided" if self.problem else worst(finding.verdict for finding in self._findings)

    @property
    def reason(self) -> str:
        return self.problem or next(f.reason for f in self._findings if f.verdict == self.verdict)


class Review(Result):
    """The result of ``check``. With ``strict``, a claim that cannot be read is an error."""

    def __init__(
        self, model: Model, entries: Sequence[Entry], define: Mapping[str, str], assume: Sequence[str], strict: bool
    ) -> None:
        self.model = model
        geometry = analyse(model)
        self._case = Case(geometry, {}, lambda geometry: assuming(geometry, assume, 2 if model.size <= 9 else 1))
        self._context = context_of(geometry)
        self._definitions = {definition_key(str(name)): str(value) for name, value in define.items()}
        claims = []
        for entry in entries:
            try:
                if entry.problem:
                    raise DriftworkError(entry.problem)
                if entry.name:
                    self._definitions[definition_key(entry.name)] = entry.text
                else:
                    claims.append(self._judged(entry))
            except DriftworkError as error:
                if strict:
                    raise
                claims.append(Judgement(entry.line, entry.text, str(error), (), ()))
        if not claims:
            raise DriftworkError(
                "There is no claim to check. Give one a line, or display equations such as \\[ ... \\]."
            )
        self.claims: tuple[Judgement, ...] = tuple(claims)

    @property
    def verdict(self) -> Verdict:
        """Refuted if any claim is, and proved if all are."""
        return worst(claim.verdict for claim in self.claims)

    def _judged(self, entry: Entry) -> Judgement:
        text = _DOUBLE_SUM.sub(r"\\sum_{\1=\3}^\4 \\sum_{\2=\3}^\4 ", entry.text)
        bindings: list[dict[str, int]] = [{}]
        if match := _FOR_ALL.search(text):
            bindings = [{match[1] or match[4]: number} for number in _indices(match[2], match[3] or match[5])]
            text = re.sub(r",(?=(?:\s|\\q?quad|\\[ ,;])*$)", "", text[: match.start()]) + text[match.end() :]
        claims = [read_claim(text, self._context, self._definitions, indices) for indices in bindings]
        if not claims[0].relations:
            raise DriftworkError("This has no = or inequality sign, so it claims nothing.")
        findings = []
        for claim in claims:
            for left, relation, right in zip(claim.sides, claim.relations, claim.sides[1:], strict=False):
                means = all(isinstance(item, Mean) for item, _ in (*left, *right))
                parts = left, relation, right, self._case
                findings.append(judge_limits(*parts, claim.has_limit) if means else judge_projection(*parts))
        return Judgement(entry.line, entry.text, "", claims, findings)


def _indices(count: str | None, listed: str) -> list[int]:
    """1 to ``count``, or a list, in which dots stand for the numbers between."""
    numbers = [1, int(count)] if count else [int(x) for x in re.findall(r"\d{1,9}", listed)]
    if count or re.search(_DOTS, listed):
        run = list(range(numbers[0], min(numbers[-1], numbers[0] + 999) + 1)) if len(numbers) > 1 else []
        numbers = run if run[: len(numbers) - 1] + run[-1:] == numbers or run == numbers[:1] else []
    if not numbers:
        raise DriftworkError("Give the range of the index as [4], {1, 2, 3} or {1, ..., 4}.")
    return numbers

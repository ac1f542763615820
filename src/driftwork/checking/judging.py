"""The verdict on one claim, over all its readings and indices."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding, Verdict
from driftwork.checking.premises import Premises
from driftwork.checking.projections import judge_projection
from driftwork.checking.scaling import Limits, judge_limits
from driftwork.errors import DriftworkError
from driftwork.language.claims import Claim, Mean, readings
from driftwork.language.drafts import Entry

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
class Judgement:
    """One claim. If it could not be read, ``problem`` says why and the verdict is undecided."""

    line: int
    text: str
    problem: str
    read: Sequence[Claim]
    findings: Sequence[Finding]
    rivals: Sequence[tuple[Claim, Verdict]] = ()  # where those of an ambiguous claim disagree
    file: str = ""  # where that is one which the draft includes
    label: str = ""

    @property
    def verdict(self) -> Verdict:
        return "undecided" if self.problem else worst(finding.verdict for finding in self.findings)

    @property
    def reason(self) -> str:
        return self.problem or next(f.reason for f in self.findings if f.verdict == self.verdict)


def judged(entry: Entry, general: Case, definitions: Mapping[tuple[str, ...], str]) -> Judgement:
    text = _DOUBLE_SUM.sub(r"\\sum_{\1=\3}^\4 \\sum_{\2=\3}^\4 ", entry.text)
    bindings: list[dict[str, int]] = [{}]
    if match := _FOR_ALL.search(text):
        bindings = [{match[1] or match[4]: number} for number in _indices(match[2], match[3] or match[5])]
        text = re.sub(r",(?=(?:\s|\\q?quad|\\[ ,;])*$)", "", text[: match.start()]) + text[match.end() :]
    premises = Premises(entry, general, definitions)
    claims, findings = [], []
    for indices in bindings:
        usual, *others = readings(text, premises.case.context, premises.definitions, premises.indices | indices)
        if not usual.relations:
            raise DriftworkError("This has no = or inequality sign, so it claims nothing.")
        found = _findings(usual, premises)
        verdicts = [(usual, verdict := worst(f.verdict for f in found))]
        if (latex := entry.latex or "\\" in text) or verdict == "refuted":
            for other in others:
                with suppress(DriftworkError):
                    verdicts.append((other, worst(f.verdict for f in _findings(other, premises))))
        if any(v != verdict if latex else v == "proved" != verdict for _, v in verdicts):
            reason = "A slash before a product can be read in two ways, and the verdicts differ. Add brackets."
            return Judgement(entry.line, entry.text, "", (), [Finding("undecided", reason)], verdicts)
        if verdict == "refuted" and (typical := premises.case.model.parameters):
            with suppress(DriftworkError):
                case = premises.case.with_values(typical)
                there = readings(text, case.context, premises.definitions, premises.indices | indices)[0]
                for k, finding in enumerate(found):
                    if finding.verdict == "refuted" and _finding(there, k, case, premises).verdict == "proved":
                        named = ", ".join(f"{symbol} = {value}" for symbol, value in typical.items())
                        finding.notes.append(f"It holds at the typical values, {named}.")
        claims.append(usual)
        findings += found
    return Judgement(entry.line, entry.text, "", claims, findings)


def _findings(claim: Claim, premises: Premises) -> list[Finding]:
    return [_finding(claim, k, premises.case, premises) for k in range(len(claim.relations))]


def _finding(claim: Claim, k: int, case: Case, premises: Premises) -> Finding:
    """The verdict on one relation of a chain."""
    left, relation, right = claim.sides[k], claim.relations[k], claim.sides[k + 1]
    if not all(isinstance(item, Mean) for item, _ in (*left, *right)):
        return premises.qualified(judge_projection(left, relation, right, case), True)
    kinds: tuple[Limits, ...] = (
        "arrow" if k in claim.arrows or premises.in_the_limit else "none",
        "left",
        "right",
        "both",
    )
    limits = kinds[(k in claim.limits) + 2 * (k + 1 in claim.limits)]
    return premises.qualified(judge_limits(left, relation, right, case, limits), limits != "none")


def _indices(count: str | None, listed: str) -> list[int]:
    """1 to ``count``, or a list, in which dots stand for the numbers between."""
    numbers = [1, int(count)] if count else [int(x) for x in re.findall(r"\d{1,9}", listed)]
    if count or re.search(_DOTS, listed):
        run = list(range(numbers[0], min(numbers[-1], numbers[0] + 999) + 1)) if len(numbers) > 1 else []
        numbers = run if run[: len(numbers) - 1] + run[-1:] == numbers or run == numbers[:1] else []
    if not numbers:
        raise DriftworkError("Give the range of the index as [4], {1, 2, 3} or {1, ..., 4}.")
    return numbers

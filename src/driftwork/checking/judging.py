"""The verdict on one claim, over all its readings and indices."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from driftwork.checking.asymptotics import judge_relation
from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding, Verdict
from driftwork.checking.premises import Premises
from driftwork.checking.products import exact_mean
from driftwork.checking.projections import judge_projection
from driftwork.checking.scaling import Limits
from driftwork.drift.reading import in_unknowns, natural_part
from driftwork.errors import DriftworkError
from driftwork.language.claims import SLASH, Context, bindings, readings
from driftwork.language.drafts import Entry
from driftwork.language.events import LEVEL
from driftwork.language.names import parts
from driftwork.language.qualifiers import Qualified, levelled, ranged
from driftwork.language.spellings import INDEXED
from driftwork.language.terms import Claim, Grid, Mean, Queue, Rest, difference, order_in_eps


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
    letter, bare = levelled(Qualified(entry.text, entry.conditions, entry.unread, entry.context))
    if letter and general.model.exact_law and not _is_taken(letter[0], general, definitions):
        plain = entry._replace(text=bare.formula, conditions=bare.conditions, unread=bare.unread, context=bare.context)
        return replace(_at_every_level(plain, letter, general, definitions), text=entry.text)
    return _judged(entry, general, definitions, {})


def _is_taken(letter: str, case: Case, definitions: Iterable[tuple[str, ...]]) -> bool:
    symbols = (parts(symbol.name) for symbol in (*case.model.symbols, *case.model.values))
    return any(key[0] == letter for key in (*symbols, *definitions))


def _at_every_level(entry: Entry, letter: str, case: Case, definitions: Mapping[tuple[str, ...], str]) -> Judgement:
    """A claim about P(q1 = k) is proved as an identity in k, and refuted at a small k."""
    for level in (3, 2, 1):
        found = _judged(entry, case, definitions, {letter: level})
        if found.verdict != "proved":
            return replace(
                found, findings=[replace(f, notes=[*f.notes, f"Here {letter} = {level}."]) for f in found.findings]
            )
    with suppress(DriftworkError):
        if _judged(entry, case, definitions, {letter: LEVEL}).verdict == "proved":
            note = f"It is shown for {letter} = 1, and is an identity in {letter}."
            return replace(found, findings=[replace(f, notes=[*f.notes, note]) for f in found.findings])
    return replace(
        found, findings=[Finding("undecided", f"It holds for {letter} = 1, 2, 3, but is no identity.")], read=()
    )


def _context(case: Case) -> Context:
    """With what is known exactly, unless the claim is about a world in which an assumption holds."""
    law = None if case.system.assumed else case.model.exact_law
    return replace(case.context, tail=law.tail if law else None, exact=lambda mean: exact_mean(mean, case))


def _judged(
    entry: Entry, general: Case, definitions: Mapping[tuple[str, ...], str], level: dict[str, Any]
) -> Judgement:
    text, ranges, conditions, context = ranged(entry.text, entry.conditions, entry.context)
    premises = Premises(entry._replace(text=text, conditions=conditions, context=context), general, definitions, ranges)
    if any(map(INDEXED.search, conditions)) and not re.search(r"(?<![A-Za-z\\])[i-l]+\b|\\ell|_[i-l]", text):
        ranges = []  # they were the condition's
    cases, loose = bindings(text, ranges, premises.case.context, premises.definitions, premises.indices)
    claims, findings, outcomes = list[Claim](), list[Finding](), set()
    ambiguous, previous = None, None
    for indices in cases:
        usual, *others = readings(text, _context(premises.case), premises.definitions, indices | level)
        if LEVEL in level.values():
            is_identity = not any(gap for claim in (usual, *others) for gap in claim.gaps())
            if not is_identity:
                raise DriftworkError("This is no identity.")
        if not usual.parts[0].relations:
            raise DriftworkError("This has no = or inequality sign, so it claims nothing.")
        if [usual, *others] == previous:  # it does not use the index
            continue
        previous = [usual, *others]
        found = _findings(usual, premises.case, premises)
        outcomes.add(verdict := worst(f.verdict for f in found))
        reasons = (_rivalry(usual, verdict, other, premises, entry.latex or "\\" in text) for other in others)
        if reason := next(filter(None, reasons), ""):
            rivals = [] if ambiguous else [(x, _verdict(x, premises)) for x in (usual, *others)]
            shown = [(x.parts[0], v) for x, v in rivals if v and not x.entries]
            ambiguous = ambiguous or Judgement(entry.line, entry.text, "", (), [Finding("undecided", reason)], shown)
            continue
        if verdict == "refuted" and (typical := premises.case.model.parameters):
            with suppress(DriftworkError):
                case = premises.case.with_values(typical)
                there = readings(text, _context(case), premises.definitions, indices | level)[0]
                for finding, other_finding in zip(found, _findings(there, case, premises), strict=False):
                    if finding.verdict == "refuted" and other_finding.verdict == "proved":
                        named = ", ".join(f"{symbol} = {value}" for symbol, value in typical.items())
                        finding.notes.append(f"It holds at the typical values, {named}.")
        claims += usual.parts
        findings += found
    if ambiguous and (loose or all(finding.verdict != "refuted" for finding in findings)):
        return ambiguous
    if loose and "refuted" in outcomes and len(outcomes) > 1:
        reason = f"This fails for some values of {' and '.join(loose)} only, and does not say which are meant."
        return Judgement(entry.line, entry.text, "", (), [Finding("undecided", reason)])
    return Judgement(entry.line, entry.text, "", claims, findings)


def _rivalry(usual: Claim, verdict: Verdict, other: Claim, premises: Premises, latex: bool) -> str:
    """Why a second reading leaves the claim without a verdict, if it does."""
    if not (latex or other.fork or verdict == "refuted") or (other.is_choice and _agree(usual, other, premises.case)):
        return ""
    rival = _verdict(other, premises)
    if other.is_excuse:
        return other.fork * (verdict == "refuted" and rival in ("proved", "undecided"))
    if other.is_choice:
        are_equations = all(set(part.relations) <= {"=", "~"} for part in usual.parts)
        return "" if are_equations and rival == verdict == "proved" else other.fork
    differs = rival not in (None, verdict) if latex or other.fork else rival == "proved"
    return (other.fork or SLASH) * differs


def _agree(first: Claim, second: Claim, case: Case) -> bool:
    """Whether they say the same on the cone."""
    gaps = list(map(difference, first.gaps(), second.gaps()))
    if not all(isinstance(item, Mean) for gap in gaps for item, _ in gap):
        return False
    with suppress(DriftworkError):
        return not any(
            in_unknowns(natural_part(gap, order), case.system)
            for gap in gaps
            for order in {order_in_eps(*k) for k in gap}
        )
    return False


def _verdict(claim: Claim, premises: Premises) -> Verdict | None:
    with suppress(DriftworkError):
        return worst(finding.verdict for finding in _findings(claim, premises.case, premises))
    return None


def _findings(claim: Claim, case: Case, premises: Premises) -> list[Finding]:
    return [_finding(part, k, case, premises) for part in claim.parts for k in range(len(part.relations))]


def _finding(claim: Claim, k: int, case: Case, premises: Premises) -> Finding:
    """The verdict on one relation of a chain."""
    left, relation, right = claim.sides[k], claim.relations[k], claim.sides[k + 1]
    if any(isinstance(item, Queue | Grid) for item, _ in (*left, *right)):
        if "~" in relation:
            raise DriftworkError("Only means and numbers can be compared approximately; add the expectation.")
        return premises.qualified(judge_projection(left, relation, right, case), True)
    if k:  # the relation before has fixed these remainders
        kinds = {"o": "speck", "O": "tail", "Theta": "tail"}
        left = {
            (item._replace(kind=kinds.get(item.kind, item.kind)) if isinstance(item, Rest) else item, power): x
            for (item, power), x in left.items()
        }
    is_arrow = k in claim.arrows or (premises.in_the_limit and not _has_own_limit(claim))
    sides: tuple[Limits, ...] = ("arrow" if is_arrow else "none", "left", "right", "both")
    limits = sides[(k in claim.limits) + 2 * (k + 1 in claim.limits)]
    finding = judge_relation(left, relation, right, case, limits, claim.slack)
    finding.notes += claim.notes
    return premises.qualified(finding, limits != "none" or _has_own_limit(claim))


def _has_own_limit(claim: Claim) -> bool:
    """Whether it is about small eps by its own notation."""
    rests = (item for side in claim.sides for item, _ in side if isinstance(item, Rest))
    return any(rest.kind != "tail" for rest in rests) or any("~" in sign for sign in claim.relations)

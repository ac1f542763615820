"""The report of ``check`` on one claim."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from driftwork.checking.finding import Change, Finding, Repair
from driftwork.checking.review import Item
from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Heading, Inline, Listing, Math, Paragraph, omitted
from driftwork.document.notation import relation, same, signed
from driftwork.drift.equation import Combination
from driftwork.errors import brief
from driftwork.exact.forms import UNIT
from driftwork.language.claims import Claim
from driftwork.limit.unknowns import CONSTANT
from driftwork.report import bounds, formulas
from driftwork.report.claims import echo

_SHOWN_CHANGES, _FEW_CHANGES = 12, 2
_TYPOGRAPHY = re.compile(r"\\(?:(?:left|right)\b|[,;!]|(?:math[a-z]+|operatorname)\{(\w+)\})")
_GLUED = re.compile(r"(\\[A-Za-z]+)(?=\\(?:[,;!]|math|operatorname))")  # a command that would run into the next letter


def _sum(combination: Combination) -> list[Math]:
    return signed(formulas.combination(combination))


def _text(display: Display) -> str:
    return "".join(piece.text for piece in display.pieces)


def _term(change: Change) -> Math:
    if change.unknown == CONSTANT:
        return notation.expression(change.atom)
    body = formulas.unknown(change.unknown)
    return body if change.atom is UNIT else notation.expression(change.atom) + Math("*", r"\, ") + body


def _equation(repair: Repair) -> Display:
    return relation(_sum(repair.left), "=", _sum(repair.right))


def _repair_blocks(repair: Repair, full: bool) -> Iterator[Block]:
    yield Paragraph("The nearest equation that follows from the drift equations is")
    yield _equation(repair)
    if not all(change.atom.is_polynomial() for change in repair.changes):  # a quotient has no coefficients
        return
    for change in repair.changes[: None if full else _SHOWN_CHANGES]:
        number = change.unknown == CONSTANT and change.atom is UNIT
        name: list[Inline] = ["The number"] if number else ["The coefficient of ", _term(change)]
        ending = ": a slipped sign." if change.right == -change.claimed else "."
        right, claimed = map(notation.value_of, (change.right, change.claimed))
        yield Paragraph(*name, " is ", right, " there, not ", claimed, ending)
    if not full and len(repair.changes) > _SHOWN_CHANGES:
        yield omitted("Further differences are")


def _finding_blocks(finding: Finding, full: bool) -> Iterator[Block]:
    status = "" if finding.verdict == "undecided" else f" ({finding.status})"
    yield Paragraph(f"{finding.verdict.capitalize()}{status}. {finding.reason}")
    yield from map(Paragraph, finding.notes)
    subject = _sum(finding.subject)
    if finding.value is not None and finding.subject and not finding.certificates:
        yield relation(subject, "=", [notation.value_of(finding.value)])
    if finding.value is not None and finding.subject:
        for _, certificate in finding.certificates:
            yield from bounds.proof_blocks(certificate, subject, 1, full)
    if finding.point:
        yield Paragraph("At the values")
        values = [notation.symbol(s.name) + same(" = ") + notation.expression(x) for s, x in finding.point.items()]
        yield Display(notation.separated(values))
    if finding.span and finding.claimed is not None and finding.subject and (finding.point or finding.value is None):
        yield Paragraph(
            "The claim compares this with ",
            notation.expression(finding.claimed),
            ", and" + " the equations allow" * (finding.verdict == "undecided"),
        )
        low, high = finding.span
        ends = [("=", low)] if low == high else [(">=", low), ("<=", high)]
        yield from (relation(subject, sign, [bounds.end_of(x)]) for sign, x in ends if x.is_finite)
    if finding.estimate:
        value, error = notation.measured(*finding.estimate)
        yield Paragraph("The numerical estimate is ", value + Math(" +- ", r" \pm ") + error, ".")
    if finding.value is None:
        for sign, certificate in finding.certificates:
            yield from bounds.proof_blocks(certificate, subject, sign, full)
    if finding.repair:
        yield from _repair_blocks(finding.repair, full)
    if finding.correct:
        yield from (Paragraph("The right one is"), echo(Claim(finding.correct, ("=",))))


def _read_as(item: Item) -> Paragraph:
    return Paragraph(f"Read, at {item.size}, as" if item.size else "Read as")


def judgement_blocks(judgement: Item, full: bool) -> Iterator[Block]:
    outcome = "set apart" if judgement.apart else "cannot be read" if judgement.problem else judgement.verdict
    yield Heading(f"Line {line_of(judgement)}: {outcome}")
    if judgement.problem:
        reason, _, place = judgement.problem.partition("\n")
        yield Paragraph(reason)
        yield Listing(place or "    " + " ".join(judgement.text.split())[:80])
        return
    if judgement.rivals:
        yield Paragraph(judgement.reason)
    for claim, verdict in judgement.rivals:
        yield from (Paragraph(f"It is {verdict} if read as"), echo(claim))
    findings = iter(judgement.findings)
    for claim in judgement.read:
        yield from (_read_as(judgement), echo(claim))
        for k, _ in enumerate(claim.relations, 1):
            if len(claim.relations) > 1:
                yield Paragraph(f"Relation {k} of the chain:")
            yield from _finding_blocks(next(findings), full)


def line_of(item: Item) -> str:
    return f"{item.line}" + f" of {item.file}" * bool(item.file) + f" ({item.label})" * bool(item.label)


def _in_short(finding: Finding) -> Finding:
    """With the true form once, and without a long list of differences."""
    repair, value = finding.repair, finding.value
    if repair and value is not None and all(change.unknown == CONSTANT for change in repair.changes):
        value = None
    elif not finding.point and finding.span and finding.span[0] == finding.span[1] and value is None:
        repair = None
    if repair and len(repair.changes) > _FEW_CHANGES:
        repair = repair._replace(changes=())
    return replace(finding, certificates=(), repair=repair, value=value)


def refutation_blocks(item: Item) -> Iterator[Block]:
    """The first reading that fails, and why, without the proof."""
    findings = iter(item.findings)
    for claim in item.read:
        own = [next(findings) for _ in claim.relations]
        if any(finding.verdict == "refuted" for finding in own):
            yield from (_read_as(item), echo(claim))
            for k, finding in enumerate(own, 1):
                if finding.verdict == "refuted":
                    yield from [Paragraph(f"Relation {k} of the chain:")] * (len(own) > 1)
                    yield from _finding_blocks(_in_short(finding), False)
            return


def short_rows(items: Sequence[Item], titled: bool) -> Iterator[Block]:
    """A line for each, and below those that share them, their model and what was said of them."""
    groups: dict[str, list[str]] = defaultdict(list)
    for item in items:
        notes = [note for finding in item.findings if finding.verdict == item.verdict for note in finding.notes]
        said = [f"In {item.title}."] * titled + [item.reason] * (item.verdict != "proved") + notes
        source = " ".join(_TYPOGRAPHY.sub(r"\1", _GLUED.sub(r"\1 ", item.text)).split())
        text = _text(echo(item.read[0])) if len(item.read) == 1 and not item.size else source
        groups[" ".join(dict.fromkeys(said))].append(brief(f"Line {line_of(item)}: {item.verdict}  {text}", 100))
    for words in sorted(groups, key=bool, reverse=True):
        yield Listing("\n".join(groups[words]))
        yield from [Paragraph(words)] * bool(words)


def _finding_data(finding: Finding) -> dict[str, Any]:
    data: dict[str, Any] = {
        "verdict": finding.verdict,
        "status": finding.status,
        "reason": finding.reason,
        "notes": finding.notes,
        "subject": notation.joined(_sum(finding.subject)).text,
        "value": None if finding.value is None else str(finding.value),
        "at": {str(symbol): str(x) for symbol, x in finding.point.items()},
        "range": finding.span and [str(x) if x.is_finite else None for x in finding.span],
        "estimate": finding.estimate and dict(zip(("value", "error"), finding.estimate, strict=True)),
        "certificates": [bounds.certificate_data(certificate) for _, certificate in finding.certificates],
    }
    if finding.repair:
        data["nearest"] = _text(_equation(finding.repair))
        data["differences"] = [
            {"term": _term(change).text, "claimed": str(change.claimed), "right": str(change.right)}
            for change in finding.repair.changes
        ]
    return data | ({"nearest": _text(echo(Claim(finding.correct, ("=",))))} if finding.correct else {})


def judgement_data(judgement: Item) -> dict[str, Any]:
    return {
        "line": judgement.line,
        "file": judgement.file or None,
        "label": judgement.label or None,
        "text": judgement.text,
        "model": judgement.title,
        "understood_at": judgement.size or None,
        "apart": judgement.apart or None,
        "readable": not judgement.problem,
        "understood": "; ".join(_text(echo(claim)) for claim in judgement.read) or None,
        "readings": [{"understood": _text(echo(claim)), "verdict": verdict} for claim, verdict in judgement.rivals],
        "verdict": judgement.verdict,
        "reason": ("Cannot be read: " if judgement.problem else "") + judgement.reason,
        "relations": list(map(_finding_data, judgement.findings)),
    }

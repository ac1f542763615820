"""The report of ``check``."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from driftwork.checking.finding import Change, Finding, Repair
from driftwork.checking.judging import Judgement
from driftwork.checking.review import Review
from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Heading, Inline, Listing, Math, Paragraph, omitted, plural
from driftwork.document.notation import relation, same, signed
from driftwork.drift.equation import Combination
from driftwork.exact.forms import UNIT
from driftwork.language.claims import Claim
from driftwork.limit.unknowns import CONSTANT
from driftwork.report import bounds, equations, formulas, geometry
from driftwork.report.claims import echo

_SHOWN_CHANGES = 12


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
    if finding.value is not None and not finding.certificates:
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


def judgement_blocks(judgement: Judgement, full: bool) -> Iterator[Block]:
    where = f" of {judgement.file}" * bool(judgement.file) + f" ({judgement.label})" * bool(judgement.label)
    yield Heading(f"Line {judgement.line}{where}: {'cannot be read' if judgement.problem else judgement.verdict}")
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
        yield from (Paragraph("Read as"), echo(claim))
        for k, _ in enumerate(claim.relations, 1):
            if len(claim.relations) > 1:
                yield Paragraph(f"Relation {k} of the chain:")
            yield from _finding_blocks(next(findings), full)


def review_page(review: Review, full: bool) -> Iterator[Block]:
    system = review.system
    yield Heading(f"{review.model.title}: {plural(len(review.claims), 'claim')}", 1)
    yield from geometry.condition_blocks(review.model)
    yield from equations.assumption_blocks(system, full)
    for judgement in review.claims:
        yield from judgement_blocks(judgement, full)
    proofs = [
        c
        for j in review.claims
        for f in j.findings
        for _, c in f.certificates
        if c.system.space.embedding == system.space.embedding
    ]
    yield from bounds.cited_blocks(system, proofs, full)
    if len(review.claims) > 1:
        counts = Counter("unreadable" if claim.problem else claim.verdict for claim in review.claims)
        yield Heading("Summary")
        yield Paragraph(", ".join(f"{counts[k]} {k}" for k in ("proved", "refuted", "undecided", "unreadable")) + ".")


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


def judgement_data(judgement: Judgement) -> dict[str, Any]:
    return {
        "line": judgement.line,
        "file": judgement.file or None,
        "label": judgement.label or None,
        "text": judgement.text,
        "readable": not judgement.problem,
        "understood": "; ".join(_text(echo(claim)) for claim in judgement.read) or None,
        "readings": [{"understood": _text(echo(claim)), "verdict": verdict} for claim, verdict in judgement.rivals],
        "verdict": judgement.verdict,
        "reason": ("Cannot be read: " if judgement.problem else "") + judgement.reason,
        "relations": list(map(_finding_data, judgement.findings)),
    }


def review_data(review: Review) -> dict[str, Any]:
    return {
        "title": review.model.title,
        "verdict": review.verdict,
        **geometry.condition_data(review.model),
        "assumptions": equations.assumption_data(review.system),
        "claims": list(map(judgement_data, review.claims)),
    }

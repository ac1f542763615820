"""A worked derivation, written to stand in a paper's appendix."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Heading, Inline, Math, Paragraph, omitted
from driftwork.document.notation import relation, same, signed
from driftwork.drift.equation import Combination
from driftwork.drift.steps import Steps, Term
from driftwork.exact.linalg import accumulate
from driftwork.limit.unknowns import Monomial, powers
from driftwork.report import equations, formulas

_X, _NEXT = Math("x", "x"), Math("x+", "x^{+}")
_XI, _P, _EPS = notation.symbol("xi"), same("p"), notation.symbol("eps")
_ORDER = Math("O(eps)", r"O(\epsilon)")

_REASONS: dict[tuple[bool, int], list[Inline]] = {
    (False, 1): [
        "The noise of a slot is independent of the queues and has mean ",
        Math("-eps*theta", r"-\epsilon\theta"), ". So",
    ],
    (False, 2): [
        "By the same independence, and since the second moments of the noise tend to ", notation.symbol("Gamma"), ",",
    ],
    (False, 3): ["The noise is bounded and the scaled queues have bounded moments, so higher powers of it vanish:"],
    (True, 1): [
        "The push is the sum over the facets of the service lost there times the facet's push. Service is lost on a "
        "facet only within a distance of it that state space collapse keeps of order 1. So beside that service one "
        "coordinate can be written in the others, and an empty queue is 0, with an error that vanishes:",
    ],
    (True, 2): [
        "The push is bounded and is nonzero in a fraction ", _ORDER, " of the slots, so its higher powers vanish:",
    ],
}  # fmt: skip
_CAUSES = {
    (False, 1): "The drift, times the gradient of V, contributes",
    (False, 2): "The covariance, times half the second derivatives of V, contributes",
    (True, 1): "Each facet's push, times the gradient of V on that facet, contributes",
}


def _product(stem: str, monomial: Monomial, next_slot: bool = False) -> list[Math]:
    factors = []
    for i, power in powers(monomial):
        base = notation.symbol(f"{stem}{i}") + (Math("+", "^{+}") if next_slot else notation.EMPTY)
        base = same("(") + base + same(")") if next_slot else base
        factors.append(base + (Math(f"**{power}", f"^{{{power}}}") if power > 1 else notation.EMPTY))
    return factors


def _body(*factors: Math) -> Math:
    return Math("*".join(f.text for f in factors) or "1", " ".join(f.latex for f in factors) or "1")


def _term(term: Term) -> Math:
    return _body(*_product("x", term.queues, term.is_push), *_product("p" if term.is_push else "xi", term.steps))


def _scaled_mean(term: Term) -> list[Math]:
    scale = {0: notation.EMPTY, 1: _EPS + Math("*", " ")}.get(
        term.power, Math(f"eps**{term.power}*", rf"\epsilon^{{{term.power}}} ")
    )
    return signed(
        [
            notation.multiple(
                term.coefficient, scale + Math("E[", r"\mathbb{E}\bigl[") + _term(term) + Math("]", r"\bigr]")
            )
        ]
    )


def _value(term: Term) -> list[Math]:
    if term.limit is not None:
        return signed(formulas.combination(term.limit))
    return [_ORDER if term.vanishing == 1 else Math(f"O(eps**{term.vanishing})", rf"O(\epsilon^{{{term.vanishing}}})")]


def _slot_blocks(steps: Steps) -> Iterator[Block]:
    function = signed(notation.multiple(x, _body(*_product("x", m))) for m, x in steps.function.items())
    yield from (Paragraph("Take"), relation([same("V(x)")], "=", function))
    yield Paragraph(
        "Expanding about ", _X, " in ", _XI, ", and about ", _NEXT, " in ", _P, ", gives in every slot exactly"
    )
    difference = Math("V(x+) - V(x)", "V(x^{+}) - V(x)")
    yield relation([difference], "=", signed(notation.multiple(t.coefficient, _term(t)) for t in steps.terms))
    yield Paragraph(
        "In the steady state its mean is 0, for each degree of V by itself. A term of degree k is multiplied by ",
        Math("eps**(k-2)", r"\epsilon^{k-2}"), ".",
    )  # fmt: skip
    for key, terms in groupby(steps.terms, lambda t: (t.is_push, min(len(t.steps), 2 if t.is_push else 3))):
        yield Paragraph(*_REASONS[key])
        for term in terms:
            yield relation(_scaled_mean(term), "=" if term.limit is None else "->", _value(term))


def _limit_blocks(steps: Steps) -> Iterator[Block]:
    yield from (Paragraph("Take"), relation([same("V")], "=", [formulas.polynomial(steps.function)]))
    for key, terms in groupby(steps.terms, lambda t: (t.is_push, len(t.steps))):
        total: Combination = {}
        for term in terms:
            accumulate(total, term.limit or {})
        yield from (Paragraph(_CAUSES[key]), Display(signed(formulas.combination(total))))


def _jump_blocks(steps: Steps) -> Iterator[Block]:
    yield from (Paragraph("Take"), relation([same("V")], "=", [formulas.polynomial(steps.function)]))
    for jump in steps.jumps:
        yield Paragraph(f"{jump.event}, at rate ", notation.value_of(jump.rate), ", changes V by")
        yield from (Display([formulas.polynomial(jump.change)]), Paragraph("and so contributes"))
        yield Display(signed(formulas.combination(jump.mean)))


def _setting(steps: Steps) -> Sequence[Block]:
    causes = "over all transitions" if steps.jumps else "which Itô's formula gives"
    return steps.slot or [
        Paragraph(f"In the steady state the rates of change of a test function V, {causes}, sum to 0.")
    ]


def steps_page(steps: Steps, full: bool) -> Iterator[Block]:
    yield from (*_setting(steps), *steps_blocks(steps))


def steps_blocks(steps: Steps) -> Iterator[Block]:
    yield from (_slot_blocks if steps.slot else _jump_blocks if steps.jumps else _limit_blocks)(steps)
    yield Paragraph(f"These sum to 0. Rearranged, that is ({steps.status})")
    yield formulas.equation(steps.result)


def steps_list(items: Sequence[Steps], full: bool) -> Iterator[Block]:
    yield Heading("Worked derivations")
    yield from _setting(items[0])
    shown = items if full else items[: equations.SUMMARY_EQUATIONS]
    for steps in shown:
        yield Heading(f"Equation ({steps.result.label})" if steps.result.label else "Your test function", 3)
        yield from steps_blocks(steps)
    if len(shown) < len(items):
        yield omitted(f"The other {len(items) - len(shown)} are")


def steps_data(steps: Steps) -> dict[str, Any]:
    def text(pieces: Sequence[Math]) -> str:
        return notation.joined(pieces).text

    terms = [{"term": text(_scaled_mean(term)), "limit": text(_value(term))} for term in steps.terms]
    terms += [{"term": jump.event, "limit": text(signed(formulas.combination(jump.mean)))} for jump in steps.jumps]
    identity = {"identity": f"{steps.identity.lhs} = {steps.identity.rhs}"} if steps.slot else {}
    return {"equation": equations.equation_data(steps.result), "terms": terms} | identity

"""Queues, unknowns and equations in the paper's notation."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from flint import fmpq

from driftwork.document import notation
from driftwork.document.blocks import Display, Math
from driftwork.document.notation import Term, joined, multiple, relation, signed, symbol
from driftwork.drift.equation import Equation, unknown_order
from driftwork.exact.forms import Form
from driftwork.exact.linalg import content
from driftwork.limit.unknowns import (
    CONSTANT,
    Monomial,
    Unknown,
    limit_latex,
    limit_text,
    monomial_latex,
    monomial_text,
    service_latex,
)

_GROUP = 4  # terms under one expectation, when a longer sum has to be broken


def queue(index: int, projected: bool = False) -> Math:
    return monomial((index,), projected)


def monomial(queues: Monomial, projected: bool = False) -> Math:
    return Math(monomial_text(queues), monomial_latex(queues, subscript=r"\parallel " if projected else ""))


def polynomial(terms: Mapping[Monomial, Any], projected: bool = False) -> Math:
    ordered = sorted(terms, key=lambda m: (-len(m), m))
    return joined(signed(multiple(terms[m], monomial(m, projected) if m else notation.EMPTY) for m in ordered))


def linear(weights: Iterable[fmpq], stem: str = "q") -> Math:
    return joined(
        signed(multiple(x, queue(i) if stem == "q" else symbol(f"{stem}{i}")) for i, x in enumerate(weights, 1) if x)
    )


def unknown(item: Unknown) -> Math:
    return Math(str(item), item.latex())


def service(name: str) -> Math:
    return Math(name, service_latex(name).strip())


def combination(terms: Mapping[Unknown, Any]) -> list[Term]:
    """The constant, last if it is negative. As in the paper, related unknowns share an expectation."""
    constant, found = notation.terms(terms.get(CONSTANT, 0)), []
    ordered = sorted((u for u in terms if u != CONSTANT), key=unknown_order)
    for _, run in groupby(ordered, key=lambda u: (u.order, u.monomial if u.service else None)):
        values = {u: terms[u].rational if isinstance(terms[u], Form) else terms[u] for u in run}
        if rational := [(u, x) for u, x in values.items() if x is not None]:
            found.append(_expectation(rational))
        found += [multiple(terms[u], unknown(u)) for u, x in values.items() if x is None]
    return found + constant if all(negative for negative, _ in constant) else constant + found


def _expectation(terms: Sequence[tuple[Unknown, fmpq]]) -> Term:
    """One expectation of a sum, with the common factor in front."""
    first = terms[0][0]
    if len(terms) == 1:
        return multiple(terms[0][1], unknown(first))
    unit = content(x for _, x in terms) * (-1 if terms[0][1] < 0 else 1)
    inner = joined(
        signed(multiple(x / unit, service(u.service) if u.service else monomial(u.monomial)) for u, x in terms)
    )
    beside = first.service and first.monomial
    inside = f"{monomial_latex(first.monomial, first.scaled)} ({inner.latex})" if beside else inner.latex
    negative, whole = multiple(
        unit, Math(limit_text(first.epsilon_power, inner.text), limit_latex(first.epsilon_power, inside, first.scaled))
    )
    # The sign stands outside, so the narrower pieces keep the first one's sign out of it too.
    step = _GROUP if len(terms) > _GROUP else 1
    chunks = [_expectation(terms[at : at + step]) for at in range(0, len(terms), step)]
    parts = signed([(False, chunks[0][1]), *chunks[1:]])
    if first.service:  # in text every boundary unknown is spelled out
        head, *rest = (multiple(x, Math(str(u), "")) for u, x in terms)
        whole = Math(joined(signed([(False, head[1]), *rest])).text, whole.latex)
    return negative, Math(whole.text, whole.latex, parts)


def equation(item: Equation) -> Display:
    """Interior moments on the left, and everything else on the right."""
    left = {u: x for u, x in item.left.items() if not u.service} or item.left
    right = {u: -x for u, x in item.left.items() if u not in left} | item.right
    return relation(signed(combination(left)), "=", signed(combination(right)), label=item.label)


def mean_of(weights: Iterable[fmpq], scaled: bool = True) -> list[Math]:
    """lim eps E<weights, q>."""
    return signed(combination({Unknown((i,), "", scaled): x for i, x in enumerate(weights, 1) if x}))

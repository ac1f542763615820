"""The true equation nearest to a claimed one: the fewest coefficients to change.

A change is a sum of terms that the equations reduce to the same remainder as the claim. Slipped signs are
tried by enumeration, and other changes by least absolute values, which favours few terms.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb

import sympy
from flint import fmpq

from driftwork.checking.finding import Change, Repair
from driftwork.drift.equation import Combination
from driftwork.drift.reading import in_unknowns
from driftwork.drift.system import DriftSystem
from driftwork.exact import lp
from driftwork.exact.forms import UNIT, Form
from driftwork.exact.linalg import ONE, ZERO, accumulate
from driftwork.limit.unknowns import CONSTANT, Unknown

Term = tuple[Unknown, sympy.Expr]
Terms = dict[Term, fmpq]

_MAX_TERMS = 150
_MAX_SUBSETS = 5_000


def _terms(combination: Combination) -> Terms:
    return {(unknown, atom): x for unknown, value in combination.items() for atom, x in Form.of(value).ordered()}


def nearest_true(left: Combination, right: Combination, system: DriftSystem) -> Repair | None:
    """The sides are in the user's own queues. None if the search would be long."""

    def remainder(terms: Terms) -> Terms:
        return _terms(system.reduce(in_unknowns(_combination(terms), system)).remainder)

    written = _terms(left)
    accumulate(written, _terms(right), -ONE)
    target = remainder(written)
    if all(unknown == CONSTANT for unknown, _ in target):
        return _repair(left, right, target)
    if len(written) + len(target) > _MAX_TERMS:
        return None
    top = max(unknown.order for unknown, _ in written)
    others = [(unknown, UNIT) for unknown in system.generator.unknowns(top)]
    candidates = dict.fromkeys([*written, *target, *(others if len(others) <= _MAX_TERMS else ())])
    images = {term: remainder({term: ONE}) for term in candidates}
    # With every term free, the nearest true equation would be 0 = 0; so one is held in turn.
    held = [term for term in written if term[0] != CONSTANT][:3]
    options = [*_flips(written, images, target), *filter(None, (_least(written, images, target, t) for t in held))]
    return _repair(left, right, min(options, key=len)) if options else None


def _flips(written: Terms, images: dict[Term, Terms], target: Terms) -> Iterator[Terms]:
    for count in range(1, len(written) // 2 + 1):
        if comb(len(written), count) > _MAX_SUBSETS:
            return
        for chosen in combinations(written, count):
            rest = dict(target)
            for term in chosen:
                accumulate(rest, images[term], -2 * written[term])
            if not rest:
                yield {term: 2 * written[term] for term in chosen}
                return


def _least(written: Terms, images: dict[Term, Terms], target: Terms, held: Term) -> Terms | None:
    terms = [term for term in images if term != held]
    position = {key: i for i, key in enumerate({key: None for image in (target, *images.values()) for key in image})}
    columns = [{position[key]: sign * x for key, x in images[t].items()} for t in terms for sign in (1, -1)]
    cost = [fmpq(2 if term in written else 3) for term in terms for _ in (1, -1)]
    outcome = lp.minimize(cost, columns, [target.get(key, ZERO) for key in position])
    return {terms[j // 2]: -x if j % 2 else x for j, x in outcome.point.items()} if outcome.point else None


def _repair(left: Combination, right: Combination, excess: Terms) -> Repair:
    sides: Sequence[Terms] = _terms(left), _terms(right)
    changes = []
    for term, x in excess.items():
        on_left = term in sides[0] and term not in sides[1]
        side, step = (sides[0], -x) if on_left else (sides[1], x)
        changes.append(Change(*term, side.get(term, ZERO), side.get(term, ZERO) + step))
        accumulate(side, {term: step})
    return Repair(_combination(sides[0]), _combination(sides[1]), changes)


def _combination(terms: Terms) -> Combination:
    total: Combination = {}
    for (unknown, atom), x in terms.items():
        accumulate(total, {unknown: Form({atom: x})})
    return total

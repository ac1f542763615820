"""Which of a network's conditions are worth stating."""

from collections.abc import Sequence

import sympy

from driftwork.limit.conditions import follows

_SHORT = 20  # operations in a condition that a reader would see through


def essential(conditions: Sequence[sympy.Rel]) -> tuple[sympy.Rel, ...]:
    """Without those that plainly follow from the others, as a + 12 > 0 does from a >= 0."""
    kept = list(conditions)
    margins = {c: sympy.cancel(c.gts - c.lts) for c in kept if sympy.count_ops(c) <= _SHORT}
    polynomials = [c for c, margin in margins.items() if margin.is_polynomial()]
    for condition, margin in reversed(margins.items()):
        top, bottom = sympy.fraction(margin)
        given = [margins[c] for c in polynomials if c != condition and c in kept]
        if _holds(top, given, "=" not in condition.rel_op) and _holds(bottom, given, True):
            kept.remove(condition)
    return tuple(kept)


def _holds(polynomial: sympy.Expr, nonnegative: Sequence[sympy.Expr], strictly: bool) -> bool:
    """Whether it is plainly nonnegative. To be strictly positive, it must be so without its positive constant."""
    if polynomial.xreplace({x: sympy.Dummy(real=True) for x in polynomial.free_symbols}).is_positive:
        return True
    constant, rest = polynomial.as_coeff_Add()
    if polynomial.is_number or (strictly and constant <= 0):
        return False
    return bool(polynomial.is_polynomial()) and follows(rest if strictly else polynomial, nonnegative)

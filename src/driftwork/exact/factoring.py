"""Other ways to arrange a formula: in factors, or collected by variance. Names are read only to choose a spelling."""

import re
from math import prod
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from driftwork.exact.forms import natural_order
from driftwork.exact.linalg import content, from_sympy

# A number times powers, whose bases are SymPy expressions or sums. A sum is a list of products.
Product = tuple[fmpq, list[tuple[Any, int]]]

MAX_TERMS = 300
_COLLECTED = "(sigma|cov|var).*|eps"
# Usual sizes, by which terms are ordered and factors turned: N - 1 and mu - lambda, but 1 - p.
_SIZES = {"eps": fmpq(1, 999), _COLLECTED: fmpq(2), "[A-Zdfmn]": fmpq(99), r"n\d+": fmpq(3), "mu.*": fmpq(1, 2)}


def _leaves(value: sympy.Expr) -> set[sympy.Expr]:
    if value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Integer and abs(value.exp) < 20):
        return set().union(*map(_leaves, value.args))
    return set() if value.is_Rational else {value}


def arrangements(value: sympy.Expr) -> list[list[Product]]:
    """Sums that equal the value. There are none if it is too large to multiply out, or holds a function."""
    leaves = sorted(_leaves(value), key=lambda leaf: natural_order(str(leaf)))
    if not all(leaf.is_Symbol or (leaf.is_Pow and leaf.exp == sympy.S.Half) for leaf in leaves):
        return []
    ring = fmpq_mpoly_ctx.get(("x", len(leaves)), "lex")
    sizes = [next((x for name, x in _SIZES.items() if re.fullmatch(name, str(leaf))), fmpq(1, 8)) for leaf in leaves]
    collected = [bool(re.fullmatch(_COLLECTED, str(leaf))) for leaf in leaves]
    variables, one = dict(zip(leaves, ring.gens(), strict=True)), ring.constant(1)

    def fraction(item: sympy.Expr) -> tuple[Any, Any]:
        if item.is_Rational or item in variables:
            return variables[item] if item in variables else one * from_sympy(item), one
        parts = [fraction(item.base)] * abs(int(item.exp)) if item.is_Pow else map(fraction, item.args)
        top, bottom = one * int(not item.is_Add), one
        for a, b in parts:
            top, bottom = top * b + a * bottom if item.is_Add else top * a, bottom * b
            top, bottom = top / (common := top.gcd(bottom)), bottom / common
            if len(top) + len(bottom) > MAX_TERMS:
                raise OverflowError
        return (bottom, top) if item.is_Pow and item.exp < 0 else (top, bottom)

    def expanded(polynomial: Any) -> list[Product]:
        terms = sorted(polynomial.terms(), key=lambda term: -prod(map(pow, sizes, term[0])))
        return [(x, [(leaf, int(k)) for leaf, k in zip(leaves, powers, strict=True) if k]) for powers, x in terms]

    def factored(top: Any, bottom: Any, fully: bool = True) -> Product:
        """Unless ``fully``, only a monomial is taken out of the numerator, so that a**2 - b**2 stays."""
        top, bottom = top / (common := top.gcd(bottom)), bottom / common
        rest = one if fully else top / top.term_content()
        (a, above), (b, below) = (top / rest).factor(), bottom.factor()
        number, factors = a / b, []
        powers = [*above, (rest, 1), *((factor, -int(k)) for factor, k in below)]
        for factor, k in sorted(powers, key=lambda power: (len(power[0]), [-d for d in power[0].degrees()])):
            unit = content(factor.coeffs()) * (-1 if (factor(*sizes) or (number if k > 0 else 1)) < 0 else 1)
            number *= unit ** int(k)
            factors += [] if factor.is_constant() else [(expanded(factor / unit), int(k))]
        return number, factors

    try:
        top, bottom = fraction(value)
    except OverflowError:
        return []
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for powers, x in top.terms():
        key = tuple(k * chosen for k, chosen in zip(powers, collected, strict=True))
        groups.setdefault(key, {})[tuple(k - j for k, j in zip(powers, key, strict=True))] = x
    shared: dict[str, tuple[Any, Any]] = {}  # variances whose coefficients are proportional stand together
    for key in sorted(groups, key=lambda key: -prod(map(pow, sizes, key))):
        lead = (part := ring.from_dict(groups[key])).leading_coefficient()
        name = str(part / lead)
        shared[name] = part / lead, shared.get(name, (0, 0))[1] + ring.from_dict({key: lead})
    ways = [[top], [a * b for a, b in shared.values()]] if top else []
    return [[factored(part, bottom, fully) for part in way] for fully in (True, False) for way in ways]

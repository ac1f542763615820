"""The one printer: numbers and formulas, as text and as LaTeX."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from functools import lru_cache
from math import floor, inf, log10
from typing import Any

import sympy
from flint import fmpq, fmpz

from driftwork.document.blocks import Display, Math, Matrix
from driftwork.exact.factoring import MAX_TERMS, Product, arrangements
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, content, from_sympy
from driftwork.exact.linalg import rational as rational_of
from driftwork.language import names

# A term of a sum: whether it is negative, and its size.
Term = tuple[bool, Math]

EMPTY = Math("", "")
ZERO = Math("0", "0")
_SIGNS = (Math(" + ", " + "), Math(" - ", " - "))
_NARROW = 80  # characters of a denominator that can stay under its bar when a formula is broken
RELATIONS = {
    "=": Math(" = ", " = "),
    "<=": Math(" <= ", r" \le "),
    ">=": Math(" >= ", r" \ge "),
    "<": Math(" < ", " < "),
    ">": Math(" > ", " > "),
    "!=": Math(" != ", r" \ne "),
    "~": Math(" ~ ", r" \approx "),
    "~~": Math(" ~ ", r" \sim "),
    "~=": Math(" ~= ", r" \approx "),
    "<~": Math(" <~ ", r" \lesssim "),
    ">~": Math(" >~ ", r" \gtrsim "),
    "->": Math(" -> ", r" \to "),
}


def same(text: str) -> Math:
    return Math(text, text)


def symbol(name: str) -> Math:
    def word(text: str) -> str:
        if text in names.GREEK or text == "eps":
            return r"\epsilon" if text == "eps" else "\\" + text
        return text if len(text) == 1 or text.isdigit() else rf"\mathrm{{{text}}}"

    stem, *indices = names.parts(name)
    return Math(name, word(stem) + ("_{" + ",".join(map(word, indices)) + "}" if indices else ""))


@lru_cache(maxsize=65536)
def expression(value: sympy.Expr) -> Math:
    """A formula as it is arranged. ``value_of`` looks for a shorter arrangement."""
    if value.is_Symbol:
        return symbol(value.name)
    if value.is_Add or value.is_Mul or value.is_Rational or (value.is_Pow and value.exp.is_Integer):
        return joined(signed(_terms(_as_written(value))))
    return Math(str(value), sympy.latex(value, symbol_names={s: symbol(s.name).latex for s in value.free_symbols}))


@lru_cache(maxsize=65536)
def _as_written(value: sympy.Expr) -> list[Product]:
    if value.is_Add:
        terms = sorted(value.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
        return [product for term in terms for product in _as_written(term)]
    number, factors = ONE, []
    for factor in value.as_ordered_factors():
        base, power = factor.args if factor.is_Pow and factor.exp.is_Rational else (factor, sympy.S.One)
        if factor.is_Rational:
            number *= from_sympy(factor)
        elif power.is_Integer:
            factors.append((_as_written(base) if base.is_Add else base, int(power)))
        else:
            factors.append((base ** abs(power), 1 if power > 0 else -1))
    return [(number, factors)]


def _power(base: Any, power: int, alone: bool) -> tuple[Math, str]:
    """A factor, and its LaTeX above or below a bar, where a sum by itself needs no brackets."""
    inner = joined(signed(_terms(base))) if isinstance(base, list) else expression(base)
    is_loose = inner.parts or inner.text[0] == "-" or (power > 1 and not inner.text.isidentifier())
    whole = bracketed(inner) if is_loose else inner
    whole = whole + Math(f"**{power}", f"^{{{power}}}") if power > 1 else whole
    return whole, inner.latex if alone and power == 1 else whole.latex


def _product(number: fmpq, factors: Sequence[tuple[Any, int]], body: Math = EMPTY) -> Term:
    """Large reports repeat their simple terms, so those are remembered."""
    is_simple = not body.parts and not any(isinstance(base, list) for base, _ in factors)
    top, write = number.p, _remembered if is_simple else _fraction
    return top < 0, write(abs(top), number.q, tuple(factors), body)


def _fraction(numerator: fmpz, denominator: fmpz, factors: Sequence[tuple[Any, int]], body: Math) -> Math:
    """A body goes into the numerator in text, and after the fraction in LaTeX."""
    sides = []
    for sign, whole in ((1, numerator), (-1, denominator)):
        powers = [(base, k * sign) for base, k in factors if k * sign > 0]
        side = [(same(str(whole)), str(whole))] * (whole != 1)
        sides.append(side + [_power(base, k, len(side) + len(powers) == 1) for base, k in powers])
    above, below = (" ".join(latex for _, latex in side) for side in sides)
    top, bottom = ([factor for factor, _ in side] for side in sides)
    line = _chain([*top, *[body] * bool(body.text)] or [same("1")])
    if not bottom:
        return line
    under = Math("/", r" \big/ ") + (bracketed(_chain(bottom)) if len(bottom) > 1 else bottom[0])
    narrow = Math("", rf"\frac{{1}}{{{below}}} ") + line if top and len(below) < _NARROW else line + under
    latex = rf"\frac{{{above or 1}}}{{{below}}}" + (" " + body.latex if body.latex else "")
    return Math(line.text + under.text, latex, narrow.parts)


_remembered = lru_cache(maxsize=16384)(_fraction)


def _chain(factors: Sequence[Math]) -> Math:
    """A product, which can break within its sums and between them."""
    whole = factors[0]
    for factor in factors[1:]:
        after = Math("*", " ") + factor
        whole = joined([whole, after]) if whole.parts and factor.parts else whole + after
    return whole


def _terms(products: Sequence[Product]) -> list[Term]:
    """Without brackets that nothing multiplies."""
    found = []
    for number, factors in products:
        if abs(number) == 1 and len(factors) == 1 and factors[0][1] == 1 and isinstance(factors[0][0], list):
            found += _terms([(number * x, rest) for x, rest in factors[0][0]])
        elif number:
            found.append(_product(number, factors))
    return found


def _over_one_denominator(products: list[Product]) -> Product:
    if len(products) == 1:
        return products[0]
    unit = content(x for x, _ in products) * (-1 if all(x < 0 for x, _ in products) else 1)
    return unit, [([(x / unit, factors) for x, factors in products], 1)]


@lru_cache(maxsize=4096)
def _shortest(value: sympy.Expr) -> list[Product]:
    """The arrangement that writes the fewest symbols."""
    found = [*arrangements(value), _as_written(value)]
    return min(found, key=lambda way: len(re.findall(r"[^\W\d]\w*", joined(signed(_terms(way))).text)))


def _arranged(value: Any) -> list[Product]:
    if not isinstance(value, Form | sympy.Basic):
        return [(fmpq(value), [])]
    atoms = value.terms if isinstance(value, Form) else [x.as_coeff_Mul(True)[1] for x in sympy.Add.make_args(value)]
    powers = [atom.as_base_exp() for atom in atoms if atom is not sympy.S.One]
    # A sum of powers of different symbols has nothing to factor, and large reports hold little else.
    is_plain = len({base for base, k in powers if base.is_Symbol and k.is_Integer and k.p > 0}) == len(powers)
    if not (is_plain or (isinstance(value, Form) and len(atoms) > MAX_TERMS)):
        return _shortest(value.expr() if isinstance(value, Form) else value)
    products = [(x * y, rest) for atom, x in Form.of(value).ordered() for y, rest in _as_written(atom)]
    return [_over_one_denominator(products) if products else (fmpq(0), [])]


def terms(value: Any) -> list[Term]:
    """A rational or symbolic value, as the terms of a sum."""
    return [multiple(value)] * bool(value) if type(value) is fmpq else _terms(_arranged(value))


def multiple(value: Any, body: Math = EMPTY) -> Term:
    """value * body as one term. The body must not be a bare sum."""
    number, factors = (value, []) if type(value) is fmpq else _over_one_denominator(_arranged(value))
    return _product(number, factors, body)


def value_of(value: Any) -> Math:
    return joined(signed(terms(value)))


def _scientific(text: str) -> Math:
    digits, _, power = text.lower().partition("e")
    return Math(text, digits + (rf" \times 10^{{{int(power)}}}" if power else ""))


def estimate(value: float, digits: int = 7) -> Math:
    return _scientific(f"{value:.{digits}g}")


def decimal(value: fmpq, digits: int = 40) -> Math:
    """A rational as a decimal, rounded up if it has more digits."""
    exact = Context(digits, ROUND_CEILING).divide(Decimal(int(value.p)), Decimal(int(value.q)))
    return _scientific(f"{exact:g}")


def measured(value: float, error: float) -> list[Math]:
    """A value to the second digit of its error, and the error rounded up."""
    if not 0 < error < inf:
        return [estimate(value, 10), estimate(error)]
    digits = floor(log10(abs(value) or error)) - floor(log10(error)) + 2
    shown = f"{value:#.{min(max(digits, 2), 17)}g}".replace(".e", "e").rstrip(".")
    return [_scientific(shown), decimal(rational_of(error), 2)]


def signed(terms: Iterable[Term]) -> list[Math]:
    """The pieces of a sum, which leads with its first positive term."""
    rest = list(terms)
    if not rest:
        return [ZERO]
    negative, first = rest.pop(next((k for k, term in enumerate(rest) if not term[0]), 0))
    return [same("-") + first if negative else first, *(_SIGNS[minus] + x for minus, x in rest)]


def joined(pieces: Sequence[Math]) -> Math:
    if len(pieces) == 1:
        return pieces[0]
    return Math("".join(p.text for p in pieces), "".join(p.latex for p in pieces), list(pieces))


def bracketed(body: Math) -> Math:
    return Math("(", r"\bigl(") + body + Math(")", r"\bigr)")


def separated(items: Sequence[Math]) -> list[Math]:
    return [item + Math(", ", r",\; ") for item in items[:-1]] + list(items[-1:])


def vector(entries: Iterable[Any]) -> Math:
    return bracketed(joined(separated([value_of(x) for x in entries])))


def relation(*sides: Sequence[Math] | str, label: str = "") -> Display:
    """Sides and relation signs, in turn."""
    pieces: list[Math] = []
    sign = EMPTY
    for side in sides:
        if isinstance(side, str):
            sign = RELATIONS[side]
        else:
            pieces += [sign + side[0], *side[1:]]
    return Display(pieces, label)


def condition(item: sympy.Rel) -> Display:
    return relation([value_of(item.lhs)], item.rel_op.replace("==", "="), [value_of(item.rhs)])


def condition_text(item: sympy.Rel) -> str:
    return f"{item.lhs} {item.rel_op.replace('==', '=')} {item.rhs}"


def weighted_labels(multipliers: Mapping[str, Any]) -> list[Math]:
    """(1) + (2) - 1/2*(4), for a sum of numbered equations. A label is kept out of the fractions."""
    sizes = ((*multiple(x), Math(f"({label})", rf"\text{{({label})}}")) for label, x in multipliers.items())
    return signed((minus, label if x.text == "1" else x + Math("*", r"\, ") + label) for minus, x, label in sizes)


def matrix(name: Math, rows: Sequence[Sequence[Any]]) -> Matrix:
    """A rational matrix is shown as integers over one denominator."""
    entries = [x for row in rows for x in row]
    denominator = ONE
    if not any(isinstance(x, Form | sympy.Basic) for x in entries):
        denominator = fmpq(content(entries).denominator)
    factor = None if denominator == 1 else value_of(1 / denominator)
    return Matrix(name, factor, [[value_of(x * denominator if factor else x) for x in row] for row in rows])

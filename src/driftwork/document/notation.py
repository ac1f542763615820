"""The one printer: numbers and formulas, as text and as LaTeX."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from functools import lru_cache
from math import floor, inf, log10
from typing import Any

import sympy
from flint import fmpq
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from driftwork.document.blocks import Display, Math, Matrix
from driftwork.exact.forms import UNIT, Form
from driftwork.exact.linalg import ONE, content
from driftwork.exact.linalg import rational as rational_of
from driftwork.language import names

# A term of a sum: whether it is negative, and its size.
Term = tuple[bool, Math]

EMPTY = Math("", "")
ZERO = Math("0", "0")
RELATIONS = {
    "=": Math(" = ", " = "),
    "<=": Math(" <= ", r" \le "),
    ">=": Math(" >= ", r" \ge "),
    "<": Math(" < ", " < "),
    ">": Math(" > ", " > "),
    "~": Math(" ~ ", r" \approx "),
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


def _positive_first(expr: sympy.Expr) -> list[sympy.Expr]:
    return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class _PositiveFirst(Printer):
    """Writes mu - lambda where SymPy would write -lambda + mu."""

    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return _positive_first(expr)


class _Text(_PositiveFirst, StrPrinter):
    """As plain text."""


class _Latex(_PositiveFirst, LatexPrinter):
    """As LaTeX."""


@lru_cache(maxsize=65536)
def expression(value: sympy.Expr) -> Math:
    spellings = {s: symbol(s.name).latex for s in value.free_symbols}
    if value.is_Add:
        return joined(signed(_expression_term(term) for term in _positive_first(value)))
    return Math(_Text().doprint(value), _Latex({"symbol_names": spellings}).doprint(value))


def _expression_term(term: sympy.Expr) -> Term:
    negative = term.could_extract_minus_sign()
    size = -term if negative else term
    return negative, bracketed(expression(size)) if size.is_Add else expression(size)


def number(value: fmpq) -> Math:
    if value.denominator == 1:
        return same(str(value))
    return Math(str(value), ("-" if value < 0 else "") + rf"\frac{{{abs(value.numerator)}}}{{{value.denominator}}}")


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
    shown = f"{value:#.{min(max(digits, 2), 12)}g}".replace(".e", "e").rstrip(".")
    return [_scientific(shown), decimal(rational_of(error), 2)]


def factor_of(value: sympy.Expr) -> Math:
    return bracketed(expression(value)) if value.is_Add else expression(value)


def product_term(value: sympy.Expr, body: Math) -> Term:
    """value * body, for any expression."""
    negative, size = _expression_term(value)
    return negative, body if value in (1, -1) else size + Math("*", r"\, ") + body


def times(value: fmpq, body: Math) -> Term:
    size = number(abs(value))
    return value < 0, body if abs(value) == 1 else Math(size.text + "*", size.latex + " ") + body


def signed(terms: Iterable[Term]) -> list[Math]:
    """The pieces of a sum."""
    pieces: list[Math] = []
    for negative, body in terms:
        sign = (" - " if negative else " + ") if pieces else ("-" if negative else "")
        pieces.append(same(sign) + body)
    return pieces or [ZERO]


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


def form_term(value: Any) -> Term:
    """A symbolic value over one denominator."""
    terms = Form.of(value).ordered()
    if len(terms) <= 1:
        atom, size = terms[0] if terms else (UNIT, fmpq(0))
        return (size < 0, number(abs(size))) if atom is UNIT else times(size, expression(atom))
    negative = all(x < 0 for _, x in terms)
    unit = content(x for _, x in terms) * (-1 if negative else 1)
    inner = joined(
        signed(form_term(x / unit) if atom is UNIT else times(x / unit, expression(atom)) for atom, x in terms)
    )
    product = times(abs(unit), bracketed(inner))[1]
    if abs(unit.numerator) == 1 and unit.denominator > 1:
        return negative, Math(
            f"({inner.text})/{unit.denominator}",
            rf"\frac{{{inner.latex}}}{{{unit.denominator}}}",
            product.parts,
        )
    return negative, product


def form_terms(value: Any) -> list[Term]:
    """Like ``form_term``, for a place where a sum needs no brackets."""
    form = Form.of(value)
    if len(form.terms) > 1 and content(form.terms.values()) == 1:
        return [form_term(Form({atom: x})) for atom, x in form.ordered()]
    return [form_term(form)] if form else []


def value_of(value: Any) -> Math:
    return expression(value) if isinstance(value, sympy.Basic) else joined(signed(form_terms(value)))


def exact(value: sympy.Expr) -> Math:
    """A polynomial over one denominator, and anything else as it stands."""
    return value_of(value if sympy.denom(value).free_symbols else Form.of(value))


def multiple(value: Any, body: Math) -> Term:
    """value * body, for a rational or symbolic value."""
    rational = value.rational if isinstance(value, Form) else value
    if rational is not None:
        return times(rational, body)
    negative, factor = form_term(value)
    if factor.parts:
        whole = factor + Math("*", r"\, ") + body
        return negative, Math(whole.text, whole.latex, [*factor.parts, Math("*", r"\, ") + body])
    return negative, factor + Math("*", r"\, ") + body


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
    return relation([exact(item.lhs)], item.rel_op.replace("==", "="), [exact(item.rhs)])


def condition_text(item: sympy.Rel) -> str:
    return f"{item.lhs} {item.rel_op.replace('==', '=')} {item.rhs}"


def weighted_labels(multipliers: Mapping[str, Any]) -> list[Math]:
    """(1) + (2) - 1/2 (4), for a sum of numbered equations."""
    return signed(multiple(x, Math(f"({label})", rf"\text{{({label})}}")) for label, x in multipliers.items())


def matrix(name: Math, rows: Sequence[Sequence[Any]]) -> Matrix:
    """A rational matrix is shown as integers over one denominator."""
    entries = [x for row in rows for x in row]
    denominator = ONE
    if not any(isinstance(x, Form | sympy.Basic) for x in entries):
        denominator = fmpq(content(entries).denominator)
    factor = None if denominator == 1 else number(1 / denominator)
    return Matrix(name, factor, [[value_of(x * denominator if factor else x) for x in row] for row in rows])

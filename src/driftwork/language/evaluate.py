"""A syntax tree to a SymPy expression. Nothing a user wrote is ever run as code."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import islice
from math import comb, prod

import sympy

from driftwork.language.indices import assignments, elided, subscript_atoms, unwrapped
from driftwork.language.parser import (
    MAX_DIGITS,
    FormulaError,
    Node,
    kind,
    lone_atom,
    lone_factor,
    operands,
    parse,
    position,
)

MAX_DEGREE = 100
MAX_TERMS = 20_000
MAX_STEPS = 200_000
_TOO_LONG = f"The formula takes more than {MAX_STEPS:,} steps to expand; shorten it."

Place = tuple[str, int]  # a text, and a position in it

# Read as products, these would be silently wrong.
_UNSUPPORTED = frozenset("exp log ln sin cos tan min max abs Min Max Abs floor ceil Rational".split())


class Evaluator:
    """Arithmetic. ``lookup`` or a subclass says what names mean, and subclasses may add functions."""

    def __init__(self, text: str, lookup: Callable[[str], sympy.Expr] = sympy.Symbol) -> None:
        self.text, self._lookup = text, lookup
        self.indices: dict[str, sympy.Expr] = {}
        self.notes: list[str] = []  # on what was put in while reading
        self._steps = 0
        # By the place of each slash: how many further factors could stand below it, and how many are taken to.
        self.slashes: dict[Place, int] = {}
        self.reach: Mapping[Place, int] = {}

    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> sympy.Expr:
        return self._lookup("_".join([stem, *subscripts]))

    def is_function(self, name: str, group: Node) -> bool:
        return name == "sqrt" or name in _UNSUPPORTED

    def call(self, name: str, group: Node) -> sympy.Expr:
        if name != "sqrt":
            raise self.error(f"The function {name} is not supported; use + - * / ^ and sqrt.", group)
        return self.power(self.value(group), sympy.S.Half, group)

    def applied(self, items: Sequence[Node], start: int, depth: int) -> tuple[sympy.Expr, int] | None:
        """The value of a function that stands at ``start`` among factors, and where those after it begin."""
        item, rest = items[start], items[start + 1 : start + 2]
        if not rest or kind(name := lone_atom(item)) != "NAME" or kind(rest[0]) != "scripted":
            return None
        group, *scripts = rest[0].children
        if kind(group) == "NAME" and name == "sqrt":
            return self.scripted(self.call(name, group), scripts), start + 2
        if kind(group) != "group" or not self.is_function(str(name), group):
            return None
        return self.scripted(self.call(str(name), group), scripts), start + 2

    def extents(self, base: Node, atoms: Sequence[Node]) -> Sequence[int | None]:
        """How far each subscript on this base can run, where that is known."""
        return [None] * len(atoms)

    def is_paired(self, base: Node) -> bool:
        """Whether a subscript such as 2j is a row and a column here."""
        return False

    def members(self, name: str, number: int) -> Sequence[int] | None:
        """A set that has a name, such as row(i)."""
        return None

    def defined(self, name: str) -> Node | None:
        """The bracket that an abbreviation stands for, if it is one."""
        return None

    def times(self, left: sympy.Expr, sign: str, right: sympy.Expr, node: Node) -> sympy.Expr:
        if sign == "∘":
            raise self.error("An entrywise product needs two matrices or two vectors.", node)
        return self.checked(left * right, node)

    def total(self, terms: Sequence[sympy.Expr], node: Node) -> sympy.Expr:
        return self.checked(sympy.Add(*terms), node)

    def entry(self, value: sympy.Expr, subscripts: Sequence[str], node: Node) -> sympy.Expr:
        raise self.error("A subscript belongs on a name.", node)

    def transposed(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        raise self.error("Only a vector or a matrix can be transposed, and a prime makes no name.", node)

    def can_divide(self, factor: sympy.Expr) -> bool:
        return factor != 0

    def limit(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        raise self.error("A limit makes no sense here; remove it.", node)

    def next_slot(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        raise self.error("A raised + belongs on a queue length only.", node)

    def error(self, reason: str, node: Node) -> FormulaError:
        return FormulaError(reason, self.text, position(node))

    def expression(self, chain: Node) -> sympy.Expr:
        if len(chain.children) > 1:
            raise self.error("Expected an expression, without = or an inequality.", chain.children[1])
        return self.value(chain.children[0])

    def value(self, node: Node) -> sympy.Expr:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise self.error(_TOO_LONG, node)
        match kind(node):
            case "NUMBER":
                return sympy.Rational(*Fraction(str(node)).as_integer_ratio())
            case "NAME":
                return self._named(node, [])
            case "sum":
                return self._sum(node)
            case "scripted":
                return self._scripted(node)
            case "group" if len(operands(node)) == 1:
                return self.value(node.children[1])
            case "fraction" | "over":
                top, bottom = map(self.value, operands(node) or node.children[1:])
                return self.times(top, "/", self.power(bottom, sympy.S.NegativeOne, node), node)
            case "relation":
                raise self.error(f"Did not expect '{node.children[1]}' here.", node.children[1])
            case "inner" | "norm" | "size":
                raise self.error("Bars and angle brackets are not supported here.", node)
            case "root":
                return self.power(self.value(node.children[1]), sympy.S.Half, node)
        raise self.error("Expected one value here, not a list. (The decimal mark is a point.)", node)

    def power(self, base: sympy.Expr, exponent: sympy.Expr, node: Node) -> sympy.Expr:
        if not exponent.is_Rational or exponent.q > 2:
            raise self.error("An exponent must be a whole number, or a half.", node)
        if abs(exponent) > MAX_DEGREE:
            raise self.error(f"An exponent may be {MAX_DEGREE} at most.", node)
        if exponent < 0 and (base == 0 or (base.is_Add and sympy.cancel(base) == 0)):
            raise self.error("This divides by zero.", node)
        if exponent.q == 2 and (base.is_negative or _size(base)[2] > 200):
            raise self.error("A square root needs a nonnegative number of at most 60 digits.", node)
        return self.checked(base**exponent, node)

    def checked(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        terms, degree, bits = _size(value)
        if terms > MAX_TERMS or degree > MAX_DEGREE or bits > MAX_DIGITS * 3.33:
            limits = f"{MAX_TERMS:,} terms, degree {MAX_DEGREE} or {MAX_DIGITS:,} digits"
            raise self.error(f"Multiplied out, this passes the limit of {limits}; simplify it.", node)
        return value

    def _sum(self, node: Node) -> sympy.Expr:
        terms, sign = [], 1
        for k, child in enumerate(node.children):
            if kind(child) == "SIGN":
                sign *= -1 if child == "-" else 1
            elif len(child.children) == 1 and lone_atom(child.children[0]) == "…":
                terms += [self.product(term.children) for term in elided(self, node.children, k)]
            else:
                term = self.product(child.children)
                terms.append(term if sign > 0 else self.times(sympy.S.NegativeOne, "", term, child))
                sign = 1
        return self.total(terms, node)

    def product(self, items: Sequence[Node], depth: int = 0) -> sympy.Expr:
        """Left to right. A sum or a limit takes in the rest of the product."""
        if depth > 8:
            raise self.error("Sums and limits may be nested 8 deep.", items[0])
        result, dividing, index, sign = sympy.S.One, False, 0, ""
        slash, run = None, 0  # the last slash, and the factors since that stand side by side
        while index < len(items):
            item, rest = items[index], items[index + 1 : index + 2]
            index += 1
            if kind(item) in ("STAR", "SLASH", "SIGN"):
                dividing = dividing or kind(item) == "SLASH"
                if kind(item) != "SIGN":
                    slash, run, sign = (self.text, position(item)) if dividing else None, 0, str(item)
                result = self.times(sympy.S.NegativeOne, "", result, item) if item == "-" else result
                continue
            if kind(item) in ("LIM", "big_sum"):
                if not rest or kind(rest[0]) in ("STAR", "SLASH"):
                    raise self.error("Nothing follows this sum or limit.", item)
                factor = self.operator(item, items[index:], depth + 1)
                index = len(items)
            elif call := self.applied(items, index - 1, depth):
                factor, index = call
            else:
                if rest and _starts_with_number(rest[0]) and _starts_with_number(item):
                    raise self.error("Two numbers stand side by side; put an operator between them.", rest[0])
                if rest and _is_whole(item) and _is_plain_fraction(rest[0]):
                    raise self.error("A mixed number could be a product; write one fraction, such as 3/2.", rest[0])
                factor = self.value(item)
            if slash and run and self.can_divide(factor):
                self.slashes[slash] = max(self.slashes.get(slash, 0), run)
                dividing = run <= self.reach.get(slash, 0)
            elif run:
                slash = None
            run += 1
            factor = self.power(factor, sympy.S.NegativeOne, item) if dividing else factor
            result, dividing, sign = self.times(result, "/" if dividing else sign, factor, item), False, ""
        return result

    def operator(self, item: Node, body: Sequence[Node], depth: int) -> sympy.Expr:
        if kind(item) == "LIM":
            return self.limit(self.product(body, depth), item)
        scripts = {kind(script): script.children[1] for script in item.children[1:]}
        outer, terms = self.indices, list[sympy.Expr]()
        said = [scripts["below"]] if "below" in scripts else []
        with closing(assignments(self, said, scripts.get("above"), body)) as choices:
            cases = list(islice(choices, MAX_STEPS // 2))
        if len(cases) == MAX_STEPS // 2:  # each takes two steps at least
            raise self.error(_TOO_LONG, item)
        for indices in cases:
            self.indices, before = indices, self._steps
            terms.append(self.product(body, depth))
            if len(terms) == 1 and (self._steps - before) * len(cases) > 3 * MAX_STEPS:  # later terms may be shorter
                raise self.error(_TOO_LONG, item)
        self.indices = outer
        if item.children[0] in (r"\prod", "∏"):
            return reduce(lambda x, y: self.times(x, "", y, item), terms, sympy.S.One)
        if item.children[0] in (r"\max", r"\min"):
            return self.extreme(item.children[0][1:], terms, item)
        return self.total(terms, item)

    def extreme(self, name: str, values: Sequence[sympy.Expr], node: Node) -> sympy.Expr:
        raise self.error(f"The function {name} is not supported; use + - * / ^ and sqrt.", node)

    def _scripted(self, node: Node) -> sympy.Expr:
        base, scripts = unwrapped(node)
        if kind(base) != "NAME" or "lower" not in map(kind, scripts):
            return self.scripted(self.value(base), scripts)
        subscripts = self._subscripts(scripts, self.is_paired(base))
        return self.scripted(self._named(base, subscripts), [s for s in scripts if kind(s) != "lower"])

    def _named(self, token: Node, subscripts: Sequence[str]) -> sympy.Expr:
        if not subscripts and token in self.indices:
            return self.indices[str(token)]
        return self.name(str(token), subscripts, token)

    def _subscripts(self, scripts: Sequence[Node], paired: bool) -> list[str]:
        parts = []
        for atom in subscript_atoms(scripts, self.indices, paired):
            if isinstance(atom, str):
                parts.append(str(self.indices.get(atom, atom)))
            elif getattr(number := self.value(atom), "is_Integer", False) and number >= 0:
                parts.append(str(number))
            else:
                raise self.error("A subscript must be a whole number or a name.", atom)
        return parts

    def scripted(self, value: sympy.Expr, scripts: Sequence[Node]) -> sympy.Expr:
        if lowered := [script for script in scripts if kind(script) == "lower"]:
            value = self.entry(value, self._subscripts(lowered, True), lowered[0])
        powers = [script for script in scripts if kind(script) == "upper"]
        if len(powers) > 1:
            raise self.error("Two exponents in a row are ambiguous; add brackets.", powers[1])
        for script in scripts:
            if kind(script) == "NEXT":
                value = self.next_slot(value, script)
            elif kind(script) == "TRANSPOSE":
                value = self.transposed(value, script)
            elif kind(script) == "upper":
                exponent = self.value(script.children[-1])
                if not isinstance(exponent, sympy.Expr):
                    raise self.error("An exponent must be a whole number, or a half.", script)
                value = self.power(value, -exponent if script.children[1] == "-" else exponent, script)
        return value


def read_expression(text: str, lookup: Callable[[str], sympy.Expr]) -> sympy.Expr:
    return Evaluator(text, lookup).expression(parse(text))


def _is_whole(node: Node) -> bool:
    """Whether it is just digits, in braces or not."""
    inner = lone_factor(node) if kind(node) in ("group", "sum") else node
    if inner is not None and kind(inner) == "scripted" and len(inner.children) == 1:
        inner = inner.children[0]
    return inner is not None and kind(inner) == "NUMBER" and str(inner).isdigit()


def _is_plain_fraction(node: Node) -> bool:
    first = node.children[0] if kind(node) == "scripted" else node
    return kind(first) in ("fraction", "over") and all(map(_is_whole, operands(first) or first.children[1:]))


def _starts_with_number(node: Node) -> bool:
    return kind(node) == "scripted" and kind(node.children[0]) == "NUMBER"


@lru_cache(maxsize=4096)
def _size(value: sympy.Expr) -> tuple[int, int, int]:
    """Upper bounds on the terms, the degree and the bits of a coefficient once multiplied out."""
    if value.is_Rational:
        return 1, 0, max(abs(value.p), value.q).bit_length()
    if value.is_Pow:
        (terms, degree, bits), power = _size(value.base), abs(value.exp.p)
        return comb(terms + power - 1, power), degree * power, bits * power
    if not (value.is_Add or value.is_Mul):
        return 1, 1, 0
    counts, degrees, lengths = zip(*map(_size, value.args), strict=True)
    if value.is_Mul:
        return prod(counts), sum(degrees), sum(lengths)
    # Adding fractions multiplies their denominators.
    below = {f for term in value.args for f in sympy.Mul.make_args(term) if f.is_Pow and f.exp < 0}
    return sum(counts) * prod(_size(f)[0] for f in below), max(degrees), max(lengths)

"""Claims as users write them: chains of sums of expectations, matrices and projected queue lengths."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, NamedTuple

import sympy

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.ratios import as_expr
from driftwork.language import names
from driftwork.language.evaluate import Evaluator, lone_factor, read_expression
from driftwork.language.parser import Node, kind, operands, parse
from driftwork.language.polynomials import Vocabulary

MAX_DEFINITION_DEPTH = 10
MAX_READINGS = 16
_EPSILON = sympy.Dummy("eps")
_BOUND = sympy.Dummy("eps")  # eps under a limit
_LIMIT = sympy.Dummy("lim")  # a factor that marks what stands under a limit


class Mean(NamedTuple):
    """E[queues * services], at finite eps. With neither, it is the number 1.

    ``marks`` keep apart what is equal only in the limit, such as q, q+ and projected q, so that it does not cancel
    unseen. There is one for each of the queues, or none if all are plain.
    """

    queues: tuple[int, ...] = ()
    services: tuple[str, ...] = ()
    scaled: bool = True
    marks: tuple[tuple[bool, bool], ...] = ()


class Queue(NamedTuple):
    """A queue length outside any expectation."""

    number: int
    projected: bool
    next_slot: bool = False


class Grid(NamedTuple):
    """A matrix, or the projection H if ``rows`` is None."""

    rows: tuple[tuple[sympy.Expr, ...], ...] | None


Definitions = Mapping[tuple[str, ...], str]
Item = Mean | Queue | Grid
# The coefficient of each item times a power of eps.
Side = dict[tuple[Item, int], sympy.Expr]


@dataclass(frozen=True)
class Claim:
    """``limits`` numbers the sides that hold a lim, and ``arrows`` the relations that were written as one."""

    sides: tuple[Side, ...]
    relations: tuple[str, ...]
    limits: frozenset[int] = frozenset()
    arrows: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Context:
    """What a model lends to claims. ``services`` are the names of its facets' lost service.

    ``names`` are the model's own numbers, vectors and matrices, and ``arrivals`` is the covariance of a1, a2, ...
    """

    vocabulary: Vocabulary
    services: Sequence[str]
    projection: Callable[[int, int], sympy.Expr]
    values: Mapping[sympy.Symbol, sympy.Expr]
    scaled: bool  # whether there is an eps
    arrivals: Mapping[tuple[int, int], Form] | None = None
    names: Mapping[str, Any] = field(default_factory=dict)

    def covariance(self, i: int, j: int) -> sympy.Expr:
        return (self.arrivals or {}).get((min(i, j) - 1, max(i, j) - 1), Form()).expr()


class _Stand(sympy.Symbol):
    """Stands in a SymPy expression for an item, for lost service ("u2"), or for arrivals (a queue's number)."""

    meaning: Item | str | int


def _stand(meaning: Item | str | int) -> _Stand:
    symbol = _Stand(repr(meaning))
    symbol.meaning = meaning
    return symbol


def definition_key(name: str) -> tuple[str, ...]:
    """The parts of an abbreviation's name, however it is spelled: v1, v_1, \\bar{v}_{1}."""
    found: list[tuple[str, ...]] = []

    def noted(word: str) -> sympy.Expr:
        found.append(names.parts(word))
        return sympy.Symbol("x")

    if read_expression(name, noted) != sympy.Symbol("x") or len(found) != 1:
        raise DriftworkError(f"Only a name, such as v_1, can be defined; not '{brief(name)}'.")
    if names.is_reserved("_".join(found[0])):
        raise DriftworkError(f"'{brief(name)}' has a meaning already; choose another name.")
    return found[0]


class _Reader(Evaluator):
    def __init__(self, text: str, context: Context, definitions: Definitions, indices: Mapping[str, int]) -> None:
        super().__init__(text)
        self.indices = {letter: sympy.Integer(number) for letter, number in indices.items()}
        self.context, self.definitions = context, definitions
        self._open: list[tuple[str, ...]] = []
        self._defined: dict[tuple[str, ...], sympy.Expr] = {}

    def split(self, word: str) -> list[str]:
        known = names.parts(word) in self.definitions or self.context.vocabulary.symbol(word)
        return [word] if known else names.split_unknowns(word)

    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> sympy.Expr:
        name = "_".join([stem, *(s for s in subscripts if s != "||")])
        try:
            return self._meaning(name, "||" in subscripts)
        except DriftworkError as error:
            if hasattr(error, "position"):
                raise
            raise self.error(str(error), node) from None

    def _meaning(self, name: str, projected: bool) -> sympy.Expr:
        context, queue, key = self.context, self.context.vocabulary.queue, names.parts(name)
        head, *indices = key
        if head == "q" and indices[:1] == ["par"]:
            indices, projected = indices[1:], True
        if head == "q" and indices:
            return _stand(Queue(queue(indices), projected))
        if projected:
            raise DriftworkError("Only a queue length can be projected here; write the projection out.")
        if key in self.definitions:
            return self._expanded(key)
        if symbol := context.vocabulary.symbol(name):
            return symbol
        for symbol, value in context.values.items():
            if names.parts(symbol.name) == key:
                return value
        if key in (("eps",), ("epsilon",)):
            if not context.scaled:
                raise DriftworkError("This model is at a fixed load and has no eps; write E[q1] and E[q1*u2].")
            return _EPSILON
        if head == "y" and indices and name.replace("_", "") not in context.services:
            lost = ", ".join(context.services)
            raise DriftworkError(f"There is no {name}. The service lost on the facets is {lost}.")
        if (entry := _entry(context.names.get(head), indices)) is not None:
            return entry
        has_arrivals = context.arrivals is not None
        if head in ("u", "y", "a" * has_arrivals) and indices:
            return _stand(queue(indices) if head == "a" else f"{head}{queue(indices) if head == 'u' else indices[0]}")
        if has_arrivals and head in ("sigma", "Sigma", "cov") and re.fullmatch(r"(a|\d|_)*\d", "_".join(indices)):
            moment = "cov" if "".join(indices).count("a") > 1 else head
            return self._second_moment(moment, re.findall(r"\d+", "_".join(indices)))
        if has_arrivals and key in (("sigma",), ("sigma", "a")):
            variances = {context.covariance(i, i) for i in range(1, context.vocabulary.queues + 1)}
            if len(variances) == 1:
                return sympy.sqrt(variances.pop())
        if head == "H" and len(indices) in (0, 2):
            return context.projection(*(queue([i]) for i in indices)) if indices else _stand(Grid(None))
        known = [
            *sorted(s.name for s in (*context.vocabulary.symbols, *context.values)),
            *("_".join(key) for key in self.definitions),
            *("eps", "q1", context.services[0], "sigma1", "E", "Var", "Cov"),
        ]
        hint = "It needs brackets, as in E[q1]." if name == "E" else suggestion(name, dict.fromkeys(known))
        raise DriftworkError(f"Unknown name '{brief(name)}'. {hint} An abbreviation needs --define NAME=VALUE.")

    def _second_moment(self, head: str, numbers: Sequence[str]) -> sympy.Expr:
        queue, covariance = self.context.vocabulary.queue, self.context.covariance
        if head == "sigma":
            variance = covariance(queue(numbers), queue(numbers))
            base, power = variance.as_base_exp()
            return base if power == 2 and base.is_Symbol else sympy.sqrt(variance)
        if len(numbers) != 2:
            raise DriftworkError("A covariance needs two queues, as in Cov(a1, a2).")
        return covariance(queue(numbers[:1]), queue(numbers[1:]))

    def _expanded(self, key: tuple[str, ...]) -> sympy.Expr:
        if key in self._open or len(self._open) >= MAX_DEFINITION_DEPTH:
            raise DriftworkError(
                f"The definition of {'_'.join(key)} refers to itself, or is nested more than "
                f"{MAX_DEFINITION_DEPTH} deep; write it out."
            )
        if key not in self._defined:
            outer = self.text, self.indices
            self.text, self.indices = self.definitions[key], {}
            self._open.append(key)
            try:
                self._defined[key] = self.expression(parse(self.text, self.split))
            finally:
                self._open.pop()
                self.text, self.indices = outer
        return self._defined[key]

    def is_function(self, name: str, group: Node) -> bool:
        if name not in ("E", "Var", "Cov", "var", "cov"):
            return super().is_function(name, group)
        if not (self.context.vocabulary.symbol(name) or (name,) in self.definitions):
            return True
        # A model may call a parameter E. It is then a factor, unless something random follows.
        stands = {s for part in operands(group) for s in self.value(part).atoms(_Stand)}
        return any(not isinstance(s.meaning, Mean | Grid) for s in stands)

    def call(self, name: str, group: Node) -> sympy.Expr:
        if name == "E":
            return self._expectation(self.value(group), group)
        if name.lower() not in ("var", "cov"):
            return super().call(name, group)
        sums = [self._arrivals(self.value(part), part) for part in operands(group)]
        if len(sums) != (1 if name.lower() == "var" else 2):
            raise self.error("Write Var(a1) with one argument, and Cov(a1, a2) with two.", group)
        pairs = ((i, j, x * y) for i, x in sums[0].items() for j, y in sums[-1].items())
        return sympy.Add(*(weight * self.context.covariance(i, j) for i, j, weight in pairs))

    def _arrivals(self, value: sympy.Expr, node: Node) -> dict[int, sympy.Expr]:
        weights: dict[int, sympy.Expr] = {}
        for coefficient, factors in self._terms(value, node):
            if len(factors) > 1 or not all(isinstance(factor, int) for factor in factors):
                reason = "Var and Cov take sums of arrivals, such as a1. For queues write out E[q1**2] and the like."
                raise self.error(reason, node)
            for number in (factor for factor in factors if isinstance(factor, int)):
                weights[number] = weights.get(number, 0) + coefficient
        return weights

    def _expectation(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        terms = []
        for coefficient, factors in self._terms(value, node):
            queues = sorted(factor for factor in factors if isinstance(factor, Queue))
            services = sorted(factor for factor in factors if isinstance(factor, str))
            if len(queues) + len(services) < len(factors):
                raise self.error("An expectation may hold queue lengths and lost service only.", node)
            marks = tuple((q.projected, q.next_slot and not services) for q in queues)
            numbers = tuple(q.number for q in queues)
            mean = Mean(numbers, tuple(services), self.context.scaled, marks if any(map(any, marks)) else ())
            terms.append(coefficient * (_stand(mean) if factors else 1))
        return sympy.Add(*terms)

    def _terms(self, value: sympy.Expr, node: Node) -> list[tuple[sympy.Expr, list[Item | str | int]]]:
        found = []
        for term in sympy.Add.make_args(sympy.expand(value)):
            stands = term.atoms(_Stand)
            coefficient, rest = term.as_independent(*stands, as_Add=False) if stands else (term, sympy.S.One)
            factors: list[Item | str | int] = []
            for base, power in rest.as_powers_dict().items() if stands else ():
                if not (isinstance(base, _Stand) and power.is_Integer and power > 0):
                    raise self.error("Queue lengths and their means may not stand under a root or a division.", node)
                factors += [base.meaning] * int(power)
            found.append((coefficient, factors))
        return found

    def limit(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        return _LIMIT * value.xreplace({_EPSILON: _BOUND})

    def can_divide(self, factor: sympy.Expr) -> bool:
        return factor != 0 and not factor.has(_Stand, _LIMIT)

    def next_slot(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        stands = value.atoms(_Stand)
        if self.context.scaled and stands and all(isinstance(stand.meaning, Queue) for stand in stands):
            return value.xreplace({stand: _stand(stand.meaning._replace(next_slot=True)) for stand in stands})
        return super().next_slot(value, node)

    def value(self, node: Node) -> sympy.Expr:
        rows = _rows(node)
        if rows is None:
            return super().value(node)
        entries = tuple(tuple(map(self.value, row)) for row in rows)
        if any(x.has(_Stand, _EPSILON, _LIMIT) for row in entries for x in row):
            raise self.error("A matrix may hold numbers only.", node)
        return _stand(Grid(entries))

    def claim(self, chain: Sequence[Node]) -> Claim:
        values = [(self.value(node), node) for node in chain[::2]]
        return Claim(
            tuple(self._side(*pair) for pair in values),
            tuple("=" if token == "->" else str(token) for token in chain[1::2]),
            frozenset(k for k, (value, _) in enumerate(values) if value.has(_LIMIT)),
            frozenset(k for k, token in enumerate(chain[1::2]) if token == "->"),
        )

    def _side(self, value: sympy.Expr, node: Node) -> Side:
        side: Side = {}
        for coefficient, factors in self._terms(value, node):
            if coefficient.has(_LIMIT) and coefficient.has(_EPSILON):
                raise self.error("eps multiplies a limit from outside; move it under the lim.", node)
            coefficient = coefficient.xreplace({_LIMIT: sympy.S.One, _BOUND: _EPSILON})
            if len(factors) > 1:
                raise self.error("This multiplies two unknowns; a claim must be linear in them.", node)
            item = factors[0] if factors else Mean()
            if isinstance(item, str | int):
                raise self.error("Lost service belongs inside E[...], and arrivals inside Var(...) or Cov(...).", node)
            if isinstance(item, Queue) and item.next_slot:
                raise self.error("The next slot's queue length belongs inside E[...].", node)
            rest, power = coefficient.as_coeff_exponent(_EPSILON)
            if rest.has(_EPSILON) or not power.is_Integer:
                raise self.error("eps may appear in whole powers only; take the limit of this factor first.", node)
            side[item, int(power)] = side.get((item, int(power)), 0) + rest
        return {key: value for key, value in side.items() if value != 0}


def _entry(value: Any, indices: Sequence[str]) -> sympy.Expr | None:
    """Of a model's number, vector or matrix."""
    for index in indices:
        if not (isinstance(value, Sequence) and index.isdigit() and len(index) < 9 and 1 <= int(index) <= len(value)):
            return None
        value = value[int(index) - 1]
    return None if value is None or isinstance(value, Sequence) else as_expr(value)


def _rows(node: Node) -> list[list[Node]] | None:
    """The entries of a LaTeX matrix, or of [[a, b], [c, d]]."""
    if kind(node) == "matrix":
        return [operands(row) for row in node.children if kind(row) == "row"]
    if kind(node) != "group" or len(operands(node)) < 2:
        return None
    inner = [lone_factor(part) for part in operands(node)]
    if all(row and len(row.children) == 1 and kind(row.children[0]) == "group" for row in inner):
        return [operands(row.children[0]) for row in inner if row]
    return None


def readings(
    text: str, context: Context, definitions: Definitions | None = None, indices: Mapping[str, int] | None = None
) -> list[Claim]:
    """A chain of relations, or one side alone. First with 1/2 x as half of x, then with more below each slash."""
    first = _Reader(text, context, definitions or {}, indices or {})
    chain = parse(text, first.split).children
    found = [first.claim(chain)]
    choices = product(*(range(run + 1) for run in first.slashes.values()))
    for choice in islice(choices, 1, MAX_READINGS + 1):
        other = _Reader(text, context, definitions or {}, indices or {})
        other.reach = dict(zip(first.slashes, choice, strict=True))
        with suppress(DriftworkError):
            found += [claim] if (claim := other.claim(chain)) not in found else []
    if "\\" in text and next(choices, None):
        raise DriftworkError("Several slashes here stand before products, and could be read in many ways; use \\frac.")
    return found


def read_claim(text: str, context: Context, definitions: Definitions | None = None) -> Claim:
    """The one reading of a text, where there is no verdict to compare several by."""
    first, *others = readings(text, context, definitions)
    if others and "\\" in text:
        raise DriftworkError(f"A slash before a product can be read in two ways; use \\frac in '{brief(text)}'.")
    return first

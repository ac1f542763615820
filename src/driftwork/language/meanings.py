"""What the names in a claim mean in a model."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from math import prod
from typing import Any, NamedTuple

import sympy

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.ratios import as_expr
from driftwork.language import names
from driftwork.language.arrays import MAX_ENTRIES, Array, ArrayEvaluator, Value, ones
from driftwork.language.parser import Node, kind, lone_atom, parse
from driftwork.language.polynomials import Vocabulary
from driftwork.language.terms import EPSILON, Definitions, Mean, Noise, Queue, Rest, stand

MAX_DEFINITION_DEPTH = 10
Covariance = Mapping[tuple[int, int], Form]
_LABELS = {"par": "||", "A": "a", "S": "s"}
_KRONECKER = "This fails with Kronecker's delta, but delta is also the direction of approach. Write it out."
_PAIRED = "This fails with the queues numbered in one row, but two digits could be an input and an output. Add a comma."
_SERVICE = "This fails with sigma as the arrivals' deviation, but it could be the service's. Write sigma_a or sigma_s."
_COMMON = ("sigma", "mu", "c")  # without a subscript, these may mean the value that all their entries share


@dataclass(frozen=True)
class Context:
    """What a model lends to claims. ``services`` are the names of its facets' lost service.

    ``names`` are the model's own numbers, vectors and matrices, or functions that make them.
    """

    vocabulary: Vocabulary
    services: Sequence[str]
    projection: Callable[[int, int], sympy.Expr]
    values: Mapping[sympy.Symbol, sympy.Expr]
    scaled: bool  # whether there is an eps
    arrivals: Covariance | None = None  # of a1, a2, ...
    names: Mapping[str, Any] = field(default_factory=dict)
    streams: int = 0  # of arrivals, unless each queue has its own
    offered: Covariance | None = None  # of the services s1, s2, ...
    slopes: Mapping[str, Sequence[Any]] = field(
        default_factory=dict
    )  # at finite eps a vector is less by eps times this
    choices: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # other values that would do for a name
    elsewhere: Mapping[str, Any] = field(default_factory=dict)  # what other authors mean by a name
    letters: Sequence[str] = ()  # further names of q
    idle: Sequence[Any] = ()  # what u_j is while queue j is empty, if it is 0 otherwise
    tail: Callable[..., sympy.Expr] | None = None  # of a law that the family knows
    exact: Callable[[Mean], sympy.Expr | None] = lambda mean: None  # at its own power of eps
    change: Callable[[], Sequence[Sequence[Any]]] | None = None  # the other choice of C is C times this matrix

    def covariance(self, i: int, j: int, letter: str = "a") -> sympy.Expr:
        entries = self.arrivals if letter == "a" else self.offered
        return (entries or {}).get((min(i, j) - 1, max(i, j) - 1), Form()).expr()


class _Table(NamedTuple):
    """A vector or a matrix whose entries, counted from 1, are made when asked for."""

    sizes: tuple[int, ...]
    at: Callable[..., sympy.Expr]


class Meanings(ArrayEvaluator):
    """``met`` collects the model's names and sizes that were used."""

    def __init__(self, text: str, context: Context, definitions: Definitions, indices: Mapping[str, Any]) -> None:
        super().__init__(text)
        self.indices = {letter: sympy.S(number) for letter, number in indices.items()}
        self.context, self.definitions, self.queues = context, definitions, context.vocabulary.queues
        self.met: list[str] = []
        self.averaged: list[Value] = []  # what stood inside E
        self.raised: list[Value] = []  # x^2, for each E(x)^2
        self.n_is_ports = self.is_moving = self.rho_is_vector = False
        self.doubts: list[str] = []  # on what has a second sense
        self.doubted = ""  # the one of those that this reading takes
        self._open: list[tuple[str, ...]] = []
        self._defined: dict[tuple[str, ...], Value] = {}
        self._given = {names.parts(symbol.name): value for symbol, value in context.values.items()}
        self._given |= {names.parts(symbol.name): symbol for symbol in context.vocabulary.symbols}
        self._serials = count()

    def is_taken(self, word: str) -> bool:
        """Whether the user or the model's symbols give it a meaning."""
        return names.parts(word) in self.definitions or names.parts(word) in self._given

    def is_usual(self, doubt: str) -> bool:
        """Whether this reading takes the usual one of two senses. The other can save a claim from a refutation."""
        self.doubts.append(doubt)
        return doubt != self.doubted

    def split(self, word: str) -> list[str]:
        """Hq as H and q, where each letter has a meaning and the word has none."""
        pieces = re.findall(r"(?:Var|Cov|tr)$|[A-Za-z]\d*", word)
        letters = {*"EHCINnqQuwoO", "Var", "Cov", "tr", *self.context.names, *self.context.letters}
        letters |= {key[0] for key in (*self.definitions, *self._given)}
        stem = names.parts(word)[0]
        if self.is_taken(word) or stem in letters or stem in (*names.GREEK, "eps", "ln", "Pr", "Tr", "Cor", "cor"):
            return [word]
        is_product = len(pieces) < 4 and all(names.parts(piece)[0] in letters for piece in pieces)
        return pieces if is_product and "".join(pieces) == word else names.split_unknowns(word)

    def remainder(self, kind: str, power: sympy.Rational, logs: int = 0) -> sympy.Expr:
        return stand(Rest(kind, power, logs, next(self._serials)))

    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> Value:
        try:
            return self._meaning(stem, subscripts)
        except DriftworkError as error:
            if hasattr(error, "position"):
                raise
            raise self.error(str(error), node) from None

    def _meaning(self, stem: str, subscripts: Sequence[str]) -> Value:
        name = "_".join([stem, *subscripts])
        key = names.parts(name)
        if key in self.definitions:
            return self._expanded(key)
        if key in self._given:
            return self._given[key]
        if (value := self._scalar(key)) is not None:
            return value
        head, *rest = key
        pair = list(rest[0]) if len(rest) == 1 and rest[0].isdigit() and self.queues < 10 else rest
        if head == "delta" and len(pair) == 2 and all(map(str.isdigit, pair)) and self.is_usual(_KRONECKER):
            return sympy.Integer(pair[0] == pair[1])
        if head == "I" and len(rest) == 2 and all(map(str.isdigit, rest)):
            return sympy.Integer(rest[0] == rest[1])
        if head in ("𝟏", "I") or key in (("𝐞",), ("e",)):
            size = int(self._numbers(rest)[0]) if len(rest) == 1 and self._numbers(rest)[0].isdigit() else 0
            if (rest and not size) or (size or self.queues) ** (1 + (head == "I")) > MAX_ENTRIES:
                raise DriftworkError("The ones and the identity may have their size as a subscript, if it is small.")
            array = Array(sympy.eye(size or self.queues)) if head == "I" else ones(size or self.queues)
            return replace(array, is_elastic=not size and self.queues > 1)
        table, indices = self._table(head, rest)
        if table is None or (not indices and self._capital(head)):
            known = [*sorted(map("_".join, (*self._given, *self.definitions))), *self.context.names]
            known += ["eps", "q1", self.context.services[0], "sigma1", "E", "Var", "Cov"]
            known = [*(s.name for s in self.context.vocabulary.symbols), *known]
            if "||" in key or "perp" in key:
                raise DriftworkError("Only a queue length can be projected here; write the projection out.")
            hint = "It needs brackets, as in E[q1]." if name == "E" else suggestion(name, dict.fromkeys(known))
            raise DriftworkError(f"Unknown name '{brief(name)}'. {hint} An abbreviation needs --define NAME=VALUE.")
        if indices == ["Sigma"] and head in ("q", "Q", "a", "s", "u", "mu", "lambda"):
            return sympy.Add(*map(table.at, range(1, table.sizes[0] + 1)))
        if indices:
            return self._at(table, indices, head)
        if prod(table.sizes) > MAX_ENTRIES:
            raise DriftworkError(f"A matrix may have {MAX_ENTRIES:,} entries; claim single ones.")
        if len(table.sizes) == 2:
            return Array(sympy.Matrix(*table.sizes, lambda i, j: table.at(int(i) + 1, int(j) + 1)))
        entries = [table.at(i + 1) for i in range(table.sizes[0])]
        return Array(sympy.Matrix(entries), True, is_common=head in _COMMON and len(set(entries)) == 1)

    def _scalar(self, key: tuple[str, ...]) -> sympy.Expr | None:
        context, (head, *rest), shape = self.context, key, self.context.vocabulary.shape
        if key in (("eps",), ("epsilon",)):
            if not context.scaled:
                raise DriftworkError("This model is at a fixed load and has no eps; write E[q1] and E[q1*u2].")
            self.met.append("eps")
            return EPSILON
        if key == ("rho",) and context.scaled and not self.rho_is_vector:
            if context.names.get("delta", ()) != context.names.get("nu", ()):
                raise DriftworkError("The load is not approached along its own ray, so rho is not 1 - eps; use eps.")
            self.met.append("1 - eps")
            return 1 - EPSILON
        if key == ("infty",) and context.scaled:
            return self.remainder("infinity", sympy.S.Zero)
        if key in (("N",), ("n",)):
            self.met.append(head)
            if shape and (head == "N" or self.n_is_ports) and shape[0] != shape[1]:
                raise DriftworkError(f"This switch is not square, so {head} could be {shape[0]} or {shape[1]}.")
            return sympy.Integer(shape[0] if shape and (head == "N" or self.n_is_ports) else self.queues)
        if head == "y" and rest:
            if "".join(key) not in context.services:
                lost = ", ".join(context.services)
                raise DriftworkError(f"There is no {'_'.join(key)}. The service lost on the facets is {lost}.")
            return stand("".join(key))
        value = context.names.get("_".join(key))
        return None if value is None or callable(value) or isinstance(value, Sequence) else as_expr(value)

    def _table(self, head: str, rest: Sequence[str]) -> tuple[_Table | None, list[str]]:
        """The vector or matrix of this name, and the subscripts that are left to pick an entry."""
        context, size = self.context, self.queues
        parts = [x for part in rest for x in (names.parts(part) if re.fullmatch(r"[asAS]\d+", part) else [part])]
        parts = [_LABELS.get(part, part) for part in parts]
        labels = [part for part in parts if part in ("a", "s", "B", "||", "perp")]
        indices = [part for part in parts if part not in labels]
        label = labels[0] if len(set(labels)) == 1 else "".join(labels)
        name = f"{head}_{label}" if label else head
        if (name,) in self.definitions or (head, label) in self.definitions:
            array = self._expanded((head, label) if label else (head,))
            return (_of_array(array) if isinstance(array, Array) else None), indices
        if head in ("q", "Q", *context.letters) and label in ("", "||", "perp"):
            plain, projected = {"": (1, 0), "||": (0, 1), "perp": (1, -1)}[label]
            return _Table(
                (size,), lambda i: plain * stand(Queue(i, False)) + projected * stand(Queue(i, True))
            ), indices
        if name in context.names:
            return self._own(name), indices
        if name in ("u", "U"):
            return _Table((size,), lambda i: stand(f"u{i}")), indices
        if not label and (capital := self._capital(head)):
            return self._table(capital, indices)
        if name == "H":
            return _Table((size, size), context.projection), indices
        if name in ("e", "𝐞") and indices:
            return _Table((size,), lambda i: Array(sympy.eye(size).col(i - 1), True)), indices
        letter = name.lower() if name in ("a", "s", "A", "S") else label or "a"
        if name == "sigma" and context.streams and context.offered and indices and not self.is_usual(_SERVICE):
            letter = "s"
        if {"a": context.arrivals, "s": context.offered}.get(letter) is None:
            return None, indices
        size = context.streams or size if letter == "a" else size
        if name.lower() == letter:
            return _Table((size,), lambda i: stand(Noise(letter, i))), indices
        self.met += ["Var"] * (head in ("Sigma", "sigma", "cov"))
        if head in ("Sigma", "cov") or (head == "sigma" and len(labels) > 1):
            return _Table((size, size), lambda i, j: context.covariance(i, j, letter)), indices
        deviations = _Table((size,), lambda i: root(context.covariance(i, i, letter)))
        return deviations if head == "sigma" else None, [] if indices == ["Sigma"] and size == 1 else indices

    def _capital(self, head: str) -> str:
        """The matrix whose entries this name in lower case stands for, as h_{ij} does."""
        names, capital = self.context.names, head.capitalize()
        is_free = head in ("h", "p", "r", "a", "gamma") and head not in names and not self.is_taken(capital)
        return capital if is_free and (capital == "H" or capital in names) else ""

    def rate(self, noise: Noise) -> sympy.Expr:
        """The mean of one slot's arrivals or offered service."""
        name = "lambda" if noise.letter == "a" else "mu"
        table = self._own(name)
        assert table
        self.met.append(f"E[{noise.letter}]")
        return table.at(noise.number)

    def metric(self, name: str, node: Node) -> Value:
        if name == "w" and "W" in self.context.names and not self.is_taken("w"):
            name = "W"
        return self.name(name, (), node)

    def _own(self, name: str) -> _Table | None:
        self.met.append(name)
        rows = given() if callable(given := self.context.names[name]) else given
        if not isinstance(rows, Sequence):
            return None
        if isinstance(rows[0], Sequence):
            return _Table((len(rows), len(rows[0])), lambda i, j: _expr(rows[i - 1][j - 1]))
        slope = self.context.slopes.get(name) if self.is_moving else None
        return _Table((len(rows),), lambda i: _expr(rows[i - 1]) - (EPSILON * as_expr(slope[i - 1]) if slope else 0))

    def _numbers(self, indices: Sequence[str]) -> list[str]:
        sizes = (part for x in indices for part in (x if re.fullmatch(r"[nN][nN\d]", x) else [x]))
        return [str(self._meaning(x, ())) if x in ("n", "N") else x for x in sizes]

    def _at(self, table: _Table, indices: Sequence[str], head: str) -> Value:
        indices = self._numbers(indices)
        shape = self.context.vocabulary.shape
        if table.sizes == (self.queues,):
            is_pair = shape and len(indices) == 1 and re.fullmatch(r"[1-9]{2}", indices[0]) and self.queues > 10
            if is_pair and (int(indices[0]) > self.queues or not self.is_usual(_PAIRED)):
                indices = list(indices[0])
            return table.at(self.context.vocabulary.queue(indices))
        if shape and table.sizes == (self.queues, self.queues) and len(indices) == 4:
            return table.at(*(self.context.vocabulary.queue(indices[k : k + 2]) for k in (0, 2)))
        if len(table.sizes) == 2 and len(indices) == 1 and max(table.sizes) < 10:
            indices = list(indices[0])
        numbers = [int(index) if index.isdigit() and len(index) < 9 else 0 for index in indices]
        if len(numbers) != len(table.sizes) or not all(1 <= i <= n for i, n in zip(numbers, table.sizes, strict=True)):
            sizes = " by ".join(map(str, table.sizes))
            raise DriftworkError(f"{head} has {sizes} entries, and none is numbered '{brief(','.join(indices))}'.")
        return table.at(*numbers)

    def entry(self, value: Value, subscripts: Sequence[str], node: Node) -> Value:
        if not isinstance(value, Array):
            return super().entry(value, subscripts, node)
        try:
            return self._at(_of_array(value), subscripts, "This")
        except DriftworkError as error:
            raise self.error(str(error), node) from None

    def _table_of(self, base: Node, words: Sequence[str]) -> tuple[_Table | None, list[str]]:
        with suppress(DriftworkError):
            if kind(base) == "NAME":
                return (None, []) if self.is_taken("_".join([base, *words])) else self._table(str(base), words)
            if isinstance(array := self.value(base), Array):
                return _of_array(array), list(words)
        return None, []

    def is_paired(self, base: Node) -> bool:
        if base == "delta" and not self.is_taken("delta"):
            return True
        table = self._table_of(base, [])[0] if kind(base) == "NAME" and not self.is_taken(base) else None
        return bool(self.context.vocabulary.shape or kind(base) != "NAME" or (table and len(table.sizes) == 2))

    def extents(self, base: Node, atoms: Sequence[Node]) -> Sequence[int | None]:
        words = [atom if isinstance(atom, str) else "1" for atom in atoms]
        if base == "delta" and len(atoms) == 2:
            return [None, None]
        table, indices = self._table_of(base, words)
        sizes = list(table.sizes) if table else []
        if sizes == [self.queues] and len(indices) == 2:
            sizes = list(self.context.vocabulary.shape or ())
        elif sizes == [self.queues] * 2 and len(indices) == 4:
            sizes = list(self.context.vocabulary.shape or ()) * 2
        elif not table and len(words) == 1 and kind(base) == "NAME":  # symbols or abbreviations with numbers
            sizes, indices = [next(k for k in count() if not self.is_taken(f"{base}_{k + 1}"))], words
        if len(sizes) != len(indices):
            return [None] * len(atoms)
        return [sizes.pop(0) if word in indices and sizes else None for word in words]

    def members(self, name: str, number: int) -> Sequence[int] | None:
        """A switch's other queues at the same input, at the same output, or at neither."""
        wanted = {"row": (True, False), "col": (False, True), "other": (False, False)}.get(name)
        if not (wanted and (shape := self.context.vocabulary.shape) and 1 <= number <= self.queues):
            return None
        row, column = divmod(number - 1, shape[1])
        return [k + 1 for k in range(self.queues) if (k // shape[1] == row, k % shape[1] == column) == wanted]

    def defined(self, name: str) -> Node | None:
        sides = parse(self.definitions[name,], self.split).children if (name,) in self.definitions else []
        return sides[0] if len(sides) == 1 and kind(lone_atom(sides[0])) == "group" else None

    def _expanded(self, key: tuple[str, ...]) -> Value:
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


def _of_array(array: Array) -> _Table:
    matrix = array.matrix
    if array.is_vector:
        return _Table((len(matrix),), lambda i: matrix[i - 1])
    return _Table(matrix.shape, lambda i, j: matrix[i - 1, j - 1])


def _expr(value: Any) -> sympy.Expr:
    return sympy.S(value) if isinstance(value, sympy.Expr | int) else as_expr(value)


def root(variance: sympy.Expr) -> sympy.Expr:
    base, power = variance.as_base_exp()
    return base if power == 2 and base.is_Symbol else sympy.sqrt(variance)

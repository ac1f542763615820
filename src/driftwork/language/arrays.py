"""Vectors and matrices in formulas, with their shapes checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from driftwork.language.evaluate import MAX_DEGREE, Evaluator
from driftwork.language.parser import Node, kind, lone_atom, operands

MAX_ENTRIES = 20_000
MAX_PRODUCTS = 3_000_000  # of two entries, in a whole formula
FUNCTIONS = ("tr", "Tr", "trace", "Trace", "diag", "Diag", "det", "rank")
_FROBENIUS = ("F", "Fro", "fro", "Frob", "HS")
ABSOLUTE = sympy.Function("abs")

Value = Any  # a SymPy expression or an Array


@dataclass(frozen=True)
class Array:
    """A matrix, or a vector that stands as a column or as a row."""

    matrix: sympy.Matrix
    is_vector: bool = False
    is_loose: bool = False  # a list in brackets, which stands whichever way fits
    is_elastic: bool = False  # a multiple of the ones or of the identity, which takes whichever size fits
    is_common: bool = False  # its entries are equal, and its name may mean their value
    made: str = ""  # the kind of product that it is, until a bracket closes

    def __str__(self) -> str:
        rows, columns = self.matrix.shape
        if not self.is_vector:
            return f"a {rows} by {columns} matrix"
        return f"a {'row' if columns > 1 else 'vector'} of {rows * columns}"

    def map(self, function: Callable[[sympy.Expr], sympy.Expr]) -> "Array":
        return replace(self, matrix=self.matrix.applyfunc(function))

    def sized(self, size: int) -> "Array":
        if not self.is_elastic:
            return self
        column = sympy.ones(size, 1)
        unit = sympy.eye(size) if not self.is_vector else column if self.matrix.cols == 1 else column.T
        return replace(self, matrix=unit * self.matrix[0])


def ones(size: int) -> Array:
    """Never of one entry while elastic, so that a row can be told from a column."""
    return Array(sympy.ones(size, 1), True, is_elastic=size > 1)


def each(value: Value, function: Callable[[sympy.Expr], sympy.Expr]) -> Value:
    return value.map(function) if isinstance(value, Array) else function(value)


def shrunk(value: Value) -> Value:
    """The number that it can stand for, if there is one."""
    return value.matrix[0] if isinstance(value, Array) and (len(value.matrix) == 1 or value.is_common) else value


def described(value: Value) -> str:
    return str(value) if isinstance(value, Array) else "a number"


def aligned(values: Sequence[Value]) -> list[Value] | None:
    """In one shape, if they can be added or compared. 0 has any shape."""
    if not any(isinstance(x, Array) for x in values):
        return list(values)
    if any(not isinstance(x, Array) and x != 0 for x in values):
        numbers = list(map(shrunk, values))
        return None if any(isinstance(x, Array) for x in numbers) else numbers
    model = min((x for x in values if isinstance(x, Array)), key=lambda x: (x.is_elastic, x.is_loose))
    shape, found = model.matrix.shape, []
    for value in values:
        array = value.sized(max(shape)) if isinstance(value, Array) else model.map(lambda _: sympy.S.Zero)
        found.append(replace(array, matrix=array.matrix.T) if array.is_loose and array.matrix.shape != shape else array)
    return found if all(x.matrix.shape == shape for x in found) else None


class ArrayEvaluator(Evaluator):
    products = 0

    def is_nonnegative(self, value: sympy.Expr) -> bool:
        return bool(value.is_nonnegative)

    def number(self, value: Value, node: Node) -> sympy.Expr:
        if isinstance(value := shrunk(value), Array):
            raise self.error(f"A number belongs here, not {value}. (The decimal mark is a point.)", node)
        return value

    def value(self, node: Node) -> Value:
        parts = operands(node) if kind(node) not in ("NAME", "NUMBER") else []
        match kind(node):
            case "matrix":
                rows = [operands(row) for row in node.children if kind(row) == "row"]
                grid = self._grid([[self.number(self.value(x), x) for x in row] for row in rows], node)
                return replace(grid, is_vector=1 in grid.matrix.shape and len(grid.matrix) > 1)
            case "group" if len(parts) > 1 or (parts and node.children[0] == "[" and _is_square_bracket(parts[0])):
                entries = list(map(self.value, parts))
                if all(isinstance(x, Array) and x.is_loose for x in entries):
                    return self._grid([list(x.matrix) for x in entries], node)
                if len(entries) == 1:
                    return entries[0]
                are_vectors = all(isinstance(x, Array) and x.is_vector and not x.is_common for x in entries)
                if len(entries) == 2 and node.children[0] == "(" and are_vectors:
                    return self._inner(entries[0], entries[1], node)
                return Array(sympy.Matrix([[self.number(x, node) for x in entries]]), True, True)
            case "inner":
                return self._inner(self.value(parts[0]), self.value(parts[1]), node)
            case "scripted" if kind(node.children[0]) == "inner" and (which := _subscript(node)):
                left, right = map(self.value, operands(node.children[0]))
                product = self._inner(left, self._weighted(right, which, node), node)
                return self.scripted(product, [x for x in node.children[1:] if kind(x) != "lower"])
            case "scripted" if kind(node.children[0]) == "norm" or (
                kind(node.children[0]) == "size" and _subscript(node)
            ):
                return self._norm(node)
            case "size":
                inside = self.number(self.value(parts[0]), node)
                return abs(inside) if inside.is_number else inside if self.is_nonnegative(inside) else ABSOLUTE(inside)
        found = super().value(node)
        return replace(found, made="") if isinstance(found, Array) else found

    def _grid(self, rows: Sequence[Sequence[sympy.Expr]], node: Node) -> Array:
        if len(set(map(len, rows))) > 1:
            raise self.error("The rows of this matrix differ in length.", node)
        return Array(sympy.Matrix(rows))

    def _inner(self, left: Value, right: Value, node: Node) -> sympy.Expr:
        sides = [ones(2) if x == 1 else x for x in (left, right)]
        if not all(isinstance(x, Array) for x in sides) or not (pair := aligned(sides)):
            raise self.error(f"There is no inner product of {described(left)} and {described(right)}.", node)
        return self.checked(sympy.Add(*(x * y for x, y in zip(pair[0].matrix, pair[1].matrix, strict=True))), node)

    def metric(self, name: str, node: Node) -> Value:
        """What a subscript on a norm or an inner product names."""
        return None

    def _weighted(self, value: Value, which: str, node: Node) -> Value:
        if which in ("", "2", *_FROBENIUS):
            return value
        is_vector = isinstance(value, Array) and value.is_vector
        metric = self.metric(which, node) if is_vector and which.isalpha() else None
        if not isinstance(metric, Array) or metric.is_vector or not metric.matrix.is_symmetric():
            raise self.error("The subscript here may be 2, F or a symmetric matrix, or 1 on a norm.", node)
        return self.times(metric, "", replace(value, matrix=value.matrix.reshape(len(value.matrix), 1)), node)

    def _norm(self, node: Node) -> Value:
        bars, *scripts = node.children
        array = self.value(bars.children[1])
        which = _subscript(node)
        if not isinstance(array, Array) or not (array.is_vector or which in _FROBENIUS):
            raise self.error("A norm needs a vector, or a matrix and the subscript F.", node)
        if which != "1":
            size = self.power(self._inner(array, self._weighted(array, which, node), node), sympy.S.Half, node)
        elif all(x.is_number or self.is_nonnegative(x) for x in array.matrix):
            size = sympy.Add(*(abs(x) if x.is_number else x for x in array.matrix))
        else:
            raise self.error("These entries may be negative, so their 1-norm is no sum; write it out.", node)
        return self.scripted(size, [script for script in scripts if kind(script) != "lower"])

    def total(self, terms: Sequence[Value], node: Node) -> Value:
        if len(terms) == 1 and isinstance(terms[0], Array):
            return terms[0]
        if (found := aligned(terms)) is None:
            raise self.error(
                f"The shapes differ: this adds {' and '.join(dict.fromkeys(map(described, terms)))}.", node
            )
        if not found or not isinstance(found[0], Array):
            return super().total(found, node)
        self._spend(len(found) * len(found[0].matrix) * 10, node)
        flags = {flag: all(getattr(x, flag) for x in found) for flag in ("is_loose", "is_elastic", "is_common")}
        matrix = sum((x.matrix for x in found[1:]), found[0].matrix)
        return replace(found[0], matrix=matrix, made="", **flags).map(lambda x: self.checked(x, node))

    def times(self, left: Value, sign: str, right: Value, node: Node) -> Value:
        if sign == "/":
            right = self.number(right, node)
        elif isinstance(left, Array) and left.is_vector and left.matrix.rows == 1 and lone_atom(node) == "1":
            right = ones(2)
        if not (isinstance(left, Array) and isinstance(right, Array)):
            array, number = (left, right) if isinstance(left, Array) else (right, left)
            if sign == "∘" or not isinstance(array, Array):
                return super().times(left, sign, right, node)
            self._spend(len(array.matrix) * 10 * (number != 1), node)
            return array if number == 1 else array.map(lambda x: self.checked(x * number, node))
        if sign == "•":
            return self._inner(left, right, node)
        made = "∘" if sign == "∘" else "*"
        if left.made not in ("", made):
            raise self.error("Put brackets around an entrywise product that stands in a longer one.", node)
        if made == "∘":
            if not (pair := aligned([left, right])):
                raise self.error(f"There is no entrywise product of {left} and {right}.", node)
            matrix = pair[0].matrix.multiply_elementwise(pair[1].matrix)
        else:
            matrix = self._product(left, sign, right, node)
        if made == "*" and left.is_vector and right.is_vector and len(matrix) == 1:
            return self.checked(matrix[0], node)
        is_vector = (left.is_vector or right.is_vector) and 1 in matrix.shape
        return Array(matrix, is_vector, made=made).map(lambda x: self.checked(x, node))

    def _product(self, left: Array, sign: str, right: Array, node: Node) -> sympy.Matrix:
        a, b = left.matrix, right.matrix
        if sign == "·" and left.is_vector:
            a, b = a.reshape(1, len(a)), b.reshape(len(b), 1) if right.is_vector else b
        if left.is_elastic and a.cols > 1:
            a = replace(left, matrix=a).sized(b.rows).matrix
        elif right.is_elastic and b.rows > 1 and (a.cols > 1 or a.rows == 1 or not left.is_vector):
            b = replace(right, matrix=b).sized(a.cols).matrix
        if a.cols != b.rows:
            a, b = (a.T, b) if left.is_loose and a.cols == 1 else (a, b.T) if right.is_loose else (a, b)
        if a.cols != b.rows and 1 in (len(a), len(b)):
            return a * b[0] if len(b) == 1 else b * a[0]
        if a.cols != b.rows:
            raise self.error(f"The shapes do not fit: this multiplies {left} by {right}. Is a transpose missing?", node)
        self._spend(a.rows * a.cols * b.cols + a.rows * b.cols * 10, node)
        return a * b

    def _spend(self, products: int, node: Node) -> None:
        self.products += products
        if self.products > MAX_PRODUCTS:
            raise self.error(f"These matrices take more than {MAX_PRODUCTS:,} steps; claim single entries.", node)

    def power(self, base: Value, exponent: sympy.Expr, node: Node) -> Value:
        if not isinstance(base, Array) or base.is_vector:
            return super().power(self.number(base, node), exponent, node)
        if kind(node) != "upper":
            return super().power(self.number(base, node), exponent, node)
        if not base.matrix.is_square or not exponent.is_Integer or abs(exponent) > MAX_DEGREE:
            raise self.error(f"A power needs a square matrix and a whole number up to {MAX_DEGREE}.", node)
        if exponent < 0:
            if not (exact := self._exact(base, node)).det():
                raise self.error("This matrix is singular, and has no inverse.", node)
            base = Array(exact.inv().to_Matrix())
        result = Array(sympy.eye(base.matrix.rows))
        for _ in range(abs(exponent)):
            result = self.times(result, "", base, node)
        return result

    def _exact(self, array: Array, node: Node) -> DomainMatrix:
        matrix = array.matrix
        self._spend(len(matrix) * matrix.rows * 20 ** min(len(matrix.free_symbols), 3) * 5, node)
        return DomainMatrix.from_Matrix(matrix).to_field()

    def transposed(self, value: Value, node: Node) -> Value:
        if not isinstance(value := ones(2) if value == 1 else value, Array):
            return super().transposed(value, node)
        return replace(value, matrix=value.matrix.T, is_common=False)

    def function(self, name: str, value: Value, node: Node) -> Value:
        """One of ``FUNCTIONS``."""
        array = value if isinstance(value, Array) else Array(sympy.Matrix([value]))
        matrix = array.matrix
        if name.lower() == "diag" and array.is_vector:
            return Array(sympy.diag(*matrix))
        if name == "rank" and not matrix.free_symbols:
            return sympy.Integer(self._exact(array, node).rank())
        if name == "rank" or not matrix.is_square:
            raise self.error(f"{name} needs a square matrix{' of numbers' * (name == 'rank')}, not {array}.", node)
        if name == "det":
            return (exact := self._exact(array, node)).domain.to_sympy(exact.det())
        return Array(matrix.diagonal().T, True) if name.lower() == "diag" else self.checked(matrix.trace(), node)


def _subscript(node: Node) -> str:
    marks = [x for s in node.children[1:] if kind(s) == "lower" for x in operands(s) or s.children[1:]]
    return ",".join(str(lone_atom(x)) for x in marks)


def _is_square_bracket(node: Node) -> bool:
    return kind(atom := lone_atom(node)) == "group" and atom.children[0] == "["

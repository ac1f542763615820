"""Vectors and matrices over the rationals, on FLINT, and the few operations that also take entries with parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import gcd, lcm
from typing import Any, TypeVar

import numpy
import sympy
from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat

Vector = tuple[fmpq, ...]
IntVector = tuple[int, ...]
Key = TypeVar("Key")

ZERO = fmpq(0)
ONE = fmpq(1)


def to_sympy(value: fmpq | int) -> sympy.Rational:
    return sympy.Rational(int(value.numerator), int(value.denominator))


def from_sympy(value: sympy.Rational) -> fmpq:
    return fmpq(int(value.p), int(value.q))


def rational(value: float) -> fmpq:
    """A float's exact value."""
    return fmpq(*value.as_integer_ratio())


def dot(left: Iterable[fmpq], right: Iterable[fmpq]) -> fmpq:
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), ZERO)


def matrix(rows: Sequence[Sequence[fmpq]], width: int | None = None) -> fmpq_mat:
    """``width`` is needed only where there may be no rows. Entries with parameters give a matrix that acts alike."""
    try:
        return fmpq_mat(len(rows), len(rows[0]) if width is None else width, [x for row in rows for x in row])
    except TypeError:
        return RatioMatrix(rows)


def rows_of(source: fmpq_mat) -> tuple[Vector, ...]:
    return tuple(map(tuple, source.tolist()))


def sparse_matrix(rows: Sequence[Mapping[int, fmpq]], width: int) -> fmpq_mat:
    result = fmpq_mat(len(rows), width)
    for i, row in enumerate(rows):
        for j, value in row.items():
            result[i, j] = value
    return result


def solve_sparse(rows: Sequence[Mapping[int, fmpq]], rhs: Sequence[fmpq]) -> list[fmpq]:
    """A square system, or ZeroDivisionError. What is triangular is substituted, and only the rest goes to FLINT."""
    unknown = [{j for j, x in row.items() if x} for row in rows]
    holders = [set[int]() for _ in rows]
    for i, own in enumerate(unknown):
        for j in own:
            holders[j].add(i)

    def peeled(lines: list[set[int]], across: list[set[int]]) -> Iterator[tuple[int, int]]:
        """Takes out each line that has one entry, with the line across it."""
        for a in (single := [a for a, line in enumerate(lines) if len(line) == 1]):
            if lines[a]:
                b = min(lines[a])
                for other in across[b]:
                    lines[other].remove(b)
                    single += [other] * (len(lines[other]) == 1)
                across[b].clear()
                yield a, b

    first, last = list(peeled(unknown, holders)), [(i, j) for j, i in peeled(holders, unknown)]
    core, place = [i for i, own in enumerate(unknown) if own], [j for j, own in enumerate(holders) if own]
    if not len(core) == len(place) == len(rows) - len(first) - len(last):
        raise ZeroDivisionError("singular matrix")
    found: dict[int, fmpq] = {}

    def rest(i: int) -> fmpq:
        return rhs[i] - sum((x * found[j] for j, x in rows[i].items() if j in found), ZERO)

    for i, j in first:
        found[j] = rest(i) / rows[i][j]
    position = {j: k for k, j in enumerate(place)}
    square = sparse_matrix([{position[j]: rows[i][j] for j in unknown[i]} for i in core], len(core))
    found.update(zip(place, square.solve(fmpq_mat(len(core), 1, list(map(rest, core)))).entries(), strict=True))
    for i, j in reversed(last):
        found[j] = rest(i) / rows[i][j]
    return [found[j] for j in range(len(rows))]


def transposed(rows: Sequence[Mapping[int, fmpq]], width: int) -> list[dict[int, fmpq]]:
    columns: list[dict[int, fmpq]] = [{} for _ in range(width)]
    for i, row in enumerate(rows):
        for j, value in row.items():
            columns[j][i] = value
    return columns


def content(values: Iterable[fmpq]) -> fmpq:
    """The positive rational that leaves coprime integers when divided out (0 for a zero vector)."""
    entries = list(filter(None, values))
    return fmpq(gcd(*(int(x.numerator) for x in entries)), lcm(*(int(x.denominator) for x in entries)))


def primitive(vector: Sequence[fmpq]) -> IntVector:
    """The shortest integer vector in the same direction."""
    unit = content(vector) or ONE
    return tuple(int((x / unit).numerator) if x else 0 for x in vector)


def echelon(source: fmpq_mat) -> tuple[fmpq_mat, list[int]]:
    """The reduced row echelon form and its pivot columns."""
    reduced, rank = source.rref()
    return reduced, _pivots(reduced, rank)


def independent_columns(source: fmpq_mat) -> list[int]:
    """Those that are independent modulo a prime are so exactly, and need no long fractions. They may not span."""
    return _pivots(*nmod_mat(source.numer_denom()[0], 1_000_000_007).rref())


def spanning_columns(source: fmpq_mat, rank: int) -> list[int]:
    return found if len(found := independent_columns(source)) == rank else echelon(source)[1]


def _pivots(reduced: Any, rank: int) -> list[int]:
    pivots: list[int] = []
    column = 0
    for row in range(rank):
        while reduced[row, column] == 0:
            column += 1
        pivots.append(column)
    return pivots


def independent_rows(rows: Sequence[Sequence[fmpq]]) -> list[int]:
    """The indices of the first rows that span them all."""
    return echelon(matrix(rows).transpose())[1] if rows else []


def kernel(source: fmpq_mat) -> fmpq_mat:
    """A matrix whose rows are a basis of {x : source x = 0}, each a primitive integer vector."""
    basis, nullity = source.numer_denom()[0].nullspace()
    size = source.ncols()
    rows: list[int] = []
    for k in range(nullity):
        row = [int(basis[i, k]) for i in range(size)]
        unit = gcd(*row)
        rows.extend(x // unit for x in row)
    return fmpq_mat(fmpz_mat(nullity, size, rows))


def identity(size: int) -> fmpq_mat:
    return sparse_matrix([{i: ONE} for i in range(size)], size)


def is_semidefinite(symmetric: fmpq_mat) -> bool:
    """Whether a symmetric matrix is positive semidefinite.

    It is exactly when its principal submatrix on a basis of its rows is definite. Fraction-free
    elimination leaves that submatrix's leading minors on the diagonal, and swaps rows only when one is 0.
    """
    basis = echelon(symmetric)[1]
    if not basis:
        return True
    core = matrix([[symmetric[i, j] for j in basis] for i in basis]).numer_denom()[0]
    permutation, _, _, upper = core.fflu()
    return all(permutation[i, i] == 1 and upper[i, i] > 0 for i in range(len(basis)))


def accumulate(total: dict[Key, fmpq], terms: Mapping[Key, fmpq], factor: fmpq = ONE) -> None:
    """total += factor * terms, for sparse vectors. No zero entry is kept."""
    for key, value in terms.items():
        updated = total[key] + factor * value if key in total else factor * value
        if updated:
            total[key] = updated
        else:
            total.pop(key, None)


def simplest(value: Any) -> Any:
    """A rational where possible, since those are faster and can be pivots."""
    number = getattr(value, "rational", None)
    return value if number is None else number


def eliminate(rows: list[dict[Any, Any]], columns: Sequence[Any]) -> dict[Any, dict[Any, Any]]:
    """Gauss-Jordan elimination on sparse rows, in these columns. Gives the rows by pivot, and leaves the rest."""
    pivots: dict[Any, dict[Any, Any]] = {}
    for column in columns:
        holding = [k for k, row in enumerate(rows) if column in row]
        if not holding:
            continue
        row = rows.pop(min(holding, key=lambda k: (not isinstance(rows[k][column], fmpq), len(rows[k]))))
        factor = ONE / row[column]
        row = {key: simplest(x * factor) for key, x in row.items()}
        for other in (*rows, *pivots.values()):
            if column in other:
                accumulate(other, row, -other[column])
                other.update({key: simplest(x) for key, x in other.items()})
        pivots[column] = row
    return pivots


class RatioMatrix:
    """The few operations of FLINT's matrices that the geometry uses."""

    def __init__(self, rows: Any) -> None:
        self._array = numpy.frompyfunc(lambda x: simplest(x) + ZERO, 1, 1)(numpy.array(rows, dtype=object))

    def nrows(self) -> int:
        return len(self._array)

    def tolist(self) -> list[list[Any]]:
        return self._array.tolist()

    def entries(self) -> list[Any]:
        return self._array.ravel().tolist()

    def transpose(self) -> RatioMatrix:
        return RatioMatrix(self._array.T)

    def inv(self) -> RatioMatrix:
        size = len(self._array)
        rows = [{j: x for j, x in enumerate(row) if x} | {size + i: ONE} for i, row in enumerate(self._array)]
        pivots = eliminate(rows, range(size))
        return RatioMatrix([[pivots[i].get(size + j, ZERO) for j in range(size)] for i in range(size)])

    def __getitem__(self, place: tuple[int, int]) -> Any:
        return self._array[place]

    def __mul__(self, other: Any) -> RatioMatrix:
        return RatioMatrix(self._array @ numpy.array(other.tolist(), dtype=object))

    def __rmul__(self, other: Any) -> RatioMatrix:
        return RatioMatrix(other.tolist()) * self

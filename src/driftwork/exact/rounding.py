"""Numbers that another program rounded, and how to move them exactly to what they evidently mean.

Only a ``Rounded`` number is ever changed. Every function returns its input, or None, where no small move serves.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import combinations
from typing import Any

import numpy
from flint import fmpq

from driftwork.exact.floats import floats
from driftwork.exact.linalg import ONE, ZERO, Vector, echelon, is_semidefinite, kernel, matrix, sparse_matrix

DOUBLE, SINGLE = fmpq(1, 10**9), fmpq(1, 10**6)  # the tolerances, by the precision of the source
_TAIL = fmpq(1, 10**6)  # probabilities above this share of the tolerance are kept: a tail counts in the mean
_MARGIN = 1e-12  # an eigenvalue of the correlations that floating point can tell from 0
_ROUNDS = 300

Rows = list[list[Any]]
Equation = tuple[Mapping[int, fmpq], fmpq]  # the coefficients by position, and the right-hand side


class Rounded(fmpq):
    """A rational that may be off by ``tolerance``. If ``evident``, it is the simple fraction that was meant.

    Arithmetic gives plain rationals.
    """

    def __init__(self, value: fmpq, tolerance: fmpq, evident: bool = False) -> None:
        super().__init__(value)
        self.tolerance, self.evident = tolerance, evident


def tolerance(values: Iterable[Any]) -> fmpq:
    """That of the roughest value; 0 if all are exact."""
    return max((x.tolerance for x in values if isinstance(x, Rounded)), default=ZERO)


def is_firm(value: Any) -> bool:
    return not isinstance(value, Rounded) or value.evident


def convergents(value: fmpq) -> Iterable[fmpq]:
    """The best approximations by fractions, from the simplest to the value itself."""
    top, bottom = int(value.p), int(value.q)
    p, q, last_p, last_q = 1, 0, 0, 1
    while bottom:
        whole, top, bottom = top // bottom, bottom, top % bottom
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        yield fmpq(p, q)


def evident_fraction(value: fmpq, within: fmpq) -> fmpq | None:
    """A fraction far closer than chance allows: few numbers are within c/q^2 of any p/q, if c is small."""
    size = abs(value)
    reach = max(within * min(ONE, 1000 * size), size / 10**15)
    chance = min(10_000 * within, fmpq(1, 1000))
    for fraction in convergents(value):
        if (error := abs(fraction - value)) <= reach:
            return fraction if error * fraction.q**2 <= chance and (error or fraction.q < 10**6) else None
    return None


def zeroed(values: Sequence[Any], scale: fmpq | None = None) -> Vector:
    """With 0 for what is only rounding error beside ``scale``, by default the largest value."""
    if not tolerance(values):
        return tuple(values)
    scale = scale or min(ONE, max(abs(x) for x in values if isinstance(x, fmpq)))
    return tuple(ZERO if isinstance(x, Rounded) and abs(x) <= x.tolerance * scale else x for x in values)


def onto(values: Sequence[fmpq], equations: Sequence[Equation]) -> Vector | None:
    """The values, moved so that all the equations hold at once.

    As few as possible change, which keeps the denominators small: large ones before small ones, and evident
    fractions last. None changes its sign, or moves further than the errors of all could add up to.
    """
    gaps = [total - sum((a * values[i] for i, a in row.items()), ZERO) for row, total in equations]
    if not any(gaps):
        return tuple(values)
    free = [i for i, x in enumerate(values) if isinstance(x, Rounded) and x]
    free.sort(key=lambda i: (values[i].evident, -abs(float(values[i]))))
    place, last = {i: k for k, i in enumerate(free)}, len(free)
    rows = [{place[i]: a for i, a in row.items() if i in place} for row, _ in equations]
    reduced, pivots = echelon(sparse_matrix([row | {last: gap} for row, gap in zip(rows, gaps, strict=True)], last + 1))
    if last in pivots:
        return None
    moved, reach = list(values), tolerance(values) * len(free) * max(map(abs, values)) * len(values)
    for row, column in enumerate(pivots):
        old, step = values[free[column]], reduced[row, last]
        if abs(step) > reach or (old + step) * old < 0:
            return None
        moved[free[column]] = Rounded(old + step, old.tolerance) if step else old
    return tuple(moved)


def is_near(values: Sequence[fmpq], equation: Equation) -> bool:
    """Whether errors within the tolerances can explain what the equation lacks."""
    row, total = equation
    slack = sum((abs(a) * tolerance([values[i]]) * max(ONE, abs(values[i])) for i, a in row.items()), ZERO)
    return bool(abs(total - sum((a * values[i] for i, a in row.items()), ZERO)) <= slack)


def to_total_one(probabilities: Sequence[Any]) -> Vector:
    """Probabilities that sum to 1 but for rounding, with that sum exact."""
    values = zeroed(probabilities, _TAIL)
    if not tolerance(probabilities) or not all(isinstance(x, fmpq) for x in values):
        return values
    total = (dict.fromkeys(range(len(values)), ONE), ONE)
    if not is_near(probabilities, total):
        return values
    return onto(values, [total]) or onto(probabilities, [total]) or values


def repaired(given: Sequence[Sequence[Any]]) -> Rows:
    """A rounded covariance matrix, moved to one that is exactly symmetric and positive semidefinite.

    What rounding cannot explain is left for the caller to refuse. With symbols, only symmetry is restored.
    """
    rows, size = [list(row) for row in given], len(given)
    within = tolerance(x for row in rows for x in row)
    if not within:
        return rows
    largest = max((abs(row[i]) for i, row in enumerate(rows) if isinstance(row[i], fmpq)), default=ONE)
    for i, row in enumerate(rows):
        if isinstance(row[i], Rounded) and row[i] < 0:  # a small positive variance may only be in other units
            (row[i],) = zeroed([row[i]], largest)
    spread = [float(abs(row[i] or largest)) ** 0.5 if isinstance(row[i], fmpq) else 1 for i, row in enumerate(rows)]
    for i, j in combinations(range(size), 2):
        pair, reach = (rows[i][j], rows[j][i]), float(within) * spread[i] * spread[j]
        if tolerance(pair) and all(isinstance(x, fmpq) for x in pair) and abs(float(pair[0] - pair[1])) <= 2 * reach:
            kept = min(pair, key=lambda x: (isinstance(x, Rounded), not is_firm(x)))
            rows[i][j] = rows[j][i] = ZERO if isinstance(kept, Rounded) and abs(float(kept)) <= reach else kept
    if not all(isinstance(x, fmpq) and x == rows[j][i] for i, row in enumerate(rows) for j, x in enumerate(row)):
        return rows
    scale = numpy.outer(spread, spread)
    lowest = numpy.linalg.eigvalsh(floats(rows) / scale)[0]
    if lowest > _MARGIN or lowest < -size * float(SINGLE) or is_semidefinite(matrix(rows)):
        return rows
    limits = size * float(within) * numpy.maximum(scale, 1)
    for relative in (True, False):  # rounded to significant digits, or to decimal places
        moved = _semidefinite(rows, relative)
        steps = ((moved[i][j] - rows[i][j], rows[i][j], limits[i, j]) for i, j in numpy.ndindex(size, size))
        if all(isinstance(old, Rounded) and abs(float(step)) <= limit for step, old, limit in steps if step):
            return moved
    return rows


def _semidefinite(rows: Rows, relative: bool) -> Rows:
    """Where firm entries make one variable a combination of others, it stays so. The rest are made definite."""
    size = len(rows)
    kept: list[int] = []
    combination: list[dict[int, fmpq]] = []
    for j, row in enumerate(rows):
        block: list[int] = []
        for i in sorted(kept, key=lambda i: (not row[i], row[i] ** 2 != row[j] * rows[i][i])):
            if all(is_firm(rows[i][k]) for k in (i, j, *block)) and any(rows[i][k] for k in (j, *block)):
                block.append(i)
        square = matrix([[rows[a][b] for b in (*block, j)] for a in (*block, j)])
        null = next((v for v in kernel(square).tolist() if v[-1]), None) if is_firm(row[j]) else None
        combination.append({i: -x / null[-1] for i, x in zip(block, null, strict=False)} if null else {j: ONE})
        kept += [] if null else [j]
    if not kept:
        return rows
    core = _definite([[rows[i][j] for j in kept] for i in kept], relative)
    weights = matrix([[terms.get(i, ZERO) for i in kept] for terms in combination], len(kept))
    return core if len(kept) == size else list((weights * matrix(core) * weights.transpose()).tolist())


def _definite(rows: Rows, relative: bool) -> Rows:
    """Alternately raise the eigenvalues to a margin, and put the firm entries back."""
    spread = numpy.sqrt(abs(floats([row[i] or ONE for i, row in enumerate(rows)])))
    spread = spread if relative else numpy.full_like(spread, spread.max())
    scale, firm = numpy.outer(spread, spread), numpy.array([list(map(is_firm, row)) for row in rows])
    current = floats(rows) / scale
    for _ in range(_ROUNDS):
        values, vectors = numpy.linalg.eigh(current)
        if values[0] > _MARGIN:
            break
        lack = (vectors * numpy.maximum(10 * _MARGIN - values, 0)) @ vectors.T
        current += numpy.where(firm, 0, 0.9 * (lack + lack.T))
    exact = [[fmpq(*Decimal(repr(x)).as_integer_ratio()) for x in row] for row in (current * scale).tolist()]
    return [[x if is_firm(x) else exact[i][j] for j, x in enumerate(row)] for i, row in enumerate(rows)]

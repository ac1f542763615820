"""A rounded covariance matrix, moved to one that is exactly symmetric and positive semidefinite."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations
from typing import Any

import numpy
from flint import fmpq

from driftwork.exact.floats import floats
from driftwork.exact.linalg import ONE, ZERO, is_semidefinite, kernel, matrix
from driftwork.exact.rounding import SINGLE, Rounded, is_firm, tolerance, zeroed

Rows = list[list[Any]]

_MARGIN = 1e-12  # an eigenvalue of the correlations that floating point can tell from 0
_ROUNDS = 300


def repaired(given: Sequence[Sequence[Any]]) -> Rows:
    """What rounding cannot explain is left for the caller to refuse. With symbols, only symmetry is restored."""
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

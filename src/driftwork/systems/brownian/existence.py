"""Whether a reflected Brownian motion exists and is stable.

It exists exactly when R is completely-S (Reiman and Williams, 1988; Taylor and Williams, 1993). R^-1 theta > 0 is
needed for stability. It suffices when R is an M-matrix (Harrison and Williams, 1987) or has normal pushes, and in the
plane when det R > 0 (Hobson and Rogers, 1993).
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

from flint import fmpq

from driftwork.document.blocks import listed
from driftwork.errors import DriftworkError, brief
from driftwork.exact import lp
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, dot, matrix, rows_of, simplest
from driftwork.exact.ratios import typical_value
from driftwork.limit.conditions import Conditions
from driftwork.limit.value import Limit

_LISTED = 10  # the largest dimension in which every set of facets is tried


def assumed(limit: Limit, conditions: Conditions) -> list[str]:
    """What could not be decided. A motion that is seen not to exist, or to be unstable, is refused."""
    given = [[facet.push[i] for facet in limit.facets] for i in range(limit.dimension)]
    rows, d = [list(map(typical_value, row)) for row in given], limit.dimension
    entries = [x for row in given for x in row]
    for value in entries:
        conditions.keep_sign(value)
    is_symbolic, found = any(isinstance(x, Form) for x in entries), []
    comparison = [[x if i == j else -max(x, -x) for j, x in enumerate(row)] for i, row in enumerate(given)]
    dominant = _has_positive_pivots(comparison, conditions)
    reversible = bool(limit.inner) and (dominant or _has_positive_pivots(given, conditions))
    if not (
        dominant or reversible or all(x >= 0 for x in entries) or (d == 2 and _has_positive_pivots(given, conditions))
    ):
        for chosen in (c for k in range(2, d + 1 if d <= _LISTED else 3) for c in combinations(range(d), k)):
            if not _can_push_off([[rows[i][j] for j in chosen] for i in chosen]):
                raise DriftworkError(
                    f"This motion does not exist: where queues {listed([i + 1 for i in chosen])} are all empty, no mix "
                    "of their pushes points inside. 'reflection' must be completely-S; raise its negative entries."
                )
        found += ["exists"] * (d > _LISTED or is_symbolic)
    if not matrix(rows).det() or (d == 2 and not _has_positive_pivots(given, conditions)):
        raise DriftworkError(
            "The motion is unstable, or its stability depends on more than its drift: 'reflection' needs a "
            f"{'positive' if d == 2 else 'nonzero'} determinant. Make its off-diagonal entries smaller."
        )
    for k, row in enumerate(rows_of(matrix(given).inv()), 1):
        if not (mass := simplest(dot(row, limit.drift))) > 0:
            raise DriftworkError(
                f"The motion is unstable: entry {k} of R^-1 times the drift is {brief(-mass)}, and all must be "
                "negative. Make 'drift' more negative."
            )
        conditions.keep_sign(mass)
    return found + ["is stable"] * (not (d <= 2 or reversible or (dominant and comparison == given)))


def _has_positive_pivots(rows: Sequence[Sequence[Any]], conditions: Conditions) -> bool:
    """Whether the leading minors are positive. If they are, they are required to stay so."""
    pivots = []
    while rows:
        (first, *top), *rest = rows
        if not first > 0:
            return False
        pivots.append(first)
        rows = [
            [simplest(x - lead * y / first) if y else x for x, y in zip(row, top, strict=True)] if lead else row
            for lead, *row in rest
        ]
    for pivot in pivots:
        conditions.keep_sign(pivot)
    return True


def _can_push_off(rows: Sequence[Sequence[fmpq]]) -> bool:
    """Whether R x > 0 for some x >= 0."""
    if all(sum(row) > 0 for row in rows):
        return True
    columns = [{i: row[j] for i, row in enumerate(rows) if row[j]} for j in range(len(rows))]
    columns += [{i: -ONE} for i in range(len(rows))]
    return lp.minimize([ZERO] * len(columns), columns, [ONE] * len(rows)).state == "optimal"

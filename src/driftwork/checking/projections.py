"""Claims about the projection: a matrix, a projected coordinate, or a relation among the queues on the cone."""

from collections.abc import Sequence

import sympy

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding, Point
from driftwork.checking.signs import HOLDS, possible_signs, sign_of
from driftwork.errors import DriftworkError
from driftwork.exact.ratios import as_expr
from driftwork.language.claims import Grid, Mean, Queue, Side

_SHOWN = 6


def judge_projection(left: Side, relation: str, right: Side, case: Case) -> Finding:
    keys = [*left, *right]
    if any(power for _, power in keys):
        raise DriftworkError("eps cannot stand beside a queue length or a matrix outside E[...]; add the expectation.")
    projection = sympy.Matrix([list(map(as_expr, row)) for row in case.space.projection])
    if all(isinstance(item, Grid) for item, _ in keys):
        return _matrices(left, relation, right, projection, case)
    if not all(isinstance(item, Queue) for item, _ in keys):
        wrong = "a number" if any(item == Mean() for item, _ in keys) else "something else"
        raise DriftworkError(f"This compares a queue length or a matrix with {wrong}. A mean is written eps*E[q1].")
    return _queues(left, relation, right, projection, case)


def _matrices(left: Side, relation: str, right: Side, projection: sympy.Matrix, case: Case) -> Finding:
    if relation != "=":
        raise DriftworkError("Matrices can be claimed equal only; use =.")
    named = any(item == Grid(None) for item, _ in (*left, *right))
    correct = _true_matrix(projection) if named else None
    a, b = (projection if grid[0] is None else sympy.Matrix(grid[0]) for grid, _ in (*left, *right))
    if a.shape != b.shape:
        reason = f"H is {projection.rows} by {projection.rows}, with a row and a column for every queue."
        return Finding("refuted", reason, correct=correct)
    wrong = [(i, j) for i in range(a.rows) for j in range(a.cols) if sympy.simplify(a[i, j] - b[i, j]) != 0]
    if not wrong:
        return Finding("proved", "Every entry agrees" + " with the projection H" * named + ".")
    if (point := _witness([a[place] - b[place] for place in wrong], "=", case)) is None:
        return Finding(
            "undecided", "The entries differ as formulas, but agree at all the valid values that were tried."
        )
    a, b = a.xreplace(point), b.xreplace(point)
    wrong = [place for place in wrong if sign_of(a[place] - b[place])]
    notes = [f"Entry ({i + 1},{j + 1}) is {a[i, j]} on the left and {b[i, j]} on the right." for i, j in wrong[:_SHOWN]]
    reason = f"The sides differ in {len(wrong)} of their entries."
    return Finding("refuted", reason, point=point, notes=notes, correct=correct)


def _witness(gaps: Sequence[sympy.Expr], relation: str, case: Case) -> Point | None:
    """Valid values at which one of these breaks the relation to 0."""
    points = (instance.point for instance in case.instances()) if any(x.free_symbols for x in gaps) else [{}]
    allowed = (None, *HOLDS[relation])
    return next((p for p in points if any(sign_of(x.xreplace(p)) not in allowed for x in gaps)), None)


def _true_matrix(projection: sympy.Matrix) -> tuple[Side, Side]:
    return {(Grid(None), 0): sympy.S.One}, {(Grid(tuple(map(tuple, projection.tolist()))), 0): sympy.S.One}


def _queues(left: Side, relation: str, right: Side, projection: sympy.Matrix, case: Case) -> Finding:
    """With both plain and projected queues it is about every vector q; otherwise about those in the cone."""
    on_cone = len({item[1] for item, _ in (*left, *right)}) < 2  # type: ignore[misc]
    unit = sympy.eye(projection.rows)

    def row(side: Side) -> sympy.Matrix:
        queues = [(item, x) for (item, _), x in side.items() if isinstance(item, Queue)]
        parts = (x * (projection if on_cone or q.projected else unit).row(q.number - 1) for q, x in queues)
        return sum(parts, sympy.zeros(1, projection.rows))

    gap = row(left) - row(right)
    points = (
        [sympy.Matrix(list(map(as_expr, ray))) for ray in map(case.space.lift, case.space.rays)]
        if on_cone
        else unit.columnspace()
    )
    where = "on the cone" if on_cone else "for every vector of queue lengths"
    signs = [possible_signs(gap.dot(point), case.space) for point in points]
    if relation in "<>":
        return Finding("refuted", "Both sides are 0 when all queues are empty; use <= or >=.")
    if all(found <= HOLDS[relation] for found in signs):
        return Finding("proved", f"This holds {where}.")
    for point, found in zip(points, signs, strict=True):
        if not found <= HOLDS[relation] and (values := _witness([gap.dot(point)], relation, case)) is not None:
            true: Side = {(Queue(i, False), 0): x for i, x in enumerate(row(left), 1) if x}
            correct = (left, true) if relation == "=" and not on_cone and true != left else None
            notes = [
                f"The coefficient of q{i} is {a} on the left and {b} on the right."
                for i, (a, b) in enumerate(zip(row(left), row(right), strict=True), 1)
                if a != b and not on_cone
            ]
            reason = f"This does not hold {where}: it fails at q = {tuple(point.xreplace(values))}."
            return Finding("refuted", reason, point=values, notes=notes[:_SHOWN], correct=correct)
    return Finding("undecided", f"Whether this holds {where} depends on the symbols; give them values with --set.")

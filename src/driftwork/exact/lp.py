"""Linear programs solved exactly.

HiGHS proposes a basis in floating point. A revised simplex method in rationals starts there, and
usually only confirms it. Where rounding misled HiGHS it pivots on, by Bland's rule, so it always ends.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from driftwork.exact.linalg import ONE, ZERO, solve_sparse, transposed

Column = Mapping[int, fmpq]


@dataclass(frozen=True)
class Outcome:
    """``duals`` y has y.A <= cost at an optimum; if infeasible, y.A <= 0 and y.rhs > 0."""

    state: Literal["optimal", "infeasible", "unbounded"]
    value: fmpq
    point: dict[int, fmpq]
    duals: list[fmpq]


def minimize(
    cost: Sequence[fmpq], columns: Sequence[Column], rhs: Sequence[fmpq], free: Collection[int] = ()
) -> Outcome:
    """Minimise cost.x subject to sum_j x_j columns[j] = rhs, and x_j >= 0 unless j is in ``free``."""
    count, size = len(columns), len(rhs)
    # Variable count + i is an artificial one for row i, which must end at zero.
    every = [*columns, *({i: ONE} for i in range(size))]
    basis = _proposed_basis(cost, columns, rhs, free)
    if len(basis) != size:
        basis = list(range(count, count + size))
    while True:
        chosen = [every[j] for j in basis]
        square = transposed(chosen, size)
        try:
            values = solve_sparse(square, rhs)
        except ZeroDivisionError:  # only the proposal can be singular
            basis = list(range(count, count + size))
            continue
        violation = [
            -1 if x < 0 and j not in free else int(x > 0 and j >= count) for j, x in zip(basis, values, strict=True)
        ]
        repairing = any(violation)
        duals = solve_sparse(chosen, violation if repairing else [cost[j] if j < count else 0 for j in basis])
        point = {j: x for j, x in zip(basis, values, strict=True) if x}
        for entering, column in enumerate(columns):
            price = (ZERO if repairing else cost[entering]) - sum(duals[i] * a for i, a in column.items())
            if price < 0 or (price > 0 and entering in free):
                break
        else:
            if repairing:
                return Outcome("infeasible", ZERO, {}, duals)
            return Outcome("optimal", sum((cost[j] * x for j, x in point.items()), ZERO), point, duals)
        sign = 1 if price < 0 else -1
        rates = solve_sparse(square, [sign * column.get(i, ZERO) for i in range(size)])
        # A basic variable blocks when it reaches zero, from either side, or would leave zero illegally.
        blocking = [
            (x / rate, j, position)
            for position, (j, x, rate) in enumerate(zip(basis, values, rates, strict=True))
            if rate and j not in free and (x / rate > 0 or (not x and (rate > 0 or j >= count)))
        ]
        if not blocking:
            return Outcome("unbounded", ZERO, point, duals)
        basis[min(blocking)[2]] = entering


def _proposed_basis(
    cost: Sequence[fmpq], columns: Sequence[Column], rhs: Sequence[fmpq], free: Collection[int]
) -> list[int]:
    import highspy

    def unit_scaled(values: Sequence[fmpq]) -> list[float]:
        largest = max(map(abs, values), default=ONE) or ONE
        return [float(x / largest) for x in values]

    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(columns), len(rhs)
    program.col_cost_ = unit_scaled(cost)
    program.col_lower_ = [-highspy.kHighsInf if j in free else 0.0 for j in range(len(columns))]
    program.col_upper_ = [highspy.kHighsInf] * len(columns)
    program.row_lower_ = program.row_upper_ = unit_scaled(rhs)
    starts = [0]
    for column in columns:
        starts.append(starts[-1] + len(column))
    program.a_matrix_.start_ = starts
    program.a_matrix_.index_ = [i for column in columns for i in column]
    try:
        program.a_matrix_.value_ = [float(a) for column in columns for a in column.values()]
    except OverflowError:
        return []
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off", "solver": "simplex"}.items():
        solver.setOptionValue(option, value)
    solver.passModel(program)
    solver.run()
    found = solver.getBasis()
    states = [*found.col_status, *found.row_status] if found.valid else []
    return [j for j, state in enumerate(states) if state == highspy.HighsBasisStatus.kBasic]

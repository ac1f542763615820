"""Bounds of higher order: the moment relaxation on Clarabel, with its dual rounded to an exact certificate.

The optimal Gram matrices are singular, and rounding would make them indefinite. So the program is solved
again with a margin, which keeps them that far inside and costs as much in the bound.
"""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal

import clarabel
import numpy
from flint import fmpq
from scipy import sparse

from driftwork.bounding.certificate import Certificate, slack
from driftwork.bounding.measures import Measure, Whitening
from driftwork.drift.counts import check_relaxation
from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.exact.floats import Array
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ZERO, rational, simplest
from driftwork.limit.unknowns import CONSTANT
from driftwork.limit.value import Limit
from driftwork.progress import stage

_MARGINS = (1e-9, 3e-8, 1e-6, 3e-5)
_DIGITS = Context(prec=7, rounding=ROUND_FLOOR)


@dataclass(frozen=True)
class Relaxed:
    """A lower bound with its certificate, or the solver's ``estimate``, or else its ``failure``.

    With none of the three, the objective is unbounded below at this order.
    """

    certificate: Certificate | None = None
    estimate: float | None = None
    failure: str = ""


class Relaxation:
    def __init__(self, system: DriftSystem, limit: Limit, order: int) -> None:
        check_relaxation(system.space, order)
        self.whitening = Whitening(system, limit)
        self.system, steps, moved = self.whitening.system, self.whitening.steps, self.whitening.limit
        self._measures = [
            Measure(self.system, "", order, steps, moved.drift),
            *(Measure(self.system, f.service, order, steps[moved.rays_on(f)], moved.drift) for f in moved.facets),
        ]
        self._equations = [equation for k in range(order + 1) for equation in self.system.rows(k)]
        residuals = [{u: simplest(x) for u, x in equation.residual().items()} for equation in self._equations]
        rows = numpy.array([self._vector(row) for row in [*residuals, {CONSTANT: 1}]])
        # Orthonormal rows for the solver, which also drops the assumptions that repeat others.
        lengths = numpy.linalg.norm(rows, axis=1)
        left, values, right = numpy.linalg.svd(rows / lengths[:, None], full_matrices=False)
        kept = values > 1e-11
        self._to_equations = left[:, kept] / values[kept] / lengths[:, None]
        blocks = sparse.block_diag([measure.rows for measure in self._measures])
        self._matrix = sparse.vstack([sparse.csr_matrix(right[kept]), -blocks]).tocsc()
        self._rhs = numpy.concatenate([self._to_equations[-1], numpy.zeros(blocks.shape[0])])
        self._identity = numpy.concatenate([b.diagonal for m in self._measures for b in m.blocks]).astype(float)
        self._trace = blocks.T @ self._identity
        sizes = [len(block.basis) for measure in self._measures for block in measure.blocks]
        self._cones = [
            clarabel.ZeroConeT(int(kept.sum())),
            *(clarabel.PSDTriangleConeT(n) if n > 1 else clarabel.NonnegativeConeT(1) for n in sizes),
        ]

    def _vector(self, combination: Combination) -> Array:
        return numpy.concatenate([measure.vector(combination) for measure in self._measures])

    @stage("solving a semidefinite program")
    def lower_bound(self, given: Combination) -> Relaxed:
        objective = {u: simplest(x) for u, x in self.whitening.convert(given).items()}
        varying = {u: x for u, x in objective.items() if u != CONSTANT}
        scale = max(map(abs, varying.values()))
        cost = self._vector({u: x / scale for u, x in varying.items()})
        length = float(numpy.linalg.norm(cost))
        scale, cost = scale * rational(length), cost / length
        best = self._solve(cost)
        state = str(best.status)
        if state == "DualInfeasible":
            return Relaxed()
        for margin in _MARGINS:
            solution = self._solve(cost - margin * self._trace)
            if "Infeasible" in str(solution.status) or not numpy.isfinite(solution.z).all():
                break
            if certificate := self._rounded(objective, numpy.array(solution.z), margin, scale):
                return Relaxed(certificate)
        if state == "Solved":
            return Relaxed(estimate=best.obj_val_dual * float(scale) + float(objective.get(CONSTANT, 0)))
        return Relaxed(failure=state)

    def _solve(self, cost: Array) -> clarabel.DefaultSolution:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
        settings.equilibrate_enable = False
        empty = sparse.csc_matrix((len(cost), len(cost)))
        return clarabel.DefaultSolver(empty, cost, self._matrix, self._rhs, self._cones, settings).solve()

    def _rounded(self, objective: Combination, duals: Array, margin: float, scale: fmpq) -> Certificate | None:
        count = self._to_equations.shape[1]
        *weights, value = (rational(x) * scale for x in (-self._to_equations @ duals[:count]).tolist())
        multipliers = {equation.label: x for equation, x in zip(self._equations, weights, strict=True)}
        bound = _rounded_down(value + objective.get(CONSTANT, ZERO))
        target = {u: simplest(x) for u, x in slack(self.system, objective, multipliers).items()}
        target[CONSTANT] = target.get(CONSTANT, ZERO) - value - objective.get(CONSTANT, ZERO)
        ends = numpy.cumsum([len(measure.rows) for measure in self._measures])[:-1]
        parts = numpy.split(duals[count:] + margin * self._identity, ends)
        squares = [s for m, part in zip(self._measures, parts, strict=True) for s in m.squares(part, target, scale)]
        squares[0].gram[0, 0] += value + objective.get(CONSTANT, ZERO) - bound
        certificate = Certificate(self.system, objective, Form.of(bound), multipliers, squares)
        return certificate if certificate.holds() else None


def _rounded_down(value: fmpq) -> fmpq:
    return fmpq(*_DIGITS.divide(Decimal(int(value.p)), Decimal(int(value.q))).as_integer_ratio())

"""Exact elimination among the equations whose highest unknowns have one order.

There are few equations and many unknowns, so the columns are taken a block at a time, and only the
combinations of equations in which all earlier columns cancel are carried on. With the boundary unknowns
first, what is left after them is just what the equations say about the interior moments alone.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

from flint import fmpq, fmpq_mat

from driftwork.drift.equation import Equation
from driftwork.drift.unknowns import Unknown
from driftwork.exact.linalg import ZERO, echelon, identity, kernel, matrix, rows_of, sparse_matrix


class Level:
    """``determined`` pairs each row of the interior echelon form with its weights on ``equations``.

    ``dependencies`` are the weights under which the whole left side cancels.
    """

    def __init__(self, unknowns: Sequence[Unknown], equations: Sequence[Equation]) -> None:
        self.unknowns, self.equations = unknowns, equations
        self._columns: dict[Unknown, dict[int, fmpq]] = {unknown: {} for unknown in unknowns}
        for i, equation in enumerate(equations):
            for unknown, value in equation._left.items():
                self._columns[unknown][i] = value
        interior = [unknown for unknown in unknowns if not unknown.service]
        boundary = [unknown for unknown in unknowns if unknown.service]
        self._boundary_pivots: list[Unknown] = []
        weights = identity(len(equations))
        step = max(len(equations), 64)
        for start in range(0, len(boundary), step):
            block = boundary[start : start + step]
            product = self._combined(weights, block)
            pivots = echelon(product)[1]
            if pivots:
                self._boundary_pivots += [block[j] for j in pivots]
                weights = kernel(product.transpose()) * weights
        # Reducing [interior | weights] carries the multipliers along.
        both = [a + b for a, b in zip(rows_of(self._combined(weights, interior)), rows_of(weights), strict=True)]
        reduced, pivots = echelon(matrix(both, len(interior) + len(equations)))
        self.determined: dict[Unknown, tuple[dict[Unknown, fmpq], dict[int, fmpq]]] = {}
        self.dependencies: list[dict[int, fmpq]] = []
        for row, pivot in zip(rows_of(reduced), pivots, strict=True):
            multipliers = {i: x for i, x in enumerate(row[len(interior) :]) if x}
            if pivot < len(interior):
                self.determined[interior[pivot]] = (
                    {u: x for u, x in zip(interior, row, strict=False) if x},
                    multipliers,
                )
            else:
                self.dependencies.append(multipliers)

    def _combined(self, weights: fmpq_mat, block: Sequence[Unknown]) -> fmpq_mat:
        return weights * sparse_matrix([self._columns[u] for u in block], len(self.equations)).transpose()

    @property
    def rank(self) -> int:
        return len(self.equations) - len(self.dependencies)

    @cached_property
    def free(self) -> list[Unknown]:
        """Unknowns that can be chosen at will, and then fix the others."""
        pivots = {*self._boundary_pivots, *self.determined}
        return [unknown for unknown in self.unknowns if unknown not in pivots]

    @cached_property
    def _square(self) -> tuple[list[Unknown], list[int], fmpq_mat]:
        """The pivot unknowns, equations that span the rest, and their invertible block, transposed."""
        pivots = [*self._boundary_pivots, *self.determined]
        block = sparse_matrix([self._columns[unknown] for unknown in pivots], len(self.equations))
        rows = echelon(block)[1] if self.dependencies else list(range(len(pivots)))
        if self.dependencies:
            block = matrix([[row[i] for i in rows] for row in rows_of(block)], len(rows))
        return pivots, rows, block

    def multipliers(self, target: Mapping[Unknown, fmpq]) -> dict[int, fmpq]:
        """Weights on the equations that match ``target`` on every unknown that is not free."""
        if not any(unknown.service for unknown in target):
            weights: dict[int, fmpq] = {}
            for unknown in target.keys() & self.determined.keys():
                for i, value in self.determined[unknown][1].items():
                    weights[i] = weights.get(i, ZERO) + target[unknown] * value
            return {i: x for i, x in sorted(weights.items()) if x}
        pivots, rows, block = self._square
        solution = block.solve(matrix([[target.get(unknown, ZERO)] for unknown in pivots], 1))
        return {i: x for i, x in zip(rows, solution.entries(), strict=True) if x}

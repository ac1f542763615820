"""Exact elimination among the equations whose highest unknowns have one order.

There are few equations and many unknowns, so the columns are taken a block at a time, and only the
combinations of equations in which all earlier columns cancel are carried on. With the boundary unknowns
first, what is left after them is just what the equations say about the interior moments alone.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq, fmpq_mat

from driftwork.drift.equation import Equation
from driftwork.exact.forms import Form
from driftwork.exact.linalg import (
    ONE,
    ZERO,
    accumulate,
    echelon,
    eliminate,
    independent_columns,
    kernel,
    matrix,
    rows_of,
    spanning_columns,
    sparse_matrix,
)
from driftwork.exact.ratios import Ratio
from driftwork.limit.unknowns import Unknown
from driftwork.sizes import require


class Level:
    """``determined`` pairs each row of the interior echelon form with its weights on ``equations``.

    ``dependencies`` are the weights under which the whole left side cancels.
    """

    def __init__(self, unknowns: Sequence[Unknown], equations: Sequence[Equation]) -> None:
        self.unknowns, self.equations = unknowns, equations
        self._columns: dict[Unknown, dict[int, fmpq]] = {unknown: {} for unknown in unknowns}
        for i, equation in enumerate(equations):
            for unknown, value in equation.left.items():
                self._columns[unknown][i] = value
        interior = [unknown for unknown in unknowns if not unknown.service]
        boundary = [unknown for unknown in unknowns if unknown.service]
        step = max(len(equations), 64)
        # Columns chosen modulo a prime do most of the work at once. The blocks make up for any that it missed.
        head = self._transposed(boundary[: 3 * step]).transpose()
        self._boundary_pivots = [boundary[j] for j in independent_columns(head)]
        is_full = len(self._boundary_pivots) == len(equations)
        weights = fmpq_mat(0, len(equations)) if is_full else kernel(self._transposed(self._boundary_pivots))
        for start in range(0, len(boundary), step):
            if not weights.nrows():
                break
            block = boundary[start : start + step]
            product = self._combined(weights, block)
            if product:
                cancelling = kernel(product.transpose())
                rank = product.nrows() - cancelling.nrows()
                self._boundary_pivots += [block[j] for j in spanning_columns(product, rank)]
                weights = cancelling * weights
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
        return weights * self._transposed(block).transpose()

    def _transposed(self, block: Sequence[Unknown]) -> fmpq_mat:
        return sparse_matrix([self._columns[u] for u in block], len(self.equations))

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
        block = self._transposed(pivots)
        rows = echelon(block)[1] if self.dependencies else list(range(len(pivots)))
        if self.dependencies:
            block = matrix([[row[i] for i in rows] for row in rows_of(block)], len(rows))
        return pivots, rows, block

    def weights(self, target: Mapping[Unknown, Form]) -> dict[int, Form]:
        """Weights on the equations that match ``target`` on every unknown that is not free."""
        by_atom: dict[sympy.Expr, dict[Unknown, fmpq]] = defaultdict(dict)
        for unknown, form in target.items():
            for atom, value in form.terms.items():
                by_atom[atom][unknown] = value
        weights: dict[int, dict[sympy.Expr, fmpq]] = defaultdict(dict)
        solved = self._solved({atom: part for atom, part in by_atom.items() if any(u.service for u in part)})
        for atom, part in by_atom.items():
            for i, value in (solved[atom] if atom in solved else self._interior(part)).items():
                weights[i][atom] = value
        return {i: Form(terms) for i, terms in weights.items()}

    def _interior(self, target: Mapping[Unknown, fmpq]) -> dict[int, fmpq]:
        weights: dict[int, fmpq] = {}
        for unknown in target.keys() & self.determined.keys():
            accumulate(weights, self.determined[unknown][1], target[unknown])
        return dict(sorted(weights.items()))

    def _solved(self, targets: Mapping[sympy.Expr, Mapping[Unknown, fmpq]]) -> dict[sympy.Expr, dict[int, fmpq]]:
        if not targets:
            return {}
        pivots, rows, block = self._square
        sides = matrix([[target.get(unknown, ZERO) for target in targets.values()] for unknown in pivots], len(targets))
        columns = zip(targets, rows_of(block.solve(sides).transpose()), strict=True)
        return {atom: {i: x for i, x in zip(rows, column, strict=True) if x} for atom, column in columns}


class SymbolicLevel:
    """The same for coefficients that hold parameters. Its results hold wherever no denominator in them is zero."""

    def __init__(self, unknowns: Sequence[Unknown], equations: Sequence[Equation]) -> None:
        self.unknowns, self.equations = unknowns, equations
        require("terms", 30 * len(equations) ** 2 * len(unknowns), "Parameters take the work of {} terms here")
        rows = [{**{u: _divisible(x) for u, x in e.left.items()}, i: ONE} for i, e in enumerate(equations)]
        self._pivots = eliminate(rows, sorted(unknowns, key=lambda unknown: not unknown.service))
        self.dependencies: list[dict[int, Any]] = rows
        self.rank, self.free = len(self._pivots), [unknown for unknown in unknowns if unknown not in self._pivots]
        self.determined = {
            pivot: ({u: x for u, x in row.items() if isinstance(u, Unknown)}, _on_equations(row))
            for pivot, row in self._pivots.items()
            if not pivot.service
        }

    def weights(self, target: Mapping[Unknown, Form]) -> dict[int, Form]:
        total: dict[int, Any] = {}
        for unknown in target.keys() & self._pivots.keys():
            accumulate(total, _on_equations(self._pivots[unknown]), target[unknown])
        return {i: Form.of(x) for i, x in total.items()}


def _divisible(value: Any) -> Any:
    return Ratio.of(value) if type(value) is Form else value


def _on_equations(row: Mapping[Any, Any]) -> dict[int, Any]:
    return dict(sorted((i, x) for i, x in row.items() if isinstance(i, int)))

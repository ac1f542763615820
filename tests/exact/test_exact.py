"""The exact kernels, against floating-point libraries."""

import itertools
import random

import numpy
import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from driftwork.exact import cones, lp
from driftwork.exact.cones import extreme_rays
from driftwork.exact.linalg import is_semidefinite, matrix, primitive, solve_sparse


def grids(rows, columns, low=-3):
    return st.lists(st.lists(st.integers(low, 3), min_size=columns, max_size=columns), min_size=rows, max_size=rows)


@settings(max_examples=150)
@given(grids(4, 6), st.booleans())
def test_linear_programs(grid, cold):
    *rows, cost = [row[:-1] for row in grid]
    rhs = [row[-1] for row in grid[:-1]]
    columns = [{i: fmpq(x) for i, x in enumerate(column) if x} for column in zip(*rows, strict=True)]
    with pytest.MonkeyPatch.context() as patch:
        if cold:
            patch.setattr(lp, "_proposed_basis", lambda *_: [])
        outcome = lp.minimize(list(map(fmpq, cost)), columns, list(map(fmpq, rhs)), {0})
    bounds = [(None, None)] + [(0, None)] * 4
    expected = linprog(cost, A_eq=rows, b_eq=rhs, bounds=bounds, options={"presolve": False})
    assert outcome.state == {0: "optimal", 2: "infeasible", 3: "unbounded"}[expected.status]
    if outcome.state == "optimal":
        assert float(outcome.value) == pytest.approx(expected.fun)
        assert sum(y * b for y, b in zip(outcome.duals, rhs, strict=True)) == outcome.value


def test_a_singular_proposal_is_dropped(monkeypatch):
    monkeypatch.setattr(lp, "_proposed_basis", lambda *_: [0, 1])
    columns = [{0: fmpq(1), 1: fmpq(1)}, {0: fmpq(2), 1: fmpq(2)}, {1: fmpq(1)}]
    assert lp.minimize([fmpq(1)] * 3, columns, [fmpq(2), fmpq(5)]).value == 4


def test_sparse_systems_against_dense_ones():
    pick, singular = random.Random(0), 0
    for _ in range(500):
        size = pick.randint(1, 6)
        dense = [[fmpq(pick.randint(-2, 2) * (pick.random() < 0.6)) for _ in range(size)] for _ in range(size)]
        rows, rhs = [dict(enumerate(row)) for row in dense], [fmpq(pick.randint(-3, 3)) for _ in dense]
        if matrix(dense).det():
            assert solve_sparse(rows, rhs) == matrix(dense).solve(matrix([rhs]).transpose()).entries()
        else:
            singular += 1
            with pytest.raises(ZeroDivisionError):
                solve_sparse(rows, rhs)
    assert 100 < singular < 400


@settings(max_examples=100)
@given(grids(2, 4), st.lists(st.integers(-1, 1), min_size=4, max_size=4))
def test_semidefiniteness(factor, shift):
    symmetric = numpy.array(factor).T @ numpy.array(factor) + numpy.diag(shift)
    assert is_semidefinite(matrix(symmetric.tolist())) == (numpy.linalg.eigvalsh(symmetric)[0] > -1e-9)


@pytest.mark.parametrize("threshold", [0, cones.COMPILED_FROM])
@given(extra=grids(4, 3, -2))
def test_extreme_rays_against_enumeration(monkeypatch, threshold, extra):
    monkeypatch.setattr(cones, "COMPILED_FROM", threshold)
    inequalities = [(1, 0, 0), (0, 1, 0), (0, 0, 1), *map(tuple, extra)]
    expected = set()
    for a, b in itertools.combinations(map(sympy.Matrix, inequalities), 2):
        for ray in (a.cross(b), b.cross(a)):
            if any(ray) and min(sympy.Matrix(inequalities) * ray) >= 0:
                expected.add(primitive([fmpq(int(x)) for x in ray]))
    assert set(extreme_rays(inequalities)) == expected


def test_both_edge_tests_agree_on_a_degenerate_cone(monkeypatch):
    """The cone over a cross-polytope, whose 128 facets take several words."""
    inequalities = [(*signs, 1) for signs in itertools.product([1, -1], repeat=7)]
    plain = cones.Cone(inequalities).rays
    monkeypatch.setattr(cones, "COMPILED_FROM", 0)
    assert cones.Cone(inequalities).rays == plain and len(plain) == 14

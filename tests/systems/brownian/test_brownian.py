import json
import random
from fractions import Fraction

import numpy
import pytest
import sympy

import driftwork as dw
from driftwork.simulation.motion import push_back

UNIT = [[1, 0], [0, 1]]


def symmetric(d, rho, r):
    """Dai and Harrison (1992), and their mean."""
    full = [[[1 if i == j else x for j in range(d)] for i in range(d)] for x in (rho, -r)]
    return dw.brownian([-1] * d, *full), (1 - (d - 2) * r + (d - 1) * r * rho) / (2 * (1 + r))


@pytest.mark.parametrize("seed", range(5))
def test_skew_symmetry_gives_independent_exponentials(seed):
    draw, d = random.Random(seed), 3
    reflection = sympy.Matrix(d, d, lambda i, j: 1 if i == j else sympy.Rational(draw.randint(-2, 2), 9))
    variances, masses = (sympy.diag(*(draw.randint(2, 4) for _ in range(d))) for _ in range(2))
    covariance = (reflection * variances + variances * reflection.T) / 2
    found = dw.solve(dw.brownian(list(-reflection * masses.diagonal().T), covariance, reflection))
    assert found.method == "closed-form"
    assert found.means == tuple(variances[i, i] / (2 * masses[i, i]) for i in range(d))


@pytest.mark.parametrize(
    ("d", "rho", "r"), [(2, Fraction(1, 4), Fraction(1, 3)), (5, Fraction(-1, 8), Fraction(1, 10))]
)
def test_the_symmetric_motion(d, rho, r):
    model, mean = symmetric(d, rho, r)
    assert dw.derive(model).total.value == d * mean
    assert dw.bounds(model, "q1", assume="symmetric").lower == mean
    assert dw.check(model, f"E[q1] = {mean}", assume="symmetric").verdict == "proved"


def test_the_oblique_reference_is_bounded_solved_and_simulated():
    truth, found = (0.489299592699, 1.122689791069), dw.solve("brownian")
    run = dw.simulate("brownian", slots=2e7, seed=1)
    for k, mean in enumerate(truth):
        ends = dw.bounds("brownian", f"q{k + 1}", 4)
        assert ends.certified and ends.lower < mean < ends.upper
        assert abs(found.means[k] - mean) <= found.errors[k] + 1e-12
        assert abs(run.means[k] - mean) < 1.5 * run.half_widths[k] < 0.02 * mean


def test_symbols_carry_their_conditions():
    model = dw.brownian(["-a", 0], [["s", 0], [0, 1]], [[1, 0], ["-p", 1]], parameters={"a": 1, "p": "1/2"})
    found = dw.derive(model, 2, steps=True)
    assert set(map(str, found.conditions)) == {"a > 0", "p > 0"}
    assert dw.check(model, "E[q1] = s/(2*a)").verdict == "proved"
    assert dw.check(model, "E[u2] = a").verdict == "refuted"
    assert json.loads(found.render("json"))["limit"] is None


def test_symmetry_must_keep_the_pushes():
    model = dw.brownian([-1, -1], UNIT, [[1, 0], ["-1/2", 1]])
    assert dw.check(model, "E[q1] = E[q2]", assume="symmetric").verdict == "refuted"


def test_stability_that_cannot_be_decided_is_stated():
    """The drift of Bernard and El Kharroubi's spiral meets the necessary condition, and the motion is unstable."""
    model = dw.brownian([-1] * 3, numpy.eye(3), [[1, 3, 0], [0, 1, 3], [3, 0, 1]])
    for result in (dw.derive(model), dw.check(model, "E[u1] = 1/4")):
        assert "assumed, and could not be decided, that this motion is stable" in " ".join(result.render().split())
    assert not dw.load("brownian").notes


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (([-1, -1], UNIT, [[1, -1], [-1, 1]]), "does not exist: where queues 1 and 2"),
        (([-1, -1], UNIT, [[0, 1], [1, 1]]), "does not exist: entry"),
        (([-1, 0], UNIT), "unstable: entry 2"),
        (([-1, 2], UNIT, [[1, 0], [-1, 1]]), "unstable: entry 2"),
        (([-1, -1], UNIT, [[1, 2], [2, 1]]), "positive determinant"),
        (([-1, -1], [[1, 2], [2, 1]]), "semidefinite"),
        (([-1, -1], UNIT, [[1, 0]]), "give 2"),
    ],
)
def test_bad_motions(arguments, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.brownian(*arguments)


@pytest.mark.parametrize("effects", [[[1, -0.5], [-0.5, 1]], [[1, 3], [-2, 1]], [[1, 0, 3], [3, 1, 0], [0, 3, 1]]])
def test_the_pushes_solve_their_complementarity_problem(effects):
    effects, draw = numpy.array(effects, float), numpy.random.default_rng(0)
    for start in draw.normal(size=(200, len(effects))):
        amounts = numpy.zeros(len(effects))
        push_back(start.copy(), effects, amounts)
        assert abs(numpy.minimum(amounts, start + amounts @ effects)).max() < 1e-2

"""Dimension 2: the enclosure, the formulas, and the verdicts that rest on them."""

import json
import random

import pytest
import sympy
from reference import with_variances
from support import R

import driftwork as dw

TANDEM = [[1, 0], [-1, 1]]
HARRISON = dw.brownian([-1, 0], [[1, 0], [0, 1]], TANDEM)


def motion(seed):
    """A stable motion with pushes that lean either way."""
    draw = random.Random(seed)
    reflection = sympy.Matrix([[1, R(draw.randint(-9, 9), 10)], [R(draw.randint(-9, 9), 10), 1]])
    root = sympy.Matrix(2, 2, lambda i, j: draw.randint(1, 4) if i == j else draw.randint(-3, 3) * bool(i > j))
    return dw.brownian(list(-reflection * sympy.Matrix([draw.randint(1, 5) for _ in "12"])), root * root.T, reflection)


@pytest.mark.parametrize(
    ("model", "queue", "value"),
    [
        (with_variances("n-system", 1, "1/2"), 1, 0.2207257925637774),
        (with_variances("n-system", 1, 4), 1, 0.3298863731205251),
        (with_variances("n-system", 1, 50), 1, 0.4424526720079446),
        (with_variances("three-queue", "1/4", "1/2", 1), 2, 0.2350492735360948),
        (with_variances("three-queue", 1, 2, 7), 2, 1.112840496396247),
    ],
)
def test_reference_values(model, queue, value):
    found = dw.solve(model)
    assert (found.method, found.status) == ("integral", "derived")
    assert float(found.means[queue - 1]) == pytest.approx(value, abs=1e-15) and found.relative_error < 1e-14


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (with_variances("n-system", 1, 3), R(5, 16)),
        (with_variances("n-system", 3, 1), R(5, 8)),
        (with_variances("ad-hoc", "2/9", "8/9"), R(11, 30)),
    ],
)
def test_elementary_values_are_exact_and_prove_equalities(model, value):
    assert dw.solve(model, symbolic=True).means[0] == value
    claims = [f"eps*E[q1] = {value}", f"eps*E[q1] = {value} + 1/10^30", f"eps*E[q1] < {value}"]
    assert [claim.verdict for claim in dw.check(model, claims).claims] == ["proved", "refuted", "refuted"]


def test_harrisons_tandem_queue():
    found = dw.solve(HARRISON, symbolic=True)
    assert found.means == (R(1, 2), R(3, 4))
    assert found.second_moments.tolist() == [[R(1, 2), R(15, 32)], [R(15, 32), R(5, 4)]]


@pytest.mark.parametrize(
    "covariance", [[[1, 0], [0, 1]], [[2, 1], [1, 2]], [[2, -1], [-1, 2]], [[2, 1], [1, 1]], [[4, -3], [-3, 3]]]
)
def test_residues_agree_with_the_quadrature(covariance):
    model = dw.brownian([-1, -2], covariance, [[1, "1/3"], ["-1/2", 1]])
    exact, enclosed = dw.solve(model, symbolic=True), dw.solve(model)
    assert not exact.second_moments.has(sympy.Integral)
    assert list(exact.second_moments.evalf(25)) == pytest.approx(list(enclosed.second_moments), rel=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_random_motions_lie_in_certified_bounds_and_meet_higher_equations(seed):
    model = motion(seed)
    found, ends = dw.solve(model), dw.bounds(model, "q1", 4)
    assert ends.lower <= found.means[0] + 1e-14 and found.means[0] - 1e-14 <= ends.upper
    for equation in dw.derive(model, 4).equations[::5]:
        terms = [x * found.moment(name) for name, x in equation.coefficients.items()]
        assert abs(sum(terms) - equation.constant) <= 1e-13 * sum(map(abs, terms))


def test_the_integral_reproduces_an_exponential_law():
    model = with_variances("ad-hoc", 1, 3)
    law, forced = dw.solve(model), dw.solve(model, method="integral")
    assert (law.method, forced.method) == ("closed-form", "integral")
    assert list(forced.second_moments) == pytest.approx(list(law.second_moments), rel=1e-14)
    assert forced.transform([1, "1/3"]) == pytest.approx(law.transform([1, "1/3"]), rel=1e-14)


@pytest.mark.parametrize(
    "model",
    [
        dw.brownian([-1, 0], [[1, 0], [0, 10**6]], TANDEM),
        dw.brownian([-1, 0], [[1, "999/1000"], ["999/1000", 1]], TANDEM),
        dw.brownian([-1, 0], [[1, "-999999/1000000"], ["-999999/1000000", 1]], TANDEM),
        dw.brownian([-1, "999999/1000000"], [[1, "1/5"], ["1/5", 1]], TANDEM),
        dw.brownian([-1, "1/1000000000000"], [[1, "1/5"], ["1/5", 1]], TANDEM),
    ],
    ids=["uneven", "wide", "thin", "nearly unstable", "near the singularity"],
)
def test_the_first_queue_of_a_tandem_is_exponential_in_hard_wedges(model):
    found = dw.solve(model)
    assert found.relative_error < 1e-14 and abs(found.means[0] - 0.5) <= found.errors[0]
    assert found.moment("q1^4") == pytest.approx(1.5, rel=1e-13)
    assert found.transform([3, 0]) == pytest.approx(0.4, rel=1e-13)


def test_the_transform_at_its_removable_singularity():
    found = dw.solve("brownian")  # at s = (0, 1) the adjoint relation has the factor 0
    assert found.transform([0, 1]) == pytest.approx(found.transform([0, "1.0000001"]), rel=1e-6)
    assert found.transform([0, 0]) == 1.0


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (lambda v: dw.load("n-system", v), {"sigma1": 1, "sigma2": 2}),
        (
            lambda v: dw.brownian(
                ["-a", -1], [["k", 0], [0, 2]], [[1, 0], ["-p", 1]], v, parameters={"a": 1, "p": "1/2"}
            ),
            {"a": 2, "k": 3, "p": R(1, 3)},
        ),
    ],
)
def test_the_formula_in_symbols_has_the_enclosed_value(model, values, overfull):
    formula = dw.solve(model(None), symbolic=True)
    point = {sympy.Symbol(name): x for name, x in values.items()}
    assert all(condition.subs(point) for condition in formula.conditions)
    assert formula.means[1].has(sympy.Integral)
    assert float(formula.means[1].subs(point)) == pytest.approx(dw.solve(model(values)).means[1], rel=1e-9)
    assert not overfull(formula.render("latex"))


def test_an_inequality_that_misses_by_a_millionth_gets_its_verdict():
    claims = ["E[q1] < 0.4893", "E[q1] < 0.489299", "E[q1] = 0.4893", "E[q1] = 48929959269880687126/10^20 + 0*E[q2]"]
    verdicts = [claim.verdict for claim in dw.check("brownian", claims).claims]
    assert verdicts == ["proved", "refuted", "refuted", "undecided"]


def test_independent_blocks_are_solved_apart():
    reflection = sympy.diag(sympy.Matrix(TANDEM), 1)
    model = dw.brownian([-1, 0, -1], sympy.diag(1, 1, 6), reflection)
    found = dw.solve(model)
    assert found.method == "integral" and list(found.means) == pytest.approx([1 / 2, 3 / 4, 3], rel=1e-14)
    assert found.second_moments[1, 2] == pytest.approx(9 / 4) and "independent blocks" in found.render()
    assert dw.solve(model, symbolic=True).moment("q1*q2*q3") == R(45, 32)
    assert dw.check(model, "E[q2*u3] = 3/4").verdict == "proved"


@pytest.mark.parametrize(
    ("model", "options", "phrase"),
    [
        (dw.switch(2, variance=[1, 2, 3, 4]), {"method": "integral"}, "has dimension 3"),
        (dw.switch(2, variance=[1, 2, 3, 4]), {"symbolic": True}, "has dimension 3"),
        (HARRISON, {"method": "closed-form"}, "not exponential"),
        (HARRISON, {"method": "closur"}, "Did you mean 'closure'"),
        (with_variances("n-system", 1, 0), {"method": "integral"}, "singular"),
        ("n-system", {"method": "closure"}, "needs numbers"),
        (HARRISON, {"transform": [1, -1]}, "s >= 0"),
    ],
)
def test_a_method_that_does_not_apply_says_why(model, options, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.solve(model, **options)


def test_command(cli):
    data = json.loads(cli("solve", "brownian", "--of", "q1^3", "--transform", "1,2", "--format", "json").out)
    assert data["method"] == "integral" and data["error"] < 1e-13
    assert data["means"] == pytest.approx([0.489299592699, 1.122689791069], abs=1e-12)
    assert 0 < data["transform"] < 1 and data["moments"]["q1^3"] > 0
    assert "Integral(" in json.loads(cli("solve", "n-system", "--symbolic", "--format", "json").out)["means"][0]

import json

import pytest
import sympy
from hypothesis import given, settings
from reference import HARD, TABLE, UNEQUAL, with_variances
from support import R, descriptions, same, variances

import driftwork as dw

s1, s2, s3 = variances(3)


@pytest.mark.parametrize("name", TABLE)
def test_reference_values(name):
    model, queue, _, _, value, digit = TABLE[name]
    result = dw.solve(model, method="closure")
    assert float(result.means[queue - 1]) == pytest.approx(value, abs=2 * digit)
    assert result.error <= {"3x3": 0.005, "hard": 0.02}.get(name, 0.001) * value


def test_a_4x4_switch_gets_an_answer():
    values = [1 + R(7 * i % 5, 2) for i in range(16)]
    result = dw.solve(dw.switch(4, variance=values), method="closure")
    assert result.relative_error < 0.02
    assert float(sum(result.means)) == pytest.approx(float(R(7, 8) * sum(values)))


def test_exact_second_moments():
    second = dw.solve(dw.switch(2, variance="1/4")).second_moments
    assert (second[0, 0], second[0, 1], second[1, 2]) == (R(1, 16), R(3, 64), R(1, 32))
    assert dw.solve(with_variances("ad-hoc", 1, 1)).second_moments[0, :].tolist() == [[R(7, 8), R(13, 16)]]
    assert dw.solve(dw.switch(3, variance=1)).moment("q1^2") == R(7, 6)
    assert dw.solve(with_variances("three-queue", "3/4", "1/2", 1)).means[1:] == (R(5, 16), R(7, 16))


@pytest.mark.parametrize("n", [2, 3, 4])
def test_equal_variances_solve_the_switch(n):
    result = dw.solve(dw.switch(n, variance="sigma^2"))
    assert (result.method, result.conditions) == ("closed-form", ())
    assert set(result.means) == {(1 - R(1, 2 * n)) * sympy.Symbol("sigma") ** 2}


def test_the_three_queue_condition():
    (condition,) = dw.solve("three-queue").conditions
    assert same(2 * (condition.lhs - condition.rhs), 2 * s1 - s2 - s3)


def test_one_dimension_is_exponential():
    result = dw.solve(dw.schedules([[1, 0], [0, 1]], load="1/2"))
    mean, (a, b) = (s1 + s2) / 4, result.transform_variables
    assert same(result.moment("q1^5"), 120 * mean**5)
    assert same(result.laplace_transform, 1 / (1 + mean * (a + b)))
    assert same(result.density, sympy.exp(-sympy.Symbol("q1") / mean) / mean)


@pytest.mark.parametrize(
    "name", ["three-queue", "ad-hoc", "switch-2x2", "switch-2x2-correlated", "downlink", "n-system"]
)
def test_the_law_meets_every_drift_equation(name):
    result = dw.solve(name)
    under = {condition.lhs: condition.rhs for condition in result.conditions}
    for equation in (*dw.derive(name).equations, *dw.derive(name, 2).equations):
        left = sum(x * result.moment(unknown) for unknown, x in equation.coefficients.items())
        assert same((left - equation.constant).subs(under), 0)


def test_density_and_transform_agree_with_the_moments():
    result = dw.solve(with_variances("ad-hoc", 1, 3))
    q1, q2 = sympy.symbols("q1 q2")
    mean = sympy.integrate(sympy.integrate(q1 * result.density, (q2, q1 / 2, 2 * q1)), (q1, 0, sympy.oo))
    a, b = result.transform_variables
    assert mean == result.means[0]
    assert result.laplace_transform.diff(a, b).subs({a: 0, b: 0}) == result.second_moments[0, 1]


def test_the_facet_conditions_alone_do_not_make_the_law_exponential():
    """Here eta = (1, 1, 1) meets the conditions inside and on each facet, and would give every mean as 1.

    But these are three separate queues, each with the mean variance / (2 * drift).
    """
    covariance = [[1, "1/4", "-1/4"], ["1/4", 1, 0], ["-1/4", 0, 1]]
    result = dw.solve(dw.schedules([[1, 1, 1]], load=1, direction=["1/2", "3/4", "1/4"], covariance=covariance))
    assert result.method == "closure"
    assert list(map(float, result.means)) == pytest.approx([1, 2 / 3, 2], abs=1e-9)


@settings(max_examples=20)
@given(descriptions(3))
def test_the_error_covers_the_truth(keys):
    model = dw.schedules(**keys)
    with dw.limits(closure=35):
        rough = dw.solve(model, method="closure")
    fine = dw.solve(model, 1e-5, method="closure" if dw.derive(model).dimension > 2 else None)
    bounds = dw.bounds(model, "q1", 4)
    for a, b, error, fine_error in zip(rough.means, fine.means, rough.errors, fine.errors, strict=True):
        assert abs(a - b) <= error + fine_error / 2 + 1e-12
    assert bounds.lower - fine.errors[0] - 1e-12 <= fine.means[0] <= bounds.upper + fine.errors[0] + 1e-12
    if rough.second_moments is not None:
        assert abs(rough.second_moments[0, 1] - fine.second_moments[0, 1]) <= rough.second_moment_errors[0, 1] + 1e-12


@pytest.mark.parametrize("values", [(1, 10**5), (1, 0), (0, 1), (10**6, 1)])
def test_extreme_variances_stay_inside_the_bounds(values):
    model = with_variances("n-system", *values)
    result, first, sixth = dw.solve(model, 0.01), dw.bounds(model, "q1"), dw.bounds(model, "q1", 6)
    assert first.lower <= result.means[0] <= first.upper
    assert result.means[0] - result.errors[0] <= sixth.upper and sixth.lower <= result.means[0] + result.errors[0]


def test_it_says_when_it_has_not_settled():
    result = dw.solve(HARD, "1e-6", method="closure")
    assert not result.settled and "NOT SETTLED" in result.render()


def test_without_noise_the_limit_is_zero():
    assert dw.solve(dw.switch(2, variance=0)).means == (0, 0, 0, 0)


def test_rescaling_rescales():
    scaled = dw.solve(dw.switch(2, variance=[R(k, 4 * 10**6) for k in (1, 2, 3, 4)]))
    assert [float(x) * 1e6 for x in scaled.means] == pytest.approx(list(map(float, dw.solve(UNEQUAL).means)))


def test_command(cli):
    data = json.loads(cli("solve", "switch-2x2-bernoulli", "--of", "q1^3", "--format", "json").out)
    assert (data["method"], data["means"], data["error"]) == ("closed-form", ["3/16"] * 4, 0)
    assert data["moments"] == {"q1^3": "15/512"}
    assert "bounds" in cli("derive", "ad-hoc").out.split("Each queue by itself")[1]


def test_reports_compile(overfull):
    for model in ("three-queue", "ad-hoc", "switch-2x2-correlated", dw.switch(3, variance=1), HARD, dw.switch(1)):
        assert overfull(dw.solve(model).render("latex", full=True)) == []


def test_equal_queues_are_worked_out_once():
    found = dw.solve(dw.load_balancing(variance=400, service={"rates": [1] * 400, "variance": 1}))
    assert set(found.means) == {R(1, 400)}


@pytest.mark.parametrize(
    ("variance", "method", "limit"), [(1, "closed-form", "terms"), ("v", None, "terms"), (1, "closed-form", "rays")]
)
def test_a_law_that_is_too_large_to_seek_is_not_said_not_to_exist(variance, method, limit):
    chain = dw.load_balancing(
        [[1], [1, 2], [2, 3]], load=1, variance=variance, service={"rates": [1] * 3, "variance": 0}
    )
    with dw.limits(**{limit: 1}), pytest.raises(dw.DriftworkError, match=f"the limit '{limit}'"):
        dw.solve(chain, method=method)

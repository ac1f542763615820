import json
import re
from functools import cache

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import HARD, TABLE, UNEQUAL, with_variances
from support import R, descriptions, same, variances

import driftwork as dw
from driftwork.bounding import semidefinite

EQUAL = dw.switch(2, variance="s")
s = sympy.Symbol("s")


@pytest.mark.parametrize("name", [name for name in TABLE if TABLE[name][2]])
def test_order_1(name):
    model, queue, expected, *_ = TABLE[name]
    result = dw.bounds(model, f"q{queue}")
    assert (result.lower, result.upper, result.certified) == (*expected, True)


@pytest.mark.parametrize("name", [name for name in TABLE if TABLE[name][3]])
def test_order_4_is_certified(name):
    model, queue, _, expected, *_ = TABLE[name]
    result = dw.bounds(model, f"q{queue}", 4)
    assert result.certified and result.lower.is_Rational
    assert (float(result.lower), float(result.upper)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("expression", "order"), [("q1", 1), ("q4", 3), ("q1*q2 - q3", 4)])
def test_certificates_can_be_rechecked_from_the_json(expression, order):
    """With SymPy alone. A mean is written as its monomial times a marker for its measure."""

    @cache
    def mean(name):
        return sympy.S(re.search(r"\[(.*)\]", name).group(1) if "[" in name else name)

    def total(terms):
        return sympy.Add(*(R(x) * mean(name) for name, x in terms.items()))

    data = json.loads(dw.bounds(UNEQUAL, expression, order).render("json"))
    for side, sign in (("lower", 1), ("upper", -1)):
        (proof,) = data["proofs"][side]["certificates"]
        rest = total(proof["objective"]) - sign * sympy.S(data[side])
        for equation in proof["equations"]:
            weight = sympy.S(proof["multipliers"][equation["label"]])
            rest -= weight * (total(equation["coefficients"]) - sympy.S(equation["constant"]))
        for square in proof["squares"]:
            gram = sympy.Matrix([list(map(R, row)) for row in square["gram"]])
            basis = sympy.Matrix(square["basis"])
            assert all(pivot > 0 for pivot in gram.LDLdecomposition()[1].diagonal())
            rest -= sympy.S(square["weight"]) * sympy.S(square["service"] or 1) * (basis.T * gram * basis)[0]
        assert sympy.expand(rest) == 0


@pytest.mark.parametrize("factor", [R(1, 10**6), 10**6])
def test_rescaling_rescales(factor):
    plain = dw.bounds(UNEQUAL, "q1*q2", 3)
    scaled = dw.bounds(dw.switch(2, variance=[factor * R(k, 4) for k in (1, 2, 3, 4)]), "q1*q2", 3)
    assert scaled.certified
    assert (scaled.lower, scaled.upper) == (plain.lower * factor**2, plain.upper * factor**2)


def test_the_hard_case_at_order_6():
    result = dw.bounds(HARD, "q1", 6)
    assert result.certified and 0.36 < result.lower < 0.441 < result.upper <= R(1, 2)


@pytest.mark.parametrize("name", ["switch-2x2", "three-queue", "downlink", "n-system"])
@settings(max_examples=5)
@given(st.lists(st.integers(0, 20), min_size=4, max_size=4))
def test_closed_form_bounds_agree_with_numbers(name, values):
    symbolic = dw.bounds(name, "q2")
    values = values[: symbolic.model.size]
    numeric = dw.bounds(with_variances(name, *values), "q2")
    point = dict(zip(variances(4), values, strict=False))
    assert (symbolic.lower.subs(point), symbolic.upper.subs(point)) == (numeric.lower, numeric.upper)


def test_closed_form_bounds_with_covariances():
    symbolic = dw.bounds("switch-2x2-correlated", "q1")
    point = {x: 1 if x.name.startswith("sigma") else R(1, 5) for x in symbolic.upper.free_symbols}
    numeric = dw.bounds(dw.load("switch-2x2-correlated", point), "q1")
    assert (symbolic.lower.subs(point), symbolic.upper.subs(point)) == (numeric.lower, numeric.upper)


def test_one_common_variance_in_any_dimension():
    result = dw.bounds(dw.switch(3, variance="s"), "q1")
    assert result.lower / s == dw.bounds(dw.switch(3, variance=1), "q1").lower


def test_what_is_determined_is_exact_at_any_order():
    result = dw.bounds("switch-2x2", "q2 + q3", 3)
    assert result.lower == result.upper and same(result.lower, 3 * sum(variances(4)) / 8)


@settings(max_examples=12)
@given(descriptions(3))
def test_higher_orders_are_certified_and_nested(keys):
    model = dw.schedules(**keys)
    assume(dw.derive(model).dimension > 1)
    one, two, four = (dw.bounds(model, "q1", order) for order in (1, 2, 4))
    assert two.certified and four.certified
    slack = one.upper / 10**4
    assert one.lower <= two.lower <= four.lower + slack and four.upper - slack <= two.upper <= one.upper
    assert four.lower <= four.upper


def test_tail_bounds_use_the_best_moment():
    assert dw.bounds("switch-2x2-bernoulli", "q1").tail(1) == R(5, 16)
    single = dw.bounds(dw.schedules([[1]], load=1, variance=2), "q1", 4)
    assert single.tail_moments == {1: 1, 2: 2, 3: 6, 4: 24}
    assert (single.tail(10), single.tail(2), single.tail("1/2")) == (R(24, 10**4), R(1, 2), 1)


def test_no_markov_bound_from_the_mean_of_a_signed_quantity():
    assert set(dw.bounds(UNEQUAL, "q1 - q2", 2).tail_moments) == {2}


def test_a_failed_recheck_is_labelled_numerical(monkeypatch):
    monkeypatch.setattr(semidefinite.Certificate, "holds", lambda self: not self.system.whitened)
    result = dw.bounds(UNEQUAL, "q1", 2)
    assert (result.certified, result.status) == (False, "numerical")
    assert "not certified" in result.render()
    assert json.loads(result.render("json"))["lower"] == pytest.approx(0.11841, abs=1e-4)


def test_a_solver_failure_is_no_bound(monkeypatch):
    settings = semidefinite.clarabel.DefaultSettings()
    settings.max_iter = 1
    monkeypatch.setattr(semidefinite.clarabel, "DefaultSettings", lambda: settings)
    result = dw.bounds(UNEQUAL, "q1*q2", 4)
    assert (result.lower, result.upper, result.certified) == (-sympy.oo, sympy.oo, False)
    assert "the solver failed" in result.render()


def test_corollary_9():
    assert [(d.coefficients, d.value) for d in dw.derive(EQUAL, assume="symmetric").determined] == [
        ({f"eps*E[q{i}]": 1}, 3 * s / 4) for i in (1, 2, 3)
    ]
    result = dw.bounds(EQUAL, "q4", assume="symmetric")
    assert result.lower == result.upper == 3 * s / 4


@pytest.mark.parametrize(
    "model",
    [dw.switch(3, variance=1), with_variances("ad-hoc", 1, 1), with_variances("three-queue", 2, 2, 2)],
)
def test_symmetry_holds_under_the_exact_law(model):
    law, added = dw.solve(model), dw.derive(model, 2, assume="symmetric").assumptions
    assert added
    for equation in added:
        assert sum(x * law.moment(name) for name, x in equation.coefficients.items()) == 0


def test_unequal_variances_break_the_symmetry():
    result = dw.derive("switch-2x2", assume="symmetric")
    assert not result.assumptions and "Symmetry adds nothing" in result.render()
    assert len(dw.derive(dw.switch(2, variance=[1, 2, 2, 3]), assume="symmetric").determined) == 2


def test_an_assumed_equation_closes_the_three_queue_system():
    result = dw.derive(with_variances("three-queue", 1, 1, 1), assume=["E[q2*u3] = E[q3*u2]"])
    assert [item.value for item in result.determined] == [R(1, 2), R(1, 2)]


def test_assumptions_narrow_higher_orders():
    result = dw.bounds(UNEQUAL, "q1*q2", 3, assume="eps*E[q1] = 0.31")
    plain = dw.bounds(UNEQUAL, "q1*q2", 3)
    assert result.certified and plain.lower < result.lower < 0.1424 < result.upper < plain.upper


@pytest.mark.parametrize(
    ("model", "assumed", "named", "reason"),
    [
        (UNEQUAL, ["eps*E[q1] = 1/3", "eps*E[q2+q3] = 1"], [1], "they give"),
        (UNEQUAL, ["eps*E[q2] = 1/2", "eps*E[q1] = 1/3", "eps*E[q3] = 1/2"], [0, 2], "they give"),
        (UNEQUAL, ["eps*E[q1] = 5"], [0], "negative"),
        (EQUAL, ["symmetric", "eps*E[q1] = 1"], [0, 1], "only if"),
        (UNEQUAL, ["1 = 2"], [0], "they give"),
    ],
)
def test_inconsistent_assumptions_are_named(model, assumed, named, reason):
    with pytest.raises(dw.DriftworkError, match=reason) as caught:
        dw.bounds(model, "q1", assume=assumed)
    assert [k for k, text in enumerate(assumed) if f"'{text}'" in str(caught.value)] == named


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("switch-2x2 q1 --order 2", "--set 'sigma1^2=1/4'"),
        ("switch-3x3 q1", "Above dimension 3"),
        ("switch-2x2-bernoulli q1*q2 --order 1", "--order 2"),
        ("switch-2x2-bernoulli q5", "no queue '5'"),
        ("switch-2x2-bernoulli x*q1", "not x"),
        ("switch-2x2-bernoulli 1/q1", "not a polynomial"),
        ("switch-2x2-bernoulli q1 --order 14", "--limit moments="),
        ("switch-2x2-bernoulli q1 --assume symetric", "Did you mean 'symmetric'"),
        ("switch-2x2-bernoulli q1 --assume E[q1]=1", "power of eps"),
        ("switch-2x2-bernoulli q1 --tail 0", "positive"),
    ],
)
def test_bad_requests(cli, arguments, phrase):
    run = cli("bounds", *arguments.split())
    assert run.status == 2 and phrase in run.err


def test_command(cli):
    data = json.loads(cli("bounds", "switch-2x2-bernoulli", "-q1", "--format", "json").out)
    assert (data["lower"], data["upper"], data["certified"]) == ("-5/16", "-1/16", True)


def test_proofs_compile(overfull):
    for result in (dw.bounds("switch-2x2", "q1"), dw.bounds("downlink", "q1"), dw.bounds(UNEQUAL, "q1", 2, tail=3)):
        assert overfull(result.render("latex")) == []

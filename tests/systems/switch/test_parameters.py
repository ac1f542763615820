"""Symbols in the structure, and switches of symbolic size."""

import itertools

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import R, same, variances

import driftwork as dw

p1, p2, N = sympy.symbols("p1 p2 N")
CORNER = {"schedules": [["a", 0], [0, 1], ["b", "b"]], "load": ["b", "b"], "parameters": {"a": 1, "b": "2/3"}}
BUILDERS = {
    "downlink-p": lambda values=None: dw.load("downlink-p", values),
    "three-queue-lambda": lambda values=None: dw.load("three-queue-lambda", values),
    "n-system-rates": lambda values=None: dw.load("n-system-rates", values),
    "corner": lambda values=None: dw.schedules(**CORNER, values=values),
    "switch": lambda values=None: dw.switch(2, load=["a", "1-a", "1-a", "a"], parameters={"a": "1/3"}, values=values),
    "scaled": lambda values=None: dw.schedules(
        [["a", 0, 0], [0, 1, "b"]], load=[1, 1, "b"], scale_load=True, parameters={"a": 2, "b": 1}, values=values
    ),
}


def test_the_downlink_in_closed_form():
    result = dw.derive("downlink-p")
    second = (1 - p1) * p2
    assert same(result.limit.value, (sum(variances(2)) + p1 * (1 - p1) + second * (1 - second)) / 2)
    assert set(result.conditions) == {p1 > 0, p2 > 0, p1 < 1, p2 < 1}


def test_the_three_queue_system_in_lambda():
    rate = sympy.Symbol("lambda")
    assert same(dw.derive("three-queue-lambda").total.value, 2 * rate * (1 - rate))


@pytest.mark.parametrize("name", BUILDERS)
def test_formulas_agree_with_numbers_wherever_their_conditions_hold(name):
    general, tried = dw.derive(BUILDERS[name]()), 0
    symbols = list(general.model.parameters)
    for values in itertools.product([R(1, 5), R(3, 5), R(7, 8), R(3, 2), R(2, 3)], repeat=len(symbols)):
        point = dict(zip(symbols, values, strict=True))
        if all(condition.subs(point) for condition in general.conditions):
            tried += 1
            special = dw.derive(BUILDERS[name](point))
            assert general.projection.subs(point) == special.projection
            assert sympy.expand(general.covariance.subs(point) - special.covariance).is_zero_matrix
            assert general.drift.subs(point) == special.drift
            assert same(general.limit.value.subs(point), special.limit.value)
            assert len(general.rays) == len(special.rays)
            for a, b in zip(general.determined, special.determined, strict=True):
                assert same(a.value.subs(point), b.value)
    assert tried >= 3


def test_the_conditions_end_where_the_face_does():
    conditions = dw.derive(BUILDERS["corner"]()).conditions
    assert [all(c.subs({"a": 1, "b": b}) for c in conditions) for b in (0.4, 0.6, 0.9, 1.1)] == [
        False,
        True,
        True,
        False,
    ]


def test_an_equation_among_the_parameters_is_a_condition():
    result = dw.derive(dw.schedules([[1, 0], [0, 1]], load=["a", "b"], parameters={"a": 0.5, "b": 0.5}))
    assert sympy.Eq(sum(sympy.symbols("a b")), 1) in result.conditions


@pytest.mark.parametrize("name", BUILDERS)
def test_equations_in_parameters_read_back(name):
    model = BUILDERS[name]()
    result = dw.derive(model)
    texts = [e.render(style) for e in (*result.equations, result.limit) for style in ("text", "latex")]
    assert [claim.verdict for claim in dw.check(model, texts).claims] == ["proved"] * len(texts)


def test_a_pmf_in_parameters_must_sum_to_1():
    model = dw.schedules([[1, 0], [0, 1]], pmf=[["a", "1/2"], ["1/2", "1/2"]], parameters={"a": 0.5})
    assert sympy.Eq(2 * sympy.Symbol("a"), 1) in dw.derive(model).conditions


def test_a_claim_true_only_at_the_typical_values_is_refuted():
    assert dw.check("three-queue-lambda", "eps*E[q1+q2+q3] = 1/2").verdict == "refuted"
    assert dw.check("n-system-rates", "eps*E[q2] = sigma2^2/(2 mu2) - E[q2 y2]").verdict == "refuted"


def test_commands_that_need_numbers_name_the_typical_values():
    assert "at lambda = 1/2" in dw.solve("three-queue-lambda").render()


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"load": ["a", "1-a"]}, r"typical value under \[parameters\]"),
        ({"load": ["a", "1-a"], "parameters": {"a": 0}}, "is 0 at the typical"),
        ({"load": ["a", "1-a"], "parameters": {"a": 0.5, "z": 1}}, "no symbol z"),
        ({"load": ["a", "a"], "parameters": {"a": 0.4}}, "inside the capacity region"),
        ({"parameters": {"load": 1}}, "Move it above"),
    ],
)
def test_bad_parameters(keys, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.derive(dw.schedules([[1, 0], [0, 1]], **keys))


def relation(a, b, n):
    shared = (a // n == b // n, a % n == b % n)
    return {(True, True): "same queue", (True, False): "same input", (False, True): "same output"}.get(shared, "other")


@pytest.mark.parametrize("n", range(2, 9))
def test_symbolic_size_against_each_size(n):
    general, special = dw.derive("switch-nxn"), dw.derive(dw.switch(n))
    entries = {key[2]: x.subs(N, n) for key, x in general.projection.items()}
    assert special.projection == sympy.Matrix(n * n, n * n, lambda a, b: entries[relation(a, b, n)])
    assert same(general.total.subs({N: n, "V": sum(variances(n * n))}), special.total.value)
    assert general.counts.equations.subs(N, n) == len(special.equations)
    assert general.counts.unknowns.subs(N, n) == len(special.unknowns)
    covariance = [
        [R(1, 1 + n * (a != b) * (2 + (relation(a, b, n) == "other"))) for a in range(n * n)] for b in range(n * n)
    ]
    sums = {"V": n * n, "C_port": R(n * n * 2 * (n - 1), 1 + 2 * n), "C_other": R(n * n * (n - 1) ** 2, 1 + 3 * n)}
    assert (
        dw.derive("switch-nxn-correlated").total.subs({N: n, **sums})
        == dw.derive(dw.switch(n, covariance=covariance)).total.value
    )


@given(st.integers(2, 8), st.data())
def test_partly_saturated_against_each_size(n, data):
    rows, columns = data.draw(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)).filter(any))
    point = {"N": n, "n1": rows, "n2": columns}
    general, special = dw.derive("switch-nxn-partial"), dw.derive(dw.load("switch-nxn-partial", point))
    point = {sympy.Symbol(name): value for name, value in point.items()}
    kinds = [
        {(1, 1): "both", (1, 0): "input", (0, 1): "output"}.get((k // n < rows, k % n < columns)) for k in range(n * n)
    ]
    sums = {
        f"V_{kind}": sum(v for v, k in zip(variances(n * n), kinds, strict=True) if k == kind)
        for kind in ("both", "input", "output")
    }
    assert same(general.total.subs(point).subs(sums), special.total.value)
    assert general.counts.unknowns.subs(point) == len(special.unknowns)
    entries, exact = {key: x.subs(point) for key, x in general.projection.items()}, special.projection
    for a, b in itertools.product(range(n * n), repeat=2):
        assert exact[a, b] == (
            entries[*sorted([kinds[a], kinds[b]]), relation(a, b, n)] if kinds[a] and kinds[b] else 0
        )


def test_other_commands_ask_for_the_size(cli):
    assert "--set N=3" in cli("solve", "switch-nxn").err
    assert cli("derive", "switch-nxn", "--set", "N=3").out.count("From V") == 15

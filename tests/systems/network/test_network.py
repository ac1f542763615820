"""Open networks in continuous time."""

import json

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import R, same

import driftwork as dw


def jackson(arrivals, services, routing):
    flows = (sympy.eye(len(routing)) - sympy.Matrix(routing).T).solve(sympy.Matrix(arrivals))
    return [flow / service for flow, service in zip(flows, services, strict=True)]


def test_the_tandem_queue():
    result = dw.derive("tandem")
    assert (len(result.equations), list(map(str, result.unknowns))) == (3, ["E[q1]", "E[q2]", "E[q1*u2]", "E[q2*u1]"])
    rate, first, second = sympy.symbols("lambda mu1 mu2")
    closed = dw.derive("tandem", assume="independent").determined
    assert all(same(item.value, rate / (mu - rate)) for item, mu in zip(closed, (first, second), strict=True))


def test_symbols_need_no_typical_values():
    (found,) = dw.derive(dw.network(["a"], ["b"], [["p"]])).determined
    a, b, p = sympy.symbols("a b p")
    assert same(found.value, a / (b * (1 - p) - a))


@settings(max_examples=10)
@given(st.lists(st.integers(0, 3), min_size=9, max_size=9))
def test_feedback_against_jackson(entries):
    data = [1, R(1, 2), 0], [9, 12, 10], sympy.Matrix(3, 3, entries).applyfunc(lambda x: x / 12).tolist()
    model, shares = dw.network(*data), jackson(*data)
    means = [rho / (1 - rho) for rho in shares]
    assert [item.value for item in dw.derive(model, assume="independent").determined] == means
    second = dw.derive(model, 2, assume="independent").determined
    assert [item.value for item in second[:2]] == [means[0] + 2 * means[0] ** 2, means[0] * means[1]]
    for order in (1, 2):
        found = dw.bounds(model, "q2", order)
        assert found.certified and found.lower <= means[1] <= found.upper


@pytest.mark.parametrize(
    ("claim", "assume", "verdict"),
    [
        ("E[q1] = lambda/(mu1 - lambda)", (), "proved"),
        ("E[u2] = 1 - lambda/mu2", (), "proved"),
        ("E[q1] = lambda/mu1", (), "refuted"),
        ("E[q2] = 5*lambda/(mu2 - lambda)", (), "refuted"),
        ("E[q2] = lambda/(mu2 - lambda)", (), "proved"),
        ("E[q2] = lambda/(mu1 - lambda)", (), "refuted"),
        ("E[q1*q2] = lambda^2/((mu1 - lambda)*(mu2 - lambda))", (), "proved"),
        ("E[q2^2] = rho_2*(1 + rho_2)/(1 - rho_2)^2", (), "proved"),
        ("E[q2*u1] = (1 - rho_1)*rho_2/(1 - rho_2)", (), "proved"),
        ("E[q2] >= lambda/mu2", (), "proved"),
        ("E[q2] <= lambda/mu2", (), "refuted"),
        ("E[q2] <= E[q1]", (), "refuted"),  # true at the typical values
        ("E[q2] = lambda/(mu2 - lambda)", "independent", "proved"),
    ],
)
def test_claims(claim, assume, verdict):
    result = dw.check("tandem", claim, assume=assume)
    assert result.verdict == verdict and "eps" not in result.render()


def test_the_product_form_keeps_its_symbols():
    found, (rate, first, second) = dw.solve("tandem", moments="q2^3"), sympy.symbols("lambda mu1 mu2")
    assert (found.method, found.status, found.error, found.settled) == ("closed-form", "theorem", 0, True)
    assert all(same(mean, rate / (mu - rate)) for mean, mu in zip(found.means, (first, second), strict=True))
    assert (rate / second < 1) in found.conditions and same(found.second_moments[0, 1], sympy.prod(found.means))
    s, t = found.transform_variables
    assert same(-found.laplace_transform.diff(t, 3).subs({s: 0, t: 0}), found.moment("q2^3"))
    assert same(found.density.subs({"q1": 0, "q2": 0}), found.moment("E[u1*u2]")) and found.moment("E[q1*u1]") == 0
    assert {"method", "means", "errors", "error", "second_moments"} <= json.loads(found.render("json")).keys()
    assert all("Jackson" in found.render(style) for style in ("text", "latex", "markdown"))


def test_the_product_form_meets_the_drift_equations():
    routing = [["1/5", "1/2", "1/4", 0], ["1/3", 0, "1/3", 0], ["1/2", 0, 0, 0], [1, 0, 0, 0]]
    model = dw.network(["a", "1/2", 0, 0], [9, 7, 5, 1], routing)
    found = dw.solve(model)
    assert found.means[3] == 0
    for equation in (e for moment in (1, 2) for e in dw.derive(model, moment).equations):
        relation = equation.as_sympy()
        gap = relation.lhs - relation.rhs
        values = {u: found.moment(u.name) for u in gap.free_symbols if u.name != "a"}
        assert gap.xreplace(values).subs("a", R(5, 7)) == 0


def test_equations_read_back():
    texts = [e.render(style) for e in dw.derive("tandem", 2).equations for style in ("text", "latex")]
    assert dw.check("tandem", texts).verdict == "proved"


def test_simulation_and_verification(tmp_path):
    model = dw.load("feedback")
    shares = jackson([1, R(1, 2), 0], [4, 3, 2], [[0, R(1, 2), R(1, 4)], [R(1, 3), 0, R(1, 3)], [R(1, 2), 0, 0]])
    run = dw.simulate(model, slots=2e7)
    assert all(abs(m - rho / (1 - rho)) < 2 * h for m, h, rho in zip(run.means, run.half_widths, shares, strict=True))
    result = dw.verify(model, slots=2e7)
    assert result.passed and "measured" in result.render()
    assert len(result.plot().axes) == 2
    assert dw.verify(model, slots=2e7, claims="E[q1] = 1.2").outcome == "failed"


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (([1, 0], [2, 1], [[0, 1], [0, 0]]), "unstable: station 2"),
        (([1, 0], [2, 2], [[0, 1], [1, 0]]), "never leave"),
        (([1, 0], [2, 2], [[0.5, 0.6], [0, 0]]), "Row 1"),
        (([1], [2, 2]), "has 1 entries"),
        (([1], [0]), "service rate 0"),
    ],
)
def test_bad_networks(data, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.network(*data)


def test_means_have_no_leading_minus_sign():
    a, m = sympy.symbols("a m")
    solution = dw.solve(dw.network(["a"], ["m"], [["1/3"]]))
    assert solution.means == (3 * a / (2 * m - 3 * a),)
    assert same(solution.moment("q1**3"), 3 * a * (9 * a**2 + 24 * a * m + 4 * m**2) / (2 * m - 3 * a) ** 3)
    assert not solution.moment("q1**3").could_extract_minus_sign()


@pytest.mark.parametrize(
    ("arrival", "service", "expected"),
    [
        ("a", "a + 12", ["a >= 0"]),
        ("a", "2*a", ["2*a > 0"]),
        ("1/(1 + a**2)", 2, []),
        ("a**2 + 1", "a**2 + b**2 + 1", ["(a**2 + 1)/(a**2 + b**2 + 1) < 1"]),
        ("a", "12 - a", ["-a/(a - 12) < 1", "12 - a > 0", "a >= 0"]),
    ],
)
def test_no_condition_follows_plainly_from_the_others(arrival, service, expected):
    assert list(map(str, dw.solve(dw.network([arrival], [service])).conditions)) == expected

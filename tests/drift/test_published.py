"""The results of Hurtado-Lange and Maguluri (2022) and of their talk, as printed there."""

import itertools

import networkx
import pytest
import sympy
from baseline import switch_equations
from support import R, on_off, same, variances

import driftwork as dw

s1, s2, s3, s4 = variances(4)
q1, q2, q3, q4 = sympy.symbols("q1:5")

# Test function: the queues on the left, the constant, and twice the coefficient of each E[q_i u_j] on the right.
THEOREM_2 = {
    q1**2: ([1], (9 * s1 + s2 + s3 + s4) / 16, {12: 1, 13: 1, 24: -1, 34: -1}),
    q2**2: ([2], (s1 + 9 * s2 + s3 + s4) / 16, {21: 1, 23: -1, 24: 1}),
    q3**2: ([3], (s1 + s2 + 9 * s3 + s4) / 16, {31: 1, 32: -1, 34: 1}),
    q1 * q2: ([1, 2], (3 * s1 + 3 * s2 - s3 - s4) / 8, {12: 3, 13: -1, 21: 3, 23: 1, 34: 1}),
    q1 * q3: ([1, 3], (3 * s1 - s2 + 3 * s3 - s4) / 8, {12: -1, 13: 3, 24: 1, 31: 3, 32: 1}),
    q2 * q3: ([2, 3], (s1 - 3 * s2 - 3 * s3 + s4) / 8, {21: 1, 23: 3, 24: 1, 31: 1, 32: 3, 34: 1}),
}
THREE_QUEUE = {
    q2**2: ([2], (s1 + 4 * s2 + s3) / 6, {23: -2}),
    q3**2: ([3], (s1 + s2 + 4 * s3) / 6, {32: -2}),
    q2 * q3: ([2, 3], (s1 - 2 * s2 - 2 * s3) / 3, {23: 4, 32: 4}),
}


@pytest.mark.parametrize(
    ("name", "printed", "unknowns"), [("switch-2x2", THEOREM_2, 11), ("three-queue", THREE_QUEUE, 4)]
)
def test_equations_coefficient_by_coefficient(name, printed, unknowns):
    result = dw.derive(name)
    assert [equation.test_function for equation in result.equations] == list(printed)
    assert result.counts.unknowns == unknowns
    for equation, (queues, constant, boundary) in zip(result.equations, printed.values(), strict=True):
        expected = {f"eps*E[q{i}]": 1 for i in queues}
        expected |= {f"E[q{pair // 10}*u{pair % 10}]": -R(x, 2) for pair, x in boundary.items()}
        assert equation.coefficients == expected
        assert same(equation.constant, constant)


def test_three_queue_total():
    assert same(dw.derive("three-queue").total.value, 2 * (s1 + s2 + s3) / 3)


@pytest.mark.parametrize("n", [2, 3])
def test_corollary_1(n):
    expected = (2 * n - 1) * sum(variances(n * n))
    for i, j in itertools.combinations(range(n * n), 2):
        weight = n - 1 if i // n == j // n or i % n == j % n else -1
        expected += 2 * weight * sympy.Symbol(f"cov{i + 1}_{j + 1}")
    assert same(dw.derive(dw.switch(n, correlated=True)).total.value, expected / (2 * n))


@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_corollary_2(n):
    total = dw.derive(dw.switch(n)).total
    assert same(total.value, (1 - R(1, 2 * n)) * sum(variances(n * n)))
    assert total.status == "theorem"


def test_corollaries_3_and_4_ignore_the_arrivals_correlation():
    states = [{"probability": "1/3", "rates": [2, 1]}, {"probability": "2/3", "rates": [1, 3]}]
    result = dw.derive(dw.parallel_servers([[1], [1, 2]], channel=states, load=["4/3", "7/3"], correlated=True))
    assert result.projection == sympy.eye(2)
    # The facets are x1 + x2 <= b and x2 <= b', with best rates (3, 4) and (1, 3) in the two states.
    normals, rates = sympy.Matrix([[1, 0], [1, 1]]), sympy.Matrix([1, 2])
    assert result.basis == normals
    spread = rates * rates.T * R(2, 9)
    assert result.channel_covariance == spread
    assert same(result.limit.value, (s1 + s2 + sum((normals.T * normals).inv().multiply_elementwise(spread))) / 2)


def test_corollary_5():
    states = [{"probability": "1/2", "rates": [1, 4, 2]}, {"probability": "1/2", "rates": [3, 0, 2]}]
    limit = dw.derive(dw.parallel_servers([[1], [2], [3]], channel=states, load=[2, 2, 2])).limit
    assert limit.weights == (2, 2, 2)
    assert same(limit.arrival_term, (s1 + s2 + s3) / 2)
    assert limit.channel_term == R(1 + 4 + 0, 2)


@pytest.mark.parametrize("model", ["n-system", dw.parallel_servers([[1], [2]], load=[1, 1])])
def test_corollary_6(model):
    assert same(dw.derive(model).total.value, (s1 + s2) / 2)


def test_corollary_7():
    result = dw.derive("ad-hoc")
    assert same(result.total.value, 3 * (s1 + s2) / 4)
    assert result.facets == {"y1": (2, -1), "y2": (-1, 2)}


def test_corollary_8_comes_out_by_itself():
    (found,) = dw.derive("switch-2x2").determined
    assert found.coefficients == {"eps*E[q2]": 1, "eps*E[q3]": 1}
    assert same(found.value, 3 * (s1 + s2 + s3 + s4) / 8)
    assert list(found.multipliers.values()) == [1, 1, 1, -R(1, 2), -R(1, 2), R(1, 2)]
    assert found.status == "theorem"


def test_proposition_1_for_one_port():
    bound = dw.derive("switch-2x2").lower_bound([1, 1, 0, 0])
    eps = sympy.Symbol("eps")
    assert same(bound.limit, (s1 + s2) / 2)
    assert same(bound.finite, (s1 + s2 + eps**2 - eps) / 2)


def test_proposition_1_is_exact_for_one_bernoulli_queue():
    """A queue served every slot with Bernoulli arrivals is always empty, so the bound must be 0."""
    bound = dw.derive(dw.schedules([[1]], load=[1], distribution="bernoulli")).lower_bound([1])
    assert sympy.expand(bound.finite) == 0


def test_remark_2():
    assert dw.derive("switch-2x2").matching_lower_bound is not None
    assert dw.derive(dw.schedules([[2, 0], [1, 1]], load=[1, 1], direction=[2, 1])).matching_lower_bound is None


@pytest.mark.parametrize(
    ("n", "moment", "expected"),
    [
        (2, 1, (6, 11, 6, 1)),
        (2, 2, (10, 18, 10, 0)),
        (2, 3, (15, 26, 15, 3)),
        (3, 1, (15, 41, 15, 1)),
        (4, 1, (28, 103, 28, 1)),
    ],
)
def test_count_table(n, moment, expected):
    result = dw.derive(dw.switch(n), moment)
    assert (len(result.equations), len(result.unknowns), result.counts.rank, len(result.determined)) == expected
    formula = dw.counts(2 * n - 1, moment, n * n)
    assert (formula.equations, formula.unknowns) == expected[:2]
    assert len(result.free_unknowns) == expected[1] - expected[2]


def test_symbolic_counts():
    d, m, f = sympy.symbols("d m F")
    counts = dw.counts("d", "m", "F")
    point = {d: 3, m: 1, f: 4}
    assert [x.subs(point) for x in (counts.equations, counts.unknowns, counts.simplicial_unknowns)] == [6, 11, 9]
    assert dw.counts(1, "m").unknowns == 1


@pytest.mark.parametrize("n", [2, 3, 4])
def test_switch_against_the_plain_script(n):
    projection, equations = switch_equations(n)
    result = dw.derive(dw.switch(n))
    assert result.projection == projection
    assert {e.test_function: (e.coefficients, sympy.expand(e.constant)) for e in result.equations} == equations


def test_queues_without_load_are_removed():
    result = dw.derive(dw.schedules([[1, 0], [0, 1]], load=[0, 1], variance=1))
    assert result.total.value == R(1, 2)
    assert result.coordinates == (2,)


def test_three_queue_is_a_switch_with_an_idle_queue():
    switch = dw.switch(2, load=[["1/2", "1/2"], ["1/2", 0]], direction=[1, 0, 0, 0], coordinates=[2, 3])
    for a, b in zip(dw.derive(switch).equations, dw.derive("three-queue").equations, strict=True):
        assert a.as_sympy() == b.as_sympy()


def test_partly_saturated_switch_pools_on_one_port():
    result = dw.derive(dw.switch(2, load=[["1/2", "1/2"], ["1/4", "1/4"]]), 3)
    assert result.resource_pooling
    assert same(result.total.value, (s1 + s2) / 2)
    assert same(result.determined[0].value, 6 * ((s1 + s2) / 4) ** 3)  # an exponential's third moment


def test_downlink_channel_term():
    model = dw.conflict_graph(networkx.complete_graph(2), channel=on_off([R(1, 2)] * 2), load=["1/2", "1/4"])
    # User 1 is served whenever it is on, and user 2 when it alone is on.
    assert dw.derive(model).limit.channel_term == (R(1, 4) + R(3, 16)) / 2


def test_generic_system_specialises_to_a_model():
    result = dw.derive(dw.schedules([[1, 0, 0], [0, 1, 1]], load="1/2", coordinates=[2, 3]))
    values = {f"theta{i + 1}": result.drift[i] for i in range(2)}
    values |= {f"Gamma{i + 1}_{j + 1}": result.covariance[i, j] for i in range(2) for j in range(2)}
    values |= {f"r{k}_{i}": result.facets[f"u{k + 1}"][i] for k in (1, 2) for i in (1, 2)}
    for general, special in zip(dw.generic(2).equations, result.equations, strict=True):
        row = [x.subs(values) for x in (*general.coefficients.values(), general.constant)]
        expected = [*special.coefficients.values(), special.constant]
        assert all(same(a / row[0], b) for a, b in zip(row, expected, strict=True))

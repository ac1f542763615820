"""Claims and results that are easy to get wrong with confidence."""

import json

import pytest
import sympy
from support import R
from verdicts import tally, trial

import driftwork as dw

EVEN, CORRELATED = "switch-2x2-bernoulli", "switch-2x2-correlated"
SLANTED = dw.schedules([["a", 0], [0, 1]], load=["a/2", "1/2"], parameters={"a": 1})
OUTCOMES = [([0, 0, 0], "1/2"), ([2, 2, 0], "1/4"), ([2, 2, 2], "1/4")]
SINGULAR = dw.schedules([[1, 1, 1], [0, 0, 2]], pmf=[{"values": v, "probability": p} for v, p in OUTCOMES])
SHARED = dw.schedules([[1, 0], [0, 1]], load=0.5, distribution="bernoulli")


def finding(model, claim):
    return json.loads(dw.check(model, claim).render("json"))["claims"][0]["relations"][0]


def test_random_claims_get_no_false_verdict():
    counts = tally(row for seed in range(30) for row in trial(seed))
    assert counts.total() == 300 and not counts["false"] and counts["undecided"] < 30
    assert min(counts["proved"], counts["refuted"]) > 100


@pytest.mark.parametrize(
    ("model", "claims", "verdict"),
    [
        (EVEN, ["E[u1+u2] = 5*eps", "E[u1+u2] - 5*eps = 0", "E[u1] <= 0", "eps^2*E[q1] = 0", "eps = 0"], "refuted"),
        (EVEN, ["E[u1] = eps/2", "E[u1]/eps^2 - 1/(2 eps) = 0", "E[q1] > 1000", "E[q1] + 1 = 1 + E[q1]"], "proved"),
        (EVEN, [r"\lim_{\epsilon\to0} E[u_1] = 0", r"E[u_1] \to 0", "E[u1] -> 0", "lim E[q1] > 5"], "proved"),
        (EVEN, [r"E[q_1] \to \frac{3}{16\epsilon}"], "proved"),
        (EVEN, ["lim E[q1] = 3/16", "lim E[u1] > 0", "lim eps*E[q1] = 1 + eps"], "refuted"),
        (EVEN, ["eps*E[q1] >= 3/16 + 1000*eps", "E[q1] - 1000 >= 3/(16 eps)", "eps*E[q1] = 3/16 + eps"], "undecided"),
        (EVEN, ["lim eps*E[q1] >= 3/16 + 1000*eps", "lim E[u1] = 5*eps"], "undecided"),
        (EVEN, ["lim E[q1] = lim E[q1 + q2]", "eps^2*E[(q1+q4-q2-q3)^2] = 0"], "undecided"),
        (EVEN, ["E[(q1+q4-q2-q3)^4] <= 0", "E[(q1 - q_{||1})^2 + (q2 - q_{||2})^2] = 0"], "undecided"),
        (SHARED, ["E[u1] = eps - E[u2]", "E[u2] - eps = -E[u1]"], "proved"),
        (CORRELATED, ["cov1_2^2 > 0", "sigma1^2 > 0", "cov1_2^2 < sigma1^2*sigma2^2", "cov1_2 >= 0"], "refuted"),
        (CORRELATED, ["cov1_2^2 >= 0", "cov1_2^2 <= sigma1^2*sigma2^2", "2*cov1_2 <= sigma1^2 + sigma2^2"], "proved"),
        ("n-system", [r"\epsilon E[q_1+q_2] = \sigma_1^2 \quad\text{if }\sigma_1=\sigma_2"], "proved"),
        ("n-system", ["eps*E[q1+q2] = 2 s^2 when sigma2^2 = 3 sigma1^2, where s = sigma1"], "proved"),
        ("n-system", ["eps*E[q1+q2] <= sigma1^2 if sigma2^2 <= sigma1^2", "eps*E[q1+q2] > 0 if sigma1 > 0"], "proved"),
        ("n-system", ["eps*E[q1+q2] = 2*sigma1^2 if sigma1 = sigma2", "eps*E[q1+q2] < 1 if sigma1 > 2"], "refuted"),
        ("n-system", [r"\epsilon E[q_1+q_2] = \sigma_1^2 \text{ in the symmetric case}"], "undecided"),
        ("n-system", ["eps*E[q1+q2] = sigma1^2 if E[q1*u2] = 0", "eps*E[q1+q2] = 1 for eps = 0.1"], "undecided"),
        (EVEN, ["eps*E[q1] = 1 if sigma1 = 2", "eps*E[q1] = 3/16 for all eps > 0"], "undecided"),
        ("three-queue-lambda", ["eps*E[q1] = 2/9 if lambda = 1/3", "eps*E[q1] > 0 if lambda < 0.9"], "proved"),
        (EVEN, [r"E[q_1+q_2] = (3/8\epsilon)", "E[q1+q2] = 3/8 eps", r"\epsilon E[q_1] = 3/4 \sigma_1^2"], "undecided"),
        (
            EVEN,
            [r"E[q_1+q_2] = 3/(8\epsilon)", r"1/2 \cdot \epsilon E[q_1] = 3/32", "eps*E[q1] = 3/4 sigma1^2"],
            "proved",
        ),
        (EVEN, [r"E[q_1+q_2] = 1/8\epsilon"], "refuted"),
        (SINGULAR, ["E[u1]/eps = 1", "E[u1] = 0.34*eps"], "undecided"),
        (SINGULAR, ["E[y1]/eps = 1", "E[q1*u2] = 0", "eps*E[q1] = 1/2", "eps^2*E[q1^2] = 1/2"], "proved"),
    ],
)
def test_verdicts(model, claims, verdict):
    judged = dw.check(model, claims).claims
    assert [(claim.verdict, claim.problem) for claim in judged] == [(verdict, "")] * len(claims)


def test_it_is_said_where_only_the_limit_holds():
    assert any("Only the limit holds" in note for note in finding(EVEN, "E[u1] <= 0")["notes"])
    assert not any("Only the limit" in note for note in finding(EVEN, "eps*E[q1] = 1 + eps")["notes"])


def test_both_readings_of_a_slash_are_shown():
    text = dw.check(EVEN, r"E[q_1+q_2] = (3/8\epsilon)").render()
    assert "refuted if read as" in text and "proved if read as" in text


def test_eps_outside_a_limit_is_refused():
    with pytest.raises(dw.DriftworkError, match="under the lim"):
        dw.check(EVEN, "(lim E[u1])/eps = 1/2")


@pytest.mark.parametrize(
    "claim", ["H = [[1/2,1/2],[1/2,1/2]]", "q1 = q2", "q_{||1} = (q1 + q2)/2", "eps*E[q1] = eps*E[q2]", "H_{1,1} = 1/2"]
)
def test_a_refutation_names_its_values_and_says_that_the_typical_ones_hold(claim):
    found = finding(SLANTED, claim)
    assert found["verdict"] == "refuted" and "It holds at the typical values, a = 1." in found["notes"]
    there = dw.schedules([["a", 0], [0, 1]], load=["a/2", "1/2"], values={"a": found["at"]["a"]})
    assert dw.check(there, claim).verdict == "refuted"


def test_a_counterexample_has_a_valid_covariance():
    at = {name: sympy.S(x) for name, x in finding(CORRELATED, "cov1_2 + cov1_3 > -1/2*sigma1^2")["at"].items()}
    entry = lambda i, j: at[f"sigma{i + 1}"] ** 2 if i == j else at[f"cov{min(i, j) + 1}_{max(i, j) + 1}"]  # noqa: E731
    assert sympy.Matrix(4, 4, entry).is_positive_semidefinite


def test_with_a_singular_covariance_no_command_speaks_of_a_queues_own_unused_service():
    assert list(dw.derive(SINGULAR).facets) == ["y1", "y2"] and "singular" in dw.derive(SINGULAR).render()
    with pytest.raises(dw.DriftworkError, match="singular"):
        dw.bounds(SINGULAR, "E[u1]/eps")
    assert dw.solve(SINGULAR).means == pytest.approx([0.5, 0.5, 0])
    assert dw.simulate(SINGULAR, 0.1, slots=10**6).unknowns["E[y1]/eps"][0] == pytest.approx(1, abs=0.02)


def test_a_singular_covariance_is_harmless_where_only_empty_queues_lose_service():
    assert dw.check(dw.switch(2, variance=[1, 0, 0, 0]), "E[u1 + u2] = eps").verdict == "proved"


@pytest.mark.parametrize("eps", [R(1, 2), R(1, 5)])
def test_the_finite_lower_bound_is_exact_for_a_walk_with_unit_steps(eps):
    """The queue is a reflected walk that rises with probability (1 - eps)/2, so its mean is (1 - eps)/(2 eps)."""
    bound = dw.derive(dw.schedules([[1]], pmf=["1/2", 0, "1/2"])).lower_bound([1])
    assert bound.finite.subs("eps", eps) == (1 - eps) / 2


def test_the_finite_lower_bound_stays_below_a_simulation_in_another_direction():
    pmf = [{"values": v, "probability": "1/2"} for v in ([0, 0], [2, 2])]
    model = dw.schedules([[1, 1]], pmf=pmf, direction=[1, "1/2"])
    bound, run = dw.derive(model).lower_bound([1, 0]), dw.simulate(model, 0.5, slots=10**6)
    assert float(bound.finite.subs("eps", 0.5)) == pytest.approx(run.means[0], abs=0.005)


def holds(conditions, **values):
    return all(condition.subs({sympy.Symbol(name): x for name, x in values.items()}) for condition in conditions)


def test_a_symbolic_bound_states_that_its_weights_stay_in_the_cone():
    result = dw.derive(dw.schedules([["1+c", 0], [1, 1]], load=[1, 1], parameters={"c": "1/4"}))
    bound = result.lower_bound([2, 1])
    assert [holds(bound.conditions, c=R(k, 4)) for k in range(4)] == [False, True, True, False]
    assert "2*c <= 1" in bound.render() and result.limit.conditions == result.conditions
    assert result.lower_bound([1, "c"]).conditions == result.conditions


def test_symbolic_routing_is_stated_to_be_probabilities():
    conditions = dw.derive(dw.network([1, 0, 0], [9, 9, 9], [[0, "a", "b"], [0, 0, 0], ["r", 0, 0]])).conditions
    cases = [(0.5, 0.5, 0), (0.5, 0.75, 0), (-0.5, 0.5, 0), (0.25, 0.25, 1.5)]
    assert [holds(conditions, a=a, b=b, r=r) for a, b, r in cases] == [True, False, False, False]

"""Verdicts."""

import json

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import UNEQUAL
from support import models

import driftwork as dw

TOTAL = "(sigma1^2+sigma2^2+sigma3^2+sigma4^2)"
EVEN = "switch-2x2-bernoulli"
SLACK = dw.schedules([[1, 1]], load=[1, 0.5], variance=1)
SHARED = dw.schedules([[1, 0], [0, 1]], load=0.5, distribution="bernoulli")
ABBREVIATIONS = {f"v_{i}": f"eps*E[q{i}]" for i in (1, 2, 3)} | {
    f"w_{k}": f"E[q{pair // 10}*u{pair % 10}]" for k, pair in enumerate((12, 13, 21, 23, 24, 31, 32, 34), 1)
}


def judged(model, claim, **options):
    (data,) = json.loads(dw.check(model, claim, **options).render("json"))["claims"]
    return data["relations"][0] | data


def variances(*weights):
    return "+".join(rf"{w}\sigma_{{a_{i}}}^2" for i, w in enumerate(weights, 1)).replace("+-", "-")


def mean(inside, scale=""):
    inside = inside.replace("q", r"\overline{q}_").replace("u", r"\overline{u}_")
    return rf"\lim_{{\epsilon \downarrow 0}} {scale} \mathbb{{E}}\left[{inside}\right]"


def theorem_2(left, weights, below, *boundary):
    halves = "".join(rf" + \frac{{1}}{{2}}{mean(term)}" for term in boundary)
    return mean(left, r"\epsilon") + rf" = \frac{{{variances(*weights)}}}{{{below}}}{halves}"


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        ("switch-2x2", theorem_2("q1", (9, 1, 1, 1), 16, "q1^+(u2 + u3)", "-(q2^+ + q3^+)u4")),
        ("switch-2x2", theorem_2("q2", (1, 9, 1, 1), 16, "q2^+(u1 - u3 + u4)")),
        ("switch-2x2", theorem_2("q3", (1, 1, 9, 1), 16, "q3^+(u1 - u2 + u4)")),
        ("switch-2x2", theorem_2("q1 + q2", (3, 3, -1, -1), 8, "q1^+(3u2 - u3)", "q2^+(3u1 + u3)", "q3^+u4")),
        ("switch-2x2", theorem_2("q1 + q3", (3, -1, 3, -1), 8, "q1^+(-u2 + 3u3)", "q2^+u4", "q3^+(3u1 + u2)")),
        ("switch-2x2", theorem_2("q2 + q3", (1, -3, -3, 1), 8, "q2^+(u1 + 3u3 + u4)", "q3^+(u1 + 3u2 + u4)")),
        ("switch-3x3", r"\epsilon E[\sum_{i=1}^{9} q_i] = (1 - \frac{1}{2 \cdot 3}) \sum_{i=1}^{9} \sigma_{a_i}^2"),
        ("n-system", "eps*E[q1+q2] = (sigma1^2+sigma2^2)/2"),
        ("ad-hoc", "eps*E[q1+q2] = 3/4*(sigma1^2+sigma2^2)"),
        ("switch-2x2", f"eps*E[q2+q3] = 3/8*{TOTAL}"),
    ],
)
def test_published_results_are_proved(model, claim):
    result = judged(model, claim)
    assert result["verdict"] == "proved" and result["certificates"][0]["multipliers"]


@pytest.mark.parametrize(
    ("left", "weights", "below", "slipped"),
    [
        (r"v_1 - \frac{w_1 - w_2 + w_5 + w_8}{2}", (9, 1, 1, 1), 16, "13 24 34"),
        (r"v_2 - \frac{w_3 + w_4 - w_5}{2}", (1, 9, 1, 1), 16, "23 24"),
        (r"v_3 - \frac{w_6 + w_7 - w_8}{2}", (1, 1, 9, 1), 16, "32 34"),
        (r"v_1 + v_2 - \frac{3w_1 + w_2 - 3w_3 - w_4 - w_8}{2}", (3, 3, -1, -1), 8, "13 21 23 34"),
        (r"v_1 + v_3 + \frac{w_1 - 3w_2 - w_5 - 3w_6 - w_7}{2}", (3, -1, 3, -1), 8, ""),
        (r"v_2 + v_3 - \frac{w_3 - 3w_4 - w_5 - w_6 - 3w_7 - w_8}{2}", (1, -3, -3, 1), 8, "23 24 31 32 34"),
    ],
)
def test_theorem_3_as_transcribed(left, weights, below, slipped):
    result = judged("switch-2x2", rf"{left} = \frac{{{variances(*weights)}}}{{{below}}}", define=ABBREVIATIONS)
    assert result["verdict"] == ("refuted" if slipped else "proved")
    assert sorted(d["term"] for d in result.get("differences", [])) == [f"E[q{a}*u{b}]" for a, b in slipped.split()]
    if slipped:
        assert dw.check("switch-2x2", result["nearest"]).verdict == "proved"


def test_the_talks_correlated_formula():
    claim = (
        r"E[\epsilon \sum_{i=1}^2 \sum_{j=1}^2 q_{ij}] = \sum_{i=1}^2 \sum_{j=1}^2 [\frac34 \sigma_{ij}^2"
        r" + \frac14 (Cov(a_{ij}, a_{3-i,j}) + Cov(a_{ij}, a_{i,3-j})) - FACTOR Cov(a_{ij}, a_{3-i,3-j})]"
    )
    result = judged("switch-2x2-correlated", claim.replace("FACTOR", ""))
    assert result["verdict"] == "refuted"
    assert result["differences"] == [{"term": t, "claimed": "-2", "right": "-1/2"} for t in ("cov1_4", "cov2_3")]
    assert judged("switch-2x2-correlated", claim.replace("FACTOR", r"\frac14"))["verdict"] == "proved"


@pytest.mark.parametrize(
    ("model", "claim", "verdict"),
    [
        ("switch-2x2", f"eps*E[q1+q4] = 3/8*{TOTAL}", "proved"),
        ("switch-2x2", f"0 <= eps*E[q4] <= 3/8*{TOTAL} <= {TOTAL}", "proved"),
        ("switch-2x2", f"3/8*{TOTAL} < {TOTAL}", "refuted"),
        ("switch-2x2", f"0 <= eps*E[q4] <= 1/8*{TOTAL}", "refuted"),
        ("switch-2x2", f"eps*E[q1] = 3/16*{TOTAL}", "refuted"),
        ("switch-2x2", "eps*E[q1] = eps*E[q2]", "refuted"),
        ("switch-2x2", "eps*E[q2+q3] = 3/2*sigma1^2", "refuted"),
        ("switch-2x2", "E[q1*u1] = 0", "proved"),
        ("switch-2x2", "E[q1*u4] = E[q2*u4] + E[q3*u4]", "proved"),
        ("switch-2x2", "E[u1 + u2] = eps", "proved"),
        ("switch-2x2", "E[u1 + u2] = 7*eps", "refuted"),
        ("switch-2x2", "E[u1*u2] = 1", "undecided"),
        ("switch-2x2", f"E[q2+q3] = 3/8*{TOTAL}/eps", "proved"),
        ("switch-2x2", f"E[q2+q3] > 3/8*{TOTAL}/eps - 1", "undecided"),
        ("switch-2x2", "eps^2*E[q1] = 0", "refuted"),
        ("switch-2x2", "eps*E[q2+q3] <= 1000", "refuted"),
        ("switch-2x2-correlated", "eps*E[q1+q2+q3+q4] >= Var(a1+a2)/2", "proved"),
        ("switch-2x2-bernoulli", "eps*E[q1] = 3/16", "proved"),
        ("switch-2x2-bernoulli", "eps*E[q1] = 0.19", "refuted"),
        ("switch-2x2-bernoulli", "eps*E[q1] < 3/16", "refuted"),
        ("switch-2x2-bernoulli", r"\epsilon E[q_i] = \frac34 \sigma_a^2, \quad \forall i \in [4]", "proved"),
        ("switch-2x2-bernoulli", "eps^2*E[q1*q2] = 3/64", "proved"),
        ("ad-hoc", "eps*E[q1] = (9*sigma1^2 + 6*sigma2^2)/20", "proved"),
        ("ad-hoc", "E[q2*u1] = 0", "proved"),
        ("three-queue", "eps*E[q2] = (3*sigma2^2 + sigma3^2)/8", "refuted"),
        (UNEQUAL, "0.25 <= eps*E[q1] <= 0.4", "proved"),
        (UNEQUAL, "eps*E[q1] = 0.2", "refuted"),
        (UNEQUAL, "eps*E[q1] = 0.31", "undecided"),
        (dw.schedules([[1, 0], [0, 1]], load="1/2"), "E[u2] = eps", "undecided"),
        ("switch-2x2", r"q_{\parallel 1} = \frac{3q_1 + q_2 + q_3 - q_4}{4}", "proved"),
        ("switch-2x2", "q∥1 = (3q1 + q2 + q3 + q4)/4", "refuted"),
        ("switch-2x2", r"\overline{q}_{\parallel\mathcal{H}1} + q_{||4} = q_{||2} + q_{||3}", "proved"),
        ("ad-hoc", "q1 <= 2*q2", "proved"),
        ("ad-hoc", "q1 <= q2", "refuted"),
        ("switch-2x2", "H = [[3,1,1,-1],[1,3,-1,1],[1,-1,3,1],[-1,1,1,3]]/4", "proved"),
        ("three-queue", r"H = \frac13\begin{pmatrix}2&1&1\\1&2&-1\\1&-1&2\end{pmatrix}", "proved"),
        ("three-queue", r"H = \frac13\begin{pmatrix}2&1&1\\1&2&1\\1&1&2\end{pmatrix}", "refuted"),
        ("three-queue", "H = [[1,0],[0,1]]", "refuted"),
        ("switch-2x2", "H_{1,4} = -1/4", "proved"),
        (EVEN, r"\epsilon E[q_1] = \frac{3}{16} \qquad \epsilon E[q_2] = \frac{3}{16}", "proved"),
        (EVEN, r"\epsilon E[q_1] \ge \frac18 \qquad \epsilon E[q_2] \le \frac18", "refuted"),
        (EVEN, "lim E[(q1 + q4 - q2 - q3)^2] = 0", "undecided"),
        (EVEN, "E[(q1 + q4 - q2 - q3)^2] > 0", "undecided"),
        (EVEN, "E[(q1 - q_{||1})^2] = 0", "undecided"),
        (EVEN, "E[(q1^+ - q1)^2] = 0", "undecided"),
        (EVEN, "lim eps^2*E[(q1^+ - q1)^2] = 0", "proved"),
        (EVEN, "lim (E[q1] - 3/(16 eps)) = 0", "undecided"),
        (EVEN, "lim eps^2 E[q1] = lim eps^3 E[q1]", "proved"),
        (EVEN, "eps > 0", "proved"),
        (EVEN, r"\boxed{\epsilon E[q_i^\epsilon]} \stackrel{(a)}{=} \nicefrac{3}{16}, \quad i = 1, \dots, 4", "proved"),
        (EVEN, r"\epsilon \sum_{i,j=1}^2 E[q_{ij}] \to \frac34 \text{.}", "proved"),
        (SLACK, "lim E[q2] = 0", "undecided"),
        (SLACK, "lim E[u2] = 0", "undecided"),
        (SHARED, "E[u1 + u2] = eps", "proved"),
        (SHARED, "E[u1 + u2] = 2 eps", "refuted"),
        (SHARED, "E[u1] = eps/2", "undecided"),
        (SHARED, "eps*E[q1] > 0", "proved"),
        ("three-queue-lambda", "eps*E[q1] > 0", "proved"),
        ("switch-2x2-correlated", r"\sigma_{a_1,a_2} = Cov(a1, a2)", "proved"),
        ("switch-2x2", "eps^2*E[(q1 - q2)^2] >= 0", "proved"),
        ("switch-2x2", "eps^2*E[q1*q4] >= 0", "proved"),
    ],
)
def test_verdicts(model, claim, verdict):
    result = dw.check(model, claim)
    assert result.verdict == verdict
    assert verdict in result.render()


def test_undecided_gives_the_range_and_an_estimate():
    result = judged(UNEQUAL, "eps*E[q1] = 0.31")
    low, high = map(sympy.S, result["range"])
    assert 0.22 < low < 0.31 < high < 0.39
    assert result["estimate"]["value"] == pytest.approx(0.3095, abs=2e-4)


def test_a_counterexample_can_be_repeated():
    result = judged("three-queue", "eps*E[q2] = sigma2^2/2")
    found = dw.bounds(dw.load("three-queue", result["at"]), "q2", 4)
    assert not found.lower <= sympy.S(result["at"]["sigma2"]) ** 2 / 2 <= found.upper


@pytest.mark.parametrize("power", ["", "eps^2*"])
def test_a_wrong_power_of_epsilon_is_explained(power):
    result = judged("switch-2x2", f"{power}E[q2+q3] = 3/8*{TOTAL}")
    assert result["verdict"] == "refuted"
    assert "Wrong power of eps: eps*E[q2] has a finite limit" in " ".join(result["notes"])
    assert result["notes"][-1] == "With those powers the claim is proved."


def test_powers_that_match_on_both_sides_are_not_called_wrong():
    result = judged(EVEN, "E[q1] = 1/eps")
    assert result["verdict"] == "refuted" and "Wrong power" not in " ".join(result["notes"])


@pytest.mark.parametrize("claim", ["E[q1] = 3/(4*eps)", "E[q1] = 3/eps + 3*o(1)/eps", "E[q1**2] = 1/(2*eps**2)"])
def test_a_negative_power_of_eps_is_shown_as_a_denominator(claim):
    assert f"Read as\n    {claim}\n" in dw.check(EVEN, claim).render()


def test_a_shortened_source_keeps_its_commands_apart(write):
    draft = write("\\epsilon\\mathbb{E}[q_1]\\ge0\n" * 2, "claims.txt")
    assert r"\epsilon E[q_1]" in dw.check("switch-nxn", file=draft).render()


def test_a_claim_under_an_assumption():
    assert dw.check(UNEQUAL, "eps*E[q3] = 0.4375", assume="eps*E[q2] = 1/2").verdict == "proved"


def read_back(model, moment):
    result = dw.derive(model, moment)
    square = f"q{result.coordinates[0]}^2 + 3*q{result.coordinates[-1]}^3"
    for equation in (*result.equations, *result.determined, result.limit, result.equation(square)):
        for style in ("text", "latex", "markdown"):
            assert dw.check(model, equation.render(style)).verdict == "proved", equation.render(style)


@settings(max_examples=15)
@given(models(), st.integers(1, 2))
def test_what_is_printed_reads_back(model, moment):
    read_back(model, moment)


@pytest.mark.parametrize(
    ("name", "moment"), [("switch-2x2", 3), ("switch-2x2-correlated", 2), ("switch-3x3", 1), ("downlink", 3)]
)
def test_symbolic_equations_read_back(name, moment):
    read_back(name, moment)


@settings(max_examples=15)
@given(models(3), st.data())
def test_a_changed_coefficient_is_never_proved(model, data):
    """Interior means are positive, so a change to one's coefficient, or to the constant, is false."""
    equation = data.draw(st.sampled_from(dw.derive(model).equations))
    terms = equation.coefficients | {"1": -equation.constant}
    terms[data.draw(st.sampled_from([name for name in terms if not name.startswith("E")]))] += data.draw(
        st.sampled_from([-1, sympy.Rational(1, 10**9), 2])
    )
    assert dw.check(model, " + ".join(f"({x})*{name}" for name, x in terms.items()) + " = 0").verdict != "proved"


def test_exit_statuses(cli):
    claims = ["eps*E[q1] = 3/16", "eps*E[q1] = 1", "eps*E[q1] = sigma9", "E[u1*u2] = 1", "-eps*E[q1] <= 0"]
    assert [cli("check", "switch-2x2-bernoulli", claim).status for claim in claims] == [0, 1, 2, 3, 0]


def test_the_report_compiles(overfull):
    claims = [
        "eps*E[q1] - E[q1*u2] = (9 sigma1^2 + sigma2^2)/16",
        "eps*E[q1] = 3/16*" + TOTAL,
        "E[q1] + eps^2*E[q1*u2*u3] = 1/eps",
        "H = [[3,1,1,-1],[1,3,-1,1],[1,-1,3,1],[-1,1,1,3]]",
        "q∥1 = q2",
        r"\bad{x}_% & = $",
    ]
    assert overfull(dw.check("switch-2x2", claims).render("latex")) == []

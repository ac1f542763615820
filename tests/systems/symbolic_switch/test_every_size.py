"""Claims about a switch of symbolic size. The true formulas are Corollaries 1 and 2 of Hurtado-Lange and Maguluri."""

import pytest

import driftwork as dw
from driftwork.systems.symbolic_switch.sums import is_proved

TOTAL, SHARE = r"\epsilon E[\sum_{i=1}^{N^2} q_i]", r"(1-\frac{1}{2N})"
SUM = r"\sum_{i=1}^{N^2}\sigma_i^2"
CORRELATED = (
    r"\lim_{\epsilon \downarrow 0} \epsilon \mathbb{E}\left[\sum_{i=1}^{N^2} \overline{q}_i^{(\epsilon)}\right] = "
    r"\frac{1}{2N} \sum_{i=1}^{N^2} \left( (2N-1)\sigma_{a_i}^2 + (N-1) \sum_{j \in row(i) \cup col(i)} "
    r"(\Sigma_a)_{i,j} - \sum_{j \in other(i)} (\Sigma_a)_{i,j} \right)."
)
TRUE = [
    r"\epsilon E\Big[\sum_{i=1}^{N^2}q_i\Big]=\Big(1-\frac1{2N}\Big)\sum_{i=1}^{N^2}\sigma_{a_i}^2",
    rf"\epsilon E[\sum_{{i,j}} q_{{ij}}] = {SHARE}\sum_{{1\le i,j\le N}}\sigma_{{ij}}^2",
    rf"\epsilon\sum_{{i=1}}^N\sum_{{j=1}}^N E[Q_{{i,j}}] \to {SHARE}\sum_{{k\in[N^2]}}\operatorname{{Var}}(a_k)",
    rf"\epsilon E\|\bar q\|_1 = {SHARE}\|\sigma\|^2",
    r"E[\sum_i q_i] = \frac{2N-1}{2N\epsilon}\lVert\boldsymbol\sigma\rVert_2^2 + o(1/\epsilon)",
    rf"\epsilon E[\langle\mathbf 1,q\rangle] = {SHARE}\operatorname{{tr}}(\Sigma_a)",
    rf"\frac34 {SUM} \le {TOTAL} \le {SUM}",
    rf"\epsilon E[\sum_{{i=1}}^n q_i] = {SHARE}\sigma^T\sigma",
    rf"{TOTAL} = \frac34 {SUM} \quad\text{{for }} N = 2",
    "eps*E[sum_{i=1}^{N^2} q_i] = (1 - 1/(2*N)) * sum_{i=1}^{N^2} sigma_i^2",
    rf"{TOTAL} = (N^2 - \frac{{N}}{{2}})\sigma^2",
    rf"{TOTAL} = (N^2 - \frac{{N}}{{2}})\sigma^2 \quad \text{{if }} \sigma_i = \sigma",
]
# Each holds for N = 2, 3 and 4, and fails for a larger N.
LATE = [
    rf"{TOTAL} = {SHARE}{SUM} + (N-2)(N-3)(N-4)",
    rf"{TOTAL} \le \frac78 {SUM}",
    rf"{TOTAL} = {SHARE}{SUM} + (N-2)(N-3)(N-4)\sum_{{i=1}}^{{N}}\sigma_i^2",
]


def test_true_for_every_size():
    assert [(x.text, x.reason) for x in dw.check("switch-nxn", TRUE).claims if x.verdict != "proved"] == []


def test_small_sizes_prove_nothing():
    for claim in dw.check("switch-nxn", LATE).claims:
        assert claim.verdict == "undecided" and "holds for N = 2, 3, 4" in claim.reason


def test_a_refutation_names_the_size():
    review = dw.check("switch-nxn", r"\epsilon E\Big[\sum_iq_i\Big]=\frac34\sum_i\sigma_i^2")
    assert review.verdict == "refuted" and "It fails for N = 3, 4. It holds for N = 2." in review.render()
    assert "V" in review.render("json")


def test_growth_in_the_size_is_not_judged():
    with pytest.raises(dw.DriftworkError, match="order of growth"):
        dw.check(dw.switch("N", variance=1), rf"{TOTAL} = o(N^3)")


def test_correlated_arrivals():
    review = dw.check("switch-nxn-correlated", [CORRELATED, TRUE[0]])
    assert [claim.verdict for claim in review.claims] == ["proved", "refuted"]


def test_partly_saturated():
    model = dw.switch("N", saturated=["n1", "n2"], variance=1)
    # With unit variances the limit is half the trace of H, which is the number of saturated ports.
    review = dw.check(model, [rf"{TOTAL} = \frac{{N(n_1+n_2)}}{{2}}", rf"{TOTAL} = N n_1"])
    assert [claim.verdict for claim in review.claims] == ["proved", "refuted"]


@pytest.mark.parametrize(
    "claim",
    [
        *LATE,
        CORRELATED.replace("(2N-1)", "(2N+1)"),
        rf"\epsilon E[\sum_{{i=1}}^{{N}} q_i] = {SHARE}{SUM}",
        rf"\epsilon E[\sum_{{i}} q_{{ii}}] = {SHARE}{SUM}",
        rf"\epsilon E[\sum_{{i}} i q_i] = {SHARE}{SUM}",
        rf"\epsilon \sum_{{i}} q_i = {SHARE}{SUM}",
        rf"{TOTAL} = {SHARE}(\sum_i\sigma_i)^2",
        rf"{TOTAL} = {SHARE}\sum_i\sigma_i\sum_i\sigma_i",
        rf"{TOTAL} = {SHARE}{SUM} + \epsilon",
        rf"{TOTAL} = {SHARE}{SUM}\epsilon",
        rf"{TOTAL} = {SHARE}{SUM}\frac{{2}}{{1+\epsilon}}",
        rf"{TOTAL} < {SUM}",
        rf"{TOTAL} = {SHARE}\sum_{{i=2}}^{{N^2}}\sigma_i^2",
    ],
)
def test_the_orbits_alone_prove_nothing_false(claim):
    orbits = dw.derive("switch-nxn")
    assert is_proved(TRUE[0], orbits, {}, True) and not is_proved(claim, orbits, {}, True)

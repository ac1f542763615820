"""Claims about a switch of symbolic size. The true formulas are Corollaries 1 and 2 of Hurtado-Lange and Maguluri."""

import re

import pytest

import driftwork as dw
from driftwork.systems.symbolic_switch.proofs import proof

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


def test_growth_in_the_size_is_judged_for_the_limit():
    limit = r"\lim_{\epsilon\to0}" + TOTAL
    verdicts = {
        rf"{limit} = \Theta(N)": "proved",
        f"{limit} = O(N^2)": "proved",
        f"{limit} = o(N)": "refuted",
        rf"{limit} = \Omega(N^2)": "refuted",
        f"{TOTAL} = O(N)": "undecided",  # it may be meant uniformly in eps
        r"E[\sum_i q_i] = O(N/\epsilon)": "undecided",
    }
    review = dw.check(dw.switch("N", distribution="bernoulli"), list(verdicts))
    assert [claim.verdict for claim in review.claims] == list(verdicts.values())
    assert dw.check("switch-nxn", f"{limit} = O(N)").verdict == "undecided"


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
    assert proof(TRUE[0], [], orbits, {}, True) and not proof(claim, [], orbits, {}, True)


MODELS = {
    "own": lambda n: dw.switch(n),
    "correlated": lambda n: dw.switch(n, correlated=True),
    "bernoulli": lambda n: dw.switch(n, distribution="bernoulli"),
    "partial": lambda n: dw.switch(n, saturated=["n1", "n2"]),
}
# <<a|b>> is a in a true claim, and b in a false one.
IDENTITIES = r"""
own \epsilon E[\langle\bar q^{(\epsilon)},\nu\rangle] \xrightarrow{\epsilon\to0} \frac1<<2|3>>tr(H\Sigma_a)
own \epsilon\sum_{i,j=1}^n E[Q_{ij}(\infty)] = (1-\frac1{<<2|>>n})\sum_{(i,j)\in[n]^2}\sigma_{ij}^2
own E[\mathbf 1^\top q] = \frac{2N<<-|+>>1}{2N\epsilon}\sigma\cdot\sigma\,(1+o(1))
own E[\sum_i q_i] = O(1/\epsilon<<|^{1/2}>>)
own H^2 = <<|2>>H
own H^T = <<|->>H
own H\nu = <<|N>>\nu
own \operatorname{tr} H = 2N<<-|+>>1
own \|H\|_F^2 = 2N<<-1|>>
own H_{ii} = \frac{2N-<<1|2>>}{N^2}
own H_{1,2} = \frac{N<<-1|>>}{N^2}
own \sum_j H_{ij} = <<1|N>>
own \sum_{j\in row(i)} H_{ij} = \frac{<<(N-1)^2|N-1>>}{N^2}
own \operatorname{Var}(\sum_i a_i) = <<|N>>\sum_i\sigma_i^2
correlated \epsilon E[w^Tq] = \frac1<<2|4>>\mathbf 1^T(H\circ\Sigma_a)\mathbf 1
correlated \epsilon E[\nu'q] = \frac12\sum_iH_{ii}\sigma_i^2 + <<|2>>\sum_{i<j}H_{ij}\operatorname{Cov}(a_i,a_j)
correlated \epsilon E\|q\|_1 = \frac12(\sum_iVar(\sum_ja_{ij})+\sum_jVar(\sum_ia_{ij})<<-|+>>\frac1N Var(\sum_ka_k))
correlated \mathbf 1^T\Sigma\mathbf 1 = \sum_i\sigma_i^2 + <<|2>>\sum_i\sum_{j\ne i}\Sigma_{ij}
bernoulli \epsilon E[q_{ij}] = \frac{(2N-1)(N<<-1|>>)}{2N^3}
bernoulli \epsilon\sum_j E[q_{1,j}] = \frac{(2N-1)(N-1)}{2N^<<2|3>>}
bernoulli \epsilon E[\sum_{i,j} q_{ij}] <<<|>>> N
bernoulli E[\sum_{i,j} q_{ij}] = \Theta(1/\epsilon<<|^2>>)
bernoulli \lim_{\rho\to1}(1-\rho)E[\sum_i q_i] = N - \frac32 + \frac1{<<2|>>N}
partial \operatorname{tr}(H) = n_1 <<+|->> n_2
partial \epsilon E[\sum_iq_i] = \frac N<<2|4>>\operatorname{tr}(H\Sigma_a)
partial \sum_{i=1}^{n_1}\sum_{j=1}^{N} 1 = N n_<<1|2>>
"""
IDENTITIES = [line.split(" ", 1) for line in IDENTITIES.strip().splitlines()]


@pytest.mark.parametrize(("name", "claim"), IDENTITIES)
def test_identities_and_their_false_twins(name, claim):
    orbits, twin = dw.derive(MODELS[name]("N")), re.compile(r"<<(.*?)\|(>|.*?)>>(?!>)")
    assert [bool(proof(twin.sub(part, claim), [], orbits, {}, True)) for part in (r"\1", r"\2")] == [True, False]


@pytest.mark.parametrize("name", ["own", "correlated", "bernoulli"])
def test_the_identities_hold_in_a_switch_written_out(name):
    claims = [re.sub(r"<<(.*?)\|(>|.*?)>>(?!>)", r"\1", claim) for model, claim in IDENTITIES if model == name]
    assert [(x.text, x.reason) for x in dw.check(MODELS[name](3), claims).claims if x.verdict != "proved"] == []

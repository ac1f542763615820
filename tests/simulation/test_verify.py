import json
from dataclasses import replace

import pytest
from reference import TABLE

import driftwork as dw
from driftwork.simulation.estimates import extrapolate
from driftwork.systems.switch import geometry

QUICK = {"eps": [0.12, 0.06, 0.03, 0.015], "slots": 2e8}


def spelled(equation):
    return " + ".join(f"({x})*{name}" for name, x in equation.coefficients.items()) + f" = {equation.constant}"


@pytest.mark.parametrize("name", ["2x2 equal", "ad hoc", "downlink"])
def test_true_derivations_pass(name):
    result = dw.verify(TABLE[name][0], **QUICK)
    assert result.passed, result
    assert {row.kind for row in result.comparisons} == {"equation", "solve", "bounds"}


def test_a_flipped_sign_fails():
    true = spelled(dw.derive("switch-2x2-bernoulli").equations[0])
    result = dw.verify("switch-2x2-bernoulli", claims=[true, true.replace("(1/2)", "(-1/2)", 1)], **QUICK)
    assert [row.outcome for row in result.comparisons] == ["passed", "failed"]


def test_a_dropped_channel_term_fails(monkeypatch):
    whole = geometry.projected
    monkeypatch.setattr(geometry, "projected", lambda h, a, channel: whole(h, a, [[0] * len(channel)] * len(channel)))
    result = dw.verify(replace(TABLE["downlink"][0]), **QUICK)  # a copy, whose limit is not yet worked out
    assert result.outcome == "failed"
    assert {row.outcome for row in result.comparisons if row.name in ("(1)", "(2)", "(3)")} == {"failed"}


def test_the_ad_hoc_equations_with_unused_service_only_fail():
    claims = ["2/3*eps*E[q1] = 1/9 + E[q1*u1]", "2/3*eps*E[q1 + q2] = E[q1*u2] + E[q2*u1]"]
    assert [row.outcome for row in dw.verify(TABLE["ad hoc"][0], claims=claims, **QUICK).comparisons] == ["failed"] * 2


def test_a_run_that_cannot_tell_is_inconclusive(cli):
    run = cli("verify", "switch-2x2-bernoulli", "--slots", "1e5", "--format", "json")
    assert run.status == 3 and json.loads(run.out)["passed"] is False


def test_symbols_get_values_and_the_plot_is_drawn(cli, tmp_path, overfull):
    run = cli(
        "verify",
        "ad-hoc",
        "--eps",
        "0.12,0.06,0.03,0.015",
        "--slots",
        "1e8",
        "--plot",
        tmp_path / "a.png",
        "--format",
        "latex",
    )
    assert run.status == 0 and r"\sigma_{1}^{2} = \frac{1}{4}" in run.out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert overfull(run.out) == []


def test_failure_exits_with_1(cli):
    assert cli("verify", "switch-2x2-bernoulli", "--claim", "eps*E[q1] = 1/4", "--slots", "2e8").status == 1


@pytest.mark.parametrize("rate", [0.499, 0.49])
def test_a_load_near_another_facet_is_inconclusive(rate):
    model = dw.switch(2, load=[0.5, 0.5, rate, 0.2], distribution="bernoulli")
    result = dw.verify(model, slots=1e8, claims=["eps*E[q3] = 0", "eps*E[q3] >= 0.01"])
    assert [row.outcome for row in result.comparisons] == ["inconclusive"] * 2 and "another facet" in result.render()


def test_strict_inequalities_are_refused():
    with pytest.raises(dw.DriftworkError, match="strict"):
        dw.verify("ad-hoc", claims="eps*E[q1] > 0")


def test_a_model_without_noise_gets_a_series():
    assert dw.verify(dw.schedules([[2, 0], [0, 2]], load=1, variance=0), slots=1e7).eps[-1] * 100 == 1


@pytest.mark.parametrize(("root", "linear"), [(0, -1), (-0.2, -0.5), (0.2, -1), (-0.2, 0)])
def test_a_bias_in_eps_and_its_root_is_removed(root, linear):
    eps = [0.16, 0.08, 0.04, 0.02]
    series = [(1 + root * x**0.5 + linear * x, 0.001) for x in eps]
    limit, _, outcome = extrapolate(eps, series, 1, 1, 1, 0.5)
    assert limit == pytest.approx(1, abs=1e-9) and outcome == "passed"
    assert all(extrapolate(eps, series, x, x, 1, 0.5)[2] != "passed" for x in (0.95, 1.05))


def test_an_inconclusive_run_says_what_to_try():
    result = dw.verify("switch-2x2-bernoulli", eps=[0.4, 0.2], slots=32 * 2**12, claims=["eps*E[q1] = 3/16"])
    text = " ".join(result.render().split())
    assert result.outcome == "inconclusive" and "--slots 5.2e+05" in text and "--eps 0.4,0.2,0.1,0.05" in text

import json
import signal
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy
import pytest
from hypothesis import given
from reference import TABLE, with_variances
from support import models

import driftwork as dw
from driftwork.simulation import driver as simulation
from driftwork.systems.switch import diagram, plan, vector_kernel
from driftwork.systems.switch.floating import FloatGeometry

BERNOULLI = "switch-2x2-bernoulli"
JOINT = [{"values": v, "probability": p} for v, p in [([0, 0], "1/2"), ([2, 1], "1/4"), ([0, 1], "1/4")]]
FADING = [{"probability": "1/3", "rates": [2, 1]}, {"probability": "2/3", "rates": [1, "1/2"]}]
SMALL = {
    "fractional schedules": TABLE["ad hoc"][0],
    "channel states": TABLE["downlink"][0],
    "servers": dw.parallel_servers([[1], [1, 2]], channel=FADING, load=["4/3", "2/3"], variance="1/3"),
    "joint pmf": dw.schedules([[1, 0], [0, 1]], pmf=JOINT),
    "idle queue": dw.switch(2, load=[0.5, 0.5, 0.5, 0], direction=[1, 0, 0, 0], distribution="bernoulli"),
}


def agree(result, exact):
    for name, (value, half_width) in result.unknowns.items():
        assert abs(value - exact[name]) <= 2.2 * half_width + 1e-6, name


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("lanes", [True, False])
def test_both_kernels_against_the_chain(monkeypatch, name, lanes):
    monkeypatch.setattr(vector_kernel, "fits", lambda _: lanes)
    chain = dw.stationary(SMALL[name], 0.25)
    assert chain.mass_at_cut < 1e-6
    agree(dw.simulate(SMALL[name], 0.25, 4e6, seed=1), chain.unknowns)


@pytest.mark.parametrize("widest", [0, 2])
@pytest.mark.parametrize(
    "model", [dw.load(BERNOULLI), SMALL["idle queue"], dw.switch([2, 1], distribution="poisson")], ids=str
)
def test_matchings_that_are_not_listed_against_the_chain(monkeypatch, model, widest):
    exact = dw.stationary(model, 0.3).unknowns
    monkeypatch.setattr(plan, "_LISTED", 0)
    monkeypatch.setattr(diagram, "_WIDEST", widest)
    agree(dw.simulate(model, 0.3, 1e6), exact)


def test_the_chain_against_kingmans_exact_mean():
    """One Poisson queue served at rate 1 has the mean rho^2 / (2 (1 - rho))."""
    result = dw.stationary(dw.schedules([[1]], load=1, distribution="poisson"), 0.1)
    assert result.means[0] == pytest.approx(0.9**2 / 2, rel=1e-6)
    assert dw.stationary(result.model, 0.1, cut=5).mass_at_cut > 0.01


@pytest.mark.parametrize(
    ("eps", "value", "error"), [(0.1, 0.3372, 0.0002), (0.05, 0.3552, 0.0004), (0.01, 0.371, 0.001)]
)
def test_the_bernoulli_switch(eps, value, error):
    found, half_width = dw.simulate(BERNOULLI, eps, 3e8).estimate("q2 + q3")
    assert abs(found - value) <= error + half_width


@pytest.mark.parametrize(
    ("name", "value"), [("2x2", 0.307), ("ad hoc", 0.367), ("N-system", 0.215), ("downlink", 0.745)]
)
def test_earlier_simulations(name, value):
    assert dw.simulate(TABLE[name][0], 0.01, 3e8).means[0] == pytest.approx(value, rel=0.025)


def test_control_variates_cut_the_variance():
    without, with_ = (dw.simulate(BERNOULLI, 0.05, 1e8, replicas=2048, controls=on) for on in (False, True))
    assert (without.estimate("q1")[1] / with_.estimate("q1")[1]) ** 2 > 30
    assert (without.estimate("q2+q3")[1] / with_.estimate("q2+q3")[1]) ** 2 > 400


@pytest.mark.parametrize("controls", [True, False])
def test_intervals_cover_at_their_stated_rate(controls):
    model, eps = dw.load(BERNOULLI), Fraction(1, 4)
    exact, hits = dw.stationary(BERNOULLI, eps).means[0], 0
    dynamics = replace(model.dynamics(eps, simulation.measured(model, 1)), rays=None)  # the distance is not needed
    for seed in range(200):
        run = simulation.simulate(model, {}, eps, dynamics, simulation.Effort(200_000, 128, seed, controls))
        hits += abs(run.means[0] - exact) <= run.half_widths[0]
    assert 181 <= hits <= 198


def test_a_seed_gives_the_same_numbers_on_any_threads():
    one, three, other = (dw.simulate(BERNOULLI, 0.1, 1e7, seed=s, threads=n) for s, n in ((5, 1), (5, 3), (6, 1)))
    assert one.render("json") == three.render("json")
    assert one.means != other.means


def test_weights_beyond_32_bits():
    """Measuring work in smaller units multiplies the queues and nothing else."""

    def mean(unit):
        model = dw.schedules([[unit, 0], [0, unit]], pmf={0: "1/2", unit: "1/2"})
        return dw.simulate(model, 0.1, 1e6, controls=False, replicas=128).means[0] / unit

    assert mean(10**6) == pytest.approx(mean(1), rel=1e-4)


def test_ctrl_c_reports_what_there_is():
    script = (
        "import os, signal, sys; from driftwork.cli.main import main; from driftwork.simulation import replicas\n"
        "def progress(total):\n"
        "    warm_up = total - 10**8 // 512\n"
        "    yield lambda done: done > warm_up + 0.249 * (total - warm_up) and signal.raise_signal(signal.SIGINT)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "replicas.progress = replicas.contextmanager(progress); main()"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "simulate",
        BERNOULLI,
        "--eps",
        "0.1",
        "--slots",
        "1e8",
        "--format",
        "json",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    data = json.loads(done.stdout)
    assert done.returncode == 128 + signal.SIGINT and "interrupted" in done.stderr
    assert data["slots"] == pytest.approx(2.5e7, rel=0.01) and data["means"][0] == pytest.approx(0.1686, abs=0.001)


def test_a_short_run_warns(cli):
    run = cli("simulate", BERNOULLI, "--eps", "0.02", "--slots", "1e5", "--format", "json")
    assert "too short" in run.err and json.loads(run.out)["slots"] >= 1e5


def test_the_warm_up_grows_as_one_over_eps_squared():
    a, b = (dw.simulate(BERNOULLI, eps, 1).warm_up for eps in (0.02, 0.01))
    assert b / a == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    "arrivals",
    [
        {"variance": ["2/9", 50]},
        {"variance": ["1/3", "1/2"]},
        {"covariance": [[1, "-1/4"], ["-1/4", "1/2"]]},
        {"covariance": [[3, 2], [2, 2]]},
        {"distribution": "poisson"},
        {"pmf": [["1/3", "2/3"], ["2/3", 0, "1/3"]]},
    ],
)
@pytest.mark.parametrize("direction", [None, [3, -1]])
def test_arrivals_have_the_mean_and_the_covariance(arrivals, direction):
    model = dw.schedules([[1, 0], [0, 1], ["2/3", "2/3"]], load="2/3", direction=direction, **arrivals)
    setting, eps = model.setting, Fraction(1, 10**4)
    mean, covariance = numpy.zeros(2), numpy.zeros((2, 2))
    for source in setting.sources(eps):
        values, weights = numpy.array(list(source.outcomes), float), numpy.array(list(source.outcomes.values()))
        assert values.min() >= 0 and weights.sum() == pytest.approx(1)
        mean[list(source.queues)] = weights @ values
        covariance[numpy.ix_(source.queues, source.queues)] = numpy.cov(values.T, aweights=weights, bias=True)
    assert mean == pytest.approx(2 / 3 - float(eps) * numpy.array(direction or 2 / 3), abs=1e-8)
    assert covariance == pytest.approx(setting.floats.arrival_covariance, abs=2e-3)


@pytest.mark.parametrize(
    ("model", "eps", "phrase"),
    [
        (dw.switch(2, variance="1/10"), 0.1, "least variance is 1/4"),
        (dw.schedules([[1, 1]], load=1, covariance=[[4, -3], [-3, 4]]), 0.1, "cannot be negative"),
        (dw.schedules([[1, 0], [0, 1]], load=0.5, covariance=[[0.25, 0.3], [0.3, 0.4]]), 0.1, "joint pmf"),
        (BERNOULLI, 1.5, "smaller eps"),
        (BERNOULLI, 0, "positive"),
        (BERNOULLI, 1e-6, "--limit simulation="),
        (dw.schedules([[1, 0], [0, 1], [0.6, 0.6]], load=[0.7, 0.45], direction=[1, -1]), 0.5, "not inside"),
        (with_variances("ad-hoc", 1, 1), "x", "symbol x"),
    ],
)
def test_bad_requests(model, eps, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.simulate(model, eps)


@given(models())
def test_floating_point_finds_the_same_geometry(model):
    exact, found = dw.derive(model), FloatGeometry(model)
    assert found.projection == pytest.approx(numpy.array(exact.projection, float), abs=1e-9)
    assert found.limit == pytest.approx(float(exact.limit.value))

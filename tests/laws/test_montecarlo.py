"""Monte Carlo of the limit, against exact values, and the chooser around it."""

import json
from dataclasses import replace

import numpy
import pytest
from reference import TABLE, with_variances
from support import R

import driftwork as dw
from driftwork.laws import chooser


def sampled(model, tolerance=0.01, **options):
    found = dw.solve(model, tolerance, method="monte-carlo", **options)
    assert (found.method, found.status, found.settled) == ("monte-carlo", "numerical", True)
    return found


def symmetric(d, rho, r):
    return dw.brownian([-1] * d, *([[1 if i == j else x for j in range(d)] for i in range(d)] for x in (rho, -r)))


@pytest.mark.parametrize("model", ["brownian", dw.switch(3, variance=1), with_variances("n-system", 1, 50)])
def test_the_errors_cover_the_exact_moments(model):
    exact, found = dw.solve(model), sampled(model)
    assert all(abs(a - b) <= error for a, b, error in zip(exact.means, found.means, found.errors, strict=True))
    gaps = numpy.array(exact.second_moments - found.second_moments, float)
    assert (abs(gaps) <= numpy.array(found.second_moment_errors, float)).all()


def test_dai_and_harrisons_motion_in_dimension_8():
    d, rho, r = 8, R(-1, 10), R(1, 10)
    found, mean = sampled(symmetric(d, rho, r), 0.02), (1 - (d - 2) * r + (d - 1) * r * rho) / (2 * (1 + r))
    assert all(abs(x - mean) <= error for x, error in zip(found.means, found.errors, strict=True))
    assert sum(found.means) == pytest.approx(d * mean, rel=1e-12)


def test_the_line_of_three_and_the_3x3_switch():
    line = dw.network(
        [1, 0, 0], [1] * 3, numpy.eye(3, k=1), heavy_traffic=True, arrival_scv=2, service_scv=["1/4", 1, "1/2"]
    )
    found = dw.solve(line, 0.01)
    assert found.settled and found.means[0] == pytest.approx(9 / 8, rel=1e-11)
    assert list(found.means[1:]) == pytest.approx([0.974, 0.829], abs=found.error + 0.002)
    model, queue, _, _, value, digit = TABLE["3x3"]
    found = sampled(model, 0.005)
    assert abs(found.means[queue - 1] - value) <= found.errors[queue - 1] + 2 * digit


def test_a_seed_gives_the_same_numbers_on_any_threads(cli):
    one, three, other = (sampled("brownian", 0.03, seed=s, threads=n) for s, n in ((5, 1), (5, 3), (6, 1)))
    assert one.render("json") == three.render("json") and one.means != other.means
    run = cli("solve", "brownian", "--method", "monte-carlo", "--seed", 5, "--tolerance", 0.03, "--format", "json")
    assert json.loads(run.out)["means"] == list(map(float, one.means))


def test_a_singular_covariance_gets_the_means_of_its_separate_queues():
    """One noise drives both queues, so the second is twice the first."""
    found = dw.solve(dw.brownian([-1, -2], [[1, 2], [2, 4]]), 0.02)
    assert list(found.means) == pytest.approx([1 / 2, 1], rel=1e-9)
    assert abs(found.second_moments[0, 1] - 1) <= found.second_moment_errors[0, 1] < 0.1


def test_when_time_runs_out_it_names_the_flag():
    with dw.limits(monte_carlo=1):
        found = dw.solve("brownian", 1e-5, method="monte-carlo")
    assert not found.settled and abs(found.means[1] - 1.122689791069) <= found.errors[1]
    assert "NOT SETTLED" in found.render() and "--limit monte-carlo=4" in " ".join(found.render().split())


def test_a_motion_that_never_settles_gets_a_reason():
    spiral = dw.brownian([-1] * 3, numpy.eye(3), [[1, 3, 0], [0, 1, 3], [3, 0, 1]])
    with dw.limits(monte_carlo=1), pytest.raises(dw.DriftworkError, match="steady state"):
        dw.solve(spiral, method="monte-carlo")


def test_an_estimate_that_breaks_an_exact_equation_is_reported(monkeypatch):
    close = chooser.close
    monkeypatch.setattr(chooser, "close", lambda *given: replace(found := close(*given), means=found.means * 1.05))
    found = dw.solve(dw.switch(2, variance=[1, 2, 3, 4]))
    assert not found.settled and "Something is wrong" in found.render()

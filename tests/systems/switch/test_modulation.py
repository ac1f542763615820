"""Markov-modulated arrivals."""

import numpy
import pytest
import sympy
from support import R, same

import driftwork as dw
from driftwork.systems.sources import sources
from driftwork.systems.switch import vector_kernel
from driftwork.systems.switch.floating import FloatGeometry

STICKY = [["3/4", "1/4"], ["1/4", "3/4"]]
PERIODIC = {"transition": [[0, "1/2", "1/2", 0], [0, 0, 0, 1], [0, 0, 0, 1], [1, 0, 0, 0]]}
PERIODIC["values"] = [[1, 0], [2, 0], [0, 0], [0, 1]]


def one_queue(transition=STICKY, values=(0, 2), **keys):
    return dw.schedules([[1]], transition=transition, values=values, **keys)


def test_the_reference_values():
    assert dw.derive(one_queue()).data()["long_run_covariance"] == [["3"]]
    assert dw.solve(one_queue()).means == (R(3, 2),)
    assert dw.derive("n-system-markov").data()["long_run_covariance"] == [["2", "-2"], ["-2", "5/2"]]
    found = dw.solve("n-system-markov").data()
    for mean, exact in zip(found["means"], (0.379246397020, 1.870753602980), strict=True):
        assert abs(float(mean) - exact) <= float(found["error"]) + 1e-12


def test_equal_rows_are_a_pmf():
    law, values = ["1/2", "1/4", "1/4"], [[0, 1], [1, 0], [3, 2]]
    joint = [{"values": v, "probability": p} for v, p in zip(values, law, strict=True)]
    chain, pmf = (
        dw.parallel_servers([[1], [1, 2]], **keys)
        for keys in ({"transition": [law] * 3, "values": values}, {"pmf": joint})
    )
    assert chain.limit == pmf.limit
    assert dw.stationary(chain, 0.3, cut=25).unknowns == pytest.approx(dw.stationary(pmf, 0.3, cut=25).unknowns)


@pytest.mark.parametrize("seed", range(4))
def test_the_covariance_of_a_long_sum_and_relabelling(seed):
    draw = numpy.random.default_rng(seed)
    counts = draw.integers(0, 3, (4, 4)) * (seed > 0) + numpy.roll(numpy.eye(4, dtype=int), 1, axis=1)
    exact = numpy.array([[R(x, row.sum()) for x in row] for row in counts])
    values, order = draw.integers(1, 5, (4, 2)), draw.permutation(4)
    model = dw.schedules([[1, 0], [0, 1]], transition=exact, values=values)
    other = dw.schedules([[1, 0], [0, 1]], transition=exact[order][:, order], values=values[order])
    assert model.arrivals.entries == other.arrivals.entries
    law, steps = numpy.array([float(x) for x in model.arrivals.chain.stationary]), 4000
    centred = values - law @ values
    ahead, total = centred, centred.T * law @ centred
    for lag in range(1, steps):
        term = centred.T * law @ (ahead := exact.astype(float) @ ahead)
        total = total + (1 - lag / steps) * (term + term.T)
    for (i, j), entry in model.arrivals.entries.items():
        assert float(entry.expr()) == pytest.approx(total[i, j], abs=0.01)
    assert FloatGeometry(model).arrival_covariance == pytest.approx(total, abs=0.01)


def test_symbolic_probabilities():
    p = sympy.Symbol("p")
    found = dw.derive(one_queue([[p, 1 - p], [1 - p, p]], parameters={"p": "1/3"}))
    assert same(found.limit.value, p / (2 - 2 * p))
    assert set(found.conditions) == {p > 0, p < 1}


def test_rounded_probabilities_are_moved_to_the_boundary():
    stay = 0.7316598123456789
    model = one_queue([[stay, 1 - stay], [1 - stay + 1e-13, stay - 1e-13]])
    assert float(dw.derive(model).limit.value) == pytest.approx(stay / (2 - 2 * stay))


def test_what_needs_independent_slots_is_withheld():
    model = one_queue()
    found = dw.derive(model, steps=True)
    bound = found.lower_bound([1])
    assert (found.limit.status, bound.status, bound.finite, bound.limit) == ("derived", "derived", None, R(3, 2))
    assert "Itô" in found.render("text", full=True)
    assert dw.check(model, "2*eps*E[q1] = Sigma_{1,1}").verdict == "proved"
    with pytest.raises(dw.DriftworkError, match="a1"):
        dw.check(model, "Var(a1) = 3")
    with pytest.raises(dw.DriftworkError, match="chain"):
        sources(model.arrivals, numpy.eye(1), [1], [1])


@pytest.mark.parametrize("lanes", [True, False])
def test_both_kernels_on_a_periodic_chain(monkeypatch, lanes):
    monkeypatch.setattr(vector_kernel, "fits", lambda _: lanes)
    model = dw.schedules([[1, 0], [0, 1]], **PERIODIC, weights=[1, 2])
    exact = dw.stationary(model, 0.2).unknowns
    for name, (value, half_width) in dw.simulate(model, 0.2, 2e6).unknowns.items():
        assert abs(value - exact[name]) <= 2.2 * half_width + 1e-6, name


def test_the_real_chain_tends_to_its_limit():
    model = one_queue([[0, 1, 0], ["1/3", "1/3", "1/3"], ["1/2", 0, "1/2"]], [3, 0, "1/2"])
    near, far = (dw.stationary(model, eps).means[0] for eps in (0.005, 0.01))
    assert 2 * near - far == pytest.approx(float(dw.solve(model).means[0]), rel=0.005)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transition": [[1, 0], ["1/2", "1/2"]]}, "reducible: state 2 cannot be reached from state 1"),
        ({"transition": [["1/2", "1/2"], [0, 1]]}, "reducible: state 1 cannot be reached from state 2"),
        ({"transition": [["p", "1-p"], [1, 0]], "parameters": {"p": 1}}, "0 at the typical"),
        ({"transition": [[0.5, 0.4], [1, 0]]}, "sum to 9/10"),
        ({"transition": [[2, -1], [1, 0]]}, "negative"),
        ({"values": [0, 1, 2]}, "one for each state"),
        ({"values": None}, "'values' is missing"),
        ({"values": [0, 3], "load": 1}, "chain's mean"),
        ({"values": [0, 3]}, "outside.*change its 'values'"),
        ({"transition": None}, "Add its 'transition'"),
        ({"transition": [["p", "1/2"], [1, 0]], "parameters": {"p": "1/2"}}, "1 minus the rest"),
        ({"variance": 1}, "exclude each other"),
    ],
)
def test_bad_chains(keys, message):
    with pytest.raises(dw.DriftworkError, match=message):
        dw.derive(one_queue(**keys))

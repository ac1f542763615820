"""Weighted MaxWeight."""

import random

import numpy
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import R, descriptions, on_off, same, variances

import driftwork as dw
from driftwork.systems.switch import plan, vector_kernel
from driftwork.systems.switch.floating import FloatGeometry

THREE = {"schedules": [[1, 0, 0], [0, 1, 1]], "load": "1/2"}
FADING = {"links": 3, "conflicts": [[1, 2], [1, 3]], "channel": on_off([R(1, 2), R(2, 3), R(2, 3)])}
FADING |= {"load": ["1/4", "1/2", "1/2"], "scale_load": True}


def test_the_reference_values():
    limit, (v1, v2, v3, v4) = dw.derive("switch-2x2-weighted").limit, variances(4)
    assert same(limit.value, 9 * v1 / 20 + 4 * v2 / 5 + 21 * v3 / 20 + 6 * v4 / 5)
    assert (limit.weights, limit.status) == ((R(1, 2), 1, R(3, 2), 2), "derived")
    found = dw.solve(dw.schedules(**THREE, weights=[1, 2, 4], variance="1/4")).data()
    for mean, exact in zip(found["means"], (1 / 2, 7 / 60, 1 / 15), strict=True):
        assert abs(float(R(mean)) - exact) <= float(found["error"]) + 1e-12


@settings(max_examples=12, deadline=None, derandomize=True)
@given(descriptions(), st.lists(st.integers(1, 3), min_size=4, max_size=4))
def test_square_weights_rescale_the_queues(keys, roots):
    roots = roots[: len(keys["load"])]

    def scaled(vector, power=1):
        return [x * r**power for x, r in zip(vector, roots, strict=True)]

    channel = [state | {"schedules": list(map(scaled, state["schedules"]))} for state in keys["channel"]]
    plain = dw.derive(dw.schedules(channel=channel, load=scaled(keys["load"]), variance=scaled(keys["variance"], 2)))
    model = dw.schedules(**keys, weights=[r * r for r in roots])
    weighted, root, again = dw.derive(model), sympy.diag(*roots), FloatGeometry(model)
    assert root * weighted.projection == plain.projection * root
    assert (weighted.limit.value, weighted.limit.channel_term) == (plain.limit.value, plain.limit.channel_term)
    assert abs(again.projection - numpy.array(weighted.projection, float)).max() < 1e-9
    assert again.limit == pytest.approx(float(weighted.limit.value))
    for facet in model.limit.facets:
        push = sympy.Matrix([R(str(x)) for x in model.limit.lift(facet.push)])
        assert all(weighted.projection[:, j - 1] == R(str(share)) * push for j, share in facet.empty)
    assert getattr(weighted.matching_lower_bound, "limit", 0) == getattr(plain.matching_lower_bound, "limit", 0)


@pytest.mark.parametrize(
    ("make", "keys", "size"),
    [(dw.switch, {"ports": 2}, 4), (dw.conflict_graph, FADING, 3), (dw.schedules, THREE, 3),
     (dw.parallel_servers, {"compatible": [[1], [1, 2]], "load": 1}, 2)],
)  # fmt: skip
def test_symbols_agree_with_numbers(make, keys, size):
    names, draw = sympy.symbols(f"w1:{size + 1}"), random.Random(size)
    general = dw.derive(make(**keys, weights=names, parameters={w.name: 1 for w in names}))
    point = {w: R(draw.randint(1, 9), draw.randint(1, 4)) for w in names}
    special = dw.derive(make(**keys, weights=list(point.values())))
    assert set(general.conditions) == {w > 0 for w in names}
    assert general.projection.subs(point) == special.projection
    assert same(general.limit.value.subs(point), special.limit.value)


def test_proposition_1_keeps_the_cone_of_normals():
    weighted, plain = dw.derive(dw.schedules(**THREE, weights=[1, 2, 4])), dw.derive(dw.schedules(**THREE))
    assert weighted.lower_bound([1, 1, 0]).finite == plain.lower_bound([1, 1, 0]).finite
    assert weighted.data()["rays"] == [["2", "1", "0"], ["4", "0", "1"]]
    with pytest.raises(dw.DriftworkError, match="normals"):
        weighted.lower_bound([2, 1, 0])


@pytest.mark.parametrize(("weights", "verdict"), [([1, 2, 2], "proved"), ([1, 2, 4], "refuted")])
def test_symmetry_respects_the_weights(weights, verdict):
    model = dw.schedules(**THREE, weights=weights, variance="1/4")
    assert dw.check(model, "eps*E[q2] = eps*E[q3]", assume=["symmetric"]).verdict == verdict
    assert dw.check(model, "w1*q1 = w2*q2 + w3*q3").verdict == "proved"


@pytest.mark.parametrize("kernel", ["lanes", "scalar", "assignment"])
def test_the_kernels_run_the_weighted_policy(monkeypatch, kernel):
    model = dw.switch([2, 1], weights=["1/2", "4/3"], distribution="bernoulli")
    exact = dw.stationary(model, 0.2)
    assert exact.means[0] > 1.5 * exact.means[1]
    monkeypatch.setattr(vector_kernel, "_MAX_OPERATIONS", 700 * (kernel == "lanes"))
    monkeypatch.setattr(plan, "_LISTED", 24 * (kernel != "assignment"))
    for name, (value, half_width) in dw.simulate(model, 0.2, 1e6).unknowns.items():
        assert abs(value - exact.unknowns[name]) <= 2.2 * half_width + 1e-6, name


def test_a_weighted_system_tends_to_its_limit():
    model = dw.parallel_servers([[1], [1, 2]], load=1, weights=[3, 2], pmf=["1/4", "1/2", "1/4"])
    near, far = (numpy.array(dw.stationary(model, eps).means) for eps in (0.06, 0.12))
    assert 2 * near - far == pytest.approx([float(x) for x in dw.solve(model).means], rel=0.06)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": [1, 0, 1, 1]}, "Entry 2 of 'weights' is 0, which is not positive"),
        ({"weights": -1}, "not positive"),
        ({"weights": [1, 2]}, "give 4"),
        ({"weights": [1, 1, 1, "w - 2"], "parameters": {"w": 1}}, "at the typical values"),
        ({"weights": 2, "ports": "N"}, "symbolic size takes no 'weights'"),
    ],
)
def test_bad_weights(keys, message):
    with pytest.raises(dw.DriftworkError, match=message):
        dw.switch(**{"ports": 2} | keys)

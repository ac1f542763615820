import json
import pickle
import random
from fractions import Fraction as F

import numpy
import pytest
import sympy

import driftwork as dw
from driftwork.simulation import replicas
from driftwork.simulation.driver import measured
from driftwork.systems.bandwidth import allocation

LINE = [[1], [2], [1, 2]]
GRID = [[1, 3], [1, 4], [2, 3], [2, 4]]  # four full links of rank 3, none with traffic of its own


def line(**keys):
    given = {"capacities": [1, 1], "routes": LINE, "load": ["1/2", 1, "1/2"], "service_rates": [1, 2, 1]}
    return dw.bandwidth_sharing(**given | keys)


def drawn(seed, links=4):
    draw = random.Random(seed)
    routes = [draw.sample(range(1, links + 1), draw.randint(1, 3)) for _ in range(draw.randint(3, 6))]
    load, rates, weights = ([F(draw.randint(1, 3)) for _ in routes] for _ in range(3))
    crossed = numpy.array([[k in route for route in routes] for k in range(1, links + 1)])
    used = crossed @ (numpy.array(load) / rates)
    full = [bool(x) and (x == max(used) or draw.random() < 0.8) for x in used]
    keys = {"routes": routes, "load": load, "service_rates": rates, "weights": weights}
    return keys | {"capacities": [x + (not f) for x, f in zip(used, full, strict=True)]}, crossed[full]


def test_the_reference_values():
    assert dw.derive(line()).limit.value == 2
    assert dw.solve(line()).means == (F(1, 2), F(1, 2), 1)
    limit, found = dw.derive("bandwidth").limit, dw.solve("bandwidth")
    assert (limit.weights, limit.value, limit.status) == ((1, 1, 3), 3, "derived")
    for k, mean in enumerate((0.680767449747, 0.819232550253, 0.5)):
        assert abs(found.means[k] - mean) <= found.errors[k] + 1e-12
        ends = dw.bounds("bandwidth", f"q{k + 1}", 3)
        assert ends.lower <= mean <= ends.upper


@pytest.mark.parametrize("seed", range(8))
def test_equal_weights_count_the_independent_full_links(seed):
    keys, crossed = drawn(seed)
    assert dw.derive(dw.bandwidth_sharing(**keys | {"weights": 1})).total.value == numpy.linalg.matrix_rank(crossed)


@pytest.mark.parametrize("seed", range(4))
def test_labels_and_units_do_not_matter(seed):
    keys, _ = drawn(seed)
    other = {key: values[::-1] for key, values in keys.items()}
    other["routes"] = [[5 - k for k in route] for route in other["routes"]]
    other |= {key: [3 * x for x in other[key]] for key in ("load", "capacities")}
    first, second = dw.bandwidth_sharing(**keys), dw.bandwidth_sharing(**other)
    assert dw.derive(first).limit.value == dw.derive(second).limit.value
    ends = dw.bounds(first, "q1"), dw.bounds(second, f"q{first.size}")
    assert ends[0].lower == ends[1].lower and ends[0].upper == ends[1].upper


def test_links_and_routes_that_change_nothing():
    repeated = line(capacities=[1, 1, 1, 5, 9], routes=[[1, 3], [2, 4], [1, 2, 3]])
    implied = dw.bandwidth_sharing([1, 1, 2], [[1, 3], [2, 3]], 1, weights=[1, 5])
    aside = dw.bandwidth_sharing([1, 1, 2], [*LINE, [3], [1]], ["1/2", "1/2", "1/2", 1, 0])
    assert dw.solve(repeated).means == (F(1, 2), F(1, 2), 1)
    assert dw.solve(implied).means == (1, 1)
    assert dw.solve(aside).means == (F(1, 2), F(1, 2), 1, 0, 0)
    assert dw.solve(line(direction=[1, 2, 1], coordinates=[2, 3])).means == (F(1, 4), F(1, 4), F(1, 2))
    assert dw.solve(line(load=[1, 2, 1], scale_load=True)).means == (F(1, 2), F(1, 2), 1)


def test_the_line_is_the_brownian_motion_of_its_local_routes():
    motion = dw.brownian(["-1/2", -1], [[1, 0], [0, 2]], [["5/6", "-1/6"], ["-1/3", "2/3"]])
    ends = dw.bounds(motion, "q1", 2), dw.bounds("bandwidth", "q1", 2)
    assert float(ends[0].upper) == pytest.approx(float(ends[1].upper))


def test_symbols_give_the_formula_and_its_conditions():
    model = line(load=["1 - a", "m*(1 - a)", "a"], service_rates=[1, "m", 1], weights=[1, 1, "k"],
                 parameters={"a": "1/2", "m": 2, "k": 3})  # fmt: skip
    limit, (a, m, k) = dw.derive(model).limit, sympy.symbols("a m k")
    assert set(limit.conditions) == {a > 0, a < 1, m > 0, k > 0}
    assert (
        limit.value.subs({a: F(1, 3), m: 5, k: 2}) == dw.derive(model.with_values({a: "1/3", m: 5, k: 2})).limit.value
    )
    assert dw.check(model, f"eps*E[q1 + q2 + kappa_3*q3] = {limit.value}").verdict == "proved"
    assert dw.check(model, "eps*E[q1 + q2 + k*q3] = 2").verdict == "refuted"
    scaled = dw.bandwidth_sharing([1, "c"], LINE, ["a", 1, 1], scale_load=True, parameters={"a": 2, "c": 1})
    assert dw.derive(scaled).total.value == 1
    assert not all(c.subs({"a": F(1, 2), "c": 1}) for c in dw.derive(scaled).limit.conditions)


def test_rounded_and_nearly_full_links():
    x = 2**-0.5
    model = dw.bandwidth_sharing(1, LINE, [1 - x, 1 - x + 1e-13, x])
    assert dw.derive(model).total.value == 2 and "exactly full" in model.notes[-1]
    with pytest.warns(UserWarning, match="link 2 is within 0.1%"):
        near = dw.bandwidth_sharing(1, LINE, [0.5, 0.4999, 0.5])
    assert dw.derive(near).total.value == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"routes": [[1], [], [2]]}, "Route 2 is on no link"),
        ({"routes": [[1], [3], [2]]}, "names link 3"),
        ({"weights": [1, 0, 1]}, "Entry 2 of 'weights' is 0"),
        ({"service_rates": -1}, "'service_rates' is -1"),
        ({"capacities": [1, 0]}, "'capacities' is 0"),
        ({"load": 0}, "Every entry"),
        ({"load": "1/4"}, "inside.*scale-load"),
        ({"load": [1, 1, "1/2"]}, "outside.*link 1 carries 3/2"),
        ({"load": ["a", 2, 0], "parameters": {"a": 0}}, "typical"),
        ({"direction": [1, -2, 1]}, "relieve link 2"),
        ({"load": [1, 2, 0], "direction": 1}, "Route 3 has no load"),
        ({"coordinates": [1]}, "must be 2 queues"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(dw.DriftworkError, match=message):
        line(**keys)


def test_reports():
    result = dw.derive(dw.bandwidth_sharing(2, GRID, 1, weights=[1, 2, 3, 4]), steps=True)
    assert all("proportional" in result.render(form) for form in ("text", "latex", "markdown"))
    data = json.loads(result.render("json"))
    assert data["full_links"] == [1, 2, 3, 4] and data["dimension"] == 3
    assert sorted(map(sorted, data["spare_capacity"].values())) == [["1", "3"], ["1", "4"], ["2", "3"], ["2", "4"]]


@pytest.mark.parametrize("seed", range(12))
def test_allocations_meet_the_optimality_conditions(seed):
    (keys, _), draw = drawn(seed, 5), numpy.random.default_rng(seed)
    chain = dw.bandwidth_sharing(**keys).dynamics(F(1, 10), measured(line(), 1)[:1]).advance.args[0]
    crossed = numpy.array([[k in route for route in keys["routes"]] for k in range(1, 6)])
    x, work, free = numpy.zeros(crossed.shape[1]), numpy.zeros((8, 5)), numpy.zeros(5, numpy.uint32)
    for _ in range(200):
        q = draw.integers(0, 3, len(x)) * 10.0 ** draw.integers(0, 4, len(x))
        assert allocation.allocate(*chain[:4], q, x, work, free)
        prices, spare = work[allocation.PRICE], 1 - crossed @ x / chain.capacities
        assert prices.min() >= 0 and spare.min() > -2e-6 and (spare[prices > 0] < 2e-6).all()
        assert numpy.allclose(x * (prices @ crossed), chain.weights * q)


def test_the_line_has_its_exact_means_at_a_fixed_load():
    """Massoulié and Roberts (2000)."""
    run, rho = dw.simulate(line(), eps=0.3, slots=1e6, seed=1), 0.35
    local = rho / (1 - 2 * rho)
    for k, mean in enumerate((local, local, rho / (1 - rho) * (1 + 2 * local))):
        assert abs(run.means[k] - 0.3 * mean) < 2 * run.half_widths[k] < 0.03
    with pytest.raises(dw.DriftworkError, match="smaller eps"):
        dw.simulate(line(), eps=2)


@pytest.mark.parametrize("routes", [LINE, LINE * 2])
def test_cuts_and_pickling_change_no_number(routes):
    model = dw.bandwidth_sharing(1, routes, 1, weights=range(1, len(routes) + 1), scale_load=True)
    dynamics = model.dynamics(F(1, 10), measured(model, 2))
    (state,) = replicas.start(dynamics.start, len(dynamics.unknowns) + dynamics.controls, 32, [0])
    copy = pickle.loads(pickle.dumps(dynamics.advance))
    assert all(map(numpy.array_equal, dynamics.advance(state, 300), copy(copy(state, 100), 200)))


def test_a_network_with_dependent_links_nears_its_limit():
    model = dw.bandwidth_sharing([2, 2, 2, 2, 4], [*GRID[:3], [2, 4, 5], [5]], 1, weights=[1, 2, 2, 1, 1])
    limit = dw.derive(model).limit
    runs = [dw.simulate(model, eps=eps, slots=1e6, replicas=32, seed=2) for eps in (0.3, 0.1)]
    far, near = (abs(numpy.dot(run.means, limit.weights) / limit.value - 1) for run in runs)
    assert near < 0.6 * far and near < 0.12
    assert runs[1].estimate("E[u1 + u2]/eps")[0] == pytest.approx(2, abs=1e-3)  # all that link 1 has spare


def test_verify_allows_for_the_slow_approach():
    model, eps = dw.bandwidth_sharing(2, [[1], [1]], 1, weights=[1, 3]), [0.4, 0.3, 0.2, 0.15]
    claims = ["eps*E[q1] = 3/4", "eps*E[q1] = 3"]
    true, false = dw.verify(model, eps=eps, slots=2e6, claims=claims).comparisons
    assert true.outcome != "failed" and false.outcome == "failed"
    assert "far from its limit" in dw.simulate(line(capacities=[1, "21/20"]), eps=0.4, slots=1e5).warnings[0]

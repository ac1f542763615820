"""Random access. Reference values come from independent work on the same definitions."""

import json

import networkx
import numpy
import pytest
import sympy
from boundaries import JAMMING, LINE, TABLE, U, line2
from hypothesis import given
from hypothesis import strategies as st
from support import R, same

import driftwork as dw
from driftwork.systems.access.environment import Environment


@pytest.mark.parametrize(("model", "expected"), [row[:2] for row in TABLE])
def test_reference_values(model, expected):
    result = dw.stability(model)
    for name, value in expected.items():
        found = getattr(result, name)
        assert float(found) == pytest.approx(value, abs=1e-10) if isinstance(value, float) else found == value


@pytest.mark.parametrize("row", [0, 4, 11, 13, 17])
def test_simulated_boundaries(row):
    """One of each kind; benchmarks/boundaries.py runs them all."""
    model, _, simulated = TABLE[row]
    assert dw.verify(model, slots=600_000).measured == pytest.approx(simulated, rel=0.01)


def test_occupancies_and_the_best_attempts():
    assert dw.stability(line2(10)).occupancy == pytest.approx((0.504568, 1, 0.504568), abs=1e-6)
    result = dw.stability("aloha-3", [0.1, 0.075, 0.05])
    assert list(map(float, result.occupancy_at_rates)) == pytest.approx([0.3518026997, 0.2718209707, 0.1868575128])
    assert (result.stable, result.margin) == (True, R(320, 165) - 1)
    assert dw.stability("aloha-3", 0.15).stable is False
    load, attempt = dw.stability("aloha-3").best
    assert [load, *map(float, attempt)] == pytest.approx([0.2000426379, 0.406146, 0.339034, 0.254820], abs=1e-6)


def test_it_says_when_it_is_exact_and_warns():
    assert [dw.stability(TABLE[k][0]).exact for k in (0, 2, 3, 4, 13)] == [True, True, True, False, False]
    assert not dw.stability("aloha-3").warnings
    assert "metastable" in dw.stability(JAMMING).render() and "t_E" in dw.stability(JAMMING).render()
    assert (
        "miss the least" in dw.stability(dw.random_access(0.5, conflicts=LINE, users=[1] * 3, packet_slots=5)).render()
    )


def test_conflicts_alone_give_the_classes():
    assert dw.stability(dw.random_access("1/3", conflicts=LINE)).max_load == dw.stability(TABLE[13][0]).max_load


def test_a_class_without_packets_is_dropped():
    result = dw.stability(dw.random_access([0.5, 0.9, 0.3], direction=[1, 0, 1]))
    assert (result.max_load, result.occupancy[1], result.saturated) == (R(21, 100), 0, (3,))


@pytest.mark.parametrize(
    ("model", "numerators", "denominator", "states"),
    [
        (line2(10), (197559, 59049, 197559), 7848721, 136),
        (line2(3), (64152, 19683, 64152), 2347354, 115),
        ("aloha-3", (4, 4, 4), 27, 1),
    ],
)
def test_saturated_throughputs(model, numerators, denominator, states):
    result, expected = dw.derive(model), tuple(R(n, denominator) for n in numerators)
    assert tuple(x.subs(dict.fromkeys(result.occupancy, 1)) for x in result.throughputs) == expected
    assert result.chain([1, 1, 1]) == (expected, states)
    run = dw.simulate(model, rates=1, slots=4e6)
    assert run.throughputs == pytest.approx(list(map(float, expected)), rel=0.01) and "growing" in run.warnings[0]


def test_theorems_1_to_3():
    p, rho, (packet, collision) = sympy.symbols("p1:4"), sympy.symbols("rho1:4"), sympy.symbols("L Lc")
    x = [a * b for a, b in zip(p, rho, strict=True)]
    y = [v / (1 - v) for v in x]
    assert dw.derive(dw.random_access(p)).throughputs[0] == x[0] * (1 - x[1]) * (1 - x[2])
    assert dw.derive(dw.random_access(p, networkx.path_graph(3))).throughputs[0] == x[0] * (1 - x[1])
    cycle = 1 + packet * sum(y) + collision * (sympy.prod(1 + v for v in y) - 1 - sum(y))
    found = dw.derive(dw.random_access(p, packet_slots="L", collision_slots="Lc"))
    point = {symbol: R(k + 2, k * k + 7) for k, symbol in enumerate([*p, *rho, packet, collision])}
    assert found.throughputs[1].xreplace(point) == (y[1] / cycle).xreplace(point)
    assert found.surfaces[2][1] == found.throughputs[1].subs(rho[2], 1)


def test_the_two_user_region():
    (p1, p2), (a, b) = sympy.symbols("p1 p2"), sympy.symbols("lambda1 lambda2")
    own, other = dw.derive("aloha-2").region_parts[0]
    assert same(own.rhs, p1 * (1 - p2)) and same(other.rhs, p2 * (1 - a / (1 - p2)))
    model = dw.random_access([0.7, 0.4], packet_slots=4, collision_slots=2)
    for rates in ((R(1, 10), R(1, 20)), (R(1, 50), R(1, 9)), (R(1, 6), R(1, 50)), (R(1, 8), R(1, 12))):
        assert bool(dw.derive(model).region.subs({a: rates[0], b: rates[1]})) == dw.stability(model, rates).stable


@given(st.integers(1, 4), st.integers(0, 99), st.integers(1, 3), st.integers(1, 3), st.data())
def test_the_product_form_against_the_chain(size, seed, packet, collision, data):
    users, occupancy = (data.draw(st.lists(st.integers(1, top), min_size=size, max_size=size)) for top in (2, 4))
    graph, occupancy = networkx.gnp_random_graph(size, 0.55, seed), [R(k, 4) for k in occupancy]
    model = dw.random_access("2/5", graph, users=users, packet_slots=packet, collision_slots=collision)
    result = dw.derive(model)
    expected, _ = result.chain(occupancy)
    assert tuple(x.subs(dict(zip(result.occupancy, occupancy, strict=True))) for x in result.throughputs) == expected
    odds = numpy.array([[float(1 / (1 - rho * R(2, 5)) - 1)] for rho in occupancy])
    assert (odds * Environment(model).shares(odds)).ravel() == pytest.approx(list(map(float, expected)))


def test_large_models():
    ring = dw.stability(dw.random_access(0.1, networkx.cycle_graph(30), packet_slots=10))
    assert len(ring.saturated) == 30
    crowd = dw.stability(dw.random_access([R(1, 1000 + k) for k in range(1000)]))
    assert float(crowd.max_load) == pytest.approx((1998 / 1999) ** 999 / 1999)
    assert json.loads(crowd.render("json"))["saturated"] == [1000] and crowd.render()


def test_metastability_is_measured():
    result = dw.verify(JAMMING)
    assert result.metastable and result.by_start[0][0] == pytest.approx(0.0073, rel=0.02)
    assert result.measured == pytest.approx(0.00699, rel=0.01)
    assert result.growth[0] < 0 < result.growth[1]


def test_the_mean_field():
    model = dw.random_access([0.01, 0.005], users=[50, 50], direction=[0.003, 0.001])
    result = dw.mean_field(model, model.direction, time=5)
    (point,) = result.fixed_points
    assert list(map(float, (point.activity, *point.occupancy))) == pytest.approx(
        [0.2591711018, 0.3887566527, 0.2591711018]
    )
    assert result.max_load == R(10, 3) * sympy.exp(-R(2, 3))
    assert (
        result.trajectory.activity[-1] == pytest.approx(0.21473216, abs=1e-8) and result.trajectory.mass_at_cut < 1e-12
    )
    at_rest = {sympy.Symbol(f"Q_1_{k}"): (1 - point.occupancy[0]) * point.occupancy[0] ** k for k in range(4)}
    for k in range(3):
        assert float(result.derivative(1, k).subs(at_rest).subs("G", point.activity)) == pytest.approx(0, abs=1e-14)


def test_two_fixed_points():
    empty, full = (dw.mean_field("aloha-crowd", 0.0025, time=300, start=k) for k in (0, 20))
    assert [(float(p.activity), p.stable) for p in empty.fixed_points] == [
        (pytest.approx(0.3574029562), True),
        (pytest.approx(2.1532923641), False),
    ]
    assert 100 * empty.max_load == 3 * sympy.exp(-3)
    assert (empty.trajectory.activity[-1], full.trajectory.activity[-1]) == pytest.approx((0.3574, 3), abs=2e-3)
    assert dw.mean_field("aloha-crowd", 0.004).fixed_points == ()
    assert dw.mean_field("aloha-crowd", 0.0025, start=20, cut=22).trajectory.mass_at_cut > 0.01


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"attempt": [0.5, 1]}, "class 2 is 1"),
        ({"attempt": [0, 0.5]}, "strictly between"),
        ({"attempt": U, "packet_slots": 2.5}, "whole number of slots"),
        ({"attempt": U, "collision_slots": 0}, "'collision_slots' is 0"),
        ({"attempt": U, "conflicts": [[1, 4]]}, "class 4"),
        ({"attempt": U, "direction": [1, 1]}, "one for each class"),
        ({"attempt": U, "direction": 0}, "positive 'direction'"),
        ({"attempt": U, "users": 0}, "from 1 up"),
        ({"attempt": []}, "no class"),
        ({"attempt": ["p", 0.5]}, "--set p=VALUE"),
        ({"attempt": 0.1, "graph": networkx.gnp_random_graph(70, 0.15, 1), "packet_slots": 5}, "--limit environment="),
    ],
)
def test_bad_models(keys, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.stability(dw.random_access(**keys))


@pytest.mark.parametrize("k", range(1, 10))
def test_users_without_conflicts_on_the_boundary(k):
    model = dw.random_access([k / 10] * 2, conflicts=[])
    result = dw.stability(model, [k / 10] * 2)
    assert (result.max_load, result.verdict, result.stable, result.exact) == (1, "boundary", False, True)
    assert "on the boundary" in result.render() and json.loads(result.render("json"))["verdict"] == "boundary"
    assert [dw.stability(model, R(k, 10) + R(sign, 10**30)).verdict for sign in (-1, 1)] == ["stable", "unstable"]


def test_components_are_solved_apart():
    # A lone user needs 1/p + L - 1 slots a packet.
    assert dw.stability(dw.random_access([0.5, 0.25], conflicts=[], packet_slots=3)).max_load == R(1, 6)
    pairs = dw.stability(dw.random_access([0.5, 0.5, 0.3, 0.5], conflicts=[[1, 3], [2, 4]]))
    assert (pairs.max_load, pairs.saturated, pairs.exact, pairs.status) == (R(21, 100), (3,), True, "derived")
    assert pairs.occupancy[1] == pytest.approx(0.6)  # x(1 - x) = 0.21 at x = 0.3
    cut = dw.stability(dw.random_access(U, conflicts=LINE), ["1/3", 0, "1/4"])
    assert (cut.verdict, cut.exact, cut.saturated) == ("boundary", True, (1,))
    mixed = dw.random_access([*U, 0.1], conflicts=LINE)
    assert (dw.stability(mixed, 0.1).verdict, dw.stability(mixed, 0.1).exact) == ("boundary", False)
    run = dw.simulate(dw.random_access(U), rates="4/27", slots=6400)
    assert run.predicted_stable is False and "on the boundary" in " ".join(run.render().split())


@pytest.mark.parametrize("k", range(1, 20))
def test_the_edge_is_exact_where_the_region_touches_it(k):
    p = R(k, 20)  # with attempts that sum to 1, the corner of the region lies on sqrt(x) + sqrt(y) = 1
    result = dw.stability(dw.random_access([p, 1 - p]), [p**2, (1 - p) ** 2])
    assert result.verdict == "boundary" and result.edge_load is sympy.S.One and not result.warnings


def test_turning_points():
    model = dw.random_access([0.8, 0.8])
    result = dw.stability(model, "1/4")
    assert (result.verdict, result.max_load) == ("unstable", R(16, 25))
    assert result.occupancy_at_rates == pytest.approx((0.625, 0.625), abs=1e-11)  # x(1 - x) = 1/4 at x = 1/2
    assert dw.stability(model, R(1, 4) + R(1, 10**20)).occupancy_at_rates == pytest.approx((1, 1))
    assert dw.stability(model, "4/25").verdict == "boundary"
    ring = dw.stability(dw.random_access(0.8, networkx.cycle_graph(4)), "4/27")
    assert ring.verdict == "unstable" and "turning point" in ring.render()
    assert ring.occupancy_at_rates == pytest.approx([5 / 12] * 4, abs=1e-3)


def test_a_numerical_boundary_is_not_called():
    model = dw.random_access("1/3", networkx.cycle_graph(5))
    result = dw.stability(model, "4/27")
    assert (result.verdict, result.stable) == ("undecided", None) and "cannot be told" in result.render()
    assert [dw.stability(model, R(4, 27) + R(sign, 10**8)).stable for sign in (-1, 1)] == [True, False]


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=1, max_size=4), st.integers(1, 4))
def test_occupancies_at_the_rates_are_balanced(classes, packet):
    attempt, rates = [R(p, 10) for p, _ in classes], [R(x, 50) for _, x in classes]
    model = dw.random_access(attempt, packet_slots=packet, collision_slots=2)
    found, formulas = dw.stability(model, rates).occupancy_at_rates, dw.derive(model)
    for rho, rate, gamma in zip(found, rates, formulas.throughputs, strict=True):
        carried = float(gamma.xreplace(dict(zip(formulas.occupancy, found, strict=True))))
        assert carried == pytest.approx(float(rate)) or (float(rho) == 1 and carried < rate)


def test_too_few_iterations(cli):
    run = cli("stability", "csma-line", "--limit", "iterations=3")
    assert run.status == 2 and "did not converge" in run.err


def test_commands(cli, overfull):
    data = json.loads(cli("stability", "aloha-3", "--format", "json").out)
    assert (data["max_load"], data["occupancy"]) == ("32/165", ["1", "9/11", "3/5"])
    assert json.loads(cli("verify", "aloha-3", "--slots", "4e5", "--format", "json").out)["passed"]
    assert (
        len(json.loads(cli("simulate", "aloha-3", "--eps", "0.2", "--slots", "1e6", "--format", "json").out)["means"])
        == 3
    )
    assert cli("bounds", "aloha-3", "q1").status == cli("stability", "ad-hoc").status == 2
    for command in (
        "stability aloha-crowd --rates 0.001",
        "mean-field aloha-2",
        "mean-field aloha-crowd --rates 0.0025",
    ):
        assert overfull(cli(*command.split(), "--format", "latex").out) == []


@pytest.mark.parametrize("packet", [1, 10])
def test_a_large_class_keeps_its_powers(packet):
    users = 10**6
    result = dw.derive(dw.random_access(f"1/{users}", users=[users] * 2, conflicts=[[1, 2]], packet_slots=packet))
    (surface, _), _ = json.loads(result.render("json"))["surfaces"]
    assert len(surface) < 1000
    if packet == 1:  # alone, the class is slotted ALOHA at a load of 1
        assert float(result.surfaces[0][0].subs(result.occupancy[1], 0).evalf()) * users == pytest.approx(
            1 / numpy.e, rel=1e-5
        )

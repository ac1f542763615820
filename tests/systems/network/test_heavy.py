"""Open networks in heavy traffic."""

import json
import pickle
import random
from fractions import Fraction

import pytest
import sympy
from support import R, same

import driftwork as dw
from driftwork.simulation.driver import measured

TANDEM, FEEDBACK = [[0, 1], [0, 0]], [[0, 1], ["1/2", 0]]
# A self-loop, a station that is no bottleneck, and one that gets no work.
ODD = [2, 0, 1, 0], [4, 9, 3, 1], [["1/4", "3/4", 0, 0], [0, 0, "2/3", 0], ["1/3", 0, 0, 0], [1, 0, 0, 0]]


def heavy(arrivals, services, routing=None, arrival_scv=1, service_scv=1, **keys):
    keys |= {"arrival_scv": arrival_scv, "service_scv": service_scv}
    return dw.network(arrivals, services, routing, heavy_traffic=True, **keys)


def drawn(seed, size=4):
    """Rates and routing, with the first two stations as bottlenecks."""
    draw = random.Random(seed)
    routing = sympy.Matrix(size, size, lambda i, j: R(draw.randint(0, 2), 2 * size + 1))
    arrivals = [1, 2, *(draw.randint(0, 2) for _ in range(size - 2))]
    flows = (sympy.eye(size) - routing.T).solve(sympy.Matrix(arrivals))
    return arrivals, [x + (i > 1) * draw.randint(0, 1) + int(not x) for i, x in enumerate(flows)], routing.tolist()


def test_one_station():
    a, s, p = sympy.symbols("a s p")
    assert same(dw.solve(heavy([3], [3], None, "a", "s")).means[0], (a + s) / 2)
    found = dw.derive(heavy(["1-p"], [1], [["p"]], "a", "s", parameters={"p": "1/3"}))
    assert same(found.total.value, (a + p + (1 - p) * s) / 2)  # a job's visits are one long service
    assert same(found.total.arrival_term, a / 2) and set(found.conditions) == {p > 0, p < 1}


@pytest.mark.parametrize(
    ("data", "means", "slack"),
    [
        (([1, 0], [1, 1], TANDEM, 1, [0, 1]), (0.5, 0.75), 1e-12),
        (([1, 0], [1, 1], TANDEM, 1, [2, 0.5]), (1.5, 1.066452541865), 1e-12),
        (([1, 0], [2, 2], FEEDBACK, 4, [0.25, 1]), (1.957853064462, 1.334293871075), 1e-12),
        (([1, 0, 0], [1] * 3, [[0, 1, 0], [0, 0, 1], [0] * 3], 2, [0.25, 1, 0.5]), (1.125, 0.974, 0.829), 0.002),
    ],
)
def test_reference_means(data, means, slack):
    found = dw.solve(heavy(*data), 0.01)
    assert all(abs(x - mean) <= e + slack for x, e, mean in zip(found.means, found.errors, means, strict=True))


def test_harrisons_second_moments():
    for monomial, value in (("q1^2", R(1, 2)), ("q1*q2", R(15, 32)), ("q2^2", R(5, 4))):
        found = dw.bounds("tandem-heavy", monomial, 4)
        assert found.lower <= value <= found.upper < 2 * value


def test_the_same_motion_given_directly():
    covariance = [["a + 2*s + t/2 + 1/2", "-2*s - t"], ["-2*s - t", "2*s + 2*t"]]
    motion = dw.derive(dw.brownian([-1, 0], covariance, [[1, "-1/2"], [-1, 1]]), 2)
    network = dw.derive(heavy([1, 0], [2, 2], FEEDBACK, "a", ["s", "t"]), 2)
    assert network.covariance == motion.covariance
    for ours, theirs in zip(network.equations, motion.equations, strict=True):
        assert list(ours.coefficients.values()) == list(theirs.coefficients.values())


@pytest.mark.parametrize("data", [ODD, *map(drawn, range(4))])
def test_exponential_times_give_jacksons_limit(data):
    eps = sympy.Symbol("e")
    fixed, found = dw.solve(dw.network([x * (1 - eps) for x in data[0]], *data[1:])), dw.solve(heavy(*data))
    assert found.method == "closed-form"
    assert list(found.means) == [sympy.cancel(eps * x).subs(eps, 0) for x in fixed.means]
    assert found.second_moments == fixed.second_moments.applyfunc(lambda x: sympy.cancel(eps**2 * x).subs(eps, 0))


def test_a_fast_station_only_passes_jobs_on():
    detour = heavy([0, 0, 1], [2, 2, 7], [[0, 1, 0], [0, 0, "1/2"], [1, 0, 0]], "a", ["s", "t", "x"])
    ours, direct = dw.derive(detour), dw.derive(heavy([1, 0], [2, 2], FEEDBACK, "a", ["s", "t"]))
    assert ours.covariance == direct.covariance and list(map(str, ours.equations)) == list(map(str, direct.equations))


def test_relabelling_and_the_unit_of_time():
    (arrivals, services, routing), order, scv = ODD, [2, 3, 1, 0], list("wxyz")
    rates = ([3 * row[i] for i in order] for row in (arrivals, services))
    other = heavy(*rates, [[routing[i][j] for j in order] for i in order], 2, [scv[i] for i in order])
    assert dw.derive(other).covariance[::-1, ::-1] == 3 * dw.derive(heavy(*ODD, 2, scv)).covariance


def test_parameters_agree_with_numbers_and_state_ties():
    data = ["r", 0, 0], ["m", "5*r", "r/(1-p)"], [[0, 1, 0], [0, 0, 1], [0, "p", 0]], "a", ["p", 1, 2]
    general, point = dw.derive(heavy(*data, parameters={"r": 1, "m": 1, "p": 0.5})), {"r": 2, "m": 2, "p": R(1, 7)}
    assert (general.covariance.subs(point) - dw.derive(heavy(*data, values=point)).covariance).expand().is_zero_matrix
    assert all(c.subs(point) for c in general.conditions)
    assert not any(all(c.subs(point | change) for c in general.conditions) for change in ({"m": 3}, {"p": R(4, 5)}))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("eps*E[q1] = (a + s)/2", "proved"),
        ("eps*E[q1] >= a/2", "proved"),
        ("eps*E[q1] = a + s", "refuted"),
        ("E[u1]/eps = lambda_1", "proved"),
        ("lim eps*E[q2] = 0", "proved"),
        ("E[q2] = 0", "undecided"),
        ("E[u2] = 0", "undecided"),
        ("E[q1*q2] = E[q2^2]", "undecided"),
    ],
)
def test_claims(claim, verdict):
    assert dw.check(heavy([3, 0], [3, 4], TANDEM, "a", "s"), [claim, "1 = 1"]).verdict == verdict


def test_the_limit_cannot_compare_short_queues():
    model = heavy([1, 0, 0], [1, 2, 3], [[0, 1, 0], [0, 0, 1], [0, 0, 0]])  # their means are 1 and 1/2
    assert [c.verdict for c in dw.check(model, ["E[q2] = E[q3]", "E[q2] > E[q3]"]).claims] == ["undecided"] * 2


def test_reports():
    result = dw.derive(heavy(*ODD, "a", "s"), steps=True)
    assert all("assumed" in result.render(style) for style in ("text", "latex", "markdown"))
    assert json.loads(result.render("json"))["bottlenecks"] == [1, 3]


def test_scaled_rounded_and_nearly_tight_loads():
    scaled = heavy([5, 0], [2, 3], FEEDBACK, scale_load=True)
    assert dw.derive(scaled).drift[0] == 1 and "multiplied by 1/5" in scaled.notes[0]
    rounded = heavy([2**0.5, 0], [2**0.5 / 0.7] * 2, [[0, 1], [0.3, 0]])
    assert dw.derive(rounded).dimension == 2 and "rounded" in rounded.notes[-1]
    with pytest.warns(UserWarning, match="Station 2 is within"):
        assert dw.derive(heavy([1, 0], [1, 1.0005], TANDEM)).dimension == 1


@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda: heavy([1, 0], [2, 2], [[0, 1], [1, 0]]), "never leave"),
        (lambda: heavy([1], [2], [["p"]], parameters={"p": 1}), "never leave"),
        (lambda: heavy([1], ["m"], parameters={"m": 0}), "service rate is 0"),
        (lambda: heavy([1, 0], [1, "1/2"], TANDEM), "overloaded.* by 1/2.*scale_load"),
        (lambda: heavy([1, 0], [2, 3], TANDEM), "no bottleneck.* by 2.*scale_load"),
        (lambda: heavy([0], [1], scale_load=True), "No jobs arrive"),
        (lambda: heavy(["r"], ["r"]), "typical value"),
        (lambda: heavy([1], [1], None, -1), "negative"),
        (lambda: heavy([1], [1], None, "-c^2"), "negative"),
        (lambda: heavy([1], [1], None, "sqrt(2)"), "not rational"),
        (lambda: heavy([1], [1], None, [1, 1]), "one for each station"),
        (lambda: dw.network([1], [2], service_scv=2), "heavy_traffic = true"),
        (lambda: dw.network([1], [2], scale_load=True), "heavy_traffic = true"),
        (lambda: dw.network([1], [1]), "heavy_traffic = true"),
        (lambda: dw.simulate("tandem-heavy", eps=1), "below 1"),
    ],
)
def test_bad_input(make, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        make()


@pytest.mark.parametrize("scv", [0, 0.3, 5])
def test_simulation_against_pollaczek_and_khinchine(scv):
    run = dw.simulate(heavy([2], [2], None, 1, scv), eps=0.25, slots=2e6)
    assert abs(run.means[0] - (0.75 + 0.75**2 * (1 + scv) / 0.5) / 4) < 2 * run.half_widths[0] < 0.04
    assert run.unknowns["E[u1]/eps"][0] == pytest.approx(2, rel=0.02)


def test_simulation_against_jackson():
    run, exact = dw.simulate(heavy(*ODD), eps=0.25, slots=4e6), dw.solve(dw.network([1.5, 0, 0.75, 0], *ODD[1:]))
    for name, scale in (("eps*E[q1]", 1 / 4), ("eps*E[q2]", 1 / 4), ("E[q1*u3]", 3), ("eps**2*E[q1*q3]", 1 / 16)):
        value, half_width = run.unknowns[name]
        assert abs(value - scale * exact.moment(name[name.index("E") :])) < 2 * half_width < 0.1 * value


def test_simulation_at_two_loads_tends_to_the_limit():
    model = heavy(*ODD, [3, 1, 0.5, 1], [0.25, 2, 1.5, 1])
    far, near = (dw.simulate(model, eps=eps, slots=1e7).means for eps in (0.3, 0.15))
    limits = [2 * y - x for x, y in zip(far, near, strict=True)]
    assert limits == pytest.approx(list(map(float, dw.solve(model).means)), abs=0.05)
    advance = model.dynamics(Fraction(1, 10), measured(model, 1)).advance
    assert pickle.loads(pickle.dumps(advance)).func is advance.func

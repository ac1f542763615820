import pickle
import random
from fractions import Fraction
from itertools import combinations, product

import pytest
import sympy
from sympy import Rational as R

import driftwork as dw
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit


def balancing(allowed, load, rates, **keys):
    law = {} if {"variance", "covariance", "pmf", "distribution"} & set(keys) else {"distribution": "poisson"}
    return dw.load_balancing(allowed, load=load, service={"rates": rates, "distribution": "poisson"}, **law, **keys)


@pytest.mark.parametrize("choices", [None, 2])
def test_one_stream_has_the_published_limit(choices):
    rates = ["1/2"] * 4 if choices else ["1/2", 1, "1/4", "1/4"]
    names = sympy.symbols("v v v v" if choices else "v1:5")
    model = dw.load_balancing(choices=choices, service={"rates": rates, "variance": list(names)})
    result = dw.derive(model)
    assert (result.dimension, result.limit.status) == (1, "theorem")
    assert sympy.expand(result.total.value - (sympy.Symbol("sigma1") ** 2 + sum(names)) / 4) == 0


def test_the_example_has_its_reference_values():
    result, solution = dw.derive("load-balancing", steps=True), dw.solve("load-balancing")
    assert (result.limit.value, result.limit.status) == (R(13, 32), "derived")
    assert result.limit.weights == (R(1, 2), R(1, 2), R(1, 4))
    for i, mean in enumerate([0.612778721874, 0.133147518751, 0.133147518751]):
        assert abs(solution.means[i] - mean) <= solution.errors[i] + 1e-12
        bounds = dw.bounds("load-balancing", f"q{i + 1}", 2)
        assert bounds.lower < mean < bounds.upper
    assert all("13" in result.render(form) for form in ("text", "latex", "markdown", "json"))
    claim = "eps*E[mu1*q1 + mu2*q2 + mu3*q3] = "
    assert [dw.check("load-balancing", claim + x).verdict for x in ("13/32", "13/16")] == ["proved", "refuted"]


def listed(allowed, choices, load, rates):
    """By listing every set and every draw: the multiple on the boundary, the tight sets and the draws."""
    draws = [list(map(set, combinations(queues, d))) for queues, d in zip(allowed, choices, strict=True)]
    room = {}
    for s in (set(s) for k in range(len(rates)) for s in combinations(range(1, len(rates) + 1), k + 1)):
        if confined := sum(
            x * Fraction(sum(d <= s for d in own), len(own)) for x, own in zip(load, draws, strict=True)
        ):
            room[frozenset(s)] = sum(rates[i - 1] for i in s) / confined
    return min(room.values()), [s for s, x in room.items() if x == min(room.values())], draws


@pytest.mark.parametrize("seed", range(60))
def test_flows_agree_with_listing_every_set_and_draw(seed):
    pick = random.Random(seed)
    size = pick.randint(2, 6)
    allowed = [pick.sample(range(1, size + 1), pick.randint(1, size)) for _ in range(pick.randint(1, 4))]
    choices, load = [pick.randint(1, len(s)) for s in allowed], [pick.randint(1, 3) for _ in allowed]
    rates, rank = [Fraction(0)] * size, [pick.randint(0, 2) for _ in range(size)]
    for x, queues, d in zip(load, allowed, choices, strict=True):  # serving the lowest in rank makes many sets tight
        for draw in (draws := list(combinations(queues, d))):
            for i in (low := [i for i in draw if rank[i - 1] == min(rank[k - 1] for k in draw)]):
                rates[i - 1] += Fraction(x, len(draws) * len(low))
    rates = [x + (not x or pick.random() < 0.1) for x in rates]
    multiple, tight, draws = listed(allowed, choices, load, rates)
    model = balancing(allowed, load, rates, choices=choices, scale_load=True)
    result = dw.derive(model)
    vectors = [[int(i + 1 in s) for i in range(size)] for s in tight]
    assert set(result.rays) <= set(map(tuple, vectors))
    assert set(model.limit.rays) == set(Limit.rays.func(model.limit))
    assert result.dimension == sympy.Matrix(vectors).rank()
    rows = sympy.Matrix(vectors)[:, [i - 1 for i in result.coordinates]]
    forms = sympy.Matrix([f["form"] for f in result.data()["cone_facets"]])
    assert min(rows * forms.T) >= 0
    # With Poisson batches, the work confined to two tight sets has this covariance.
    sums = sympy.Matrix(vectors) * sympy.Matrix([list(map(str, row)) for row in model.limit.embedding])
    covariance = sums * sympy.Matrix(result.data()["covariance"]) * sums.T
    for (a, s), (b, t) in product(list(enumerate(tight))[:6], repeat=2):
        expected = sum(rates[i - 1] for i in s & t)
        for x, own in zip(load, draws, strict=True):
            p, q, both = (Fraction(sum(d <= u for d in own), len(own)) for u in (s, t, s & t))
            expected += multiple * x * both + (multiple * x) ** 2 * (both - p * q)
        assert covariance[a, b] == expected


def test_two_descriptions_and_a_relabelling_agree():
    drawn = dw.load_balancing(
        choices=1, load="1/2", distribution="bernoulli", service={"rates": ["1/4"] * 2, "variance": 1}
    )
    rows = [{"values": v, "probability": p} for v, p in [([0, 0], "1/2"), ([1, 0], "1/4"), ([0, 1], "1/4")]]
    split = dw.load_balancing([[1], [2]], pmf=rows, service={"rates": "1/4", "variance": 1})
    assert drawn.limit.covariance == split.limit.covariance
    first = dw.solve(balancing([[1], [1, 2, 3]], [1, 3], [1, 1, 2]))
    second = dw.solve(balancing([[3, 2, 1], [3]], [3, 1], [2, 1, 1], coordinates=[2, 3]))
    assert list(map(float, first.means)) == pytest.approx(
        list(map(float, second.means[::-1])), abs=2 * max(first.errors)
    )


def test_large_models_list_neither_draws_nor_rays():
    assert dw.derive(balancing(None, 500, [1] * 500, choices=7)).limit.value == 1
    model = balancing([[i, *range(9, 17)] for i in range(1, 9)] + [[i] for i in range(9, 17)], 1, 1)
    assert len(dw.derive(model).data()["cone_facets"]) == 72
    assert "rays" not in vars(model.limit)
    with pytest.raises(dw.DriftworkError, match="kinds of draw"):
        balancing(None, None, list(range(100, 160)), choices=5)


def test_parameters_keep_the_same_sets_tight():
    p, a = sympy.symbols("p a")
    keys = {"allowed": [[1], [1, 2, 3]], "load": ["p", "2 - p"], "rates": ["p", "1 - p", 1], "direction": [1, "a"]}
    result = dw.derive(balancing(**keys, parameters={"p": "1/2", "a": 1}))
    point = {p: R(1, 3), a: R(-1, 2)}
    assert result.limit.value.subs(point) == dw.derive(balancing(**keys, values=point)).limit.value
    holds = sympy.And(*result.limit.conditions)
    assert [bool(holds.subs(point | x)) for x in ({}, {a: -1}, {p: 1}, {p: 0})] == [True, False, False, False]
    result = dw.derive(balancing(None, None, ["p", 1, 1], choices=2, parameters={"p": 1}))
    assert [bool(sympy.And(*result.limit.conditions).subs(p, x)) for x in (R(1, 9), 3, 4, 5)] == [1, 1, 0, 0]


def test_idle_streams_and_queues_with_spare_service():
    result = dw.derive(balancing([[1], [1, 2], [3]], [1, "1/2", 0], [1, 1, 1, 1]))
    assert (result.limit.weights, result.limit.value) == ((1, 0, 0, 0), 1)
    assert dw.check(result.model, "E[u1]/eps = 1").verdict == "undecided"  # the second stream fills that idle time too


def test_rounded_loads_are_moved_and_near_ones_warned_of():
    root = 2**0.5
    model = balancing([[1], [1, 2]], [round(root, 10), 3 - root], [root, round(3 - root, 11)])
    assert (model.limit.dimension, len(model.notes)) == (2, 1)
    with pytest.warns(UserWarning, match="0.01% of the service of queue 1 is spare"):
        assert balancing([[1], [1, 2]], [0.9999, 1.0001], 1).limit.dimension == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": [2, 0]}, "cannot be routed: 2 is confined to queue 1, with service 1"),
        ({"load": "1/2"}, "inside the capacity region.* 2 times"),
        ({"load": 0}, "load is 0"),
        ({"load": [1, 1, 1]}, "one for each stream"),
        ({"rates": [2, 0]}, "Queue 2 has service rate 0"),
        ({"allowed": [[1], []]}, "stream 2 in 'allowed' is empty"),
        ({"allowed": [[1], [3]]}, "names queue 3"),
        ({"choices": 3}, "lower 'choices'"),
        ({"choices": [2, 2]}, "Stream 1 cannot draw 2"),
        ({"direction": [0, 1]}, "tight set of queue 1\\."),
        ({"direction": [1, -1]}, "tight set of queues 1 and 2"),
        ({"variance": [1, -1]}, "variance of stream 2"),
        ({"allowed": None, "rates": 1}, "how many queues"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(dw.DriftworkError, match=message):
        balancing(**{"allowed": [[1], [1, 2]], "load": 1, "rates": [1, 1]} | keys)


def test_simulation_approaches_the_derivation():
    """Two of three choices, where the draws that miss queue 3 fill queues 1 and 2."""
    service = {"rates": ["1/8", "1/8", "1/2"], "distribution": "bernoulli"}
    model = dw.load_balancing(choices=2, pmf={0: "5/8", 2: "3/8"}, service=service)
    result, solution = dw.derive(model), dw.solve(model)
    far, near = (
        dw.simulate(model, eps, slots=slots, replicas=64) for eps, slots in [("0.1", 10**6), ("0.05", 8 * 10**6)]
    )
    assert result.dimension == 2
    for i, mean in enumerate(solution.means):
        assert 2 * near.means[i] - far.means[i] == pytest.approx(float(mean), rel=0.08)
    assert near.estimate("E[u3]/eps")[0] == pytest.approx(0.75, rel=0.05)
    assert pickle.loads(pickle.dumps(model.dynamics(Fraction(1, 10), [Unknown((1,))]).advance))


def test_a_chain_with_equal_rows_is_a_pmf():
    keys = {"choices": 2, "service": {"rates": ["1/8", "1/8", "1/2"], "distribution": "bernoulli"}}
    chain = dw.load_balancing(transition=[["5/8", "3/8"]] * 2, values=[0, 2], **keys)
    assert chain.limit.covariance == dw.load_balancing(pmf={0: "5/8", 2: "3/8"}, **keys).limit.covariance


def test_a_chain_adds_to_the_draws_only_what_one_slot_does():
    """Each queue gets half of a stream with long-run variance 3 and second moment 2: 3/4 + 2/4, and 1/4 of service."""
    service, sticky = {"rates": ["1/2"] * 2, "distribution": "bernoulli"}, [["3/4", "1/4"], ["1/4", "3/4"]]
    model = dw.load_balancing(choices=1, transition=sticky, values=[0, 2], service=service)
    assert dw.derive(model).total.value == 3
    far, near = (dw.simulate(model, eps, slots=2 * 10**6).estimate("q1 + q2")[0] for eps in ("0.2", "0.1"))
    assert 2 * near - far == pytest.approx(3, rel=0.03)
    assert dw.derive(dw.load_balancing(transition=sticky, values=[0, 2], service=service)).limit.status == "derived"

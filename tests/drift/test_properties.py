"""Properties that hold for every model."""

import itertools

import networkx
import numpy
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from support import R, descriptions, models, same

import driftwork as dw


def residual(equation):
    return equation.as_sympy().lhs - equation.as_sympy().rhs


def summary(result):
    return result.projection, result.limit.value, set(result.rays), result.counts.unknowns, result.counts.rank


@given(models())
def test_projection_is_a_symmetric_idempotent_on_the_rays(model):
    result = dw.derive(model)
    h = result.projection
    assert h == h.T == h * h
    assert h.trace() == result.dimension
    assert all(h * sympy.Matrix(ray) == sympy.Matrix(ray) for ray in result.rays)


@given(models())
def test_theorem_1_is_the_equation_of_the_squared_norm(model):
    result = dw.derive(model)
    equation = result.equation(" + ".join(f"q{i}^2" for i in range(1, model.size + 1)))
    basis = result.basis * result.basis[[i - 1 for i in result.coordinates], :].inv()
    weights = sympy.Matrix(result.limit.weights).T * basis
    lead = next(x for x in weights if x)
    expected = {f"eps*E[q{i}]": w / lead for i, w in zip(result.coordinates, weights, strict=True) if w}
    assert equation.coefficients == expected
    assert equation.constant == result.limit.value / lead


@given(models())
def test_multipliers_prove_what_is_determined(model):
    result = dw.derive(model)
    by_label = {equation.label: equation for equation in result.equations}
    assert result.determined
    for item in result.determined:
        assert same(sum(x * residual(by_label[label]) for label, x in item.multipliers.items()), residual(item))


@given(descriptions(), st.randoms(use_true_random=False))
def test_relabelling_permutes_the_answer(keys, random):
    order = random.sample(range(len(keys["load"])), len(keys["load"]))

    def moved(vector):
        return [vector[i] for i in order]

    states = [{**state, "schedules": list(map(moved, state["schedules"]))} for state in keys["channel"]]
    a = dw.derive(dw.schedules(**keys))
    b = dw.derive(dw.schedules(channel=states, load=moved(keys["load"]), variance=moved(keys["variance"])))
    assert summary(b) == (a.projection[order, order], a.limit.value, {tuple(moved(r)) for r in a.rays}, *summary(a)[3:])


@given(descriptions())
def test_dominated_schedules_change_nothing(keys):
    states = [
        {**state, "schedules": [[R(x, 2) for x in s] for s in state["schedules"]] + state["schedules"]}
        for state in keys["channel"]
    ]
    padded = dw.derive(dw.schedules(**{**keys, "channel": states}))
    assert padded.render("json") == dw.derive(dw.schedules(**keys)).render("json")


@given(st.integers(1, 3), st.integers(1, 3), st.data())
def test_a_switch_equals_its_conflict_graph(inputs, outputs, data):
    load = data.draw(st.lists(st.integers(0, 2), min_size=inputs * outputs, max_size=inputs * outputs).filter(any))
    graph = networkx.empty_graph(inputs * outputs)
    graph.add_edges_from(
        (a, b)
        for a, b in itertools.combinations(graph, 2)
        if a // outputs == b // outputs or a % outputs == b % outputs
    )
    a = dw.derive(dw.switch([inputs, outputs], load=load, scale_load=True))
    b = dw.derive(dw.conflict_graph(graph, load=load, scale_load=True))
    assert summary(a) == summary(b)
    assert a.facets == b.facets
    assert [e.as_sympy() for e in a.equations] == [e.as_sympy() for e in b.equations]
    assert set(a.capacity_region) == set(b.capacity_region)


@given(descriptions(), st.data())
def test_the_region_has_maxweights_support_function(keys, data):
    result = dw.derive(dw.schedules(**keys))
    size = len(keys["load"])
    weights = numpy.array(data.draw(st.lists(st.integers(0, 9), min_size=size, max_size=size)))
    normals, bounds = zip(*result.capacity_region, strict=True)
    best = sum(state["probability"] * max(numpy.array(state["schedules"]) @ weights) for state in keys["channel"])
    assert -linprog(-weights, numpy.array(normals, float), numpy.array(bounds, float)).fun == pytest.approx(float(best))
    for k, (normal, bound) in enumerate(result.capacity_region):
        others = numpy.delete(numpy.array(normals, float), k, 0), numpy.delete(numpy.array(bounds, float), k)
        assert -linprog(-numpy.array(normal, float), *others, bounds=(0, 99)).fun > bound + 1e-9
    if all(keys["load"]):
        tight = {(c, b) for c, b in result.capacity_region if numpy.dot(c, result.load) == b}
        assert tight == set(result.tight_facets)


def test_parallel_servers_from_a_graph():
    graph = networkx.Graph([("a", "x"), ("b", "x"), ("b", "y")])
    networkx.set_node_attributes(graph, {"a": 0, "b": 0, "x": 1, "y": 1}, "bipartite")
    assert summary(dw.derive(dw.parallel_servers(graph, load=[1, 1]))) == summary(dw.derive("n-system"))


def test_arrival_laws_give_their_covariance():
    def covariance(**keys):
        return dw.derive(dw.schedules([[1, 1]], **keys)).covariance

    joint = [{"values": [0, 0], "probability": "1/2"}, {"values": [2, 2], "probability": "1/2"}]
    assert covariance(pmf=joint) == covariance(load=1, covariance=[[1, 1], [1, 1]]) == sympy.ones(2)
    assert covariance(pmf=[0.5, 0, 0.5]) == covariance(load=1, distribution="poisson") == sympy.eye(2)


def test_equation_of_a_polynomial_of_mixed_degree():
    equation = dw.derive(dw.schedules([[1]], load=1, variance=2)).equation("q1^3 - 6 q1^2")
    assert equation.coefficients == {"eps**2*E[q1**2]": 1, "eps*E[q1]": -6}
    assert equation.constant == -4  # an exponential of mean 1 has 2 - 6

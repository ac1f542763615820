"""Worked derivations."""

import random

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import descriptions

import driftwork as dw
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate


@settings(max_examples=12)
@given(descriptions(3), st.integers(1, 3))
def test_the_identity_holds_in_every_slot_of_a_path(keys, moment):
    result, draw = dw.derive(dw.schedules(**keys), moment), random.Random(moment)
    function = draw.choice(result.equations).test_function
    identity, h = result.steps(function).identity, result.projection
    inside = sum(map(sympy.Matrix, result.rays), sympy.zeros(h.rows, 1))
    queues = sympy.zeros(h.rows, 1)

    def at(stem, vector):
        return {sympy.Symbol(f"{stem}{i}"): x for i, x in enumerate(h * vector, 1)}

    for _ in range(15):
        options = list(map(sympy.Matrix, draw.choice(keys["channel"])["schedules"]))
        served, mix = max(options, key=queues.dot), max(options, key=inside.dot)
        arrived = sympy.Matrix([draw.randint(0, 3) if rate else 0 for rate in result.load])
        after = (queues + arrived - served).applyfunc(lambda x: max(x, 0))
        unused = after - queues - arrived + served
        values = at("x", queues) | at("xi", arrived - mix) | at("p", mix - served + unused)
        assert identity.rhs.xreplace(values) == function.xreplace(at("q", after)) - function.xreplace(at("q", queues))
        queues = after


@pytest.mark.parametrize("name", ["switch-2x2", "downlink-p", "ad-hoc", "tandem"])
@pytest.mark.parametrize("function", ["q1*q2", "q1^2*q2^2", "q1^3 - 2*q2^2"])
def test_the_terms_sum_to_the_equation(name, function):
    steps = dw.derive(name).steps(function)
    total, residual = {}, steps.equation.residual()
    for part in (*(term.limit for term in steps.terms), *(jump.mean for jump in steps.jumps)):
        accumulate(total, part or {})
    ratios = {
        sympy.cancel(Form.of(total.get(u, 0)).expr() / Form.of(residual.get(u, 0)).expr()) for u in {*total, *residual}
    }
    assert len(ratios) == 1 and ratios != {0}


def test_the_terms_of_equation_17_are_the_papers(cli):
    text = cli("derive", "switch-2x2", "--steps", "--test-function", "q1^2").out
    assert "E[xi1**2] -> (9*sigma1**2 + sigma2**2 + sigma3**2 + sigma4**2)/16" in text  # (52)
    assert "2*E[x1*xi1] -> -eps*E[q1]" in text  # (53)
    assert "-E[p1**2] = O(eps)" in text  # (54)
    assert "2*E[(x1+)*p1] -> E[q1*u2]/2 + E[q1*u3]/2 - E[q2*u4]/2 - E[q3*u4]/2" in text  # (55)


@pytest.mark.parametrize("name", ["switch-2x2", "downlink", "tandem"])
def test_steps_compile(overfull, name):
    assert overfull(dw.derive(name, 2, steps=True).render("latex", full=True)) == []

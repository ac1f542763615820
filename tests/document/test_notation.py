"""The printer writes as a mathematician does, and never changes a value."""

import random

import pytest
import sympy

import driftwork as dw
from driftwork.document import layout, notation
from driftwork.document.blocks import Display
from driftwork.exact.forms import Form

NAMES = {name: sympy.Symbol(name) for name in ("p1", "p2", "mu1", "mu2", "sigma1", "sigma2", "N", "q1")}


def read(text):
    return sympy.sympify(text, NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "p2*(1 - p1)",
        "sigma1**2/(2*mu1)",
        "(1 - p1)*(1 - p2)*(p1 + p2 - p1*p2)",
        "(sigma1**2 + sigma2**2)/(2*p1) + (1 - p1)/2",
        "(mu1**2 - mu2**2)/(mu1*mu2)",
        "(N - 1)/(2*N - 1)",
        "3*sigma1**2/8",
        "-(sigma1**2 + 3)/4",
        "1 - p1",
        "0",
    ],
)
def test_spelling(text):
    assert notation.value_of(sympy.cancel(read(text))).text == text


def test_a_body_stands_above_the_bar_in_text_and_after_it_in_latex():
    negative, term = notation.multiple(read("-sigma1**2/(2 - 2*p1)"), notation.symbol("q1"))
    assert negative and term.text == "sigma1**2*q1/(2*(1 - p1))"
    assert term.latex == r"\frac{\sigma_{1}^{2}}{2 \bigl(1 - p_{1}\bigr)} q_{1}"


@pytest.mark.parametrize(
    "text",
    ["1/(p2/sqrt(p1) + 1/sqrt(p1))", "p1**(3/2)/(1 + sqrt(3))**2", "-2.5*p1", "p1/(1 - p2)**99", "Max(p1, p2)/2"],
)
def test_roots_floats_and_functions_keep_their_values(text):
    gap = read(notation.value_of(read(text)).text) - read(text)
    assert abs(gap.subs({NAMES["p1"]: 3, NAMES["p2"]: 2})) < 1e-12


def formula(rng, depth):
    if not depth:
        leaves = [*sympy.symbols("p1 p2"), NAMES["sigma1"] ** 2, NAMES["sigma2"] ** 2, sympy.S.One]
        return sympy.Rational(rng.choice([-3, -1, -1, 1, 1, 2]), rng.choice([1, 1, 2, 3])) * rng.choice(leaves)
    a, b = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    below = rng.choice([read("1 - p1"), read("-2*p2"), read("p1*p2 - 2")])
    return rng.choice([a + b, a - b, a * b, a / below + b])


@pytest.mark.parametrize("seed", [1, 2, 4, 6])
def test_check_reads_back_what_is_printed_in_text_and_in_latex(seed):
    value = formula(random.Random(seed), 3)
    shown = [notation.expression(value), notation.value_of(value), notation.value_of(Form.of(value))]
    shown += notation.signed([notation.multiple(value)])
    spellings = {x for math in shown for x in (math.text, math.latex, "".join(layout.lines(Display([math]), 60)))}
    for spelling in spellings:
        assert dw.check("downlink-p", f"{spelling} = {value}").verdict == "proved", spelling


def test_every_arrangement_of_a_random_formula_has_its_value():
    rng = random.Random(0)
    for _ in range(60):
        value = formula(rng, 3)
        point = {x: sympy.Rational(rng.randrange(1, 97), 97) for x in NAMES.values()}
        for math in (
            notation.expression(value),
            notation.value_of(value),
            *notation.signed([notation.multiple(value)]),
        ):
            assert read(math.text).xreplace(point) == value.xreplace(point), math.text

"""Helpers and random models shared by the tests."""

import itertools
from fractions import Fraction

import sympy
from hypothesis import strategies as st

import driftwork as dw

R = sympy.Rational


def variances(count):
    return [sigma**2 for sigma in sympy.symbols(f"sigma1:{count + 1}")]


def same(a, b):
    return sympy.simplify(sympy.expand(a - b)) == 0


def on_off(probabilities):
    """The channel states of users that are on independently."""
    return [
        {"rates": on, "probability": sympy.prod(p if x else 1 - p for p, x in zip(probabilities, on, strict=True))}
        for on in itertools.product([1, 0], repeat=len(probabilities))
    ]


@st.composite
def descriptions(draw, most=4, channels=2):
    """Keys for ``dw.schedules``. Small entries make ties, and so cones of several dimensions, common."""
    size = draw(st.integers(2, most))
    vector = st.lists(st.integers(0, 2), min_size=size, max_size=size)
    count = draw(st.integers(1, channels))
    units = [[int(i == j) for j in range(size)] for i in range(size)]
    states = [draw(st.lists(vector, min_size=1, max_size=4)) + units for _ in range(count)]
    weights = draw(st.lists(st.integers(1, 3), min_size=size, max_size=size))
    load = [Fraction(0)] * size
    for state in states:
        scores = [sum(w * x for w, x in zip(weights, s, strict=True)) for s in state]
        best = [s for s, score in zip(state, scores, strict=True) if score == max(scores)][: draw(st.integers(1, 2))]
        load = [x + Fraction(sum(s[i] for s in best), len(best) * count) for i, x in enumerate(load)]
    return {
        "channel": [{"probability": Fraction(1, count), "schedules": state} for state in states],
        "load": load,
        "variance": [Fraction(draw(st.integers(1, 8)), 4) for _ in range(size)],
    }


def models(most=4, channels=2):
    return descriptions(most, channels).map(lambda keys: dw.schedules(**keys))

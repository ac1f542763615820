"""Rational functions, against SymPy."""

import operator
import pickle
import random

import pytest
import sympy
from flint import fmpq

from driftwork.errors import DriftworkError
from driftwork.exact.forms import Form
from driftwork.exact.linalg import matrix
from driftwork.exact.ratios import Ratio, as_expr, factored, scalar, sympy_matrix, typical_value
from driftwork.limit.conditions import Conditions, follows

SYMBOLS = a, p, q, x = sympy.symbols("a p2 p10 x")
FIELD = sympy.field(SYMBOLS, sympy.QQ)[0]
POINT = {s: sympy.Rational(k, 101) for s, k in zip(SYMBOLS, (17, 43, 71, 230), strict=True)}


def random_pair(rng):
    """An expression and its Ratio, which knows only the symbols that were drawn."""
    symbols = rng.sample(SYMBOLS, rng.randint(1, 2))
    top, bottom = (sum(rng.randint(-2, 2) * s ** rng.randint(1, 2) for s in symbols) + rng.randint(1, 3) for _ in "ab")
    value = sympy.S(top) / bottom
    return value, Ratio(value, {s: POINT[s] for s in symbols})


@pytest.mark.parametrize("seed", range(8))
def test_arithmetic_agrees_with_sympy(seed):
    rng = random.Random(seed)
    expected, found = random_pair(rng)
    for operation in rng.sample([operator.add, operator.sub, operator.mul, operator.truediv], 3):
        value, ratio = random_pair(rng)
        assert (found < ratio, found > ratio) == (
            (expected - value).xreplace(POINT) < 0,
            (expected - value).xreplace(POINT) > 0,
        )
        other = rng.choice([ratio, Form.of(value)])
        expected, found = FIELD(operation(value, expected)).as_expr(), operation(other, found)
        found = Ratio(found.expr(), POINT) if other is not ratio else found
        assert not FIELD(found.expr()) - FIELD(expected)
        assert found.symbols == expected.free_symbols
        assert as_expr(typical_value(found)) == expected.xreplace(POINT)
    again = Ratio(expected, {})
    assert found == again == pickle.loads(pickle.dumps(found)) and hash(found) == hash(again)
    assert (found - again).rational == 0 and (fmpq(2, 3) / found * found).rational == fmpq(2, 3)
    assert not FIELD(sympy.Mul(*factored(expected, POINT))) - FIELD(expected)


def test_symbols_of_one_name_stay_apart():
    other = sympy.Symbol("x", positive=True)
    assert (Ratio(x, {}) - Ratio(other, {})).expr() == x - other


def test_roots_and_functions_are_not_taken_for_symbols():
    root = Ratio(sympy.sqrt(2) * p, POINT)
    assert root * root == Ratio(2 * p**2, POINT)
    assert Ratio(sympy.sqrt(x), {}) * Form.of(sympy.sqrt(x)) == Form.of(x)
    assert Ratio(sympy.Max(p, q), POINT) > Ratio(p, POINT)


def test_hidden_zeros():
    assert Form.of(1 / (1 - p) - p / (1 - p) - 1).vanishes() and not Form.of(1 / (1 - p) - 1).vanishes()
    with pytest.raises(ZeroDivisionError):
        Ratio(p, POINT) / (Ratio(q, POINT) - Form.of(q))


def test_inverse():
    rows = [[1 - p, q, 0], [a / x, 1, p], [0, p * q, x]]
    inverse = matrix([[scalar(sympy.S(entry), {}) for entry in row] for row in rows]).inv()
    assert (sympy_matrix(inverse.tolist()) * sympy.Matrix(rows)).applyfunc(sympy.cancel) == sympy.eye(3)


def test_conditions():
    conditions = Conditions(POINT)
    for value in (p * (p - 1) / (2 * q - 1), 1 - p**2):
        conditions.keep_sign(scalar(value, POINT))
    assert set(conditions.relations()) == {p > 0, p < 1, 2 * q > 1}
    assert follows(1 - p * q, [p, q, 1 - p, 1 - q]) and not follows(p - q, [p, q, 1 - p, 1 - q])
    with pytest.raises(DriftworkError, match="parameters"):
        Conditions({}).keep_sign(scalar(p - 1, {}))

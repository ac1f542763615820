"""Signs of expressions in a model's symbols, where they are plain."""

import sympy

from driftwork.collapse.geometry import Geometry
from driftwork.exact.forms import UNIT, Form
from driftwork.exact.linalg import ZERO, is_semidefinite, matrix

HOLDS = {"=": (0,), "<=": (-1, 0), ">=": (0, 1), "<": (-1,), ">": (1,)}


def sign_of(number: sympy.Expr) -> int | None:
    """The exact sign of a number, or None if it is not a real one."""
    if not number.is_Rational:
        number = sympy.simplify(number)
    return 0 if number.is_zero else 1 if number.is_positive else -1 if number.is_negative else None


def possible_signs(value: sympy.Expr, geometry: Geometry) -> set[int]:
    """The signs that it might take for positive variances. All three, if nothing plain rules one out."""
    if not value.free_symbols:
        return {sign} if (sign := sign_of(value)) is not None else {-1, 0, 1}
    top, bottom = (_polynomial_signs(Form.of(part), geometry) for part in sympy.fraction(sympy.cancel(value)))
    return {a * b for a in top for b in bottom if b}


def _polynomial_signs(form: Form, geometry: Geometry) -> set[int]:
    if all(map(geometry.collapse.is_nonnegative, form.terms)):
        signs = {1 if x > 0 else -1 for x in form.terms.values()} or {0}
        if len(signs) == 1:
            return signs
    for sign in (1, -1):
        if _is_sum_of_variances(form * sign, geometry):
            return {0, sign}
    constant, factors = (
        sympy.factor_list(form.expr()) if len(form.terms) < 50 and form.expr().is_polynomial() else (1, [])
    )
    odd = Form.of(sympy.Mul(constant, *(factor for factor, power in factors if power % 2)))
    return {0, *_polynomial_signs(odd, geometry)} if any(power > 1 for _, power in factors) else {-1, 0, 1}


def _is_sum_of_variances(form: Form, geometry: Geometry) -> bool:
    """Whether it is tr(M Sigma) plus a nonnegative number, for a positive semidefinite M."""
    size, rest = geometry.model.size, form
    weights = [[ZERO] * size for _ in range(size)]
    for (i, j), entry in geometry.arrival_covariance.items():
        atom, x = next(((a, x) for a, x in entry.terms.items() if a is not UNIT), (None, ZERO))
        if atom in rest.terms:
            share = rest.terms[atom] / x
            weights[i][j] = weights[j][i] = share / (1 if i == j else 2)
            rest -= entry * share
    return rest.rational is not None and rest.rational >= 0 and is_semidefinite(matrix(weights))

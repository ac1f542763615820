"""Signs of expressions in a model's symbols, where they are plain."""

import sympy

from driftwork.collapse.geometry import Geometry
from driftwork.drift.equation import Combination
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


def _polynomial_signs(form: Form, geometry: Geometry, may_factor: bool = True) -> set[int]:
    positive = [Form.of(c.gts - c.lts) for c in geometry.conditions if not isinstance(c, sympy.Eq)]
    symbols = {p.expr() for p in positive if p.expr().is_Symbol}
    if all(geometry.collapse.is_nonnegative(atom.xreplace(dict.fromkeys(symbols, UNIT))) for atom in form.terms):
        signs = {1 if x > 0 else -1 for x in form.terms.values()} or {0}
        if len(signs) == 1:
            return signs
    allowed = {-1, 0, 1}
    for sign in (1, -1):
        if form * sign in positive:
            return {sign}
        if _is_sum_of_variances(form * sign, geometry):
            allowed = {0, sign}
    if not (may_factor and len(form.terms) < 50 and form.expr().is_polynomial()):
        return allowed
    constant, factors = sympy.factor_list(form.expr())
    signs = {int(sympy.sign(constant))}
    for factor, power in factors:
        signs = {a * b**power for a in signs for b in _polynomial_signs(Form.of(factor), geometry, False)}
    return signs & allowed


def is_plainly_nonnegative(subject: Combination) -> bool:
    """Whether it is the mean of a polynomial with positive coefficients, or of a semidefinite quadratic form."""
    terms = {unknown: Form.of(x).rational for unknown, x in subject.items()}
    if None in terms.values():
        return False
    queues = sorted({i for unknown in terms for i in unknown.monomial})
    entries = {unknown.monomial: x for unknown, x in terms.items() if unknown.order == 2 and not unknown.service}
    gram = [[(entries.get((min(i, j), max(i, j))) or ZERO) / (1 if i == j else 2) for j in queues] for i in queues]
    return all(x and x > 0 for x in terms.values()) or (len(entries) == len(terms) and is_semidefinite(matrix(gram)))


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

"""Signs of expressions in a model's symbols, and of polynomials in the queues, where they are plain."""

from collections.abc import Callable, Iterator

import sympy

from driftwork.drift.equation import Combination
from driftwork.exact.forms import UNIT, Form
from driftwork.exact.linalg import ZERO, is_semidefinite, matrix
from driftwork.language.claims import Mean, Side
from driftwork.limit.conditions import follows
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Space

HOLDS = {"=": {0}, "<=": {-1, 0}, ">=": {0, 1}, "<": {-1}, ">": {1}}
_ANY = frozenset({-1, 0, 1})
_FACTORED = 50  # terms


def sign_of(number: sympy.Expr) -> int | None:
    """The exact sign of a number, or None if it is not a real one."""
    if not number.is_Rational:
        number = sympy.simplify(number)
    return 0 if number.is_zero else 1 if number.is_positive else -1 if number.is_negative else None


def possible_signs(value: sympy.Expr, space: Space, noisy: bool = False) -> set[int]:
    """The signs that it might take at valid values, or if ``noisy`` at positive variances. All three, if in doubt."""
    if not value.free_symbols:
        return {sign} if (sign := sign_of(value)) is not None else set(_ANY)
    known = _Known(space, noisy)
    top, bottom = (known.signs(Form.of(part)) for part in sympy.fraction(sympy.cancel(value)))
    return {a * b for a in top for b in bottom if b}


class _Known:
    """The polynomials that are positive, and those that are nonnegative, at all valid values."""

    def __init__(self, space: Space, noisy: bool) -> None:
        self.space = space
        self.positive: list[sympy.Expr] = []
        self.nonnegative: list[sympy.Expr] = []
        gaps = [(sympy.expand(c.gts - c.lts), c.rel_op) for c in space.conditions if c.rel_op not in ("==", "!=")]
        for gap, relation in sorted(gaps, key=lambda pair: not pair[0].is_polynomial()):
            if not gap.is_polynomial():  # a quotient counts once the sign of its denominator is known
                top, bottom = sympy.fraction(sympy.cancel(gap))
                signs = self.signs(Form.of(bottom)) - {0}
                if len(signs) != 1 or not (gap := sympy.expand(top * signs.pop())).is_polynomial():
                    continue
            (self.nonnegative if "=" in relation else self.positive).append(gap)
        variances = (x.expr() for (i, j), x in space.inputs.items() if i == j)
        (self.positive if noisy else self.nonnegative).extend(
            x for x in variances if x.free_symbols and x.is_polynomial()
        )

    def signs(self, form: Form, may_factor: bool = True) -> set[int]:
        if len(signs := {1 if x > 0 else -1 for x in form.terms.values()}) < 2:
            least = [self._least(atom) for atom in form.terms]
            if min(least, default=0) >= 0 and (1 in least or not signs):
                return signs or {0}
        allowed = {0, *signs} if len(signs) == 1 and min(least) >= 0 else set(_ANY)
        small = (
            len(form.terms) < _FACTORED
            and form.expr().is_polynomial()
            and all(a.free_symbols or a is UNIT for a in form.terms)
        )
        for sign in (1, -1):
            value = (form * sign).expr()
            if small and follows(value, self.positive):
                return {sign}
            if self._is_sum_of_variances(form * sign) or (
                small and follows(value, [*self.positive, *self.nonnegative, *self._minors(form)])
            ):
                allowed &= {0, sign}
        if not (may_factor and small and all(x.height_bits() < 200 for x in form.terms.values())):
            return allowed
        constant, factors = sympy.factor_list(form.expr())
        signs = {int(sympy.sign(constant))}
        for factor, power in factors:
            signs = {a * b**power for a in signs for b in self.signs(Form.of(factor), False)}
        return signs & allowed

    def _least(self, atom: sympy.Expr) -> int:
        """The least sign that a product might have."""
        least = 1
        for base, power in atom.as_powers_dict().items():
            if not (base in self.positive or base**2 in self.positive and power % 2 == 0 or base.is_positive):
                weak = power % 2 == 0 or base in self.nonnegative or base in self.space.nonnegative
                least = min(least, 0 if weak else -1)
        return max(least, 0 if atom in self.space.nonnegative else -1)

    def _minors(self, form: Form) -> Iterator[sympy.Expr]:
        entries = self.space.inputs
        for (i, j), entry in entries.items():
            if i != j and entry.symbols & form.symbols:
                minor = (entries.get((i, i), Form()) * entries.get((j, j), Form()) - entry**2).expr()
                yield from [minor] * minor.is_polynomial()

    def _is_sum_of_variances(self, form: Form) -> bool:
        """Whether it is tr(M Sigma) plus a nonnegative number, for a positive semidefinite M."""
        size, rest = 1 + max((j for _, j in self.space.inputs), default=0), form
        weights = [[ZERO] * size for _ in range(size)]
        for (i, j), entry in self.space.inputs.items():
            atom, x = next(((a, x) for a, x in entry.terms.items() if a is not UNIT), (None, ZERO))
            if atom in rest.terms:
                share = rest.terms[atom] / x
                weights[i][j] = weights[j][i] = share / (1 if i == j else 2)
                rest -= entry * share
        return rest.rational is not None and rest.rational >= 0 and is_semidefinite(matrix(weights))


def is_plainly_nonnegative(subject: Combination) -> bool:
    """Whether it is the mean of a polynomial with positive coefficients, or of a semidefinite quadratic form."""
    terms = {unknown: Form.of(x).rational for unknown, x in subject.items()}
    if None in terms.values():
        return False
    queues = sorted({i for unknown in terms for i in unknown.monomial})
    entries = {unknown.monomial: x for unknown, x in terms.items() if unknown.order == 2 and not unknown.service}
    gram = [[(entries.get((min(i, j), max(i, j))) or ZERO) / (1 if i == j else 2) for j in queues] for i in queues]
    return all(x and x > 0 for x in terms.values()) or (len(entries) == len(terms) and is_semidefinite(matrix(gram)))


def fixed_sign(
    left: Side, right: Side, projection: Callable[[int, int], sympy.Expr] | None = None, size: int = 0
) -> int:
    """1 or -1 if left minus right is the mean of a polynomial in the queues that plainly has that sign, else 0.

    With a ``projection`` of this ``size``, projected queues are written out in the plain ones.
    """

    def queue(i: int, projected: bool, later: bool) -> sympy.Expr:
        if projected and projection:
            return sympy.Add(*(projection(i, j) * queue(j, False, later) for j in range(1, size + 1)))
        return sympy.Symbol(f"{i} {projected} {later}")

    means = [(mean, x * sign) for side, sign in ((left, 1), (right, -1)) for (mean, _), x in side.items()]
    terms = []
    for mean, x in means:
        if not isinstance(mean, Mean) or mean.services or not mean.queues:
            return 0
        marks = mean.marks or [(False, False)] * len(mean.queues)
        terms.append(x * sympy.Mul(*(queue(i, *mark) for i, mark in zip(mean.queues, marks, strict=True))))
    if (
        not terms
        or not (polynomial := sympy.numer(sympy.together(sympy.expand(sympy.Add(*terms))))).is_polynomial()
        or polynomial == 0
    ):
        return 0
    constant, factors = sympy.sqf_list(polynomial)
    sign = int(sympy.sign(constant))
    for factor in (sympy.Poly(factor) for factor, power in factors if power % 2 and factor.free_symbols):
        as_mean = {
            Unknown(tuple(i for i, k in enumerate(powers) for _ in range(k))): Form.of(x)
            for powers, x in factor.terms()
        }
        sign *= next((s for s in (1, -1) if is_plainly_nonnegative({u: x * s for u, x in as_mean.items()})), 0)
    return sign

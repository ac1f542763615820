"""The integral of a wedge as a formula: in closed form where it is elementary, and otherwise as it stands.

If (delta + delta' - pi)/beta is 0, -1, -2, ..., t is a sum of exponential variables (Dieker and Moriarty, 2009). If
beta/pi is rational, shifting the contour by a period of the integrand leaves finitely many residues. Both conditions
are tested exactly; floats only say which integer to try. One face is integrated, and the spare equation gives the
other.
"""

from collections.abc import Iterable
from functools import cache, cached_property
from itertools import product
from math import atan2, factorial, pi

import mpmath
import sympy

from driftwork.drift.equation import Combination, order_of
from driftwork.exact.ratios import as_expr
from driftwork.laws.wedge import Angle, Wedge
from driftwork.limit.unknowns import CONSTANT
from driftwork.sizes import require

X = sympy.Dummy(positive=True)
_MOST_STEPS = 60


class Integral(sympy.Integral):
    """Over k > 0. SymPy evaluates an integral even to print a sum, and its own quadrature takes a minute on ours."""

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        with mpmath.workprec(precision + 20):
            integrand = sympy.lambdify(self.variables, self.function.evalf(mpmath.mp.dps + 5), "mpmath")
            return sympy.Float(mpmath.quad(integrand, [0, *(8**j for j in range(8)), mpmath.inf]), precision=precision)


class Formula:
    """Values are written in ``definitions``: the angles and the integrals. There are none if ``is_elementary``."""

    def __init__(self, wedge: Wedge, taken: Iterable[sympy.Symbol] = (), suffix: str = "") -> None:
        self.wedge, self.known = wedge, {CONSTANT: sympy.S.One}
        self.face, self._other = sorted(wedge.faces, key=lambda face: not face.holds_drift)
        self._taken, self._suffix = {symbol.name for symbol in taken}, suffix
        determinant = sympy.factor(as_expr(wedge.determinant))
        squares = {x: k // 2 for x, k in determinant.as_powers_dict().items() if x.is_Symbol and k > 0 and k % 2 == 0}
        outside = sympy.Mul(*(x**k for x, k in squares.items()))
        self.root = outside * sympy.sqrt(determinant / outside**2)
        across = [sympy.Ne(as_expr(face.drift[1]), 0) for face in wedge.faces if not face.holds_drift]
        needed = [*(x > 0 for x in sorted(squares, key=str)), determinant / outside**2 > 0, *across]
        self.conditions = tuple(condition for condition in needed if condition is not sympy.true)
        self.definitions: dict[sympy.Symbol, sympy.Expr] = {}
        angles = (self.face.opening, self.face.push, self.face.other_push, self.face.drift)
        self._angles = [(as_expr(p), as_expr(q)) for p, q in angles]
        self._is_numeric = not sympy.Tuple(self.root, *self._angles).free_symbols
        self._rates = self._exponential_rates()
        self._has_period = self._is_numeric and _is_torsion(self._unit(self._angles[0]))
        self.is_elementary = bool(self._rates or self._has_period)
        self._derivative = cache(self._by_residues if self._has_period else self._named)

    def _times(self, first: Angle, *others: Angle) -> Angle:
        """The sum of angles."""
        p, q = first
        for r, s in others:
            p, q = sympy.expand(p * r - q * s * self.root**2), sympy.expand(p * s + q * r)
        return p, q

    def _unit(self, angle: Angle) -> sympy.Expr:
        """exp(2i * the angle)."""
        p, q = self._times(angle, angle)
        return (p + sympy.I * q * self.root) / sympy.expand(angle[0] ** 2 + (angle[1] * self.root) ** 2)

    def _exponential_rates(self) -> list[sympy.Expr]:
        opening, push, other, (along, across) = self._angles
        counts: Iterable[int] = range(2)
        if self._is_numeric:
            beta, *deltas = (atan2(float(q * self.root), float(p)) for p, q in (opening, push, other))
            counts = [n for n in [round((pi - sum(deltas)) / beta)] if 0 <= n <= _MOST_STEPS]
        for n in counts:
            # The sum is a multiple of pi. Each angle is in (0, pi), so for n <= 1 only n = 1 could make it 2 pi.
            p, q = self._times(push, other, *[opening] * n)
            if sympy.cancel(q) == 0 and (self._is_numeric or n == 0 or (n == 1 and sympy.factor(p).is_negative)):
                turns = (self._times(push, *[opening] * j) for j in range(n + 1))
                return [
                    sympy.cancel(2 * s * (along * s - across * r) / (r**2 + (s * self.root) ** 2)) for r, s in turns
                ]
        return []

    def _symbol(self, name: str) -> sympy.Symbol:
        return self._symbol(name + "_0") if name in self._taken else sympy.Symbol(name)

    def _define(self, name: str, value: sympy.Expr) -> sympy.Expr:
        self.definitions[symbol := self._symbol(name + self._suffix)] = value
        return symbol

    @cached_property
    def _kernel(self) -> tuple[sympy.Expr, sympy.Expr]:
        """psi, and K(k)."""
        k, names = self._symbol("k"), ("beta", "delta_A", "delta_B", "psi")
        angles = [_arc(p, q * self.root) if q else sympy.S.Zero for p, q in self._angles]
        angles[:3] = [x if p else sympy.pi / 2 for x, (p, _) in zip(angles[:3], self._angles, strict=False)]
        beta, push, other, psi = (x and self._define(name, x) for name, x in zip(names, angles, strict=True))
        top = 2 * sympy.sinh(k * (beta + sympy.pi - push - other)) * sympy.cosh(k * (push - other - psi))
        return psi, top / (sympy.sinh(k * sympy.pi) * sympy.sinh(k * beta))

    def _named(self, n: int) -> sympy.Expr:
        (psi, kernel), k = self._kernel, self._symbol("k")
        weight = k ** (n - 1) * (sympy.sinh if n % 2 else sympy.cosh)(k * psi)
        return self._define(f"J_{n}", Integral(weight * kernel, (k, 0, sympy.oo)))

    @cached_property
    def _exact_angles(self) -> list[sympy.Expr]:
        """Angles that differ, or add up, to a rational multiple of pi are written in one another."""
        found: list[tuple[sympy.Expr, sympy.Expr]] = [(sympy.S.Zero, sympy.S.One)]
        for p, q in self._angles:
            value, unit = _arc(p, q * self.root), self._unit((p, q))
            for (known, turn), sign, multiple in product(found, (1, -1), (1, 2)):
                if _is_torsion(sympy.expand(unit * (turn.conjugate() if sign > 0 else turn) ** multiple)):
                    offset = sympy.Rational(round(12 * float((value - sign * multiple * known) / sympy.pi)), 12)
                    value = sign * multiple * known + offset * sympy.pi
                    break
            found.append((value, unit))
        return [value for value, _ in found[1:]]

    def _by_residues(self, n: int) -> sympy.Expr:
        """F' sums four integrals of cosh(k x)/(sinh(k pi) sinh(k beta)), each a quotient of trigonometric sums."""
        beta, *angles = self._exact_angles
        (p, q), units = (beta / sympy.pi).as_numer_denom(), list(map(self._unit, self._angles[1:]))
        sign = (-1) ** (p + q)
        poles = [(j, (-1) ** j / sympy.sin(beta * j)) for j in range(1, q)]
        poles += [(j * q / p, (-1) ** j * q / p / sympy.sin(sympy.pi * j * q / p)) for j in range(1, p)]
        top = (
            sum(x * (sympy.cos(X * y) - sign * sympy.cos(X * (q - y))) for y, x in poles)
            - sign * X * sympy.sin(q * X) / beta
        )
        bottom, total = 1 - sign * sympy.cos(q * X), sympy.S.Zero
        # x = beta + pi - 2 * (a sum of delta, delta' and psi), with the sign of its term and of psi in it.
        for counts, weight, turn in (((0, 1, 0), 1, 1), ((1, 0, -1), 1, 1), ((0, 1, 1), -1, -1), ((1, 0, 0), -1, -1)):
            at = beta + sympy.pi - 2 * sum(k * angle for k, angle in zip(counts, angles, strict=True))
            factors = (unit.conjugate() if k > 0 else unit for k, unit in zip(counts, units, strict=True) if k)
            point = sympy.expand(-sympy.Mul(sympy.cos(beta) + sympy.I * sympy.sin(beta), *factors))
            total += weight * turn ** (n - 1) * _quotient_derivative(top, bottom, at, point, n - 1) / 4
        return sympy.expand(total)

    def value(self, combination: Combination) -> sympy.Expr:
        wedge, order = self.wedge, order_of(combination)
        require("terms", order**5 * (100 if self._is_numeric else 2_000), "This formula takes the work of {} terms")
        done = max(unknown.order for unknown in self.known)
        cumulants = [
            sum(factorial(n - 1) / rate**n for rate in self._rates)
            or wedge.cumulant(self.face, n, self._derivative, self.root, as_expr)
            for n in range(1, order + 1)
        ]
        self.known |= {u: self._tidy(x) for u, x in wedge.on_face(self.face, cumulants, as_expr).items()}
        self.known |= wedge.on_face(self._other, [], as_expr)
        for n in range(done + 1, order + 1):
            (monomial,) = wedge.generator.monomials(n, self._other.facet.service)
            trial = self.known | {wedge.generator.unknown(monomial, self._other.facet.service): X}
            spare = sympy.S(wedge.solve(n, trial, as_expr))
            missing = -spare.xreplace({X: 0}) / spare.diff(X)
            self.known |= {u: self._tidy(x.xreplace({X: missing})) for u, x in trial.items() if u not in self.known}
        return self._tidy(sum((as_expr(x) * self.known[u] for u, x in combination.items()), sympy.S.Zero))

    def _tidy(self, value: sympy.Expr) -> sympy.Expr:
        if self._is_numeric:
            return sympy.expand(value)
        integrals = [symbol for symbol in self.definitions if symbol.name.startswith("J")]
        return (
            sympy.collect(sympy.expand(value, power_base=False), integrals, sympy.factor)
            if integrals
            else sympy.factor(value)
        )

    def written_out(self, value: sympy.Expr) -> sympy.Expr:
        """In the model's symbols alone."""
        return value.xreplace(self.definitions).xreplace(self.definitions)


def _arc(p: sympy.Expr, q: sympy.Expr) -> sympy.Expr:
    if not (p.free_symbols or q.free_symbols):
        return sympy.atan2(q, p)
    unit = sympy.gcd(sympy.factor_terms(p).as_coeff_Mul()[0], q.as_coeff_Mul()[0]) if p else 1
    return sympy.atan2(q / unit, sympy.factor(p / unit), evaluate=False)


def _is_torsion(unit: sympy.Expr) -> bool:
    """Whether exp(2i * angle) is a root of unity. In a quadratic field those have the real parts below."""
    return 2 * sympy.re(sympy.expand(unit)) in (-2, -1, 0, 1, 2)


def _quotient_derivative(top: sympy.Expr, bottom: sympy.Expr, at: sympy.Expr, point: sympy.Expr, n: int) -> sympy.Expr:
    """Of top/bottom at x = ``at``, where exp(ix) = ``point``. A zero of the bottom is double, and removable."""

    def coefficient(function: sympy.Expr, j: int) -> sympy.Expr:
        derivative = function.diff(X, j) / factorial(j)
        waves = {w: w.args[0] / X for w in derivative.atoms(sympy.sin, sympy.cos) if w.has(X)}
        parts = {
            w: sympy.expand(point**k).as_real_imag()[w.func is sympy.sin] for w, k in waves.items() if k.is_Integer
        }
        return sympy.expand(derivative.xreplace(parts).xreplace({X: at}))

    skipped = 0 if coefficient(bottom, 0) else 2
    tops, bottoms = ([coefficient(f, j + skipped) for j in range(n + 1)] for f in (top, bottom))
    series: list[sympy.Expr] = []
    for j in range(n + 1):
        series.append(
            sympy.expand((tops[j] - sum(series[i] * bottoms[j - i] for i in range(j))) * sympy.radsimp(1 / bottoms[0]))
        )
    return series[n] * factorial(n)

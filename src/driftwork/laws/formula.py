"""The integral of a wedge as a formula: in closed form where it is elementary, and otherwise as it stands.

If (delta + delta' - pi)/beta is 0, -1, -2, ..., t is a sum of exponential variables (Dieker and Moriarty, 2009). If
beta/pi is rational, shifting the contour by a period of the integrand leaves finitely many residues. Both conditions
are tested exactly; floats only say which integer to try. One face is integrated, and the spare equation gives the
other.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property
from itertools import product
from math import atan2, factorial, pi
from typing import Any

import mpmath
import sympy

from driftwork.drift.equation import Combination, order_of
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, simplest
from driftwork.exact.ratios import Ratio, as_expr, factored
from driftwork.laws.wedge import Angle, Convert, Wedge
from driftwork.limit.unknowns import CONSTANT
from driftwork.sizes import require

X, _ROOT = sympy.Dummy(positive=True), sympy.Dummy()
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
        self.wedge = wedge
        self.face, self._other = sorted(wedge.faces, key=lambda face: not face.holds_drift)
        self._taken, self._suffix = {symbol.name for symbol in taken}, suffix
        self._square = simplest(Ratio.of(wedge.determinant))
        determinant = _factored(self._square)
        squares = {x: k // 2 for x, k in determinant.as_powers_dict().items() if x.is_Symbol and k > 0 and k % 2 == 0}
        outside = sympy.Mul(*(x**k for x, k in squares.items()))
        self.root = outside * sympy.sqrt(determinant / outside**2)
        across = [
            sympy.Ne(_factored(face.drift[1]).as_coeff_Mul()[1], 0) for face in wedge.faces if not face.holds_drift
        ]
        needed = [*(x > 0 for x in sorted(squares, key=str)), determinant / outside**2 > 0, *across]
        self.conditions = tuple(condition for condition in needed if condition is not sympy.true)
        self.definitions: dict[sympy.Symbol, sympy.Expr] = {}
        angles = (self.face.opening, self.face.push, self.face.other_push, self.face.drift)
        self._angles = [(simplest(Ratio.of(p)), simplest(Ratio.of(q))) for p, q in angles]
        self._is_numeric = not any(isinstance(x, Form) for pair in (*self._angles, [self._square]) for x in pair)
        # Numbers may hold roots and arcs. With symbols all is rational, in those and in names for the rest.
        self._scalar: Convert = as_expr if self._is_numeric else Ratio.of
        self.known = {CONSTANT: self._scalar(ONE)}
        self._rates = self._exponential_rates()
        self._has_period = self._is_numeric and _is_torsion(self._unit(self._angles[0]))
        self.is_elementary = bool(self._rates or self._has_period)
        self._derivative = cache(self._by_residues if self._has_period else self._named)

    def _times(self, first: Angle, *others: Angle) -> Angle:
        """The sum of angles."""
        p, q = first
        for r, s in others:
            p, q = p * r - q * s * self._square, p * s + q * r
        return p, q

    def _unit(self, angle: Angle) -> sympy.Expr:
        """exp(2i * the angle)."""
        (p, q), size = self._times(angle, angle), angle[0] ** 2 + angle[1] ** 2 * self._square
        return as_expr(p / size) + sympy.I * as_expr(q / size) * self.root

    def _exponential_rates(self) -> list[Any]:
        opening, push, other, (along, across) = self._angles
        counts: Iterable[int] = range(2)
        if self._is_numeric:
            beta, *deltas = (atan2(float(q) * float(self.root), float(p)) for p, q in (opening, push, other))
            counts = [n for n in [round((pi - sum(deltas)) / beta)] if 0 <= n <= _MOST_STEPS]
        for n in counts:
            # The sum is then pi or 2 pi, where its cosine is positive.
            p, q = self._times(push, other, *[opening] * n)
            if not q and (self._is_numeric or n == 0 or _factored(p).is_negative):
                turns = (self._times(push, *[opening] * j) for j in range(n + 1))
                return [
                    self._scalar(2 * s * (along * s - across * r) / (r * r + s * s * self._square)) for r, s in turns
                ]
        return []

    def _arc(self, along: Any, across: Any) -> sympy.Expr:
        (a, p), (b, q) = (_factored(x).as_coeff_Mul() for x in (along, across))
        unit = sympy.gcd(a, b)
        return sympy.atan2(b / unit * q * self.root, a / unit * p, evaluate=self._is_numeric)

    def _symbol(self, name: str) -> sympy.Symbol:
        return self._symbol(name + "_0") if name in self._taken else sympy.Symbol(name)

    def _define(self, name: str, value: sympy.Expr) -> sympy.Expr:
        self.definitions[symbol := self._symbol(name + self._suffix)] = value
        return symbol

    @cached_property
    def _kernel(self) -> tuple[sympy.Expr, sympy.Expr]:
        """psi, and K(k)."""
        k, names = self._symbol("k"), ("beta", "delta_A", "delta_B", "psi")
        angles = [self._arc(p, q) if q else sympy.S.Zero for p, q in self._angles]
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
            value, unit = self._arc(p, q), self._unit((p, q))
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
        wedge, order, scalar = self.wedge, order_of(combination), self._scalar
        size = 100 if self._is_numeric else 3_000
        require("terms", order**5 * size, "This formula takes the work of {} terms")
        root = self.root if self._is_numeric else scalar(_ROOT)

        def cumulant(n: int) -> Any:
            if self._rates:
                return sum(factorial(n - 1) / rate**n for rate in self._rates)
            derivative = self._derivative if self._is_numeric else lambda j: scalar(self._derivative(j))
            return wedge.cumulant(self.face, n, derivative, root, scalar)

        for n in range(max(unknown.order for unknown in self.known) + (len(self.known) > 1), order + 1):
            found = wedge.on_face(self.face, list(map(cumulant, range(1, n + 1))), scalar)
            found |= wedge.on_face(self._other, [], scalar)
            if n:
                # The spare equation is linear in the other face's moment.
                service = self._other.facet.service
                missing = wedge.generator.unknown(wedge.generator.monomials(n, service)[0], service)
                at_0, at_1 = (wedge.solve(n, found | self.known | {missing: scalar(x)}, scalar) for x in (ZERO, ONE))
                found |= self.known | {missing: at_0 / self._expanded(at_0 - at_1)}
                wedge.solve(n, found, scalar)
            self.known |= {unknown: self._expanded(x) for unknown, x in found.items() if unknown not in self.known}
        total = sum((scalar(x) * self.known[u] for u, x in combination.items()), scalar(ZERO))
        return sympy.expand(total) if self._is_numeric else self._collected(Ratio.of(total))

    def _expanded(self, value: Any) -> Any:
        return sympy.expand(value) if self._is_numeric else value

    def _collected(self, value: Ratio) -> sympy.Expr:
        """By products of the integrals, each with its coefficient factored."""
        ring, groups = value.ring, defaultdict(list)
        named = [i for i, x in enumerate(ring.order) if x == _ROOT or x in self.definitions]
        for powers, x in value.top.terms():
            rest = tuple(0 if i in named else k for i, k in enumerate(powers))
            groups[sympy.Mul(*(ring.order[i] ** int(powers[i]) for i in named))].append((rest, x))
        parts: dict[sympy.Expr, Any] = defaultdict(lambda: ZERO)
        for key, terms in groups.items():
            pairs = int(sympy.degree(key, _ROOT)) // 2
            coefficient = Ratio((ring, ring.context.from_dict(dict(terms)), value.bottom), value.point)
            parts[key / _ROOT ** (2 * pairs)] += coefficient * self._square**pairs
        return sympy.Add(*(_factored(x) * key.xreplace({_ROOT: self.root}) for key, x in parts.items()))

    def written_out(self, value: sympy.Expr) -> sympy.Expr:
        """In the model's symbols alone."""
        return value.xreplace(self.definitions).xreplace(self.definitions)


def _factored(value: Any) -> sympy.Expr:
    ratio = Ratio.of(value)
    return sympy.Mul(*factored(ratio.expr(), ratio.point)) if ratio else sympy.S.Zero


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

"""The integral of a wedge in ball arithmetic, on FLINT: every value comes with a rigorous error.

The integrand is meromorphic, so Gauss-Legendre quadrature has proved error bounds. Its tail is bounded by an incomplete
gamma function. Cancellation only widens the balls, and is met by raising the precision.
"""

from collections.abc import Callable
from functools import cache
from threading import RLock
from typing import Any

from flint import acb, arb, ctx, fmpq

from driftwork.drift.equation import Combination, order_of
from driftwork.errors import DriftworkError
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, Vector, dot
from driftwork.laws.wedge import Face, Wedge
from driftwork.limit.unknowns import CONSTANT, Unknown
from driftwork.sizes import require

_BITS = (64, 128, 256, 512, 1024)
_RELATIVE = 1e-15
_LOCK = RLock()  # FLINT's precision is global


def _ball(value: Any) -> arb:
    return arb(Form.of(value).number)


def _sinhc(x: acb) -> acb:
    return (x * acb(0, 1)).sinc()


class _Kernel:
    """The derivatives of one face's F, to a relative error of about 2^-bits."""

    def __init__(self, face: Face, root: arb, bits: int) -> None:
        self.beta, push, other, self.psi = (
            arb.atan2(_ball(q) * root, _ball(p)) for p, q in (face.opening, face.push, face.other_push, face.drift)
        )
        self.a, self.b, self.bits = self.beta + arb.pi() - push - other, abs(push - other - self.psi), bits
        self.rate = push + other - self.b - abs(self.psi)  # at which the integrand decays
        self.derivative = cache(self._derivative)

    def _derivative(self, n: int) -> arb:
        psi, odd = abs(self.psi), n % 2
        if odd:
            value = self.integral(
                lambda k: k ** (n - 1) * psi * _sinhc(k * psi), lambda k: -(-2 * k * psi).expm1() * k ** (n - 1), n
            )
            return value if self.psi > 0 else -value
        return self.integral(
            lambda k: k ** (n - 2) * (k * psi).cosh(), lambda k: (1 + (-2 * k * psi).exp()) * k ** (n - 1), n
        )

    def logarithm(self, cosine: arb) -> arb:
        """F(omega) - F(psi), for cos omega at least cos psi. Beyond 1, omega is imaginary."""
        psi, omega = abs(self.psi), acb(cosine).acos()
        near = lambda k: (omega**2 - psi**2) / 2 * _sinhc(k * (omega + psi) / 2) * _sinhc(k * (omega - psi) / 2)  # noqa: E731
        far = lambda k: ((k * (omega - psi)).exp() + (-k * (omega + psi)).exp() - 1 - (-2 * k * psi).exp()) / k  # noqa: E731
        return self.integral(near, far, 1)

    def integral(self, near: Callable[[acb], acb], far: Callable[[acb], acb], n: int) -> arb:
        """Of g(k) K(k). Near 0, g is k * near(k). Far out it is exp(k |psi|) far(k) / 2, with |far| <= 4 k^(n-1)."""
        a, b, beta, rate, pi = self.a, self.b, self.beta, self.rate, arb.pi()
        if not rate > 0:
            return arb(0, "inf")

        def start(k: acb, _: bool) -> acb:
            return (
                near(k) * _sinhc(k * a) * (k * b).cosh() / (_sinhc(k * pi) * _sinhc(k * beta)) * (2 * a / (pi * beta))
            )

        def rest(k: acb, _: bool) -> acb:
            ratio = (-2 * k * a).expm1() / ((-2 * k * pi).expm1() * (-2 * k * beta).expm1())
            return -far(k) * (-rate * k).exp() * (1 + (-2 * k * b).exp()) * ratio

        tolerance = arb(2) ** -self.bits
        total, end = acb.integral(start, 0, 1, rel_tol=tolerance, abs_tol=0).real, arb(1)
        for _ in range(80):
            tail = 8 * (rate * end).gamma_upper(n) / rate**n / ((-2 * end * pi).expm1() * (-2 * end * beta).expm1())
            if not total.is_finite() or tail.upper() < tolerance * abs(total).upper():
                break
            total += acb.integral(rest, end, 4 * end, rel_tol=tolerance, abs_tol=tolerance * abs(total).upper()).real
            end *= 4
        return total + arb(0, tail.upper())


class Enclosure:
    """Balls around the unknowns of a wedge with numbers. ``degree`` is that of the last equations that were checked."""

    def __init__(self, wedge: Wedge) -> None:
        self.wedge, self.degree = wedge, 0
        self._levels: dict[int, tuple[list[_Kernel], dict[Unknown, arb]]] = {}

    def _at(self, bits: int, order: int) -> tuple[list[_Kernel], dict[Unknown, arb]]:
        wedge, root = self.wedge, _ball(self.wedge.determinant).sqrt()
        if bits not in self._levels:
            self._levels[bits] = [_Kernel(face, root, bits) for face in wedge.faces], {CONSTANT: arb(1)}
        kernels, known = self._levels[bits]
        if done := max(unknown.order for unknown in known) < order or len(known) == 1:
            for face, kernel in zip(wedge.faces, kernels, strict=True):
                cumulants = [wedge.cumulant(face, n, kernel.derivative, root, _ball) for n in range(1, order + 1)]
                known |= wedge.on_face(face, cumulants, _ball)
        for n in range(1, order + 1) if done else ():
            if not (arb(0) + wedge.solve(n, known, _ball)).contains(0):
                raise ArithmeticError(f"the two faces' integrals break a drift equation of degree {n + 1}")
        self.degree = max(self.degree, order + 1)
        return kernels, known

    def _refined(self, evaluate: Callable[[int], arb], enough: Callable[[arb], bool]) -> tuple[fmpq, fmpq]:
        for bits in _BITS:
            with _LOCK, ctx.workprec(2 * bits + 32):
                if (value := evaluate(bits)).is_finite() and (enough(value) or bits == _BITS[-1]):
                    low, high = (end.man_exp() for end in (value.lower(), value.upper()))
                    return low[0] * fmpq(2) ** low[1], high[0] * fmpq(2) ** high[1]
        raise DriftworkError("The integral could not be enclosed: the motion is too near instability. Use bounds.")

    def interval(self, combination: Combination) -> tuple[fmpq, fmpq]:
        """Rationals below and above a sum of unknowns, within 1e-15 of its terms' sizes."""
        order, size = order_of(combination), arb(0)
        require("moment", order, "Moment {} was asked for")

        def evaluate(bits: int) -> arb:
            nonlocal size
            terms = [_ball(x) * self._at(bits, order)[1][u] for u, x in combination.items()]
            size = sum((term.abs_lower() for term in terms), arb(0))
            return sum(terms, arb(0))

        return self._refined(evaluate, lambda value: value.rad() <= size * _RELATIVE)

    def transform(self, point: Vector) -> tuple[fmpq, fmpq]:
        """Around E exp(-<point, x>), for a point that is nonnegative on the cone: the adjoint relation gives it."""
        limit = self.wedge.limit
        spread = dot(point, [dot([x.number for x in row], point) for row in limit.covariance])
        if not (factor := spread / 2 + dot(limit.drift, point)):
            # A removable singularity. The transform falls along each ray from 0, so its neighbours there enclose it.
            near = [self.transform(tuple(x * (1 + fmpq(k, 10**16)) for x in point)) for k in (1, -1) if any(point)]
            return (near[0][0], near[1][1]) if near else (ONE, ONE)

        def evaluate(bits: int) -> arb:
            total, square = arb(0), _ball(self.wedge.determinant)
            for face, kernel in zip(self.wedge.faces, self._at(bits, 0)[0], strict=True):
                along, across = map(_ball, face.drift)
                cosine = (along + square * _ball(dot(point, face.ray))) / (along**2 + square * across**2).sqrt()
                logarithm = kernel.logarithm(cosine) if dot(point, face.ray) else arb(0)
                total += _ball(dot(face.facet.push, point) * face.mass / factor) * logarithm.exp()
            return total

        return self._refined(evaluate, lambda value: value.rad() <= value.abs_lower() * _RELATIVE)

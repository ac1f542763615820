"""A limit in the plane, as a wedge: its angles, and its moments from those on its faces.

In coordinates where Gamma is the identity, the wedge has opening beta. Seen from one face, delta is the angle from
its ray to its push, and psi that to theta. Under that face's boundary measure, x = t * ray, and

    log E exp(s t) = F(omega) - F(psi),  where  s = |ray| |theta| (cos psi - cos omega),
    F'(omega) = integral over k > 0 of  2 sinh(k omega) sinh(k a) cosh(k b) / (sinh(k pi) sinh(k beta)),

with a = beta + pi - delta - delta', b = delta - delta' - psi, and delta' the other face's angle. Franceschi and Raschel
(2019) give this transform as a contour integral. The arithmetic here is generic: on enclosures, or on formulas.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb, prod
from typing import Any

from flint import fmpz_poly

from driftwork.drift.equation import Combination
from driftwork.exact.linalg import ONE, Vector, accumulate, dot, simplest
from driftwork.exact.ratios import typical_value
from driftwork.limit.generator import Diffusion
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Facet, Limit

# An angle, as (p, q) with cos and sin in proportion to p and q * sqrt(det Gamma).
Angle = tuple[Any, Any]
Convert = Callable[[Any], Any]


@dataclass(frozen=True)
class Face:
    facet: Facet
    ray: Vector
    mass: Any  # of its boundary measure
    opening: Angle
    push: Angle
    other_push: Angle
    drift: Angle

    @property
    def holds_drift(self) -> bool:
        """Whether psi is 0, where the formulas have a removable singularity."""
        return not self.drift[1]


class Wedge:
    def __init__(self, limit: Limit) -> None:
        (a, b), (_, c) = limit.covariance
        self.limit, self.generator, self.determinant = limit, Diffusion.of(limit), a * c - b * b
        # Each face's ray is the one that has a positive height above the other face.
        rays = [(f.form[1], -f.form[0]) for f in limit.facets]
        rays = [
            ray if dot(ray, f.form) > 0 else (-ray[0], -ray[1]) for ray, f in zip(rays, limit.facets[::-1], strict=True)
        ]
        pushes = [facet.push for facet in limit.facets]

        def angle(k: int, to: Vector) -> Angle:
            x, y = rays[k]
            inner = c * (x * to[0]) + a * (y * to[1]) - b * (x * to[1] + y * to[0])
            return inner, simplest(_cross(rays[k], to) * (1 if _cross(rays[k], rays[1 - k]) > 0 else -1))

        masses = [simplest(_cross(limit.drift, r) / _cross(own, r)) for own, r in (pushes, pushes[::-1])]

        self.faces = [
            Face(
                limit.facets[k], rays[k], masses[k],
                angle(k, rays[1 - k]), angle(k, pushes[k]), angle(1 - k, pushes[1 - k]), angle(k, limit.drift),
            )
            for k in (0, 1)
        ]  # fmt: skip

    def cumulant(self, face: Face, n: int, derivative: Callable[[int], Any], root: Any, convert: Convert) -> Any:
        """Of t, from the derivatives of F at psi. ``root`` is sqrt(det Gamma)."""
        along, across = map(convert, face.drift)
        if face.holds_drift:
            # cosh(k omega) is a hypergeometric series in 1 - cos omega.
            factors = prod((fmpz_poly([j * j, 1]) for j in range(n)), start=fmpz_poly([1]))
            total = sum(int(x) * derivative(2 * j) for j, x in enumerate(factors.coeffs()) if x)
            return total * (root**2 / along) ** n / prod(range(1, 2 * n, 2))
        # Each application of (1/sin omega) d/d omega leaves polynomials in cot omega.
        zero, cotangent, weights = fmpz_poly([]), along / (across * root), [fmpz_poly([1])]
        for m in range(n):
            kept = [-(w * fmpz_poly([0, m]) + w.derivative() * fmpz_poly([1, 0, 1])) for w in weights]
            weights = [x + y for x, y in zip([*kept, zero], [zero, *weights], strict=True)]
        terms = (
            int(x) * cotangent**i * derivative(j) for j, w in enumerate(weights) for i, x in enumerate(w.coeffs()) if x
        )
        return sum(terms) * (root / across) ** n

    def on_face(self, face: Face, cumulants: Sequence[Any], convert: Convert) -> dict[Unknown, Any]:
        """The face's unknowns, up to the order of the last cumulant."""
        moments, service = [1], face.facet.service
        for n in range(1, len(cumulants) + 1):
            moments.append(sum(comb(n - 1, j) * cumulants[j] * moments[n - 1 - j] for j in range(n)))
        ((kept,),) = self.generator.monomials(1, service)
        length = convert(face.ray[self.limit.coordinates.index(kept)])
        return {
            self.generator.unknown((kept,) * n, service): convert(face.mass) * length**n * x
            for n, x in enumerate(moments)
        }

    def equations(self, order: int) -> list[Combination]:
        """Left minus right, in a sequence in which each but the last brings in one new interior moment."""
        first, second = self.limit.coordinates[
            :: 1 if abs(typical_value(self.limit.drift[0])) >= abs(typical_value(self.limit.drift[1])) else -1
        ]
        found = []
        for k in range(order + 2):
            left, right = self.generator.sides(tuple(sorted((first,) * (order + 1 - k) + (second,) * k)))
            accumulate(left, right, -ONE)
            found.append(left)
        return found

    def solve(self, order: int, known: dict[Unknown, Any], convert: Convert) -> Any:
        """Adds the interior moments of an order to ``known``, and gives the residual of the equation to spare."""
        for equation in self.equations(order):
            rest = sum(convert(x) * known[u] for u, x in equation.items() if u in known)
            for unknown in equation.keys() - known.keys():
                known[unknown] = -rest / convert(equation[unknown])
        return rest


def _cross(a: Vector, b: Vector) -> Any:
    return a[0] * b[1] - a[1] * b[0]


def obstacle(limit: Limit) -> str:
    """Why the integral does not apply, if it does not."""
    if limit.dimension != 2:
        return f"The integral is for dimension 2, and this limit has dimension {limit.dimension}."
    return "The integral needs a covariance that is not singular." if limit.is_singular else ""

"""Proposition 1 and Remark 2 of Hurtado-Lange and Maguluri (2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from flint import fmpq

from driftwork.document.result import Status
from driftwork.errors import DriftworkError
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, dot
from driftwork.exact.ratios import as_expr
from driftwork.limit.conditions import Conditions
from driftwork.limit.value import Covariance, Facet
from driftwork.systems.switch.geometry import Geometry
from driftwork.systems.switch.region import best_rates

EPSILON = sympy.Symbol("eps")
_ASSUMES = {
    "moments": "the given covariance is that of the arrivals at that eps",
    "pmf": "a fixed outcome, which is 0 along the load's own ray, replaces a draw from the pmf with a probability "
    "in proportion to eps",
}


@dataclass(frozen=True, repr=False)
class LowerBound:
    """Under any policy, eps E<weights, q> >= finite, which tends to ``limit`` as eps falls to 0.

    ``finite`` needs independent slots, and is None for arrivals from a chain.
    """

    vector: Vector
    at_eps: Form | None
    in_limit: Form
    status: Status
    conditions: tuple[sympy.Rel, ...] = ()
    assumes: str = ""  # what ``finite`` takes the arrivals at that eps to be

    @property
    def weights(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self.vector))

    @property
    def finite(self) -> sympy.Expr | None:
        return None if self.at_eps is None else self.at_eps.expr()

    @property
    def limit(self) -> sympy.Expr:
        return self.in_limit.expr()


def universal_lower_bound(geometry: Geometry, weights: Vector) -> LowerBound:
    """Proposition 1, for z in the cone of the tight facets' normals, whatever the policy's weights.

    <z, q> dominates a single queue with arrivals <z, a> and service beta = max <z, s>. The drift of that
    queue's square gives eps E<z, q> >= (Var<z, a> + Var beta) / (2 <z, delta>) + eps^2 <z, delta> / 2
    - eps max(beta) / 2. The paper bounds max(beta) by b_max <1, r>, so this implies its form.
    """
    limit, model = geometry.limit, geometry.model
    queues = model.weighted(weights, -1)
    point = [queues[i - 1] for i in limit.coordinates]
    heights = [dot(facet.form, point) for facet in limit.facets]
    if not any(weights) or limit.lift(point) != queues or any(height < 0 for height in heights):
        cone = "cone of the tight facets' normals" if model.weights else "collapse cone"
        raise DriftworkError(
            f"The lower bound needs nonzero weights in the {cone}: give a nonnegative combination of its rays."
        )
    conditions = Conditions(model.parameters)
    for height in heights:
        conditions.keep_nonnegative(height)

    def widest(values: Sequence[fmpq]) -> fmpq:
        for value in values:
            conditions.keep_nonnegative(max(values) - value)
        return max(values)

    # A schedule that is best inside the cone is best on all of it, at any values of the parameters.
    inside = tuple(sum(entries, ZERO) for entries in zip(*geometry.rays, strict=True))
    rates = best_rates(model.service, geometry.load, weights, inside)
    mean = dot(weights, geometry.load)
    service_variance = sum((weight * (rate - mean) ** 2 for weight, rate in rates), ZERO)
    slope, epsilon = dot(weights, geometry.direction), Form.of(EPSILON)

    def leading(covariance: Covariance) -> Form:
        return (_variance(covariance, weights) + service_variance) * (1 / (2 * slope))

    if model.arrivals.chain:
        return LowerBound(weights, None, leading(limit.inputs), "derived", conditions.beside(limit.conditions))
    at_epsilon = model.arrivals.covariance_at(geometry.load, geometry.direction, epsilon, widest)
    fastest = Form.of(sympy.Max(*(as_expr(rate) for _, rate in rates)))
    finite = leading(at_epsilon) + epsilon**2 * (slope / 2) - epsilon * fastest * (ONE / 2)
    stated = conditions.beside(geometry.limit.conditions)
    return LowerBound(
        weights,
        finite,
        leading(limit.inputs),
        "theorem" if geometry.is_radial else "derived",
        stated,
        _ASSUMES.get(model.arrivals.law, ""),
    )


def _variance(covariance: Covariance, weights: Sequence[fmpq]) -> Form:
    return Form.combine((weights[i] * weights[j] * (1 if i == j else 2), entry) for (i, j), entry in covariance.items())


def remark_2_obstacle(geometry: Geometry) -> Facet | None:
    """None if Proposition 1 can bound Theorem 1's combination; otherwise a facet that rules it out.

    Remark 2 asks for y >= 0 with A'A y = b. Then Ay is in the cone and has the same projection as the
    direction, so the test is whether H delta lies in the cone.
    """
    limit = geometry.limit
    return next((facet for facet in limit.facets if dot(facet.form, limit.drift) < 0), None)


def matching_lower_bound(geometry: Geometry) -> LowerBound | None:
    """For Theorem 1's combination, where Remark 2's test allows it. With parameters, its outcome may depend on them."""
    if geometry.model.structural or remark_2_obstacle(geometry):
        return None
    return universal_lower_bound(geometry, geometry.model.weighted(geometry.limit.lift(geometry.limit.drift)))

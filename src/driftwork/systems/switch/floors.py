"""Theorem 1, Proposition 1 and Remark 2 of Hurtado-Lange and Maguluri (2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from flint import fmpq

from driftwork.display import Result, Status
from driftwork.errors import DriftworkError
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, dot, matrix
from driftwork.exact.ratios import as_expr
from driftwork.limit.value import Facet
from driftwork.systems.arrivals import Covariance
from driftwork.systems.switch.geometry import Geometry
from driftwork.systems.switch.parameters import Conditions
from driftwork.systems.switch.region import best_rates

EPSILON = sympy.Symbol("eps")
_ASSUMES = {
    "moments": "the given covariance is that of the arrivals at that eps",
    "pmf": "a fixed outcome, which is 0 along the load's own ray, replaces a draw from the pmf with a probability "
    "in proportion to eps",
}


@dataclass(frozen=True, repr=False)
class Limit(Result):
    """lim eps E<weights, q> = arrival_term + channel_term."""

    _weights: Vector
    _arrival: Form
    _channel: Form
    status: Status
    conditions: tuple[sympy.Rel, ...] = ()

    @property
    def weights(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self._weights))

    @property
    def arrival_term(self) -> sympy.Expr:
        return self._arrival.expr()

    @property
    def channel_term(self) -> sympy.Expr:
        return self._channel.expr()

    @property
    def value(self) -> sympy.Expr:
        return (self._arrival + self._channel).expr()


@dataclass(frozen=True, repr=False)
class LowerBound(Result):
    """Under any policy, eps E<weights, q> >= finite, which tends to ``limit`` as eps falls to 0."""

    _weights: Vector
    _finite: Form
    _limit: Form
    status: Status
    conditions: tuple[sympy.Rel, ...] = ()
    assumes: str = ""  # what ``finite`` takes the arrivals at that eps to be

    @property
    def weights(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self._weights))

    @property
    def finite(self) -> sympy.Expr:
        return self._finite.expr()

    @property
    def limit(self) -> sympy.Expr:
        return self._limit.expr()


def _status(geometry: Geometry) -> Status:
    return "theorem" if geometry.is_radial else "derived"


def heavy_traffic_limit(geometry: Geometry) -> Limit:
    """Theorem 1: lim eps E<delta, q> = (tr(H Sigma) + tr((C'C)^-1 Sigma_B)) / 2."""
    embedding, projector = geometry.collapse.embedding, geometry.projector.transpose().tolist()
    arrival = Form.combine(
        (dot(embedding[i], projector[j]) / (2 if i == j else 1), entry)
        for (i, j), entry in geometry.arrival_covariance.items()
    )
    normals = matrix([geometry.rays[k] for k in geometry.basis])
    product = (normals * normals.transpose()).inv() * geometry.rate_covariance
    channel = sum((product[k, k] for k in range(len(geometry.basis))), ZERO) / 2
    return Limit(geometry.direction, arrival, Form.of(channel), _status(geometry), geometry.conditions)


def universal_lower_bound(geometry: Geometry, weights: Vector) -> LowerBound:
    """Proposition 1, for z in the cone.

    <z, q> dominates a single queue with arrivals <z, a> and service beta = max <z, s>. The drift of that
    queue's square gives eps E<z, q> >= (Var<z, a> + Var beta) / (2 <z, delta>) + eps^2 <z, delta> / 2
    - eps max(beta) / 2. The paper bounds max(beta) by b_max <1, r>, so this implies its form.
    """
    collapse, model = geometry.collapse, geometry.model
    point = [weights[i - 1] for i in collapse.coordinates]
    heights = [dot(facet.form, point) for facet in collapse.facets]
    if not any(weights) or geometry.lift(point) != weights or any(height < 0 for height in heights):
        raise DriftworkError(
            "The lower bound needs nonzero weights in the collapse cone: give a nonnegative combination of its rays."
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

    at_epsilon = model.arrivals.covariance_at(geometry.load, geometry.direction, epsilon, widest)
    fastest = Form.of(sympy.Max(*(as_expr(rate) for _, rate in rates)))
    finite = leading(at_epsilon) + epsilon**2 * (slope / 2) - epsilon * fastest * (ONE / 2)
    stated = conditions.beside(geometry.conditions)
    limit, assumes = leading(geometry.arrival_covariance), _ASSUMES.get(model.arrivals.law, "")
    return LowerBound(weights, finite, limit, _status(geometry), stated, assumes)


def _variance(covariance: Covariance, weights: Sequence[fmpq]) -> Form:
    return Form.combine((weights[i] * weights[j] * (1 if i == j else 2), entry) for (i, j), entry in covariance.items())


def remark_2_obstacle(geometry: Geometry) -> Facet | None:
    """None if Proposition 1 can bound Theorem 1's combination; otherwise a facet that rules it out.

    Remark 2 asks for y >= 0 with A'A y = b. Then Ay is in the cone and has the same projection as the
    direction, so the test is whether H delta lies in the cone.
    """
    collapse = geometry.collapse
    return next((facet for facet in collapse.facets if dot(facet.form, collapse.drift) < 0), None)

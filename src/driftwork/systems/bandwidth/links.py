"""Links, routes and their traffic, and the limit that the full links give them.

Route r gets kappa_r q_r over the sum of its links' prices. It gets just its load where q = W^-1 C p for prices p >= 0
of the full links, with C = diag(mu)^-1 A' and W = diag(kappa/lambda). That is the cone. A link has spare capacity
only where its price is 0, so the pushes are normal in W.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from driftwork.errors import DriftworkError, brief
from driftwork.exact.cones import Cone
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, independent_rows, simplest
from driftwork.limit.conditions import Conditions
from driftwork.limit.span import Span, projected
from driftwork.limit.value import Limit
from driftwork.sizes import screen


@dataclass(frozen=True)
class Links:
    """``routes`` hold their links, counted from 0. Flows arrive at the rates ``load - eps*direction``."""

    capacities: Vector
    routes: tuple[tuple[int, ...], ...]
    load: Vector
    service_rates: Vector
    weights: Vector
    direction: Vector

    @cached_property
    def users(self) -> list[list[int]]:
        """For each link, the routes that bring it any load."""
        found: list[list[int]] = [[] for _ in self.capacities]
        for r, route in enumerate(self.routes):
            for link in route if self.load[r] else ():
                found[link].append(r)
        return found

    def work(self, flows: Sequence[fmpq]) -> Vector:
        """What so many flows of each route bring to each link."""
        return tuple(simplest(sum((flows[r] / self.service_rates[r] for r in own), ZERO)) for own in self.users)

    @property
    def spare(self) -> Vector:
        return tuple(simplest(c - used) for c, used in zip(self.capacities, self.work(self.load), strict=True))

    @property
    def full(self) -> list[int]:
        return [link for link, spare in enumerate(self.spare) if not spare > 0]


def heavy_traffic(links: Links, coordinates: Sequence[int] | None, conditions: Conditions) -> Limit:
    full, slopes, size = links.full, links.work(links.direction), len(links.routes)
    for r, (rate, step) in enumerate(zip(links.load, links.direction, strict=True), 1):
        if step and not rate:
            raise DriftworkError(f"Route {r} has no load, so its entry in 'direction' must be 0, not {brief(step)}.")
    for link in full:
        if not slopes[link] > 0:
            raise DriftworkError(
                f"The direction does not relieve link {link + 1}, which is full. The arrival rates are "
                "load - eps*direction, so raise 'direction' on that link's routes, or leave it out."
            )
    for value in (*links.spare, *(slopes[link] for link in full)):
        conditions.keep_sign(value)
    metric = tuple(simplest(k / rate) if rate else ONE for k, rate in zip(links.weights, links.load, strict=True))
    stretch = [simplest(1 / (w * mu)) for w, mu in zip(metric, links.service_rates, strict=True)]
    crossed = [[int(r in users) for r in range(size)] for users in (set(links.users[link]) for link in full)]
    screen(len(chosen := independent_rows(crossed)))
    basis = [tuple(s * a for s, a in zip(stretch, crossed[k], strict=True)) for k in chosen]
    span = Span.of([tuple(map(simplest, ray)) for ray in basis], coordinates, metric)
    # The rates only stretch the axes, so the cone's shape is found from the routes alone.
    sides = Cone([tuple(row[r] for r in span.coordinates) for row in crossed]).rays
    scales = [stretch[r] for r in span.coordinates]
    facets = span.facets(tuple(simplest(x / s) for x, s in zip(side, scales, strict=True)) for side in sides)
    rays = sorted(Cone(sides).rays, reverse=True)
    inputs = {(r, r): Form.of(rate) for r, rate in enumerate(links.load) if rate}
    half = projected(span.projector, inputs, [(ZERO,) * len(scales)] * len(scales))  # departures vary as arrivals do
    weighted = tuple(simplest(w * step) for w, step in zip(metric, links.direction, strict=True))
    return Limit(
        **span.fields(links.direction, weighted),
        facets=tuple(
            replace(f, withheld=any(set(links.routes[r - 1]) - set(full) for r, _ in f.empty)) for f in facets
        ),
        spanned=tuple(tuple(simplest(x * s) for x, s in zip(ray, scales, strict=True)) for ray in rays),
        covariance=tuple(tuple(x * 2 for x in row) for row in half),
        service_covariance=half,
        conditions=conditions.relations(),
        inputs=inputs,
    )


def idle(links: Links, limit: Limit) -> list[dict[int, fmpq]]:
    """For each facet, the capacity that a unit of its lost service leaves spare on the full links."""
    full = links.full
    works = (links.work(limit.lift(facet.push)) for facet in limit.facets)
    return [{link: work[link] for link in full if work[link]} for work in works]

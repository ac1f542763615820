"""The real network at one eps, and the values of eps at which it is near its limit."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy
from scipy import optimize

from driftwork.document.blocks import Paragraph
from driftwork.errors import DriftworkError
from driftwork.exact.floats import floats
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics
from driftwork.simulation.features import features_of
from driftwork.systems.bandwidth.allocation import TOLERANCE
from driftwork.systems.bandwidth.kernel import Chain, advance
from driftwork.systems.bandwidth.links import Links, idle

_SMALL = 4  # the most routes for which keeping allocations pays


class Setting:
    """Times and queues are estimated as if each full link were alone, and at eps = 1."""

    def __init__(self, links: Links, limit: Limit) -> None:
        self.links, self.limit, self.full = links, limit, links.full
        given = (links.capacities, links.load, links.service_rates, links.weights, links.direction)
        self.capacities, self.load, self.services, self.weights, self.direction = map(floats, given)
        self.crossed = numpy.array([[r in routes for r in range(len(self.load))] for routes in links.users], float)
        self.sizes, self.slopes = self.crossed / self.services, floats(links.work(links.direction))
        self.relief = (self.slopes / self.capacities)[self.full]
        sizes = self.sizes[self.full]
        self.rays = sizes * self.load / self.weights
        self.prices = sizes**2 @ self.load / (self.slopes[self.full] * (sizes * self.rays).sum(axis=1))

    @property
    def reach(self) -> float:
        """The eps below which routes settle faster than the cone is crossed, and other links are clearly not full."""
        limit, spare = self.limit, floats(self.links.spare) / self.capacities
        forms = floats([facet.form for facet in limit.facets]) @ floats(limit.projector)
        crossing = (forms @ (self.prices @ self.rays)) ** 2 / (forms**2 @ self.load)
        settling = self.prices @ self.sizes[self.full] / self.weights
        gap = spare[spare > 0].min(initial=1) / max(self.relief.max(), abs(self.slopes / self.capacities).max())
        return float(min(crossing.min() / settling.max(), gap))

    def series(self) -> list[Fraction]:
        usual = 0.16 / self.relief.max()
        empty = min(rate / step for rate, step in zip(self.load, self.direction, strict=True) if step > 0)
        top = min(usual, max(0.9 * self.reach, usual / 2), empty / 2)
        rising = [
            (spare, slope) for spare, slope in zip(floats(self.links.spare), self.slopes, strict=True) if slope < 0
        ]
        top = min([top, *(spare / -slope / 2 for spare, slope in rising)])
        return [Fraction(f"{top:.2g}") / 2**k for k in range(4)]

    def dynamics(self, eps: Fraction, wanted: Sequence[Unknown]) -> Dynamics:
        links, count = self.links, len(self.capacities)
        arrivals = self.load - float(eps) * self.direction
        room = floats(links.spare) + float(eps) * self.slopes
        if (arrivals < -1e-12 * self.load).any() or room.min() <= 0:
            fault = "an arrival rate is negative" if room.min() > 0 else f"link {room.argmin() + 1} is overloaded"
            raise DriftworkError(f"At eps = {float(eps):g} {fault}; use a smaller eps.")
        arrivals = arrivals.clip(0)
        fastest = optimize.linprog(
            -self.services * (self.load > 0) / self.services.max(),
            self.crossed,
            self.capacities / self.capacities.max(),
        )
        rate = float(arrivals.sum() - 1.001 * fastest.fun * self.services.max() * self.capacities.max())
        routes = [sorted(route, key=self.capacities.__getitem__) for route in links.routes]
        starts, flat = (x.astype(numpy.uint32) for x in (numpy.cumsum([0, *map(len, routes)]), numpy.hstack(routes)))
        guess = numpy.zeros((count * (len(routes) <= _SMALL), len(routes)))
        if len(guess):
            guess[self.full] = numpy.linalg.pinv(self.sizes[self.full] @ self.rays.T) @ self.sizes[self.full]
        watched = numpy.array(self.full[:8])
        sizes = self.sizes[watched]
        chain = Chain(
            starts, flat, self.capacities, self.weights, arrivals, self.services,
            rate, guess, floats([[row.get(k, 0) for k in range(count)] for row in idle(links, self.limit)]),
            watched, sizes, room[watched], 2 * (sizes * arrivals) @ sizes.T,
        )  # fmt: skip
        unknowns, features = features_of(wanted, [facet.service for facet in self.limit.facets])
        settling = self.prices @ self.sizes[self.full] / self.weights / float(eps)
        time = max((4 * self.sizes**2 @ self.load / room**2).max(), settling.max())
        controls, reach = len(watched) * (len(watched) + 3) // 2, self.reach
        doubt = (
            f"The network is far from its limit unless eps is below about {reach:.2g}: a further link is nearly full, "
            "or the routes differ widely in their loads, sizes or weights."
        )
        text = f"A slot is one event, uniformised at rate {rate:.4g}. The bias can be of order sqrt(eps)."
        return Dynamics(
            unknowns, partial(advance, chain, features), numpy.zeros(len(routes) + count), rate * time,
            cost=(100 if len(guess) else 700) * len(flat) + 20 * (int(features.starts[1]) + controls) + 3 * count**3,
            controls=controls, rounding=TOLERANCE / float(eps * self.relief.min()), rays=self.rays, bias=0.5,
            allowance=float(eps / reach) ** 0.5, warnings=(doubt,) * (eps > reach),
            describe=lambda full: [Paragraph(text)], facts={"event_rate": rate},
        )  # fmt: skip

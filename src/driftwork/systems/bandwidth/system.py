"""Bandwidth sharing as a system."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, cast

from flint import fmpq

from driftwork.document import notation
from driftwork.document.blocks import Block, Math, Paragraph, listed, plural
from driftwork.document.notation import relation, symbol
from driftwork.document.result import strings
from driftwork.exact.linalg import simplest
from driftwork.exact.ratios import as_expr
from driftwork.language.claims import Context
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics
from driftwork.report.geometry import SUMMARY_QUEUES
from driftwork.systems.bandwidth.links import Links, idle
from driftwork.systems.base import System


@dataclass(frozen=True, kw_only=True, repr=False)
class Bandwidth(System):
    """The load that was given is scaled by ``multiple``."""

    links: Links
    multiple: fmpq
    motion: Limit

    @property
    def limit(self) -> Limit:
        return self.motion

    @property
    def active(self) -> list[int]:
        return [r for r, rate in enumerate(self.links.load, 1) if rate]

    @property
    def context(self) -> Context:
        links = self.links
        names = {"lambda": links.load, "nu": links.load, "mu": links.service_rates, "kappa": links.weights}
        loads = [simplest(x / rate) for x, rate in zip(links.load, links.service_rates, strict=True)]
        falls = [simplest(x / rate) for x, rate in zip(links.direction, links.service_rates, strict=True)]
        routes = [[fmpq(link in route) for route in links.routes] for link in range(len(links.capacities))]
        return replace(
            super().context,
            names=names | {"delta": links.direction, "c": links.capacities, "rho": loads, "A": routes},
            slopes={"lambda": links.direction, "rho": falls},
            letters=("n", "N"),
        )

    def describe(self, full: bool) -> Iterator[Block]:
        links, filled = self.links, [link + 1 for link in self.links.full]
        yield Paragraph(
            f"Flows on {plural(self.size, 'route')} share {plural(len(links.capacities), 'link')} by weighted "
            "proportional fairness, in continuous time, and queue r counts those on route r. They arrive as Poisson "
            "streams of rates ", Math("lambda - eps*delta", r"\lambda - \epsilon\delta"), ", and have exponential "
            "sizes with means ", Math("1/mu", r"1/\mu"), " and weights ", symbol("kappa"), ". ",
            *(("The load that was given is scaled by ", notation.value_of(self.multiple), ". ") * (self.multiple != 1)),
            f"Link{'s' * (len(filled) > 1)} {listed(filled)} {'are' if len(filled) > 1 else 'is'} full.",
        )  # fmt: skip
        if full or self.size <= SUMMARY_QUEUES:
            rows = {"lambda": links.load, "delta": links.direction, "mu": links.service_rates, "kappa": links.weights}
            yield from (relation([symbol(name)], "=", [notation.vector(row)]) for name, row in rows.items())
        yield Paragraph(
            "It is assumed that the queues collapse, with all their moments, to the cone K in which ",
            Math("kappa_r*mu_r*q_r/lambda_r", r"\kappa_r \mu_r q_r / \lambda_r"), " is a sum of nonnegative prices, "
            "one for each full link of route r. Lost service is the full links' spare capacity, per unit of time; "
            "that of an empty route is the rate at which this capacity would finish its flows.",
        )  # fmt: skip

    def facts(self) -> dict[str, Any]:
        links = self.links
        vectors = ("capacities", "load", "direction", "service_rates", "weights")
        return {key: strings(getattr(links, key)) for key in vectors} | {
            "routes": [[link + 1 for link in route] for route in links.routes],
            "full_links": [link + 1 for link in links.full],
            "spare_capacity": {
                facet.service: {str(link + 1): str(as_expr(x)) for link, x in spare.items()}
                for facet, spare in zip(self.limit.facets, idle(links, self.limit), strict=True)
            },
        }

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        from driftwork.systems.bandwidth.dynamics import Setting

        return Setting(self.links, self.limit).dynamics(cast(Fraction, eps), wanted)

    def series(self, wanted: Sequence[Unknown]) -> list[Fraction]:
        from driftwork.systems.bandwidth.dynamics import Setting

        return Setting(self.links, self.limit).series()

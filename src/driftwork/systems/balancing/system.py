"""Load balancing as a system: what it publishes, its names in claims, and its description."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, cast

import sympy

from driftwork.document import notation
from driftwork.document.blocks import Block, Display, Math, Paragraph, omitted, plural
from driftwork.document.result import strings
from driftwork.errors import DriftworkError
from driftwork.exact.linalg import to_sympy
from driftwork.language.claims import Context
from driftwork.language.meanings import root
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.base import needs_numbers
from driftwork.model.dynamics import Dynamics
from driftwork.report.geometry import SUMMARY_QUEUES
from driftwork.systems.balancing import nearby
from driftwork.systems.balancing.geometry import Balanced, limit_of
from driftwork.systems.balancing.wording import named
from driftwork.systems.base import System


@dataclass(frozen=True, kw_only=True, repr=False)
class Balancing(Balanced, System):
    source = (
        "Eryilmaz and Srikant, Queueing Systems 72, 2012, or for two choices in Maguluri, Srikant and Ying, "
        "Performance Evaluation 81, 2014"
    )

    def settled(self) -> Self:
        return replace(self, warnings=nearby.warnings(self.routing))

    @cached_property
    def limit(self) -> Limit:
        return limit_of(self)

    @property
    def active(self) -> list[int]:
        return [i + 1 for i in self.routing.queues({c for draw in self.routing.draws for c in draw.pools})]

    @property
    def theorems(self) -> Mapping[str, str]:
        """One stream for all the queues, whose services are independent; with two choices they must be equal too."""
        routing, service = self.routing, self.service.covariance(self.routing.rates)
        if self.arrivals.chain or list(map(len, routing.allowed)) != [self.size] or any(i != j for i, j in service):
            return {}
        if routing.choices[0] == self.size:
            return {"limit": "Eryilmaz and Srikant's theorem"}
        equal = len(routing.pools) == 1 and all(service.get((i, i)) == service.get((0, 0)) for i in range(self.size))
        return {"limit": "Maguluri, Srikant and Ying's theorem"} if equal and routing.choices[0] == 2 else {}

    @property
    def context(self) -> Context:
        offered = None if self.service.chain else self.service.covariance(self.routing.rates)
        context = replace(
            super().context,
            names={"nu": self.load, "lambda": self.load, "delta": self.direction, "mu": self.routing.rates},
            slopes={"lambda": self.direction},
            streams=len(self.load),
            arrivals=None if self.arrivals.chain else self.arrivals.covariance(self.load),
            offered=offered,
        )
        deviations = [root(context.covariance(i, i, "s")) for i in range(1, self.size + 1)]
        return replace(context, elsewhere={"nu": deviations} if offered else {})  # as Eryilmaz and Srikant write them

    def describe(self, full: bool) -> Iterator[Block]:
        routing = self.routing
        yield Paragraph(
            f"Load balancing of {plural(len(self.load), 'stream')} over {plural(self.size, 'queue')}. The streams' "
            "rates are ", Math("nu - eps*delta", r"\nu - \epsilon\delta"), ", the service rates are ",
            notation.symbol("mu"), ", and every limit is for ", Math("eps -> 0", r"\epsilon \downarrow 0"),
            ". A slot's arrivals of one stream all join one queue, with ties broken at random.",
        )  # fmt: skip
        if full or max(self.size, len(self.load)) <= SUMMARY_QUEUES:
            for j, (queues, d) in enumerate(zip(routing.allowed, routing.choices, strict=True), 1):
                rule = "the shortest of " * (d > 1) + f"{d} drawn from " * (d < len(queues))
                yield Paragraph(f"Stream {j} joins {rule}{named(queues, False)}.")
            for name, vector in (("nu", self.load), ("delta", self.direction), ("mu", routing.rates)):
                yield notation.relation([notation.symbol(name)], "=", [notation.vector(vector)])
        else:
            yield omitted("The streams and the rates are")
        if self.arrivals.chain:
            yield Paragraph("The arrivals follow a Markov chain, and Gamma holds their long-run covariance.")
        if self.load != routing.load:
            factor = notation.value_of(routing.multiple)
            yield Paragraph("The given load was multiplied by ", factor, " to reach the boundary.")
        yield Paragraph(
            "A set of queues is tight if the arrivals confined to it use all its service. "
            + ("The queues collapse" if self.theorems else "It is assumed that the queues collapse")
            + " on the cone K that the indicators of the tight sets span, with moments of the distance from K that "
            "stay bounded. On a facet where two queues are level, what is lost is the arrivals that go to the one "
            "that is otherwise longer."
        )
        if self.diverted:
            yield Paragraph(
                "Where an empty queue draws arrivals from queues with service to spare, those count as lost too, so "
                "that facet's loss is not named as the queue's unused service."
            )

    def facts(self) -> dict[str, Any]:
        def numbers(sets: Sequence[Sequence[int]]) -> list[list[int]]:
            return [[i + 1 for i in queues] for queues in sets]

        return {
            "allowed": numbers(self.routing.allowed),
            "choices": list(self.routing.choices),
            "load": strings(self.load),
            "direction": strings(self.direction),
            "service_rates": strings(self.routing.rates),
            "blocks": numbers(self.order.blocks),
        }

    def slot(self) -> Sequence[Block]:
        if self.arrivals.chain:
            return []
        return [
            Paragraph(
                "Let x = Hq be the projected queues in the steady state. In a slot the queues get the arrivals a, are "
                "offered the service s and leave u unused. Had each batch gone where it goes inside K, they would get "
                "b. So one slot adds a noise and a push:"
            ),
            Display(
                [
                    Math("x+ = x + xi + p,  ", r"x^{+} = x + \xi + p, \quad "),
                    Math("xi = H(b - s),  ", r"\xi = H(b - s), \quad "),
                    Math("p = H(a - b + u)", "p = H(a - b + u)"),
                ]
            ),
        ]

    def with_numbers(self) -> tuple[Self, Mapping[sympy.Expr, sympy.Expr]]:
        """A variance that is a symbol gets the value of the mean, as for Poisson, and a covariance gets 0."""
        picked, means = dict[sympy.Expr, sympy.Expr](), (*self.load, *self.routing.rates)
        for (i, j), entry in sorted(self.limit.inputs.items(), key=lambda item: item[0][0] != item[0][1]):
            for symbol in sorted(entry.symbols - {key.as_base_exp()[0] for key in picked}, key=str):
                picked[symbol**2 if symbol**2 in entry.terms else symbol] = to_sympy(means[i] * int(i == j))
        try:
            return self.with_values(picked) if picked else self, picked
        except DriftworkError:
            raise needs_numbers("A run needs", self.symbols) from None

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        from driftwork.systems.balancing.dynamics import dynamics

        return dynamics(self, self.limit, cast(Fraction, eps), wanted)

    def series(self, wanted: Sequence[Unknown]) -> list[Fraction]:
        from driftwork.systems.balancing.dynamics import series

        return series(self, self.limit, len(wanted))

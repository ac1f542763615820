"""The drift equation of a monomial f: the basic adjoint relation of the limit process,

    E[<theta, grad f>] - sum_k B_k[<r_k, grad f>] = E[Gamma : hess f] / 2.

The arithmetic is generic: scalars are rationals for a model, and symbolic for the generic system.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

from flint import fmpq

from driftwork.drift.unknowns import Monomial, Unknown, named, powers
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate
from driftwork.exact.ratios import simplest
from driftwork.limit.value import Collapse

Polynomial = dict[Monomial, Any]


def multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for a, factor in left.items():
        accumulate(product, {tuple(sorted(a + b)): value for b, value in right.items()}, factor)
    return product


def gradient(monomial: Monomial) -> Iterator[tuple[int, int, Monomial]]:
    """(queue, power, rest): the derivative in that queue is power * rest."""
    for queue, power in powers(monomial):
        at = monomial.index(queue)
        yield queue, power, monomial[:at] + monomial[at + 1 :]


@dataclass(frozen=True)
class Wall:
    """A facet as the equations see it. On it, coordinate ``eliminated`` equals ``replacement``."""

    service: str
    push: Mapping[int, Any]
    eliminated: int
    replacement: Polynomial


class Generator:
    scaled = True

    def __init__(
        self, drift: Mapping[int, Any], covariance: Mapping[tuple[int, int], Form], walls: Sequence[Wall]
    ) -> None:
        self.coordinates = tuple(drift)
        self.drift, self.covariance = drift, covariance
        self.walls = {wall.service: wall for wall in walls}
        self._restricted: dict[tuple[str, Monomial], dict[Unknown, Any]] = {}

    @staticmethod
    def of(collapse: Collapse, stable: bool = False) -> "Generator":
        """On a facet the first coordinate in its form is eliminated or, if ``stable``, the weightiest."""
        names = collapse.coordinates
        walls = []
        for facet in collapse.facets:
            terms = [(queue, x) for queue, x in zip(names, facet.form, strict=True) if x]
            (first, lead), *rest = sorted(terms, key=lambda term: -abs(term[1])) if stable else terms
            push = dict(zip(names, facet.normal, strict=True))
            walls.append(Wall(facet.service, push, first, {(queue,): simplest(-x / lead) for queue, x in rest}))
        covariance = {(a, b): collapse.covariance[i][j] for i, a in enumerate(names) for j, b in enumerate(names)}
        return Generator(dict(zip(names, collapse.drift, strict=True)), covariance, walls)

    def unknown(self, monomial: Monomial, service: str = "") -> Unknown:
        return named(monomial, service, self.scaled)

    def monomials(self, degree: int, service: str = "") -> list[Monomial]:
        """All monomials inside the cone, or on the facet of ``service``."""
        skipped = self.walls[service].eliminated if service else None
        return list(combinations_with_replacement([q for q in self.coordinates if q != skipped], degree))

    def test_functions(self, degree: int) -> list[Monomial]:
        """Pure powers first, as the paper orders them."""
        return sorted(self.monomials(degree), key=lambda monomial: len(set(monomial)))

    def unknowns(self, order: int) -> list[Unknown]:
        """The interior moments, then the boundary ones by monomial and facet."""
        boundary = [self.unknown(m, service) for service in self.walls for m in self.monomials(order, service)]
        interior = [self.unknown(monomial) for monomial in self.monomials(order) if monomial]
        return interior + sorted(boundary, key=lambda unknown: unknown.monomial)

    def restrict(self, monomial: Monomial, service: str) -> dict[Unknown, Any]:
        """The moment of a monomial on a facet, in that facet's unknowns."""
        if (service, monomial) not in self._restricted:
            wall = self.walls[service]
            polynomial = {tuple(q for q in monomial if q != wall.eliminated): ONE}
            for _ in range(monomial.count(wall.eliminated)):
                polynomial = multiply(polynomial, wall.replacement)
            self._restricted[service, monomial] = {self.unknown(m, service): x for m, x in polynomial.items()}
        return self._restricted[service, monomial]

    def sides(self, monomial: Monomial) -> tuple[dict[Unknown, Any], dict[Unknown, Form]]:
        """Both sides of the equation. The right holds only interior moments of one order less."""
        left: dict[Unknown, Any] = {}
        right: dict[Unknown, Form] = {}
        for queue, power, rest in gradient(monomial):
            accumulate(left, {Unknown(rest): self.drift[queue]}, fmpq(power))
            for wall in self.walls.values():
                if push := wall.push[queue]:
                    accumulate(left, self.restrict(rest, wall.service), push * -power)
            for other, second, remainder in gradient(rest):
                if other >= queue:
                    weight = fmpq(power * second, 2 if other == queue else 1)
                    accumulate(right, {Unknown(remainder): self.covariance[queue, other]}, weight)
        return left, right

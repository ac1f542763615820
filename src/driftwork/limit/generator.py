"""The drift equation of a monomial f: the basic adjoint relation of the limit process,

    E[<theta, grad f>] - sum_k B_k[<r_k, grad f>] = E[Gamma : hess f] / 2.

The arithmetic is generic: scalars are rationals for a model, and symbolic for the generic system.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, simplest
from driftwork.limit.unknowns import Monomial, Unknown, named, powers
from driftwork.limit.value import Limit, Space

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


def walls_of(space: Space, stable: bool = False) -> list[Wall]:
    """On a facet the first coordinate in its form is eliminated or, if ``stable``, the weightiest."""
    walls = []
    for facet in space.facets:
        terms = [(queue, x) for queue, x in zip(space.coordinates, facet.form, strict=True) if x]
        (first, lead), *rest = sorted(terms, key=lambda term: -abs(term[1])) if stable else terms
        push = dict(zip(space.coordinates, facet.push, strict=True))
        walls.append(Wall(facet.service, push, first, {(queue,): simplest(-x / lead) for queue, x in rest}))
    return walls


class Jump(NamedTuple):
    """One kind of event: its rate, the change that it makes to a test function, and their mean product."""

    event: str
    rate: Any
    change: Polynomial
    mean: dict[Unknown, Any]


class Generator(ABC):
    """What turns a test function into an equation."""

    def __init__(self, coordinates: Sequence[int], walls: Sequence[Wall], scaled: bool) -> None:
        self.coordinates, self.scaled = tuple(coordinates), scaled
        self.walls = {wall.service: wall for wall in walls}
        self._restricted: dict[tuple[str, Monomial], dict[Unknown, Any]] = {}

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

    @abstractmethod
    def sides(self, monomial: Monomial) -> tuple[dict[Unknown, Any], dict[Unknown, Form]]:
        """Both sides of the equation. The left holds the unknowns of the highest order."""

    def jumps(self, function: Polynomial) -> list[Jump]:
        """The events that change a function, for a process that moves by jumps."""
        return []


class Diffusion(Generator):
    def __init__(
        self,
        drift: Mapping[int, Any],
        covariance: Mapping[tuple[int, int], Form],
        walls: Sequence[Wall],
        scaled: bool = True,
    ) -> None:
        super().__init__(list(drift), walls, scaled)
        self.drift, self.covariance = drift, covariance

    @staticmethod
    def of(limit: Limit, stable: bool = False) -> "Diffusion":
        names = limit.coordinates
        covariance = {(a, b): limit.covariance[i][j] for i, a in enumerate(names) for j, b in enumerate(names)}
        return Diffusion(dict(zip(names, limit.drift, strict=True)), covariance, walls_of(limit, stable), limit.scaled)

    def sides(self, monomial: Monomial) -> tuple[dict[Unknown, Any], dict[Unknown, Form]]:
        left: dict[Unknown, Any] = {}
        right: dict[Unknown, Form] = {}
        for queue, power, rest in gradient(monomial):
            accumulate(left, {self.unknown(rest): self.drift[queue]}, fmpq(power))
            for wall in self.walls.values():
                if push := wall.push[queue]:
                    accumulate(left, self.restrict(rest, wall.service), push * -power)
            for other, second, remainder in gradient(rest):
                if other >= queue:
                    weight = fmpq(power * second, 2 if other == queue else 1)
                    accumulate(right, {self.unknown(remainder): self.covariance[queue, other]}, weight)
        return left, right

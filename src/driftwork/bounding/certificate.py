"""The proof of a bound: an identity whose terms are each zero or plainly nonnegative."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, is_semidefinite
from driftwork.limit.generator import Polynomial, multiply
from driftwork.limit.unknowns import CONSTANT, Monomial


@dataclass(frozen=True)
class Square:
    """The mean of (a product of facet forms) * v'Gv, for monomials v and a positive semidefinite G.

    It is taken inside the cone, or under the boundary measure of ``service``. ``facets`` are indices.
    """

    service: str
    facets: tuple[int, ...]
    basis: Sequence[Monomial]
    gram: fmpq_mat

    def mean(self, system: DriftSystem) -> Combination:
        polynomial: Polynomial = {}
        for i, a in enumerate(self.basis):
            accumulate(polynomial, {tuple(sorted(a + b)): self.gram[i, j] for j, b in enumerate(self.basis)})
        return system.moment(multiply(facet_product(system, self.facets), polynomial), self.service)


def facet_product(system: DriftSystem, facets: Sequence[int]) -> Polynomial:
    space = system.space
    forms: list[Polynomial] = [
        {(q,): x for q, x in zip(space.coordinates, space.facets[k].form, strict=True) if x} for k in facets
    ]
    return reduce(multiply, forms, {(): ONE})


class Positive(NamedTuple):
    """At a fixed load: factor * the mean of a polynomial that is nonnegative while a station is idle, or ``busy``."""

    factor: fmpq
    polynomial: Polynomial
    service: str
    busy: bool

    def mean(self, system: DriftSystem) -> Combination:
        total = system.moment(self.polynomial) if self.busy else {}
        accumulate(total, system.moment(self.polynomial, self.service), -ONE if self.busy else ONE)
        return {unknown: x * self.factor for unknown, x in total.items()}


@dataclass(frozen=True)
class Certificate:
    """objective - bound = sum of multiplier * (left - right) over equations + the squares. So objective >= bound."""

    system: DriftSystem
    objective: Combination
    bound: Form
    multipliers: Mapping[str, fmpq | Form]
    squares: Sequence[Square]
    positives: Sequence[Positive] = ()

    def holds(self) -> bool:
        """Recheck the identity and the signs, in exact arithmetic and from the equations alone."""
        rest = {unknown: Form.of(x) for unknown, x in self.objective.items()}
        accumulate(rest, {CONSTANT: self.bound}, -ONE)
        accumulate(rest, self.system.weighted_sum(self.multipliers), -ONE)
        terms: list[Square | Positive] = [*self.squares, *self.positives]
        for term in terms:
            accumulate(rest, term.mean(self.system), -ONE)
        if any(positive.factor < 0 for positive in self.positives):
            return False
        return all(Form.of(x).vanishes() for x in rest.values()) and all(
            square.gram == square.gram.transpose() and is_semidefinite(square.gram) for square in self.squares
        )


def slack(system: DriftSystem, objective: Combination, multipliers: Mapping[str, fmpq]) -> Combination:
    """What the squares and the bound have to make up."""
    rest = dict(objective)
    accumulate(rest, system.weighted_sum(multipliers), -ONE)
    return rest

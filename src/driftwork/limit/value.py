"""All that the later stages know of a model: a cone, a drift and a covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy
from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ZERO, Vector, from_sympy, matrix

# Where, apart from the facets, service can be lost: nowhere, at the origin, or on other lower faces too.
Corners = Literal["none", "origin", "faces"]


@dataclass(frozen=True)
class Facet:
    """A facet {<r, x> = 0} of the cone. Vectors are in the collapse's coordinates.

    ``service`` names what is lost there: "u3" if that is queue 3's, otherwise "y" and the facet's number.
    ``normal`` is r, ``form`` holds the coefficients of <r, x>, and ``rays`` indexes the rays on the facet.
    ``empty`` lists the queues that vanish there, each with its weight in the lost service.
    ``withheld`` says whether MaxWeight also loses service there by changing schedule.
    """

    service: str
    normal: Vector
    form: Vector
    rays: tuple[int, ...]
    empty: tuple[tuple[int, fmpq], ...]
    withheld: bool

    @property
    def is_own(self) -> bool:
        """Whether what is lost here is the unused service of the queues that are empty here."""
        return self.service.startswith("u")

    @property
    def mask(self) -> int:
        """``rays`` as a bit set."""
        return sum(1 << i for i in self.rays)


@dataclass(frozen=True)
class Collapse:
    """x = lim eps*q, written in the queues numbered ``coordinates``.

    Row i of ``embedding`` gives queue i + 1 in those coordinates; ``drift`` is theta and ``covariance``
    is Gamma. ``nonnegative`` holds the atoms of Gamma that are known to be nonnegative.
    """

    coordinates: tuple[int, ...]
    embedding: tuple[Vector, ...]
    rays: tuple[Vector, ...]
    facets: tuple[Facet, ...]
    drift: Vector
    covariance: tuple[tuple[Form, ...], ...]
    nonnegative: frozenset[sympy.Expr]
    corners: Corners = "none"

    @cached_property
    def is_singular(self) -> bool:
        """Whether Gamma is. With symbols it is tried at one irregular point, so True may be too cautious."""
        point = {s: sympy.Rational(sympy.prime(k + 20), 1009) for k, s in enumerate(sorted(self.symbols, key=str))}
        values = {atom: from_sympy(atom.xreplace(point)) for atom in self._atoms}
        rows = [
            [sum((x * values[a] for a, x in entry.terms.items()), ZERO) for entry in row] for row in self.covariance
        ]
        return matrix(rows).rank() < self.dimension

    @property
    def _atoms(self) -> set[sympy.Expr]:
        return {atom for row in self.covariance for entry in row for atom in entry.terms}

    @property
    def dimension(self) -> int:
        return len(self.coordinates)

    def is_nonnegative(self, product: sympy.Expr) -> bool:
        """Whether a product of symbols is plainly so."""
        factors = product.as_powers_dict().items()
        return product in self.nonnegative or all(k % 2 == 0 or base in self.nonnegative for base, k in factors)

    @property
    def symbols(self) -> set[sympy.Symbol]:
        return {symbol for atom in self._atoms for symbol in atom.free_symbols}

"""All that the later stages know of a model: a cone, a drift and a covariance."""

from dataclasses import dataclass

import sympy
from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import Vector


@dataclass(frozen=True)
class Facet:
    """A facet {<r, x> = 0} of the cone. Vectors are in the collapse's coordinates.

    ``service`` names what is lost there: "u3" where queue 3 is empty, otherwise "y" and the facet's number.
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

    @property
    def dimension(self) -> int:
        return len(self.coordinates)

    def is_nonnegative(self, product: sympy.Expr) -> bool:
        """Whether a product of symbols is plainly so."""
        factors = product.as_powers_dict().items()
        return product in self.nonnegative or all(k % 2 == 0 or base in self.nonnegative for base, k in factors)

    @property
    def symbols(self) -> set[sympy.Symbol]:
        atoms = {atom for row in self.covariance for entry in row for atom in entry.terms}
        return {symbol for atom in atoms for symbol in atom.free_symbols}

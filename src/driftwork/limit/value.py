"""All that equations, bounds, laws and claims know of a model: a cone, its pushes, a drift and a covariance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import sympy
from flint import fmpq, fmpq_mat

from driftwork.exact.cones import Cone, members
from driftwork.exact.forms import Form
from driftwork.exact.linalg import (
    ONE,
    ZERO,
    Vector,
    dot,
    from_sympy,
    identity,
    is_semidefinite,
    matrix,
    primitive,
    rows_of,
    simplest,
)
from driftwork.exact.ratios import typical_value

# The nonzero entries (i, j) with i <= j, counted from 0.
Covariance = Mapping[tuple[int, int], Form]
# Where, apart from the facets, service can be lost: nowhere, at the origin, or on other lower faces too.
Corners = Literal["none", "origin", "faces"]


@dataclass(frozen=True)
class Facet:
    """The facet {<form, x> = 0} of the cone, and the ``push`` that a unit of the service lost there gives x.

    ``service`` names what is lost: "u3" if that is queue 3's, otherwise "y" and the facet's number.
    ``empty`` lists the queues that vanish there, each with its weight in the lost service.
    ``withheld`` says whether the policy also loses service there by serving other queues.
    """

    service: str
    form: Vector
    push: Vector
    empty: tuple[tuple[int, fmpq], ...] = ()
    withheld: bool = False

    @property
    def is_own(self) -> bool:
        """Whether what is lost here is the unused service of the queues that are empty here."""
        return self.service.startswith("u")


@dataclass(frozen=True, kw_only=True)
class Space:
    """The cone in which the queues move. Vectors are written in the queues numbered ``coordinates``.

    Row i of ``embedding`` gives queue i + 1 in those, and row k of ``projector`` gives coordinate k of Hq.
    Symbols are valid where ``conditions`` hold and the covariance ``inputs`` is positive semidefinite.
    """

    coordinates: tuple[int, ...]
    embedding: tuple[Vector, ...]
    projector: tuple[Vector, ...]
    facets: tuple[Facet, ...]
    spanned: tuple[Vector, ...] = ()  # the rays, if they are known; there can be too many to list
    scaled: bool = True  # whether there is an eps, and x = lim eps*q
    corners: Corners = "none"
    conditions: tuple[sympy.Rel, ...] = ()
    inputs: Covariance = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return len(self.coordinates)

    @cached_property
    def rays(self) -> tuple[Vector, ...]:
        found = self.spanned or sorted(Cone([primitive(facet.form) for facet in self.facets]).rays, reverse=True)
        return tuple(tuple(x + ZERO for x in ray) for ray in found)

    @cached_property
    def masks(self) -> dict[str, int]:
        """By each facet's service, the bit set of the rays on it."""
        heights = rows_of(matrix([facet.form for facet in self.facets]) * matrix(self.rays).transpose())
        return {
            f.service: sum(1 << i for i, x in enumerate(row) if not x)
            for f, row in zip(self.facets, heights, strict=True)
        }

    def rays_on(self, facet: Facet) -> list[int]:
        return list(members(self.masks[facet.service]))

    @cached_property
    def _embedding(self) -> fmpq_mat:
        return matrix(self.embedding)

    def lift(self, vector: Sequence[fmpq]) -> Vector:
        """A vector of the cone's span with an entry for every queue, from its coordinates."""
        return tuple((self._embedding * matrix([vector]).transpose()).entries())

    @cached_property
    def projection(self) -> tuple[Vector, ...]:
        """H, on all the queues."""
        return rows_of(self._embedding * matrix(self.projector))

    @cached_property
    def nonnegative(self) -> frozenset[sympy.Expr]:
        """The atoms of the inputs that are squares, or by themselves a variance."""
        known = {sympy.S.One}
        for (i, j), entry in self.inputs.items():
            for atom, value in entry.terms.items():
                square = all(power % 2 == 0 for power in atom.as_powers_dict().values())
                if square or (i == j and len(entry.terms) == 1 and value > 0):
                    known.add(atom)
        return frozenset(known)

    def is_nonnegative(self, product: sympy.Expr) -> bool:
        """Whether a product of symbols is plainly so."""
        factors = product.as_powers_dict().items()
        return product in self.nonnegative or all(k % 2 == 0 or base in self.nonnegative for base, k in factors)

    @property
    def symbols(self) -> set[sympy.Symbol]:
        return set()


class InnerProduct(NamedTuple):
    """x'Wy, in which every push is normal to its facet. On the cone, theta'Wx is the queues times ``weights``."""

    metric: tuple[Vector, ...]
    weights: Vector


@dataclass(frozen=True, kw_only=True)
class Limit(Space):
    """A Brownian motion in the cone with drift -theta and covariance Gamma, pushed back on each facet."""

    drift: Vector
    covariance: tuple[tuple[Form, ...], ...]
    inner: InnerProduct | None = None
    service_covariance: tuple[tuple[Any, ...], ...] = ()  # the part of Gamma that is not from the arrivals

    @cached_property
    def is_singular(self) -> bool:
        """Whether Gamma is. With symbols it is tried at one irregular point, so True may be too cautious."""
        point = {s: sympy.Rational(sympy.prime(k + 20), 1009) for k, s in enumerate(sorted(self.symbols, key=str))}
        values = {atom: from_sympy(atom.xreplace(point)) for atom in self._atoms}
        rows = [
            [sum((x * values[a] for a, x in entry.terms.items()), ZERO) if entry else ZERO for entry in row]
            for row in self.covariance
        ]
        return matrix(rows).rank() < self.dimension

    @property
    def _atoms(self) -> set[sympy.Expr]:
        return {atom for row in self.covariance for entry in row for atom in entry.terms}

    @property
    def symbols(self) -> set[sympy.Symbol]:
        """Those in Gamma."""
        return {symbol for atom in self._atoms for symbol in atom.free_symbols}


def orthant(pushes: Sequence[Sequence[Any]], numbers: Sequence[int] = (), size: int = 0) -> dict[str, Any]:
    """The fields of a ``Space`` whose queues fill the orthant. Where the k-th is empty it has the k-th push.

    Of ``size`` queues, only those with these ``numbers`` may fill it, and the others are 0.
    """
    axes, numbers = rows_of(identity(len(pushes))), tuple(numbers or range(1, len(pushes) + 1))
    facets = tuple(
        Facet(f"u{k}", axis, tuple(x + ZERO for x in push), ((k, ONE),))
        for k, axis, push in zip(numbers, axes, pushes, strict=True)
    )
    embedding = tuple(tuple(ONE if i == k else ZERO for k in numbers) for i in range(1, (size or len(axes)) + 1))
    projector = tuple(zip(*embedding, strict=True))
    return {"coordinates": numbers, "embedding": embedding, "projector": projector, "facets": facets, "spanned": axes}


def with_inner_product(limit: Limit) -> Limit:
    """For an orthant: with the W in which its pushes are normals, if there is one.

    The inverse of W has the pushes as its columns, each scaled so that it is symmetric.
    """
    pushes, scales = [facet.push for facet in limit.facets], dict[int, Any]()
    for root in range(limit.dimension):
        reached = [root] * (root not in scales)
        scales.setdefault(root, 1 / pushes[root][root])
        for j in reached:
            for k, push in enumerate(pushes):
                if k not in scales and push[j]:
                    scales[k] = simplest(scales[j] * pushes[j][k] / push[j])
                    reached.append(k)
    rows = [tuple(simplest(scales[k] * x) if x else ZERO for x in push) for k, push in enumerate(pushes)]
    if rows != list(zip(*rows, strict=True)):
        return limit
    typical = matrix([list(map(typical_value, row)) for row in rows])
    if not (typical.det() and is_semidefinite(typical)):
        return limit
    metric = rows_of(matrix(rows).inv())
    return replace(limit, inner=InnerProduct(metric, limit.lift([simplest(dot(row, limit.drift)) for row in metric])))


def named_apart(limit: Limit) -> Limit:
    """With a singular covariance the limit can stay where facets meet, and what is lost there is shared among them.

    The equations still hold, but a facet's measure is no queue's own unused service, so it is not named as that.
    """
    if limit.corners == "none" or not any(f.is_own for f in limit.facets) or not limit.is_singular:
        return limit
    return replace(limit, facets=tuple(replace(f, service=f"y{k}") for k, f in enumerate(limit.facets, 1)))

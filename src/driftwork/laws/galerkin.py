"""One closure of the drift equations: the density is exp(-<eta, x>) times a polynomial.

The boundary measures are the density's traces, so the equations of degrees 1 to k and total mass 1 are a
square system for the polynomial. It is written in z = T(x - c), which has mean 0 and covariance I under the
exponential alone. That keeps floats accurate to about degree 16.
"""

from collections.abc import Sequence
from math import comb

import numpy

from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import ONE
from driftwork.exact.series import Monomials
from driftwork.laws.pieces import Piece, diffusivity, pieces
from driftwork.limit.value import Limit


class Galerkin:
    """Lengths are in units of ``unit``, an exact multiple of the covariance, so rescaling changes nothing."""

    def __init__(self, limit: Limit) -> None:
        self.dimension = limit.dimension
        speed = max(map(abs, limit.drift))
        size = max(entry.number for row in limit.covariance for entry in row) or ONE
        self.unit = size / speed
        self.rays = floats([[x / max(ray) for x in ray] for ray in limit.rays])
        self.drift = floats([x / speed for x in limit.drift])
        self.covariance = floats([[entry.number / size for entry in row] for row in limit.covariance])
        self._pushes = floats(
            [[x * diffusivity(limit, facet).number / (2 * size) for x in facet.push] for facet in limit.facets]
        )
        self._faces = [_arrays(limit, pieces(limit, facet)) for facet in (None, *limit.facets)]
        self._tables: dict[int, tuple[Monomials, Array]] = {}

    def work(self, degree: int) -> int:
        """About how many multiplications the integrals take."""
        count = sum(len(volumes) for _, volumes in self._faces)
        return count * self.dimension**2 * comb(self.dimension + 2 * degree - 2, self.dimension)

    def exponential(self, eta: Array) -> tuple[Array, Array]:
        """The mean and the covariance under exp(-<eta, x>)."""
        weights, steps = self._spans(self._faces[0], eta)
        weights, means = weights / weights.sum(), steps.sum(axis=1)
        mean = weights @ means
        within = numpy.einsum("p,pij,pik->jk", weights, steps, steps)
        return mean, within + (weights * (means - mean).T) @ (means - mean)

    def _system(self, eta: Array, top: int) -> tuple[Array, Array, Monomials]:
        """The equations for the polynomial's coefficients, and the map from those to z's first two moments."""
        d = self.dimension
        if top not in self._tables:
            monomials = Monomials(d, max(2 * top - 1, top + 2))
            self._tables = {top: (monomials, monomials.products(max(top - 1, 2), top))}
        monomials, table = self._tables[top]
        centre, covariance = self.exponential(eta)
        whiten = numpy.linalg.inv(numpy.linalg.cholesky(covariance))

        totals = numpy.zeros((len(self._faces), len(monomials.words)))
        chunk = max(1, 200_000 // len(monomials.words))
        for faces, parts in ((slice(0, 1), self._faces[:1]), (slice(1, None), self._faces[1:])):
            spans = [self._spans(part, eta) for part in parts]
            weights, steps = _by_face([w for w, _ in spans]), numpy.concatenate([s for _, s in spans]) @ whiten.T
            for at in range(0, len(steps), chunk):
                totals[faces] += weights[:, at : at + chunk] @ monomials.moments(
                    steps[at : at + chunk], whiten @ centre
                )
        inside = totals[0]
        flux = whiten @ self._pushes.T @ totals[1:] / inside[0]
        inside = inside / inside[0]
        flux -= numpy.outer(whiten @ self.drift, inside)
        diffusion = whiten @ self.covariance @ whiten.T
        size = monomials.count(top)
        system = numpy.zeros((size, size))
        system[0] = inside[:size]
        for i in range(d):
            rows = numpy.flatnonzero(monomials.powers[i, :size])
            power, rest = monomials.powers[i, rows], monomials.down[i, rows]
            system[rows] += power[:, None] * flux[i][table[rest]]
            for j in range(i, d):
                kept = numpy.flatnonzero(monomials.powers[j, rest])
                factor = (power * monomials.powers[j, rest])[kept] * (diffusion[i, j] / (2 if i == j else 1))
                system[rows[kept]] += factor[:, None] * inside[table[monomials.down[j, rest[kept]]]]
        return system, inside[table[: monomials.count(2)]], monomials

    def density(self, eta: Array, top: int, points: Array) -> Array:
        """At points in the model's own units, whose last axis holds the coordinates."""
        (system, _, monomials), (centre, covariance) = self._system(eta, top), self.exponential(eta)
        x = points / float(self.unit)
        z = (x - centre) @ numpy.linalg.inv(numpy.linalg.cholesky(covariance)).T
        polynomial = (z[..., None] ** monomials.powers[:, : len(system)]).prod(axis=-2) @ _polynomial(system)
        mass = self._spans(self._faces[0], eta)[0].sum() * float(self.unit) ** self.dimension
        return numpy.exp(-x @ eta) * polynomial / mass

    def solve(self, eta: Array, top: int) -> tuple[Array, Array]:
        """The means and the second moments at degrees 0 to ``top``. A singular system gives NaN."""
        (system, low, monomials), (centre, covariance) = self._system(eta, top), self.exponential(eta)
        d, root = self.dimension, numpy.linalg.cholesky(covariance)
        moments = numpy.array([low[:, :n] @ _polynomial(system[:n, :n]) for n in map(monomials.count, range(top + 1))])
        offset = moments[:, 1 : d + 1] @ root.T
        second = root @ moments[:, monomials.up[:, 1 : d + 1]] @ root.T + offset[:, :, None] * centre
        return offset + centre, second + centre[:, None] * (offset + centre)[:, None, :]

    def _spans(self, parts: tuple[Array, Array], eta: Array) -> tuple[Array, Array]:
        """Each piece's mass, and its rays divided by their rates."""
        (chosen, volumes), rates = parts, self.rays @ eta
        return volumes / rates[chosen].prod(axis=1), (self.rays / rates[:, None])[chosen]


def _arrays(limit: Limit, parts: Sequence[Piece]) -> tuple[Array, Array]:
    """The pieces' rays and volumes, for rays scaled to a largest entry of 1."""
    chosen = numpy.array([part.rays for part in parts], dtype=int)
    lengths = numpy.array([max(ray) for ray in limit.rays], dtype=object)
    return chosen, floats(numpy.array([part.volume for part in parts]) / lengths[chosen].prod(axis=1))


def _by_face(weights: Sequence[Array]) -> Array:
    """A matrix that sums the pieces of each face."""
    owners = numpy.repeat(range(len(weights)), list(map(len, weights)))
    return (owners == numpy.arange(len(weights))[:, None]) * numpy.concatenate(weights)


def _polynomial(system: Array) -> Array:
    scale = 1 / numpy.sqrt(numpy.maximum(abs(system.diagonal()), 1e-30))
    try:
        return scale * numpy.linalg.solve(scale[:, None] * system * scale, numpy.eye(1, len(system))[0] * scale)
    except numpy.linalg.LinAlgError:
        return numpy.full(len(system), numpy.nan)

"""The closure of the drift equations: the density is exp(-<eta, x>) times a polynomial of rising degree.

The boundary measures are the density's traces, so the equations of degrees 1 to k and total mass 1 are a
square system for the polynomial. It is written in z = T(x - c), which has mean 0 and covariance I under the
exponential alone. That keeps floats accurate to about degree 16.

How fast the moments settle depends on the exponential that the polynomial multiplies, and some diverge. Several are
tried at a low degree, and the steadier ones go on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import comb

import numpy

from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import ONE
from driftwork.exact.series import Monomials
from driftwork.laws.skew import Piece, diffusivity, pieces
from driftwork.limit.value import Limit
from driftwork.sizes import limit, require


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


MAX_DEGREE = 16  # rounding errors show from about 18
MIN_DEGREE = 3
_STAGES = (6, 8, 12, 16)
_CHEAP = 300  # coefficients of a system that solves at once
_NOISE = 1e-9
_TOO_MANY = f"The closure at degree {MIN_DEGREE} takes the work of {{}} coefficients"

Trial = tuple[float, Array]  # a blend's share, and eta


@dataclass(frozen=True)
class Estimate:
    """Moments of every queue, and their absolute errors. Lengths are in units of ``unit``."""

    degree: int
    means: Array
    errors: Array
    second: Array
    second_errors: Array
    unit: float
    eta: Array

    @property
    def relative_error(self) -> float:
        return _relative(self.errors, self.means)


def check_dimension(dimension: int) -> None:
    require("closure", comb(dimension + MIN_DEGREE, MIN_DEGREE), _TOO_MANY)


def close(limit: Limit, tolerance: float) -> Estimate | None:
    """None if no exponential gives finite numbers."""
    check_dimension(limit.dimension)
    galerkin, queues = Galerkin(limit), floats(limit.embedding)
    trials, best = list(_exponents(galerkin, queues.T @ queues)), None
    degrees = _degrees(galerkin)
    if galerkin.work(degrees[0]) > 2e7:
        trials = [trials[0], *trials[7::6]]
    for degree in degrees:
        size = comb(galerkin.dimension + degree, degree)
        with numpy.errstate(all="ignore"):
            found = [(e, trial) for trial in trials if (e := _estimate(galerkin, queues, trial[1], degree))]
        # The steadiest of each blend. Rivals of one blend would err alike.
        leaders: dict[float, tuple[Estimate, Trial]] = {}
        for estimate, trial in sorted(found, key=lambda pair: _unsteadiness(pair[0])):
            leaders.setdefault(trial[0], (estimate, trial))
        if not leaders:
            break
        ranked = list(leaders.values())[:3]
        best, before = _reconciled([estimate for estimate, _ in ranked]), best
        if before and degree >= 12 and best.relative_error > 2 * before.relative_error + _NOISE:
            break  # it diverges
        if size > _CHEAP // 3:
            # The first exponent has never been seen to diverge, so it stays in the race.
            trials = [trials[0], *(trial for _, trial in ranked if trial is not trials[0])]
        smallest = best.means[best.means > 0].min(initial=numpy.inf)
        error = best.errors.max() / smallest if size <= _CHEAP else best.relative_error
        if error <= tolerance and (degree >= 8 or size > _CHEAP):
            break
    return best


def _degrees(galerkin: Galerkin) -> list[int]:
    def cost(degree: int) -> int:
        """The coefficients, or for a cone of many pieces the number that would take as long."""
        return max(comb(galerkin.dimension + degree, degree), galerkin.work(degree) // 150_000)

    require("closure", cost(MIN_DEGREE), _TOO_MANY)
    top = max(k for k in range(MIN_DEGREE, MAX_DEGREE + 1) if cost(k) <= limit("closure"))
    stages = [k for k in _STAGES if k < top]
    # The exponentials are sorted out at the highest degree that is cheap.
    cheap = [k for k in (MIN_DEGREE, 4, 6, 8) if k <= top and cost(k) <= _CHEAP]
    start = max(cheap, default=MIN_DEGREE)
    return sorted({start, *(k for k in stages if k > start), top})


def _exponents(galerkin: Galerkin, metric: Array) -> Iterator[Trial]:
    """2 d theta / tr Gamma, then blends of it with 2 Gamma^-1 theta. Steeper ones resolve the corners sooner."""
    even = 2 * galerkin.dimension * metric @ galerkin.drift / numpy.trace(metric @ galerkin.covariance)
    skewed = 2 * numpy.linalg.pinv(galerkin.covariance) @ galerkin.drift
    for share in (0, 0.25, 0.5, 0.8, 1):
        eta = (1 - share) * even + share * skewed
        if (galerkin.rays @ eta).min() > 0:
            yield from ((share, steepness * eta) for steepness in (1, 1.25, 1.55))


def _estimate(galerkin: Galerkin, queues: Array, eta: Array, degree: int) -> Estimate | None:
    try:
        means, second = galerkin.solve(eta, degree)
    except numpy.linalg.LinAlgError:
        return None
    means, second = means @ queues.T, queues @ second @ queues.T
    errors = _errors(means), _errors(second)
    if not all(numpy.isfinite(error).all() for error in errors):
        return None
    return Estimate(degree, means[-1], errors[0], second[-1], errors[1], float(galerkin.unit), eta)


def _errors(values: Array) -> Array:
    """The largest change over the upper half of the degrees.

    An error that falls like k^-p leaves 1/(2^p - 1) of that change, so it is covered for p >= 1. Where the
    changes shrink more slowly than that, the rest of their geometric series is added.
    """

    def change(degree: int) -> Array:
        return abs(values[degree // 2 : degree] - values[degree]).max(axis=0)

    degree = len(values) - 1
    errors = change(degree) + _NOISE * abs(values[degree])
    ratio = min(change(degree).max() / (change(degree // 2).max() + errors.max() / 1000), 0.9)
    errors = errors * max(1, ratio / (1 - ratio))
    # One moment can stand still by accident, so each is held to be nearly as uncertain as the worst.
    return numpy.maximum(errors, 0.5 * numpy.minimum(errors.max(), _relative(errors, values[-1]) * abs(values[-1])))


def _relative(errors: Array, values: Array) -> float:
    return float((errors[values != 0] / abs(values[values != 0])).max(initial=0))


def _unsteadiness(estimate: Estimate) -> float:
    return estimate.relative_error + _relative(estimate.second_errors, estimate.second) / 10


def _reconciled(ranked: list[Estimate]) -> Estimate:
    """The best, with wider errors: it may look steady only because it is at a turning point."""

    def widened(values: list[Array], errors: list[Array]) -> Array:
        gaps = abs(numpy.array(values) - values[0])
        overlap = 2 * (gaps - errors).max(axis=0)
        return numpy.maximum(numpy.clip(1.5 * gaps.max(axis=0), 1.5 * errors[0], 5 * errors[0]), overlap)

    return replace(
        ranked[0],
        errors=widened([e.means for e in ranked], [e.errors for e in ranked]),
        second_errors=widened([e.second for e in ranked], [e.second_errors for e in ranked]),
    )

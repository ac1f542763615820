"""The closure: raise the degree until the moments settle, and say how far to trust them.

How fast they settle depends on the exponential that the polynomial multiplies, and some diverge. Several are
tried at a low degree, and the steadier ones go on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import comb

import numpy

from driftwork.exact.floats import Array, floats
from driftwork.laws.galerkin import Galerkin
from driftwork.limit.value import Limit
from driftwork.sizes import limit, require

MAX_DEGREE = 16  # rounding errors show from about 18
MIN_DEGREE = 3
_STAGES = (6, 8, 12, 16)
_CHEAP = 300  # coefficients of a system that solves at once
_NOISE = 1e-9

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


def close(limit: Limit, tolerance: float) -> Estimate | None:
    """None if no exponential gives finite numbers."""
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
        best = _reconciled([estimate for estimate, _ in ranked])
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

    require("closure", cost(MIN_DEGREE), f"The closure at degree {MIN_DEGREE} takes the work of {{}} coefficients")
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

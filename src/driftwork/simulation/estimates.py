"""Means and 95% intervals from independent replicas, their limit as eps falls, and what that says of a prediction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy
from scipy import special

from driftwork.drift.equation import Combination
from driftwork.exact.floats import Array


class Sample:
    """``values`` and ``controls`` have a row for each replica, and every control has mean zero.

    The estimate is the intercept of a regression on the controls. Its error is the jackknife's, which allows
    for the heavy tails of short runs. ``rounding`` is a relative error that no averaging removes.
    """

    def __init__(self, values: Array, controls: Array, rounding: float = 0.0) -> None:
        count = len(values)
        spread = controls.std(axis=0)
        kept = (controls[:, spread > 0] / spread[spread > 0])[:, : count // 3]
        left, singular, _ = numpy.linalg.svd(kept, full_matrices=False)
        design = numpy.column_stack([numpy.ones(count), left[:, singular > 1e-5 * singular.max(initial=0)]])
        inverse = numpy.linalg.pinv(design)
        leverage = numpy.einsum("ij,ji->i", design, inverse)
        self.means: Array = inverse[0] @ values
        self._influence = design @ -(inverse @ values)
        self._influence += values  # in place, as it can be large
        self._influence *= (inverse[0] / numpy.maximum(1 - leverage, 1e-3))[:, None]
        self._rounding = rounding * abs(self.means)
        self._quantile = float(special.stdtrit(count - design.shape[1], 0.975))

    @property
    def half_widths(self) -> Array:
        return self._quantile * numpy.einsum("ij,ij->j", self._influence, self._influence) ** 0.5 + self._rounding

    def combined(self, weights: Array) -> tuple[float, float]:
        """A weighted sum of the means, and its half-width."""
        noise = self._quantile * numpy.linalg.norm(self._influence @ weights)
        return float(self.means @ weights), float(noise + self._rounding @ abs(weights))


Outcome = Literal["passed", "failed", "inconclusive"]

RESOLUTION = 0.05  # a pass must pin a quantity to this share of its size
_SIGMAS = 1.9  # in half-widths: 3.7 standard errors, so that a table of a hundred rows rarely has a false alarm


@dataclass(frozen=True)
class Prediction:
    """``terms`` should tend to a value from ``low`` to ``high``: "equation", "solve", "bounds" or "claim"."""

    name: str
    kind: str
    terms: Combination
    low: float
    high: float


@dataclass(frozen=True)
class Comparison(Prediction):
    """``error`` is of the extrapolated ``limit``."""

    series: tuple[tuple[float, float], ...]
    limit: float
    error: float
    outcome: Outcome


def _intercept(eps: Array, values: Array, widths: Array, degree: int = 1) -> tuple[float, float]:
    """Of a polynomial, by weighted least squares."""
    weights = 1 / (widths + widths.max() / 4 + 1e-300)
    weights /= weights.max()
    row = numpy.linalg.pinv(weights[:, None] * numpy.vander(eps / eps.max(), degree + 1, True))[0] * weights
    return float(row @ values), float(numpy.linalg.norm(row * widths))


def extrapolate(
    eps: Sequence[float], series: Sequence[tuple[float, float]], low: float, high: float, size: float, bias: float = 1
) -> tuple[float, float, Outcome]:
    """The limit, its error and the outcome. Fewer than three values of eps cannot show whether a line fits.

    The bias is usually of order eps, and the line through the last three removes it. Its error is the noise, the
    disagreement of other lines, and a quarter of the distance extrapolated. A failure must also survive a bias
    of order sqrt(eps), which is all that the paper's proofs give.

    Where the bias is of a lower power of eps, the line is in that power. It then overshoots, as a bias of order eps
    remains. A parabola through the last four allows for both. It may sharpen the estimate, but never decides a failure.
    """
    points, (values, widths) = numpy.array(eps) ** bias, numpy.array(series).T
    if len(points) < 3:
        return float(values[-1]), float(widths[-1]), "inconclusive"
    limit, noise = _intercept(points[-3:], values[-3:], widths[-3:])
    earlier = slice(-4, -1) if len(points) > 3 else slice(0, 2)
    bend = abs(_intercept(points[earlier], values[earlier], widths[earlier])[0] - limit)
    step, miss = abs(limit - float(values[-1])), max(low - limit, limit - high, 0)
    error = _SIGMAS * noise + bend + step / 4 + 1e-4 * size
    if miss > error + 2 * step + bend:
        return limit, error, "failed"
    if bias < 1 and len(points) > 3:
        curved, noise = _intercept(points[-4:], values[-4:], widths[-4:], 2)
        bend = abs(_intercept(points[earlier], values[earlier], widths[earlier], 2)[0] - curved)
        slack = _SIGMAS * noise + bend + abs(curved - float(values[-1])) / 4 + 1e-4 * size
        error, limit = min((error, limit), (slack, curved))
    return limit, error, _agreement(limit, error, low, high, size)


def at_fixed_load(value: float, half_width: float, low: float, high: float, size: float) -> tuple[float, Outcome]:
    """The error and the outcome where the prediction is about the very system that was simulated."""
    error, miss = _SIGMAS * half_width + 1e-6 * size, max(low - value, value - high, 0)
    return error, "failed" if miss > 1.5 * error else _agreement(value, error, low, high, size)


def _agreement(value: float, error: float, low: float, high: float, size: float) -> Outcome:
    inside = low <= value - error and value + error <= high
    return "passed" if inside or max(low - value, value - high) <= error <= RESOLUTION * size else "inconclusive"

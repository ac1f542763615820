"""Means and 95% intervals from independent replicas, with control variates."""

import numpy
from scipy import special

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
        residuals = values - design @ (inverse @ values)
        self._influence = residuals * (inverse[0] / numpy.maximum(1 - leverage, 1e-3))[:, None]
        self._rounding = rounding * abs(self.means)
        self._quantile = float(special.stdtrit(count - design.shape[1], 0.975))

    @property
    def half_widths(self) -> Array:
        return self._quantile * numpy.linalg.norm(self._influence, axis=0) + self._rounding

    def combined(self, weights: Array) -> tuple[float, float]:
        """A weighted sum of the means, and its half-width."""
        noise = self._quantile * numpy.linalg.norm(self._influence @ weights)
        return float(self.means @ weights), float(noise + self._rounding @ abs(weights))

"""Random access."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from driftwork.api.arguments import offering

if TYPE_CHECKING:
    from driftwork.api.arguments import Source
    from driftwork.systems.access.results import MeanField, Stability


def stability(model: Source, rates: Any = None) -> Stability:
    """The largest stable multiple of a random-access model's direction, or of the given rates."""
    return offering(model, "stability").stability(rates)


def mean_field(
    model: Source, rates: Any = None, *, time: Any = 100, start: int = 0, cut: int | None = None
) -> MeanField:
    """The mean-field equations and, with rates, their fixed points and the trajectory from ``start`` packets each."""
    return offering(model, "mean_field").mean_field(rates, time, start, cut)

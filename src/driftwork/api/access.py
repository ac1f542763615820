"""Random access."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from driftwork.api.arguments import random_access, with_report

if TYPE_CHECKING:
    from driftwork.api.arguments import Source
    from driftwork.systems.access.meanfield import MeanField
    from driftwork.systems.access.stability import Stability


def stability(model: Source, rates: Any = None) -> Stability:
    """The largest stable multiple of a random-access model's direction, or of the given rates."""
    from driftwork.systems.access.stability import Stability

    with_report("stability")
    return Stability(random_access(model), rates)


def mean_field(
    model: Source, rates: Any = None, *, time: Any = 100, start: int = 0, cut: int | None = None
) -> MeanField:
    """The mean-field equations and, with rates, their fixed points and the trajectory from ``start`` packets each."""
    from driftwork.systems.access.meanfield import MeanField

    with_report("access")
    return MeanField(random_access(model), rates, time, start, cut)

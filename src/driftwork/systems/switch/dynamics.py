"""What a simulation and a finite chain share: a model with numbers, its arrivals at an eps, and the unknowns."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy

from driftwork.drift.counts import check_size
from driftwork.drift.derivation import system_of
from driftwork.drift.unknowns import Unknown
from driftwork.errors import DriftworkError, brief
from driftwork.exact.floats import Array, floats, fraction
from driftwork.language.numbers import Numbers
from driftwork.sizes import require
from driftwork.systems.sources import Source, sources
from driftwork.systems.switch.floating import FloatGeometry
from driftwork.systems.switch.geometry import analyse
from driftwork.systems.switch.model import Model
from driftwork.systems.switch.plan import Plan, make_plan
from driftwork.systems.switch.values import with_numbers


class Setting:
    """The exact side supplies only what the unknowns mean: the coordinates and the facets' normals."""

    def __init__(self, model: Model) -> None:
        self.model, self.picked = with_numbers(model)
        self.exact = analyse(self.model)
        self.rays = floats(self.exact.rays)
        self._normals = {f.service: floats(self.exact.lift(f.normal)) for f in self.exact.collapse.facets}

    @cached_property
    def floats(self) -> FloatGeometry:
        return FloatGeometry(self.model)

    def unknowns(self, moment: int) -> list[Unknown]:
        """Every queue's mean, the second moments, and the unknowns of the equations up to a moment."""
        collapse, moment = self.exact.collapse, Numbers().whole(moment, "The moment")
        check_size(collapse.dimension, len(collapse.facets), moment)
        generator = system_of(self.exact).generator
        found = [
            *(generator.unknown((i + 1,)) for i in range(self.model.size)),
            *map(generator.unknown, generator.monomials(2)),
            *(unknown for order in range(moment + 1) for unknown in generator.unknowns(order)),
        ]
        require("terms", 300 * len(found), "These unknowns take the memory of about {} terms")
        return list(dict.fromkeys(found))

    def sources(self, eps: Fraction) -> list[Source]:
        load = list(map(fraction, self.exact.load))
        rates = [rate - eps * fraction(step) for rate, step in zip(load, self.exact.direction, strict=True)]
        if min(rates) < 0 or not any(rates):
            raise DriftworkError(f"At eps = {eps} an arrival rate would be negative, or all zero; use a smaller eps.")
        if self.floats.headroom(floats(rates)) <= 1:
            raise DriftworkError(f"At eps = {eps} the rates are not inside the capacity region; change eps.")
        return sources(self.model.arrivals, self.floats.arrival_covariance, load, rates)

    def plan(self, arrivals: Sequence[Source], wanted: Sequence[Unknown]) -> tuple[Plan, list[Unknown]]:
        return make_plan(self.model, self.floats, arrivals, self._normals, wanted)

    def relaxation(self, eps: Fraction) -> float:
        """The slots in which the slowest workload forgets its start: 2 * variance / drift^2, as for one queue."""
        variances = self.floats.variances(self.rays)
        drifts = float(eps) * self.rays @ self.floats.direction
        # Moving off the boundary adds variance of order eps, which is all there is for deterministic arrivals.
        return float((2 * (variances + drifts * (self.rays @ self.floats.load)) / drifts**2).max()) + 10


def read_eps(given: object) -> Fraction:
    if given is None:
        raise DriftworkError("Say how far from the boundary to run, as in --eps 0.05.")
    if not 10**-9 < float(min(eps := Numbers().rational(given, "eps"), 10**9)) < 10**9:
        raise DriftworkError(f"eps must be a positive number above 1e-9, not {brief(eps)}; try 0.05.")
    return fraction(eps)


def scaling(unknowns: Sequence[Unknown], eps: Fraction, scale: int) -> Array:
    """From means on the grid of 1/scale to the unknowns."""
    return numpy.array([float(eps) ** u.epsilon_power / scale ** (u.order + bool(u.service)) for u in unknowns])

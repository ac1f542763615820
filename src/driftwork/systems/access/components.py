"""The connected components of the loaded classes. Each has a largest load of its own."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy
import sympy

from driftwork.errors import TooLarge
from driftwork.exact.cones import members
from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import from_sympy, to_sympy
from driftwork.sizes import DEFAULTS, limit, require
from driftwork.systems.access.complete import Complete
from driftwork.systems.access.environment import Environment
from driftwork.systems.access.model import RandomAccess

# Steps below 1e-13 that took at most 20,000 iterations to get there leave less than this share.
_ERROR = 1e-9


class Component:
    """``load`` is t* for these ``classes``. It lies from ``low`` to ``high``, which are equal where it is rational."""

    def __init__(self, whole: RandomAccess, classes: list[int]) -> None:
        self.classes, self.model, self.settled = classes, whole, True
        if len(classes) < whole.size:
            fields: dict[str, Any] = {
                name: tuple(getattr(whole, name)[v] for v in classes) for name in ("attempt", "direction", "users")
            }
            masks = tuple(sum(1 << k for k, w in enumerate(classes) if whole.neighbours[v] >> w & 1) for v in classes)
            self.model = replace(whole, neighbours=masks, **fields)
        self._environment, self._attempt = Environment(self.model), floats(self.model.attempt)[:, None]
        self._caps, self._direction = self._attempt / (1 - self._attempt), floats(self.model.direction)[:, None]
        self.complete = Complete(self.model) if self.model.is_complete else None
        self.load, error, self.occupancy = self._exactly(self.complete) if self.complete else self._by_iteration()
        self.low, self.high = self.load - error, self.load + error
        self.saturated = [k for k, share in enumerate(self.occupancy) if share >= (1 if self.complete else 1 - _ERROR)]

    def _exactly(self, complete: Complete) -> tuple[sympy.Expr, float, list[Any]]:
        load, s = complete.least
        shares = [y / (1 + y) / from_sympy(p) for y, p in zip(complete.odds(s), self.model.attempt, strict=True)]
        return to_sympy(load), 0, list(map(to_sympy, shares))

    def _by_iteration(self) -> tuple[sympy.Expr, float, list[Any]]:
        """Each class in turn is held saturated, in a column of its own, while the others balance."""
        size, environment, caps = self.model.size, self._environment, self._caps
        states = 0 if self.model.has_unit_packets else sum(layer.shape[1] for layer in environment.layers)
        require("environment", (states * size + size**3 // 100) // 100, "This graph takes the work of {} states")

        def step(odds: Array) -> Array:
            carried = environment.shares(odds) / self._direction
            return numpy.sqrt(odds * numpy.minimum(caps, caps.T * carried.diagonal() / carried))

        halfway, odds = self._iterated(step, numpy.tile(caps, size))
        earlier, loads = ((y * environment.shares(y) / self._direction).diagonal() for y in (halfway, odds))
        # At a turning point the error falls as 1/n or 1/sqrt(n), so under three times the last half's change remains.
        errors = 5 * abs(loads - earlier) + _ERROR * loads
        error = float(loads.min() - (loads - errors).min())
        return sympy.Float(loads.min()), error, self._shares(odds[:, loads.argmin()])

    def _iterated(self, step: Callable[[Array], Array], odds: Array) -> tuple[Array, Array]:
        """The fixed point twice or, if it is not reached, the iterates halfway and at the end."""
        steps, halfway = limit("iterations"), odds
        for count in range(steps):
            odds, before = step(odds), odds
            if (abs(odds - before) <= 1e-13 * odds).all():
                return odds, odds
            halfway = odds if count == steps // 2 else halfway
        if steps < DEFAULTS["iterations"]:
            raise TooLarge(f"The occupancies did not converge in {steps:,} steps. Raise --limit iterations=N.")
        self.settled = False
        return halfway, odds

    def _shares(self, odds: Array) -> list[float]:
        return (odds / (1 + odds) / self._attempt.ravel()).round(11).tolist()

    def light_traffic(self, load: sympy.Expr) -> list[float]:
        """The balanced occupancies that are reached from empty queues. Values below 1 do not prove stability."""
        if self.complete:
            return self._shares(self.complete.light_traffic(from_sympy(sympy.Rational(load))))
        caps, rates, shares = self._caps, float(load) * self._direction, self._environment.shares
        return self._shares(
            self._iterated(lambda y: (y + numpy.minimum(caps, rates / shares(y))) / 2, 0 * caps)[1][:, 0]
        )

    @property
    def exact(self) -> bool:
        alike = len(set(zip(self.model.attempt, self.model.direction, strict=True))) == 1
        return sum(self.model.users) <= 2 or (self.model.is_complete and alike)

    @property
    def is_crowded(self) -> bool:
        """Whether the attempt probabilities in some neighbourhood sum to more than 1."""
        return bool((self._environment.hearing @ (self._attempt.ravel() * self.model.users)).max() > 1 + 1e-12)


def components(model: RandomAccess) -> list[Component]:
    """Classes that get no packets never transmit, and so join nothing."""
    left, found = sum(1 << v for v, rate in enumerate(model.direction) if rate), []
    while left:
        classes = [(left & -left).bit_length() - 1]
        left &= left - 1
        for v in classes:
            classes += members(model.neighbours[v] & left)
            left &= ~model.neighbours[v]
        found.append(Component(model, sorted(classes)))
    return found

"""The largest stable load along a direction.

Occupancies are balanced when each class either carries its rate or is saturated below it. t* is the least load at
which some balanced occupancy has a saturated class.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy
import sympy

from driftwork.access.complete import Complete
from driftwork.access.environment import Environment
from driftwork.display import Result, Status
from driftwork.errors import DriftworkError, brief
from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import from_sympy, to_sympy
from driftwork.language.numbers import Numbers
from driftwork.models.access import RandomAccess
from driftwork.models.table import as_list, is_list, read_each
from driftwork.sizes import limit, require


def with_numbers(model: RandomAccess) -> RandomAccess:
    values = (*model.attempt, *model.direction, model.packet_slots, model.collision_slots)
    if names := sorted({str(symbol) for value in values for symbol in value.free_symbols}):
        raise DriftworkError(
            f"This needs numbers for {brief(', '.join(names))}. Give them as in --set {names[0]}=VALUE."
        )
    return model


def read_rates(given: Any, size: int) -> tuple[sympy.Rational, ...]:
    """Packets a slot for one user of each class, or one value for all."""
    items = as_list(given, "The list of rates", size, "class") if is_list(given) else [given] * size
    rates = read_each(items, "the rates", Numbers().rational)
    if min(rates) < 0 or not 0 < max(rates) <= 1:
        raise DriftworkError("Rates are packets a slot for each user: from 0 to 1, and not all 0.")
    return tuple(map(to_sympy, rates))


def _loaded(model: RandomAccess) -> tuple[RandomAccess, list[int]]:
    """Without the classes that get no packets, and the places of those kept."""
    kept = [v for v, rate in enumerate(model.direction) if rate]
    if len(kept) == model.size:
        return model, kept
    fields: dict[str, Any] = {
        name: tuple(getattr(model, name)[v] for v in kept) for name in ("attempt", "direction", "users")
    }
    masks = tuple(sum(1 << k for k, w in enumerate(kept) if model.neighbours[v] >> w & 1) for v in kept)
    return replace(model, neighbours=masks, **fields), kept


def _settled(step: Callable[[Array], Array], odds: Array, what: str) -> Array:
    for _ in range(limit("iterations")):
        odds, before = step(odds), odds
        if (abs(odds - before) <= 1e-13 * odds).all():
            return odds
    raise DriftworkError(
        f"{what} did not converge in {limit('iterations'):,} steps; the system may be at a turning point. "
        "Change the rates slightly, or raise --limit iterations=N."
    )


class Stability(Result):
    """The result of ``stability``. With ``rates`` the direction is those, so they are stable if max_load > 1."""

    _picture = "access"

    def __init__(self, model: RandomAccess, rates: Any = None) -> None:
        self.rates = None if rates is None else read_rates(rates, model.size)
        self.model = with_numbers(replace(model, direction=self.rates or model.direction))
        self._active, self._kept = _loaded(self.model)
        self._environment, self._attempt = Environment(self._active), floats(self._active.attempt)[:, None]
        self._complete = Complete(self._active) if self._active.is_complete else None
        load, occupancy, pivots = self._exactly(self._complete) if self._complete else self._by_iteration()
        self.max_load: sympy.Expr = load
        self.occupancy = self._by_class(occupancy)
        self.saturated = tuple(self._kept[k] + 1 for k in pivots)
        self.occupancy_at_rates = self._light_traffic() if self.rates else None

    def _by_class(self, values: Sequence[Any]) -> tuple[sympy.Expr, ...]:
        known = dict(zip(self._kept, map(sympy.sympify, values), strict=True))
        return tuple(known.get(v, sympy.S.Zero) for v in range(self.model.size))

    def _exactly(self, complete: Complete) -> tuple[sympy.Expr, list[Any], list[int]]:
        load, s = complete.least
        shares = [y / (1 + y) / from_sympy(p) for y, p in zip(complete.odds(s), self._active.attempt, strict=True)]
        return to_sympy(load), list(map(to_sympy, shares)), [k for k, turn in enumerate(complete.turns) if turn <= s]

    def _by_iteration(self) -> tuple[sympy.Expr, list[Any], list[int]]:
        """Each class in turn is held saturated, in a column of its own, while the others balance."""
        size, environment = self._active.size, self._environment
        states = 0 if self._active.has_unit_packets else sum(layer.shape[1] for layer in environment.layers)
        require("environment", (states * size + size**3 // 100) // 100, "This graph takes the work of {} states")
        caps, direction = self._attempt / (1 - self._attempt), floats(self._active.direction)[:, None]

        def step(odds: Array) -> Array:
            carried = environment.shares(odds) / direction
            return numpy.sqrt(odds * numpy.minimum(caps, caps.T * carried.diagonal() / carried))

        odds = _settled(step, numpy.tile(caps, size), "The search for balanced occupancies")
        loads = (odds * environment.shares(odds) / direction).diagonal()
        occupancy = (odds / (1 + odds) / self._attempt)[:, loads.argmin()].round(11)
        return sympy.Float(loads.min()), occupancy.tolist(), numpy.flatnonzero(occupancy > 1 - 1e-9).tolist()

    def _light_traffic(self) -> tuple[sympy.Expr, ...]:
        """The balanced occupancies that are reached from empty queues. Values below 1 do not prove stability."""
        caps, rates = self._attempt / (1 - self._attempt), floats(self._active.direction)[:, None]
        odds = _settled(
            lambda y: (y + numpy.minimum(caps, rates / self._environment.shares(y))) / 2, 0 * caps, "The occupancies"
        )
        return self._by_class((odds / (1 + odds) / self._attempt).round(11).ravel().tolist())

    @property
    def status(self) -> Status:
        return "derived" if self._complete else "numerical"

    @property
    def total_rate(self) -> sympy.Expr:
        return self.max_load * sum(n * rate for n, rate in zip(self.model.users, self.model.direction, strict=True))

    @property
    def exact(self) -> bool:
        """Whether t* is the true boundary, as it is for two users and for identical ones that all interfere."""
        active = self._active
        alike = len(set(zip(active.attempt, active.direction, strict=True))) == 1
        return sum(active.users) <= 2 or (active.is_complete and alike)

    @property
    def stable(self) -> bool | None:
        return None if self.rates is None else bool(self.max_load > 1)

    @property
    def margin(self) -> sympy.Expr | None:
        """The share by which the rates could grow. It is negative if they must shrink."""
        return None if self.rates is None else self.max_load - 1

    @cached_property
    def surface_load(self) -> sympy.Expr | None:
        """t_B, where the ray meets the surfaces on which a class is saturated. For full interference only."""
        return self._complete and to_sympy(self._complete.load(min(self._complete.turns)))

    @cached_property
    def edge_load(self) -> sympy.Expr | None:
        """t_E, the edge of the rates that any occupancies can carry. For full interference only."""
        if not self._complete:
            return None
        return sympy.Float(edge) if isinstance(edge := self._complete.edge(), float) else to_sympy(edge)

    @cached_property
    def best(self) -> tuple[float, tuple[sympy.Expr, ...]] | None:
        """The largest load over all attempt probabilities, and those. For unit packets under full interference."""
        if not (self._complete and self._active.has_unit_packets and sum(self._active.users) > 1):
            return None
        load, attempt = self._complete.best()
        return load, self._by_class(attempt)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self._complete and not self._complete.definitions_agree:
            found.append(
                "Attempts are aggressive or collisions long, so the definitions of the region can part: t_B and t_E "
                "may accept unstable loads."
                + ("" if self.exact else " No proof covers t* here; verify measures how far off it is.")
            )
            if self.edge_load is not None and self.edge_load > self.max_load:
                found.append(
                    "The system is metastable from t* to t_E: it can look stable for long, and then jam for good."
                )
        crowded = (self._environment.hearing @ (self._attempt.ravel() * self._active.users)).max() > 1 + 1e-12
        if crowded and not self._complete:
            found.append(
                "In some neighbourhood the attempt probabilities sum to more than 1, so the system may be metastable."
            )
            if not self._active.has_unit_packets:
                found.append("With long packets the search can then miss the least load, so t* may be too high.")
        return tuple(found)

"""The largest stable load along a direction.

Occupancies are balanced when each class either carries its rate or is saturated below it. t* is the least load at
which some balanced occupancy has a saturated class.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import sympy

from driftwork.document.result import Status
from driftwork.errors import DriftworkError, brief
from driftwork.exact.linalg import to_sympy
from driftwork.language.numbers import Numbers
from driftwork.model.table import as_list, is_list, read_each
from driftwork.systems.access.components import Component, components
from driftwork.systems.access.model import RandomAccess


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


@dataclass(frozen=True, repr=False, eq=False)
class Stability:
    """With ``rates`` the direction is those, so they are stable if max_load > 1."""

    model: RandomAccess
    rates: tuple[sympy.Rational, ...] | None
    parts: Sequence[Component]

    @classmethod
    def find(cls, model: RandomAccess, given: Any = None) -> Self:
        rates = None if given is None else read_rates(given, model.size)
        model = with_numbers(replace(model, direction=rates or model.direction))
        return cls(model, rates, components(model))

    @cached_property
    def _limiting(self) -> list[Component]:
        ceiling = min(part.high for part in self.parts)
        return [part for part in self.parts if part.low <= ceiling]

    @cached_property
    def max_load(self) -> sympy.Expr:
        load = min(part.load for part in self.parts)
        return sympy.Float(float(load)) if self.status == "numerical" else load

    @cached_property
    def occupancy(self) -> tuple[sympy.Expr, ...]:
        values = {x: x.occupancy if x in self._limiting else x.light_traffic(self.max_load) for x in self.parts}
        return self._by_class(values)

    @property
    def saturated(self) -> tuple[int, ...]:
        return tuple(sorted(part.classes[k] + 1 for part in self._limiting for k in part.saturated))

    @cached_property
    def occupancy_at_rates(self) -> tuple[sympy.Expr, ...] | None:
        return self.rates and self._by_class({x: x.light_traffic(sympy.S.One) for x in self.parts})

    def _by_class(self, values: Mapping[Component, list[Any]]) -> tuple[sympy.Expr, ...]:
        known = {v: x for part, found in values.items() for v, x in zip(part.classes, found, strict=True)}
        return tuple(sympy.sympify(known.get(v, 0)) for v in range(self.model.size))

    @property
    def status(self) -> Status:
        return "derived" if all(part.complete for part in self._limiting) else "numerical"

    @property
    def total_rate(self) -> sympy.Expr:
        return self.max_load * sum(n * rate for n, rate in zip(self.model.users, self.model.direction, strict=True))

    @property
    def exact(self) -> bool:
        """Whether t* is the true boundary: each component is one or two users, or identical ones that all interfere."""
        return all(part.exact for part in self.parts)

    @property
    def verdict(self) -> Literal["stable", "unstable", "boundary", "undecided"] | None:
        """On the given rates. They are undecided if a numerical t* is within its error of 1."""
        if self.rates is None:
            return None
        low, high = min(part.low for part in self.parts), min(part.high for part in self.parts)
        return "stable" if low > 1 else "boundary" if low == high == 1 else "unstable" if high <= 1 else "undecided"

    @property
    def stable(self) -> bool | None:
        """False on the boundary. None without rates, or if it cannot be told."""
        return None if self.verdict in (None, "undecided") else self.verdict == "stable"

    @property
    def margin(self) -> sympy.Expr | None:
        """The share by which the rates could grow. It is negative if they must shrink."""
        return None if self.rates is None else self.max_load - 1

    @cached_property
    def surface_load(self) -> sympy.Expr | None:
        """t_B, where the ray meets the surfaces on which a class is saturated. For complete components only."""
        loads = [x.complete.load(min(x.complete.turns)) for x in self.parts if x.complete]
        return to_sympy(min(loads)) if len(loads) == len(self.parts) else None

    @cached_property
    def edge_load(self) -> sympy.Expr | None:
        """t_E, the edge of the rates that any occupancies can carry. For complete components only."""
        edges = [part.complete.edge() for part in self.parts if part.complete]
        loads = [sympy.Float(edge) if isinstance(edge, float) else to_sympy(edge) for edge in edges]
        return min(loads) if len(loads) == len(self.parts) else None

    @cached_property
    def best(self) -> tuple[float, tuple[sympy.Expr, ...]] | None:
        """The largest load over all attempt probabilities, and those. For unit packets under full interference."""
        part, *others = self.parts
        if others or not (part.complete and part.model.has_unit_packets and sum(part.model.users) > 1):
            return None
        load, attempt = part.complete.best()
        return load, self._by_class({part: attempt})

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found, _ = [], (self.occupancy, self.occupancy_at_rates)  # finding those can leave a part unsettled
        if aggressive := [x for x in self.parts if x.complete and not x.complete.definitions_agree]:
            found.append(
                "Attempts are aggressive or collisions long, so the definitions of the region can part: t_B and t_E "
                "may accept unstable loads."
                + " No proof covers t* here; verify measures how far off it is."
                * any(not x.exact for x in aggressive)
            )
            if self.edge_load is not None and self.edge_load > self.max_load:
                found.append(
                    "The system is metastable from t* to t_E: it can look stable for long, and then jam for good."
                )
        if any(part.is_crowded for part in self.parts if not part.complete):
            found.append(
                "In some neighbourhood the attempt probabilities sum to more than 1, so the system may be metastable."
            )
            if not self.model.has_unit_packets:
                found.append("With long packets the search can then miss the least load, so t* may be too high.")
        if not all(part.settled for part in self.parts):
            found.append(
                "The system is at a turning point, where the iteration is slow, so the numerical values are rough. "
                "--limit iterations=N refines them."
            )
        return tuple(found)

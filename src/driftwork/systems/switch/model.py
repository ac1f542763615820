"""A generalized switch: queues, the service that can be offered to them, and their arrivals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpq

from driftwork.exact.linalg import ZERO, Vector, dot
from driftwork.systems.arrivals import Arrivals
from driftwork.systems.network.model import Stations

Options = tuple[Vector, ...]


@dataclass(frozen=True)
class Channel:
    """One channel state. A schedule is the sum of one option from each part.

    Parts are independent choices (servers, or components of a conflict graph). Keeping them apart
    avoids listing their product.
    """

    probability: fmpq
    parts: tuple[Options, ...]

    def best(self, weights: Vector) -> Vector:
        """A MaxWeight schedule for nonnegative weights."""
        chosen = [max(options, key=lambda option: dot(option, weights)) for options in self.parts]
        return tuple(sum(rates, ZERO) for rates in zip(*chosen, strict=True))


@dataclass(frozen=True)
class Crossbar:
    """The matchings of an input-queued switch, whose queues are numbered row by row."""

    inputs: int
    outputs: int

    def ports(self) -> Mapping[str, range]:
        """The queues (counted from 0) at each port."""
        size = self.inputs * self.outputs
        rows = {f"input {i + 1}": range(i * self.outputs, (i + 1) * self.outputs) for i in range(self.inputs)}
        return rows | {f"output {j + 1}": range(j, size, self.outputs) for j in range(self.outputs)}


Service = Crossbar | tuple[Channel, ...]


@dataclass(frozen=True, repr=False)
class Model:
    """A system to analyse. Make one with ``load``, ``switch``, ``schedules`` and their like."""

    kind: str
    title: str
    service: Service
    load: Vector
    direction: Vector | None
    coordinates: tuple[int, ...] | None
    arrivals: Arrivals
    scale_load: bool
    labels: tuple[str, ...]
    values: Mapping[sympy.Symbol, sympy.Expr]
    description: Mapping[str, Any]
    parameters: Mapping[sympy.Symbol, sympy.Rational]  # typical values
    structural: frozenset[sympy.Symbol]  # the symbols in anything but the covariance
    conflicts: tuple[tuple[int, int], ...] | None = None  # a conflict graph's edges, counted from 0
    stations: Stations | None = None  # a network has these in place of a service, and its utilisation as the load
    notes: tuple[str, ...] = ()  # what was moved or ignored in the input
    warnings: tuple[str, ...] = ()  # where the input may not be what was meant
    rounded: tuple[tuple[sympy.Symbol, Any], ...] = ()  # the values that were set as long decimals, as given

    @property
    def size(self) -> int:
        return len(self.load)

    def __repr__(self) -> str:
        return f"<driftwork model {self.title!r}: {self.kind}, {self.size} queues>"

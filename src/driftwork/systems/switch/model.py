"""A generalized switch: queues, the service that can be offered to them, and their arrivals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from flint import fmpq

from driftwork.exact.linalg import ZERO, Vector, dot, simplest
from driftwork.model.base import Model
from driftwork.systems.arrivals import Arrivals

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


@dataclass(frozen=True, kw_only=True, repr=False)
class SwitchModel(Model):
    service: Service
    load: Vector
    direction: Vector | None
    coordinates: tuple[int, ...] | None
    arrivals: Arrivals
    scale_load: bool
    labels: tuple[str, ...]
    weights: Vector = ()  # the policy maximises <Wq, s>; none for plain MaxWeight
    conflicts: tuple[tuple[int, int], ...] | None = None  # a conflict graph's edges, counted from 0

    @property
    def size(self) -> int:
        return len(self.load)

    def weighted(self, vector: Vector, power: int = 1) -> Vector:
        """W times a vector, or with ``power`` -1 its inverse."""
        pairs = zip(vector, self.weights, strict=True)
        return tuple(simplest(x * w if power > 0 else x / w) for x, w in pairs) if self.weights else vector

    def with_values(self, values: Mapping[Any, Any]) -> Self:
        fresh = super().with_values(values)
        if self.structural:
            return fresh
        # Only the covariance can change, and the rest may have been moved since it was read.
        process = self.arrivals if self.arrivals.mean else fresh.arrivals
        return replace(fresh, service=self.service, load=self.load, direction=self.direction, arrivals=process)


Switched = TypeVar("Switched", bound=SwitchModel)

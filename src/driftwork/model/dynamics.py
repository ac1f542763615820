"""A real system as the simulator's driver sees it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy

from driftwork.document.blocks import Block
from driftwork.exact.floats import Array
from driftwork.limit.unknowns import Unknown

LANES = 32  # replicas in a batch


class State(NamedTuple):
    """One column for each replica. ``seeds`` has four words of 32 bits for its generator."""

    queues: Array
    seeds: Array
    totals: Array

    def copy(self) -> "State":
        """For a kernel, which works in place."""
        return State(*(array.copy() for array in self))


@dataclass(frozen=True)
class Dynamics:
    """``advance`` is a pure function that runs a state for some steps, and can be pickled for another machine.

    At each step it adds to row k of the totals the monomial of ``unknowns[k]``, times its lost service if it has
    one. The driver applies the powers of eps. ``controls`` further rows have mean zero.
    """

    unknowns: Sequence[Unknown]
    advance: Callable[[State, int], State]
    start: Array  # one replica's first state: the queues, and then whatever else it keeps
    relaxation: float  # the steps in which it forgets its start
    cost: int = 2_000  # of a step, in operations: a core does some 1e10 a second
    block: int = 64  # steps are asked for in multiples of this
    grid: int = 1  # queues and service are counted in units of 1/grid
    controls: int = 0
    steady: Callable[[Array], Array] | None = None  # from states to rows whose change has mean zero
    rounding: float = 0.0  # a relative error that no averaging removes
    rays: Array | None = None  # of the cone, if the distance from it is to be measured
    bias: float = 1.0  # the power of eps by which its means differ from their limits
    allowance: float = 0.0  # the share of a quantity that this bias may reach, so that a smaller miss is no failure
    warnings: tuple[str, ...] = ()  # known reasons why it is far from the limit
    describe: Callable[[bool], Iterable[Block]] = lambda full: ()
    facts: Mapping[str, Any] = field(default_factory=dict)


def scaling(unknowns: Sequence[Unknown], eps: Fraction | None, grid: int) -> Array:
    """From means on the grid to the unknowns."""
    return numpy.array([float(eps or 1) ** u.epsilon_power / grid ** (u.order + bool(u.service)) for u in unknowns])


def edges_of(probabilities: Sequence[float]) -> Array:
    """Thresholds for a draw of 32 bits."""
    return numpy.rint(numpy.cumsum(probabilities) / sum(probabilities) * 2**32).astype(numpy.int64)


def shares(edges: Array) -> Array:
    """The probabilities with which outcomes are really drawn."""
    return numpy.diff(edges, prepend=0) / 2**32

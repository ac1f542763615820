"""Slot-level MaxWeight at one eps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import ceil

import numpy
from scipy import optimize

from driftwork.display import Result, Status
from driftwork.drift.reading import as_written
from driftwork.drift.unknowns import CONSTANT, Unknown
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array
from driftwork.exact.forms import Form
from driftwork.language.numbers import Numbers
from driftwork.simulation import replicas
from driftwork.simulation.estimates import Sample
from driftwork.simulation.replicas import Record, State, Workers
from driftwork.sizes import require
from driftwork.systems.switch import vector_kernel
from driftwork.systems.switch.dynamics import Setting, scaling
from driftwork.systems.switch.plan import LANES, Plan

WARM_UP = 12  # in relaxation times, like the next two
SHORT = 20
USUAL = 400
_REPLICAS = 512
_BUDGET = 2e11  # operations in a run of the default length: some ten seconds
_SCALAR_COST = 25  # an operation in the scalar kernel, against one in a lane


@dataclass(frozen=True)
class Effort:
    """``slots`` is the total over all replicas, after their warm-up."""

    slots: int | None = None
    replicas: int | None = None
    seed: int = 0
    controls: bool = True
    workers: Workers = Workers()

    @staticmethod
    def read(slots: object, count: object, seed: object, controls: bool, workers: Workers) -> "Effort":
        whole = Numbers().whole
        if not isinstance(seed, int) or seed < 0:
            raise DriftworkError(f"The seed must be a whole number from 0 up, not {seed}.")
        if workers.threads is not None:
            whole(workers.threads, "The number of threads")
        lanes = None if count is None else LANES * ceil(whole(count, "The number of replicas") / LANES)
        require("replicas", lanes or 0, "{} replicas were asked for")
        return Effort(None if slots is None else whole(slots, "The number of slots"), lanes, seed, controls, workers)

    def shape(self, relaxation: float, cost: int) -> tuple[int, int, int]:
        """The replicas, and the slots of each in the warm-up and after it. Few long replicas beat many short ones."""
        slots = self.slots or min(_REPLICAS * (USUAL * relaxation + 1e5), _BUDGET / cost)
        count = self.replicas or LANES * int(numpy.clip(slots / (2 * SHORT * relaxation), 128, _REPLICAS) // LANES)
        length = slots / count if self.slots else max(slots / count, SHORT * relaxation)
        warm_up, length = (vector_kernel.BLOCK * ceil(x / vector_kernel.BLOCK) for x in (WARM_UP * relaxation, length))
        return count, warm_up, length


def cost(plan: Plan) -> int:
    """Of one slot, in operations."""
    if vector_kernel.fits(plan):
        return vector_kernel.operations(plan)
    size, side = plan.options.shape[1], int(plan.ports.max())
    choice = 4 * side**3 + side * size if side else plan.options.size // len(plan.channel_edges)
    return _SCALAR_COST * (choice + plan.views.size + 20 * size + 2 * int(plan.feature_starts[1]) + len(plan.pairs))


def advance(plan: Plan, codes: Mapping[int, str], state: State, slots: int) -> State:
    """Each stretch is so short that no weight can overflow in it, in 32 bits while those suffice.

    ``codes`` are the vector kernels by their bits; without any, the scalar kernel runs.
    """
    state = State(*(array.copy() for array in state))
    heaviest = int(plan.options.sum(axis=1).max()) * (int(plan.ports.max()) + 1) ** 2 + 1
    growth, block = int(plan.arrival_values.max()) + 1, vector_kernel.BLOCK
    while slots:
        room = {
            bits: (2 ** (bits - 2) // heaviest - int(state.queues.max())) // growth // block * block
            for bits in (32, 64)
        }
        bits = 32 if room[32] >= min(slots, 64 * block) and codes else 64
        if room[bits] <= 0:
            raise DriftworkError("The queues outgrew 64-bit integers; use a larger eps or coarser rates.")
        count = min(slots, room[bits])
        if codes:
            vector_kernel.run(codes[bits], plan, *state, count)
        else:
            from driftwork.systems.switch import scalar_kernel

            scalar_kernel.run(plan, *state, count)
        slots -= count
    return state


class Simulation(Result):
    """The result of ``simulate``. ``means`` are eps*E[q], and every half-width is of a 95% interval."""

    status: Status = "numerical"
    eps: Fraction | None

    def __init__(self, setting: Setting, eps: Fraction, wanted: Sequence[Unknown], effort: Effort) -> None:
        self.model, self.eps, self.seed = setting.model, eps, effort.seed
        self._setting, self._sources, self._controlled = setting, setting.sources(eps), effort.controls
        plan, self._unknowns = setting.plan(self._sources, wanted)
        relaxation, block = setting.relaxation(eps), vector_kernel.BLOCK
        self.replicas, self.warm_up, length = effort.shape(relaxation, cost(plan))
        work = (self.warm_up + length) * self.replicas * cost(plan) // 10**9
        require("simulation", work, f"With its warm-up, the run at eps = {float(eps):g} takes {{}} billion operations")
        rows = len(self._unknowns) + len(plan.pairs)
        batches = replicas.start(self.model.size, rows, self.replicas, [effort.seed, eps.numerator, eps.denominator])
        codes = {bits: vector_kernel.source(plan, bits) for bits in (32, 64) if vector_kernel.fits(plan)}
        record = replicas.run(partial(advance, plan, codes), batches, self.warm_up, length, block, effort.workers)
        self.slots, self.interrupted = record.slots * self.replicas, record.interrupted
        self._sample = self._estimate(plan, record, eps)
        self.distance = self._distance(record, plan.scale)
        self.warnings: tuple[str, ...] = tuple(run_warnings(record, relaxation))

    def _estimate(self, plan: Plan, record: Record, eps: Fraction) -> Sample:
        first, last, count = record.snapshots[0], record.snapshots[-1], len(self._unknowns)
        averages = ((last.totals - first.totals) / record.slots).T
        # In the steady state no function of the queues changes on average.
        ends = [numpy.vstack([plan.views @ state.queues, numpy.ones(self.replicas)]) for state in (first, last)]
        changes = [ends[1][i] * ends[1][j] - ends[0][i] * ends[0][j] for i, j in plan.pairs if i <= j]
        controls = numpy.column_stack([averages[:, count:], *changes])
        values = averages[:, :count] * scaling(self._unknowns, eps, plan.scale)
        # The noise is centred in single precision, and its error is weighed against a drift of order eps.
        rounding = 3e-7 * self._setting.relaxation(eps) ** 0.5
        return Sample(values, controls if self._controlled else controls[:, :0], rounding)

    def _distance(self, record: Record, scale: int) -> tuple[float, float]:
        """The mean distance of q from the cone, in the snapshots, and its half-width."""
        rays = self._setting.rays.T
        states = numpy.array([state.queues.T[:256] / scale for state in record.snapshots[1:]])
        gaps = numpy.apply_along_axis(lambda q: optimize.nnls(rays, q, maxiter=100 * rays.shape[1])[1], 2, states)
        return Sample(gaps.mean(axis=0)[:, None].round(9), numpy.empty((gaps.shape[1], 0))).combined(numpy.ones(1))

    @property
    def means(self) -> tuple[float, ...]:
        return tuple(self._sample.means[: self.model.size].tolist())

    @property
    def half_widths(self) -> tuple[float, ...]:
        return tuple(self._sample.half_widths[: self.model.size].tolist())

    @property
    def unknowns(self) -> dict[str, tuple[float, float]]:
        """Each estimate and its half-width, by the unknown's name."""
        pairs = zip(self._sample.means.tolist(), self._sample.half_widths.tolist(), strict=True)
        return dict(zip(map(str, self._unknowns), pairs, strict=True))

    def estimate(self, expression: object) -> tuple[float, float]:
        """A sum of what was measured, such as "q2 + q3", and its half-width."""
        terms = {u: Form.of(x).rational for u, x in as_written(expression, self._setting.exact).items()}
        if not set(terms) <= {*self._unknowns, CONSTANT} or None in terms.values():
            raise DriftworkError("Give a sum, with numbers as weights, of the unknowns that were measured.")
        return self._combined({u: float(x or 0) for u, x in terms.items()})

    def _combined(self, terms: dict[Unknown, float]) -> tuple[float, float]:
        value, half_width = self._sample.combined(numpy.array([terms.get(u, 0.0) for u in self._unknowns]))
        return value + terms.get(CONSTANT, 0.0), half_width


def run_warnings(record: Record, relaxation: float) -> list[str]:
    found = ["The run was interrupted; these are the estimates so far."] * record.interrupted
    if record.slots < SHORT * relaxation:
        needed = SHORT * relaxation * record.snapshots[0].queues.shape[1]
        found.append(f"The run is too short for its intervals to be trusted; use --slots {needed * 1.05:.1e} or more.")
    growth: Array = record.snapshots[-1].queues - record.snapshots[0].queues
    if (growth.mean(axis=1) > 5 * growth.std(axis=1) / growth.shape[1] ** 0.5).any():
        found.append("The queues were still growing after the warm-up; use more slots, or a larger eps.")
    return found

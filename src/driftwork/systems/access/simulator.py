"""The real system, slot by slot and user by user."""

from functools import partial

import numpy
import sympy
from numba import njit

from driftwork.display import Result, Status
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import to_sympy
from driftwork.language.numbers import Numbers
from driftwork.simulation import replicas
from driftwork.simulation.driver import Effort
from driftwork.simulation.estimates import Sample
from driftwork.simulation.replicas import State
from driftwork.sizes import require
from driftwork.systems.access.environment import Environment
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.stability import Stability, read_rates
from driftwork.systems.switch.scalar_kernel import draw

USUAL_SLOTS = 2_000_000


@njit(cache=True, nogil=True)
def _run(tables: tuple[Array, ...], arrival: Array, queues: Array, seeds: Array, totals: Array, slots: int) -> None:
    """The last rows of ``queues`` are the slots until each class is clear. ``totals`` gets backlogs and successes."""
    classes, attempt, hearing, durations = tables
    users, size = len(classes), len(hearing)
    starters, last, active = (
        numpy.zeros(size, numpy.int64),
        numpy.zeros(size, numpy.int64),
        numpy.zeros(size, numpy.int64),
    )
    for lane in range(queues.shape[1]):
        q, state, total = (
            queues[:, lane].copy(),
            seeds[:, lane].astype(numpy.int64),
            numpy.zeros(2 * users, numpy.int64),
        )
        for _ in range(slots):
            count = 0
            for i in range(users):
                v = classes[i]
                if q[i] > 0 and q[users + v] == 0 and draw(state) < attempt[i]:
                    if starters[v] == 0:
                        active[count] = v
                        count += 1
                    starters[v], last[v] = starters[v] + 1, i
            for k in range(count):
                v, rivals = active[k], 0
                for j in range(count):
                    rivals += hearing[v, active[j]] * starters[active[j]]
                if rivals == 1:
                    q[last[v]] -= 1
                    total[users + last[v]] += 1
                for w in range(size):
                    q[users + w] = max(q[users + w], hearing[v, w] * durations[0 if rivals == 1 else 1])
            for v in range(size):
                q[users + v], starters[v] = max(q[users + v] - 1, 0), 0
            for i in range(users):
                q[i] += draw(state) < arrival[i]
                total[i] += q[i]
        queues[:, lane], seeds[:, lane] = q, state
        totals[:, lane] += total


class Medium:
    """A model's users as arrays. Probabilities are thresholds for a draw of 32 bits."""

    def __init__(self, model: RandomAccess) -> None:
        self.classes = numpy.repeat(numpy.arange(model.size), model.users)
        self.rows, self.cost = len(self.classes) + model.size, 100 * (len(self.classes) + model.size)
        durations = numpy.array([int(model.packet_slots), int(model.collision_slots)])
        hearing = Environment(model).hearing.astype(numpy.int64)
        self._tables = self.classes, self._thresholds(floats(model.attempt)), hearing, durations

    def _thresholds(self, probabilities: Array) -> Array:
        return numpy.rint(probabilities[self.classes] * 2**32).astype(numpy.int64)

    def advance(self, rates: Array, state: State, slots: int) -> State:
        state = State(*(array.copy() for array in state))
        for at in range(0, slots, 2**24):  # so that no sum of backlogs overflows
            _run(self._tables, self._thresholds(rates), *state, min(slots - at, 2**24))
        return state


class AccessSimulation(Result):
    """The result of ``simulate`` for random access. By class: one user's mean backlog, throughput and growth a slot."""

    status: Status = "numerical"

    def __init__(self, model: RandomAccess, eps: object, rates: object, effort: Effort) -> None:
        if (eps is None) == (rates is None):
            raise DriftworkError("Give either --rates, or --eps E for (1 - E) times the predicted largest load.")
        if rates is None:
            prediction = Stability(model)
            load = to_sympy(1 - Numbers().rational(eps, "eps")) * sympy.Rational(prediction.max_load)
            rates = [load * rate for rate in model.direction]
        self.model, self.seed, self.rates = model, effort.seed, tuple(map(float, read_rates(rates, model.size)))
        at_rates = Stability(model, rates)
        self.predicted_stable, self.predicted_verdict = at_rates.stable, at_rates.verdict
        medium, self.replicas = Medium(model), effort.replicas or 64
        length = -(-(effort.slots or min(16 * USUAL_SLOTS, 10**11 // medium.cost)) // self.replicas)
        require("simulation", length * self.replicas * medium.cost // 10**9, "The run takes {} billion operations")
        batches = replicas.start(medium.rows, 2 * len(medium.classes), self.replicas, [effort.seed])
        advance = partial(medium.advance, numpy.array(self.rates))
        record = replicas.run(advance, batches, length // 10, length, 1, effort.workers)
        self.slots, self.interrupted = record.slots * self.replicas, record.interrupted
        first, last, users = record.snapshots[0], record.snapshots[-1], len(medium.classes)
        rows = numpy.vstack([last.totals - first.totals, (last.queues - first.queues)[:users]]) / record.slots
        by_class = numpy.add.reduceat(rows.reshape(3, users, -1), numpy.cumsum([0, *model.users[:-1]]), axis=1)
        values = (by_class / numpy.array(model.users)[:, None]).reshape(3 * model.size, -1).T
        sample = Sample(values, values[:, :0])
        self.means, self.throughputs, self.growth = map(tuple, sample.means.reshape(3, -1).tolist())
        self.half_widths, self.throughput_half_widths, self._growth_widths = map(
            tuple, sample.half_widths.reshape(3, -1).tolist()
        )
        growing = any(x > 2 * width for x, width in zip(self.growth, self._growth_widths, strict=True))
        self.warnings = ("The run was interrupted; these are the estimates so far.",) * self.interrupted + (
            "The backlog is growing: the load is unstable or the run too short, and the means mean little.",
        ) * growing

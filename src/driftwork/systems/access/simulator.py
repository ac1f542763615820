"""The real system, slot by slot and user by user: runs at given rates, and the measured boundary."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy
import sympy
from numba import int64

from driftwork.document.result import Status
from driftwork.errors import DriftworkError, Fault, survive
from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import to_sympy
from driftwork.jit import jit
from driftwork.language.numbers import Numbers
from driftwork.model.dynamics import State
from driftwork.progress import progress
from driftwork.simulation import replicas
from driftwork.simulation.draws import draw, on_stack, store
from driftwork.simulation.driver import Effort
from driftwork.simulation.estimates import Outcome, Sample
from driftwork.sizes import require
from driftwork.systems.access.environment import Environment
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.stability import Stability, read_rates

USUAL_SLOTS = 2_000_000
BISECTIONS = 8
BACKLOG = 200
_ENDLESS = 2**36
_WINDOW = 1.06


@jit(nogil=True)
def _run(tables: tuple[Array, ...], arrival: Array, queues: Array, seeds: Array, totals: Array, slots: int) -> None:
    """The last rows of ``queues`` are the slots until each class is clear. ``totals`` gets backlogs and successes."""
    classes, attempt, hearing, durations = tables
    users, size = len(classes), len(hearing)
    starters, last, active = numpy.zeros((3, size), numpy.int64)
    state = on_stack(4, int64)  # so that it stays in registers
    for lane in range(queues.shape[1]):
        q, total = queues[:, lane].copy(), numpy.zeros(2 * users, numpy.int64)
        for k in range(4):
            state[k] = seeds[k, lane]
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
        store(queues, lane, q)
        store(seeds, lane, state)
        for i in range(2 * users):
            totals[i, lane] += total[i]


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
        state = state.copy()
        for at in range(0, slots, 2**24):  # so that no sum of backlogs overflows
            _run(self._tables, self._thresholds(rates), *state, min(slots - at, 2**24))
        return state


@dataclass(frozen=True, repr=False, eq=False)
class AccessSimulation:
    """By class: one user's mean backlog, throughput and growth a slot."""

    status: ClassVar[Status] = "numerical"

    model: RandomAccess
    rates: tuple[float, ...]
    predicted_stable: bool | None
    predicted_verdict: str | None
    seed: int
    replicas: int
    slots: int
    interrupted: bool
    means: tuple[float, ...]
    throughputs: tuple[float, ...]
    growth: tuple[float, ...]
    half_widths: tuple[float, ...]
    throughput_half_widths: tuple[float, ...]
    warnings: tuple[str, ...]

    @classmethod
    def run(cls, model: RandomAccess, eps: object, rates: object, effort: Effort) -> Self:
        if (eps is None) == (rates is None):
            raise DriftworkError("Give either --rates, or --eps E for (1 - E) times the predicted largest load.")
        if rates is None:
            prediction = Stability.find(model)
            load = to_sympy(1 - Numbers().rational(eps, "eps")) * sympy.Rational(prediction.max_load)
            rates = [load * rate for rate in model.direction]
        given, predicted = tuple(map(float, read_rates(rates, model.size))), Stability.find(model, rates)
        medium, count = Medium(model), effort.replicas or 64
        length = -(-(effort.slots or min(16 * USUAL_SLOTS, 10**11 // medium.cost)) // count)
        require("simulation", length * count * medium.cost // 10**9, "The run takes {} billion operations")
        batches = replicas.start(numpy.zeros(medium.rows, numpy.int64), 2 * len(medium.classes), count, [effort.seed])
        advance = partial(medium.advance, numpy.array(given))
        record = replicas.run(advance, batches, length // 10, length, 1, effort.workers)
        first, last, users = record.snapshots[0], record.snapshots[-1], len(medium.classes)
        rows = numpy.vstack([record.means, (last - first)[:users] / record.slots])
        by_class = numpy.add.reduceat(rows.reshape(3, users, -1), numpy.cumsum([0, *model.users[:-1]]), axis=1)
        values = (by_class / numpy.array(model.users)[:, None]).reshape(3 * model.size, -1).T
        sample = Sample(values, values[:, :0])
        means, widths = (list(map(tuple, x.reshape(3, -1).tolist())) for x in (sample.means, sample.half_widths))
        warnings = (replicas.INTERRUPTED,) * record.interrupted + (
            "The backlog is growing: the load is unstable or the run too short, and the means mean little.",
        ) * any(x > 2 * width for x, width in zip(means[2], widths[2], strict=True))
        return cls(
            model, given, predicted.stable, predicted.verdict, effort.seed, count, record.slots * count,
            record.interrupted, means[0], means[1], means[2], widths[0], widths[1], warnings,
        )  # fmt: skip


class _Probe:
    def __init__(self, model: RandomAccess, seed: int) -> None:
        self.medium, self.direction, self.seed = Medium(model), floats(model.direction), seed

    def run(
        self, load: float, backlog: int, slots: int, key: Sequence[int], member: int | None = None
    ) -> tuple[State, State]:
        """The states after the warm-up and at the end."""
        classes = self.medium.classes
        queues = numpy.zeros((self.medium.rows, 1), numpy.int64)
        queues[: len(classes), 0] = backlog * (self.direction[classes] > 0)
        if member is not None:
            queues[classes.searchsorted(member)] = _ENDLESS
        seeds = numpy.random.SeedSequence([self.seed, *key]).generate_state(4)[:, None]
        advance = partial(self.medium.advance, numpy.minimum(load * self.direction, 1))
        warm = advance(State(queues, seeds, numpy.zeros((2 * len(classes), 1))), slots // 10)
        return warm, advance(warm, slots)

    def growth(self, load: float, slots: int) -> float:
        """Of the total backlog in an ordinary run from long queues, in packets a slot."""
        first, last = self.run(load, BACKLOG, slots, [0])
        return float((last.queues - first.queues)[: len(self.medium.classes)].sum() / slots)

    def root(self, slots: int, steps: int, member: int, backlog: int, low: float, high: float, repeat: int) -> float:
        """By bisection of the logarithm. If it ends at an end of the range, the range moves on."""
        row = len(self.medium.classes) + self.medium.classes.searchsorted(member)
        for attempt in range(8):
            ends = [low, high]
            for step in range(steps):
                load = (ends[0] * ends[1]) ** 0.5
                warm, last = self.run(load, backlog, slots, [member, backlog, repeat, attempt, step], member)
                ends[int((last.totals - warm.totals)[row, 0] / slots <= load * self.direction[member])] = load
            if ends[0] != low and ends[1] != high:
                break
            shift = (high / low) ** (0.75 if ends[1] == high else -0.75)
            low, high = low * shift, high * shift
        return float((ends[0] * ends[1]) ** 0.5)


@dataclass(frozen=True, repr=False, eq=False)
class Boundary:
    """The true boundary. ``by_start`` holds it from empty and from long queues.

    One user gets an endless backlog while the others are fed t*alpha. That user's class is stable while its throughput
    exceeds t*alpha, and the boundary is the least t at which some class is not.
    """

    status: ClassVar[Status] = "numerical"

    model: RandomAccess
    prediction: Stability
    slots: int
    by_start: tuple[tuple[float, float], ...]
    measured: float
    half_width: float
    metastable: bool
    growth: tuple[float, ...]  # of the total backlog at 0.98 and 1.02 times the measurement
    rounds: int = BISECTIONS  # each bisects every case once

    @classmethod
    def measure(cls, model: RandomAccess, effort: Effort) -> Self:
        prediction, probe = Stability.find(model), _Probe(model, effort.seed)
        predicted, slots = float(prediction.max_load), max(effort.slots or USUAL_SLOTS, 100)
        # Classes that differ in nothing need one measurement between them.
        heard = (mask | 1 << v for v, mask in enumerate(model.neighbours))
        twins = zip(model.attempt, model.direction, heard, strict=True)
        members = list({key: v for v, key in enumerate(twins) if key[1]}.values())
        work = len(members) * 2 * BISECTIONS * 9 * slots * probe.medium.cost
        require("simulation", work // 10**9, "Measuring the boundary takes up to {} billion operations")
        cases = [(v, backlog) for v in members for backlog in (0, BACKLOG)]
        tops = [1 / (float(model.packet_slots) * probe.direction[v]) for v, _ in cases]
        wide = [(v, b, min(top, predicted) / 30, top, BISECTIONS) for (v, b), top in zip(cases, tops, strict=True)]
        found: list[float] = []
        try:
            with replicas.executor(effort.workers) as pool:
                rough = list(pool.map(partial(probe.root, slots // 8, 9), *zip(*wide, strict=True)))
                near = [
                    (v, backlog, guess / _WINDOW, guess * _WINDOW)
                    for k, ((v, backlog), guess) in enumerate(zip(cases, rough, strict=True))
                    if guess < _WINDOW**2 * min(rough[k % 2 :: 2])
                ]
                tasks = [(*case, repeat) for repeat in range(BISECTIONS) for case in near]
                with progress(len(tasks)) as show:
                    for root in pool.map(partial(probe.root, slots, 7), *zip(*tasks, strict=True)):
                        found.append(root)
                        show(len(found))
        except (KeyboardInterrupt, Fault) as stop:
            if not found or len(found) < 2 * len(near):  # an interval takes two rounds
                raise replicas.too_early(stop) from stop
            survive(stop)
        roots = numpy.array(found[: len(found) // len(near) * len(near)]).reshape(-1, len(near))
        sample, starts = Sample(roots, roots[:, :0], 3e-4), numpy.array([case[1] for case in near])
        chosen = [numpy.where(starts == backlog, sample.means, numpy.inf).argmin() for backlog in (0, BACKLOG)]
        (empty, a), (full, b) = by_start = tuple((float(sample.means[k]), float(sample.half_widths[k])) for k in chosen)
        load, width = min(by_start)
        growth = tuple(probe.growth(factor * load, slots) for factor in (0.98, 1.02))
        metastable = abs(empty - full) > 1.5 * (a + b) + 0.003 * load
        return cls(model, prediction, slots, by_start, load, width, metastable, growth, len(roots))

    @property
    def interrupted(self) -> bool:
        return self.rounds < BISECTIONS

    @property
    def predicted(self) -> float:
        return float(self.prediction.max_load)

    @property
    def excess(self) -> float:
        """Of the prediction over the measurement, as a share."""
        return self.predicted / self.measured - 1

    @property
    def outcome(self) -> Outcome:
        """An exact prediction must hold to 1%. An approximation passes within 2%, and fails beyond 5%."""
        noise, (good, bad) = self.half_width / self.measured, (0.01, 0.01) if self.prediction.exact else (0.02, 0.05)
        if self.interrupted:
            return "inconclusive"
        if abs(self.excess) > bad + 2 * noise:
            return "failed"
        return "passed" if abs(self.excess) <= good and noise <= 0.01 else "inconclusive"

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"

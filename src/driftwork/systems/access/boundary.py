"""The true boundary, measured.

One user gets an endless backlog while the others are fed t*alpha. That user's class is stable while its throughput
exceeds t*alpha, and the boundary is the least t at which some class is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy

from driftwork.document.result import Status
from driftwork.exact.floats import floats
from driftwork.model.dynamics import State
from driftwork.simulation import replicas
from driftwork.simulation.driver import Effort
from driftwork.simulation.estimates import Outcome, Sample
from driftwork.sizes import require
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.simulator import USUAL_SLOTS, Medium
from driftwork.systems.access.stability import Stability

BISECTIONS = 8
BACKLOG = 200
_ENDLESS = 2**36
_WINDOW = 1.06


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
    """``by_start`` holds the boundary from empty and from long queues."""

    status: ClassVar[Status] = "numerical"

    model: RandomAccess
    prediction: Stability
    slots: int
    by_start: tuple[tuple[float, float], ...]
    measured: float
    half_width: float
    metastable: bool
    growth: tuple[float, ...]  # of the total backlog at 0.98 and 1.02 times the measurement

    @classmethod
    def measure(cls, model: RandomAccess, effort: Effort) -> Self:
        prediction, probe = Stability.find(model), _Probe(model, effort.seed)
        predicted, slots = float(prediction.max_load), max(effort.slots or USUAL_SLOTS, 100)
        # Classes that differ in nothing need one measurement between them.
        twins = zip(
            model.attempt, model.direction, (mask | 1 << v for v, mask in enumerate(model.neighbours)), strict=True
        )
        members = list({key: v for v, key in enumerate(twins) if key[1]}.values())
        work = len(members) * 2 * BISECTIONS * 9 * slots * probe.medium.cost
        require("simulation", work // 10**9, "Measuring the boundary takes up to {} billion operations")
        cases = [(v, backlog) for v in members for backlog in (0, BACKLOG)]
        with replicas.executor(effort.workers) as pool:
            tops = [1 / (float(model.packet_slots) * probe.direction[v]) for v, _ in cases]
            wide = [(v, b, min(top, predicted) / 30, top, BISECTIONS) for (v, b), top in zip(cases, tops, strict=True)]
            rough = list(pool.map(partial(probe.root, slots // 8, 9), *zip(*wide, strict=True)))
            near = [
                (v, backlog, guess / _WINDOW, guess * _WINDOW, repeat)
                for k, ((v, backlog), guess) in enumerate(zip(cases, rough, strict=True))
                if guess < _WINDOW**2 * min(rough[k % 2 :: 2])
                for repeat in range(BISECTIONS)
            ]
            found = []
            with replicas.progress(len(near)) as show:
                for root in pool.map(partial(probe.root, slots, 7), *zip(*near, strict=True)):
                    found.append(root)
                    show(len(found))
        roots = numpy.array(found).reshape(-1, BISECTIONS).T
        sample, starts = Sample(roots, roots[:, :0], 3e-4), numpy.array([case[1] for case in near[::BISECTIONS]])
        chosen = [numpy.where(starts == backlog, sample.means, numpy.inf).argmin() for backlog in (0, BACKLOG)]
        (empty, a), (full, b) = by_start = tuple((float(sample.means[k]), float(sample.half_widths[k])) for k in chosen)
        load, width = min(by_start)
        growth = tuple(probe.growth(factor * load, slots) for factor in (0.98, 1.02))
        return cls(
            model, prediction, slots, by_start, load, width, abs(empty - full) > 1.5 * (a + b) + 0.003 * load, growth
        )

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
        if abs(self.excess) > bad + 2 * noise:
            return "failed"
        return "passed" if abs(self.excess) <= good and noise <= 0.01 else "inconclusive"

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"

"""Monte Carlo of the limit, in any dimension, from its facets alone.

The estimate is multilevel (Giles, 2008). Long walks with a coarse step carry most of it, with control variates.
Pairs of walks on the same noise, each pair four times as fine as the last, measure what the step costs. The last
difference is extrapolated as a bias of order h. The change that the last level made to that extrapolation is counted
as error, and covers any bias down to order sqrt(h), such as a corner or a singular covariance can cause. A weighted
sum that the equations fix removes what bias the queues have in common.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from math import ceil

import numpy
from scipy import special

from driftwork.drift.derivation import weighted_limit
from driftwork.errors import DriftworkError, Fault, survive
from driftwork.exact.floats import Array, floats
from driftwork.laws.moments import OUT_OF_TIME, Aim, Moments
from driftwork.laws.walks import FINER, Cone, Replica, Stretch, cone_of, stretch
from driftwork.limit.value import Limit
from driftwork.progress import progress
from driftwork.simulation import replicas
from driftwork.sizes import limit as size_limit
from driftwork.sizes import require

_REPLICAS, _FEWER, _MANY_FACETS = 32, 12, 100  # each replica has to warm up
_LEVELS = 6
_COARSE = 0.3  # a coarse step's deviation, as a share of the least mean height
_CROWDED = 2.0
_MIXED = 6  # independent samples in each replica's last stretch of warming up
_ROUND = 1.0  # seconds of one core
_FLOOR = 1e-4  # the relative error left by single precision and tabulated normals


class _Level:
    """Replicas at one step, and their sums."""

    def __init__(self, step: float, walks: Sequence[Array], seed: Sequence[int]) -> None:
        seeds = numpy.random.SeedSequence(list(seed)).generate_state(len(walks), numpy.uint64)
        self.step, self.replicas = step, [Replica(x, s[None]) for x, s in zip(walks, seeds, strict=True)]
        self.batches, self.seconds = 0, 0.0
        self.values = self.controls = self.grams = numpy.zeros(1)

    def run(self, pool: Executor, cone: Cone, batches: int, blocks: int, kept: bool = True) -> list[Stretch]:
        task = partial(stretch, cone, self.step, batches, blocks, kept and len(self.replicas[0].walks) == 1)
        done = list(pool.map(task, self.replicas))
        self.replicas = [x.replica for x in done]
        if kept:
            self.batches, self.seconds = self.batches + batches, self.seconds + sum(x.seconds for x in done)
            self.values = self.values + [x.values for x in done]
            self.controls = self.controls + [x.controls for x in done]
            self.grams = self.grams + [sum(x.gram for x in done[half::2]) for half in (0, 1)]
        return done

    def means(self) -> Array:
        """By replica. Each half is corrected with the coefficients that fit the other, so that no bias comes in."""
        means, count = self.values.copy(), len(self.controls[0])
        for half, gram in enumerate(self.grams[::-1] if 0 < 3 * count <= self.batches * len(means) // 2 else ()):
            scales = gram.diagonal().clip(1e-300)[:, None] ** -0.5
            square = gram[:, :count] * scales * scales.T + 1e-9 * numpy.eye(count)
            means[half::2] -= self.controls[half::2] @ (scales * numpy.linalg.solve(square, scales * gram[:, count:]))
        return means / self.batches


class _Run:
    def __init__(self, cone: Cone, pool: Executor, seed: int) -> None:
        self.cone, self.pool, self.seed, self.d = cone, pool, seed, cone.spanning.shape[1]
        self.spent, self.crowding, self.blocks = 0.0, 0.0, 1
        self.levels: list[_Level] = []

    def advance(self, level: _Level, batches: int, kept: bool = True) -> Array:
        done = level.run(self.pool, self.cone, batches, self.blocks, kept)
        self.spent += sum(x.seconds for x in done)
        self.crowding = sum(x.crowding for x in done) / len(done)
        return numpy.array([x.values for x in done]) / batches

    def warm_up(self, start: Array, count: int, budget: float, show: Callable[[float], None]) -> None:
        """Doubles the run until the replicas' means differ far less than their states do. Then fixes the step."""
        first = min(_COARSE / 2, _COARSE * (self.cone.spanning @ start).mean()) ** 2
        level, d, batches = _Level(first, [start[None]] * count, [self.seed]), self.d, 4
        while True:
            before, parts = self.spent, max(1, round(self.spent / _ROUND))
            values = numpy.zeros(())
            for _ in range(parts):
                values = values + self.advance(level, -(-batches // parts), False) / parts
                show(self.spent)
            if self.crowding > _CROWDED and level.step > first / 32 and self.spent < budget:
                level.step /= 2  # a shorter step crosses fewer facets, and so costs less for the same time
                continue
            means, squares = values[:, :d], values[:, d:][:, numpy.equal(*numpy.triu_indices(d))]
            variances = squares.mean(axis=0) - means.mean(axis=0) ** 2
            moving = variances > 1e-5 * squares.mean(axis=0)
            samples = float((variances[moving] / means.var(axis=0)[moving]).min(initial=numpy.inf))
            if samples >= _MIXED:
                break
            if 3 * self.spent - 2 * before > budget:
                raise DriftworkError(
                    "Monte Carlo cannot reach the steady state: the motion's time scales lie too far apart, or it is "
                    f"unstable. --limit monte-carlo={10 * budget:.0f} lets it run longer."
                )
            batches *= 2
        heights = (self.cone.spanning @ means.mean(axis=0))[self.cone.noisy > 0]
        step = min(level.step, (_COARSE * heights.min(initial=numpy.inf)) ** 2)
        self.blocks = max(1, round(batches / samples * level.step / step))
        self.add(step, [x.walks for x in level.replicas])
        # The means of very short runs are skewed, and their intervals too narrow.
        self.advance(self.levels[0], max(1, min(40, int(3 * _ROUND / self.levels[0].seconds))))

    def add(self, step: float, walks: Sequence[Array]) -> None:
        self.levels.append(level := _Level(step, walks, [self.seed, len(self.levels) + 1]))
        self.advance(level, 2 * self._batch(level), False)
        self.advance(level, 3 * self._batch(level))

    def _batch(self, level: _Level) -> int:
        """The level's batches in one relaxation time."""
        return round(self.levels[0].step / level.step)

    def deepen(self) -> None:
        last = self.levels[-1]
        self.add(last.step / FINER if len(self.levels) > 1 else last.step, [x.walks[[-1, -1]] for x in last.replicas])

    def estimate(self, means: Sequence[Array], quantile: float) -> tuple[Array, Array, Array, Array]:
        """From each level's values by replica: the estimate, its noise, its bias, and each level's variance."""
        weights = numpy.r_[numpy.ones(len(means) - 1), FINER / (FINER - 1)]
        centres = numpy.array([x.mean(axis=0) for x in means])
        variances = numpy.array([w**2 * x.var(axis=0, ddof=1) / len(x) for w, x in zip(weights, means, strict=True)])
        bias = abs(FINER * centres[-1] - centres[-2]) / (FINER - 1)
        return numpy.tensordot(weights, centres, 1), quantile * variances.sum(axis=0) ** 0.5, bias, variances

    def spend(self, seconds: float, variances: Array) -> None:
        """Where it lowers the variance most: a level's share is the root of its variance times its cost."""
        costs = numpy.array([level.seconds for level in self.levels])
        shares = numpy.sqrt(variances * costs) + 1e-300
        wanted = (shares / shares.sum() * (costs.sum() + seconds) - costs).clip(0)
        for level, share in zip(self.levels, wanted / wanted.sum(), strict=True):
            batches = round(share * seconds * level.batches / level.seconds)
            most = max(1, 10**6 // self.d**2)
            for start in range(0, batches, most):
                self.advance(level, min(most, batches - start))


def _anchored(values: list[Array], d: int, weights: Array | None = None) -> list[Array]:
    """Where the weighted sum of the first d values is known to be 1, its error rescales them all, to first order."""
    if weights is None:
        return values
    sizes = sum(x.mean(axis=0) for x in values) * numpy.where(numpy.arange(values[0].shape[1]) < d, 1, 2)
    sizes /= sizes[:d] @ weights
    return [x - numpy.outer(x[:, :d] @ weights - (k == 0), sizes) for k, x in enumerate(values)]


def sample(limit: Limit, aim: Aim) -> Moments:
    if not any(x for row in limit.covariance for x in row):
        raise DriftworkError("There is no noise, so there is nothing to sample: the limit is 0. Leave out --method.")
    (cone, unit), d, budget = cone_of(limit), limit.dimension, size_limit("monte-carlo")
    if (work := len(limit.facets) ** 2 * 2e-6) > budget:
        require("monte-carlo", ceil(work), "Monte Carlo on this many facets takes at least {} seconds")
    total = weighted_limit(limit, "derived")
    known = (floats(total.vector) @ cone.queues * unit / float(total.value),) if total else ()
    count, start = (
        _REPLICAS if len(limit.facets) <= _MANY_FACETS else _FEWER,
        numpy.linalg.pinv(cone.spanning).sum(axis=1),
    )
    start /= max(start @ known[0], 2) if known else 2  # equal heights, of about the right size
    quantile = float(special.stdtrit(count - 1, 1 - 0.02 / len(numpy.unique(cone.queues, axis=0))))
    with replicas.executor(replicas.Workers(aim.threads, aim.scheduler)) as pool, progress(budget) as show:
        run = _Run(cone, pool, aim.seed)
        try:
            run.warm_up(start, count, budget, show)
            run.deepen()
            run.deepen()
        except Fault as fault:
            raise replicas.too_early(fault) from fault
        ending = f"{OUT_OF_TIME}; --limit monte-carlo={4 * budget} would about halve them."
        while True:
            values = _anchored([level.means() for level in run.levels], d, *known)
            means, noise, bias, variances = run.estimate([x[:, :d] @ cone.queues.T for x in values], quantile)
            errors = noise + bias + _FLOOR * abs(means)
            shares = errors / numpy.maximum(abs(means), 1e-3 * abs(means).max())
            worst = int(shares.argmax())
            show(run.spent)
            if shares[worst] <= aim.tolerance or run.spent >= budget:
                break
            # A level is added once the bias stands out of its own noise, and matters beside the noise that will remain.
            final = max(noise[worst] * (run.spent / budget) ** 0.5, aim.tolerance * abs(means[worst]) / 2)
            is_biased = bias[worst] > 3 * variances[-1, worst] ** 0.5 + final / 2
            last = run.levels[-1]
            price = 5 * FINER * last.seconds / last.batches * run.levels[0].step / last.step
            try:
                if is_biased and len(run.levels) < _LEVELS and run.spent + 4 * price < budget:
                    run.deepen()
                else:
                    run.spend(min(run.spent / 2, 3 * _ROUND, budget - run.spent + 0.1), variances[:, worst])
            except Fault as fault:
                survive(fault)
                ending = replicas.INTERRUPTED
                break
    square = numpy.zeros((len(values), count, d, d))
    square[..., *numpy.triu_indices(d)] = square[..., *numpy.triu_indices(d)[::-1]] = [x[:, d:] for x in values]
    second, *slack, _ = run.estimate(list(cone.queues @ square @ cone.queues.T), quantile)
    remark = f"Monte Carlo with seed {aim.seed}: the errors cover noise and step bias, for all means at once, at 95%."
    remarks = (remark, ending) if shares[worst] > aim.tolerance else (remark,)
    second_errors = sum(slack) + 2 * _FLOOR * abs(second)
    return Moments(
        "monte-carlo", means.clip(0) * unit, errors * unit, second * unit**2, second_errors * unit**2, None, remarks,
        ending == replicas.INTERRUPTED,
    )  # fmt: skip

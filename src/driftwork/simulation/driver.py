"""Runs a system's dynamics at one eps, and estimates the unknowns."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import ClassVar

import numpy
import sympy
from scipy import optimize

from driftwork.document.result import Status
from driftwork.drift.counts import check_size
from driftwork.drift.reading import as_written
from driftwork.errors import DriftworkError, brief
from driftwork.exact.floats import Array, fraction
from driftwork.exact.forms import Form
from driftwork.language.numbers import Numbers
from driftwork.limit.unknowns import CONSTANT, Unknown
from driftwork.model.dynamics import LANES, Dynamics, scaling
from driftwork.model.queues import Queues
from driftwork.simulation import replicas
from driftwork.simulation.estimates import Sample
from driftwork.simulation.replicas import Record, Workers
from driftwork.sizes import require

WARM_UP = 12  # in relaxation times, like the next two
SHORT = 20
USUAL = 400
_REPLICAS = 512
_BUDGET = 2e11  # operations in a run of the default length: some ten seconds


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

    def shape(self, relaxation: float, cost: int, block: int) -> tuple[int, int, int]:
        """The replicas, and the slots of each in the warm-up and after it. Few long replicas beat many short ones."""
        slots = self.slots or min(_REPLICAS * (USUAL * relaxation + 1e5), _BUDGET / cost)
        count = self.replicas or LANES * int(numpy.clip(slots / (2 * SHORT * relaxation), 128, _REPLICAS) // LANES)
        length = slots / count if self.slots else max(slots / count, SHORT * relaxation)
        warm_up, length = (block * ceil(x / block) for x in (WARM_UP * relaxation, length))
        return count, warm_up, length


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """``means`` are eps*E[q], or E[q] where there is no eps. Every half-width is of a 95% interval."""

    model: Queues
    picked: Mapping[sympy.Expr, sympy.Expr]  # values for the model's symbols
    eps: Fraction | None
    dynamics: Dynamics
    sample: Sample
    seed: int
    controlled: bool
    replicas: int
    warm_up: int
    slots: int
    interrupted: bool
    distance: tuple[float, float]  # of q from the cone, and its half-width
    warnings: tuple[str, ...]

    status: ClassVar[Status] = "numerical"

    @property
    def means(self) -> tuple[float, ...]:
        return tuple(self.sample.means[: self.model.size].tolist())

    @property
    def half_widths(self) -> tuple[float, ...]:
        return tuple(self.sample.half_widths[: self.model.size].tolist())

    @property
    def unknowns(self) -> dict[str, tuple[float, float]]:
        """Each estimate and its half-width, by the unknown's name."""
        pairs = zip(self.sample.means.tolist(), self.sample.half_widths.tolist(), strict=True)
        return dict(zip(map(str, self.dynamics.unknowns), pairs, strict=True))

    def estimate(self, expression: object) -> tuple[float, float]:
        """A sum of what was measured, such as "q2 + q3", and its half-width."""
        terms = {u: Form.of(x).rational for u, x in as_written(expression, self.model.context).items()}
        if not set(terms) <= {*self.dynamics.unknowns, CONSTANT} or None in terms.values():
            raise DriftworkError("Give a sum, with numbers as weights, of the unknowns that were measured.")
        return self.combined({u: float(x or 0) for u, x in terms.items()})

    def combined(self, terms: dict[Unknown, float]) -> tuple[float, float]:
        value, half_width = self.sample.combined(numpy.array([terms.get(u, 0.0) for u in self.dynamics.unknowns]))
        return value + terms.get(CONSTANT, 0.0), half_width


def read_eps(given: object, model: Queues) -> Fraction | None:
    if not model.space.scaled:
        if given:
            raise DriftworkError("This kind of model runs at its own rates; leave out eps.")
        return None
    if given is None:
        raise DriftworkError("Say how far from the boundary to run, as in --eps 0.05.")
    if not 10**-9 < float(min(eps := Numbers().rational(given, "eps"), 10**9)) < 10**9:
        raise DriftworkError(f"eps must be a positive number above 1e-9, not {brief(eps)}; try 0.05.")
    return fraction(eps)


def measured(model: Queues, moment: int) -> list[Unknown]:
    """Every queue's mean, the second moments, and the unknowns of the equations up to a moment."""
    space, generator, moment = model.space, model.generator(), Numbers().whole(moment, "The moment")
    check_size(space.dimension, len(space.facets), moment)
    found = [
        *(generator.unknown((i + 1,)) for i in range(model.size)),
        *map(generator.unknown, generator.monomials(2)),
        *(unknown for order in range(moment + 1) for unknown in generator.unknowns(order)),
    ]
    require("terms", 300 * len(found), "These unknowns take the memory of about {} terms")
    return list(dict.fromkeys(found))


def simulate(
    model: Queues, picked: Mapping[sympy.Expr, sympy.Expr], eps: Fraction | None, dynamics: Dynamics, effort: Effort
) -> Simulation:
    count, warm_up, length = effort.shape(dynamics.relaxation, dynamics.cost, dynamics.block)
    where = f" at eps = {float(eps):g}" if eps else ""
    work = (warm_up + length) * count * dynamics.cost // 10**9
    require("simulation", work, f"With its warm-up, the run{where} takes {{}} billion operations")
    seed = [effort.seed, *(eps.as_integer_ratio() if eps else ())]
    batches = replicas.start(dynamics.start, len(dynamics.unknowns) + dynamics.controls, count, seed)
    record = replicas.run(dynamics.advance, batches, warm_up, length, dynamics.block, effort.workers)
    first, last = record.snapshots[0], record.snapshots[-1]
    values, controls = numpy.hsplit(record.means.T, [len(dynamics.unknowns)])
    if dynamics.steady:
        controls = numpy.hstack([controls, (dynamics.steady(last) - dynamics.steady(first)).T])
    values *= scaling(dynamics.unknowns, eps, dynamics.grid)
    controlled = effort.controls and bool(controls.size)
    return Simulation(
        model, picked, eps, dynamics, Sample(values, controls if controlled else controls[:, :0], dynamics.rounding),
        effort.seed, controlled, count, warm_up, record.slots * count, record.interrupted,
        _distance(record, dynamics), (*dynamics.warnings, *_warnings(record, dynamics.relaxation, model.size)),
    )  # fmt: skip


def _distance(record: Record, dynamics: Dynamics) -> tuple[float, float]:
    if (rays := dynamics.rays) is None:
        return 0.0, 0.0
    states = numpy.array([queues[: rays.shape[1]].T[:256] / dynamics.grid for queues in record.snapshots[1:]])
    gaps = numpy.apply_along_axis(lambda q: optimize.nnls(rays.T, q, maxiter=100 * len(rays))[1], 2, states)
    return Sample(gaps.mean(axis=0)[:, None].round(9), numpy.empty((gaps.shape[1], 0))).combined(numpy.ones(1))


def _warnings(record: Record, relaxation: float, size: int) -> list[str]:
    found = [replicas.INTERRUPTED] * record.interrupted
    if record.slots < SHORT * relaxation:
        needed = SHORT * relaxation * record.snapshots[0].shape[1]
        found.append(f"The run is too short for its intervals to be trusted; use --slots {needed * 1.05:.1e} or more.")
    growth: Array = (record.snapshots[-1] - record.snapshots[0])[:size]
    if (growth.mean(axis=1) > 5 * growth.std(axis=1) / growth.shape[1] ** 0.5).any():
        found.append("The queues were still growing after the warm-up; use more slots, or a larger eps.")
    return found

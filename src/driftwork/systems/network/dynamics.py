"""Simulation of an open network, uniformised so that every step takes the same mean time."""

from collections.abc import Sequence
from functools import partial

import numpy
from numba import njit

from driftwork.bounding.bounds import Bounder
from driftwork.drift.derivation import Equations
from driftwork.drift.unknowns import CONSTANT, Unknown
from driftwork.exact.floats import Array, floats
from driftwork.exact.forms import Form
from driftwork.simulation import replicas
from driftwork.simulation.driver import Effort, Simulation, run_warnings
from driftwork.simulation.estimates import Sample
from driftwork.simulation.extrapolation import Comparison, at_fixed_load
from driftwork.simulation.replicas import State
from driftwork.simulation.verification import Prediction, Verification, bounded_means, claimed, residuals
from driftwork.sizes import require
from driftwork.systems.switch.dynamics import Setting
from driftwork.systems.switch.plan import edges_of
from driftwork.systems.switch.scalar_kernel import outcome_of


@njit(cache=True, nogil=True)
def _run(edges: Array, moves: Array, features: Array, queues: Array, seeds: Array, totals: Array, steps: int) -> None:
    """Station 0 is the outside. A feature's row holds the station that must be idle, and then its factors."""
    for lane in range(queues.shape[1]):
        q, state, total = numpy.ones(len(queues) + 1), seeds[:, lane].astype(numpy.int64), totals[:, lane].copy()
        q[1:] = queues[:, lane]
        for _ in range(steps):
            move = outcome_of(edges, 0, len(edges), state)
            if q[moves[move, 0]] > 0:
                q[moves[move, 0]] -= 1
                q[moves[move, 1]] += 1
                q[0] = 1
            for k in range(len(features)):
                value = 1.0 if features[k, 0] == 0 or q[features[k, 0]] == 0 else 0.0
                for j in range(1, features.shape[1]):
                    value *= q[features[k, j]]
                total[k] += value
        queues[:, lane], seeds[:, lane], totals[:, lane] = q[1:].astype(numpy.int64), state, total


def _advance(edges: Array, moves: Array, features: Array, state: State, steps: int) -> State:
    state = State(*(array.copy() for array in state))
    _run(edges, moves, features, *state, steps)
    return state


class NetworkSimulation(Simulation):
    """``means`` are E[q], and ``slots`` counts steps."""

    def __init__(self, setting: Setting, wanted: Sequence[Unknown], effort: Effort) -> None:
        self.model, self.eps, self.seed, self._setting = setting.model, None, effort.seed, setting
        self._unknowns, self._sources, self._controlled = list(dict.fromkeys(wanted)), [], False
        if (stations := self.model.stations) is None:
            raise TypeError("not a network")
        arrivals, services, routing = map(floats, (stations.arrival_rates, stations.service_rates, stations.routing))
        rates = numpy.vstack([numpy.r_[0, arrivals], services[:, None] * numpy.c_[1 - routing.sum(axis=1), routing]])
        moves = numpy.argwhere(rates > 0)
        visits = numpy.linalg.inv(numpy.eye(len(routing)) - routing)
        gaps = services * (1 - numpy.sqrt(arrivals @ visits / services)) ** 2 / visits.diagonal()
        relaxation, degree = float(rates.sum() * (1 / gaps).sum()), max(u.order for u in self._unknowns)
        features = numpy.array(
            [[int(u.service[1:] or 0), *u.monomial, *[0] * (degree - u.order)] for u in self._unknowns]
        )
        cost = 40 * (features.size + 50)
        self.replicas, self.warm_up, length = effort.shape(relaxation, cost)
        require(
            "simulation", (self.warm_up + length) * self.replicas * cost // 10**9, "The run takes {} billion operations"
        )
        batches = replicas.start(self.model.size, len(features), self.replicas, [effort.seed])
        advance = partial(_advance, edges_of(rates[rates > 0].tolist()), moves, features)
        record = replicas.run(advance, batches, self.warm_up, length, 64, effort.workers)
        self.slots, self.interrupted = record.slots * self.replicas, record.interrupted
        averages = (record.snapshots[-1].totals - record.snapshots[0].totals).T / record.slots
        self._sample, self.distance = Sample(averages, averages[:, :0]), (0.0, 0.0)
        self.warnings = tuple(run_warnings(record, relaxation))


class NetworkVerification(Verification):
    """The equations are exact at the network's load, so there is nothing to extrapolate."""

    _picture = "comparisons"

    def __init__(self, setting: Setting, moment: int, claims: Sequence[str], effort: Effort) -> None:
        self.model, self._setting, self.eps = setting.model, setting, ()
        self.projection_error = self.limit_error = 0.0
        system = Equations(self.model, moment)._system
        own = () if claims else (*residuals(system, moment), *bounded_means(Bounder(system, moment)))
        predictions = [*own, *claimed(claims, setting)]
        wanted = [*setting.unknowns(moment), *(u for p in predictions for u in p.terms if u != CONSTANT)]
        self.simulations = (NetworkSimulation(setting, wanted, effort),)
        self.interrupted, self.notes = self.simulations[0].interrupted, list(self.simulations[0].warnings)
        self.comparisons = tuple(map(self._compared, predictions))

    def _compared(self, prediction: Prediction) -> Comparison:
        (run,), terms = self.simulations, {u: float(Form.of(x).number) for u, x in prediction.terms.items()}
        value, half_width = run._combined(terms)
        size = sum(abs(run._combined({u: x})[0]) for u, x in terms.items())
        error, outcome = at_fixed_load(value, half_width, prediction.low, prediction.high, size)
        return Comparison(
            **vars(prediction), series=(), limit=value, error=error, outcome="inconclusive" if run.warnings else outcome
        )

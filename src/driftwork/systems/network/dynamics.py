"""Simulation of an open network, uniformised so that every step takes the same mean time."""

from collections.abc import Sequence
from functools import partial

import numpy

from driftwork.exact.floats import Array, floats
from driftwork.jit import jit
from driftwork.limit.unknowns import Unknown
from driftwork.model.dynamics import Dynamics, State, edges_of
from driftwork.simulation.draws import outcome_of, store
from driftwork.systems.network.model import Stations


@jit(nogil=True)
def _run(edges: Array, moves: Array, features: Array, queues: Array, seeds: Array, totals: Array, steps: int) -> None:
    """Station 0 is the outside. A feature's row holds the station that must be idle, and then its factors."""
    for lane in range(queues.shape[1]):
        q, state, total = numpy.ones(len(queues) + 1), seeds[:, lane].astype(numpy.int64), totals[:, lane].copy()
        for i in range(len(queues)):
            q[i + 1] = queues[i, lane]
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
        store(queues, lane, q[1:])
        store(seeds, lane, state)
        store(totals, lane, total)


def _advance(edges: Array, moves: Array, features: Array, state: State, steps: int) -> State:
    state = state.copy()
    _run(edges, moves, features, *state, steps)
    return state


def uniformised(stations: Stations, wanted: Sequence[Unknown]) -> Dynamics:
    arrivals, services, routing = map(floats, (stations.arrival_rates, stations.service_rates, stations.routing))
    rates = numpy.vstack([numpy.r_[0, arrivals], services[:, None] * numpy.c_[1 - routing.sum(axis=1), routing]])
    visits = numpy.linalg.inv(numpy.eye(len(routing)) - routing)
    gaps = services * (1 - numpy.sqrt(arrivals @ visits / services)) ** 2 / visits.diagonal()
    degree = max(u.order for u in wanted)
    features = numpy.array([[int(u.service[1:] or 0), *u.monomial, *[0] * (degree - u.order)] for u in wanted])
    advance = partial(_advance, edges_of(rates[rates > 0].tolist()), numpy.argwhere(rates > 0), features)
    relaxation = float(rates.sum() * (1 / gaps).sum())
    return Dynamics(wanted, advance, numpy.zeros(len(routing), numpy.int64), relaxation, 40 * (features.size + 50))

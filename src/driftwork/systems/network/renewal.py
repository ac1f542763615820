"""Simulation of an open network with renewal arrivals and general service times, one event at a time.

Of n stations, clock j times the next arrival at station j and clock n + j its service. A replica's state is its
queues and then the time left on each clock.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import log
from typing import NamedTuple

import numpy

from driftwork.document.blocks import Inline, Paragraph
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats
from driftwork.jit import jit
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics, State, edges_of, shares
from driftwork.simulation.draws import draw, store
from driftwork.simulation.features import Features, features_of
from driftwork.systems.network.model import Stations

_NEVER = 1e300  # on a clock that is not running
_PAIRED = 6  # up to so many bottlenecks, every queue times every noise is a control
_LAWS = (
    "Arrivals are renewal streams, and a slot is one event: an arrival from outside, or the end of a service. A time "
    "whose squared coefficient of variation is below 1 is a constant plus an exponential. At 0 it is constant, at 1 "
    "exponential, and above 1 a mixture of two exponentials with balanced means. "
)


class Tables(NamedTuple):
    """A noise is what a draw adds to the projected queues beyond its mean."""

    laws: Array  # by clock: the mean time, and in that unit the constant, the first phase's edge and both phases' means
    kicks: Array  # by clock: the noise of a time that is one mean too long
    edges: Array  # by station: thresholds for the next station, where n is the exit
    turns: Array  # by station and next station: the noise of that choice
    weights: Array  # of a unit of time: in the interior, and then for each idle station
    controls: Array  # pairs of a queue, or -1 for the constant, and a noise


@jit(nogil=True)
def _run(tables: Tables, features: Features, states: Array, seeds: Array, totals: Array, steps: int) -> None:
    laws, kicks, edges, turns, weights, controls = tables
    (starts, monomials), n = features, len(edges)
    q, clocks, noise = numpy.ones(n + 1), numpy.zeros(2 * n), numpy.zeros(kicks.shape[1])
    for lane in range(states.shape[1]):
        state, total = seeds[:, lane].astype(numpy.int64), totals[:, lane].copy()
        for i in range(n):
            q[i], clocks[i], clocks[n + i] = states[i, lane], states[n + i, lane], states[2 * n + i, lane]
        for _ in range(steps):
            due, wait = 0, _NEVER
            for c in range(2 * n):
                due, wait = (c, clocks[c]) if clocks[c] < wait else (due, wait)
            for c in range(2 * n):
                clocks[c] -= wait
            for group in range(n + 1):
                if group == 0 or q[group - 1] == 0:
                    for row in range(starts[group], starts[group + 1]):
                        value = wait * weights[group]
                        for column in range(monomials.shape[1]):
                            value *= q[monomials[row, column]]
                        total[row] += value
            origin, target = n, due
            if due >= n:
                origin, target, choice = due - n, 0, draw(state)
                for j in range(n):
                    target += choice >= edges[origin, j]
            for k in range(len(noise)):
                noise[k] = turns[origin, target, k]
            clocks[due] = _NEVER
            again = due < n or q[origin] > 1 or target == origin
            for c in (due if again else -1, n + target if target < n and q[target] == 0 else -1):
                if c >= 0:
                    phase = 4 if laws[c, 2] < 2.0**32 and draw(state) >= laws[c, 2] else 3
                    time = laws[c, 1] - laws[c, phase] * log((draw(state) + 0.5) * 2.0**-32)
                    clocks[c] = time * laws[c, 0]
                    for k in range(len(noise)):
                        noise[k] += (time - 1) * kicks[c, k]
            for row in range(len(controls)):
                total[starts[-1] + row] += q[controls[row, 0]] * noise[controls[row, 1]]
            q[origin] -= 1
            q[target] += 1
            q[n] = 1
        for i in range(n):
            states[i, lane], states[n + i, lane], states[2 * n + i, lane] = q[i], clocks[i], clocks[n + i]
        store(seeds, lane, state)
        store(totals, lane, total)


def _advance(tables: Tables, features: Features, state: State, steps: int) -> State:
    state = state.copy()
    _run(tables, features, *state, steps)
    return state


def _law(rate: float, scv: float) -> list[float]:
    mean = 1 / rate if rate else _NEVER
    if scv <= 1:
        return [mean, 1 - scv**0.5, 2**32, scv**0.5, 0]
    edge = round(2**31 * (1 + ((scv - 1) / (scv + 1)) ** 0.5))
    return [mean, 0, edge, 2**31 / edge, 2**31 / (2**32 - edge)]


def renewal(
    stations: Stations,
    scv: Sequence[float],
    limit: Limit,
    eps: Fraction,
    wanted: Sequence[Unknown],
    idle: Sequence[Inline],
) -> Dynamics:
    """``scv`` is by clock, and ``idle`` says what the lost service means."""
    if eps >= 1:
        raise DriftworkError("Jobs arrive at 1 - eps times 'arrival_rates', so eps must be below 1; try 0.05.")
    if max(scv) > 1e5:
        raise DriftworkError("A squared coefficient of variation above 100000 cannot be simulated; lower it.")
    arrivals, flows = (float(1 - eps) * floats(rates) for rates in (stations.arrival_rates, stations.flows))
    services, pushes, projector = map(floats, (stations.service_rates, stations.pushes, limit.projector))
    n, d, routing = len(services), limit.dimension, floats(stations.routing)
    edges = numpy.array([edges_of([*row, max(1 - row.sum(), 0)]) for row in routing])
    places = numpy.vstack([projector.T, numpy.zeros(d)])
    turns = numpy.array([*(places - shares(row) @ places for row in edges), 0 * places])
    laws = numpy.array([_law(*pair) for pair in zip([*arrivals, *services], scv, strict=True)])
    events = arrivals.sum() + flows.sum()  # in a unit of time, which turns sums over events into means over time
    queues = [-1, *(i - 1 for i in limit.coordinates)]
    controls = [(i, k) for k in range(d) for i in (queues if d <= _PAIRED else (-1, queues[k + 1]))]
    kicks = numpy.vstack([-projector.T, pushes @ projector.T])
    tables = Tables(laws, kicks, edges, turns, events * numpy.r_[1, services], numpy.array(controls))
    # A station forgets its start in twice the variance of its workload over the square of its spare capacity.
    visits = numpy.linalg.inv(pushes)
    routed = numpy.diag(flows @ routing) - routing.T * flows @ routing
    variance = (visits.T @ (numpy.diag(arrivals * scv[:n]) + routed) @ visits).diagonal() + flows * scv[n:]
    spare = services - flows
    relaxation = events * (2 * variance / spare**2 + (flows > 0) * (1 + numpy.array(scv[n:])) / spare).sum()
    unknowns, features = features_of(wanted, [f"u{j + 1}" for j in range(n)])
    return Dynamics(
        unknowns, partial(_advance, tables, features), numpy.r_[numpy.zeros(n), laws[:n, 0], [_NEVER] * n],
        float(relaxation), 400 + 50 * n + 12 * (int(features.starts[1]) * features.monomials.shape[1] + len(controls)),
        controls=len(controls), rounding=1e-8 / float(eps), describe=lambda full: [Paragraph(_LAWS, *idle)],
    )  # fmt: skip

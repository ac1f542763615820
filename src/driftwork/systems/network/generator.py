"""Drift equations of an open network in continuous time, which are exact at any load.

u_j is 1 while station j is idle. Setting the mean of the generator to zero for a monomial f gives

    sum_i lambda_i E[f(q + e_i) - f(q)] + sum_ij mu_i P_ij E[(f(q - e_i + e_j) - f(q)) (1 - u_i)] = 0.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any, NamedTuple

from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, accumulate
from driftwork.exact.ratios import simplest
from driftwork.limit.generator import Generator, Jump, Polynomial, multiply, walls_of
from driftwork.limit.unknowns import CONSTANT, Monomial, Unknown
from driftwork.limit.value import Space
from driftwork.systems.network.model import Stations


class Transition(NamedTuple):
    """A job moves between stations, numbered from 1. The outside is 0."""

    origin: int
    destination: int
    rate: Any

    @property
    def event(self) -> str:
        if not self.origin:
            return f"An arrival at station {self.destination}"
        return f"A move from busy station {self.origin} to {self.destination or 'the exit'}"


def transitions(stations: Stations) -> Iterator[Transition]:
    yield from (Transition(0, j, rate) for j, rate in enumerate(stations.arrival_rates, 1) if rate)
    for i, (rate, row) in enumerate(zip(stations.service_rates, stations.routing, strict=True), 1):
        shares = enumerate([ONE - sum(row, ZERO), *row])
        yield from (Transition(i, j, simplest(rate * share)) for j, share in shares if share and j != i)


def change(polynomial: Mapping[Monomial, Any], move: Transition) -> Polynomial:
    """f after the move, minus f."""
    steps, total = {move.origin: -ONE, move.destination: ONE}, {}  # type: ignore[var-annotated]
    for monomial, coefficient in polynomial.items():
        factors: list[Polynomial] = [{(i,): ONE} | ({(): steps[i]} if i in steps else {}) for i in monomial]
        accumulate(total, reduce(multiply, factors, {(): ONE}), coefficient)
        accumulate(total, {monomial: ONE}, -coefficient)
    return total


class NetworkGenerator(Generator):
    def __init__(self, space: Space, stations: Stations) -> None:
        super().__init__(space.coordinates, walls_of(space), False)
        self.stations, self.transitions = stations, list(transitions(stations))

    def jumps(self, function: Polynomial) -> list[Jump]:
        found = (
            Jump(move.event, move.rate, change(function, move), self.drift_of(function, move))
            for move in self.transitions
        )
        return [jump for jump in found if jump.mean]

    def drift_of(self, polynomial: Mapping[Monomial, Any], move: Transition) -> dict[Unknown, Any]:
        """One transition's mean contribution. Above degree 1 the idle probabilities are put in."""
        total: dict[Unknown, Any] = {}
        for monomial, x in change(polynomial, move).items():
            accumulate(total, {self.unknown(monomial): x}, move.rate)
            if move.origin and not monomial and max(map(len, polynomial)) > 1:
                accumulate(total, {CONSTANT: self.stations.utilisation[move.origin - 1] - 1}, x * move.rate)
            elif move.origin:
                accumulate(total, self.restrict(monomial, f"u{move.origin}"), -x * move.rate)
        return total

    def sides(self, monomial: Monomial) -> tuple[dict[Unknown, Any], dict[Unknown, Form]]:
        total: dict[Unknown, Any] = {}
        for move in self.transitions:
            accumulate(total, self.drift_of({monomial: ONE}, move), fmpq(-1))
        left = {u: simplest(x) for u, x in total.items() if u.order == len(monomial) - 1 and u != CONSTANT}
        return left, {u: -Form.of(x) for u, x in total.items() if u not in left}

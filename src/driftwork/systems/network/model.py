"""An open network in continuous time, and its drift equations, which are exact at any load.

u_j is 1 while station j is idle. Setting the mean of the generator to zero for a monomial f gives

    sum_i lambda_i E[f(q + e_i) - f(q)] + sum_ij mu_i P_ij E[(f(q - e_i + e_j) - f(q)) (1 - u_i)] = 0.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import sympy
from flint import fmpq

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, accumulate, eliminate, simplest, transposed
from driftwork.exact.ratios import as_expr, sympy_matrix
from driftwork.exact.rounding import tolerance
from driftwork.files.matrices import read_matrix
from driftwork.limit.generator import Generator, Jump, Polynomial, multiply, walls_of
from driftwork.limit.unknowns import CONSTANT, Monomial, Unknown
from driftwork.limit.value import Space
from driftwork.model.table import Table, as_list, filled_list
from driftwork.sizes import require, screen

KEYS = ("arrival_rates", "service_rates", "routing")


@dataclass(frozen=True)
class Stations:
    """A job that leaves station i goes on to j with probability ``routing[i][j]``, and otherwise leaves."""

    arrival_rates: Vector
    service_rates: Vector
    routing: tuple[Vector, ...]
    utilisation: Vector

    @property
    def flows(self) -> Vector:
        """The rate at which each station gets jobs, from outside and from the stations."""
        return tuple(simplest(share * rate) for share, rate in zip(self.utilisation, self.service_rates, strict=True))

    @cached_property
    def pushes(self) -> list[list[Any]]:
        """I - P. While a station is idle, the jobs that it would have sent on stay put."""
        return [
            [int(i == j) - x if x or i == j else ZERO for j, x in enumerate(row)] for i, row in enumerate(self.routing)
        ]

    @property
    def tolerance(self) -> fmpq:
        """A utilisation so near 1 evidently means 1."""
        return tolerance([*self.arrival_rates, *self.service_rates, *(x for row in self.routing for x in row)])

    @property
    def names(self) -> dict[str, Any]:
        """For claims."""
        rates = {"alpha": self.arrival_rates, "gamma": self.arrival_rates, "lambda": self.flows}
        return rates | {"rho": self.utilisation, "mu": self.service_rates, "P": self.routing}

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        """What the symbols must satisfy for this to be a stable open network."""
        is_symbolic = any(isinstance(x, Form) and x.symbols for row in self.routing for x in row)
        determinant = sympy.factor(sympy_matrix(self.pushes).det("domain-ge")) if is_symbolic else 1
        found = [
            *(sympy.Lt(as_expr(share), 1) for share in self.utilisation),
            *(sympy.Gt(as_expr(rate), 0) for rate in self.service_rates),
            *(sympy.Ge(as_expr(x), 0) for row in (self.arrival_rates, *self.routing) for x in row if x),
            *(sympy.Le(as_expr(sum(row, ZERO)), 1) for row in self.routing),
            sympy.Gt(determinant, 0),  # every job leaves
        ]
        return tuple(dict.fromkeys(condition for condition in found if condition is not sympy.true))


def _size(table: Table) -> int:
    size = len(filled_list(table["service_rates"], "'service_rates'"))
    require("queues", size, "The network has {} stations")
    return size


def read_stations(table: Table) -> Stations:
    size = _size(table)
    table.follow("routing", read_matrix)
    arrivals, services = (table.rates(table[key], f"'{key}'", size, "station") for key in KEYS[:2])
    rows = as_list(table.data.get("routing", [[0] * size] * size), "'routing'", size, "station")
    names = [f"row {i} of 'routing'" for i in range(1, size + 1)]
    routing = tuple(
        table.numbers.probabilities(
            table.rates(as_list(row, name.capitalize()), name, size, "station"), f"The probabilities in {name}"
        )
        for row, name in zip(rows, names, strict=True)
    )
    for i, (rate, row) in enumerate(zip(services, routing, strict=True), 1):
        if (total := sum(filter(None, row), ZERO)) > 1:
            raise DriftworkError(f"Row {i} of 'routing' sums to {brief(total)}; probabilities may sum to 1 at most.")
        if not rate:
            raise DriftworkError(f"Station {i} has service rate 0; make it positive.")
    # The traffic equations: what flows through a station is what arrives from outside and from the others.
    balance = transposed([{j: -x for j, x in enumerate(row) if x} for row in routing], size)
    for j, equation in enumerate(balance):
        accumulate(equation, {j: ONE, size: arrivals[j]})
    solved = eliminate(balance, range(size))
    if stuck := [i + 1 for i in range(size) if i not in solved]:
        raise DriftworkError(
            f"Jobs at station {stuck[0]} never leave the network. Make a row of 'routing' sum to less than 1."
        )
    utilisation = tuple(simplest(solved[i].get(size, ZERO) / services[i]) for i in range(size))
    return Stations(arrivals, services, routing, utilisation)


def read_stable(table: Table) -> Stations:
    screen(_size(table))
    stations = read_stations(table)
    services, within = stations.service_rates, stations.tolerance
    for i, share in enumerate(stations.utilisation, 1):
        if share > 1 - within or share == ONE or (table.numbers.is_typical(share) and not share < 1):
            raise DriftworkError(
                f"The network is unstable: station {i} gets jobs at rate {brief(share * services[i - 1])} and serves "
                f"them at rate {brief(services[i - 1])}. Raise its service rate, or lower the arrivals."
                + " For the limit as the load rises to this one, set heavy_traffic = true."
                * (share <= 1 + within)
            )
    return stations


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

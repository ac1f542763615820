"""Open networks of single-server queues in continuous time."""

from dataclasses import dataclass

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.exact.linalg import ONE, ZERO, Vector
from driftwork.exact.ratios import as_expr, eliminate, simplest, sympy_matrix
from driftwork.exact.rounding import tolerance
from driftwork.files.matrices import read_matrix
from driftwork.model.table import Table, as_list, filled_list
from driftwork.sizes import require

KEYS = ("arrival_rates", "service_rates", "routing")


@dataclass(frozen=True)
class Stations:
    """A job that leaves station i goes on to j with probability ``routing[i][j]``, and otherwise leaves."""

    arrival_rates: Vector
    service_rates: Vector
    routing: tuple[Vector, ...]
    utilisation: Vector

    @property
    def conditions(self) -> tuple[sympy.Rel, ...]:
        """What the symbols must satisfy for this to be a stable open network."""
        leaving = sympy_matrix([int(i == j) - x for j, x in enumerate(row)] for i, row in enumerate(self.routing))
        determinant = sympy.factor(leaving.det("domain-ge")) if leaving.free_symbols else 1
        found = [
            *(sympy.Lt(as_expr(share), 1) for share in self.utilisation),
            *(sympy.Gt(as_expr(rate), 0) for rate in self.service_rates),
            *(sympy.Ge(as_expr(x), 0) for row in (self.arrival_rates, *self.routing) for x in row),
            *(sympy.Le(as_expr(sum(row, ZERO)), 1) for row in self.routing),
            sympy.Gt(determinant, 0),  # every job leaves
        ]
        return tuple(dict.fromkeys(condition for condition in found if condition is not sympy.true))


def read_stations(table: Table) -> Stations:
    table.follow("routing", read_matrix)
    size = len(filled_list(table["service_rates"], "'service_rates'"))
    require("queues", size, "The network has {} stations")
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
        if (total := sum(row, ZERO)) > 1:
            raise DriftworkError(f"Row {i} of 'routing' sums to {brief(total)}; probabilities may sum to 1 at most.")
        if not rate:
            raise DriftworkError(f"Station {i} has service rate 0; make it positive.")
    # The traffic equations: what flows through a station is what arrives from outside and from the others.
    balance = [[int(i == j) - routing[i][j] for i in range(size)] + [arrivals[j]] for j in range(size)]
    solved = eliminate([{k: x for k, x in enumerate(row) if x} for row in balance], range(size))
    if stuck := [i + 1 for i in range(size) if i not in solved]:
        raise DriftworkError(
            f"Jobs at station {stuck[0]} never leave the network. Make a row of 'routing' sum to less than 1."
        )
    utilisation = tuple(simplest(solved[i].get(size, ZERO) / services[i]) for i in range(size))
    within = tolerance([*arrivals, *services, *(x for row in routing for x in row)])  # so near 1 evidently means 1
    for i, share in enumerate(utilisation, 1):
        if share > 1 - within or share == ONE or (table.numbers.is_typical(share) and not share < 1):
            raise DriftworkError(
                f"The network is unstable: station {i} gets jobs at rate {brief(share * services[i - 1])} and serves "
                f"them at rate {brief(services[i - 1])}. Raise its service rate, or lower the arrivals."
            )
    return Stations(arrivals, services, routing, utilisation)

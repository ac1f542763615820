"""An open network in heavy traffic: renewal arrivals at (1 - eps) alpha, and general service times.

Its limit (Reiman, 1984) has the pushes R = I - P', theta = alpha, and with the throughputs lambda

    Gamma = diag(alpha c_a^2) + sum_j lambda_j [diag(P_j) - P_j' P_j + c_sj^2 (e_j - P_j)' (e_j - P_j)].

A station that is no bottleneck passes its jobs on at once, on this scale. [I, -R_BN R_NN^-1] eliminates those.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self, cast

import sympy
from flint import fmpq

from driftwork.document import notation
from driftwork.document.blocks import Block, Math, Paragraph, listed, plural
from driftwork.document.notation import relation
from driftwork.document.result import strings
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, dot, eliminate, matrix, rows_of, simplest
from driftwork.exact.ratios import typical_value
from driftwork.language.claims import Context
from driftwork.limit.conditions import Conditions
from driftwork.limit.span import projected
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit, orthant, with_inner_product
from driftwork.model.dynamics import Dynamics
from driftwork.model.table import Table, as_list, is_list, read_each
from driftwork.sizes import screen
from driftwork.systems.base import System
from driftwork.systems.network.model import Stations, read_stations

VARIABILITY = ("arrival_scv", "service_scv")
_NEAR = fmpq(1, 1000)
IDLE = (
    Math("u_j", r"\overline{u}_j"), " is the service that station j loses in a unit of time: its service rate while it "
    "is idle, and otherwise 0. Means are over time, and a queue counts the job in service.",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False)
class HeavyNetwork(System):
    """``stations`` has the rates of the limit. An scv is a squared coefficient of variation."""

    stations: Stations
    arrival_scv: tuple[Form, ...]
    service_scv: tuple[Form, ...]
    motion: Limit

    @property
    def limit(self) -> Limit:
        return self.motion

    @property
    def active(self) -> list[int]:
        return [i for i, share in enumerate(self.stations.utilisation, 1) if share]

    @property
    def _vectors(self) -> dict[str, Vector]:
        return {"alpha": self.stations.arrival_rates, "lambda": self.stations.flows, "rho": self.stations.utilisation}

    @property
    def context(self) -> Context:
        names = self.stations.names
        roots = {"c_a": self.arrival_scv, "c_s": self.service_scv}
        return replace(
            super().context,
            names=names | {name: [sympy.sqrt(x.expr()) for x in row] for name, row in roots.items()},
            slopes={name: names[name] for name in ("alpha", "gamma", "lambda", "rho")},
            idle=self.stations.service_rates,
            letters=("N",),
        )

    def describe(self, full: bool) -> Iterator[Block]:
        tight = self.limit.coordinates
        yield Paragraph(
            f"An open network of {plural(self.size, 'station')} in heavy traffic. Jobs come from outside in renewal "
            "streams at the rates ", Math("(1 - eps)*alpha", r"(1 - \epsilon) \alpha"), ". In the limit those rates, "
            "the throughputs and the utilisations are",
        )  # fmt: skip
        yield from (relation([notation.symbol(k)], "=", [notation.vector(x)]) for k, x in self._vectors.items())
        yield Paragraph("The squared coefficients of variation of the times between arrivals, and of service, are")
        for kind, values in (("a", self.arrival_scv), ("s", self.service_scv)):
            yield relation([Math(f"c_{kind}**2", f"c_{kind}^2")], "=", [notation.vector(values)])
        yield Paragraph(
            "Every station is a bottleneck. " if len(tight) == self.size else
            f"The bottleneck{'s are stations' if len(tight) > 1 else ' is station'} {listed(tight)}. The other queues "
            "stay short, so they collapse to 0 in the limit and pass their jobs on at once. ",
            "The scaled queues tend to a reflected Brownian motion (Reiman, 1984; Gamarnik and Zeevi, 2006). It is "
            "assumed that their moments, and those of the lost service, converge too. ", *IDLE,
        )  # fmt: skip

    def facts(self) -> dict[str, Any]:
        return {
            "arrival_rates": strings(self.stations.arrival_rates),
            "throughputs": strings(self.stations.flows),
            "utilisation": strings(self.stations.utilisation),
            "bottlenecks": list(self.limit.coordinates),
            **{key: strings(getattr(self, key)) for key in VARIABILITY},
        }

    def with_numbers(self) -> tuple[Self, Mapping[sympy.Expr, sympy.Expr]]:
        picked = dict.fromkeys(sorted(self.symbols, key=str), sympy.S.One)
        return self.with_values(picked) if picked else self, picked

    def series(self, wanted: Sequence[Unknown]) -> list[Fraction]:
        """Smaller where a station that is no bottleneck comes near to being one."""
        crowded = any(fmpq(4, 5) < share < 1 for share in self.stations.utilisation)
        return [Fraction(k, 200 if crowded else 100) for k in (16, 8, 4, 2)]

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        from driftwork.systems.network.renewal import renewal

        scv = [float(x.number) for x in (*self.arrival_scv, *self.service_scv)]
        return renewal(self.stations, scv, self.limit, cast(Fraction, eps), wanted, IDLE)


def _variability(table: Table, key: str, size: int) -> tuple[Form, ...]:
    def read(given: Any, where: str) -> Form:
        value = table.numbers.entry(given, where)
        if isinstance(value, fmpq) or not value.free_symbols:
            return Form.of(table.nonnegative(given, where))
        if not all(power.exp.is_Integer for power in value.atoms(sympy.Pow)) or value.has(sympy.NumberSymbol):
            raise DriftworkError(f"{where} is {brief(value)}. Use fractions, symbols and whole powers.")
        real = value.xreplace({s: sympy.Dummy(real=True, nonzero=True) for s in value.free_symbols})
        if real.is_negative or value.xreplace(table.numbers.typical).is_negative:
            raise DriftworkError(f"{where} is {brief(value)}; it cannot be negative.")
        return Form.of(value)

    if is_list(given := table.data.get(key, 1)):
        return read_each(as_list(given, f"'{key}'", size, "station"), f"'{key}'", read)
    return (read(given, f"'{key}'"),) * size


def _on_boundary(table: Table, given: Stations) -> Stations:
    """With the busiest stations at utilisation 1, or at the typical values if there are parameters."""
    busiest = max(range(len(given.routing)), key=lambda i: typical_value(given.utilisation[i]))
    top, scale = given.utilisation[busiest], table.flag("scale_load")
    within = ZERO if table.numbers.structural else given.tolerance * len(given.routing)
    if not typical_value(top):
        raise DriftworkError("No jobs arrive, so there is no heavy traffic. Make an entry of 'arrival_rates' positive.")
    if not scale and abs(typical_value(top) - 1) > within:
        raise DriftworkError(
            ("The network is overloaded" if top > 1 else "The network has no bottleneck")
            + f": its busiest station, {busiest + 1}, has utilisation {brief(top)}, where 1 is needed. Multiply "
            f"'arrival_rates' by {brief(1 / top)}, as --scale-load (or scale_load = true in the model) does."
            + " For this load itself, remove heavy_traffic."
            * (top < 1)
        )
    arrivals, shares = given.arrival_rates, given.utilisation
    if scale and top != ONE:
        arrivals, shares = (tuple(simplest(x / top) for x in row) for row in (arrivals, shares))
        table.numbers.note([f"The arrival rates were multiplied by {brief(1 / top)}, to make a bottleneck."])
    if rounded := [i for i, share in enumerate(shares, 1) if within and 0 < abs(share - 1) <= within]:
        moved = f"the service rate of station {listed(rounded)} was moved to make a bottleneck"
        table.numbers.note([f"The rates look rounded, and {moved}, by at most {float(within):.1e} of itself."])
    pairs = enumerate(zip(given.service_rates, shares, strict=True), 1)
    services, shares = zip(*((rate * x, ONE) if i in rounded else (rate, x) for i, (rate, x) in pairs), strict=True)
    return Stations(arrivals, services, given.routing, shares)


def _limit(stations: Stations, arrival_scv: Sequence[Form], service_scv: Sequence[Form]) -> Limit:
    size, flows, routing = len(arrival_scv), stations.flows, stations.routing
    tight = [i for i, share in enumerate(stations.utilisation) if typical_value(share) == 1]
    # Row j says where a job at station j, which is no bottleneck, first meets one.
    rows = [{k: x for k, x in enumerate(row) if x} for j, row in enumerate(stations.pushes) if j not in tight]
    onward = eliminate(rows, [j for j in range(size) if j not in tight])
    projector = tuple(
        tuple(-onward[j].get(b, ZERO) if j in onward else fmpq(j == b) for j in range(size)) for b in tight
    )
    side, pushes = matrix(projector), matrix(projector) * matrix(stations.pushes).transpose()
    sent = matrix([[flow * x for x in row] for flow, row in zip(flows, routing, strict=True)])
    spread = [[-x for x in row] for row in rows_of(sent.transpose() * matrix(routing))]
    for j in range(size):
        spread[j][j] += flows[j] - stations.arrival_rates[j]

    def noise(rates: Vector, scv: Sequence[Form]) -> dict[tuple[int, int], Form]:
        return {(j, j): x for j in range(size) if (x := scv[j] * rates[j])}

    inside = projected(pushes, noise(flows, service_scv), rows_of(side * matrix(spread) * side.transpose()))
    columns = rows_of(pushes.transpose())
    limit = Limit(
        **orthant([columns[b] for b in tight], [b + 1 for b in tight], size),
        drift=tuple(simplest(dot(row, stations.arrival_rates)) for row in projector),
        covariance=projected(side, noise(stations.arrival_rates, arrival_scv), inside),
        service_covariance=inside,
        inputs={(k, k): x for k, x in enumerate((*arrival_scv, *service_scv)) if x},
    )
    return with_inner_product(replace(limit, projector=projector))


def read(table: Table) -> HeavyNetwork:
    given = read_stations(table)
    if table.numbers.structural and not matrix([list(map(typical_value, row)) for row in given.pushes]).det():
        raise DriftworkError("At the typical values some jobs never leave the network. Change them in [parameters].")
    if not all(map(typical_value, given.service_rates)):
        raise DriftworkError("A service rate is 0 at the typical values. Change them in [parameters].")
    stations, conditions = _on_boundary(table, given), Conditions(table.numbers.typical)
    screen(sum(typical_value(share) == 1 for share in stations.utilisation))
    arrival_scv, service_scv = (_variability(table, key, len(given.routing)) for key in VARIABILITY)
    # While every rate and probability keeps its sign the network stays open, and has the same bottlenecks.
    for row in (given.arrival_rates, given.service_rates, *((*row, 1 - sum(row, ZERO)) for row in given.routing)):
        for value in filter(None, row):
            conditions.keep_sign(value)
    for share in stations.utilisation:
        conditions.keep_sign(1 - share)
    near = [i for i, share in enumerate(stations.utilisation, 1) if 1 - _NEAR <= share < 1]
    warning = (
        f"Station {listed(near)} is within 0.1% of being a bottleneck, and as one it would change the result. If that "
        'is meant, write exact fractions such as "1/3".'
    )
    limit = replace(_limit(stations, arrival_scv, service_scv), conditions=conditions.relations())
    return HeavyNetwork(
        stations=stations, arrival_scv=arrival_scv, service_scv=service_scv, motion=limit,
        warnings=(warning,) * bool(near),
    )  # fmt: skip

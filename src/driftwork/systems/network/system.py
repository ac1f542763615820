"""An open network at a fixed load, as a system."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Heading, Math, Paragraph, plural
from driftwork.document.notation import relation
from driftwork.document.result import strings
from driftwork.errors import DriftworkError
from driftwork.language.claims import Context
from driftwork.limit.generator import Generator
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit, Space, orthant
from driftwork.model.base import Kind, Model
from driftwork.model.dynamics import Dynamics
from driftwork.model.table import TOP, Table
from driftwork.report.derivation import opening, system_blocks
from driftwork.results.equations import Equations
from driftwork.systems.base import Request, System
from driftwork.systems.network.model import KEYS, NetworkGenerator, Stations, read_stations


class NetworkEquations(Equations):
    def page(self, full: bool) -> Iterator[Block]:
        yield from opening(self, full)
        yield Heading(f"Drift equations for moment {self.moment} (derived)")
        yield Paragraph(
            "These are exact at this load. ", Math("u_j", r"\overline{u}_j"), " is 1 while station j is idle, so its "
            "mean is ",
            Math("1 - rho_j", r"1 - \rho_j"), ".",
        )  # fmt: skip
        yield from system_blocks(self, full)
        if self.system.level(self.moment).free:
            yield Paragraph(
                Code("--assume independent"),
                " closes the system, and ",
                Code("driftwork bounds MODEL q1"),
                " bounds it without.",
            )


@dataclass(frozen=True, kw_only=True, repr=False)
class Network(System):
    stations: Stations

    keywords = ("independent",)

    @property
    def limit(self) -> Limit:
        raise DriftworkError("solve is for limits in heavy traffic. For a network use: derive --assume independent")

    @cached_property
    def space(self) -> Space:
        """The orthant. While a station is idle, the jobs that it would have sent on stay put."""
        rows = enumerate(self.stations.routing)
        pushes = [[int(i == j) - x for j, x in enumerate(row)] for i, row in rows]
        return Space(**orthant(pushes), scaled=False, conditions=self.stations.conditions)

    def generator(self) -> Generator:
        return NetworkGenerator(self.space, self.stations)

    @property
    def context(self) -> Context:
        stations = self.stations
        return replace(
            super().context, names={"rho": stations.utilisation, "mu": stations.service_rates, "P": stations.routing}
        )

    def describe(self, full: bool) -> Iterator[Block]:
        yield Paragraph(f"An open network of {plural(self.size, 'station')} in continuous time, with utilisations")
        yield relation([notation.symbol("rho")], "=", [notation.vector(self.stations.utilisation)])

    def facts(self) -> dict[str, Any]:
        return {"utilisation": strings(self.stations.utilisation)}

    def derive(self, request: Request) -> Equations:  # type: ignore[override]
        return NetworkEquations.of(self.derived(request))

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        from driftwork.systems.network.dynamics import uniformised

        return uniformised(self.stations, wanted)


def _read(table: Table) -> Model:
    table.numbers.needs_typical = False
    return Network(stations=read_stations(table))


KINDS = {"network": Kind(Network, _read, {TOP: KEYS})}

"""An open network at a fixed load, as a system, and the kind that reads a network of either sort."""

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
from driftwork.laws.moments import Aim
from driftwork.limit.generator import Generator
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit, Space, orthant
from driftwork.model.base import Kind, Model
from driftwork.model.dynamics import Dynamics
from driftwork.model.table import TOP, Table
from driftwork.report.derivation import opening, system_blocks
from driftwork.results.equations import Equations
from driftwork.systems.base import Request, System
from driftwork.systems.network import heavy
from driftwork.systems.network.conditions import essential
from driftwork.systems.network.jackson import NetworkSolution, ProductForm
from driftwork.systems.network.model import KEYS, NetworkGenerator, Stations, read_stable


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
                Code("driftwork solve MODEL"), " gives every moment, from Jackson's product form. ",
                Code("--assume independent"), " closes these equations to the same means.",
            )  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False)
class Network(System):
    stations: Stations

    keywords = ("independent",)
    law_phrase = "the law is Jackson's product form"

    @property
    def limit(self) -> Limit:
        raise DriftworkError("A network at a fixed load has no limit. For one, set heavy_traffic = true.")

    @cached_property
    def exact_law(self) -> ProductForm:
        return ProductForm(self.stations.utilisation)

    @cached_property
    def space(self) -> Space:
        return Space(**orthant(self.stations.pushes), scaled=False, conditions=essential(self.stations.conditions))

    def generator(self) -> Generator:
        return NetworkGenerator(self.space, self.stations)

    @property
    def context(self) -> Context:
        names = self.stations.names
        swapped = {"lambda": names["alpha"], "gamma": names["lambda"]}
        return replace(super().context, names=names, elsewhere=swapped, idle=(1,) * self.size, letters=("N",))

    def describe(self, full: bool) -> Iterator[Block]:
        yield Paragraph(f"An open network of {plural(self.size, 'station')} in continuous time, with utilisations")
        yield relation([notation.symbol("rho")], "=", [notation.vector(self.stations.utilisation)])

    def facts(self) -> dict[str, Any]:
        return {"utilisation": strings(self.stations.utilisation)}

    def derive(self, request: Request) -> Equations:  # type: ignore[override]
        return NetworkEquations.of(self.derived(request))

    def solve(self, aim: Aim) -> NetworkSolution:  # type: ignore[override]
        """The answer is exact and keeps its symbols, so no tolerance or seed can matter."""
        if aim.method not in (None, "closed-form") or aim.transform is not None:
            raise DriftworkError("At a fixed load a network has its product form; leave out --method and --transform.")
        found = NetworkSolution(self, self.exact_law)
        return replace(found, asked=[(given, found.moment(given)) for given in aim.moments])

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        from driftwork.systems.network.dynamics import uniformised

        return uniformised(self.stations, wanted)


def _read(table: Table) -> Model:
    if table.flag("heavy_traffic"):
        return heavy.read(table)
    if extra := [key for key in heavy.VARIABILITY if key in table] + ["scale_load"] * table.flag("scale_load"):
        raise DriftworkError(f"'{extra[0]}' is for a network in heavy traffic. Set heavy_traffic = true, or remove it.")
    table.numbers.needs_typical = False
    return Network(stations=read_stable(table))


KINDS = {"network": Kind(Network, _read, {TOP: (*KEYS, "heavy_traffic", *heavy.VARIABILITY, "scale_load")})}

"""The generalized switch as a system, and its results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import sympy

from driftwork.document.blocks import Block
from driftwork.document.result import Result
from driftwork.exact.floats import Array
from driftwork.exact.linalg import rows_of
from driftwork.exact.ratios import as_expr, sympy_matrix
from driftwork.language.claims import Context
from driftwork.language.numbers import Numbers
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics
from driftwork.model.table import as_list, read_each
from driftwork.results.equations import Derivation, WeightedLimit
from driftwork.systems.base import Request, System
from driftwork.systems.switch import floors, naming, nearby, pages
from driftwork.systems.switch.geometry import Geometry, analyse
from driftwork.systems.switch.model import Crossbar, SwitchModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from driftwork.systems.switch.chain import Stationary
    from driftwork.systems.switch.dynamics import Setting


Inequalities = tuple[tuple[tuple[sympy.Expr, ...], sympy.Expr], ...]


class LowerBound(floors.LowerBound, Result):
    page, data = pages.bound_page, pages.bound_data


@dataclass(frozen=True, repr=False, eq=False)
class SwitchDerivation(Derivation):
    geometry: Geometry
    shows_region: bool

    def page(self, full: bool) -> Iterator[Block]:
        return pages.switch_page(self, self.geometry, self.geometry.region if self.shows_region else None, full)

    def data(self) -> dict[str, Any]:
        return super().data() | pages.switch_data(self.geometry, self.geometry.region if self.shows_region else None)

    def picture(self) -> Figure:
        from driftwork.systems.switch.pictures import picture

        return picture(self.geometry)

    @property
    def limit(self) -> WeightedLimit:
        """Theorem 1."""
        return WeightedLimit.of(self.weighted)

    @property
    def load(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self.geometry.load))

    @property
    def tight_facets(self) -> Inequalities:
        """Each (c, b) with <c, load> = b among the inequalities <c, x> <= b of the capacity region."""
        return _inequalities(self.geometry.tight)

    @property
    def capacity_region(self) -> Inequalities:
        """Every (c, b), computed when first asked for."""
        return _inequalities(self.geometry.region)

    @property
    def basis(self) -> sympy.ImmutableMatrix:
        """C: independent normals of the tight facets, as columns."""
        return sympy_matrix(self.geometry.rays[k] for k in self.geometry.basis).T

    @property
    def channel_covariance(self) -> sympy.ImmutableMatrix:
        """Sigma_B, for the columns of ``basis``."""
        return sympy_matrix(rows_of(self.geometry.rate_covariance))

    def lower_bound(self, weights: Sequence[object]) -> LowerBound:
        """Proposition 1 for a vector of weights in the cone of the tight facets' normals."""
        items, numbers = as_list(weights, "The list of weights", self.model.size), Numbers(self.model.values)
        numbers.read_typical(self.model.parameters)
        return LowerBound.of(
            floors.universal_lower_bound(self.geometry, read_each(items, "the weights", numbers.scalar))
        )

    @property
    def matching_lower_bound(self) -> LowerBound | None:
        """Proposition 1 for the same combination as ``limit``, where Remark 2's test allows it."""
        bound = floors.matching_lower_bound(self.geometry)
        return LowerBound.of(bound) if bound else None


def _inequalities(facets: pages.Inequalities) -> Inequalities:
    return tuple((tuple(map(as_expr, normal)), as_expr(bound)) for normal, bound in facets)


@dataclass(frozen=True, kw_only=True, repr=False)
class Switch(SwitchModel, System):
    source = "Hurtado-Lange and Maguluri, Mathematics of Operations Research 47(4), 2022 (the paper)"

    def settled(self) -> Self:
        return nearby.settled(self)

    @cached_property
    def geometry(self) -> Geometry:
        return analyse(self)

    @property
    def limit(self) -> Limit:
        return self.geometry.limit

    @property
    def active(self) -> list[int]:
        return [i for i, rate in enumerate(self.load, 1) if rate]

    @property
    def theorems(self) -> Mapping[str, str]:
        """Theorems 2 and 3 cover the saturated 2x2 switch with independent arrivals. None has weights or a chain."""
        if self.weights or self.arrivals.chain or not self.geometry.is_radial:
            return {}
        small = self.service == Crossbar(2, 2) and self.limit.dimension == 3 and all(self.load)
        independent = all(i == j for i, j in self.limit.inputs)
        return {"limit": "Theorem 1"} | (
            {"equations": "Theorem 2", "bounds": "Theorem 3"} if small and independent else {}
        )

    @property
    def context(self) -> Context:
        return naming.named(self.geometry, super().context)

    def describe(self, full: bool) -> Iterable[Block]:
        return pages.description(self.geometry, full)

    def slot(self) -> Sequence[Block]:
        return [] if self.arrivals.chain else list(pages.slot_blocks())

    def derive(self, request: Request) -> SwitchDerivation:
        if request.region:
            _ = self.geometry.region  # one that is too large is refused now, not in the report
        return SwitchDerivation(**vars(self.derived(request)), geometry=self.geometry, shows_region=request.region)

    @cached_property
    def setting(self) -> Setting:
        from driftwork.systems.switch.dynamics import Setting

        return Setting(self.geometry)

    def with_numbers(self) -> tuple[Self, Mapping[sympy.Expr, sympy.Expr]]:
        from driftwork.systems.switch.dynamics import with_numbers

        return with_numbers(self, self.geometry) if self.symbols else (self, {})

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        return self.setting.dynamics(cast(Fraction, eps), wanted)

    def series(self, wanted: Sequence[Unknown]) -> list[Fraction]:
        return self.setting.series(wanted)

    def recomputed(self) -> tuple[Array, float]:
        return self.setting.floats.projection, self.setting.floats.limit

    def stationary(self, eps: object, cut: int | None, moment: int) -> Stationary:
        from driftwork.simulation.driver import measured, read_eps
        from driftwork.systems.switch.chain import stationary

        model, picked = self.at_typical().with_numbers()
        length = None if cut is None else Numbers().whole(cut, "The cut")
        return stationary(model.setting, picked, cast(Fraction, read_eps(eps, model)), measured(model, moment), length)

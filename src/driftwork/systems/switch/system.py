"""The generalized switch as a system."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import sympy

from driftwork.document.blocks import Block
from driftwork.exact.floats import Array
from driftwork.language.claims import Context
from driftwork.language.numbers import Numbers
from driftwork.language.polynomials import Vocabulary
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics
from driftwork.systems.base import Request, System
from driftwork.systems.switch import nearby, pages
from driftwork.systems.switch.geometry import Geometry, analyse
from driftwork.systems.switch.model import Crossbar, SwitchModel
from driftwork.systems.switch.results import SwitchDerivation

if TYPE_CHECKING:
    from driftwork.systems.switch.chain import Stationary
    from driftwork.systems.switch.dynamics import Setting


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
        """Theorems 2 and 3 cover the saturated 2x2 switch with independent arrivals."""
        if not self.geometry.is_radial:
            return {}
        small = self.service == Crossbar(2, 2) and self.limit.dimension == 3 and all(self.load)
        independent = all(i == j for i, j in self.limit.inputs)
        return {"limit": "Theorem 1"} | (
            {"equations": "Theorem 2", "bounds": "Theorem 3"} if small and independent else {}
        )

    @property
    def context(self) -> Context:
        shape = (self.service.inputs, self.service.outputs) if isinstance(self.service, Crossbar) else None
        names = {"nu": self.geometry.load, "delta": self.geometry.direction}
        return replace(
            super().context,
            vocabulary=Vocabulary(self.size, shape, self.symbols),
            arrivals=self.limit.inputs,
            names=names,
        )

    def describe(self, full: bool) -> Iterable[Block]:
        return pages.description(self.geometry, full)

    def slot(self) -> Sequence[Block]:
        return list(pages.slot_blocks())

    def derive(self, request: Request) -> SwitchDerivation:
        if request.region:
            _ = self.geometry.region  # one that is too large is refused now, not in the report
        return SwitchDerivation(**vars(self.derived(request)), geometry=self.geometry, shows_region=request.region)

    @cached_property
    def setting(self) -> Setting:
        from driftwork.systems.switch.dynamics import Setting

        return Setting(self.geometry)

    def with_numbers(self) -> tuple[Self, Mapping[sympy.Expr, sympy.Expr]]:
        from driftwork.systems.switch.values import with_numbers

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

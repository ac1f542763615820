"""The motion as a system: its keys, its limit, which is itself, and its description."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

from driftwork.document import notation
from driftwork.document.blocks import Block, Math, Paragraph, listed
from driftwork.document.notation import same
from driftwork.document.result import strings
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import Vector
from driftwork.files.matrices import read_matrix
from driftwork.language.claims import Context
from driftwork.limit.conditions import Conditions
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit, orthant, with_inner_product
from driftwork.model.base import Kind, Model
from driftwork.model.dynamics import Dynamics
from driftwork.model.table import TOP, Table, as_list, filled_list, is_list, read_each
from driftwork.report.geometry import SUMMARY_QUEUES
from driftwork.sizes import require, screen
from driftwork.systems.arrivals import read_covariance
from driftwork.systems.base import System
from driftwork.systems.brownian.existence import assumed


@dataclass(frozen=True, kw_only=True, repr=False)
class Brownian(System):
    """``assumed`` holds what could not be decided: that it "exists", or that it "is stable"."""

    motion: Limit
    assumed: Sequence[str]

    @property
    def limit(self) -> Limit:
        return self.motion

    @property
    def reflection(self) -> list[Vector]:
        return list(zip(*(facet.push for facet in self.motion.facets), strict=True))

    @property
    def context(self) -> Context:
        names = {"R": self.reflection, "theta": self.motion.drift, "Gamma": self.motion.covariance}
        names["Sigma"], drift = self.motion.covariance, [-x for x in self.motion.drift]
        return replace(super().context, names=names, elsewhere={"theta": drift}, letters=("Z",))

    def describe(self, full: bool) -> Iterator[Block]:
        known = [claim for claim in ("exists", "is stable") if claim not in self.assumed]
        yield Paragraph(
            f"A reflected Brownian motion in the orthant of dimension {self.size}. There is no eps and no collapse: "
            "q is the motion itself in its steady state, and ", Math("u_j", r"\overline{u}_j"), " is the rate at which "
            "it is pushed off the facet where q_j is 0. ", f"It {listed(known)}. " * bool(known),
        )  # fmt: skip
        if full or self.size <= SUMMARY_QUEUES:
            yield notation.matrix(same("R"), self.reflection)

    def settled(self) -> Self:
        doubt = f"It is assumed, and could not be decided, that this motion {listed(self.assumed)}."
        return replace(self, notes=self.notes + (doubt,) * bool(self.assumed))

    def facts(self) -> dict[str, Any]:
        return {"reflection": list(map(strings, self.reflection)), "assumed": list(self.assumed)}

    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        from driftwork.simulation.motion import motion

        return motion(self.motion, wanted)


def _read(table: Table) -> Model:
    table.follow("reflection", read_matrix)
    given = filled_list(table["drift"], "'drift'") if is_list(table["drift"]) else [table["drift"]]
    size, read = len(given), table.numbers.scalar
    require("queues", size, "The motion has {} dimensions")
    screen(size)
    rows = as_list(
        table.data.get("reflection", [[int(i == j) for j in range(size)] for i in range(size)]), "'reflection'", size
    )
    rows = [
        read_each(as_list(row, f"Row {i} of 'reflection'", size), f"row {i} of 'reflection'", read)
        for i, row in enumerate(rows, 1)
    ]
    for i, row in enumerate(rows):
        if not row[i] > 0:
            raise DriftworkError(
                f"This motion does not exist: entry ({i + 1},{i + 1}) of 'reflection' is {brief(row[i])}, so that push "
                "does not point inside. Make it positive."
            )
    inputs, conditions = read_covariance(table, size), Conditions(table.numbers.typical)
    limit = with_inner_product(
        Limit(
            **orthant(list(zip(*rows, strict=True))),
            drift=tuple(-x for x in read_each(given, "'drift'", read)),
            covariance=tuple(
                tuple(inputs.get((min(i, j), max(i, j)), Form()) for j in range(size)) for i in range(size)
            ),
            inputs=inputs,
            scaled=False,
        )
    )
    doubts = assumed(limit, conditions)
    return Brownian(motion=replace(limit, conditions=conditions.relations()), assumed=doubts)


KINDS = {"brownian": Kind(Brownian, _read, {TOP: ("drift", "covariance", "reflection")})}

"""The result of ``derive`` for a generalized switch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy

from driftwork.document.blocks import Block
from driftwork.document.result import Result
from driftwork.exact.linalg import rows_of
from driftwork.exact.ratios import as_expr, sympy_matrix
from driftwork.language.numbers import Numbers
from driftwork.model.table import as_list, read_each
from driftwork.results.equations import Derivation, WeightedLimit
from driftwork.systems.switch import floors, pages
from driftwork.systems.switch.geometry import Geometry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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

    def picture(self) -> "Figure":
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
        """C: independent rays, as columns."""
        return sympy_matrix(self.geometry.rays[k] for k in self.geometry.basis).T

    @property
    def channel_covariance(self) -> sympy.ImmutableMatrix:
        """Sigma_B, for the columns of ``basis``."""
        return sympy_matrix(rows_of(self.geometry.rate_covariance))

    def lower_bound(self, weights: Sequence[object]) -> LowerBound:
        """Proposition 1 for a vector of weights in the cone."""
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

"""Everything that the drift method gives for one model and one moment."""

from collections.abc import Callable, Sequence
from functools import cached_property

import sympy
from flint import fmpq

from driftwork.display import Result
from driftwork.drift.counts import Counts, check_size, count
from driftwork.drift.equation import Determined, Equation
from driftwork.drift.steps import Steps
from driftwork.drift.system import System
from driftwork.drift.unknowns import Unknown
from driftwork.exact.forms import Form
from driftwork.exact.linalg import (
    ZERO,
    IntVector,
    Vector,
    dot,
    rows_of,
)
from driftwork.exact.ratios import as_expr, proportion, sympy_matrix
from driftwork.language.numbers import Numbers
from driftwork.model.table import as_list, read_each
from driftwork.systems.kinds import at_typical
from driftwork.systems.network.generator import NetworkGenerator
from driftwork.systems.switch.floors import (
    Limit,
    LowerBound,
    heavy_traffic_limit,
    remark_2_obstacle,
    universal_lower_bound,
)
from driftwork.systems.switch.geometry import Geometry, analyse
from driftwork.systems.switch.model import Crossbar, Model
from driftwork.systems.switch.parameters import Lift
from driftwork.systems.switch.region import all_facets


def system_of(geometry: Geometry) -> System:
    """Theorem 2 covers the saturated 2x2 switch with independent arrivals, approached along its load."""
    if stations := geometry.model.stations:
        return System(geometry.collapse, generator=NetworkGenerator(geometry.collapse, stations))
    published = (
        geometry.model.service == Crossbar(2, 2)
        and geometry.collapse.dimension == 3
        and all(geometry.load)
        and geometry.is_radial
        and all(i == j for i, j in geometry.arrival_covariance)
    )
    return System(geometry.collapse, published)


class Equations(Result):
    """The drift equations of one moment, and what they determine. For a network, the result of ``derive``."""

    def __init__(self, model: Model, moment: int, make_system: Callable[[Geometry], System] = system_of) -> None:
        self.model, self.moment = model, moment
        self._geometry = analyse(model, lambda dimension, facets: check_size(dimension, facets, moment))
        self._collapse = self._geometry.collapse
        self._system = make_system(self._geometry)
        self._level = self._system.level(moment)
        self._own: list[Equation] = []  # of the user's test functions, for the report
        self._worked: list[Steps] = []
        self.equations: tuple[Equation, ...] = tuple(self._system.equations(moment))
        self.determined: tuple[Determined, ...] = tuple(self._system.determined(moment))
        self.conditions: tuple[sympy.Rel, ...] = self._geometry.conditions

    def _add_to_report(self, test_functions: Sequence[str], steps: bool) -> None:
        self._own = list(map(self.equation, test_functions))
        if steps:
            chosen = self._own or self.equations
            self._worked = [Steps(self._system, e._test_function or {}, e.label) for e in chosen]

    @property
    def assumptions(self) -> tuple[Equation, ...]:
        return tuple(self._system.by_label[label] for label in self._system.assumed)

    @property
    def counts(self) -> Counts:
        return count(self._collapse.dimension, self.moment, len(self._collapse.facets), self._level.rank)

    @property
    def unknowns(self) -> tuple[sympy.Symbol, ...]:
        """The unknowns that are new at this moment."""
        return tuple(unknown.symbol() for unknown in self._level.unknowns)

    @property
    def free_unknowns(self) -> tuple[sympy.Symbol, ...]:
        return tuple(unknown.symbol() for unknown in self._level.free)

    def equation(self, test_function: str | sympy.Expr) -> Equation:
        """The drift equation of a polynomial, in which q1, q2, ... stand for the projected queue lengths."""
        from driftwork.drift.reading import polynomial_of

        return self._system.equation_of(polynomial_of(test_function, self._geometry))

    def steps(self, test_function: str | sympy.Expr) -> Steps:
        """The worked derivation of that equation."""
        return Steps(self._system, self.equation(test_function)._test_function or {})


class Derivation(Equations):
    """The result of ``derive``. Vectors and matrices have an entry for every queue, 0 if it has no load."""

    _picture = "geometry"

    def __init__(
        self, model: Model, moment: int, region: bool, make_system: Callable[[Geometry], System] = system_of
    ) -> None:
        super().__init__(model, moment, make_system)
        self._region = self._all_facets() if region else None
        self.limit: Limit = heavy_traffic_limit(self._geometry)

    def _all_facets(self) -> list[tuple[IntVector, fmpq]]:
        if not self.model.structural:
            return all_facets(self.model.service, self.model.size)
        typical = at_typical(self.model)
        lift = Lift(self.model, typical, analyse(typical).rays)
        return [lift.facet(normal) for normal, _ in all_facets(typical.service, typical.size)]

    @property
    def load(self) -> tuple[sympy.Expr, ...]:
        return tuple(map(as_expr, self._geometry.load))

    @property
    def dimension(self) -> int:
        return self._collapse.dimension

    @property
    def resource_pooling(self) -> bool:
        return self.dimension == 1

    @property
    def coordinates(self) -> tuple[int, ...]:
        return self._collapse.coordinates

    @property
    def rays(self) -> tuple[tuple[sympy.Expr, ...], ...]:
        return tuple(normal for normal, _ in self.tight_facets)

    @property
    def tight_facets(self) -> tuple[tuple[tuple[sympy.Expr, ...], sympy.Expr], ...]:
        """Each (c, b) with <c, load> = b among the inequalities <c, x> <= b of the capacity region."""
        return _inequalities([(ray, dot(ray, self._geometry.load)) for ray in self._geometry.rays])

    @cached_property
    def capacity_region(self) -> tuple[tuple[tuple[sympy.Expr, ...], sympy.Expr], ...]:
        """Every (c, b), computed when first asked for."""
        return _inequalities(self._region or self._all_facets())

    @property
    def facets(self) -> dict[str, tuple[sympy.Expr, ...]]:
        """The inward normal of each facet of the cone, by the name of the service lost there."""
        return {f.service: tuple(map(as_expr, self._geometry.lift(f.normal))) for f in self._collapse.facets}

    @property
    def basis(self) -> sympy.ImmutableMatrix:
        """C: independent rays, as columns."""
        return sympy_matrix(self._geometry.rays[k] for k in self._geometry.basis).T

    @property
    def projection(self) -> sympy.ImmutableMatrix:
        """H."""
        return sympy_matrix(self._geometry.projection)

    @property
    def channel_covariance(self) -> sympy.ImmutableMatrix:
        """Sigma_B, for the columns of ``basis``."""
        return sympy_matrix(rows_of(self._geometry.rate_covariance))

    @property
    def drift(self) -> sympy.ImmutableMatrix:
        """theta, in ``coordinates``."""
        return sympy_matrix([self._collapse.drift]).T

    @property
    def covariance(self) -> sympy.ImmutableMatrix:
        """Gamma, in ``coordinates``."""
        return sympy.ImmutableMatrix([[entry.expr() for entry in row] for row in self._collapse.covariance])

    @cached_property
    def total(self) -> Limit | None:
        """The limit of the total queue length, if the equations determine it."""
        weights = tuple(fmpq(bool(rate)) for rate in self._geometry.load)
        mean = self._system.moment(self._system.in_coordinates({(i,): w for i, w in enumerate(weights, 1) if w}))
        drift = [dot(self._geometry.direction, column) for column in zip(*self._collapse.embedding, strict=True)]
        total = [mean.get(Unknown((queue,)), ZERO) for queue in self.coordinates]
        if (factor := proportion(total, drift)) is not None:
            return Limit(
                weights, self.limit._arrival * factor, self.limit._channel * factor, self.limit.status, self.conditions
            )
        reduction = self._system.reduce(mean)
        if reduction.value is None:
            return None
        channel = Form()
        for label, multiplier in reduction.multipliers.items():
            channel += multiplier * self._channel_constant(self._system.by_label[label])
        return Limit(weights, reduction.value - channel, channel, "derived", self.conditions)

    def _channel_constant(self, equation: Equation) -> fmpq:
        """The part of a first-moment equation's constant that the channel contributes."""
        if equation._test_function is None or equation._order != 1:
            return ZERO
        (monomial,) = equation._test_function
        unknown, coefficient = next(iter(equation._left.items()))
        scale = coefficient / self._system.generator.sides(monomial)[0][unknown]
        return scale * self._geometry.channel_covariance[tuple(map(self.coordinates.index, monomial))]

    def lower_bound(self, weights: Sequence[object]) -> LowerBound:
        """Proposition 1 for a vector of weights in the cone."""
        items = as_list(weights, "The list of weights", self.model.size)
        numbers = Numbers(self.model.values)
        numbers.read_typical(self.model.parameters)
        return universal_lower_bound(self._geometry, read_each(items, "the weights", numbers.scalar))

    @cached_property
    def matching_lower_bound(self) -> LowerBound | None:
        """Proposition 1 for the same combination as ``limit``, where Remark 2's test allows it.

        None also for a model with parameters, on which the test's outcome may depend.
        """
        if self.model.structural or remark_2_obstacle(self._geometry):
            return None
        return universal_lower_bound(self._geometry, self._geometry.lift(self._collapse.drift))


def _inequalities(
    facets: Sequence[tuple[IntVector | Vector, fmpq]],
) -> tuple[tuple[tuple[sympy.Expr, ...], sympy.Expr], ...]:
    return tuple((tuple(map(as_expr, normal)), as_expr(bound)) for normal, bound in facets)

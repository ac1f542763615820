"""The drift equations of a model, of every order, and what follows from them linearly."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import comb
from typing import Any

from flint import fmpq

from driftwork.document.result import Status
from driftwork.drift.counts import check_size, check_values
from driftwork.drift.equation import Combination, Determined, Equation, order_of, unknown_order
from driftwork.drift.level import Level, SymbolicLevel
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, accumulate, dot, matrix, rows_of, simplest
from driftwork.exact.ratios import Ratio, proportion
from driftwork.limit.generator import Generator, Polynomial, multiply
from driftwork.limit.unknowns import CONSTANT, Monomial, Unknown
from driftwork.limit.value import Limit, Space
from driftwork.model.queues import Queues
from driftwork.progress import progress, stage

_CHEAP_ORDER = 4  # up to which a reduction needs no estimate


@dataclass(frozen=True)
class Reduction:
    """combination = remainder + sum of multiplier * (left - right), over the equations by label."""

    remainder: dict[Unknown, Form]
    multipliers: dict[str, Form]

    @property
    def value(self) -> Form | None:
        """The combination's value, if the equations fix it."""
        return self.remainder.get(CONSTANT, Form()) if self.remainder.keys() <= {CONSTANT} else None


class DriftSystem:
    """``published`` says that the first-moment equations reproduce a theorem."""

    def __init__(self, space: Space, generator: Generator, published: bool = False) -> None:
        self.space, self.generator, self.published = space, generator, published
        self.limit = space if isinstance(space, Limit) else None
        self.by_label: dict[str, Equation] = {}
        self.assumed: dict[str, str] = {}  # what each added equation came from, by label
        self.whitened = False  # whether the coordinates are combinations of queues, not the queues they are named for
        self.symmetries: list[tuple[int, ...]] | None = None
        self._equations: dict[int, list[Equation]] = {}
        self._levels: dict[int, Level | SymbolicLevel] = {}

    def equations(self, order: int) -> list[Equation]:
        """One equation for each monomial of degree order + 1.

        Labels run on from the first moment: 1 to 6, then 7 to 16, for a 2x2 switch. The equations of degree 1,
        which fix the mean lost service, are labelled L1, L2, ...
        """
        if order not in self._equations:
            dimension = self.space.dimension
            check_size(dimension, len(self.space.facets), max(order, 1))
            before = comb(dimension + order, order) - dimension - 1
            status: Status = "theorem" if self.published and order == 1 else "derived"
            self._equations[order] = [
                scaled(str(before + k) if order else f"L{k}", status, *self.generator.sides(monomial), {monomial: ONE})
                for k, monomial in enumerate(self.generator.test_functions(order + 1), 1)
            ]
            self.by_label |= {equation.label: equation for equation in self._equations[order]}
        return self._equations[order]

    def assume(self, equation: Equation, source: str) -> None:
        self.by_label[equation.label], self.assumed[equation.label] = equation, source
        self._levels.pop(equation.order, None)

    @property
    def assumed_order(self) -> int:
        return max((self.by_label[label].order for label in self.assumed), default=0)

    def rows(self, order: int) -> list[Equation]:
        """The drift equations of an order, then the assumed ones."""
        added = (self.by_label[label] for label in self.assumed)
        return self.equations(order) + [equation for equation in added if equation.order == order]

    def level(self, order: int) -> Level | SymbolicLevel:
        if order not in self._levels:
            equations = self.rows(order)
            symbolic = any(isinstance(x, Form) for equation in equations for x in equation.left.values())
            with stage(f"eliminating among {len(equations):,} equations of moment {order}"):
                self._levels[order] = (SymbolicLevel if symbolic else Level)(self.generator.unknowns(order), equations)
        return self._levels[order]

    def in_coordinates(self, polynomial: Mapping[Monomial, Any]) -> Polynomial:
        """A polynomial in any of the queues, as a polynomial in the coordinates."""
        result: Polynomial = {}
        for monomial, coefficient in polynomial.items():
            product: Polynomial = {(): ONE}
            for queue in monomial:
                row = zip(self.space.coordinates, self.space.embedding[queue - 1], strict=True)
                product = multiply(product, {(name,): x for name, x in row if x})
            accumulate(result, product, coefficient)
        return result

    def moment(self, polynomial: Polynomial, service: str = "") -> Combination:
        """The mean of a polynomial in the coordinates, inside the cone or under a boundary measure."""
        if not service:
            return {self.generator.unknown(monomial): value for monomial, value in polynomial.items()}
        result: Combination = {}
        for monomial, value in polynomial.items():
            accumulate(result, self.generator.restrict(monomial, service), value)
        return result

    def equation_of(self, polynomial: Mapping[Monomial, Any]) -> Equation:
        """The drift equation of any polynomial in the projected queue lengths."""
        degree = max(map(len, polynomial), default=0)
        check_size(self.space.dimension, len(self.space.facets), max(degree - 1, 1))
        residual: Combination = {}
        for monomial, value in self.in_coordinates(polynomial).items():
            left, right = self.generator.sides(monomial)
            accumulate(residual, left, value)
            accumulate(residual, right, -value)
        status: Status = "theorem" if self.published and set(map(len, polynomial)) == {2} else "derived"
        return scaled("", status, *split(residual), dict(polynomial))

    def reduce(self, combination: Mapping[Unknown, Any]) -> Reduction:
        """Subtract equations, from the highest order down, until only free unknowns remain."""
        remainder = {unknown: Form.of(value) for unknown, value in combination.items()}
        multipliers: dict[str, Form] = {}
        for order in range(order_of(remainder), -1, -1):
            target = {u: Form.of(x) for u, x in remainder.items() if u.order == order and u != CONSTANT}
            weights = self.level(order).weights(target) if target else {}
            used = {self.level(order).equations[i].label: weights[i] for i in sorted(weights)}
            if used and not multipliers and order > _CHEAP_ORDER:
                check_values(self.space.dimension, len(self.rows(order)), order, [[self.by_label[x] for x in used]])
            accumulate(remainder, self.weighted_sum(used), -1)
            multipliers |= used
        return Reduction({u: Form.of(x) for u, x in remainder.items() if not Form.of(x).vanishes()}, multipliers)

    @property
    def is_linked(self) -> bool:
        """Whether nothing is assumed, the pushes are normals, and they do not fall into two orthogonal sets."""
        if not (self.limit and self.limit.inner) or self.assumed:
            return False
        facets = self.space.facets
        angles = rows_of(matrix([f.form for f in facets]) * matrix([f.push for f in facets]).transpose())
        linked, apart = [0], set(range(1, len(facets)))
        for j in linked:
            linked += (near := [k for k in apart if angles[j][k]])
            apart.difference_update(near)
        return not apart

    def is_plainly_open(self, combination: Mapping[Unknown, Any]) -> bool:
        """Whether it is seen without elimination that the equations do not fix this sum of means.

        They would by a function x'Vx in which every push is normal. Pushes that are not orthogonal in the limit's own
        W are scaled alike by W^-1 V. So if they are linked, V is a multiple of W, and fixes theta'Wx alone.
        """
        if any(u.service or u.order > 1 or isinstance(x, Form) for u, x in combination.items()):
            return False
        if not (self.limit and self.limit.inner and self.is_linked):
            return False
        row = [combination.get(self.generator.unknown((i,)), ZERO) for i in self.space.coordinates]
        return proportion(row, [simplest(dot(line, self.limit.drift)) for line in self.limit.inner.metric]) is None

    def weighted_sum(self, multipliers: Mapping[str, Any]) -> Combination:
        """Sum of multiplier * (left - right) over the labelled equations."""
        total: Combination = {}
        for label, multiplier in multipliers.items():
            factor, equation = simplest(multiplier), self.by_label[label]
            accumulate(total, equation.left, factor)
            accumulate(total, equation.right, -factor)
        return total

    def determined(self, order: int) -> list[Determined]:
        """A basis of the combinations of interior moments of this order that the equations fix."""
        level, found = self.level(order), []
        used = [[level.equations[i] for i in weights] for _, weights in level.determined.values()]
        check_values(self.space.dimension, len(level.equations), order, used)
        with progress(len(used), "finding what the equations determine") as show:
            for left, weights in level.determined.values():
                multipliers: dict[str, Any] = {level.equations[i].label: x for i, x in weights.items()}
                parts: dict[Unknown, list[tuple[fmpq, Form]]] = defaultdict(list)
                for i, weight in weights.items():
                    for unknown, value in level.equations[i].right.items():
                        parts[unknown].append((weight, Form.of(value)))
                lower = self.reduce({unknown: Form.combine(pairs) for unknown, pairs in parts.items()})
                multipliers |= lower.multipliers
                found.append(Determined("", self.status_of(multipliers), left, lower.remainder, None, multipliers))
                show(len(found))
        return found

    def status_of(self, multipliers: Mapping[str, Any]) -> Status:
        return "theorem" if all(self.by_label[label].status == "theorem" for label in multipliers) else "derived"


def system_of(model: Queues) -> DriftSystem:
    return DriftSystem(model.space, model.generator(), "equations" in model.theorems)


def split(residual: Combination) -> tuple[Combination, Combination]:
    """The sides of residual = 0: the unknowns of the highest order, and minus the rest."""
    top = order_of(residual)
    left = {u: simplest(x) for u, x in residual.items() if u.order == top and u != CONSTANT}
    return left, {u: -Form.of(x) for u, x in residual.items() if u not in left}


def scaled(label: str, status: Status, left: Combination, right: Combination, source: Polynomial | None) -> Equation:
    """The equation with its first coefficient made 1, unless that is a variance, which might be zero."""
    if CONSTANT in left:
        left, right = split(left)
    interior = [unknown for unknown in left if not unknown.service]
    lead = left[min(interior or left, key=unknown_order)] if left else ONE
    factor = ONE if isinstance(lead, Form) and not isinstance(lead, Ratio) else 1 / lead
    return Equation(
        label,
        status,
        {u: simplest(x * factor) for u, x in left.items()},
        {u: x * factor for u, x in right.items()},
        source,
    )

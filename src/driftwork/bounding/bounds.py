"""Bounds on a polynomial in the scaled queues, by whichever method its order calls for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import TYPE_CHECKING, cast

import sympy

from driftwork.bounding.assumptions import assuming
from driftwork.bounding.certificate import Certificate
from driftwork.bounding.linear import LinearProgram, lattice_bounds
from driftwork.document.result import Status
from driftwork.drift.counts import check_relaxation
from driftwork.drift.equation import Combination, order_of
from driftwork.drift.reading import as_written, in_unknowns
from driftwork.drift.system import DriftSystem
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, dot, to_sympy
from driftwork.language.numbers import Numbers
from driftwork.limit.generator import Polynomial, multiply
from driftwork.limit.unknowns import CONSTANT
from driftwork.limit.value import Limit
from driftwork.model.base import needs_numbers
from driftwork.model.queues import Queues

if TYPE_CHECKING:
    from driftwork.bounding.semidefinite import Relaxation

SYMBOLIC_DIMENSION = 3
_QUICK = 400  # equations of one moment, among which eliminating takes about a second


@dataclass(frozen=True)
class Floor:
    """A lower bound: the largest that the ``certificates`` prove, or else the solver's ``estimate``.

    With neither there is no bound. ``failure`` says how the solver failed; certificates are then of order 1.
    """

    certificates: Sequence[Certificate] = ()
    estimate: float | None = None
    failure: str = ""

    @property
    def value(self) -> sympy.Expr:
        if self.certificates:
            values = [certificate.bound.expr() for certificate in self.certificates]
            return sympy.Max(*values, evaluate=False) if len(values) > 1 else values[0]
        return -sympy.oo if self.estimate is None else sympy.Float(self.estimate, 7)

    @property
    def opposite(self) -> sympy.Expr:
        """The upper bound on minus the objective."""
        value = self.value
        return sympy.Min(*(-x for x in value.args), evaluate=False) if isinstance(value, sympy.Max) else -value


def negated(combination: Combination) -> Combination:
    return {unknown: -x for unknown, x in combination.items()}


class Bounder:
    """The programs of one system and one order, built when first needed."""

    def __init__(self, system: DriftSystem, order: int) -> None:
        self.system, self.order = system, order

    @cached_property
    def program(self) -> LinearProgram:
        return LinearProgram(self.system)

    @cached_property
    def relaxation(self) -> "Relaxation":
        from driftwork.bounding.semidefinite import Relaxation

        return Relaxation(self.system, cast(Limit, self.system.limit), self.order)

    @cached_property
    def symbols(self) -> list[str]:
        added = (x for label in self.system.assumed for x in self.system.by_label[label].right.values())
        return sorted(map(str, self.system.space.symbols.union(*(Form.of(x).symbols for x in added))))

    def floor(self, objective: Combination) -> Floor:
        reduction = None if self.system.is_plainly_open(objective) else self.system.reduce(objective)
        if reduction and reduction.value is not None:
            return Floor([Certificate(self.system, objective, reduction.value, reduction.multipliers, ())])
        if any(isinstance(x, Form) for u, x in objective.items() if u != CONSTANT or self.order > 1):
            name = min(str(symbol) for x in objective.values() for symbol in Form.of(x).symbols or [x])
            raise DriftworkError(f"The expression may hold queues (q1, q2, ...) and rational numbers only, not {name}.")
        if not self.system.limit:
            if self.symbols:
                raise needs_numbers("Bounds at a fixed load need", self.symbols)
            return Floor(lattice_bounds(self.system, objective, self.order) or ())
        if self.symbols and self.order > 1:
            raise needs_numbers(f"Bounds of order {self.order} need", self.symbols)
        if self.order > 1:
            check_relaxation(self.system.space, self.order)
        if self.system.space.dimension > SYMBOLIC_DIMENSION and not self.program.is_scalar:
            raise needs_numbers(f"Above dimension {SYMBOLIC_DIMENSION}, bounds need", self.symbols)
        exact = self.program.lower_bounds(objective) if order_of(objective) <= 1 else []
        if self.order == 1:
            return Floor(exact)
        found = self.relaxation.lower_bound(objective)
        if found.certificate:
            return Floor([max([*exact, found.certificate], key=lambda certificate: certificate.bound.number)])
        if found.estimate is None:
            return Floor(exact, failure=found.failure or ("DualInfeasible" if exact else ""))
        if exact and found.estimate - float(exact[0].bound.number) <= 1e-6 * abs(found.estimate):
            return Floor(exact)
        return Floor(estimate=found.estimate)


@dataclass(frozen=True, repr=False, eq=False)
class Bounds:
    """lower <= the limit of the expression's mean <= upper.

    ``written`` is the expression in the user's queues, and ``objective`` in the unknowns. ``above`` bounds minus that.
    """

    model: Queues
    expression: object
    written: Combination
    objective: Combination
    bounder: Bounder
    below: Floor
    above: Floor
    level: sympy.Rational | None  # whose tail the report bounds

    @property
    def order(self) -> int:
        return self.bounder.order

    @property
    def lower(self) -> sympy.Expr:
        """Exact if certified, a Float if numerical, and -oo if there is none."""
        return self.below.value

    @property
    def upper(self) -> sympy.Expr:
        return self.above.opposite

    @property
    def certified(self) -> bool:
        """Whether there is a bound, the solver did not fail, and every bound given was rechecked exactly."""
        sides = (self.below, self.above)
        return any(s.certificates for s in sides) and not any(s.failure or s.estimate is not None for s in sides)

    @property
    def status(self) -> Status:
        if any(side.estimate is not None for side in (self.below, self.above)):
            return "numerical"
        system = self.bounder.system
        return "theorem" if system.published and self.order == 1 and not system.assumed else "derived"

    @cached_property
    def tail_moments(self) -> dict[int, sympy.Expr]:
        """Certified upper bounds M_j on the j-th moments, for which P(expression >= B) <= M_j / B^j."""
        if any(unknown.service for unknown in self.objective) or not order_of(self.objective):
            return {}
        polynomial: Polynomial = {unknown.monomial: x for unknown, x in self.objective.items()}
        power: Polynomial = {(): ONE}
        found, nonnegative = {}, self._is_nonnegative()
        for j in range(1, self.order // order_of(self.objective) + 1):
            power = multiply(power, polynomial)
            if j % 2 and not nonnegative:
                continue
            try:
                upper = self.above if j == 1 else self.bounder.floor(negated(self.bounder.system.moment(power)))
            except DriftworkError:
                break  # a higher moment that the equations leave open needs numbers
            if upper.certificates:
                found[j] = upper.opposite
        return found

    def _is_nonnegative(self) -> bool:
        """Markov's inequality needs this. Seen from the signs along each ray, or from those of the coefficients."""
        space, terms = self.model.space, self.objective
        if any(isinstance(x, Form) for x in terms.values()):
            return False
        if order_of(terms) == 1:
            row = [
                terms.get(unknown, 0) for unknown in self.bounder.system.generator.unknowns(1) if not unknown.service
            ]
            return terms.get(CONSTANT, 0) >= 0 and all(dot(row, ray) >= 0 for ray in space.rays)
        return any(all(Form.of(x).number > 0 for x in side.values()) for side in (terms, self.written))

    def tail(self, level: object) -> sympy.Expr:
        """The best bound on the probability that the expression reaches a level."""
        height = _positive(level)
        return sympy.Min(1, *(moment / height**j for j, moment in self.tail_moments.items()))


def find_bounds(model: Queues, expression: object, order: int | None, assume: Sequence[str], level: object) -> Bounds:
    if order is not None and (not isinstance(order, int) or order < 1):
        raise DriftworkError(f"The order must be a whole number from 1 up, not {order}.")
    height = None if level is None else _positive(level)
    system, written = assuming(model, assume, order or 1), as_written(expression, model.context)
    objective = in_unknowns(written, system)
    least = max(order_of(objective), system.assumed_order, 1)
    if order is not None and order < least:
        raise DriftworkError(f"Order {order} does not reach moments of degree {least}; use --order {least} or more.")
    degree, d = order_of(objective), system.space.dimension
    if len(written) == 1 and degree > 1 and comb(d + degree, degree + 1) > _QUICK and system.is_linked:
        check_relaxation(system.space, order or least)  # such equations take long, and are not expected to fix it
    bounder = Bounder(assuming(model, assume, least) if assume and not order and least > 1 else system, order or least)
    below, above = map(bounder.floor, (objective, negated(objective)))
    if "PrimalInfeasible" in (below.failure, above.failure) and system.assumed:
        named = " and ".join(f"'{brief(text, 80)}'" for text in assume)
        raise DriftworkError(f"The solver finds no moments of order {bounder.order} that meet {named}. Check them.")
    return Bounds(model, expression, written, objective, bounder, below, above, height)


def _positive(level: object) -> sympy.Rational:
    if (height := Numbers().rational(level, "The level of the tail")) <= 0:
        raise DriftworkError(f"The level of the tail must be positive, not {height}.")
    return to_sympy(height)

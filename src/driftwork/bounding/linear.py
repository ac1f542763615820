"""Linear programs. Bounds of order 1 are Theorem 3 of Hurtado-Lange and Maguluri (2022), for any cone.

Every facet form is nonnegative under a measure exactly when its first moment is a nonnegative combination of
the rays that it lives on. So the variables are the weights of those rays, and each boundary measure's mass.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from math import comb

import numpy
import sympy
from flint import fmpq

from driftwork.bounding.certificate import Certificate, Positive, Square, facet_product, slack
from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.exact import lp
from driftwork.exact.cones import Cone
from driftwork.exact.floats import Array, floats
from driftwork.exact.forms import UNIT, Form
from driftwork.exact.linalg import ONE, ZERO, accumulate, independent_rows, matrix, primitive, simplest
from driftwork.limit.generator import Polynomial, multiply
from driftwork.limit.unknowns import CONSTANT, Unknown
from driftwork.progress import stage
from driftwork.sizes import require


class LinearProgram:
    def __init__(self, system: DriftSystem) -> None:
        self.system, space = system, system.space
        entries = (x for facet in space.facets for x in (*facet.form, *facet.push))
        if system.limit and not any(isinstance(x, Form) for x in (*system.limit.drift, *entries)):
            require("program", comb(space.dimension + 2, 2) - 1, "The linear program has at least {} equations")
        candidates = [(e.label, e.residual()) for order in (0, 1) for e in system.rows(order)]
        rows = {
            label: residual
            for label, residual in candidates
            if not any(isinstance(simplest(x), Form) for u, x in residual.items() if u != CONSTANT)
        }
        require("program", len(rows), "The linear program has {} equations")
        self._labels = list(rows)
        self._constants = [-Form.of(residual.get(CONSTANT, 0)) for residual in rows.values()]
        self.atoms = sorted({atom for constant in self._constants for atom in constant.terms}, key=str)
        # The masses and the first moments are separate programs, unless an assumption ties them.
        orders = [{u.order for u in residual if u != CONSTANT} for residual in rows.values()]
        self._atoms_by_part = [
            {
                atom
                for found, constant in zip(orders, self._constants, strict=True)
                if found & part
                for atom in constant.terms
            }
            for part in ([{0, 1}] if {0, 1} in orders else [{0}, {1}])
        ]
        supports = {"": range(len(space.rays))} | {facet.service: space.rays_on(facet) for facet in space.facets}
        self._points: list[dict[Unknown, fmpq]] = [
            {system.generator.unknown((), service): ONE} for service in supports if service
        ]
        for service, rays in supports.items():
            kept = system.generator.monomials(1, service)
            for k in rays:
                ray = dict(zip(space.coordinates, space.rays[k], strict=True))
                self._points.append({system.generator.unknown(m, service): ray[m[0]] for m in kept if ray[m[0]]})
        by_unknown: dict[Unknown, dict[int, fmpq]] = defaultdict(dict)
        for i, residual in enumerate(rows.values()):
            for unknown, value in residual.items():
                by_unknown[unknown][i] = simplest(value)
        self._columns: list[dict[int, fmpq]] = [{} for _ in self._points]
        for column, point in zip(self._columns, self._points, strict=True):
            for unknown, weight in point.items():
                accumulate(column, by_unknown[unknown], weight)

    def _cost(self, objective: Combination) -> list[fmpq]:
        return [sum((x * objective[u] for u, x in point.items() if u in objective), ZERO) for point in self._points]

    def _for_all(self, objective: Combination) -> lp.Outcome:
        """The least value when the symbols, too, take any values that their signs allow."""
        constant = Form.of(objective.get(CONSTANT, 0))
        atoms = sorted({*self.atoms, *constant.terms} - {UNIT}, key=str)
        columns = [{i: -c.terms[atom] for i, c in enumerate(self._constants) if atom in c.terms} for atom in atoms]
        free = {j for j, atom in enumerate(atoms) if atom not in self.system.space.nonnegative}
        cost = [*(constant.terms.get(atom, ZERO) for atom in atoms), *self._cost(objective)]
        return lp.minimize(cost, columns + self._columns, [c.terms.get(UNIT, ZERO) for c in self._constants], free)

    def is_feasible(self) -> bool:
        return self._for_all({}).state != "infeasible"

    def admits(self, objectives: Sequence[Combination], values: Array, errors: Array) -> bool:
        """Whether the constraints can hold with each objective that near its value. This is in floating point."""
        from scipy import optimize

        unit = abs(values).max() or 1.0
        rows = floats([[column.get(i, ZERO) for column in self._columns] for i in range(len(self._labels))])
        sides = floats([constant.number for constant in self._constants]) / unit
        lengths = numpy.maximum(abs(rows).max(axis=1), abs(sides))[:, None].clip(1e-300)
        means, slack = floats(list(map(self._cost, objectives))), errors / unit + 1e-6
        ends = numpy.r_[values / unit + slack, slack - values / unit]
        return bool(
            optimize.linprog(0 * rows[0], numpy.r_[means, -means], ends, rows / lengths, sides / lengths[:, 0]).status
            != 2
        )

    def prove_nonnegative(self, objective: Combination) -> Certificate | None:
        """A certificate whose bound is nonnegative for every value of the symbols."""
        outcome = self._for_all(objective)
        if outcome.state != "optimal" or outcome.value + Form.of(objective.get(CONSTANT, 0)).terms.get(UNIT, ZERO) < 0:
            return None
        return self._certificate(objective, outcome.duals)

    def least(self, objective: Combination) -> fmpq | None:
        """The least value without its proof, for a system without symbols."""
        outcome = self._at_one(objective)
        return outcome.value if outcome.state == "optimal" else None

    def _at_one(self, objective: Combination) -> lp.Outcome:
        return lp.minimize(self._cost(objective), self._columns, [sum(c.terms.values(), ZERO) for c in self._constants])

    @property
    def is_scalar(self) -> bool:
        """Whether the constants are numbers, or multiples of one nonnegative symbol."""
        return all(len(atoms) <= 1 and atoms <= self.system.space.nonnegative for atoms in self._atoms_by_part)

    @stage("solving a linear program")
    def lower_bounds(self, objective: Combination) -> list[Certificate]:
        """Certificates whose largest bound is the least value. There are none if the objective is unbounded."""
        if self.is_scalar:
            outcome = self._at_one(objective)
            return [self._certificate(objective, outcome.duals)] if outcome.state == "optimal" else []
        # The symbols are on the right only, so the dual's vertices serve for all their values.
        dense = [[column.get(i, ZERO) for column in self._columns] for i in range(len(self._labels))]
        kept = independent_rows(dense)
        sides = [primitive([*(-dense[i][j] for i in kept), cost]) for j, cost in enumerate(self._cost(objective))]
        vertices: dict[Form, list[fmpq]] = {}
        signs = [Form({atom: -ONE}) for atom in self.atoms if atom in self.system.space.nonnegative]
        for *ray, height in sorted(Cone([(*[0] * len(kept), 1), *sides]).rays, key=lambda r: sum(map(bool, r))):
            weights = dict(zip(kept, ray, strict=True))
            duals = [fmpq(weights.get(i, 0), height or 1) for i in range(len(dense))]
            value = Form.combine(zip(duals, self._constants, strict=True))
            if height:
                vertices.setdefault(value, duals)
            else:
                signs.append(value)  # not positive wherever the equations can hold
        for value in reversed(list(vertices)):
            if _is_dominated(value, [other for other in vertices if other != value], signs, self.atoms):
                del vertices[value]
        return [self._certificate(objective, vertices[value]) for value in sorted(vertices, key=str)]

    def _certificate(self, objective: Combination, duals: Sequence[fmpq]) -> Certificate:
        multipliers = {label: x for label, x in zip(self._labels, duals, strict=True) if x}
        rest = slack(self.system, objective, multipliers)
        bound, squares = Form.of(rest.pop(CONSTANT, 0)), []
        for service in dict.fromkeys(unknown.service for unknown in rest):
            terms = {u: simplest(x) for u, x in rest.items() if u.service == service}
            squares += [Square(service, facets, [()], matrix([[x]])) for facets, x in self._in_facets(terms, service)]
        certificate = Certificate(self.system, objective, bound, multipliers, squares)
        if not certificate.holds():
            raise ArithmeticError("the dual of an exact linear program failed its recheck")
        return certificate

    def _in_facets(self, terms: Combination, service: str) -> list[tuple[tuple[int, ...], fmpq]]:
        """A nonnegative affine function under one measure, as a sum of 1 and facet forms."""
        choices: list[tuple[int, ...]] = [(), *((k,) for k in range(len(self.system.space.facets)))]
        means = [self.system.moment(facet_product(self.system, facets), service) for facets in choices]
        position = {u: i for i, u in enumerate(dict.fromkeys(u for mean in means for u in mean))}
        columns = [{position[u]: x for u, x in mean.items()} for mean in means]
        point = lp.minimize([ONE] * len(columns), columns, [terms.get(u, ZERO) for u in position]).point
        return [(choices[j], x) for j, x in sorted(point.items())]


def _is_dominated(value: Form, others: Sequence[Form], signs: Sequence[Form], atoms: Sequence[sympy.Expr]) -> bool:
    """Whether the value is an average of others plus something that is never positive."""
    columns = [
        {i: form.terms[atom] for i, atom in enumerate(atoms) if atom in form.terms} | extra
        for forms, extra in ((others, {len(atoms): ONE}), (signs, {}))
        for form in forms
    ]
    rhs = [*(value.terms.get(atom, ZERO) for atom in atoms), ONE]
    return bool(others) and lp.minimize([ZERO] * len(columns), columns, rhs).state == "optimal"


def _positives(system: DriftSystem, order: int) -> Iterator[Positive]:
    """Any monomial is nonnegative while a station is idle, and so is one in q_j - 1 and the others while j is busy."""
    generator = system.generator
    for monomial in (m for degree in range(order + 1) for m in generator.monomials(degree)):
        for j in generator.coordinates:
            factors: list[Polynomial] = [{(i,): ONE} | ({(): -ONE} if i == j else {}) for i in monomial]
            yield Positive(ONE, reduce(multiply, factors, {(): ONE}), f"u{j}", True)
            if j not in monomial:
                yield Positive(ONE, {monomial: ONE}, f"u{j}", False)


def lattice_bounds(system: DriftSystem, objective: Combination, order: int) -> list[Certificate] | None:
    """For whole jobs at a fixed load: a certificate, or none if it is unbounded. None if the assumptions conflict."""
    position = {u: i for i, u in enumerate(u for k in range(order + 1) for u in system.generator.unknowns(k))}
    require("program", len(position), "The linear program has {} equations")
    equations, positives = [e for k in range(order + 1) for e in system.rows(k)], list(_positives(system, order))
    terms = [*(e.residual() for e in equations), *(p.mean(system) for p in positives)]
    columns = [{position[u]: Form.of(x).number for u, x in term.items() if u != CONSTANT} for term in terms]
    cost = [Form.of(term.get(CONSTANT, 0)).number for term in terms]
    outcome = lp.minimize(cost, columns, [objective.get(u, ZERO) for u in position], range(len(equations)))
    if outcome.state != "optimal":
        return None if outcome.state == "unbounded" else []
    chosen = sorted(outcome.point.items())
    multipliers = {equations[j].label: x for j, x in chosen if j < len(equations)}
    used = [positives[j - len(equations)]._replace(factor=x) for j, x in chosen if j >= len(equations)]
    certificate = Certificate(
        system, objective, Form.of(objective.get(CONSTANT, 0)) - outcome.value, multipliers, (), used
    )
    if not certificate.holds():
        raise ArithmeticError("an exact linear program failed its recheck")
    return [certificate]

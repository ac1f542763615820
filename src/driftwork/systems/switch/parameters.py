"""A face found at typical values of the parameters, as formulas in them, with the conditions that keep it.

Each facet of the capacity region is pinned by the schedules that tie on it. While every other schedule stays
strictly lighter, and the load stays on the same facets and strictly inside the others, the cone keeps its shape.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import sympy

from driftwork.errors import DriftworkError
from driftwork.exact import lp
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, IntVector, Vector, dot, from_sympy, independent_rows, matrix, rows_of
from driftwork.exact.ratios import Point, as_expr, eliminate, scalar, simplest
from driftwork.limit.value import Facet
from driftwork.systems.switch.model import Crossbar, Model
from driftwork.systems.switch.region import all_facets, port_vectors


class Conditions:
    """Polynomials that must stay positive, and others that must be zero."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._positive: dict[sympy.Expr, None] = {}
        self._zero: dict[sympy.Expr, None] = {}
        self._nonnegative: dict[sympy.Expr, None] = {}

    def keep_nonnegative(self, value: Any) -> None:
        if isinstance(value := simplest(value), Form):
            top, bottom = sympy.fraction(sympy.cancel(value.expr()))
            self.keep_sign(Form.of(bottom))
            polynomial = sympy.expand(top * sympy.sign(bottom.xreplace(self.point))).primitive()[1]
            self._nonnegative[polynomial] = None

    def beside(self, known: Sequence[sympy.Rel]) -> tuple[sympy.Rel, ...]:
        """``known``, and those of these conditions that do not plainly follow from them."""
        given = [c.gts - c.lts for c in known if not isinstance(c, sympy.Eq)]
        strict = [_inequality(*_sides(p)) for p in self._positive if not _is_positive(p, given)]
        sides = [_sides(p) for p in self._nonnegative if not p.is_number and not _is_positive(p, given)]
        return (*known, *strict, *(sympy.Le(b, a) if a.is_number else sympy.Ge(a, b) for a, b in sides))

    def keep_sign(self, value: Any) -> None:
        """Require a value to stay positive, negative or zero, as it is at the typical point."""
        if not isinstance(value := simplest(value), Form):
            return
        top, bottom = sympy.fraction(sympy.cancel(value.expr()))
        factors = [factor for part in (top, bottom) for factor, _ in sympy.factor_list(part)[1]]
        signs = {factor: sympy.sign(factor.xreplace(self.point)) for factor in factors}
        if zeros := [factor for factor, sign in signs.items() if sign == 0]:
            self._zero[sympy.Mul(*zeros)] = None
        else:
            self._positive |= {sympy.expand(factor * sign): None for factor, sign in signs.items()}

    def relations(self) -> tuple[sympy.Rel, ...]:
        """Without those that are plainly sums of products of the others."""
        kept = sorted(self._positive, key=lambda p: (sympy.total_degree(p), len(p.args), str(p)))
        for polynomial in reversed(kept.copy()):
            if follows(polynomial, [other for other in kept if other != polynomial]):
                kept.remove(polynomial)
        return (*(sympy.Eq(*_sides(p)) for p in self._zero), *(_inequality(*_sides(p)) for p in kept))


def _inequality(larger: sympy.Expr, smaller: sympy.Expr) -> sympy.Rel:
    return sympy.Lt(smaller, larger) if larger.is_number else sympy.Gt(larger, smaller)


def _sides(polynomial: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    positive = sympy.Add(*(term for term in sympy.Add.make_args(polynomial) if not term.could_extract_minus_sign()))
    return positive, positive - polynomial


def follows(polynomial: sympy.Expr, others: Sequence[sympy.Expr]) -> bool:
    """Whether it is plainly a sum of 1 and of products of the others, with nonnegative weights."""
    degree = sympy.total_degree(polynomial)
    usable = [(Form.of(p), sympy.total_degree(p)) for p in others if p.free_symbols <= polynomial.free_symbols][:12]
    products = [Form.of(1)]
    for count in range(1, min(degree, 3) + 1):
        for chosen in combinations_with_replacement(usable, count):
            if sum(k for _, k in chosen) <= degree:
                products.append(Form.of(1))
                for form, _ in chosen:
                    products[-1] *= form
    target = Form.of(polynomial)
    position = {atom: i for i, atom in enumerate({atom: None for form in (target, *products) for atom in form.terms})}
    columns = [{position[atom]: x for atom, x in form.terms.items()} for form in products]
    return lp.minimize([ZERO] * len(columns), columns, [target.terms.get(a, ZERO) for a in position]).state == "optimal"


def _is_positive(polynomial: sympy.Expr, positive: Sequence[sympy.Expr]) -> bool:
    """Whether that plainly follows, as a whole or factor by factor."""
    number, factors = sympy.factor_list(polynomial)
    signs = [next((s for s in (1, -1) if follows(sympy.expand(s * f), positive)), 0) ** k for f, k in factors]
    return bool(sympy.Mul(number, *signs) > 0) or follows(polynomial, positive)


def at_point(value: Any, point: Point) -> Any:
    return from_sympy(as_expr(value).xreplace(point))


def _null_vector(rows: Sequence[Sequence[Any]], size: int, point: Point) -> list[Any]:
    """The one direction that these rows leave at the typical point."""
    chosen = independent_rows([[at_point(x, point) for x in row] for row in rows])
    pivots = eliminate([{j: x for j, x in enumerate(rows[k]) if x} for k in chosen], range(size))
    return [-sum((x for key, x in pivots[j].items() if key != j), ZERO) if j in pivots else ONE for j in range(size)]


def _polynomial_multiple(vector: Sequence[Any], typical: Sequence[Any], point: Point) -> Any:
    """The factor that makes the entries coprime polynomials which point along ``typical``."""
    parts = [sympy.fraction(sympy.cancel(as_expr(x))) for x in vector if x]
    factor = scalar(sympy.lcm_list([b for _, b in parts]) / sympy.gcd_list([a for a, _ in parts]), point)
    return factor if dot([at_point(x * factor, point) for x in vector], typical) > 0 else -factor


class Lift:
    """``rays`` and ``multiple`` are the typical face's, in the parameters."""

    def __init__(self, model: Model, typical: Model, tight: Sequence[IntVector]) -> None:
        self._model, self._point = model, model.parameters
        self.conditions = Conditions(self._point)
        for value in _structure(model):
            if isinstance(value, Form) and not at_point(value, self._point):
                raise DriftworkError(f"{value} is 0 at the typical values. Choose others, or fix it with --set.")
            self.conditions.keep_sign(value)
        for pmf in model.arrivals.pmfs:
            self.conditions.keep_sign(pmf.moment() - 1)
        if isinstance(typical.service, Crossbar):
            normals = [port for port in port_vectors(typical.service, typical.load) if any(port)]
        else:
            self.conditions.keep_sign(sum((channel.probability for channel in model.service), -ONE))  # type: ignore[union-attr]
            normals = [c for c, _ in all_facets(typical.service, model.size, True)]
            idle = {c for c in normals if any(x and not rate for x, rate in zip(c, model.load, strict=True))}
            for normal in idle:
                self.facet(normal)  # it cannot hold the load, but it is part of the region that is reported
            normals = [normal for normal in normals if normal not in idle]
        facets = {normal: self.facet(normal) for normal in dict.fromkeys([*tight, *normals])}
        self.rays = tuple(facets[ray][0] for ray in tight)
        self.multiple = facets[tight[0]][1] / dot(self.rays[0], model.load) if model.scale_load else ONE
        self.conditions.keep_sign(self.multiple)
        for normal, bound in facets.values():
            self.conditions.keep_sign(bound - self.multiple * dot(normal, model.load))
        for ray in self.rays:
            self.conditions.keep_sign(dot(ray, model.direction or model.load))
        for rate in model.load if model.arrivals.law == "bernoulli" else ():
            self.conditions.keep_sign(1 - rate * self.multiple)

    def facet(self, typical: IntVector) -> tuple[Vector, Any]:
        service, size = self._model.service, len(typical)
        if isinstance(service, Crossbar):
            return typical, ONE
        chosen = [
            (channel.probability, max(options, key=lambda option: dot(option, typical)), options)
            for channel in service
            for options in channel.parts
        ]
        losses = [[a - b for a, b in zip(best, other, strict=True)] for _, best, options in chosen for other in options]
        normal: Vector = typical
        if any(isinstance(x, Form) for loss in losses for x in loss):
            ties = [loss for loss in losses if not at_point(dot(loss, typical), self._point)]
            idle = [[int(i == j) + ZERO for j in range(size)] for i in range(size) if not typical[i]]
            vector = _null_vector([*idle, *ties], size, self._point)
            factor = _polynomial_multiple(vector, typical, self._point)
            normal = tuple(simplest(x * factor) for x in vector)
            for value in (*normal, *(dot(loss, normal) for loss in losses)):
                self.conditions.keep_sign(value)
        return normal, sum((probability * dot(best, normal) for probability, best, _ in chosen), ZERO)

    def facets(
        self, typical: Sequence[Facet], rays: Sequence[Vector], embedding: Any, inverse_metric: Any
    ) -> Iterator[Facet]:
        """``rays`` are in coordinates."""
        queue_forms = rows_of(embedding)
        for facet in typical:
            if facet.empty:
                form = queue_forms[facet.empty[0][0] - 1]
            else:
                vector = _null_vector([rays[k] for k in facet.rays], len(rays[0]), self._point)
                normal = (embedding * inverse_metric * matrix([vector]).transpose()).entries()
                known = (
                    matrix([[at_point(x, self._point) for x in row] for row in queue_forms])
                    * matrix([facet.normal]).transpose()
                )
                factor = _polynomial_multiple(normal, known.entries(), self._point)
                form = tuple(simplest(x * factor) for x in vector)
            lead = next(i for i, x in enumerate(facet.form) if x)
            empty = tuple((j, simplest(queue_forms[j - 1][lead] / form[lead])) for j, _ in facet.empty)
            yield replace(facet, form=form, normal=rows_of(matrix([form]) * inverse_metric)[0], empty=empty)


def _structure(model: Model) -> Iterator[Any]:
    """The numbers that must be positive."""
    yield from model.load
    yield from (weight for pmf in model.arrivals.pmfs for _, weight in pmf.outcomes)
    for channel in () if isinstance(model.service, Crossbar) else model.service:
        yield channel.probability
        yield from (rate for options in channel.parts for option in options for rate in option)

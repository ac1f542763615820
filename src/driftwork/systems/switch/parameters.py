"""A face found at typical values of the parameters, as formulas in them, with the conditions that keep it.

Each facet of the capacity region is pinned by the schedules that tie on it. While every other schedule stays
strictly lighter, and the load stays on the same facets and strictly inside the others, the cone keeps its shape.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from driftwork.errors import DriftworkError
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, IntVector, Vector, content, dot, independent_rows, matrix, rows_of
from driftwork.exact.ratios import Point, Ratio, at_point, eliminate, simplest
from driftwork.limit.conditions import Conditions
from driftwork.limit.span import Span
from driftwork.limit.value import Facet, Limit
from driftwork.systems.switch.facets import emptying
from driftwork.systems.switch.model import Crossbar, SwitchModel
from driftwork.systems.switch.region import all_facets, port_vectors


def _null_vector(rows: Sequence[Sequence[Any]], size: int, point: Point) -> list[Any]:
    """The one direction that these rows leave at the typical point."""
    chosen = independent_rows([[at_point(x, point) for x in row] for row in rows])
    pivots = eliminate([{j: x for j, x in enumerate(rows[k]) if x} for k in chosen], range(size))
    return [-sum((x for key, x in pivots[j].items() if key != j), ZERO) if j in pivots else ONE for j in range(size)]


def _polynomial_multiple(vector: Sequence[Any], typical: Sequence[Any], point: Point) -> Any:
    """The factor that makes the entries coprime polynomials which point along ``typical``."""
    entries = [Ratio.of(x, point) for x in vector if x]
    common = entries[0]
    for entry in entries:  # the greatest common divisor of x and y is x over the numerator of x/y
        ratio = common / entry
        common /= Ratio((ratio.ring, ratio.top, ratio.top**0), point)
    factor = simplest(1 / (common * content(c for x in entries for c in (x / common).top.coeffs())))
    return factor if dot([at_point(x * factor, point) for x in vector], typical) > 0 else -factor


class Lift:
    """``rays`` and ``multiple`` are the typical face's, in the parameters."""

    def __init__(self, model: SwitchModel, typical: SwitchModel, tight: Sequence[IntVector]) -> None:
        self._model, self._point = model, model.parameters
        self.conditions = Conditions(self._point)
        for value in _structure(model):
            if isinstance(value, Form) and not at_point(value, self._point):
                raise DriftworkError(f"{value} is 0 at the typical values. Choose others, or fix it with --set.")
            self.conditions.keep_sign(value)
        for chances in model.arrivals.distributions:
            self.conditions.keep_sign(sum(chances, -ONE))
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

    def facets(self, typical: Limit, rays: Sequence[Vector], span: Span) -> Iterator[Facet]:
        """``rays`` are in coordinates."""
        queue_forms = rows_of(span.embedding)
        for facet in typical.facets:
            if facet.empty:
                yield replace(
                    emptying(span, queue_forms, [j - 1 for j, _ in facet.empty]),
                    service=facet.service,
                    withheld=facet.withheld,
                )
                continue
            vector = _null_vector([rays[k] for k in typical.rays_on(facet)], len(rays[0]), self._point)
            factor = _polynomial_multiple(
                (span.embedding * matrix([span.normal(tuple(vector))]).transpose()).entries(),
                typical.lift(facet.push),
                self._point,
            )
            form = tuple(simplest(x * factor) for x in vector)
            yield replace(facet, form=form, push=span.normal(form))


def _structure(model: SwitchModel) -> Iterator[Any]:
    """The numbers that must be positive."""
    yield from (*model.load, *model.weights, *model.arrivals.probabilities)
    yield from (x for values in (model.arrivals.chain.values if model.arrivals.chain else ()) for x in values)
    for channel in () if isinstance(model.service, Crossbar) else model.service:
        yield channel.probability
        yield from (rate for options in channel.parts for option in options for rate in option)

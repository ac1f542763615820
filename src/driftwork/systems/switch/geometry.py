"""The geometry of a model in heavy traffic: its cone, projection, limit drift and limit covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq, fmpq_mat

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ZERO, IntVector, Vector, dot, independent_rows, matrix, primitive, rows_of, simplest
from driftwork.exact.ratios import proportion
from driftwork.limit.span import Span, projected
from driftwork.limit.value import Limit, named_apart
from driftwork.sizes import require, screen
from driftwork.systems.switch.facets import find_facets
from driftwork.systems.switch.model import SwitchModel
from driftwork.systems.switch.parameters import Lift
from driftwork.systems.switch.region import Face, all_facets, best_rates, boundary_face


@dataclass(frozen=True)
class Geometry:
    """Vectors here have one entry for each queue, and 0 for a queue with no load.

    ``rays`` are the normals of the tight facets; those indexed by ``basis`` are the columns of C. Divided by the
    policy's weights, they are the rays of the collapse cone.
    ``rate_covariance`` is Sigma_B for those columns.
    """

    model: SwitchModel
    multiple: fmpq
    load: Vector
    direction: Vector
    rays: tuple[IntVector, ...]
    basis: tuple[int, ...]
    rate_covariance: fmpq_mat
    limit: Limit

    @property
    def tight(self) -> list[tuple[IntVector, fmpq]]:
        """Each (c, b) with <c, load> = b among the inequalities <c, x> <= b of the capacity region."""
        return [(ray, dot(ray, self.load)) for ray in self.rays]

    @cached_property
    def region(self) -> list[tuple[IntVector, fmpq]]:
        """All those inequalities."""
        if not self.model.structural:
            return all_facets(self.model.service, self.model.size)
        typical = self.model.at_typical()
        lift = Lift(self.model, typical, analyse(typical).rays)
        return [lift.facet(normal) for normal, _ in all_facets(typical.service, typical.size)]

    @property
    def arrival_covariance(self) -> list[list[Form]]:
        """Sigma. For a chain it is the long-run covariance."""
        queues, entries = range(self.model.size), self.limit.inputs
        return [[entries.get((min(i, j), max(i, j)), Form()) for j in queues] for i in queues]

    @property
    def is_radial(self) -> bool:
        """Whether the load is approached along its own ray, as the paper assumes."""
        return proportion(self.direction, self.load) is not None


def analyse(model: SwitchModel) -> Geometry:
    lift = None
    if model.structural:
        typical = analyse(model.at_typical())
        require("terms", 3000 * model.size * typical.limit.dimension**2, "Parameters take the work of {} terms here")
        lift = Lift(model, typical.model, typical.rays)
        face, basis = Face(lift.multiple, lift.rays, None), list(typical.basis)
    else:
        face = boundary_face(model.service, model.load)
        if face.multiple != 1 and not model.scale_load:
            raise DriftworkError(_off_boundary(model, face.multiple))
        screen(len(basis := independent_rows(face.rays)))
    load = tuple(simplest(face.multiple * rate) for rate in model.load)
    model.arrivals.check_load(load)
    direction = _direction(model, load, face.rays)

    columns = matrix([face.rays[k] for k in basis]).transpose()
    edges = [model.weighted(ray, -1) for ray in face.rays]
    spanning = [edges[k] for k in basis]
    span = Span.of(spanning, typical.limit.coordinates if lift else model.coordinates, model.weights)
    if model.weights and not any(isinstance(x, Form) for edge in edges for x in edge):
        edges = list(map(primitive, edges))
    rays = tuple(tuple(edge[i] for i in span.coordinates) for edge in edges)
    if lift:
        facets, corners = tuple(lift.facets(typical.limit, rays, span)), typical.limit.corners
    else:
        facets, corners = find_facets(model.service, load, face, rays, span)
    rate_covariance = covariance_of([best_rates(model.service, load, face.rays[k]) for k in basis])
    spread = matrix([[edge[i] for edge in spanning] for i in span.coordinates]) * (matrix(spanning) * columns).inv()
    channel, arrivals = rows_of(spread * rate_covariance * spread.transpose()), model.arrivals.covariance(load)
    limit = Limit(
        **span.fields(direction, model.weighted(direction)),
        facets=facets,
        spanned=rays,
        covariance=projected(span.projector, arrivals, channel),
        service_covariance=channel,
        corners=corners,
        conditions=lift.conditions.relations() if lift else (),
        inputs=arrivals,
    )
    return Geometry(
        model,
        face.multiple,
        load,
        direction,
        face.rays,
        tuple(basis),
        rate_covariance,
        limit if lift else named_apart(limit),
    )


def _shown(vector: Sequence[fmpq]) -> str:
    return brief("(" + ", ".join(map(str, vector)) + ")", 120)


def _off_boundary(model: SwitchModel, multiple: fmpq) -> str:
    cure = 'Use that with --scale-load (or scale_load = true in the model), or write exact fractions such as "1/3".'
    if model.arrivals.chain and model.arrivals.mean == model.load:
        cure = "The load is the chain's mean, so change its 'values' or its 'transition'."
    return (
        f"The load lies {'inside' if multiple > 1 else 'outside'} the capacity region, and heavy traffic needs a "
        f"load on its boundary. {multiple} times this load is on it: {_shown([multiple * x for x in model.load])}. "
        + cure
    )


def _direction(model: SwitchModel, load: Vector, rays: Sequence[IntVector]) -> Vector:
    direction = model.direction or load
    for i, (rate, step) in enumerate(zip(load, direction, strict=True), 1):
        if step and not rate:
            raise DriftworkError(f"Queue {i} has no load, so its entry in 'direction' must be 0, not {step}.")
    for ray in rays:
        if (slope := dot(ray, direction)) <= 0:
            raise DriftworkError(
                f"The direction does not lead inside the capacity region: its product with the tight facet normal "
                f"{_shown(ray)} is {slope}. The arrival rate is load - eps*direction, so make that product positive, "
                "or leave 'direction' out."
            )
    return direction


def covariance_of(rates: Sequence[Sequence[tuple[fmpq, fmpq]]]) -> fmpq_mat:
    means = [sum((weight * rate for weight, rate in row), ZERO) for row in rates]
    centred = [[rate - mean for _, rate in row] for row, mean in zip(rates, means, strict=True)]
    weighted = [[weight * rate for weight, rate in row] for row in rates]
    return matrix(centred) * matrix(weighted).transpose()

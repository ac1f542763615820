"""The geometry of a model in heavy traffic: its cone, projection, limit drift and limit covariance."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import fmpq, fmpq_mat

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import (
    ONE,
    ZERO,
    IntVector,
    Vector,
    dot,
    identity,
    independent_rows,
    matrix,
    rows_of,
)
from driftwork.exact.ratios import Ratio, proportion, simplest
from driftwork.limit.value import Collapse, Facet
from driftwork.sizes import require
from driftwork.systems.arrivals import Covariance
from driftwork.systems.kinds import at_typical
from driftwork.systems.switch.facets import find_facets, named_apart
from driftwork.systems.switch.model import Model
from driftwork.systems.switch.parameters import Lift
from driftwork.systems.switch.region import Face, best_rates, boundary_face


@dataclass(frozen=True)
class Geometry:
    """Vectors here have one entry for each queue, and 0 for a queue with no load.

    ``rays`` are the normals of the tight facets; those indexed by ``basis`` are the columns of C.
    ``rate_covariance`` is Sigma_B for those columns, and ``channel_covariance`` is Cov(H nu_M) in
    coordinates. ``projector`` gives the coordinates of Hq.
    """

    model: Model
    multiple: fmpq
    load: Vector
    direction: Vector
    rays: tuple[IntVector, ...]
    basis: tuple[int, ...]
    projector: fmpq_mat
    arrival_covariance: Covariance
    rate_covariance: fmpq_mat
    channel_covariance: fmpq_mat
    collapse: Collapse
    conditions: tuple[sympy.Rel, ...]  # on the parameters, for all this to hold

    @cached_property
    def projection(self) -> tuple[Vector, ...]:
        return rows_of(self._embedding * self.projector)

    @cached_property
    def _embedding(self) -> fmpq_mat:
        return matrix(self.collapse.embedding)

    def lift(self, vector: Sequence[fmpq]) -> Vector:
        """A vector of the cone's span, from its coordinates."""
        return tuple((self._embedding * matrix([vector]).transpose()).entries())

    @cached_property
    def symbols(self) -> set[sympy.Symbol]:
        return {
            symbol for entry in self.arrival_covariance.values() for symbol in entry.symbols
        } | self.model.structural

    @property
    def is_radial(self) -> bool:
        """Whether the load is approached along its own ray, as the paper assumes."""
        return proportion(self.direction, self.load) is not None


def analyse(model: Model, check_size: Callable[[int, int], None] | None = None) -> Geometry:
    """``check_size`` is called with the dimension and the facet count before the covariance is worked out."""
    if model.stations:
        return _orthant(model)
    lift = None
    if model.structural:
        typical = analyse(at_typical(model), check_size)
        require("terms", 3000 * model.size * typical.collapse.dimension**2, "Parameters take the work of {} terms here")
        lift = Lift(model, typical.model, typical.rays)
        face, basis = Face(lift.multiple, lift.rays, None), list(typical.basis)
    else:
        face = boundary_face(model.service, model.load)
        if face.multiple != 1 and not model.scale_load:
            raise DriftworkError(_off_boundary(model.load, face.multiple))
        basis = independent_rows(face.rays)
    load = tuple(simplest(face.multiple * rate) for rate in model.load)
    model.arrivals.check_load(load)
    direction = _direction(model, load, face.rays)

    columns = matrix([face.rays[k] for k in basis]).transpose()
    by_queue = rows_of(columns)
    coordinates = [i - 1 for i in typical.collapse.coordinates] if lift else _coordinates(model, by_queue)
    columns_in_coordinates = matrix([by_queue[i] for i in coordinates])
    embedding = columns * columns_in_coordinates.inv()
    inverse_metric = (embedding.transpose() * embedding).inv()
    projector = inverse_metric * embedding.transpose()
    rays = [tuple(ray[i] for i in coordinates) for ray in face.rays]
    if lift:
        facets = tuple(lift.facets(typical.collapse.facets, rays, embedding, inverse_metric))
        corners = typical.collapse.corners
    else:
        facets, corners = find_facets(model.service, load, face, rays, embedding, inverse_metric)
    if check_size:
        check_size(len(basis), len(facets))

    rate_covariance = _rate_covariance([best_rates(model.service, load, face.rays[k]) for k in basis])
    spread = columns_in_coordinates * (columns.transpose() * columns).inv()
    channel_covariance = spread * rate_covariance * spread.transpose()
    arrival_covariance = model.arrivals.covariance(load)
    collapse = Collapse(
        coordinates=tuple(i + 1 for i in coordinates),
        embedding=rows_of(embedding),
        rays=tuple(tuple(x + ZERO for x in ray) for ray in rays),
        facets=facets,
        drift=tuple(simplest(dot(row, direction)) for row in rows_of(projector)),
        covariance=_limit_covariance(projector, arrival_covariance, channel_covariance),
        nonnegative=_nonnegative_atoms(arrival_covariance),
        corners=corners,
    )
    collapse = collapse if lift else named_apart(collapse)
    return Geometry(
        model, face.multiple, load, direction, face.rays, tuple(basis), projector,
        arrival_covariance, rate_covariance, channel_covariance, collapse, lift.conditions.relations() if lift else (),
    )  # fmt: skip


def _orthant(model: Model) -> Geometry:
    """A network does not collapse: its queues fill the orthant, and a station is idle on each facet."""
    size, unit, nothing = model.size, identity(model.size), identity(model.size) * 0
    axes = rows_of(unit)
    facets = tuple(
        Facet(f"u{i + 1}", axis, axis, tuple(k for k in range(size) if k != i), ((i + 1, ONE),), False)
        for i, axis in enumerate(axes)
    )
    covariance, positive = ((Form(),) * size,) * size, frozenset([sympy.S.One])
    collapse = Collapse(tuple(range(1, size + 1)), axes, axes, facets, (ZERO,) * size, covariance, positive)
    stable = model.stations.conditions if model.stations else ()
    return Geometry(
        model, ONE, model.load, model.load, axes, tuple(range(size)), unit, {}, nothing, nothing, collapse, stable
    )


def _shown(vector: Sequence[fmpq]) -> str:
    return brief("(" + ", ".join(map(str, vector)) + ")", 120)


def _off_boundary(load: Vector, multiple: fmpq) -> str:
    return (
        f"The load lies {'inside' if multiple > 1 else 'outside'} the capacity region, and heavy traffic needs a "
        f"load on its boundary. {multiple} times this load is on it: {_shown([multiple * x for x in load])}. "
        'Use that with --scale-load (or scale_load = true in the model), or write exact fractions such as "1/3".'
    )


def _direction(model: Model, load: Vector, rays: Sequence[IntVector]) -> Vector:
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


def _coordinates(model: Model, by_queue: Sequence[Vector]) -> list[int]:
    default = independent_rows(by_queue)
    if model.coordinates is None:
        return default
    chosen = sorted(number - 1 for number in model.coordinates)
    if len(chosen) != len(default) or len(independent_rows([by_queue[i] for i in chosen])) < len(default):
        raise DriftworkError(
            f"'coordinates' must be {len(default)} queues that are independent on the cone, such as "
            f"{brief([i + 1 for i in default], 120)}; {brief(list(model.coordinates))} are not."
        )
    return chosen


def _rate_covariance(rates: Sequence[Sequence[tuple[fmpq, fmpq]]]) -> fmpq_mat:
    means = [sum((weight * rate for weight, rate in row), ZERO) for row in rates]
    centred = [[rate - mean for _, rate in row] for row, mean in zip(rates, means, strict=True)]
    weighted = [[weight * rate for weight, rate in row] for row in rates]
    return matrix(centred) * matrix(weighted).transpose()


def _limit_covariance(projector: fmpq_mat, arrivals: Covariance, channel: fmpq_mat) -> tuple[tuple[Form, ...], ...]:
    """Gamma = H Sigma H + Cov(H nu_M) in coordinates, with one rational matrix product for each atom."""
    size = projector.nrows()
    if any(isinstance(x, Ratio) for x in (*projector.entries(), *arrivals.values())):
        both = [*arrivals.items(), *(((j, i), entry) for (i, j), entry in arrivals.items() if i != j)]
        return tuple(
            tuple(
                Form.combine((projector[a, i] * projector[b, j], x) for (i, j), x in both) + channel[a, b]
                for b in range(size)
            )
            for a in range(size)
        )
    by_atom: dict[sympy.Expr, dict[tuple[int, int], fmpq]] = defaultdict(dict)
    for (i, j), entry in arrivals.items():
        for atom, value in entry.terms.items():
            by_atom[atom][i, j] = by_atom[atom][j, i] = value
    require("terms", len(by_atom) * size * (size + 1) // 2, "The limit covariance has up to {} terms")
    columns = rows_of(projector.transpose())
    pairs = [(a, b) for a in range(size) for b in range(a, size)]
    terms: list[dict[sympy.Expr, fmpq]] = [{} for _ in pairs]
    for atom, entries in by_atom.items():
        support = sorted({i for i, _ in entries})
        side = matrix([columns[i] for i in support])
        product = side.transpose() * matrix([[entries.get((i, j), ZERO) for j in support] for i in support]) * side
        for pair, target in zip(pairs, terms, strict=True):
            if value := product[pair]:
                target[atom] = value
    upper = {pair: Form(entry) + channel[pair] for pair, entry in zip(pairs, terms, strict=True)}
    return tuple(tuple(upper[min(a, b), max(a, b)] for b in range(size)) for a in range(size))


def _nonnegative_atoms(arrivals: Covariance) -> frozenset[sympy.Expr]:
    """Squares, and whatever is by itself a variance."""
    known = {sympy.S.One}
    for (i, j), entry in arrivals.items():
        for atom, value in entry.terms.items():
            square = all(power % 2 == 0 for power in atom.as_powers_dict().values())
            if square or (i == j and len(entry.terms) == 1 and value > 0):
                known.add(atom)
    return frozenset(known)

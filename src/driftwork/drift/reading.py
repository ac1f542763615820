"""From what a user wrote to a combination of the unknowns."""

import re
from collections.abc import Mapping

import sympy

from driftwork.collapse.geometry import Geometry
from driftwork.drift.equation import Combination
from driftwork.drift.system import System, simplest
from driftwork.drift.unknowns import Unknown
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, dot, to_sympy
from driftwork.language.claims import Claim, Context, Mean, Side, read_claim
from driftwork.language.polynomials import Vocabulary, read_polynomial
from driftwork.models.model import Crossbar
from driftwork.sizes import require


class OutOfReach(DriftworkError):
    """A well-formed quantity about which the equations say nothing."""


def context_of(geometry: Geometry) -> Context:
    model, entries = geometry.model, geometry.arrival_covariance
    shape = (model.service.inputs, model.service.outputs) if isinstance(model.service, Crossbar) else None
    symbols = {symbol for entry in entries.values() for symbol in entry.symbols}
    return Context(
        vocabulary=Vocabulary(model.size, shape, symbols),
        services=[facet.service for facet in geometry.collapse.facets],
        covariance=lambda i, j: entries.get((min(i, j) - 1, max(i, j) - 1), Form()).expr(),
        projection=lambda i, j: to_sympy(geometry.projection[i - 1][j - 1]),
        values=model.values,
    )


def polynomial_of(given: object, geometry: Geometry) -> dict[tuple[int, ...], Form]:
    return read_polynomial(given, context_of(geometry).vocabulary)


def natural_power(mean: Mean) -> int:
    """The power of eps that gives a mean its finite limit."""
    return len(mean.queues) - bool(mean.services)


def limit_of(means: Mapping[Mean, sympy.Expr], system: System) -> Combination:
    """The limit of a sum of means, each taken with its natural power of eps."""
    total: Combination = {}
    for mean, coefficient in means.items():
        require("moment", len(mean.queues), "Moment {} was asked for")
        service = _facet_service(mean, system)
        if service is not None:
            polynomial = system.in_coordinates({mean.queues: ONE})
            accumulate(total, system.moment(polynomial, service), Form.of(coefficient))
    return {unknown: simplest(value) for unknown, value in total.items() if not value.vanishes()}


def _facet_service(mean: Mean, system: System) -> str | None:
    """The measure that a mean belongs to, or None if its limit is 0."""
    if len(mean.services) > 1:
        raise OutOfReach("The drift equations say nothing about a product of two lost services.")
    name, collapse = "".join(mean.services), system.collapse
    if not name or name in system.generator.walls:
        return name
    queue = int(name[1:])
    for facet in collapse.facets:
        if queue in dict(facet.empty):
            raise OutOfReach(
                f"Queue {queue} empties together with queue {facet.empty[0][0]}. The equations see only a weighted "
                f"sum of their unused service, which is written {facet.service}."
            )
    if mean.queues and all(dot(collapse.embedding[queue - 1], ray) > 0 for ray in collapse.rays):
        return None  # it is empty only when all queues are short
    services = brief(", ".join(system.generator.walls))
    raise OutOfReach(
        f"No facet of the cone is where queue {queue} empties, so the equations hold {services}, not {name}."
    )


def _scaled_means(side: Side, text: str) -> dict[Mean, sympy.Expr]:
    means = {item: x for (item, power), x in side.items() if isinstance(item, Mean) and power == natural_power(item)}
    if len(means) < len(side):
        raise DriftworkError(
            f"Write '{brief(text)}' in the unknowns, each with its power of eps: eps*E[q1], E[q1*u2], eps**2*E[q1*q2]."
        )
    return means


def scaled_sides(claim: Claim, system: System, text: str) -> list[Combination]:
    """The sides of a claim that must be written in the unknowns, each with its own power of eps."""
    return [limit_of(_scaled_means(side, text), system) for side in claim.sides]


def _means_of(given: object, geometry: Geometry) -> dict[Mean, sympy.Expr]:
    if not (isinstance(given, str) and re.search(r"E\}?\s*(\\[a-zA-Z]+)?[\[(]", given)):
        return {Mean(monomial): value.expr() for monomial, value in polynomial_of(given, geometry).items()}
    claim = read_claim(given, context_of(geometry))
    if claim.relations:
        raise DriftworkError("Give an expression, without = or an inequality; the check command judges those.")
    return _scaled_means(claim.sides[0], given)


def objective_of(given: object, geometry: Geometry, system: System) -> Combination:
    """The mean of a polynomial in the scaled queues, or a sum of unknowns such as E[q1*u2]."""
    return limit_of(_means_of(given, geometry), system)


def as_written(given: object, geometry: Geometry) -> Combination:
    """The same in the user's own queues, for display."""
    return {Unknown(m.queues, "*".join(m.services)): Form.of(x) for m, x in _means_of(given, geometry).items()}

"""From what a user wrote to a combination of the unknowns."""

import re
from math import comb

from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, dot, simplest
from driftwork.language.claims import Claim, Context, Mean, Side, read_claim
from driftwork.language.polynomials import read_polynomial
from driftwork.limit.unknowns import Unknown, named
from driftwork.sizes import require


class OutOfReach(DriftworkError):
    """A well-formed quantity about which the equations say nothing."""


def natural_power(mean: Mean) -> int:
    """The power of eps that gives a mean its finite limit."""
    return unknown_of(mean).epsilon_power


def unknown_of(mean: Mean) -> Unknown:
    """A mean with its natural power of eps, still in the user's own queues."""
    return named(mean.queues, "*".join(mean.services), mean.scaled)


def in_unknowns(written: Combination, system: DriftSystem) -> Combination:
    """From the user's queues and services to the unknowns of the equations."""
    total: Combination = {}
    for unknown, coefficient in written.items():
        d, order = system.space.dimension, unknown.order
        require("moment", order, "Moment {} was asked for")
        require("terms", 100 * comb(d + order - 1, order), "This moment takes the work of about {} terms")
        if (service := _facet_service(unknown, system)) is not None:
            polynomial = system.in_coordinates({unknown.monomial: ONE})
            accumulate(total, system.moment(polynomial, service), Form.of(coefficient))
    return {unknown: simplest(value) for unknown, value in total.items() if not value.vanishes()}


def _facet_service(unknown: Unknown, system: DriftSystem) -> str | None:
    """The measure that a mean belongs to, or None if its limit is 0."""
    if "*" in unknown.service:
        raise OutOfReach("The drift equations say nothing about a product of two lost services.")
    name, space = unknown.service, system.space
    if not name or name in system.generator.walls:
        return name
    queue = int(name[1:])
    for facet in space.facets:
        if queue in dict(facet.empty) and not facet.is_own:
            if unknown.order and space.corners == "origin" and len(facet.empty) == 1 and not facet.withheld:
                return facet.service  # at the origin only the masses are shared
            raise OutOfReach(
                f"Gamma is singular, so facets are met together, and the equations cannot tell {name} from other "
                f"lost service. They hold {facet.service}, all that is lost on the facet where queue {queue} is empty."
            )
        if queue in dict(facet.empty):
            raise OutOfReach(
                f"Queue {queue} empties together with queue {facet.empty[0][0]}. The equations see only a weighted "
                f"sum of their unused service, which is written {facet.service}."
            )
    if unknown.order and all(dot(space.embedding[queue - 1], ray) > 0 for ray in space.rays):
        return None  # it is empty only when all queues are short
    services = brief(", ".join(system.generator.walls))
    if mixed := next((f.service for f in space.facets if f.form == space.embedding[queue - 1]), None):
        raise OutOfReach(f"The equations hold {mixed}, all that is lost where queue {queue} is empty, and not {name}.")
    raise OutOfReach(
        f"No facet of the cone is where queue {queue} empties, so the equations hold {services}, not {name}."
    )


def _scaled(side: Side, text: str) -> Combination:
    if not all(isinstance(item, Mean) and power == natural_power(item) for item, power in side):
        raise DriftworkError(
            f"Write '{brief(text)}' in the unknowns, each with its power of eps: eps*E[q1], E[q1*u2], eps**2*E[q1*q2]."
        )
    return natural_part(side)


def natural_part(side: Side, excess: int = 0) -> Combination:
    """The terms that have ``excess`` powers of eps beyond their own."""
    total: Combination = {}
    for (mean, power), x in side.items():
        if isinstance(mean, Mean) and power - natural_power(mean) == excess:
            accumulate(total, {unknown_of(mean): Form.of(x)})
    return total


def written_sides(claim: Claim, text: str) -> list[Combination]:
    """The sides of a claim that must be written in the unknowns, each with its own power of eps."""
    return [_scaled(side, text) for side in claim.sides]


def as_written(given: object, context: Context) -> Combination:
    """The mean of a polynomial in the scaled queues, or a sum of unknowns such as E[q1*u2]."""
    if not (isinstance(given, str) and re.search(r"E\}?\s*(\\[a-zA-Z]+)?[\[(]", given)):
        return {
            named(monomial, "", context.scaled): value
            for monomial, value in read_polynomial(given, context.vocabulary).items()
        }
    claim = read_claim(given, context)
    if claim.relations:
        raise DriftworkError("Give an expression, without = or an inequality; the check command judges those.")
    return _scaled(claim.sides[0], given)

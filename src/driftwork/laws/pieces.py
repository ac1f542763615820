"""The cone and its facets as simplicial pieces, over which exponentials integrate in closed form."""

from typing import NamedTuple

from flint import fmpq

from driftwork.exact.cones import triangulate
from driftwork.exact.forms import Form
from driftwork.exact.linalg import dot, matrix
from driftwork.limit.value import Facet, Limit


class Piece(NamedTuple):
    """x = sum of t_i v_i over these rays, where dx (on a facet, delta(<g, x>) dx) is volume * dt."""

    rays: tuple[int, ...]
    volume: fmpq


def pieces(limit: Limit, facet: Facet | None = None) -> list[Piece]:
    masks = list(limit.masks.values())
    if facet is None:
        face, across = (1 << len(limit.rays)) - 1, []
    else:
        face = limit.masks[facet.service]
        across = [tuple(x / dot(facet.form, facet.push) for x in facet.push)]
    return [
        Piece(rays, abs(matrix([*(limit.rays[i] for i in rays), *across]).det()))
        for rays in triangulate(face, limit.dimension - len(across), masks)
    ]


def spread(limit: Limit, facet: Facet) -> list[Form]:
    """Gamma g, for the facet's form g."""
    return [Form.combine(zip(facet.form, row, strict=True)) for row in limit.covariance]


def diffusivity(limit: Limit, facet: Facet) -> Form:
    """g' Gamma g / <g, r>, with the push r. The boundary measure is half of this times the density's trace."""
    return Form.combine(zip(facet.form, spread(limit, facet), strict=True)) * (1 / dot(facet.form, facet.push))

"""The cone and its facets as simplicial pieces, over which exponentials integrate in closed form."""

from typing import NamedTuple

from flint import fmpq

from driftwork.exact.cones import triangulate
from driftwork.exact.forms import Form
from driftwork.exact.linalg import dot, matrix
from driftwork.limit.value import Collapse, Facet


class Piece(NamedTuple):
    """x = sum of t_i v_i over these rays, where dx (on a facet, delta(<r, x>) dx) is volume * dt."""

    rays: tuple[int, ...]
    volume: fmpq


def pieces(collapse: Collapse, facet: Facet | None = None) -> list[Piece]:
    masks = [other.mask for other in collapse.facets]
    if facet is None:
        face, across = (1 << len(collapse.rays)) - 1, []
    else:
        face = facet.mask
        across = [tuple(x / dot(facet.form, facet.normal) for x in facet.normal)]
    return [
        Piece(rays, abs(matrix([*(collapse.rays[i] for i in rays), *across]).det()))
        for rays in triangulate(face, collapse.dimension - len(across), masks)
    ]


def spread(collapse: Collapse, facet: Facet) -> list[Form]:
    """Gamma r, in coordinates."""
    return [Form.combine(zip(facet.form, row, strict=True)) for row in collapse.covariance]


def diffusivity(collapse: Collapse, facet: Facet) -> Form:
    """r' Gamma r / r'r. The boundary measure is half of this times the density's trace on the facet."""
    return Form.combine(zip(facet.form, spread(collapse, facet), strict=True)) * (1 / dot(facet.form, facet.normal))

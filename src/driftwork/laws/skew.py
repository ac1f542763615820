"""Integrals of an exponential over the cone, and the linear conditions under which the limit can be one.

Integrating the drift equations by parts against exp(-<eta, x>) leaves a term inside the cone, one on each
facet, and one where two facets meet. The last vanishes when 2 g' Gamma h = a_g <h, r> + a_h <g, s>, for their forms
g and h and pushes r and s, with a_g = g' Gamma g / <g, r>. That is known as skew symmetry. From dimension 3 on,
the other terms can vanish without it, and the density is then not the stationary one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy
from flint import fmpq

from driftwork.exact import lp
from driftwork.exact.cones import maximal_sets, triangulate
from driftwork.exact.forms import UNIT, Form
from driftwork.exact.linalg import ONE, ZERO, dot, echelon, matrix, rows_of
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
    terms = _terms(facet)
    return [Form.combine((x, row[i]) for i, x in terms) for row in limit.covariance]


def _terms(facet: Facet) -> list[tuple[int, fmpq]]:
    return [(i, x) for i, x in enumerate(facet.form) if x]


def diffusivity(limit: Limit, facet: Facet) -> Form:
    """g' Gamma g / <g, r>, with the push r. The boundary measure is half of this times the density's trace."""
    terms = _terms(facet)
    square = Form.combine((x * y, limit.covariance[i][j]) for i, x in terms for j, y in terms)
    return square * (1 / dot(facet.form, facet.push))


Substitution = Mapping[sympy.Expr, Form]


def ridge_conditions(limit: Limit) -> list[Form]:
    """Each must be zero. The list ends with any that is a number, since that one cannot be."""
    masks, terms = list(limit.masks.values()), list(map(_terms, limit.facets))
    speeds = [diffusivity(limit, facet) for facet in limit.facets]
    found: dict[Form, None] = {}
    for j, facet in enumerate(limit.facets):
        shared = (masks[j] & mask for mask in masks if mask != masks[j])
        ridges = set(maximal_sets(mask for mask in shared if mask.bit_count() >= limit.dimension - 2))
        pushed = spread(limit, facet)
        for k, other in enumerate(limit.facets[:j]):
            if masks[j] & masks[k] in ridges:
                parts = [(2 * x, pushed[i]) for i, x in terms[k] if pushed[i]]
                parts += [(-x * facet.push[i], speeds[j]) for i, x in terms[k] if facet.push[i]]
                parts += [(-x * other.push[i], speeds[k]) for i, x in terms[j] if other.push[i]]
                if parts and (form := Form.combine(parts)):
                    found[form] = None
                    if form.rational is not None:
                        return list(found)
    return list(found)


def solve_for_atoms(conditions: Sequence[Form], nonnegative: frozenset[sympy.Expr]) -> Substitution | None:
    """Some atoms in terms of the others, or None if no positive variances meet the conditions.

    Where it can be, the choice is one whose values are plainly nonnegative.
    """
    if not conditions:
        return {}
    atoms = [atom for atom, _ in Form({atom: ONE for form in conditions for atom in form.terms}).ordered()]
    reduced, pivots = echelon(matrix([[form.terms.get(atom, ZERO) for atom in atoms] for form in conditions]))
    rows = [dict(zip(atoms, row, strict=True)) for row in rows_of(reduced)[: len(pivots)]]
    # The conditions are homogeneous in the atoms, 1 among them, so positive may be read as at least 1.
    columns = [{i: row[atom] for i, row in enumerate(rows) if row[atom]} for atom in atoms]
    rhs = [-sum((x for atom, x in row.items() if atom in nonnegative), ZERO) for row in rows]
    free = {j for j, atom in enumerate(atoms) if atom not in nonnegative}
    if lp.minimize([ZERO] * len(atoms), columns, rhs, free).state != "optimal":
        return None
    signless = [atom for atom in atoms if atom not in nonnegative]
    signed = [atom for atom in atoms if atom in nonnegative and atom is not UNIT]
    orders = [signed[::-1], *(signed[k:] + signed[:k] for k in range(len(signed)))]
    first = None
    for order in orders:
        option = _solved(rows, [*signless, *order, UNIT])
        if all(x > 0 for form in option.values() for x in form.terms.values()):
            return option
        first = first or option
    return first


def _solved(rows: Sequence[Mapping[sympy.Expr, fmpq]], atoms: Sequence[sympy.Expr]) -> Substitution:
    reduced, pivots = echelon(matrix([[row.get(atom, ZERO) for atom in atoms] for row in rows]))
    return {
        atoms[pivot]: Form({atom: -x for atom, x in zip(atoms, row, strict=True) if x and atom != atoms[pivot]})
        for row, pivot in zip(rows_of(reduced), pivots, strict=True)
    }


def substituted(limit: Limit, values: Substitution) -> Limit:
    def put(form: Form) -> Form:
        return Form.combine((x, values.get(atom, Form({atom: ONE}))) for atom, x in form.terms.items())

    return replace(limit, covariance=tuple(tuple(map(put, row)) for row in limit.covariance)) if values else limit

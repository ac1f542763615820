"""How many equations and unknowns the test functions of one degree give."""

from dataclasses import dataclass
from math import comb

import sympy

from driftwork.errors import DriftworkError
from driftwork.sizes import require

MAX_ARGUMENT = 5_000


@dataclass(frozen=True, repr=False)
class Counts:
    """Counts for moment m of a d-dimensional collapse to a cone with F facets.

    ``simplicial_unknowns`` is the formula of the paper's section 5.3, which has d in place of F.
    ``rank`` is None where there is no model behind the counts.
    """

    dimension: sympy.Expr
    moment: sympy.Expr
    facets: sympy.Expr
    equations: sympy.Expr
    interior_unknowns: sympy.Expr
    boundary_unknowns: sympy.Expr
    simplicial_unknowns: sympy.Expr
    rank: int | None = None

    @property
    def unknowns(self) -> sympy.Expr:
        return self.interior_unknowns + self.boundary_unknowns


def count(dimension: sympy.Expr, moment: sympy.Expr, facets: sympy.Expr, rank: int | None = None) -> Counts:
    d, m, f = map(sympy.S, (dimension, moment, facets))
    for name, value in (("dimension", d), ("moment", m), ("number of facets", f)):
        if value.is_number and not (value.is_Integer and value >= 1):
            raise DriftworkError(f"The {name} must be a whole number from 1 up, or a symbol; not {value}.")
    if any(value.is_number and value > MAX_ARGUMENT for value in (d, m)):
        raise DriftworkError(f"The dimension and the moment may be {MAX_ARGUMENT:,} at most; use a symbol instead.")
    if d.is_number and f.is_number and (f < d or (d <= 2 and f != d)):
        allowed = f"exactly {d}" if d <= 2 else f"at least {d}"
        raise DriftworkError(f"A cone of dimension {d} has {allowed} facets, not {f}; change the number of facets.")
    interior, per_facet = _monomials(d, m), _monomials(d - 1, m)
    return Counts(d, m, f, _monomials(d, m + 1), interior, f * per_facet, interior + d * per_facet, rank)


def _monomials(variables: sympy.Expr, degree: sympy.Expr) -> sympy.Expr:
    """C(variables + degree - 1, degree), as a polynomial where that is short."""
    if variables == 0:
        return sympy.S.Zero
    top = variables + degree - 1
    for bottom in (degree, variables - 1):
        if bottom.is_Integer and bottom <= 4:
            return sympy.factor(sympy.expand_func(sympy.binomial(top, bottom)))
    return sympy.binomial(top, degree)


def check_size(dimension: int, facets: int, moment: int) -> None:
    """Refuse the equations up to a moment if there are too many, or they are too long."""
    require("moment", moment, "Moment {} was asked for")
    equations = comb(moment + dimension, moment + 1)
    require("equations", equations, f"Moment {moment} in dimension {dimension} gives {{}} equations")
    # An equation has about a term for each facet and each of its variables; elimination can triple that.
    terms = equations * facets * min(moment + 1, dimension) * moment
    require("terms", terms, "These equations have about {} terms")


def moments_up_to(dimension: int, facets: int, order: int) -> int:
    """Inside the cone and on all its facets."""
    return comb(dimension + order, dimension) + facets * comb(dimension - 1 + order, order)

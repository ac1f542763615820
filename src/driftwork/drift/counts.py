"""With no model behind them: the counts of equations and unknowns, and the equations of a generic collapse."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import sympy

from driftwork.drift.equation import Equation
from driftwork.errors import DriftworkError
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE
from driftwork.limit.generator import Diffusion, Wall
from driftwork.limit.value import Space
from driftwork.sizes import require

MAX_ARGUMENT = 5_000

_VALUES = "What these equations determine takes the work of about {} terms"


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


def check_count(dimension: int, moment: int) -> int:
    """The number of a moment's equations, unless there are too many."""
    require("moment", moment, "Moment {} was asked for")
    equations = comb(moment + dimension, moment + 1)
    require("equations", equations, f"Moment {moment} in dimension {dimension} gives {{}} equations")
    return equations


def check_size(dimension: int, facets: int, moment: int) -> None:
    """Refuse the equations up to a moment if there are too many, or they are too long."""
    equations = check_count(dimension, moment)
    # An equation has about a term for each facet and each of its variables; elimination can triple that.
    terms = equations * facets * min(moment + 1, dimension) * moment
    require("terms", terms, "These equations have about {} terms")


def check_derivation(dimension: int, facets: int, moment: int) -> None:
    """Also the part of ``check_values`` that needs no elimination: each surplus equation determines something."""
    check_size(dimension, facets, moment)
    surplus = comb(moment + dimension, moment + 1) - facets * comb(moment + dimension - 2, moment)
    require("terms", 4 * surplus * comb(moment + dimension, dimension), _VALUES)


def check_values(dimension: int, equations: int, moment: int, used: Sequence[Sequence[Equation]]) -> None:
    """Refuse to work out the determined combinations, each of which sums the ``used`` of a moment's equations.

    Each goes down through the lower moments with a like share of their equations, and gains a factor of Gamma at each.
    """
    atoms = {e: {atom for x in e.right.values() for atom in Form.of(x).terms} for rows in used for e in rows}
    work = 0
    for rows in used:
        symbols = max(len(set().union(*map(atoms.__getitem__, rows))), 1)
        size = sum(len(e.left) + len(e.right) * len(atoms[e]) for e in rows)
        steps = (comb(k + dimension, k + 1) * comb(symbols - 1 + moment - k, moment - k) for k in range(1, moment))
        work += size * sum(steps) // equations // max(symbols - 1, 1)  # the symbols share each solve
    require("terms", work, _VALUES)


def moments_up_to(dimension: int, facets: int, order: int) -> int:
    """Inside the cone and on all its facets."""
    return comb(dimension + order, dimension) + facets * comb(dimension - 1 + order, order)


def check_relaxation(space: Space, order: int) -> None:
    """Refuse the semidefinite program of this order if it is too large."""
    d, facets = space.dimension, len(space.facets)
    require("moment", order, "Order {} was asked for")
    # Each pair of facets gives a block under each measure; with many facets those take the time.
    blocks = (facets + 1) * comb(facets, 2) * comb(comb(d + order // 2 - 1, d) + 1, 2) // 12
    require("moments", max(moments_up_to(d, facets, order), blocks), f"Order {order} takes the work of {{}} moments")


@dataclass(frozen=True, repr=False)
class GenericSystem:
    """Equations in the drift theta_i, the covariance Gamma_i_j and the push r_k_i of facet k on coordinate i.

    Facet k is {q_k = 0} for k <= d. Each further facet is {q_1 = c_k_2 q_2 + ... + c_k_d q_d}.
    """

    counts: Counts
    equations: tuple[Equation, ...]


def generic_system(dimension: int, moment: int, facets: int) -> GenericSystem:
    counts = count(dimension, moment, facets)
    check_size(dimension, facets, moment)
    # Terms here are symbolic, which costs about a hundred times a rational one.
    terms = int(counts.equations * (facets + (facets - dimension) * counts.interior_unknowns // dimension)) * moment
    require("terms", 100 * terms, "These symbolic equations take the work of about {} terms")
    names = range(1, dimension + 1)

    def symbol(stem: str, *indices: int) -> Form:
        return Form.of(sympy.Symbol(stem + "_".join(map(str, indices))))

    walls = [
        Wall(
            service=f"u{k}" if k <= dimension else f"y{k}",
            push={i: symbol("r", k, i) for i in names},
            eliminated=k if k <= dimension else 1,
            replacement={} if k <= dimension else {(i,): symbol("c", k, i) for i in names[1:]},
        )
        for k in range(1, facets + 1)
    ]
    covariance = {(i, j): symbol("Gamma", min(i, j), max(i, j)) for i in names for j in names}
    generator = Diffusion({i: symbol("theta", i) for i in names}, covariance, walls)
    equations = [
        Equation(str(k), "derived", *generator.sides(monomial), {monomial: ONE})
        for k, monomial in enumerate(generator.test_functions(moment + 1), 1)
    ]
    return GenericSystem(counts, tuple(equations))

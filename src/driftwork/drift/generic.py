"""The drift equations of a d-dimensional collapse with no model behind it."""

from dataclasses import dataclass

import sympy

from driftwork.drift.counts import Counts, check_size, count
from driftwork.drift.equation import Equation
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE
from driftwork.limit.generator import Diffusion, Wall
from driftwork.sizes import require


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

"""The worked derivation of one drift equation, as in (51) to (62) of the paper.

In projected coordinates one slot is x+ = x + xi + p, with the noise xi = H(a - nu_M) and the push
p = H(nu_M - s + u). Taylor's formula about x for the first move, and about x+ for the second, is exact:

    f(x+) - f(x) = sum over k != 0 of  D^k f(x) xi^k / k!  -  D^k f(x+) (-p)^k / k!.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import comb, prod
from typing import Any

import sympy

from driftwork.document.blocks import Block
from driftwork.document.result import Status
from driftwork.drift.equation import Combination, Equation
from driftwork.drift.system import DriftSystem
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate
from driftwork.exact.ratios import as_expr
from driftwork.limit.generator import Diffusion, Jump, Polynomial
from driftwork.limit.unknowns import Monomial, powers
from driftwork.sizes import require


@dataclass(frozen=True)
class Term:
    """coefficient * queues * the product of ``steps``, which are pushes (beside x+) or else noises (beside x).

    ``limit`` is that of its mean times eps^``power``. With None it is of order eps^``vanishing``.
    """

    coefficient: Any
    queues: Monomial
    steps: Monomial
    is_push: bool
    limit: Combination | None

    @property
    def power(self) -> int:
        return len(self.queues) + len(self.steps) - 2

    @property
    def vanishing(self) -> int:
        return len(self.steps) - (1 if self.is_push else 2)


@dataclass(frozen=True, repr=False, eq=False)
class Steps:
    """How the drift of ``function``, a polynomial in the coordinates, becomes an equation.

    It is worked by ``jumps`` or else by ``terms``: in one ``slot`` where that is described, and otherwise on the limit.
    """

    result: Equation
    function: Polynomial
    jumps: Sequence[Jump]
    terms: Sequence[Term]
    slot: Sequence[Block]

    @property
    def status(self) -> Status:
        return self.result.status

    @property
    def identity(self) -> sympy.Eq:
        """In one slot, for the projected queues x1, ..., the noises xi1, ... and the pushes p1, ..."""
        if not self.slot:
            raise AttributeError("this model has no slots")

        def of(monomial: Monomial, *stems: str) -> sympy.Expr:
            return sympy.Mul(*(sum(sympy.Symbol(f"{stem}{i}") for stem in stems) for i in monomial))

        left = sum(as_expr(x) * (of(m, "x", "xi", "p") - of(m, "x")) for m, x in self.function.items())
        right = sum(
            as_expr(t.coefficient)
            * (of(t.queues, "x", "xi", "p") * of(t.steps, "p") if t.is_push else of(t.queues, "x") * of(t.steps, "xi"))
            for t in self.terms
        )
        return sympy.Eq(left, right, evaluate=False)


def work_out(system: DriftSystem, equation: Equation, slot: Sequence[Block]) -> Steps:
    generator, function = system.generator, system.in_coordinates(equation.function or {})
    terms = []
    if isinstance(generator, Diffusion):
        work = 1000 * sum(prod(k + 1 for _, k in powers(m)) for m in function)
        require("terms", work, "These steps take the work of {} terms")
        terms = [term for term in _expanded(function, generator) if slot or term.limit is not None]
    terms.sort(key=lambda term: (term.is_push, len(term.steps)))
    return Steps(equation, function, generator.jumps(function), terms, slot)


def _expanded(function: Polynomial, generator: Diffusion) -> Iterator[Term]:
    for monomial, coefficient in function.items():
        factors = list(powers(monomial))
        for taken in product(*(range(power + 1) for _, power in factors)):
            steps = tuple(i for (i, _), k in zip(factors, taken, strict=True) for _ in range(k))
            rest = tuple(i for (i, n), k in zip(factors, taken, strict=True) for _ in range(n - k))
            weight = coefficient * prod(comb(n, k) for (_, n), k in zip(factors, taken, strict=True))
            for is_push in (False, True) if steps else ():
                signed = -weight if is_push and len(steps) % 2 == 0 else weight
                yield Term(signed, rest, steps, is_push, _limit(generator, signed, rest, steps, is_push))


def _limit(generator: Diffusion, weight: Any, rest: Monomial, steps: Monomial, is_push: bool) -> Combination | None:
    total: Combination = {}
    if len(steps) > (1 if is_push else 2):
        return None
    if is_push:
        for wall in generator.walls.values():
            accumulate(total, generator.restrict(rest, wall.service), weight * wall.push[steps[0]])
    else:
        factor = generator.covariance[steps[0], steps[1]] if len(steps) == 2 else -generator.drift[steps[0]]
        accumulate(total, {generator.unknown(rest): Form.of(factor)}, weight)
    return total

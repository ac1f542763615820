"""The worked derivation of one drift equation, as in (51) to (62) of the paper.

In projected coordinates one slot is x+ = x + xi + p, with the noise xi = H(a - nu_M) and the push
p = H(nu_M - s + u). Taylor's formula about x for the first move, and about x+ for the second, is exact:

    f(x+) - f(x) = sum over k != 0 of  D^k f(x) xi^k / k!  -  D^k f(x+) (-p)^k / k!.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import comb, prod
from typing import Any

import sympy

from driftwork.display import Result, Status
from driftwork.drift.equation import Combination
from driftwork.drift.system import System
from driftwork.drift.unknowns import Monomial, Unknown, powers
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate
from driftwork.exact.ratios import as_expr
from driftwork.sizes import require
from driftwork.systems.network.generator import NetworkGenerator, Transition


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


class Steps(Result):
    """How the drift of a test function becomes ``equation``."""

    def __init__(self, system: System, test_function: Mapping[Monomial, Any], label: str = "") -> None:
        self._system, self._function = system, system.in_coordinates(test_function)
        self.equation = system.by_label[label] if label else system.equation_of(test_function)
        self._moves: list[tuple[Transition, Combination]] = []
        self._terms: list[Term] = []
        if isinstance(generator := system.generator, NetworkGenerator):
            moves = ((move, generator.drift_of(self._function, move)) for move in generator.transitions)
            self._moves = [(move, mean) for move, mean in moves if mean]
        else:
            require(
                "terms",
                1000 * sum(prod(k + 1 for _, k in powers(m)) for m in self._function),
                "These steps take the work of {} terms",
            )
            self._terms = sorted(self._expanded(), key=lambda term: (term.is_push, len(term.steps)))

    @property
    def status(self) -> Status:
        return self.equation.status

    def _expanded(self) -> Iterator[Term]:
        for monomial, coefficient in self._function.items():
            factors = list(powers(monomial))
            for taken in product(*(range(power + 1) for _, power in factors)):
                steps = tuple(i for (i, _), k in zip(factors, taken, strict=True) for _ in range(k))
                rest = tuple(i for (i, n), k in zip(factors, taken, strict=True) for _ in range(n - k))
                weight = coefficient * prod(comb(n, k) for (_, n), k in zip(factors, taken, strict=True))
                for is_push in (False, True) if steps else ():
                    signed = -weight if is_push and len(steps) % 2 == 0 else weight
                    yield Term(signed, rest, steps, is_push, self._limit(signed, rest, steps, is_push))

    def _limit(self, weight: Any, rest: Monomial, steps: Monomial, is_push: bool) -> Combination | None:
        generator, total = self._system.generator, {}  # type: ignore[var-annotated]
        if len(steps) > (1 if is_push else 2):
            return None
        if is_push:
            for wall in generator.walls.values():
                accumulate(total, generator.restrict(rest, wall.service), weight * wall.push[steps[0]])
        else:
            factor = generator.covariance[steps[0], steps[1]] if len(steps) == 2 else -generator.drift[steps[0]]
            accumulate(total, {Unknown(rest): Form.of(factor)}, weight)
        return total

    @property
    def identity(self) -> sympy.Eq:
        """In one slot, for the projected queues x1, ..., the noises xi1, ... and the pushes p1, ..."""
        if self._moves:
            raise AttributeError("a network in continuous time has no slots")

        def of(monomial: Monomial, *stems: str) -> sympy.Expr:
            return sympy.Mul(*(sum(sympy.Symbol(f"{stem}{i}") for stem in stems) for i in monomial))

        left = sum(as_expr(x) * (of(m, "x", "xi", "p") - of(m, "x")) for m, x in self._function.items())
        right = sum(
            as_expr(t.coefficient)
            * (of(t.queues, "x", "xi", "p") * of(t.steps, "p") if t.is_push else of(t.queues, "x") * of(t.steps, "xi"))
            for t in self._terms
        )
        return sympy.Eq(left, right, evaluate=False)

"""The switch of symbolic size, solved on the orbits of its symmetry group.

H e is a combination of the saturated rows and columns, with the same product as e with each. Permutations that
fix the queue e leave four kinds of line: its own row, the other rows, its own column and the other columns. So
the normal equations have four unknowns, whatever the size.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import ClassVar

import sympy

from driftwork.document.result import Status
from driftwork.drift.counts import Counts, count
from driftwork.exact.ratios import factored
from driftwork.model.base import Model


@dataclass(frozen=True, kw_only=True, repr=False)
class SwitchFamily(Model):
    """Every queue at a saturated port has load 1/N. ``saturated`` counts the inputs and the outputs, unless all are.

    ``variance`` is common to all queues; None leaves each its own.
    """

    ports: sympy.Expr
    saturated: tuple[sympy.Expr, sympy.Expr] | None
    variance: sympy.Expr | None
    correlated: bool


# A kind of queue: whether its input, and whether its output, is saturated.
Kind = tuple[bool, bool]
KINDS = {(True, True): "both", (True, False): "input", (False, True): "output"}
RELATIVES = {
    (True, True): "same queue",
    (True, False): "same input",
    (False, True): "same output",
    (False, False): "other",
}


def _line_weights(kind: Kind, ports: sympy.Expr, lines: tuple[sympy.Expr, ...]) -> dict[tuple[int, bool], sympy.Expr]:
    """The weight in H e of each line, by its side (0 for rows) and whether it is e's own."""
    sizes = {
        (side, own): int(kind[side]) if own else lines[side] - int(kind[side])
        for side in (0, 1)
        for own in (True, False)
    }
    weights = {line: sympy.Dummy() for line, size in sizes.items() if not line[1] or size}
    # A line has N queues, and shares one with each line of the other side.
    equations = [
        ports * weight + sum(sizes[other] * x for other, x in weights.items() if other[0] != side) - int(own)
        for (side, own), weight in weights.items()
    ]
    (solution,) = sympy.linsolve(equations, list(weights.values()))
    return {line: x.subs(dict.fromkeys(weights.values(), 0)) for line, x in zip(weights, solution, strict=True)}


@dataclass(frozen=True, repr=False, eq=False)
class Orbits:
    """Theorem 1 for a switch of symbolic size."""

    model: SwitchFamily
    moment: int

    status: ClassVar[Status] = "theorem"

    @property
    def lines(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.model.saturated or (self.model.ports, self.model.ports)

    @cached_property
    def _sizes(self) -> dict[Kind, sympy.Expr]:
        (rows, columns), n = self.lines, self.model.ports
        sizes = {kind: (rows if kind[0] else n - rows) * (columns if kind[1] else n - columns) for kind in KINDS}
        return {kind: size for kind, size in sizes.items() if size != 0}

    @cached_property
    def weights(self) -> dict[Kind, dict[tuple[int, bool], sympy.Expr]]:
        return {kind: _line_weights(kind, self.model.ports, self.lines) for kind in self._sizes}

    @cached_property
    def _sums(self) -> list[tuple[sympy.Expr, str, Kind, Kind]]:
        """The sums of covariances on which H is constant: each one's meaning, its kind, and the ports shared."""
        both, found = (True, True), []
        for kind, size in self._sizes.items():
            where = "both of whose ports are" if all(kind) else f"whose {KINDS[kind]} alone is"
            if self.model.variance is not None:
                found.append((self.model.variance * size, "", kind, both))
            elif self.model.saturated:
                found.append(
                    (sympy.Symbol(f"V_{KINDS[kind]}"), f"the variances of the queues {where} saturated", kind, both)
                )
            else:
                found.append((sympy.Symbol("V"), "the variances of all queues", kind, both))
        return found + self.model.correlated * [
            (
                sympy.Symbol("C_port"),
                "the covariances over ordered pairs of queues that share a port",
                both,
                (True, False),
            ),
            (sympy.Symbol("C_other"), "the covariances over the other ordered pairs", both, (False, False)),
        ]

    @property
    def legend(self) -> dict[sympy.Symbol, str]:
        """What the new symbols are sums of."""
        return {symbol: meaning for symbol, meaning, _, _ in self._sums if meaning}

    @cached_property
    def limit(self) -> sympy.Expr:
        return self._tidy(sympy.Add(*(x * self._entry(kind, shared, kind) for x, _, kind, shared in self._sums)) / 2)

    @cached_property
    def total(self) -> sympy.Expr:
        """Every saturated line holds N queues and a load of 1, so the all-ones vector projects as N times the load."""
        return self._tidy(self.limit * self.model.ports)

    def _tidy(self, value: sympy.Expr) -> sympy.Expr:
        """Factored so that N - n1 is written, not n1 - N."""
        large = {s: 100 if s in self.model.ports.free_symbols else 1 for s in value.free_symbols}
        parts = sympy.collect(sympy.expand(value), list(self.legend), evaluate=False)
        return sympy.Add(*(sympy.Mul(*factored(part, large), total) for total, part in parts.items()))

    def _entry(self, kind: Kind, shared: Kind, other: Kind) -> sympy.Expr:
        """H between a queue of one kind and one of another, with which it shares its input or its output or not."""
        return self._tidy(sympy.Add(*(self.weights[kind][side, shared[side]] for side in (0, 1) if other[side])))

    @cached_property
    def projection(self) -> dict[tuple[str, str, str], sympy.Expr]:
        """The entries of H, by which ports of each queue are saturated and how the two are related. Others are 0."""
        return {
            (KINDS[a], KINDS[b], relation): self._entry(a, shared, b)
            for a, b in product(self._sizes, repeat=2)
            for shared, relation in RELATIVES.items()
            if a >= b and all(a[side] == b[side] for side in (0, 1) if shared[side])
        }

    @cached_property
    def dimension(self) -> sympy.Expr:
        """The trace of H."""
        return sympy.cancel(sum(size * self._entry(kind, (True, True), kind) for kind, size in self._sizes.items()))

    @cached_property
    def counts(self) -> Counts:
        """With every port saturated each queue has its facet. Otherwise the rays are independent."""
        return count(self.dimension, self.moment, sum(self.lines) if self.model.saturated else self.model.ports**2)

"""Throughputs in symbols: Theorems 1 to 4 of Bordenave, McDonald and Proutière, from one construction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy

from driftwork.document.result import Status
from driftwork.errors import DriftworkError
from driftwork.exact.linalg import from_sympy, to_sympy
from driftwork.exact.ratios import factored
from driftwork.language.numbers import Numbers
from driftwork.model.table import as_list, read_each
from driftwork.sizes import require
from driftwork.systems.access.chain import chain_throughputs
from driftwork.systems.access.environment import Environment
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.stability import with_numbers

_TAKEN = ("rho", "x", "b", "Z", "lambda", "gamma")


def indexed(stem: str, count: int) -> tuple[sympy.Symbol, ...]:
    return tuple(sympy.Symbol(f"{stem}{v}") for v in range(1, count + 1))


def _tidy(value: sympy.Expr) -> sympy.Expr:
    """Factored so that 1 - p is written, not p - 1."""
    return sympy.Mul(*factored(value, dict.fromkeys(value.free_symbols, sympy.S.Half)))


@dataclass(frozen=True, repr=False, eq=False)
class Throughputs:
    """``occupancy`` holds the symbols rho_v."""

    status: ClassVar[Status] = "derived"

    model: RandomAccess
    occupancy: tuple[sympy.Symbol, ...]
    starts: tuple[sympy.Symbol, ...]
    odds: tuple[sympy.Symbol, ...]
    busy: tuple[sympy.Symbol, ...]
    sums: tuple[sympy.Expr, ...]  # Z, and then each Z_v

    @classmethod
    def find(cls, model: RandomAccess) -> Self:
        size = model.size
        occupancy, starts, odds = (indexed(stem, size) for stem in ("rho", "x", "y"))
        for symbol in sympy.Tuple(*model.attempt, model.packet_slots, model.collision_slots).free_symbols:
            if any(symbol in indexed(stem, size) for stem in _TAKEN) or symbol.name == "Z":
                raise DriftworkError(f"The name {symbol} is taken by the throughput formulas; choose another.")
        require("terms", size * 2**size * 500, f"The formulas for {size} classes take the work of {{}} terms")
        busy = tuple(b if n > 1 else y for b, y, n in zip(indexed("b", size), odds, model.users, strict=True))
        ring, values = sympy.sring([*odds, *busy, model.packet_slots, model.collision_slots])
        total, alone = Environment(model).sums(values[:size], values[size:-2], *values[-2:])
        return cls(model, occupancy, starts, odds, busy, tuple(ring(x).as_expr() for x in (total, *alone)))

    @cached_property
    def _in_odds(self) -> tuple[sympy.Expr, ...]:
        busy = {b: (1 + y) ** n - 1 for b, y, n in zip(self.busy, self.odds, self.model.users, strict=True) if b != y}
        shares = (z / self.sums[0] for z in self.sums[1:])
        shares = (sympy.factor(share) if self.model.has_unit_packets else share for share in shares)
        return tuple(y * share.xreplace(busy) for y, share in zip(self.odds, shares, strict=True))

    @cached_property
    def in_starts(self) -> tuple[sympy.Expr, ...]:
        """In x_v = rho_v p_v. Unit packets give a plain product."""
        pairs = list(zip(self.starts, self.odds, strict=True))
        whole = {1 + y: 1 / (1 - x) for x, y in pairs} if self.model.has_unit_packets else {}
        return tuple(value.xreplace(whole | {y: x / (1 - x) for x, y in pairs}) for value in self._in_odds)

    @cached_property
    def throughputs(self) -> tuple[sympy.Expr, ...]:
        """Of one user of each class, in the occupancies."""
        starts = {x: rho * p for x, rho, p in zip(self.starts, self.occupancy, self.model.attempt, strict=True)}
        return tuple(value.xreplace(starts) for value in self.in_starts)

    @cached_property
    def surfaces(self) -> tuple[tuple[sympy.Expr, ...], ...]:
        """For each class, the rates at which it saturates, as the other occupancies run over [0, 1]."""
        return tuple(tuple(value.xreplace({rho: 1}) for value in self.throughputs) for rho in self.occupancy)

    @cached_property
    def region(self) -> sympy.logic.boolalg.Boolean | None:
        """For two users, the stable rates lambda1 and lambda2."""
        return sympy.Or(*(sympy.And(*part) for part in self.region_parts)) if self.region_parts else None

    @cached_property
    def region_parts(self) -> list[tuple[sympy.Rel, sympy.Rel]]:
        """One user is stable even if the other is saturated, and the other is stable given that."""
        if self.model.users != (1, 1):
            return []
        rates, full = (
            indexed("lambda", 2),
            {y: p / (1 - p) for y, p in zip(self.odds, self.model.attempt, strict=True)},
        )
        parts = []
        for first, second in ((0, 1), (1, 0)):
            own, other = (
                self._in_odds[v].xreplace({self.odds[second]: full[self.odds[second]]}) for v in (first, second)
            )
            (balanced,) = sympy.solve(own - rates[first], self.odds[first])
            line = sympy.expand(sympy.cancel(other.xreplace({self.odds[first]: balanced})))
            start, slope = (_tidy(line.diff(rates[first], k).subs(rates[first], 0)) for k in (0, 1))
            parts.append(
                (
                    sympy.Lt(rates[first], _tidy(own.xreplace(full))),
                    sympy.Lt(rates[second], start + slope * rates[first]),
                )
            )
        return parts

    def chain(self, occupancy: Sequence[Any]) -> tuple[tuple[sympy.Expr, ...], int]:
        """The throughputs at these occupancies from the explicit environment chain, and its number of states."""
        shares = read_each(
            as_list(occupancy, "The occupancy", self.model.size, "class"), "the occupancy", Numbers().rational
        )
        if not all(0 <= share <= 1 for share in shares):
            raise DriftworkError("An occupancy is a probability; give values from 0 to 1.")
        starts = [share * from_sympy(p) for share, p in zip(shares, with_numbers(self.model).attempt, strict=True)]
        values, states = chain_throughputs(self.model, starts)
        return tuple(sympy.Float(x) if isinstance(x, float) else to_sympy(x) for x in values), states

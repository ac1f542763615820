"""Throughputs in symbols: Theorems 1 to 4 of Bordenave, McDonald and Proutière, from one construction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from math import prod
from typing import Any, ClassVar, Self

import numpy
import sympy
from flint import fmpq
from scipy import sparse
from scipy.sparse import linalg

from driftwork.document.result import Status
from driftwork.errors import DriftworkError
from driftwork.exact.cones import members
from driftwork.exact.linalg import ONE, ZERO, from_sympy, matrix, sparse_matrix, to_sympy
from driftwork.exact.ratios import factored
from driftwork.language.numbers import Numbers
from driftwork.model.table import as_list, read_each
from driftwork.sizes import require
from driftwork.systems.access.environment import Environment
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.stability import with_numbers

_TAKEN = ("rho", "x", "b", "Z", "lambda", "gamma")
_EXACT_STATES = 400
_MAX_BITS = 1_000


def indexed(stem: str, count: int) -> tuple[sympy.Symbol, ...]:
    return tuple(sympy.Symbol(f"{stem}{v}") for v in range(1, count + 1))


def _tidy(value: sympy.Expr) -> sympy.Expr:
    """Factored so that 1 - p is written, not p - 1."""
    return sympy.Mul(*factored(value, dict.fromkeys(value.free_symbols, sympy.S.Half)))


class _Base(sympy.UnevaluatedExpr):
    """A fraction whose powers are not multiplied out, until ``doit`` is called."""

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return self.args[0].evalf(prec)


def _saturated(value: sympy.Expr, rho: sympy.Symbol) -> sympy.Expr:
    """At rho = 1. A power of a number stays a power where it would fill pages, as it does for a large class."""
    if value == rho or not value.has(rho):
        return value.xreplace({rho: sympy.S.One})
    base, *rest = (_saturated(part, rho) for part in value.args)
    if value.is_Pow and base.is_Rational and abs(rest[0]) * (max(base.p, base.q).bit_length() - 1) > _MAX_BITS:
        base = _Base(base)
    return value.func(base, *rest)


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
        return tuple(tuple(_saturated(value, rho) for value in self.throughputs) for rho in self.occupancy)

    @cached_property
    def region(self) -> sympy.logic.boolalg.Boolean | None:
        """For two users, the stable rates lambda1 and lambda2."""
        return sympy.Or(*(sympy.And(*part) for part in self.region_parts)) if self.region_parts else None

    @cached_property
    def region_parts(self) -> list[tuple[sympy.Rel, sympy.Rel]]:
        """One user is stable even if the other is saturated, and the other is stable given that."""
        if self.model.users != (1, 1):
            return []
        full = {y: p / (1 - p) for y, p in zip(self.odds, self.model.attempt, strict=True)}
        parts = []
        for first, second in permutations(zip(indexed("lambda", 2), self.odds, self._in_odds, strict=True)):
            (rate, y, own), (other_rate, other_y, other) = first, second
            own, other = (x.xreplace({other_y: full[other_y]}) for x in (own, other))
            (balanced,) = sympy.solve(own - rate, y)
            line = sympy.expand(sympy.cancel(other.xreplace({y: balanced})))
            start, slope = (_tidy(line.diff(rate, k).subs(rate, 0)) for k in (0, 1))
            parts.append((sympy.Lt(rate, _tidy(own.xreplace(full))), sympy.Lt(other_rate, start + slope * rate)))
        return parts

    def chain(self, occupancy: Sequence[Any]) -> tuple[tuple[sympy.Expr, ...], int]:
        """The throughputs at these occupancies from the explicit environment chain, and its number of states."""
        given = as_list(occupancy, "The occupancy", self.model.size, "class")
        shares = read_each(given, "the occupancy", Numbers().rational)
        if not all(0 <= share <= 1 for share in shares):
            raise DriftworkError("An occupancy is a probability; give values from 0 to 1.")
        starts = [share * from_sympy(p) for share, p in zip(shares, with_numbers(self.model).attempt, strict=True)]
        values, states = _chain_throughputs(self.model, starts)
        return tuple(sympy.Float(x) if isinstance(x, float) else to_sympy(x) for x in values), states


def _chain_throughputs(model: RandomAccess, starts: Sequence[fmpq]) -> tuple[list[Any], int]:
    """Each user's throughput when clear users start with these probabilities, and the number of states.

    The environment is an explicit Markov chain here: slow, and independent of the product form. A state counts the
    slots that each class still holds; flags for blocked and clear alone would not be Markov. The values are rationals
    for a small chain, and floats otherwise.
    """
    require("states", 3**model.size * 10, "The chain takes the work of at least {} states")
    heard = [list(members(mask | 1 << v)) for v, mask in enumerate(model.neighbours)]
    draws = []
    for x, n in zip(starts, model.users, strict=True):
        none, one = (1 - x) ** n, n * x * (1 - x) ** (n - 1)
        draws.append([(count, p) for count, p in enumerate((none, one, 1 - none - one)) if p])
    packet, collision = int(model.packet_slots), int(model.collision_slots)
    states = [(0,) * model.size]
    index, rows, successes = {states[0]: 0}, [], []
    for state in states:
        row: dict[int, fmpq] = defaultdict(fmpq)
        won = [ZERO] * model.size
        options = ([(0, ONE)] if any(state[w] for w in group) else x for group, x in zip(heard, draws, strict=True))
        for outcome in product(*options):
            chance, after = prod(p for _, p in outcome), [max(left - 1, 0) for left in state]
            for v in (v for v, (count, _) in enumerate(outcome) if count):
                alone = sum(outcome[w][0] for w in heard[v]) == 1
                after[v] = (packet if alone else collision) - 1
                won[v] += chance * alone / model.users[v]
            if (key := tuple(after)) not in index:
                index[key] = len(states)
                states.append(key)
            row[index[key]] += chance
        require("states", 10 * len(states), "The chain takes the work of at least {} states")
        rows.append(row)
        successes.append(won)
    return _averaged(rows, successes), len(states)


def _averaged(rows: Sequence[dict[int, fmpq]], values: Sequence[Sequence[fmpq]]) -> list[Any]:
    """Under the stationary law. The first balance equation gives way to total mass 1."""
    size = len(rows)
    balance = [{**row, i: row.get(i, ZERO) - 1, 0: ONE} for i, row in enumerate(rows)]
    if size <= _EXACT_STATES:
        law = sparse_matrix(balance, size).transpose().solve(matrix([[ONE]] + [[ZERO]] * (size - 1)))
        return (law.transpose() * matrix(values)).entries()
    entries, *places = zip(*((float(x), j, i) for i, row in enumerate(balance) for j, x in row.items()), strict=True)
    law = linalg.spsolve(sparse.csc_array((entries, places)), numpy.eye(1, size)[0])
    return (law @ numpy.array(values, dtype=float)).tolist()

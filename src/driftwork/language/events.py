"""Events about the queues: idle stations as lost service, and any levels from an exact law."""

from collections.abc import Callable, Iterator, Sequence

import sympy
from lark import Tree

from driftwork.exact.linalg import ZERO
from driftwork.exact.ratios import as_expr
from driftwork.language.arrays import Array, Value, shrunk
from driftwork.language.meanings import Meanings
from driftwork.language.parser import Node, kind, lone_atom, operands
from driftwork.language.terms import Queue, Stand, stand


class Level(sympy.Symbol):
    """The k of P(q1 = k), when it is any whole number."""


LEVEL = Level("level", integer=True, nonnegative=True)
_Test = tuple[int, str, sympy.Expr]  # a queue, a relation and a level
_EMPTY, _BUSY = {("=", 0), ("<=", 0), ("<", 1)}, {(">", 0), (">=", 1), ("!=", 0)}
_GIVEN = r"\mid"
_MAX_TAILS = 256


class Events(Meanings):
    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> Value:
        """Where the index n_ is set, n_1, n_2, ... are levels, and differ."""
        level = self.indices.get(f"{stem}_")
        if level is None or len(subscripts) != 1 or not subscripts[0].isdigit():
            return super().name(stem, subscripts, node)
        if level == LEVEL:
            return Level(f"level{subscripts[0]}", integer=True, nonnegative=True)
        self.notes.append(f"The levels are {stem}_i = {level} + i.")
        return level + int(subscripts[0])

    def _tests(self, group: Node) -> Iterator[_Test]:
        if _GIVEN in group.children:
            raise self.error("A conditional probability needs an exact law, as at a fixed load.", group)
        for part in operands(group):
            if kind(inner := lone_atom(part)) == "group":
                yield from self._tests(inner)
                continue
            if not self.context.idle:
                raise self.error("The drift equations give no probabilities in this model, only moments.", part)
            if kind(part) != "relation":
                raise self.error("An event compares queue lengths with whole numbers, as in q_1 > 0.", part)
            ends = [shrunk(self.value(x)) for x in part.children[::2]]
            signs = list(map(str, part.children[1::2]))
            last = [ends[-1]] * len(signs) if set(signs) == {"="} and not _queues(ends[-1]) else ends[1:]
            for left, sign, right in zip(ends, signs, last, strict=False):
                if not _queues(left):
                    left, sign, right = right, sign.translate(str.maketrans("<>", "><")), left
                numbers = _queues(left)
                levels = list(right.matrix) if isinstance(right, Array) else [right] * len(numbers)
                is_plain = sign == "=" or (sign in ("<", "<=", ">", ">=", "!=") and len(numbers) == 1)
                is_whole = all(x.is_integer and x.is_nonnegative for x in levels)
                is_sum = isinstance(left, sympy.Add)
                if not (is_plain and is_whole and 0 < len(numbers) == len(levels)) or (is_sum and right != 0):
                    raise self.error("An event compares single queue lengths with whole numbers, as in q_1 > 0.", part)
                yield from ((number, sign, level) for number, level in zip(numbers, levels, strict=True))

    def indicator(self, group: Node) -> sympy.Expr:
        """What is 1 while these stations are idle or busy, and otherwise 0."""
        found = sympy.S.One
        for number, sign, level in self._tests(group):
            if (sign, level) not in _EMPTY | _BUSY:
                raise self.error("Only the events q_j = 0 and q_j > 0 are supported here.", group)
            idle = stand(f"u{number}") / as_expr(self.context.idle[number - 1] + ZERO)
            found *= idle if (sign, level) in _EMPTY else 1 - idle
        return self.checked(found, group)

    def chance(self, group: Node) -> sympy.Expr | None:
        """From the exact law, as a signed sum of its joint tails. None if an indicator must do, or will."""
        if (tail := self.context.tail) and _GIVEN in group.children:
            at = group.children.index(_GIVEN)
            event, given = (
                list(self._tests(Tree("group", x))) for x in (group.children[:at], group.children[at + 1 :])
            )
            below = self.power(sympy.factor(self._by_tails(given, tail, group)), sympy.S.NegativeOne, group)
            return sympy.cancel(self._by_tails(event + given, tail, group) * below)
        tests = list(self._tests(group))
        if not tail or all((sign, level) in _EMPTY | _BUSY for _, sign, level in tests):
            return None
        return self._by_tails(tests, tail, group)

    def _by_tails(self, tests: Sequence[_Test], tail: Callable[..., sympy.Expr], group: Node) -> sympy.Expr:
        tails: list[tuple[int, dict[int, sympy.Expr]]] = [(1, {})]
        for number, sign, k in tests:
            steps = {">=": [(1, k)], ">": [(1, k + 1)], "<": [(1, 0), (-1, k)], "<=": [(1, 0), (-1, k + 1)]}
            steps |= {"=": [(1, k), (-1, k + 1)], "!=": [(1, 0), (-1, k), (1, k + 1)]}
            tails = [(a * b, at | {number: sympy.Max(at.get(number, 0), x)}) for a, at in tails for b, x in steps[sign]]
            if len(tails) > _MAX_TAILS:
                raise self.error("This event has too many parts; claim it for fewer queues.", group)
        self.notes.append("The probabilities are those of the exact law.")
        terms = [a * tail(at, lambda x, k: self.power(x, k, group)) for a, at in tails]
        return self.checked(sympy.Add(*terms), group)

    def power(self, base: Value, exponent: sympy.Expr, node: Node) -> Value:
        """Each prime factor to the power of a level is a new symbol, so an identity in those holds at every level."""
        if not (levels := exponent.atoms(Level)):
            return super().power(base, exponent, node)
        start, slope = sympy.expand(exponent).as_independent(level := levels.pop(), as_Add=True)
        base, slope = self.number(base, node), slope / level
        is_plain = base.is_rational_function() and not base.has(Level, Stand) and "^" not in str(base)
        if not (slope.is_Integer and start.is_Integer and is_plain and base != 0):
            raise self.error("Only a rate can have a level as its exponent, as in rho^k.", node)
        found = sympy.S.One
        for sign, part in zip((1, -1), sympy.fraction(sympy.cancel(base)), strict=True):
            constant, factors = sympy.factor_list(part)
            for factor, times in (*sympy.factorrat(constant, limit=1000).items(), *factors):
                found *= sympy.Symbol(f"({factor})^{level}") ** (sign * times)
        return super().power(found, slope, node) * super().power(base, start, node)


def _queues(value: Value) -> list[int]:
    """The numbers of the plain queues that it lists or adds up, if it holds nothing else."""
    parts = value.matrix if isinstance(value, Array) else sympy.Add.make_args(value)
    meanings = [getattr(x, "meaning", None) for x in parts]
    numbers = [q.number for q in meanings if isinstance(q, Queue) and not (q.projected or q.next_slot)]
    return numbers if len(numbers) == len(meanings) else []

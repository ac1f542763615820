"""Sums over the ports of a switch of any size, reduced to the totals that Theorem 1 relates.

A queue is a pair of ports. A sum sign is a factor that marks its port, and its range is a polynomial in Kronecker's
delta and in whether a port is saturated. Multiplied out, a term has at most one queue length or covariance. Its deltas
merge ports, and what is left to sum is a count or a total over blocks of the switch. Nothing else is reduced.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from math import prod

import sympy
from sympy.core.function import AppliedUndef

from driftwork.errors import DriftworkError
from driftwork.systems.symbolic_switch.orbits import KINDS, Orbits

Ports = tuple[sympy.Expr, ...]

SUMMED, SAME, BEFORE, SATURATED, LENGTH, VARIANCE, COVARIANCE = map(
    sympy.Function, ("summed", "same", "before", "saturated", "length", "variance", "covariance")
)
MEAN = sympy.Dummy("E")  # a factor, since only what is linear in the queues is reduced

_BLOCKS = list(product((True, False), repeat=2))  # whether the input, and whether the output, is saturated
_LENGTHS = {block: sympy.Dummy() for block in _BLOCKS}
_VARIANCES = {block: sympy.Dummy(nonnegative=True) for block in _BLOCKS}
_COVARIANCES = {shared: sympy.Dummy(real=True) for shared in _BLOCKS[1:]}  # by the ports that two queues share


def need(holds: object) -> None:
    if not holds:
        raise DriftworkError("This is beyond sums over whole ranges.")


def same(first: Ports, second: Ports) -> sympy.Expr:
    need(len(first) == len(second))
    return sympy.Mul(*(SAME(a, b) for a, b in zip(first, second, strict=True)))


def either(factor: sympy.Expr, holds: bool) -> sympy.Expr:
    return factor if holds else 1 - factor


class Sums:
    """``by_symmetry`` tells whether a mean had to be taken as its share of the total."""

    def __init__(self, orbits: Orbits) -> None:
        self.orbits, self.model = orbits, orbits.model
        self.by_symmetry = False
        self._sides = 0, int(orbits.lines[0] != orbits.lines[1])

    def saturated(self, side: int, port: sympy.Expr) -> sympy.Expr:
        """With as many inputs as outputs saturated, a range up to that number stands for either."""
        return SATURATED(self._sides[side], port) if self.model.saturated else sympy.S.One

    def related(self, first: Ports, second: Ports, shared: tuple[bool, bool]) -> sympy.Expr:
        """1 if two queues share just these ports, and otherwise 0."""
        need(len(first) == len(second) == 2)
        return sympy.Mul(*(either(SAME(first[side], second[side]), shared[side]) for side in (0, 1)))

    def projection(self, first: Ports, second: Ports) -> sympy.Expr:
        """H e is a sum of saturated lines, whose weights depend on e's kind and on whether they are its own."""
        return sympy.Add(
            *(
                weight
                * sympy.Mul(*(either(self.saturated(s, first[s]), kind[s]) for s in (0, 1)))
                * either(SAME(first[side], second[side]), own)
                * self.saturated(side, second[side])
                for kind, weights in self.orbits.weights.items()
                for (side, own), weight in weights.items()
            )
        )

    def variance(self, queue: Ports) -> sympy.Expr:
        return VARIANCE(*queue) if self.model.variance is None else self.model.variance

    def covariance(self, first: Ports, second: Ports) -> sympy.Expr:
        return COVARIANCE(*first, *second) if self.model.correlated else same(first, second) * self.variance(first)

    def reduced(self, value: sympy.Expr) -> sympy.Expr:
        """With totals in place of the sums. Factors with free ports stay, in one form for each way of merging them."""
        terms = []
        for term in sympy.Add.make_args(sympy.expand(value)):
            coefficient, rest = term.as_independent(AppliedUndef, MEAN, as_Add=False)
            powers = rest.as_powers_dict() if rest != 1 and term != 0 else {}
            means = powers.pop(MEAN, 0)
            need(all(isinstance(x, AppliedUndef) and k.is_Integer and k > 0 for x, k in powers.items()))
            need(all(k == 1 or x.func in (SAME, SATURATED) for x, k in powers.items()))
            need(means == 1 or not (means or any(x.func == LENGTH for x in powers)))
            terms.append(coefficient * self._term(set(powers)))
        return sympy.Add(*terms)

    def _term(self, factors: set[sympy.Expr]) -> sympy.Expr:
        marks = {x.args[0] for x in factors if x.func == SUMMED}
        if order := next((x for x in factors if x.func == BEFORE), None):  # half of the sum over different pairs
            half, rest = len(order.args) // 2, factors - {order}
            first, second = order.args[:half], order.args[half:]
            swap = dict(zip(order.args, (*second, *first), strict=True))
            need(marks >= set(order.args) and len(swap) == len(order.args) and _moved(rest, swap) == _moved(rest, {}))
            return (self._term(rest) - self._term(rest | set(map(SAME, first, second)))) / 2
        classes: list[set[sympy.Expr]] = []
        for pair in (set(x.args) for x in factors if x.func == SAME):
            classes = [*(c for c in classes if not c & pair), pair.union(*(c for c in classes if c & pair))]
        kept, merged = sympy.S.One, dict[sympy.Expr, sympy.Expr]()
        for ports in classes:
            if sum(port.is_Integer for port in ports) > 1:
                return sympy.S.Zero
            first, *others = sorted(ports, key=lambda port: (port in marks, str(port)))
            kept *= sympy.Mul(*(SAME(first, port) for port in others if port not in marks))
            merged |= dict.fromkeys(others, first)
        factors, marks = _moved((x for x in factors if x.func not in (SAME, SUMMED)), merged), marks - merged.keys()
        sides = {port: {x.args[0] for x in factors if x.func == SATURATED and x.args[1] == port} for port in marks}
        kept *= sympy.Mul(*(x for x in factors if x.func == SATURATED and x.args[1] not in marks))
        items = [x for x in factors if x.func != SATURATED]
        need(len(items) < 2 and all(len(own) < 2 for own in sides.values()))
        total, used = self._total(items[0], sides) if items else (sympy.S.One, ())
        counts = (self.orbits.lines[min(own)] if own else self.model.ports for p, own in sides.items() if p not in used)
        return kept * total * prod(counts)

    def _total(self, item: sympy.Expr, sides: dict[sympy.Expr, set[int]]) -> tuple[sympy.Expr, Sequence[sympy.Expr]]:
        """Its sum over those of its ports that are marked, and the ports that this uses up."""
        ports, model = item.args, self.model
        if item.func == COVARIANCE and ports[:2] == ports[2:]:
            return self._total(VARIANCE(*ports[:2]), sides)
        is_whole = sides.keys() >= set(ports) and not set(ports[::2]) & set(ports[1::2])
        if item.func == LENGTH and not is_whole and model.variance is not None and not model.saturated:
            self.by_symmetry = True
            return _LENGTHS[True, True] / model.ports**2, ()
        if not sides.keys() & set(ports):
            return item, ()
        need(is_whole and all(sides[port] <= {self._sides[side % 2]} for side, port in enumerate(ports)))
        if item.func == COVARIANCE:
            tied = [side for side in (0, 1) if ports[side] == ports[side + 2]]
            fitting = (x for shared, x in _COVARIANCES.items() if all(shared[side] for side in tied))
            return _VARIANCES[True, True] + sum(fitting), ports
        kinds = [(True,) if sides[port] or not model.saturated else (True, False) for port in ports]
        return sum((_LENGTHS if item.func == LENGTH else _VARIANCES)[block] for block in product(*kinds)), ports

    def in_the_limit(self, value: sympy.Expr) -> sympy.Expr:
        """With Theorem 1 put in. It gives the sum of all queues alone, so the blocks' own means must cancel."""
        model, (rows, columns) = self.model, self.orbits.lines
        totals = {
            "V": _VARIANCES[True, True],
            **{f"V_{name}": _VARIANCES[block] for block, name in KINDS.items()},
            "C_port": _COVARIANCES[True, False] + _COVARIANCES[False, True],
            "C_other": _COVARIANCES[False, False],
        }
        total = self.orbits.total.xreplace({symbol: totals[symbol.name] for symbol in self.orbits.legend})
        value = value.xreplace({_LENGTHS[True, True]: total - _LENGTHS[True, False] - _LENGTHS[False, True]})
        known = {_LENGTHS[False, False]: 0}  # these queues are at no saturated port
        for a, b in _BLOCKS:
            if (rows if a else model.ports - rows) * (columns if b else model.ports - columns) == 0:
                known |= {_LENGTHS[a, b]: 0, _VARIANCES[a, b]: 0}
        return sympy.cancel(value.xreplace(known))

    def is_positive(self, value: sympy.Expr, weakly: bool = False, noisy: bool = False) -> bool:
        """For every size, and if ``noisy`` for positive variances only."""
        model, variances = self.model, {*_VARIANCES.values()}
        valid = {symbol: sympy.Dummy(real=True) for symbol in value.free_symbols if not symbol.is_Dummy}
        valid |= {x: sympy.Dummy(nonnegative=True) for x in (*self.orbits.lines, model.variance) if x in valid}
        if noisy:
            variances |= {*model.variance.free_symbols} - {model.ports} if model.variance is not None else set()
            valid |= {x: sympy.Dummy(positive=True) for x in variances}
        valid |= {model.ports: 2 + sympy.Dummy(nonnegative=True)} if model.ports.is_Symbol else {}
        top, bottom = (sympy.expand(x.xreplace(valid)) for x in sympy.fraction(sympy.cancel(value)))
        return bool((top.is_nonnegative if weakly else top.is_positive) and bottom.is_positive)


def _moved(factors: Iterable[sympy.Expr], ports: dict[sympy.Expr, sympy.Expr]) -> set[sympy.Expr]:
    """With other ports, and the two halves of what is symmetric in order."""
    found = set()
    for factor in factors:
        args = [x if factor.func == SATURATED and not k else ports.get(x, x) for k, x in enumerate(factor.args)]
        if factor.func in (SAME, COVARIANCE):
            args = [x for half in sorted((args[: len(args) // 2], args[len(args) // 2 :]), key=str) for x in half]
        found.add(factor.func(*args))
    return found

"""Proofs for every size, and growth in the size."""

from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef

from driftwork.checking.finding import Finding
from driftwork.errors import DriftworkError
from driftwork.language.indices import free_ranges, n_counts_ports, ranges_of
from driftwork.language.parser import Node, kind, parse
from driftwork.language.terms import Definitions
from driftwork.systems.symbolic_switch.orbits import Orbits
from driftwork.systems.symbolic_switch.reader import EPS, NOISE, Reader, Tensor, Value, number
from driftwork.systems.symbolic_switch.sums import MEAN, Sums, need

_SIGNS = {"=": 0, "->": 0, "~": 0, "~=": 0, "∈": 0, ">=": 1, ">": 1, "<=": -1, "<": -1}
_GROWTH = {"o": {-1}, "O": {-1, 0}, "Theta": {0}, "Omega": {0, 1}, "omega": {1}}  # signs of the excess in degree


def proof(text: str, ranges: Sequence[str], orbits: Orbits, definitions: Definitions, latex: bool) -> Finding | None:
    """That a chain of relations holds at every size, if that can be shown. It must have been read at some size."""
    sums = Sums(orbits)
    try:
        tree = parse(text, Reader(sums, definitions, False).split)
        is_ports, is_clear = n_counts_ports(tree)
        for n_is_ports in [is_ports] if is_clear else [False, True]:
            reader, body = Reader(sums, definitions, n_is_ports), tree.children
            said = free_ranges(reader, ranges, body)[0]
            inside = reader.bound(ranges_of(reader, said, None, body))[0] if said else sympy.S.One
            sides = list(map(reader.value, body[::2]))
            need(len(sides) > 1 and not (latex and reader.slashes))
            for left, relation, right in zip(sides, body[1::2], sides[1:], strict=False):
                need(relation in _SIGNS and _holds(reader, *_entries(reader, left, right), str(relation), inside))
    except DriftworkError:
        return None
    if sums.by_symmetry:
        reason = "The limit's law is unique, so by symmetry each queue has an equal share of the total in Theorem 1"
        return Finding("proved", reason)
    return Finding("proved", "Theorem 1, solved on the orbits of the switch, gives this", "theorem")


def _entries(reader: Reader, left: Value, right: Value) -> tuple[sympy.Expr, sympy.Expr]:
    """Of two vectors or matrices, those at any one place."""
    tensors = [x for x in (left, right) if isinstance(x, Tensor)]
    if not tensors or any(not isinstance(x, Tensor) and x != 0 for x in (left, right)):
        return number(left), number(right)
    need(tensors[0].rank == tensors[-1].rank)
    queues = [reader.free() for _ in range(tensors[0].rank)]
    first, second = (x.at(*queues) if isinstance(x, Tensor) else x for x in (left, right))
    return first, second


def _orders(reader: Reader, value: sympy.Expr) -> dict[int, sympy.Expr]:
    """The coefficient of each power of eps that it has, with Theorem 1 put in."""
    need(not value.has(NOISE))
    value = reader.sums.reduced(value)
    plain = value.xreplace({x: sympy.Dummy() for x in value.atoms(AppliedUndef)})
    need(not {symbol.name for symbol in plain.free_symbols} & reader.ports.keys())  # an index used as a number
    top, bottom = sympy.fraction(sympy.cancel(value))
    bottom, shift = sympy.factor(bottom).as_coeff_exponent(EPS)
    need(top.is_polynomial(EPS) and shift.is_Integer and not bottom.has(EPS))
    terms = sympy.Poly(top, EPS, domain="EX").terms() if top != 0 else []
    return {power - int(shift): reader.sums.in_the_limit(x / bottom) for (power,), x in terms}


def _holds(reader: Reader, left: sympy.Expr, right: sympy.Expr, relation: str, inside: sympy.Expr) -> bool:
    """``inside`` is 1 at the values of the free indices that the claim is made for, and otherwise 0."""
    sums, sign = reader.sums, _SIGNS[relation]
    if relation == "->" and not right.has(EPS):
        left = reader.limit(left, None)
    need(not left.has(*reader.rests))
    if not (rests := right.free_symbols & reader.rests.keys()):
        gaps = _orders(reader, (left - right) * inside)
        gap = sum(gaps.values(), sympy.S.Zero)
        return len(gaps) < 2 and (sums.is_positive(sign * gap, "=" in relation) if sign else gap == 0)
    need(len(rests) == 1 and relation in ("=", "∈") and right.is_polynomial(rest := rests.pop()))
    need(not (size := right.diff(rest)).has(rest))
    gaps, sizes = _orders(reader, (left - right.xreplace({rest: 0})) * inside), _orders(reader, size)
    need(sizes and sums.is_positive(sizes[order := min(sizes)], noisy=True) and min(gaps, default=order) >= order)
    gap, name = gaps.get(order, sympy.S.Zero), reader.rests[rest]
    return name == "O" or (gap == 0 if name == "o" else name != "omega" and sums.is_positive(gap))


def growth(text: str, orbits: Orbits, definitions: Definitions) -> Finding | None:
    """The verdict on a claim such as lim eps*E[sum of q] = O(N). None for any other."""
    reader, size = Reader(Sums(orbits), definitions, True), orbits.model.ports
    try:
        body: list[Node] = parse(text, reader.split).children
        need(len(body) == 3 and body[1] in ("=", "∈") and size.is_Symbol and not orbits.model.saturated)
        left, right = (number(reader.value(side)) for side in body[::2])
        need(len(reader.rests) == 1 and not reader.slashes)
        ((rest, name),) = reader.rests.items()
        factor, power = sympy.factor(right / rest).as_coeff_exponent(size)
        need(factor.is_Rational and factor > 0 and not left.has(rest))
        need(not left.has(MEAN) or (len(body[0].children) == 1 and kind(body[0].children[0].children[0]) == "LIM"))
        orders = _orders(reader, left)
        need(orders.keys() == {0} and orders[0].is_rational_function(size))
    except DriftworkError:
        return None
    return _growth(reader.sums, orders[0], name, power)


def _growth(sums: Sums, value: sympy.Expr, name: str, power: sympy.Expr) -> Finding:
    size, variance = sums.model.ports, sums.model.variance
    fixed = variance.free_symbols if variance is not None else set()
    if not value.free_symbols <= {size, *fixed} or not sums.is_positive(value, noisy=True):
        return Finding("undecided", f"This depends on how the variances grow with {size}; give a common one.")
    top, bottom = (sympy.degree(x, size) for x in sympy.fraction(value))
    reason = f"By Theorem 1 this is {sympy.factor(value)}, which is of order {size ** (top - bottom)}."
    if sympy.sign(top - bottom - power) not in _GROWTH[name]:
        return Finding("refuted", reason, "theorem")
    if name in ("o", "O") or sums.is_positive(value):
        return Finding("proved", reason, "theorem")
    return Finding("undecided", reason, notes=["It holds when the variance is positive."])

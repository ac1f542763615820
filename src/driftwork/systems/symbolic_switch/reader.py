"""Claims read for every size at once: a vector or a matrix is a function of ports, and a sum marks its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count
from typing import Any

import sympy

from driftwork.language import names
from driftwork.language.evaluate import Evaluator
from driftwork.language.indices import Ranges, ranges_of
from driftwork.language.meanings import root
from driftwork.language.parser import Node, kind, lone_atom, operands, parse
from driftwork.language.terms import Definitions
from driftwork.systems.symbolic_switch.sums import BEFORE, LENGTH, MEAN, SUMMED, Ports, Sums, either, need, same

EPS = sympy.Dummy("eps", positive=True)
NOISE = sympy.Function("noise")  # one slot's arrivals

Value = Any  # a SymPy expression or a Tensor
_MOST_NESTED, _MOST_INDICES = 10, 100
_SHARED = {"row": (True, False), "col": (False, True), "other": (False, False)}
_REMAINDERS = ("o", "O", "Theta", "Omega", "omega")
_MOMENTS, _TRACES = ("Var", "var", "V", "Cov", "cov"), ("tr", "Tr", "trace")


@dataclass(frozen=True)
class Tensor:
    """A vector (rank 1) or a matrix (rank 2), whose entries are numbered by queues."""

    rank: int
    at: Callable[..., sympy.Expr]
    is_row: bool = False

    def map(self, function: Callable[[sympy.Expr], sympy.Expr]) -> "Tensor":
        return replace(self, at=lambda *queues: function(self.at(*queues)))


_ONES = Tensor(1, lambda _: sympy.S.One)


class Reader(Evaluator):
    """``rests`` has the kind of each remainder, which stands as a symbol times its size."""

    def __init__(self, sums: Sums, definitions: Definitions, n_is_ports: bool) -> None:
        super().__init__("")
        self.sums, self.model, self.definitions, self._n_is_ports = sums, sums.model, definitions, n_is_ports
        self.rests: dict[sympy.Symbol, str] = {}
        self.ports: dict[str, Ports] = {}  # of each index: one, or the two of a queue
        self._serials, self._depth = count(), 0
        given = (x.free_symbols for x in (self.model.ports, *sums.orbits.lines, self.model.variance or sympy.S.One))
        known = {symbol: symbol for symbols in given for symbol in symbols} | dict(self.model.values)
        self._given = {names.parts(symbol.name): value for symbol, value in known.items()}

    def split(self, word: str) -> list[str]:
        is_product = set(word) <= {*"EHNnqQoO"} and (word,) not in (*self._given, *self.definitions)
        return list(word) if is_product else [word]

    def _fresh(self, size: int) -> tuple[sympy.Symbol, Ports]:
        need((serial := next(self._serials)) < _MOST_INDICES)
        self.ports[f"#{serial}"] = ports = tuple(sympy.Symbol(f"#{serial}.{side}") for side in range(size))
        return sympy.Symbol(f"#{serial}"), ports

    def free(self) -> Ports:
        return self._fresh(2)[1]

    def _over_queues(self, term: Callable[[Ports], sympy.Expr]) -> sympy.Expr:
        return sympy.Mul(*map(SUMMED, queue := self.free())) * term(queue)

    # Names

    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> Value:
        key, size = (*names.parts(stem), *subscripts), self.model.ports
        if key in self.definitions:
            outer, self._depth = (self.text, self.indices), self._depth + 1
            need(self._depth <= _MOST_NESTED)
            self.text, self.indices = self.definitions[key], {}
            value = self.expression(parse(self.text, self.split))
            (self.text, self.indices), self._depth = outer, self._depth - 1
            return value
        plain = {"eps": EPS, "epsilon": EPS, "rho": 1 - EPS, "E": MEAN, "n": size if self._n_is_ports else size**2}
        if key in (known := {(word,): x for word, x in plain.items()} | self._given):
            return known[key]
        head, *rest = key
        indices = rest[1:] if rest[:1] == ["a"] and head in ("sigma", "Sigma") else rest
        if head == "sigma" and not indices and self.model.variance is not None:
            return _Common(1, lambda _: root(self.model.variance))
        return self.entry(self._tensor(head), indices, node) if indices else self._tensor(head)

    def _tensor(self, head: str) -> Tensor:
        sums, share = self.sums, 1 / self.model.ports
        need(not any(key[0] == head for key in self.definitions))
        found = {
            **dict.fromkeys("qQ", Tensor(1, lambda x: LENGTH(*x) / EPS)),
            **dict.fromkeys("aA", Tensor(1, lambda x: NOISE(*x))),
            **dict.fromkeys("Hh", Tensor(2, sums.projection)),
            **dict.fromkeys("𝟏𝐞", _ONES),
            "I": Tensor(2, same),
            "sigma": Tensor(1, lambda x: root(sums.variance(x))),
            "Sigma": Tensor(2, sums.covariance),
        }
        if not self.model.saturated:
            found |= dict.fromkeys(("nu", "w"), Tensor(1, lambda _: share))
            found["lambda"] = Tensor(1, lambda _: (1 - EPS) * share)
        need(head in found)
        return found[head]

    def entry(self, value: Value, subscripts: Sequence[str], node: Node) -> sympy.Expr:
        need(isinstance(value, Tensor))
        if len(subscripts) == value.rank:  # beyond the second, a queue's ports change with the size
            fixed = {str(k): (sympy.S.One, sympy.Integer(k)) for k in (1, 2)}
            queues = [self.ports.get(x) or fixed.get(x) or sympy.symbols(f"#{x}/0:2") for x in subscripts]
        else:
            ports = [(sympy.Integer(x),) if x.isdigit() else self.ports.get(x, ()) for x in subscripts]
            need(len(ports) == 2 * value.rank and all(len(x) == 1 for x in ports))
            queues = [ports[k] + ports[k + 1] for k in range(0, len(ports), 2)]
        need(all(len(x) == 2 for x in queues) and all(x.isdigit() or x in self.ports for x in subscripts))
        return value.at(*queues)

    def is_paired(self, base: Node) -> bool:
        return True

    def extents(self, base: Node, atoms: Sequence[Node]) -> Sequence[Any]:
        rank = 1 if base in ("q", "Q", "a", "A", "sigma", "nu", "w", "lambda") else 2
        extent = self.model.ports ** (2 if sum(atom != "a" for atom in atoms) == rank else 1)
        return [None if atom == "a" else extent for atom in atoms]

    # Sums

    def operator(self, item: Node, body: Sequence[Node], depth: int) -> Value:
        if kind(item) == "LIM":
            return super().operator(item, body, depth)
        need(item.children[0] not in (r"\prod", "∏", r"\max", r"\min"))
        scripts, outer = {kind(script): script.children[1] for script in item.children[1:]}, self.indices
        ranges = ranges_of(self, [scripts["below"]] if "below" in scripts else [], scripts.get("above"), body)
        inside, ports = self.bound(ranges)
        value, self.indices = number(self.product(body, depth)), outer
        return self.checked(inside * sympy.Mul(*map(SUMMED, ports)) * value, item)

    def bound(self, ranges: Ranges) -> tuple[sympy.Expr, Ports]:
        """Brings in the letters. What is 1 within their ranges and otherwise 0, and their ports."""
        inside, ports = sympy.S.One, list[sympy.Expr]()
        for letter, given in ranges.sets.items():
            if given and given[0] == "∈":
                need(ranges.top is None and len(given[1]) % 2)
                first, *others = map(self._set, given[1][::2])
                size, test = reduce(_joined, zip(given[1][1::2], others, strict=True), first)
            elif given and ranges.top is None:
                size, test = self._listed(given[1])
            else:
                lows, highs = (list(given[1]), [ranges.top]) if given else ranges.ends(letter)
                lows, highs = ([x for x in ends if lone_atom(x) not in self.indices] for ends in (lows, highs))
                need(len(lows) < 2 and len(highs) < 2)
                low = self.value(lows[0]) if lows else sympy.S.One
                size, test = self._run(low, self.value(highs[0]) if highs else ranges.extent(letter))
            symbol, own = self._fresh(size)
            self.indices = {**self.indices, letter: symbol}
            inside, ports = inside * test(own), [*ports, *own]
        ends = {id(x) for letter in ranges.sets for nodes in ranges.ends(letter) for x in nodes}
        for chain in ranges.chains:
            for left, sign, right in zip(chain[::2], chain[1::2], chain[2::2], strict=False):
                pair = (right, left) if sign[0] == ">" else (left, right)
                first, second = (self.ports.get(str(self.value(x)), ()) for x in pair)
                if first and second:
                    equal = same(first, second)
                    inside *= 1 - equal if sign == "!=" else BEFORE(*first, *second) + equal * int("=" in sign)
                else:  # an end, which was met above
                    need(sign in ("<=", ">=") and (first or second) and id(pair[bool(first)]) in ends)
                    need(not any(ranges.sets.values()) and str(lone_atom(pair[not first])) in ranges.sets)
        return inside, tuple(ports)

    def _run(self, low: sympy.Expr, high: sympy.Expr) -> "_Set":
        size = self.model.ports
        if low == 1 and high in (size, size**2):
            return (1 if high == size else 2), lambda _: sympy.S.One
        sides = [side for side, x in enumerate(self.sums.orbits.lines) if (low, high) in ((1, x), (x + 1, size))]
        need(sides)
        return 1, lambda x: either(self.sums.saturated(sides[0], *x), high != size)

    def _listed(self, nodes: Sequence[Node]) -> "_Set":
        if len(nodes) == 1:
            need(ports := self.ports.get(str(self.value(nodes[0])), ()))
            return len(ports), lambda x: same(x, ports)
        need(lone_atom(nodes[-2]) == "…" and len(nodes) > 2)
        first, *others = map(self.value, nodes[:-2])
        need(others == [first + k + 1 for k in range(len(others))])
        return self._run(first, self.value(nodes[-1]))

    def _set(self, node: Node) -> "_Set":
        need(len(node.children) == 1)
        *head, group = map(lone_atom, node.children[0].children)
        need(kind(group) == "group" and len(head) < 2)
        if head:
            need(head[0] in _SHARED)
            queue = self.ports.get(str(self.value(group)), ())
            return 2, lambda x: self.sums.related(x, queue, _SHARED[head[0]])
        return self._run(sympy.S.One, self.value(group)) if group.children[0] == "[" else self._listed(operands(group))

    # Linear algebra

    def value(self, node: Node) -> Value:
        if kind(node) == "inner":
            return self._inner(*map(self.value, operands(node)))
        if kind(node) != "scripted" or kind(node.children[0]) not in ("norm", "size"):
            return super().value(node)
        bars, *scripts = node.children
        which = [str(lone_atom(x)) for s in scripts if kind(s) == "lower" for x in operands(s) or s.children[1:]]
        need(isinstance(inside := self.value(bars.children[1]), Tensor) and (which or kind(bars) == "norm"))
        if which == ["1"]:
            entry = inside.at(queue := self.free()) if inside.rank == 1 else None
            need(entry is not None and self.sums.is_positive(entry.xreplace({LENGTH(*queue): 1})))
            size = self._over_queues(inside.at)
        else:
            need(which in ([["F"]] if inside.rank == 2 else [[], ["2"]]))
            size = sympy.sqrt(self._inner(inside, inside))
        return self.scripted(size, [script for script in scripts if kind(script) != "lower"])

    def _inner(self, left: Value, right: Value) -> sympy.Expr:
        a, b = (_ONES if x == 1 else x for x in (left, right))
        need(isinstance(a, Tensor) and isinstance(b, Tensor) and a.rank == b.rank)
        if a.rank == 1:
            return self._over_queues(lambda x: a.at(x) * b.at(x))
        return self._over_queues(lambda x: self._over_queues(lambda y: a.at(x, y) * b.at(x, y)))

    def times(self, left: Value, sign: str, right: Value, node: Node) -> Value:
        if isinstance(left, Tensor) and left.is_row and lone_atom(node) == "1":
            right = _ONES
        if not (isinstance(left, Tensor) and isinstance(right, Tensor)):
            tensor, factor = (left, right) if isinstance(left, Tensor) else (right, left)
            if sign == "∘" or not isinstance(tensor, Tensor):
                return super().times(left, sign, right, node)
            return tensor.map(lambda x: x * factor)
        a, b = left.at, right.at
        if sign == "∘":
            need(left.rank == right.rank and left.is_row == right.is_row)
            return Tensor(left.rank, lambda *queues: a(*queues) * b(*queues), left.is_row)
        if left.rank == right.rank == 1:
            is_inner = sign in ("·", "•") or left.is_row
            need(is_inner != right.is_row)
            return self._inner(left, right) if is_inner else Tensor(2, lambda x, y: a(x) * b(y))
        need(sign != "•" and not right.is_row and (left.rank == 2 or left.is_row))

        def at(*queues: Ports) -> sympy.Expr:
            before, after = queues[: left.rank - 1], queues[left.rank - 1 :]
            return self.checked(self._over_queues(lambda x: a(*before, x) * b(x, *after)), node)

        return Tensor(left.rank + right.rank - 2, at, left.is_row)

    def total(self, terms: Sequence[Value], node: Node) -> Value:
        if len(terms) == 1 or not all(isinstance(x, Tensor) for x in terms):
            return terms[0] if len(terms) == 1 else super().total(list(map(number, terms)), node)
        need(len({(x.rank, x.is_row) for x in terms}) == 1)
        return Tensor(terms[0].rank, lambda *queues: sympy.Add(*(x.at(*queues) for x in terms)), terms[0].is_row)

    def power(self, base: Value, exponent: sympy.Expr, node: Node) -> Value:
        if not isinstance(base, Tensor) or base.rank == 1:
            return super().power(number(base), exponent, node)
        need(exponent in (1, 2, 3) and kind(node) == "upper")
        return reduce(lambda x, y: self.times(x, "", y, node), [base] * int(exponent))

    def transposed(self, value: Value, node: Node) -> Tensor:
        need(isinstance(value := _ONES if value == 1 else value, Tensor))
        return Tensor(value.rank, lambda *queues: value.at(*queues[::-1]), value.rank == 1 and not value.is_row)

    def can_divide(self, factor: Value) -> bool:
        return not isinstance(factor, Tensor) and factor != 0 and not factor.has(MEAN)

    # Functions

    def applied(self, items: Sequence[Node], start: int, depth: int) -> tuple[Value, int] | None:
        if lone_atom(items[start]) in _TRACES and len(items) == start + 2 and kind(items[-1].children[0]) == "NAME":
            return self.call("tr", items[-1]), start + 2
        return super().applied(items, start, depth)

    def is_function(self, name: str, group: Node) -> bool:
        is_own = name in (*_REMAINDERS, *_MOMENTS, *_TRACES) and (name,) not in (*self._given, *self.definitions)
        return is_own or super().is_function(name, group)

    def call(self, name: str, group: Node) -> Value:
        if name in _TRACES:
            need(isinstance(matrix := self.value(group), Tensor) and matrix.rank == 2)
            return self._over_queues(lambda x: matrix.at(x, x))
        if name in _MOMENTS:
            parts = operands(group)
            need(len(parts) == (2 if name.lower() == "cov" else 1))
            first, second = (_noises(number(self.value(x))) for x in (parts[0], parts[-1]))  # each with its own sums
            return sympy.Add(*(x * y * self.sums.covariance(a, b) for a, x in first for b, y in second))
        if name not in _REMAINDERS:
            return super().call(name, group)
        self.rests[rest := sympy.Dummy(name)] = name
        return rest * number(self.value(group))

    def limit(self, value: Value, node: Node) -> sympy.Expr:
        need((value := sympy.expand(number(value))).is_polynomial(EPS))
        value = value.xreplace({EPS: 0} | {rest: 0 for rest, name in self.rests.items() if name == "o"})
        need(not value.has(*self.rests))
        return value


class _Common(Tensor):
    """A vector of equal entries, whose name may mean their value."""


_Set = tuple[int, Callable[[Ports], sympy.Expr]]  # the ports of a member, and what is 1 on members and otherwise 0


def _joined(first: _Set, step: tuple[str, _Set]) -> _Set:
    sign, second = step
    need(first[0] == second[0] and kind(sign) == "SET")
    return first[0], lambda x: first[1](x) * (1 - (other := second[1](x))) + other * int(sign in (r"\cup", "∪"))


def _noises(value: sympy.Expr) -> list[tuple[Ports, sympy.Expr]]:
    """A sum of arrivals, as each one's queue and coefficient."""
    terms = [term.as_independent(NOISE, as_Add=False) for term in sympy.Add.make_args(sympy.expand(value))]
    need(all(noise.func == NOISE for _, noise in terms))
    return [(noise.args, x) for x, noise in terms]


def number(value: Value) -> sympy.Expr:
    need(isinstance(value, _Common) or not isinstance(value, Tensor))
    return value.at(()) if isinstance(value, Tensor) else value

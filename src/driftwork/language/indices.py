"""Subscripts, and the values that indices take under a sum or after "for all"."""

import re
from collections.abc import Collection, Generator, Iterator, Sequence
from itertools import pairwise, takewhile
from operator import ge, gt, le, lt, ne
from typing import Any

import sympy
from lark import Token, Tree

from driftwork.language.parser import Node, kind, lone_atom, lone_factor, operands, parse, position

Reader = Any  # an Evaluator, which imports this module

MAX_VALUES = 20_000
LETTERS = ("i", "j", "k", "l", "ell", "r")  # those that are taken for indices without being told
_TESTS = {"<": lt, "<=": le, ">": gt, ">=": ge, "!=": ne}
_CURE = rf"Give whole-number bounds, as in \sum_{{i=1}}^{{4}} or i \in [4], for at most {MAX_VALUES:,} terms."


def unwrapped(node: Node) -> tuple[Node, list[Node]]:
    """A factor's base and scripts. {q^+}_1 is q_1 with its other scripts."""
    base, *scripts = node.children
    while "lower" in map(kind, scripts) and kind(base) == "group" and base.children[0] == "{":
        if not (inner := lone_factor(base)):
            break
        base, scripts = inner.children[0], [*inner.children[1:], *scripts]
    return base, scripts


def subscript_atoms(scripts: Sequence[Node], letters: Collection[str], paired: bool) -> Iterator[Node]:
    """Words and digits as text, and anything else as a node. Runs of index ``letters``, as in q_{ij}, fall apart."""
    for child in (child for script in scripts if kind(script) == "lower" for child in script.children):
        factors = child.children[0].children if kind(child) == "sum" and len(child.children) == 1 else []
        pair = [lone_atom(factor) for factor in factors]
        if kind(child) == "PARALLEL":
            yield "perp" if re.search("perp|[⊥⟂]", child) else "||"
        elif kind(atom := lone_atom(child)) in ("NUMBER", "NAME"):
            run = atom not in letters and set(atom) & set(letters) and set(atom) <= {*letters, *"asnN123456789"}
            yield from list(atom) if run else [str(atom)]
        elif paired and len(pair) == 2 and all(kind(x) in ("NUMBER", "NAME") for x in pair):
            yield from map(str, pair)
        elif len(factors) == 1 and kind(factors[0]) == "scripted" and kind(factors[0].children[0]) == "NAME":
            stem, *rest = factors[0].children
            nested = all(kind(script) == "lower" for script in rest)
            yield from [str(stem), *subscript_atoms(rest, letters, paired)] if nested else [child]
        elif kind(child) in ("sum", "relation"):
            yield child


def uses(reader: Reader, body: Sequence[Node], letters: Collection[str]) -> dict[str, set[int]]:
    """For each of these letters that stands alone in a subscript, how far it can run there."""
    found: dict[str, set[int]] = {}
    for node in (node for item in body if isinstance(item, Tree) for node in item.find_data("scripted")):
        base, scripts = unwrapped(node)
        atoms = list(subscript_atoms(scripts, {*letters, *reader.indices, *LETTERS}, reader.is_paired(base)))
        if any(isinstance(atom, str) and atom in letters for atom in atoms):
            for atom, extent in zip(atoms, reader.extents(base, atoms), strict=True):
                if extent and isinstance(atom, str) and atom in letters:
                    found.setdefault(atom, set()).add(extent)
    return found


def summed(body: Sequence[Node]) -> set[str]:
    """The names under the sums in here. A bare sum takes any letter."""
    sums = [node for item in body if isinstance(item, Tree) for node in item.find_data("big_sum")]
    below = [script for node in sums for script in node.find_data("below")]
    sets = (x.children[2:] for script in below for x in script.find_data("relation") if x.children[1] == "∈")
    inside = {id(x) for parts in sets for x in Tree("sum", parts).scan_values(lambda _: True)}  # the i of row(i)
    tokens = (x for script in below for x in script.scan_values(lambda x: kind(x) == "NAME"))
    names = {str(token) for token in tokens if id(token) not in inside}
    named = sum(any(script.scan_values(lambda x: kind(x) == "NAME")) for script in below)
    return {*names, *"".join(x for x in names if len(x) == 2), *LETTERS * (named < len(sums))}


def ranges_of(reader: Reader, said: Sequence[Node], top: Node | None, body: Sequence[Node]) -> "Ranges":
    """The indices that ``said`` brings in. If nothing is said, those that are free in the body."""
    ranges = Ranges(reader, top, body)
    starts = [x for x in said if top is not None and kind(lone_atom(next(iter(_items(x))))) == "NUMBER"]  # sum_1^4
    ranges.read([item for node in said if not starts for item in _items(node)])
    if starts or not said:
        free = [x for x in LETTERS if x not in reader.indices and x not in summed(body)]
        letters = uses(reader, body, free) or uses(reader, body, ["n"])
        ranges.sets = dict.fromkeys(letters, ("=", starts)) if len(letters) == len(starts) else dict.fromkeys(letters)
        ranges.sets = ranges.sets if len(starts) in (0, len(letters)) else {}
    if not ranges.sets:
        raise reader.error(f"It is not clear which index runs here. {_CURE}", (said or body)[0])
    return ranges


def free_ranges(
    reader: Reader, ranges: Sequence[str], body: Sequence[Node], letters: Collection[str] = LETTERS
) -> tuple[list[Node], list[str]]:
    """What is said of the indices for which a claim is made, and the letters among them that have no stated range."""
    said = [next(parse(rf"\sum_{{{x}}} 1").find_data("below")).children[1] for x in ranges]
    words = {x for node in said for x in ([node] if isinstance(node, str) else node.scan_values(lambda _: True))}
    loose = [x for x in uses(reader, body, letters) if x not in {*reader.indices, *words, *summed(body)}]
    return said + [parse(letter).children[0] for letter in loose], loose


def n_counts_ports(tree: Node) -> tuple[bool, bool]:
    """Whether n counts a switch's ports in this formula, and not its queues; and whether the formula shows that."""
    words = set(map(str, tree.scan_values(lambda token: kind(token) == "NAME")))
    if "N" in words:
        return False, True
    counts = set()
    for base, scripts in map(unwrapped, tree.find_data("scripted")):
        if base in ("q", "Q", "u", "sigma"):
            counts.add(sum(atom not in ("a", "||", "perp") for atom in subscript_atoms(scripts, LETTERS, True)))
    bounds = [node for name in ("above", "below") for node in tree.find_data(name)]
    bounds = [node for node in bounds if any(node.scan_values(lambda token: token == "n"))]
    is_ports = 2 in counts or any(any(node.find_data("upper")) for node in bounds)
    return is_ports, is_ports or (bool(bounds) and 1 in counts)


def assignments(
    reader: Reader, said: Sequence[Node], top: Node | None, body: Sequence[Node]
) -> Generator[dict[str, sympy.Expr]]:
    """The reader's indices, with each choice of those that ``said`` brings in."""
    ranges = ranges_of(reader, said, top, body)
    outer = reader.indices
    try:
        yield from ranges.chosen(list(ranges.sets), outer)
    finally:
        reader.indices = outer


def elided(reader: Reader, parts: Sequence[Node], at: int) -> Iterator[Node]:
    """The terms that the dots at this place of a sum stand for, as in q_1 + q_2 + ... + q_n."""
    refusal = reader.error(r"It is not clear what these dots stand for; write the sum with \sum.", parts[at])
    if at < 2 or at + 2 >= len(parts) or any(x != "+" for x in parts[max(0, at - 3) : at + 2] if kind(x) == "SIGN"):
        raise refusal
    parts = [_with_plain_subscripts(reader, x) if k in (at - 4, at - 2, at + 2) else x for k, x in enumerate(parts)]
    first, last = (list(parts[k].scan_values(lambda _: True)) for k in (at - 2, at + 2))
    places = [k for k, (a, b) in enumerate(zip(first, last, strict=False)) if a != b]
    ends = {(str(first[k]), str(last[k])) for k in places}
    is_lowered = all("UNDER" in map(kind, first[max(0, k - 4) : k]) and first[k].isdigit() for k in places)
    if len(first) != len(last) or len(ends) != 1 or not is_lowered or any(b - a < 3 for a, b in pairwise(places)):
        raise refusal
    low, high = int(first[places[0]]), reader.value(last[places[0]])

    def term(node: Node, number: int) -> Node:
        if isinstance(node, Tree):
            return Tree(node.data, [term(child, number) for child in node.children])
        return Token("NUMBER", str(number), node.start_pos) if any(node is first[k] for k in places) else node

    is_steady = at < 4 or parts[at - 4] == term(parts[at - 2], low - 1)
    if not (is_steady and getattr(high, "is_Integer", False) and low < high < low + MAX_VALUES):
        raise refusal
    return (term(parts[at - 2], number) for number in range(low + 1, high))


def _with_plain_subscripts(reader: Reader, node: Node) -> Node:
    """With q_{1} as q_1, and q_{N^2} as q_4."""
    if not isinstance(node, Tree):
        return node
    inside = operands(node) * (kind(node) == "lower")
    if len(inside) == 1 and set(inside[0].scan_values(lambda x: kind(x) == "NAME")) <= {"n", "N"}:
        return Tree("lower", [node.children[0], Token("NUMBER", str(reader.value(inside[0])), position(inside[0]))])
    return Tree(node.data, [_with_plain_subscripts(reader, child) for child in node.children])


def _items(node: Node) -> list[Node]:
    atom = lone_atom(node)
    return [x for part in operands(atom) for x in _items(part)] if kind(atom) == "group" else [node]


class Ranges:
    """``sets`` has each new letter, with what follows its = or its "in". ``chains`` are inequalities."""

    def __init__(self, reader: Reader, top: Node | None, body: Sequence[Node]) -> None:
        self.reader, self.top, self.body = reader, top, body
        self.sets: dict[str, tuple[str, Sequence[Node]] | None] = {}
        self.chains: list[list[Node]] = []

    def _letter(self, node: Node) -> str:
        return str(atom) if kind(atom := lone_atom(node)) == "NAME" and re.fullmatch("[a-z]|ell", atom) else ""

    def _is_new(self, node: Node) -> bool:
        letter = self._letter(node)
        return letter in self.sets or (letter in (*LETTERS, "m") and letter not in self.reader.indices)

    def read(self, items: list[Node]) -> None:
        waiting: list[Node] = []  # the i of "i, j = 1"
        while items:
            item = items.pop(0)
            if kind(item) != "relation":
                word = str(lone_atom(item))
                if not self._letter(item) and not re.fullmatch("[i-n]{2}", word):
                    raise self.reader.error(f"This is no index. {_CURE}", item)
                self.sets |= dict.fromkeys([word] if self._letter(item) else word)
                waiting.append(item)
                continue
            first, sign, *rest = item.children
            heads, waiting = [*waiting, *_items(first)], []
            if sign == "∈" and len(rest) == 1 and (square := lone_factor(rest[0])) and len(square.children) == 2:
                base, script = square.children  # (i, j) in [N]^2
                if kind(script) == "upper" and script.children[1:] == [str(len(heads))]:
                    rest = [Tree("sum", [Tree("product", [Tree("scripted", [base])])])]
            if sign in ("=", "∈") and all(map(self._letter, heads)) and (sign == "∈" or len(rest) == 1):
                listed = list(takewhile(lambda x: kind(x) != "relation" and not self._is_new(x), items))
                del items[: len(listed)]
                is_whole = sign == "∈" and len(rest) == 1 and self._is_index_set(rest[0], self._letter(heads[0]))
                given = None if is_whole else (str(sign), [*rest, *listed])
                self.sets |= dict.fromkeys(map(self._letter, heads), given)
                continue
            chain = list(item.children)
            if any(x not in _TESTS for x in chain[1::2]):
                raise self.reader.error(f"This range cannot be read. {_CURE}", item)
            then = items[0].children if items and kind(items[0]) == "relation" else None
            is_open = len(chain) == 3 and kind(lone_atom(first)) == "NUMBER"
            if is_open and then and self._is_new(then[0]) and {sign, then[1]} <= {"<", "<="}:  # 1 <= i, j <= N
                self._add([first, sign, *items.pop(0).children])
                chain += then[1:]
            for head in heads if sign != "!=" else heads[-1:]:
                self._add([head, *chain[1:]])

    def _is_index_set(self, node: Node, letter: str) -> bool:
        """Whether it is the calligraphic N, or the index's own capital, and has no definition."""
        name = str(lone_atom(node))
        if name not in ("calN", f"cal{letter[-1].upper()}") or self.reader.defined(name):
            return False
        self.reader.notes.append(f"The set {name[-1]} is not defined, and is taken to hold every {letter}.")
        return True

    def _add(self, chain: list[Node]) -> None:
        self.chains.append(chain)
        middle = chain[2:-2:2]
        for node in chain[::2]:
            if self._is_new(node) or (self._letter(node) == "n" and any(node is x for x in middle)):
                self.sets.setdefault(self._letter(node))

    def chosen(self, letters: Sequence[str], indices: dict[str, sympy.Expr]) -> Iterator[dict[str, sympy.Expr]]:
        self.reader.indices = indices
        if not letters:
            tests = ((chain[k - 1], chain[k], chain[k + 1]) for chain in self.chains for k in range(1, len(chain), 2))
            if all(_TESTS[sign](self._whole(a), self._whole(b)) for a, sign, b in tests):
                yield indices
            return
        for number in self._values(letters[0]):
            yield from self.chosen(letters[1:], {**indices, letters[0]: sympy.Integer(number)})

    def _values(self, letter: str) -> Sequence[int]:
        if given := self.sets[letter]:
            sign, nodes = given
            if sign == "=" and self.top is not None and len(nodes) == 1:
                return self._run(self._whole(nodes[0]), self._whole(self.top), self.top)
            if self.top is not None:
                raise self.reader.error(f"This has a set and an upper bound. {_CURE}", self.top)
            return self._listed(nodes) if sign == "=" else self._set(nodes)
        low, high = self.ends(letter)
        first = max(map(self._whole, low), default=1)
        if high:
            return self._run(first, min(map(self._whole, high)), high[0])
        return self._run(first, self.extent(letter), self.body[0])

    def ends(self, letter: str) -> tuple[list[Node], list[Node]]:
        """What the inequalities put below it, and above it."""
        low, high = [], [self.top] if self.top is not None else []
        for chain in self.chains:
            signs, terms = {sign[0] for sign in chain[1::2]} - {"!"}, chain[::2]
            terms = terms[::-1] if signs == {">"} else terms
            if len(signs) == 1 and letter in map(self._letter, terms):
                low += [x for x in terms[:1] if not self._is_new(x)]
                high += [x for x in terms[-1:] if not self._is_new(x)]
        return low, high

    def extent(self, letter: str) -> Any:
        """How many there are of what it numbers."""
        if len(extents := uses(self.reader, self.body, list(self.sets)).get(letter, ())) != 1:
            raise self.reader.error(f"It is not clear how far {letter} runs. {_CURE}", self.body[0])
        return min(extents)

    def _set(self, nodes: Sequence[Node]) -> list[int]:
        found = self._members(nodes[0])
        for sign, node in zip(nodes[1::2], nodes[2::2], strict=False):
            if kind(sign) != "SET":
                raise self.reader.error(f"This set cannot be read. {_CURE}", sign)
            found = found | self._members(node) if sign in (r"\cup", "∪") else found - self._members(node)
        if len(nodes) % 2 == 0:
            raise self.reader.error(f"This set cannot be read. {_CURE}", nodes[-1])
        return sorted(found)

    def _members(self, node: Node) -> set[int]:
        factors = node.children[0].children if len(node.children) == 1 else ()
        atoms = [lone_atom(factor) for factor in factors]
        if len(atoms) == 2 and kind(atoms[0]) == "NAME" and kind(atoms[1]) == "group":
            if (named := self.reader.members(str(atoms[0]), self._whole(atoms[1]))) is not None:
                return set(named)
        elif len(atoms) == 1 and kind(atoms[0]) == "group":
            opening, parts = atoms[0].children[0], operands(atoms[0])
            if kind(opening) == "LSQB" and len(parts) == 1:
                return set(self._run(1, self._whole(parts[0]), node))
            if kind(opening) == "LSQB" and len(parts) == 2:
                return set(self._run(self._whole(parts[0]), self._whole(parts[1]), node))
            if opening != "(" and kind(opening) != "LSQB":
                return set(self._listed(parts))
        elif len(atoms) == 1 and kind(atoms[0]) == "NAME" and (defined := self.reader.defined(str(atoms[0]))):
            return self._members(defined)
        name = f"'{atoms[0]}' " if len(atoms) == 1 and kind(atoms[0]) == "NAME" else ""
        raise self.reader.error(f"The set {name}is not known. {_CURE}", node)

    def _listed(self, nodes: Sequence[Node]) -> Sequence[int]:
        """Dots stand for the numbers between."""
        numbers = [self._whole(node) for node in nodes if lone_atom(node) != "…"]
        if len(numbers) == len(nodes):
            return numbers
        steady = all(b - a == 1 for a, b in pairwise(numbers[:-1]))
        if len(nodes) < 3 or len(numbers) + 1 < len(nodes) or lone_atom(nodes[-2]) != "…" or not steady:
            raise self.reader.error("Give the range of the index as [4], {1, 2, 3} or {1, ..., 4}.", nodes[0])
        return self._run(numbers[0], numbers[-1], nodes[0])

    def _run(self, first: int, last: int, node: Node) -> range:
        if last - first >= MAX_VALUES:
            raise self.reader.error(_CURE, node)
        return range(first, last + 1)

    def _whole(self, node: Node) -> int:
        if not getattr(number := self.reader.value(node), "is_Integer", False):
            raise self.reader.error(_CURE, node)
        return int(number)

"""Claims as users write them: chains of relations, in each of the ways that they could be read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
from typing import Any

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.language import names
from driftwork.language.arrays import ABSOLUTE, Array, Value, aligned, described, shrunk
from driftwork.language.evaluate import read_expression
from driftwork.language.habits import has_bars_alone, with_bars_as_means
from driftwork.language.indices import LETTERS, assignments, free_ranges, n_counts_ports, subscript_atoms
from driftwork.language.meanings import Context
from driftwork.language.parser import Node, kind, lone_atom, parse, position
from driftwork.language.quantities import Quantities
from driftwork.language.spellings import EPSILON as _EPS
from driftwork.language.terms import (
    BOUND,
    EPSILON,
    LIMIT,
    Claim,
    Definitions,
    Grid,
    Mean,
    Queue,
    Rest,
    Side,
    Stand,
    order_in_eps,
    side_of,
)

__all__ = [
    "Claim",
    "Context",
    "Definitions",
    "Grid",
    "Mean",
    "Queue",
    "Side",
    "bindings",
    "definition_key",
    "read_claim",
    "readings",
]

MAX_READINGS = 16
MAX_CASES = 1_000
SLASH = "A slash before a product can be read in two ways, and the verdicts differ. Add brackets."
_PORTS = "On a switch n could count the queues or the ports, and the verdicts differ. Write N for the ports."
_RATES = "The rates could be those of the limit or those at eps, and the verdicts differ. Write them out."
_POWER = "E(x)^2 could be the mean of a power or a power of the mean, and the verdicts differ. Write E[...]."
_BRACES = "Braces around a sum are not printed, and the verdict differs without them. Write brackets."
_BAR = "This fails for the queue lengths, but a bar could mark their means. Write E[...] for those."
_MIXED = "Beside a queue without one, a bar could mark the steady state or the mean, and the verdicts differ."
_BARS = "A bar on a queue length is read as its mean."
_CLASSES = {"≍": "Theta", "≪": "o", "≫": "omega"}
_MARKED = rf"\}}?(?:_\w|_\{{(?:[^{{}}]|\{{\w*\}})*\}})?(?:\^\{{?\(?|(?:\^2)?\(){_EPS}"
_AT_EPSILON = re.compile(rf"(?:lambda|rho|alpha|[λρα]){_MARKED}")
_MARKED_NOISE = re.compile(rf"(?:(?<![A-Za-z])a|[sS]igma|[σΣ]){_MARKED}")
_DIVIDES = re.compile(rf"(?:/|\}}\s*\{{|\\frac\s*\w|\\over)[\s({{\d]*(?:{_EPS}|1\s*-\s*\\?rho)|\^\s*[{{(]?\s*-")


def definition_key(name: str) -> tuple[str, ...]:
    """The parts of an abbreviation's name, however it is spelled: v1, v_1, \\bar{v}_{1}."""
    found: list[tuple[str, ...]] = []

    def noted(word: str) -> sympy.Expr:
        found.append(names.parts(word))
        return sympy.Symbol("x")

    if read_expression(name, noted) != sympy.Symbol("x") or len(found) != 1:
        raise DriftworkError(f"Only a name, such as v_1, can be defined; not '{brief(name)}'.")
    if names.is_reserved("_".join(found[0])):
        raise DriftworkError(f"'{brief(name)}' has a meaning already; choose another name.")
    return found[0]


class _Reader(Quantities):
    def chain(self) -> tuple[Node, bool]:
        """The syntax tree, and whether it shows what n counts."""
        tree = parse(self.text, self.split)
        if not self.context.vocabulary.shape:
            return tree, True
        self._check_deviations(tree)
        self.n_is_ports, is_clear = n_counts_ports(tree)
        return tree, is_clear

    def _check_deviations(self, tree: Node) -> None:
        """On a switch sigma_{12} is one queue's deviation only where it is raised to a power."""
        factors = list(tree.find_data("scripted"))
        raised = {id(x) for node in factors if "upper" in map(kind, node.children) for x in node.find_data("scripted")}
        for node in (node for node in factors if node.children[0] == "sigma" and id(node) not in raised):
            atoms = list(subscript_atoms(node.children[1:], LETTERS, True))
            atoms = [x for x in atoms if x != "a"] * (atoms.count("a") < 2)  # sigma_{a_1,a_2} is a covariance
            is_pair = len(atoms) == 2 or (self.queues < 11 and any(re.fullmatch(r"\d\d", str(x)) for x in atoms))
            if is_pair and not self.is_taken("_".join(["sigma", *map(str, atoms)])):
                raise self.error("This could be a covariance or one queue's deviation; write Cov, or a square.", node)

    def claim(self, chain: Sequence[Node]) -> Claim:
        values, signs = list(map(self.value, chain[::2])), list(map(str, chain[1::2]))
        if signs == ["∈"] and isinstance(span := values[1], Array) and span.is_loose and len(span.matrix) == 2:
            bracket = lone_atom(chain[2]).children[0]
            if bracket in ("[", "(") and not isinstance(values[0], Array):
                values, signs = [span.matrix[0], values[0], span.matrix[1]], ["<=" if bracket == "[" else "<"] * 2
                return self._scalars(values, signs, chain)
        for k, sign in enumerate(signs):
            is_class = not isinstance(values[k + 1], Array) and isinstance(getattr(values[k + 1], "meaning", 0), Rest)
            if sign == "!=" or (sign == "∈" and not is_class):
                raise self.error("Only equations, inequalities and limits can be claimed.", chain[2 * k + 1])
            if sign in ("->", "≍") and not self.context.scaled:
                raise self.error("This model is at a fixed load, and has no limit.", chain[2 * k + 1])
            is_infinite = getattr(getattr(values[k + 1], "meaning", 0), "kind", "") == "infinity"
            if is_infinite and sign == "=" and not self.number(values[k], chain[0]).has(LIMIT):
                raise self.error(r"Each mean is finite at each eps; for its limit write \to or \lim.", chain[2 * k + 1])
            if sign in "≪≫" and all(getattr(x, "is_number", True) for x in values[k : k + 2]):
                raise self.error("This compares orders in eps, and both sides are fixed; use < or >.", chain[2 * k + 1])
            if sign in _CLASSES:
                values[k + 1] = self._remainder(
                    _CLASSES[sign], self.number(values[k + 1], chain[0]), False, chain[2 * k + 2]
                )
        signs = ["=" if sign in ("∈", *_CLASSES) else sign for sign in signs]
        matrices = [x.matrix for x in values if isinstance(x, Array)]
        are_numbers = not any(matrix.has(Stand, EPSILON, LIMIT) for matrix in matrices)
        found = aligned(values)
        if (
            found is None
            and are_numbers
            and len(matrices) == len(values)
            and "H" in map(str.strip, self.text.split("="))
        ):
            found = values  # H is claimed to have another shape
        if found is None:
            shapes = " with ".join(dict.fromkeys(map(described, values)))
            raise self.error(f"The shapes differ: this compares {shapes}. (The decimal mark is a point.)", chain[1])
        if not isinstance(found[0], Array):
            return self._scalars(found, signs, chain)
        if are_numbers and set(signs) <= {"="}:
            return Claim(tuple({(self._grid_of(x), 0): sympy.S.One} for x in found), tuple(signs))
        if (len(found[0].matrix) > MAX_CASES) or (set(signs) & {"<", "<=", ">", ">="} and not found[0].is_vector):
            raise self.error("Matrices can be claimed equal only, and only small ones; use = or entries.", chain[0])
        entries = [self._scalars(list(row), signs, chain) for row in zip(*(x.matrix for x in found), strict=True)]
        return Claim((), (), entries=tuple(entries)) if len(entries) > 1 else entries[0]

    def _grid_of(self, array: Array) -> Grid:
        size, rows = self.queues, tuple(map(tuple, array.matrix.applyfunc(sympy.cancel).tolist()))
        is_named = array.matrix.shape == (size, size) and "H" in self.text and not self.is_taken("H")
        if is_named and not self._named_h:
            self._named_h = all(
                x == self.context.projection(k // size + 1, k % size + 1) for k, x in enumerate(array.matrix)
            )
            return Grid(None if self._named_h else rows)
        return Grid(rows)

    _named_h = False

    def _scalars(self, values: list[Value], signs: Sequence[str], chain: Sequence[Node]) -> Claim:
        if len(values) == 2:
            values, signs = _without_quotient(*_without_bars(values, signs))
        sides = []
        for k, value in enumerate(values):
            try:
                sides.append(side_of(shrunk(value)))
            except DriftworkError as error:
                raise self.error(str(error), chain[min(2 * k, len(chain) - 1)]) from None
        return Claim(
            tuple(sides),
            tuple("=" if sign == "->" else sign for sign in signs),
            frozenset(k for k, value in enumerate(values) if value.has(LIMIT)),
            frozenset(k for k, sign in enumerate(signs) if sign == "->"),
            slack=self.slack if "~=" in signs else sympy.S.Zero,
            notes=tuple(dict.fromkeys(self.notes)),
        )


def _without_bars(values: list[sympy.Expr], signs: Sequence[str]) -> tuple[list[sympy.Expr], Sequence[str]]:
    """|x| <= y as -y <= x <= y, and |x| = o(1) as x = o(1)."""
    (left, right), sign = values, signs[0]
    if sign in (">", ">=") and right.has(ABSOLUTE):
        left, right, sign = right, left, sign.replace(">", "<")
    factor, bars = left.as_independent(ABSOLUTE, as_Add=False)
    if not isinstance(bars, ABSOLUTE) or factor.xreplace(dict.fromkeys((LIMIT, EPSILON, BOUND), 1)) != 1:
        return values, signs
    kinds = {getattr(getattr(x, "meaning", None), "kind", "") for x in right.free_symbols - {EPSILON}}
    is_small = right == 0 or (kinds <= {"o", "O"} and right.is_Symbol and bool(kinds))
    if is_small and sign in ("=", "->", "<="):
        return [factor * bars.args[0], right], ["->" if sign == "->" else "="]
    return ([-right, factor * bars.args[0], right], [sign] * 2) if sign in ("<", "<=") else (values, signs)


def _without_quotient(values: list[sympy.Expr], signs: Sequence[str]) -> tuple[list[sympy.Expr], Sequence[str]]:
    """x/y -> c as x ~ c y, where y holds means and c is a constant."""
    if signs[0] not in ("=", "->") or len(values) != 2 or values[1] == 0 or values[1].has(Stand, EPSILON, LIMIT):
        return values, signs
    top, bottom = sympy.fraction(values[0].xreplace({LIMIT: 1, BOUND: EPSILON}))
    if not (bottom.has(Stand) and top.has(Stand)):
        return values, signs
    return [top, values[1] * bottom], ["~" if all(getattr(s.meaning, "scaled", 1) for s in top.atoms(Stand)) else "="]


def readings(
    text: str, context: Context, definitions: Definitions | None = None, indices: Mapping[str, Any] | None = None
) -> list[Claim]:
    """A chain of relations, or one side alone. The usual reading comes first: 1/2 x is half of x."""
    as_means: list[Claim] = []
    if (averaged := with_bars_as_means(text)) != text:
        with suppress(DriftworkError):
            as_means = [_noted(claim, _BARS) for claim in _readings(averaged, context, definitions, indices)]
    try:
        found = _readings(text, context, definitions, indices)
    except DriftworkError:
        if as_means:
            return as_means
        raise
    if not has_bars_alone(text):
        return found + [replace(claim, fork=_MIXED) for claim in as_means[:1] if claim != found[0]]
    if as_means and not all(isinstance(item, Queue) for gap in found[0].gaps() for item, _ in gap):
        return as_means
    return found + [replace(claim, fork=_BAR, is_excuse=True) for claim in as_means[:1]]


def _noted(claim: Claim, note: str) -> Claim:
    return replace(claim, notes=(*claim.notes, note), entries=tuple(_noted(x, note) for x in claim.entries))


def _readings(
    text: str, context: Context, definitions: Definitions | None, indices: Mapping[str, Any] | None
) -> list[Claim]:
    first = _Reader(text, context, definitions or {}, indices or {})
    tree, n_is_clear = first.chain()
    first.is_moving = bool(_AT_EPSILON.search(text))

    def again(own: Context = context, **changes: Any) -> Claim:
        other = _Reader(text, own, definitions or {}, indices or {})
        vars(other).update({x: getattr(first, x) for x in ("n_is_ports", "is_moving", "rho_is_vector")} | changes)
        return other.claim(tree.children)

    try:
        found = [first.claim(tree.children)]
    except DriftworkError as error:
        if "divides by zero" in str(error) and context.slopes.keys() & first.met:
            first.is_moving = True
        elif "shapes" in str(error) and "rho" in context.names and "1 - eps" in first.met:
            first.rho_is_vector, first.met = True, []
        else:
            raise
        first.indices = {k: sympy.S(x) for k, x in (indices or {}).items()}
        found = [first.claim(tree.children)]
    has_eps = bool({"eps", "1 - eps"} & set(first.met))
    if "E[a]" in first.met and (has_eps or first.met.count("lambda") > first.met.count("E[a]")):
        first.is_moving, found = True, [again(is_moving=True)]
    has_limit = any(part.limits or part.arrows for part in found[0].parts)
    varying = any({item for item, _ in gap} == {Mean()} and any(p for _, p in gap) for gap in found[0].gaps())
    has_queues = any(item != Mean() for part in found[0].parts for side in part.sides for item, _ in side)
    varying = not has_limit and (varying or (not has_queues and bool(_MARKED_NOISE.search(text))))
    varying = varying or (has_eps and not has_queues and bool(_DIVIDES.search(text)))
    if (varying and "Var" in first.met) or (has_eps and "Corr" in first.met):
        raise DriftworkError("Only the limits of the variances are known here; take the limit as eps falls.")
    others: list[tuple[str, dict[str, Any]]] = [(_PORTS, {"n_is_ports": True})] * ("n" in first.met and not n_is_clear)
    others += [(_POWER, {"is_power_inside": True})] * any(x not in first.averaged for x in first.raised)
    if context.slopes.keys() & first.met and not first.is_moving:
        moving = again(is_moving=True)
        if list(map(_leading, moving.gaps())) != list(map(_leading, found[0].gaps())):
            has_means = any(item != Mean() for gap in moving.gaps() for item, _ in gap)
            is_ordered = any(sign[0] in "<>" for part in moving.parts for sign in part.relations)
            if "eps" not in first.met and (has_means or has_limit):
                first.is_moving, found = True, [moving]
            elif has_eps or is_ordered or "E[a]" in first.met:
                others.append((_RATES, {"is_moving": True}))
    choices = product(*(range(run + 1) for run in first.slashes.values()))
    others += [("", {"reach": dict(zip(first.slashes, x, strict=True))}) for x in islice(choices, 1, MAX_READINGS + 1)]
    if "\\" in text and next(choices, None):
        raise DriftworkError("Several slashes here stand before products, and could be read in many ways; use \\frac.")
    for fork, changes in others:
        with suppress(DriftworkError):
            found += [replace(claim, fork=fork)] if (claim := again(**changes)) not in found else []
    for name, chosen in context.choices.items():
        if (
            chosen.keys() & first.met
            and (claim := again(replace(context, names={**context.names, **chosen}))) != found[0]
            and not (name == "C" and _is_covariant(found[0], claim, context))
        ):
            found.append(replace(claim, fork=f"This depends on the choice of {name}.", is_choice=True))
    if (printed := _as_printed(text, tree)) != text:
        with suppress(DriftworkError):
            claim = _readings(printed, context, definitions, indices)[0]
            found += [replace(claim, fork=_BRACES)] * (claim != found[0])
    for doubt in dict.fromkeys(first.doubts):
        with suppress(DriftworkError):
            claim = again(doubted=doubt)
            found += [replace(claim, fork=doubt, is_excuse=True)] * (claim != found[0])
    for name in sorted(context.elsewhere.keys() & first.met):
        fork = f"This fails with {name} as it is meant here, but other authors mean another {name}. Write it out."
        with suppress(DriftworkError):
            claim = again(replace(context, names={**context.names, name: context.elsewhere[name]}))
            found += [replace(claim, fork=fork, is_excuse=True)] * (claim != found[0])
    return found


def _as_printed(text: str, tree: Node) -> str:
    """LaTeX without the braces around a sum, which group it for the parser and not for a reader."""
    groups = [node.children[0] for node in tree.find_data("scripted") if kind(node.children[0]) == "group"]
    sums = [x for x in groups if x.children[0] == "{" and len(x.children) == 3 and len(x.children[1].children) > 2]
    braces = {position(brace) for x in sums for brace in x.children[::2]} if "\\" in text else set()
    return "".join(" " if k in braces else letter for k, letter in enumerate(text)) if braces else text


def _is_covariant(first: Claim, second: Claim, context: Context) -> bool:
    """Whether a change of basis only multiplies the difference of two matrices by invertible ones.

    Then they are equal for every choice of C, or for none.
    """
    grids = [item.rows for claim in (first, second) for side in claim.sides for item, _ in side if type(item) is Grid]
    if not context.change or len(first.sides) != 2 or len(grids) != 4:
        return False
    size = context.vocabulary.queues
    a, b, c, d = (
        sympy.Matrix(rows) if rows else sympy.Matrix(size, size, lambda i, j: context.projection(i + 1, j + 1))
        for rows in grids
    )
    if a.shape != b.shape:
        return False
    change = sympy.Matrix(context.change())
    factors = [change, change.T, change.inv(), change.inv().T]
    left, right = ([1, *factors * (length == change.rows)] for length in a.shape)
    return any((x * (a - b) * y - c + d).applyfunc(sympy.cancel).is_zero_matrix for x in left for y in right)


def _leading(gap: Side) -> Side:
    lowest = min((order_in_eps(*key) for key in gap), default=0)
    return {key: sympy.cancel(x) for key, x in gap.items() if order_in_eps(*key) == lowest}


def read_claim(
    text: str, context: Context, definitions: Definitions | None = None, indices: Mapping[str, int] | None = None
) -> Claim:
    """The one reading of a plain chain, where there is no verdict to compare several by."""
    first, *others = readings(text, context, definitions, indices)
    others = [other for other in others if not other.is_excuse]
    if others and ("\\" in text or any(other.fork for other in others)):
        fork = others[-1].fork.replace(", and the verdicts differ", "")
        raise DriftworkError(
            fork or f"A slash before a product can be read in two ways; use \\frac in '{brief(text)}'."
        )
    if first.entries or any("~" in sign for sign in first.relations):
        raise DriftworkError(f"Give an equation or an inequality between numbers here, not '{brief(text)}'.")
    return first


def bindings(
    text: str, ranges: Sequence[str], context: Context, definitions: Definitions, indices: Mapping[str, int]
) -> tuple[list[dict[str, int]], list[str]]:
    """The values of the indices for which a claim is made, and the letters among them that have no stated range."""
    reader = _Reader(with_bars_as_means(text), context, definitions, indices)
    body = reader.chain()[0].children
    said, loose = free_ranges(reader, ranges, body, [x for x in LETTERS if x != "r" or not reader.is_taken(x)])
    if not said:
        return [dict(indices)], []
    found: Iterator[dict[str, sympy.Expr]] = assignments(reader, said, None, body)
    cases = [{letter: int(x) for letter, x in chosen.items()} for chosen in islice(found, MAX_CASES + 1)]
    if not 0 < len(cases) <= MAX_CASES:
        raise DriftworkError(f"The range of the indices must have from 1 to {MAX_CASES:,} values.")
    return cases, loose

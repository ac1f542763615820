"""Proofs for every size: a claim whose sums run over whole ranges is one about the totals that Theorem 1 relates.

A sum sign becomes a factor that marks its terms. Multiplied out, each term is then a rational function of the sizes
times one indexed quantity, and summing it gives totals over the blocks of the switch. Anything else has no proof here.
"""

import re
from collections.abc import Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import sympy

from driftwork.errors import DriftworkError
from driftwork.language import names
from driftwork.language.claims import Definitions
from driftwork.language.evaluate import Evaluator
from driftwork.language.outline import cut, marks
from driftwork.language.parser import Node, parse
from driftwork.systems.symbolic_switch.orbits import KINDS, Orbits

_MOST_NESTED, _MOST_SUMS = 10, 100
_EPS, _MEAN, _SMALL = sympy.symbols("eps E o", cls=sympy.Dummy, positive=True)
_BLOCKS = list(product((True, False), repeat=2))  # whether the input, and whether the output, is saturated
_QUEUES = {block: sympy.Dummy() for block in _BLOCKS}
_VARIANCES = {block: sympy.Dummy(nonnegative=True) for block in _BLOCKS}
_COVARIANCES = {relatives: sympy.Dummy(real=True) for relatives in ("row", "col", "other")}

_STYLE = (
    r"\\(?:left|right|[bB]igg?[lr]?|(?:no)?limits|displaystyle)(?![A-Za-z])|\\[,;! ]"
    r"|\^\{\(\\(?:var)?epsilon\)\}|\\(?:bar|overline|vec|mathbf|boldsymbol|bm)(?![A-Za-z])"
)
_FONT = r"\\(?:operatorname|mathrm|text(?:it)?|mathit)\s*\{\s*(\w+)\s*\}"
_ARGUMENT = r"(\{(?:[^{}]|\{[^{}]*\})*\}|\w)"
_SUM = re.compile(rf"(?:\\sum|\bsum|∑)\s*_\s*{_ARGUMENT}(?:\s*\^\s*{_ARGUMENT})?")
_BAR, _Q, _ONE = r"(?:\\\||\|\||‖|\\[lr]?Vert)", r"\{*\s*[qQ]\s*\}*", r"\{*\s*(?:1|\\mathbb\{1\})\s*\}*"
_SIGMA, _MATRIX = r"\{*\s*\\?sigma\s*\}*(?:_a|_\{a\})?", r"\\?Sigma(?:_a|_\{a\})?"
_TIMES = r"(?:\^(?:T|\\top|\{\s*(?:T|\\top)\s*\})|\\cdot)"
# Vectors, as the sums that they stand for.
_VECTORS = {
    rf"{_BAR}\s*{_Q}\s*{_BAR}\s*_\s*(?:1|\{{1\}})": "q_z",
    rf"\\langle\s*(?:{_ONE}\s*,\s*{_Q}|{_Q}\s*,\s*{_ONE})\s*\\rangle": "q_z",
    rf"(?<![\w^_}}])(?:(?:1|\{{1\}})\s*{_TIMES}\s*(?:[qQ]|\{{[qQ]\}})|(?:[qQ]|\{{[qQ]\}})\s*{_TIMES}\s*(?:1|\{{1\}}))"
    r"(?![\w_])": "q_z",
    rf"{_BAR}\s*{_SIGMA}\s*{_BAR}(?:_2|_\{{2\}})?\s*\^(?:2|\{{2\}})(?:_2|_\{{2\}})?": "sigma_z^2",
    rf"{_SIGMA}\s*{_TIMES}\s*{_SIGMA}(?!\s*[_^])|\\langle\s*{_SIGMA}\s*,\s*{_SIGMA}\s*\\rangle": "sigma_z^2",
    rf"\\?(?:[tT]r|[tT]race)\s*(?:\(\s*{_MATRIX}\s*\)|{_MATRIX})": "sigma_z^2",
}
_SIGNS = {"=": 0, "to": 0, "sim": 0, "approx": 0, "≈": 0, "≥": 1, "≤": -1}
_SIGNS |= {word + end: sign for word, sign in (("ge", 1), ("le", -1)) for end in ("", "q", "qslant")}


class _Index(NamedTuple):
    """From ``low`` to ``high``, or over the ``relatives`` of the queue ``of``, or else over all that it can be."""

    letter: str
    low: sympy.Expr | None = None
    high: sympy.Expr | None = None
    relatives: tuple[str, ...] = ()
    of: str = ""


def _need(holds: object) -> None:
    if not holds:
        raise DriftworkError("This is beyond sums over whole ranges.")


class _Reader(Evaluator):
    def __init__(self, orbits: Orbits, definitions: Definitions) -> None:
        super().__init__("")
        self.orbits, self.model, self.definitions = orbits, orbits.model, definitions
        self.sums: dict[sympy.Symbol, _Index] = {}
        self.indexed: dict[sympy.Symbol, tuple[str, str]] = {}  # q, v (a variance) or c (a covariance), and its letters
        self._depth = 0

    def read(self, text: str) -> sympy.Expr:
        self._depth += 1
        _need(self._depth <= _MOST_NESTED and len(self.sums) < _MOST_SUMS)
        text = re.sub(_FONT, r" \1", re.sub(_STYLE, " ", text)) + " \\ " * ("\\" in text)
        for pattern, term in _VECTORS.items():
            text = re.sub(pattern, rf"[sum_z {term}]", text)
        text = re.sub(rf"\(\s*{_MATRIX}\s*\)\s*_", " Sigma_", text)
        text = re.sub(rf"Var\s*[(\[]\s*\{{?a\}}?\s*_{_ARGUMENT}\s*[)\]]", r"(sigma_\1^2)", text)
        text = re.sub(r"Cov\s*[(\[]\s*a_\{?(\w)\}?\s*,\s*a_\{?(\w)\}?\s*[)\]]", r"(Sigma_{\1,\2})", text)
        value = self.expression(parse(_SUM.sub(self._marks, text)))
        self._depth -= 1
        return value

    def _marks(self, sign: re.Match[str]) -> str:
        below = re.sub(r"\s|^\{|\}$", "", re.sub(r"\\leq?(?![A-Za-z])|<=|≤", "<", sign[1])).replace("∈", r"\in")
        letters = r"\(?(?P<letters>[b-z](?:,?[b-z])?)\)?"
        if kin := re.fullmatch(r"(\w)(?:(?:\\neq?|!=|≠)(\w)|\\in((?:(?:row|col|other)\(\w\)(?:\\cup)?)+))", below):
            kinds = re.findall("row|col|other", kin[3] or "row col other")
            of, *others = [kin[2]] if kin[2] else set(re.findall(r"\((\w)\)", kin[3]))
            _need(not others and not sign[2])
            found = [_Index(kin[1], relatives=tuple(set(kinds)), of=of)]
        else:
            forms = [f"{letters}=(?P<low>.+)"] if sign[2] else [letters, f"(?P<low>[^<]+)<{letters}<(?P<high>[^<]+)"]
            forms += [rf"{letters}\\in\[(?P<high>[^][]+)\]"] * (not sign[2])
            forms += [rf"(?=\(\w,\w\)){letters}\\in\[(?P<high>[^][]+)\](?:\^\{{?2\}}?|\\times\[(?P=high)\])"]
            parts = next((m.groupdict() for form in forms if (m := re.fullmatch(form, below))), {})
            _need(parts)
            high = sign[2] or parts.get("high")
            ends = (self.read(parts.get("low") or "1"), self.read(high)) if high else (None, None)
            found = [_Index(letter, *ends) for letter in parts["letters"].replace(",", "")]
        first = len(self.sums)
        self.sums |= {sympy.Dummy(): index for index in found}
        return "".join(f"(SUMSIGN{k})" for k in range(first, len(self.sums)))

    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> sympy.Expr:
        model, key = self.model, names.parts("_".join([stem, *subscripts]))
        if key[0] == "SUMSIGN":
            return list(self.sums)[int(key[1])] if int(key[1]) < len(self.sums) else sympy.nan
        _need(key not in [(index.letter,) for index in self.sums.values()])
        if key in self.definitions:
            return self.read(self.definitions[key])
        given = (x.free_symbols for x in (model.ports, *self.orbits.lines, model.variance or sympy.S.One))
        known = {symbol: symbol for symbols in given for symbol in symbols} | dict(model.values)
        meanings: dict[tuple[str, ...], sympy.Expr] = {
            ("eps",): _EPS,
            ("epsilon",): _EPS,
            ("rho",): 1 - _EPS,
            ("E",): _MEAN,
            ("n",): model.ports**2,
        }
        if model.variance is not None:
            meanings |= dict.fromkeys([("sigma",), ("sigma", "a")], sympy.sqrt(model.variance))
        if key in (meanings := meanings | {names.parts(symbol.name): x for symbol, x in known.items()}):
            return meanings[key]
        what = {"q": "q", "Q": "q", "sigma": "v", "Sigma": "c"}.get(key[0], "")
        letters = "".join(key[1:]).removeprefix("a" * (what != "q"))
        _need(what and re.fullmatch("[b-z]{2}" if what == "c" else "[b-z]{1,2}", letters))
        if what == "c" and letters[0] == letters[1]:
            what, letters = "v", letters[0]
        self.indexed[symbol := sympy.Symbol(f"{what} {letters}")] = what, letters
        return symbol / _EPS if what == "q" else sympy.sqrt(symbol) if key[0] == "sigma" else symbol

    def is_function(self, name: str, group: Node) -> bool:
        return name == "o" or super().is_function(name, group)

    def call(self, name: str, group: Node) -> sympy.Expr:
        if name != "o":
            return super().call(name, group)
        _need((order := self.value(group)).free_symbols <= {_EPS})
        return _SMALL * order

    def can_divide(self, factor: sympy.Expr) -> bool:
        return factor != 0 and not factor.has(_MEAN)

    def limit(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        _need((value := sympy.expand(value)).is_polynomial(_EPS))
        return value.xreplace({_EPS: sympy.S.Zero})

    def summed(self, value: sympy.Expr) -> sympy.Expr:
        """In the totals of the blocks."""
        marked = [_MEAN, *self.sums, *self.indexed]
        _need((value := sympy.expand(value)).is_polynomial(*marked) and not value.has(sympy.nan))
        terms = [
            ({symbol: power for symbol, power in zip(marked, powers, strict=True) if power}, x)
            for powers, x in sympy.Poly(value, *marked, domain="EX").terms()
        ]
        sums = dict(self.sums)
        for factors, _ in terms:  # an index without bounds is a queue's or a port's, as it is used
            for mark, item in product(factors.keys() & sums, factors.keys() & self.indexed):
                what, letters = self.indexed[item]
                if (index := sums[mark]).high is None and index.letter in letters:
                    ports = self.model.ports ** (1 if what != "c" and len(letters) == 2 else 2)
                    sums[mark] = index._replace(low=sympy.S.One, high=ports)
        return sympy.Add(*(x * self._total(factors, sums) for factors, x in terms))

    def _total(self, factors: dict[sympy.Symbol, int], sums: dict[sympy.Symbol, _Index]) -> sympy.Expr:
        n, in_mean = self.model.ports, factors.pop(_MEAN, 0)
        over = {sums[mark].letter: sums[mark] for mark in factors if mark in sums}
        items = [self.indexed[item] for item in factors if item in self.indexed]
        _need(set(factors.values()) <= {1} and len(items) < 2 and len(over) + len(items) == len(factors))
        what, letters = items[0] if items else ("", "")
        _need(len(set(letters)) == len(letters) and set(letters) <= over.keys() and (what != "q" or in_mean == 1))

        def is_every_queue(letter: str) -> bool:
            return letter in over and not over[letter].relatives and (over[letter].low, over[letter].high) == (1, n**2)

        def size(index: _Index) -> sympy.Expr:
            if index.relatives:
                _need(is_every_queue(index.of))
                return sum((n - 1) ** (2 if kind == "other" else 1) for kind in index.relatives)
            _need(is_every_queue(index.letter) or self._ports(index, 0) or self._ports(index, 1))
            return index.high - index.low + 1  # type: ignore[operator]

        repeats = prod(size(index) for letter, index in over.items() if letter not in letters)
        if what == "c":
            outer, inner = sorted((over[letter] for letter in letters), key=lambda index: bool(index.relatives))
            _need(is_every_queue(outer.letter) and (inner.of == outer.letter or is_every_queue(inner.letter)))
            pairs = sum(_COVARIANCES[kind] for kind in inner.relatives or _COVARIANCES) * int(self.model.correlated)
            return repeats * (pairs + sum(_VARIANCES.values()) * int(not inner.relatives))
        if len(letters) == 2:
            blocks = list(product(*(self._ports(over[letter], side) for side, letter in enumerate(letters))))
        else:
            blocks = [*_BLOCKS] * is_every_queue(letters)
        _need(blocks or not what)
        return repeats * (sum((_QUEUES if what == "q" else _VARIANCES)[block] for block in blocks) if what else 1)

    def _ports(self, index: _Index, side: int) -> tuple[bool, ...]:
        """Whether the ports of a range are saturated; nothing if it is not all of one kind or both."""
        n, saturated = self.model.ports, self.orbits.lines[side]
        ranges = {(1, saturated): (True,), (saturated + 1, n): (False,), (1, n): (True, False)}
        return next((x for ends, x in ranges.items() if ends == (index.low, index.high) and not index.relatives), ())


def _holds(reader: _Reader, gap: sympy.Expr, sign: int) -> bool:
    """Whether the gap has one order in eps, and at that order is 0 or has this sign."""
    model, (rows, columns) = reader.model, reader.orbits.lines
    gap = sympy.cancel(reader.summed(gap))
    terms = [term.as_coeff_exponent(_EPS) for term in sympy.Add.make_args(sympy.expand(gap))]
    _need(len({power for _, power in terms}) == 1 and not any(x.has(_EPS) for x, _ in terms))
    _need(not (sign and gap.has(_SMALL)) and gap.is_polynomial(_SMALL))
    sizes = {
        (a, b): (rows if a else model.ports - rows) * (columns if b else model.ports - columns) for a, b in _BLOCKS
    }
    totals = {
        "V": _VARIANCES[True, True],
        **{f"V_{name}": _VARIANCES[block] for block, name in KINDS.items()},
        "C_port": _COVARIANCES["row"] + _COVARIANCES["col"],
        "C_other": _COVARIANCES["other"],
    }
    total = reader.orbits.total.xreplace({symbol: totals[symbol.name] for symbol in reader.orbits.legend})
    # Only the sum of all queues is known, so the blocks' own means must cancel. Those at no saturated port vanish.
    gap = gap.xreplace({_QUEUES[True, True]: total - _QUEUES[True, False] - _QUEUES[False, True]})
    known = {_EPS: 1, _SMALL: 0, _QUEUES[False, False]: 0}
    for block, size in sizes.items():
        known |= {_QUEUES[block]: 0, _VARIANCES[block]: 0} if size == 0 else {}
        known |= {} if model.variance is None else {_VARIANCES[block]: size * model.variance}
    if (gap := sympy.cancel(gap.xreplace(known))) == 0 or not sign:
        return gap == 0
    valid = {symbol: sympy.Dummy(real=True) for symbol in gap.free_symbols if not symbol.is_Dummy}
    valid |= {x: sympy.Dummy(nonnegative=True) for x in (rows, columns, model.variance) if isinstance(x, sympy.Symbol)}
    valid |= {model.ports: 2 + sympy.Dummy(nonnegative=True)} if model.ports.is_Symbol else {}
    top, bottom = (sympy.expand(x.xreplace(valid)) for x in sympy.fraction(gap))
    return bool((sign * top).is_nonnegative and bottom.is_positive)


def is_proved(text: str, orbits: Orbits, definitions: Definitions, latex: bool) -> bool:
    """Whether a chain of equations and weak inequalities holds at every size. False says nothing."""
    reader = _Reader(orbits, definitions)
    text = (
        re.sub(r"->|→|\\(?:long)?rightarrow", r"\\to ", text).replace("<=", "≤").replace(">=", "≥").replace("==", "=")
    )
    try:
        signs = [_SIGNS.get(match[0].lstrip("\\")) for match in marks(text, "relation")]
        sides = [reader.read(side) for side in cut(text, "relation")]
        _need(signs and not (latex and reader.slashes))
        return all(sign is not None and _holds(reader, sides[k] - sides[k + 1], sign) for k, sign in enumerate(signs))
    except DriftworkError:
        return False

"""Claims about every size. Small switches can refute one, and only the formulas on orbits can prove one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cached_property
from itertools import product
from typing import Any

import sympy

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.judging import Judgement, judged
from driftwork.checking.review import Item, general_case
from driftwork.errors import DriftworkError
from driftwork.language.claims import Definitions
from driftwork.language.drafts import Entry
from driftwork.language.qualifiers import ranged
from driftwork.systems.symbolic_switch.orbits import Orbits
from driftwork.systems.symbolic_switch.proofs import growth, proof

_MOST_PORTS, _MOST_TRIED = 4, 7
_MOST_SYMBOLS = 20  # of a switch that is still tried once a smaller one has refuted the claim
_SIGMA = sympy.Symbol("sigma")
_BARE_SIGMA = re.compile(r"(?:sigma|σ)(?:_a|_\{a\})?\s*(?:\^|\*\*|²)\{?2?\}?(?!\s*_)")
_ALL_EQUAL = re.compile(r"\\?sigma_[{a_]*[i-l][,i-l}]*(\^\{?2\}?|)\s*=\s*\\?sigma(?:_a|_\{a\})?\1")
_GROWTH = (
    "Only the limit in eps at each size is known, so growth in the size is judged for that limit alone, with no "
    "condition, as in lim eps*E[sum_i q_i] = O(N)."
)
_LARGE = "This is about large switches. It fails at a small one, and growth is judged only as in lim ... = O(N)."
# Once eps is gone, an approximation or a remainder can only be one in the size.
_IN_THE_SIZE = re.compile(
    r"lim.*(?:\\(?:sim|approx)|[≈∼]|[^A-Za-z]o\}?\s*(?:\\left)?\()|[nN]\s*(?:\\to|arrow|->|→)\s*\\?infty"
)
_TWO_DIGITS = re.compile(r"_\{([1-9])([1-9])\}")
_ORDER = re.compile(
    r"(?<![A-Za-z])(?:[oO]\}?|Theta|Omega|omega|[ΘΩ])\s*(?:\\left|\\[bB]igg?l?)?\(((?:[^()]|\([^()]*\))*)"
)


class Sizes:
    """Judges claims in a switch of symbolic size."""

    def __init__(self, orbits: Orbits, common: bool = False) -> None:
        self._orbits, self._model, self._common = orbits, orbits.model, common
        sizes = (self._model.ports, *orbits.lines)
        self._symbols = list(dict.fromkeys(s for x in sizes for s in sorted(x.free_symbols, key=str)))
        self.symbols = [symbol.name for symbol in (*self._symbols, _SIGMA)]

    @cached_property
    def _cases(self) -> dict[str, Case]:
        """The smallest switches, by the values of the sizes."""
        model, points = self._model, []
        for values in product(range(1, 7), repeat=len(self._symbols)) if len(self._symbols) < 5 else ():
            point = dict(zip(self._symbols, map(sympy.Integer, values), strict=True))
            ports, *lines = (x.xreplace(point) for x in (model.ports, *(model.saturated or ())))
            if all(x.is_Integer for x in (ports, *lines)) and ports > 1 and all(0 <= x < ports for x in lines):
                points.append((ports, values, point))
        found: dict[str, Case] = {}
        for ports, values, point in sorted(points, key=lambda x: x[:2])[:_MOST_TRIED]:
            with suppress(DriftworkError):
                if ports <= _MOST_PORTS or not found:
                    instance: Any = model.with_values(point)
                    if self._common:
                        instance = instance.with_values(dict.fromkeys(instance.symbols, _SIGMA))
                    found[_tuple(values)] = general_case(instance, ())
        if not found:
            raise DriftworkError("No small switch fits this model. Give its sizes with --set.")
        return found

    @cached_property
    def _with_common_sigma(self) -> "Sizes":
        return Sizes(Orbits(replace(self._model, variance=_SIGMA**2), 1), True)

    def judge(self, entry: Entry, definitions: Definitions) -> Judgement:
        equal = [x for x in (*entry.conditions, *entry.context) if _ALL_EQUAL.fullmatch(x)]
        can_share = self._model.variance is None and not self._model.correlated and ("sigma",) not in definitions
        if not (can_share and equal):
            try:
                return self._judged(entry, definitions)
            except DriftworkError:
                if not (can_share and _BARE_SIGMA.search(entry.text)):
                    raise
        entry = entry._replace(
            text=re.sub(r"\\quad \\forall.*", "", entry.text) if equal else entry.text,
            conditions=tuple(x for x in entry.conditions if x not in equal),
            context=tuple(x for x in entry.context if x not in equal),
        )
        return self._with_common_sigma.judge(entry, definitions)

    def _judged(self, entry: Entry, definitions: Definitions) -> Judgement:
        for order in _ORDER.finditer(entry.text):
            if {symbol.name for symbol in self._symbols} & {*re.findall(r"[A-Za-z]+\d*", order[1].replace("_", ""))}:
                is_bare = not (entry.conditions or entry.unread or entry.context)
                found = growth(entry.text, self._orbits, definitions) if is_bare else None
                return Judgement(entry.line, entry.text, "", (), [found or Finding("undecided", _GROWTH)])
        entry = entry._replace(text=_TWO_DIGITS.sub(r"_{\1,\2}", entry.text))  # no queue has that number at every size
        name = _tuple(self._symbols)
        for size, case in self._cases.items():  # a claim "for N = 2" is about that switch alone
            if f"{name}={size}" in (x.replace(" ", "") for x in (*entry.conditions, *entry.context)):
                return judged(entry, case, definitions)
        tried: dict[str, Judgement] = {}
        errors = []
        for size, case in self._cases.items():
            if len(case.model.symbols) > _MOST_SYMBOLS and any(x.verdict == "refuted" for x in tried.values()):
                break
            try:
                tried[size] = judged(entry, case, definitions)
            except DriftworkError as error:
                errors.append(error)
        if not tried:
            raise errors[0]
        at = {v: [size for size, x in tried.items() if x.verdict == v] for v in ("refuted", "undecided", "proved")}
        holds = [f"It holds for {name} = {', '.join(at['proved'])}."] * bool(at["proved"])
        latex = entry.latex or "\\" in entry.text
        text, ranges, *_ = ranged(entry.text, entry.conditions, entry.context)
        is_open = holds and not (at["refuted"] or errors)
        general = proof(text, ranges, self._orbits, definitions, latex) if is_open else None
        said = " ".join((entry.text, *entry.conditions, *entry.context))
        if at["refuted"] and _IN_THE_SIZE.search(said):
            return Judgement(entry.line, entry.text, "", (), [Finding("undecided", _LARGE)])
        if general and re.search(rf"\b{name}\s*(?:(?:\\geq?|>=|≥)\s*[01]|>\s*0)\b", said):
            general, holds = None, [f"It holds from {name} = 2 up, and a single port is not judged."]
        size = (at["proved"] if general else at["refuted"] or at["undecided"] or at["proved"])[0]
        notes = ["sigma is taken to be the standard deviation of every queue's arrivals."] * self._common

        def widened(finding: Finding) -> Finding:
            if general:
                return replace(general, reason=f"{general.reason}, for every {name}.", notes=notes)
            if finding.verdict == "proved":
                reason = " ".join([*holds, f"No proof for every {name} was found."])
                return Finding("undecided", reason if holds else f"This part holds for {name} = {size}.", notes=notes)
            where = f"It fails for {name} = {', '.join(at['refuted'])}." if finding.verdict == "refuted" else ""
            reason = " ".join(filter(None, [where, *holds, f"At {name} = {size}:", finding.reason]))
            said = [*[self._truth] * bool(where), *notes, *finding.notes]
            repair = finding.repair and finding.repair._replace(changes=())  # the same few, once for each queue
            return replace(finding, reason=reason, notes=said, certificates=(), repair=repair)

        shown = {field.name: getattr(tried[size], field.name) for field in fields(Judgement)}
        return replace(Item(**shown), findings=list(map(widened, shown["findings"])), size=f"{name} = {size}")

    @cached_property
    def _truth(self) -> str:
        legend = "".join(f" {symbol} is the sum of {meaning}." for symbol, meaning in self._orbits.legend.items())
        return f"For every size, eps*E[sum of q] = {self._orbits.total}.{legend}"


def _tuple(items: Sequence[object]) -> str:
    return str(items[0]) if len(items) == 1 else f"({', '.join(map(str, items))})"

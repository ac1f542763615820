"""What a claim supposes: the conditions after it, and the relations in the sentence around it.

An equation among the symbols fixes one of them, an inequality narrows their valid values, and an equation for a
new name defines it. Whatever else is supposed is a doubt, and a verdict that it could overturn is withheld.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.signs import HOLDS, sign_of
from driftwork.errors import DriftworkError, brief
from driftwork.language.claims import Definitions, Mean, bindings, definition_key, read_claim, readings
from driftwork.language.drafts import Entry
from driftwork.language.outline import cut
from driftwork.language.prose import SOME
from driftwork.language.spellings import INDEXED, TO_THE_LIMIT

_INTERVAL = re.compile(r"(.+?)(?:\\in\b|∈)\s*(?:\\left)?([(\[])(.+),(.+?)(?:\\right)?([)\]])\s*")
_DEFINES = re.compile(r":=|≜|\\(?:triangleq|coloneqq|equiv|doteq)(?![A-Za-z])")
# That all are equal, as in sigma_i = sigma.
_COMMON = re.compile(rf"\A((\\?[a-z]+)(?:{INDEXED.pattern})(\^\{{?2\}}?|))\s*=\s*\2\3\Z")
_WHOLE_RANGE = re.compile(r"\\in\s*\[[nN]\]|=\s*1\s*,\s*\\l?dots\s*,\s*[nN]\s*\Z")
_FUNCTION = re.compile(r"[LUVWfg](?:_\S+)?\((?:\\[a-z]+|[\s{}])*[qQx][\s}]*\)")
_UNEQUAL = re.compile(r"\\neq?(?![A-Za-z])|!=|≠|\\not\s*=")


class _Unmet(DriftworkError):
    """A condition that was understood, and that leaves nothing to judge here."""


def _plain(text: str) -> str:
    """The relation alone, with = for any sign of definition."""
    return _DEFINES.sub("=", text.removeprefix(SOME))


class Premises:
    """``case``, ``definitions`` and ``indices`` are those in which the claim is to be read."""

    def __init__(self, entry: Entry, case: Case, definitions: Definitions, ranges: Sequence[str] = ()) -> None:
        self._for_all = [x.strip() for span in ranges for x in _WHOLE_RANGE.sub("", span).split(",")]
        self.case, self.definitions = case, dict(definitions)
        self.indices: dict[str, int] = {}
        self.in_the_limit = self._at_finite_eps = False
        self._notes: list[str] = []
        self._doubts = [f"'{brief(words)}' may qualify this claim, and cannot be read." for words in entry.unread]
        self._lesser_doubts: list[str] = []  # these can save a claim, but cannot break a proof
        texts = [text for text in dict.fromkeys((*entry.conditions, *entry.context)) if not self._defines(text)]
        for text in sorted(texts, key=lambda text: not re.fullmatch(r"[^=<>!]*=[^<>]*", text)):
            try:
                self._take(text, entry)
            except _Unmet as error:
                self._doubts.append(f"The condition '{brief(text)}' {error}")
            except DriftworkError as error:
                doubts = self._doubts if text in entry.conditions else self._lesser_doubts
                doubts.append(f"The condition '{brief(text)}' cannot be applied. {str(error).splitlines()[0]}")
        known = set(case.space.conditions)
        if self.case is not case and (added := [c for c in self.case.space.conditions if c not in known]):
            self._notes.append("This is for " + " and ".join(map(str, added)) + ".")

    def _defines(self, text: str) -> bool:
        name, sign, value = (part.strip() for part in _plain(text).partition("="))
        if sign and _FUNCTION.fullmatch(name):  # such as a test function, which no claim can use
            return True
        with suppress(DriftworkError):
            if sign and name == "w" and "w" in self.case.context.choices:  # the writer makes the choice
                self.definitions["w",] = value
                return True
            readings(
                name, self.case.context, self.definitions, dict.fromkeys("ijkl", 1) if INDEXED.search(name) else {}
            )
            return False
        with suppress(DriftworkError):
            if sign and "=" not in value and len(cut(value, "comma")) == 1:
                if re.fullmatch("[i-l]", name) and re.fullmatch(r"\d{1,9}", value):
                    self.indices[name] = int(value)
                    return True
                *stem, last = definition_key(name)
                if stem and re.fullmatch("[i-l]", last):  # one definition for each value of the index
                    index = re.compile(rf"(?<![A-Za-z\\]){last}(?![A-Za-z])")
                    for k in range(1, self.case.model.size + 1):
                        self.definitions[*stem, str(k)] = index.sub(f"{{{k}}}", value)
                else:
                    self.definitions[*stem, last] = value
                return True
        return False

    def _take(self, said: str, entry: Entry) -> None:
        """An index in a condition takes every value, where that is said or makes no difference."""
        text = _COMMON.sub(r"\1=\2_1\3", _plain(said))
        context, definitions = self.case.context, self.definitions
        cases, letters = bindings(text, [], context, definitions, self.indices) if INDEXED.search(text) else ([{}], [])
        cases = [indices for indices in cases if not self._is_identity(text, indices)]
        if cases and letters:
            is_beside = said in entry.conditions and (
                set(letters) - set(self._for_all)
                or set(letters) & set(bindings(entry.text, [], context, definitions, self.indices)[1])
            )
            if is_beside or said.startswith(SOME):
                raise DriftworkError("It is not clear for which values of its index it holds; give those as numbers.")
        for indices in cases:
            self._suppose(text, indices)

    def _is_identity(self, text: str, indices: Mapping[str, int]) -> bool:
        with suppress(DriftworkError):
            for claim in readings(text, self.case.context, self.definitions, indices):
                is_equation = all(set(part.relations) == {"="} for part in claim.parts)
                if is_equation and not (claim.is_excuse or any(claim.gaps())):
                    return True
        return False

    def _suppose(self, text: str, indices: Mapping[str, int]) -> None:
        if TO_THE_LIMIT.fullmatch(text):
            if not self.case.context.scaled:
                raise DriftworkError("This model is at a fixed load.")
            self.in_the_limit = True
            return
        if match := _INTERVAL.fullmatch(text):
            name, opening, low, high, closing = match.groups()
            text = f"{low} {'<' if opening == '(' else '<='} {name}"
            text += "" if "infty" in high or "∞" in high else f" {'<' if closing == ')' else '<='} {high}"
        unequal = bool(_UNEQUAL.search(text))
        text = _UNEQUAL.sub("=", text)
        for k in range(len(read_claim(text, self.case.context, self.definitions, indices).relations)):
            claim = read_claim(text, self.case.context, self.definitions, indices)  # with the values fixed so far
            left, right = claim.sides[k : k + 2]
            if claim.arrows or any(item != Mean() for item, _ in (*left, *right)):
                raise DriftworkError("A condition may hold the model's symbols only; for the unknowns use --assume.")
            gaps = {p: left.get((Mean(), p), sympy.S.Zero) - right.get((Mean(), p), 0) for _, p in (*left, *right)}
            relation = "!=" if unequal else claim.relations[k]
            if any(gaps):
                if sign_of(gaps[min(gaps)]) not in HOLDS.get(relation, {-1, 1}) - {0}:
                    raise _Unmet("keeps eps away from 0, and only small eps can be judged. Try simulate.")
                self._at_finite_eps = True
            else:
                self._restrict(sympy.cancel(gaps.get(0, sympy.S.Zero)), relation)

    def _restrict(self, gap: sympy.Expr, relation: str) -> None:
        holds, typical = HOLDS.get(relation, {-1, 1}), self.case.model.parameters
        if not gap.free_symbols:
            if sign_of(gap) not in holds:
                raise _Unmet("does not hold in this model, so the claim says nothing about it.")
        elif relation != "=":
            if sign_of(gap.xreplace(typical)) not in (None, *holds):
                raise _Unmet("fails at the typical values, which select the face. Choose others under [parameters].")
            positive = sympy.Add(*(term for term in sympy.Add.make_args(gap) if not term.could_extract_minus_sign()))
            self.case = self.case.under([sympy.Rel(positive, positive - gap, relation)])
        else:
            for key, value in _solutions(sympy.numer(gap), typical):
                with suppress(DriftworkError):
                    self.case = self.case.with_values({key: value})
                    self._notes.append(f"The condition puts {key} = {value}.")
                    return
            raise DriftworkError("It gives no symbol a valid value; fix the symbols with --set.")

    def qualified(self, finding: Finding, is_limit: bool) -> Finding:
        doubts = self._doubts + self._lesser_doubts * (finding.verdict == "refuted")
        if self._at_finite_eps and finding.verdict == "proved" and not is_limit:
            doubts = [*doubts, "The claim is made for a range of eps, and only its leading order is known."]
        if doubts and finding.verdict != "undecided":
            return Finding("undecided", doubts[0], notes=[*doubts[1:], f"Without that it is {finding.verdict}."])
        return replace(finding, notes=[*self._notes, *doubts, *finding.notes])


def _solutions(gap: sympy.Expr, typical: Mapping[sympy.Symbol, sympy.Expr]) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """A symbol or its square, with the only value that makes the gap 0. The last symbol gives way to the first."""
    for symbol in sorted(gap.free_symbols, key=lambda s: (s not in typical, s.name), reverse=True):
        for key in (symbol, symbol**2):
            slope = sympy.expand(gap).coeff(key)
            rest = sympy.expand(gap - slope * key)
            if slope.is_Rational and slope and not rest.has(symbol):
                yield key, -rest / slope

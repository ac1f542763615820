"""The verdicts on a list of claims, and what became of the displays that have none."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from driftwork.bounding.assumptions import assuming
from driftwork.checking.cases import Case
from driftwork.checking.finding import Verdict
from driftwork.checking.judging import Judgement, worst
from driftwork.checking.surroundings import Judge, in_its_draft
from driftwork.drift.system import DriftSystem
from driftwork.errors import DriftworkError
from driftwork.language.claims import Definitions, definition_key
from driftwork.language.drafts import Entry
from driftwork.language.habits import usual
from driftwork.language.outline import cut
from driftwork.model.base import Model
from driftwork.model.queues import Queues

_MISSING = re.compile(r"Unknown name '([^']+)'|The command (\\[A-Za-z]+) is not understood")
# LaTeX's own, which no definition would explain.
_STANDARD = re.compile(
    r"\\(?:in|o?int|infty|m(?:ax|in|id|od)|sup|inf|arg|log|ln|exp|prod|c[au]p|perp|partial|nabla|[lc]?dots|exists|forall"
    r"|setminus|su[bp]set(?:eq)?|[lr](?:ceil|floor|angle)|(?:over|under)[a-z]+|bar|hat|tilde|math[a-z]+|text[a-z]*"
    r"|boldsymbol|operatorname|begin|end|stackrel|bmod|neq?|[A-Za-z]*arrow)"
)


@dataclass(frozen=True, repr=False)
class Item(Judgement):
    """A judgement in its list. ``apart`` says what it is, if it is no claim about the model."""

    apart: str = ""
    title: str = ""  # of the model
    size: str = ""  # at which a claim about every size is written out
    missing: str = ""  # the name or command at which reading stopped
    unlocks: bool = False  # whether nothing else is in the way


class Setting(NamedTuple):
    """A model that claims were judged in. One of symbolic size has no single system."""

    model: Model
    system: DriftSystem | None
    symbols: Collection[str] = ()  # the names that a condition can give values to


@dataclass(frozen=True, repr=False, eq=False)
class Review:
    """``passed`` are the displays that were not tried as claims: abbreviations, suppositions and those skipped."""

    settings: tuple[Setting, ...]
    claims: tuple[Item, ...]
    passed: tuple[Item, ...]

    @property
    def model(self) -> Model:
        return self.settings[0].model

    @property
    def verdict(self) -> Verdict:
        """Refuted if any claim is, and proved if there are claims and all are."""
        return worst([claim.verdict for claim in self.claims if not claim.apart] or ["undecided"])


def general_case(model: Queues, assume: Sequence[str]) -> Case:
    return Case(model, {}, lambda instance: assuming(instance, assume, 2 if model.size <= 9 else 1))


def review(setting: Setting, judge: Judge, entries: Sequence[Entry], define: Mapping[str, str], strict: bool) -> Review:
    """With ``strict``, a claim that cannot be read is an error."""
    definitions = {definition_key(usual(str(name))): usual(str(value)) for name, value in define.items()}
    claims, passed = [], []
    for entry in entries:
        where: dict[str, Any] = {"file": entry.file, "label": entry.label, "title": setting.model.title}
        try:
            if entry.problem and entry.role != "skipped":
                raise DriftworkError(entry.problem)
            if entry.name:
                definitions[definition_key(entry.name)] = entry.text
            if not (entry.name or entry.role in ("skipped", "supposition")):
                found = in_its_draft(judge, entry, definitions, setting.symbols)
                claims.append(Item(**{f.name: getattr(found, f.name) for f in fields(found)} | where))
            elif entry.role:
                text = f"{entry.name} := " * bool(entry.name) + entry.text
                passed.append(Item(entry.line, text, "It is not judged.", (), (), apart=entry.role, **where))
        except DriftworkError as error:
            if strict:
                raise
            said = _diagnosis(entry, str(error), judge, definitions)
            claims.append(Item(entry.line, entry.text, str(error), (), (), **where, **said._asdict()))
    return Review((setting,), tuple(claims), tuple(passed))


class _Diagnosis(NamedTuple):
    apart: str
    missing: str = ""
    unlocks: bool = False


def _diagnosis(entry: Entry, problem: str, judge: Judge, definitions: Definitions) -> _Diagnosis:
    def reads(text: str, further: Mapping[str, str]) -> bool:
        with suppress(DriftworkError):
            judge(entry._replace(text=text), {**definitions, **{definition_key(k): x for k, x in further.items()}})
            return True
        return False

    found = _MISSING.match(problem)
    name, command = found.groups("") if found else ("", "")
    if entry.role == "naming":
        left = cut(entry.text, "relation")[0]
        if not reads(f"{left} = {left}", {}):
            return _Diagnosis("definition", name)
    elif entry.role not in ("", "display"):
        return _Diagnosis(entry.role)
    if entry.role and "so it claims nothing" in problem:
        return _Diagnosis("no relation")
    if command and not _STANDARD.fullmatch(command):
        pieces = re.split(rf"{re.escape(command)}(?![A-Za-z])", entry.text)
        return _Diagnosis("", command, any(reads(x.join(pieces), {}) for x in (" ", " E ", " (1) ")))
    return _Diagnosis("", name, bool(name) and reads(entry.text, {name: "1"}))

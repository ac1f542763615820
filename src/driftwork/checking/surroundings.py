"""A verdict in the light of what a draft has said earlier, which may or may not be meant for this claim."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from driftwork.checking.finding import Finding
from driftwork.checking.judging import Judgement
from driftwork.errors import DriftworkError, brief
from driftwork.language.claims import Definitions, definition_key
from driftwork.language.drafts import Entry
from driftwork.language.names import parts
from driftwork.language.outline import cut
from driftwork.language.prose import Naming

Judge = Callable[[Entry, Definitions], Judgement]

_MOST_CASES = 4
_NUMBER = re.compile(r"(?:\\[td]?frac|[-\d\s./{}])+")


def in_its_draft(judge: Judge, entry: Entry, definitions: Definitions, symbols: Collection[str]) -> Judgement:
    """``symbols`` names the model's own."""
    names = {}
    for named in entry.earlier.names:
        with suppress(DriftworkError):
            if named.value and (key := definition_key(named.name)) not in (*definitions, *map(parts, symbols)):
                names[key] = named
    try:
        found = judge(entry, definitions)
    except DriftworkError as error:
        return _with_missing(judge, entry, definitions, names, error)
    names = {key: named for key, named in names.items() if not _NUMBER.fullmatch(named.value)}
    with suppress(DriftworkError):
        if names and found.verdict != "undecided":
            other = judge(entry, {**definitions, **{key: named.value for key, named in names.items()}})
            if other.verdict not in (found.verdict, "undecided"):
                said = f"This is {other.verdict} with {_listed(names.values())}, and {found.verdict} without."
                return _withheld(found, f"{said} If that is meant, define it with := in a display or a comment.")
    if found.verdict == "refuted" and (worded := [x.name for x in entry.earlier.names if not x.value]):
        return _withheld(found, f"This fails with {worded[0]} as the model's size, but the text makes it a quantity.")
    return _unless_excused(found, judge, entry, definitions, symbols) if found.verdict == "refuted" else found


def _with_missing(
    judge: Judge, entry: Entry, definitions: Definitions, names: dict[tuple[str, ...], Naming], error: DriftworkError
) -> Judgement:
    """Each name that has no meaning takes the one that the prose last gave it."""
    used: dict[tuple[str, ...], Naming] = {}
    problem = str(error)
    while (key := _missing(problem)) in names.keys() - used:
        used[key] = names[key]
        try:
            found = judge(entry, {**definitions, **{key: named.value for key, named in used.items()}})
        except DriftworkError as further:
            problem = str(further)
            continue
        said = f"with {_listed(used.values())}"
        if found.verdict == "refuted" and not all(named.is_near for named in used.values()):
            return _withheld(found, f"This fails {said}, which stands far above and may not be meant here.")
        return replace(found, findings=[replace(f, notes=[*f.notes, f"This is {said}."]) for f in found.findings])
    name, *sides = cut(entry.text, "relation")
    with suppress(DriftworkError):
        if len(sides) > 1 and entry.text[len(name)] == "=" and definition_key(name) == key:  # L = E[q_1] = 2 names it
            return replace(judge(entry._replace(text=entry.text[len(name) + 1 :]), definitions), text=entry.text)
    raise error


def _missing(problem: str) -> tuple[str, ...]:
    match = re.match(r"(?:Unknown name|The set) '([^']+)'", problem)
    return parts(match[1]) if match else ()


def _unless_excused(
    found: Judgement, judge: Judge, entry: Entry, definitions: Definitions, symbols: Collection[str]
) -> Judgement:
    """A claim that fails in general may be made for a special case."""
    stems = "|".join(rf"(?<![A-Za-z]){parts(symbol)[0]}(?![A-Za-z])" for symbol in symbols)
    cases = (tuple(x for x in case if re.search(stems, x)) for case in entry.earlier.cases if symbols)
    for case in islice(filter(None, cases), _MOST_CASES):
        with suppress(DriftworkError):
            if judge(entry._replace(context=entry.context + case), definitions).verdict == "proved":
                said = f"This fails in general, but holds where '{brief(', '.join(case))}', which the text mentions."
                return _withheld(found, f"{said} If that is meant, say so beside the display.")
    is_free = any(symbol.name.startswith(("sigma", "cov")) for finding in found.findings for symbol in finding.point)
    if entry.earlier.words and is_free:
        said = f"This fails for some variances, but the text says '{entry.earlier.words}'."
        return _withheld(found, f"{said} Put that in the model.")
    return found


def _listed(names: Collection[Naming]) -> str:
    said = " and ".join(f"the text's '{brief(f'{named.name} = {named.value.strip()}')}'" for named in names)
    return said.replace(r"\mathrm{cal", r"\mathcal{")


def _withheld(found: Judgement, reason: str) -> Judgement:
    return Judgement(found.line, found.text, "", (), [Finding("undecided", reason)])

"""A draft that treats several models: each stretch goes to the model that its comment names."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from driftwork.api.models import examples, load
from driftwork.disk import confined
from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.language.claims import definition_key
from driftwork.language.drafts import Entry
from driftwork.model.base import Model
from driftwork.results.exact import Review


def checked(
    first: Any,
    entries: Sequence[Entry],
    file: Path | None,
    define: Mapping[str, str],
    assume: Sequence[str],
    offering: Callable[[Model], Any],
) -> Review:
    """Definitions hold across models, and assumptions are about the first alone."""
    models, stretches, current = {"": first}, {"": list[Entry]()}, ""
    defined: list[Entry] = []
    for entry in entries:
        if entry.role == "model":
            current = entry.text
            if current not in models:
                try:
                    model = offering(_named(current, file))
                except DriftworkError as error:
                    raise type(error)(f"Line {entry.line} of {entry.file or 'the draft'}: {error}") from None
                taken = any(model.title == other.title for other in models.values())
                models[current] = replace(model, title=f"{model.title} ({current})") if taken else model
                stretches[current] = list(defined)
            continue
        if entry.name and _can_define(entry):
            defined.append(entry._replace(role=""))
            for key in stretches.keys() - {current}:
                stretches[key].append(defined[-1])
        stretches[current].append(entry)
    strict = file is None and len(entries) == 1
    parts = [models[key].check(part, define, () if key else assume, strict) for key, part in stretches.items()]
    used = [part for part in parts if part.claims]
    if not used:
        raise DriftworkError("There is no claim to check. Give one a line, or display equations such as \\[ ... \\].")
    order = {(entry.file, entry.line): k for k, entry in enumerate(entries)}
    claims = sorted((claim for part in used for claim in part.claims), key=lambda x: order[x.file, x.line])
    passed = tuple(item for part in parts for item in part.passed)
    return Review(tuple(part.settings[0] for part in used), tuple(claims), passed)


def _can_define(entry: Entry) -> bool:
    try:
        return bool(definition_key(entry.name))
    except DriftworkError:
        return False


def _named(said: str, file: Path | None) -> Model:
    """From ``NAME symbol=value ...``. A file, and any that it names, must lie in the draft's folder tree."""
    words = re.findall(r'"[^"]*"|[^\s,]+', re.sub(r" ?= ?", "=", said))
    name, *pairs = [word.strip('"') for word in words if word not in ("with", "--set")] or [""]
    if loose := [pair for pair in pairs if "=" not in pair]:
        raise DriftworkError(f"Give values as in 'model switch-nxn N=3', not as '{brief(loose[0])}'.")
    values = dict(pair.split("=", 1) for pair in pairs)
    if len(values) < len(pairs):
        raise DriftworkError("A symbol is given two values; keep one.")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the report has them
        if name in examples():
            model = load(name, values)
        elif file and name.endswith(".toml"):
            with confined(file.parent, file.parent / name):
                model = load(file.parent / name, values)
        else:
            hint = suggestion(name, examples())
            raise DriftworkError(f"'{brief(name)}' is no bundled example, and no .toml file beside a draft. {hint}")
    return replace(model, title=f"{model.title}, at {', '.join(pairs)}") if pairs else model

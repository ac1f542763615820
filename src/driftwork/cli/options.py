"""Options that several commands have, and the reading of their values."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Annotated

from typer import Option

from driftwork import sizes
from driftwork.errors import DriftworkError, brief

Assume = Annotated[
    list[str] | None,
    Option("--assume", metavar="A", help="'symmetric', 'independent', or a linear equation in the unknowns."),
]
Rates = Annotated[str | None, Option(metavar="R1,R2", help="Packets a slot for one user of each class.")]


def pairs(items: Sequence[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise DriftworkError(f"{flag} takes NAME=VALUE, not '{brief(item)}'.")
        if found.setdefault(name, value) != value:
            raise DriftworkError(f"{flag} gives {brief(name)} two values; keep one.")
    return found


def formula(text: str) -> str:
    if re.fullmatch(r"--[a-z-]+(=.*)?", text):
        raise DriftworkError(f"There is no option {brief(text)}; --help lists them.")
    return text


def numbers(text: str | None) -> list[str] | str | None:
    """A list with commas, or one value for all."""
    return text.split(",") if text and "," in text else text


def limited(items: Sequence[str] | None) -> AbstractContextManager[None]:
    digits = {name: value.replace(",", "").replace("_", "") for name, value in pairs(items, "--limit").items()}
    return sizes.limits(**{name: int(x) if x.isdecimal() and len(x) < 30 else 0 for name, x in digits.items()})

"""What the public functions do with their arguments."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from driftwork.api.models import load
from driftwork.errors import DriftworkError, brief

if TYPE_CHECKING:
    from driftwork.model.base import Model

    Source = Model | str | os.PathLike[str]

COMMANDS = ("derive", "bounds", "solve", "check", "simulate", "stationary", "verify", "stability", "mean_field")


def texts(given: Any) -> list[str]:
    return list(map(str, given if isinstance(given, list | tuple) else [given]))


def offering(model: Source, command: str) -> Any:
    """The model, if the command applies to it."""
    from driftwork.document.blocks import listed
    from driftwork.systems.kinds import KINDS

    found = load(model) if isinstance(model, str | os.PathLike) else model
    if not hasattr(found, "cure"):
        raise DriftworkError(f"Expected a model, a file or an example's name, not {brief(repr(model))}.")
    if hasattr(found, command):
        return found
    own = listed([name.replace("_", "-") for name in COMMANDS if hasattr(found, name)])
    kinds = listed([f"'{name}'" for name, kind in KINDS.items() if hasattr(kind.system, command)])
    cure = found.cure if hasattr(KINDS.get(found.kind, KINDS["switch"]).system, command) else ""
    raise DriftworkError(
        f"{command.replace('_', '-')} does not apply to this model of kind '{found.kind}', which takes {own}. "
        + (cure or f"It is for models of kind {kinds}.")
    )

"""What the public functions do with their arguments."""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftwork.api.models import load
from driftwork.errors import DriftworkError, brief

if TYPE_CHECKING:
    from driftwork.systems.access.model import RandomAccess
    from driftwork.systems.switch.model import Model

    Source = Model | RandomAccess | str | os.PathLike[str]


def with_report(name: str) -> None:
    """Importing a report module teaches its results to display themselves."""
    import_module(f"driftwork.report.{name}")


def texts(given: Any) -> list[str]:
    return list(map(str, given if isinstance(given, list | tuple) else [given]))


def any_model(model: Source) -> Any:
    if isinstance(model, str | os.PathLike):
        return load(model)
    if not hasattr(model, "kind"):
        raise DriftworkError(f"Expected a model, a file or an example's name, not {brief(repr(model))}.")
    return model


def queues(model: Source) -> Model:
    """A model of queues whose number is known."""
    from driftwork.systems.switch.model import Model

    if (found := any_model(model)).kind == "random-access":
        raise DriftworkError("This is for queues with drift equations. For random access use stability or derive.")
    if not isinstance(found, Model):
        raise DriftworkError("This needs a switch of a given size. Give its symbols values, as in --set N=3.")
    return found


def typical(model: Source) -> Model:
    from driftwork.systems.kinds import at_typical

    return at_typical(queues(model))


def random_access(model: Source) -> RandomAccess:
    if (found := any_model(model)).kind != "random-access":
        raise DriftworkError(f"This is for models of kind 'random-access', not '{found.kind}'. Try derive.")
    return found

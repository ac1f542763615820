"""The table of kinds, and the way from a description (a parsed model file, or Python keywords) to a model."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.files.models import locate, read_toml
from driftwork.language.numbers import Numbers
from driftwork.model.base import Kind, Model
from driftwork.model.table import TOP, Table
from driftwork.systems.access import system as access
from driftwork.systems.balancing import reading as balancing
from driftwork.systems.bandwidth import reading as bandwidth
from driftwork.systems.brownian import system as brownian
from driftwork.systems.network import system as network
from driftwork.systems.switch import reading as switch

KINDS: Mapping[str, Kind] = {
    **switch.KINDS,
    **balancing.KINDS,
    **network.KINDS,
    **bandwidth.KINDS,
    **brownian.KINDS,
    **access.KINDS,
}
_SHARED = ("kind", "title", "parameters")


def load(source: str | os.PathLike[str], values: Mapping[Any, Any] | None, scale_load: bool) -> Model:
    path = locate(source)
    return from_description(
        read_toml(path) | ({"scale_load": True} if scale_load else {}), values, path.stem, path.parent
    )


def from_description(
    description: Mapping[str, Any], values: Mapping[Any, Any] | None, title: str = "", folder: Path = Path()
) -> Model:
    """Files that the description names are looked for in ``folder``."""
    model = _build(description, values, title, folder).settled()
    for warning in model.warnings:
        warnings.warn(warning, stacklevel=4)
    return model


def _build(description: Mapping[str, Any], values: Mapping[Any, Any] | None, title: str, folder: Path) -> Model:
    name, numbers = _kind(description), Numbers(values)
    layout = {**KINDS[name].layout, TOP: (*KINDS[name].layout[TOP], *_SHARED)}
    for key in description:
        owners = [other for other, kind in KINDS.items() if key in kind.layout[TOP]]
        if owners and not any(key in keys for keys in layout.values()):
            raise DriftworkError(
                f"'{key}' is a key of kind '{owners[0]}', not of '{name}'. Remove it, or change the kind."
            )
    table = Table({**description, "kind": name}, TOP, layout, numbers, folder)
    table.read_parameters()
    model = KINDS[name].read(table)
    numbers.check_all_used()
    return replace(
        model,
        kind=name,
        title=str(table.data.get("title", title or name)),
        notes=numbers.all_notes(),
        values=numbers.fixed(),
        parameters=numbers.typical,
        structural=frozenset(numbers.structural),
        rebuild=partial(_rebuild, table.data, {**numbers.fixed(), **numbers.rounded}),
    )


def _rebuild(description: Mapping[str, Any], values: Mapping[Any, Any], further: Mapping[Any, Any]) -> Model:
    return _build(description, {**values, **further}, "", Path())


def _kind(description: Mapping[str, Any]) -> str:
    if "kind" not in description:
        for key, value in description.items():
            inner = value[-1] if isinstance(value, list) and value else value
            if isinstance(inner, Mapping) and "kind" in inner:
                raise DriftworkError(f"'kind' stands under [{brief(key)}]; move it above the first header.")
        typed = [key for key in description if suggestion(str(key), ["kind"]).startswith("Did")]
        found = f" (there is '{brief(typed[0])}')" if typed else ""
        raise DriftworkError(
            f"The key 'kind' is missing{found}. Begin with kind = \"...\", one of: {', '.join(KINDS)}."
        )
    name = re.sub(r"[\s_−–-]+", "-", str(description["kind"]).strip().lower())
    if name not in KINDS:
        raise DriftworkError(f"Unknown kind '{brief(name)}'. {suggestion(name, KINDS)}")
    return name

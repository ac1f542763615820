"""Model files and the bundled examples."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.files.matrices import read_load, read_matrix
from driftwork.files.toml import read_toml
from driftwork.systems.kinds import AnyModel, build
from driftwork.systems.switch.model import Model
from driftwork.systems.switch.nearby import settled

_EXAMPLES = Path(__file__).with_name("examples")


def examples() -> dict[str, str]:
    """The text of each bundled model file, by name."""
    return {path.stem: read_text(path) for path in sorted(_EXAMPLES.glob("*.toml"), key=lambda path: path.stem)}


def locate(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    names = sorted(example.stem for example in _EXAMPLES.glob("*.toml"))
    if str(source) in names and not os.path.isfile(path):
        return _EXAMPLES / f"{source}.toml"
    if not os.path.exists(path):
        raise DriftworkError(
            f"There is no file or bundled example '{brief(source, 200)}'. {suggestion(path.stem, names)}"
        )
    return path


def load(source: str | os.PathLike[str], values: Mapping[Any, Any] | None, scale_load: bool) -> AnyModel:
    path = locate(source)
    description = read_toml(path)
    if scale_load:
        description["scale_load"] = True
    return from_description(description, values, path.stem, path.parent)


def from_description(
    description: Mapping[str, Any], values: Mapping[Any, Any] | None, title: str = "", folder: Path = Path()
) -> AnyModel:
    """Files that the description names are looked for in ``folder``."""
    if isinstance(name := description.get("graph"), str | os.PathLike):
        from driftwork.files.graphs import read_graph

        description = {**description, "graph": read_graph(folder / name)}
    named: dict[Path, list[str]] = {}
    arrivals = description.get("arrivals")
    if isinstance(arrivals, Mapping) and isinstance(name := arrivals.get("covariance"), str | os.PathLike):
        rows, named[folder / name] = read_matrix(folder / name)
        description = {**description, "arrivals": {**arrivals, "covariance": rows}}
    if isinstance(name := description.get("routing"), str | os.PathLike) and _names_file(name):
        description = {**description, "routing": read_matrix(folder / name)[0]}
    if isinstance(name := description.get("load"), str | os.PathLike) and _names_file(name):
        rates, named[folder / name] = read_load(folder / name, description.get("ports"))
        description = {**description, "load": rates}
    model = build(description, values, title)
    if isinstance(model, Model):
        for path, names in named.items():
            if sorted(names) == sorted(model.labels) and tuple(names) != model.labels:
                order = brief(", ".join(model.labels), 120)
                raise DriftworkError(f"{path} names the queues in another order than the graph. Put them as {order}.")
        model = settled(model)
        for warning in model.warnings:
            warnings.warn(warning, stacklevel=4)
    return model


def _names_file(name: str | os.PathLike[str]) -> bool:
    """A formula never ends as a file's name does."""
    return not isinstance(name, str) or bool(re.search(r"\.[A-Za-z]{2,}$", name))

"""Model files and the bundled examples."""

import os
from pathlib import Path

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief, suggestion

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

"""What all pictures share."""

import io
import os
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from driftwork.disk import write_atomically
from driftwork.document.blocks import printable
from driftwork.errors import DriftworkError

FORMATS = ("png", "pdf", "svg")


class Picture(Figure):
    """A figure that Jupyter shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return _encoded(self, "png")


def panels(count: int, title: str, width: float = 4.6) -> tuple[Figure, list[Any]]:
    """A figure, and the places for its axes, two or three in a row."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Picture(figsize=(width * columns, 4.2 * rows), layout="constrained")
    figure.suptitle(printable(title), parse_math=False)
    grid = figure.add_gridspec(rows, columns)
    return figure, [grid[k] for k in range(count)]


def format_of(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise DriftworkError(f"A picture's name must end in .png, .pdf or .svg; not '{path}'.")
    return suffix


def _encoded(figure: Figure, style: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(
        buffer,
        format=style,
        dpi=110,
        metadata={"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}[style],
    )
    return buffer.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    write_atomically(Path(path), _encoded(figure, format_of(path)))

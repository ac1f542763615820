"""The base of every result that users get: a frozen value that can write its own report."""

import json
import os
from collections.abc import Iterable
from dataclasses import FrozenInstanceError, fields
from typing import TYPE_CHECKING, Any, Literal, Self

from driftwork.document import latex, markdown, text
from driftwork.document.blocks import Block, Paragraph
from driftwork.errors import DriftworkError, brief, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["theorem", "derived", "numerical"]
FORMATS = ("text", "latex", "markdown", "json")
JSON_VERSION = 1


class Result:
    """Prints as text, and displays as mathematics in Jupyter.

    A subclass joins a plain value to the functions that make its ``page``, its ``data`` and its ``picture``.
    """

    @classmethod
    def of(cls, value: Any) -> Self:
        return cls(**{field.name: getattr(value, field.name) for field in fields(value)})

    def page(self, full: bool) -> Iterable[Block]:
        raise NotImplementedError

    def data(self) -> dict[str, Any]:
        """The JSON, which is never a summary."""
        raise NotImplementedError

    def picture(self) -> "Figure":
        raise DriftworkError("This kind of result has no picture.")

    def render(self, format: str = "text", *, full: bool = False, standalone: bool = False) -> str:
        """The report as ``text``, ``latex``, ``markdown`` or ``json``.

        ``full`` prints what a summary leaves out; ``standalone`` makes LaTeX a whole document.
        """
        if format not in FORMATS:
            raise DriftworkError(f"Unknown format '{brief(format)}'. {suggestion(format, FORMATS)}")
        notes, warnings = (getattr(getattr(self, "model", None), key, ()) for key in ("notes", "warnings"))
        if format == "json":
            whole = {"format_version": JSON_VERSION, **self.data()}
            whole |= {key: said for key, said in (("model_notes", notes), ("model_warnings", warnings)) if said}
            return json.dumps(whole, indent=2, allow_nan=False) + "\n"
        document = list(self.page(full))
        document[1:1] = map(Paragraph, [*(f"Warning: {warning}" for warning in warnings), *notes])
        if format == "latex":
            return latex.write(document, standalone)
        return text.write(document) if format == "text" else markdown.write(document)

    def plot(self, file: str | os.PathLike[str] | None = None) -> "Figure":
        """The result's picture as a Matplotlib figure, also saved if a .png, .pdf or .svg file is named."""
        from driftwork.document.figures import save

        figure = self.picture()
        if file is not None:
            save(figure, file)
        return figure

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}")

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_markdown_(self) -> str:
        return self.render("markdown")


def strings(values: Iterable[Any]) -> list[str]:
    return [str(value) for value in values]

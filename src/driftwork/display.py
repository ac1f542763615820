"""The base class of results. ``report`` registers how each is shown, so results need not import it."""

import os
from functools import singledispatch
from importlib import import_module
from typing import Any, Literal

from driftwork.errors import DriftworkError

Status = Literal["theorem", "derived", "numerical"]


@singledispatch
def render(result: object, style: str, full: bool, standalone: bool) -> str:
    raise TypeError(f"no report is registered for {type(result).__name__}")


class Result:
    """Prints as text, and displays as mathematics in Jupyter."""

    _picture = ""  # the module of ``plots`` that draws it, loaded only when asked for

    def render(self, format: str = "text", *, full: bool = False, standalone: bool = False) -> str:
        """The report as ``text``, ``latex``, ``markdown`` or ``json``.

        ``full`` prints what a summary leaves out; ``standalone`` makes LaTeX a whole document.
        """
        return render(self, format, full, standalone)

    def plot(self, file: str | os.PathLike[str] | None = None) -> Any:
        """The result's picture as a Matplotlib figure, also saved if a .png, .pdf or .svg file is named."""
        if not self._picture:
            raise DriftworkError("This kind of result has no picture.")
        figure = import_module(f"driftwork.plots.{self._picture}").picture(self)
        if file is not None:
            import_module("driftwork.document.figures").save(figure, file)
        return figure

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_markdown_(self) -> str:
        return self.render("markdown")

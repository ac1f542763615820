"""The base class of results. ``report`` registers how each is shown, so results need not import it."""

from functools import singledispatch
from typing import Literal

Status = Literal["theorem", "derived", "numerical"]


@singledispatch
def render(result: object, style: str, full: bool, standalone: bool) -> str:
    raise TypeError(f"no report is registered for {type(result).__name__}")


class Result:
    """Prints as text, and displays as mathematics in Jupyter."""

    def render(self, format: str = "text", *, full: bool = False, standalone: bool = False) -> str:
        """The report as ``text``, ``latex``, ``markdown`` or ``json``.

        ``full`` prints what a summary leaves out; ``standalone`` makes LaTeX a whole document.
        """
        return render(self, format, full, standalone)

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_markdown_(self) -> str:
        return self.render("markdown")

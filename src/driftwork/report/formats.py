"""Ties each kind of result to its report."""

import json
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from driftwork import display
from driftwork.document import latex, markdown, text
from driftwork.document.blocks import Block, Paragraph
from driftwork.errors import DriftworkError, brief, suggestion

FORMATS = ("text", "latex", "markdown", "json")
JSON_VERSION = 1

Shown = TypeVar("Shown")


def register(
    kind: type[Shown],
    blocks: Callable[[Shown, bool], Iterable[Block]],
    data: Callable[[Shown], dict[str, Any]],
) -> None:
    """``blocks(result, full)`` gives the document, and ``data(result)`` the JSON, which is never a summary."""

    def render(result: Shown, style: str, full: bool, standalone: bool) -> str:
        if style not in FORMATS:
            raise DriftworkError(f"Unknown format '{brief(style)}'. {suggestion(style, FORMATS)}")
        notes, warnings = (getattr(getattr(result, "model", None), key, ()) for key in ("notes", "warnings"))
        if style == "json":
            whole = {"format_version": JSON_VERSION, **data(result)}
            whole |= {key: said for key, said in (("model_notes", notes), ("model_warnings", warnings)) if said}
            return json.dumps(whole, indent=2, allow_nan=False) + "\n"
        document = list(blocks(result, full))
        document[1:1] = map(Paragraph, [*(f"Warning: {warning}" for warning in warnings), *notes])
        if style == "latex":
            return latex.write(document, standalone)
        return text.write(document) if style == "text" else markdown.write(document)

    display.render.register(kind, render)


def strings(values: Iterable[Any]) -> list[str]:
    return [str(value) for value in values]

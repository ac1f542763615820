"""The arguments that the commands share, and the delivery of a report."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import driftwork
from driftwork import sizes
from driftwork.disk import write_atomically
from driftwork.display import Result
from driftwork.errors import DriftworkError, brief
from driftwork.report import pdf

if TYPE_CHECKING:
    from driftwork.models.model import Model


class Style(StrEnum):
    text = "text"
    latex = "latex"
    markdown = "markdown"
    json = "json"
    pdf = "pdf"


FAILED, BAD_INPUT, UNDECIDED, INTERRUPTED = 1, 2, 3, 130

_SUFFIXES = {".tex": Style.latex, ".md": Style.markdown, ".json": Style.json, ".pdf": Style.pdf}


def _picture_name(path: Path | None) -> Path | None:
    """Checked before a long run starts."""
    if path:
        from driftwork.plots.figures import format_of

        format_of(path)
    return path


def _output_name(path: Path | None) -> Path | None:
    """Likewise."""
    if path and not os.path.isdir(path.parent):
        raise DriftworkError(f"Cannot write {path}: there is no such folder. Create it, or choose another.")
    if path and path.suffix.lower() == ".pdf":
        pdf.compiler()
    return path


Source = Annotated[str, Argument(metavar="MODEL", help="A model file, or the name of a bundled example.")]
Values = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Fix a symbol, or its square: sigma1^2=1/2.")
]
Assume = Annotated[
    list[str] | None,
    Option("--assume", metavar="A", help="'symmetric', 'independent', or a linear equation in the unknowns."),
]
Scale = Annotated[bool, Option("--scale-load", help="Use the multiple of the load that lies on the boundary.")]
Limits = Annotated[list[str] | None, Option("--limit", metavar="NAME=N", help="Change a size limit.")]
Format = Annotated[Style | None, Option("--format", help="By default text, or what the name given to -o ends in.")]
Output = Annotated[
    Path | None,
    Option("-o", "--output", metavar="FILE", help="Write here instead of to the terminal.", callback=_output_name),
]
Plot = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", help="Also draw a picture: .png, .pdf or .svg.", callback=_picture_name),
]
Rates = Annotated[str | None, Option(metavar="R1,R2", help="Packets a slot for one user of each class.")]
Full = Annotated[bool, Option("--full", help="Print everything, even for a large system.")]
Standalone = Annotated[bool, Option("--standalone", help="LaTeX as a whole document, not a fragment.")]


def pairs(items: Sequence[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise DriftworkError(f"{flag} takes NAME=VALUE, not '{brief(item)}'.")
        if found.setdefault(name, value) != value:
            raise DriftworkError(f"{flag} gives {brief(name)} two values; keep one.")
    return found


def formula(text: str) -> str:
    if re.fullmatch(r"--[a-z-]+(=.*)?", text):
        raise DriftworkError(f"There is no option {brief(text)}; --help lists them.")
    return text


def numbers(text: str | None) -> list[str] | str | None:
    """A list with commas, or one value for all."""
    return text.split(",") if text and "," in text else text


def limited(items: Sequence[str] | None) -> AbstractContextManager[None]:
    digits = {name: value.replace(",", "").replace("_", "") for name, value in pairs(items, "--limit").items()}
    return sizes.limits(**{name: int(x) if x.isdecimal() and len(x) < 30 else 0 for name, x in digits.items()})


def model(source: str, values: Sequence[str] | None, scale: bool, output: Path | None) -> Model:
    protect(source, output)
    return driftwork.load(source, pairs(values, "--set"), scale_load=scale)


def protect(source: str | Path, output: Path | None) -> None:
    if output and os.path.exists(output) and os.path.exists(source) and output.samefile(source):
        raise DriftworkError(f"-o {output} would overwrite the input; choose another name.")


def deliver(
    result: Result, style: Style | None, output: Path | None, full: bool, standalone: bool, plot: Path | None = None
) -> None:
    style = style or _SUFFIXES.get(output.suffix.lower() if output else "", Style.latex if standalone else Style.text)
    if standalone and style not in (Style.latex, Style.pdf):
        raise DriftworkError("--standalone is for LaTeX; use it with --format latex.")
    if style == Style.pdf and not output:
        raise DriftworkError("A PDF needs a file; add -o report.pdf.")
    if plot and output and plot.resolve() == output.resolve():
        raise DriftworkError("--plot and -o name the same file; give two names.")
    text = result.render(
        "latex" if style == Style.pdf else style.value, full=full, standalone=standalone or style == Style.pdf
    )
    if plot:
        result.plot(plot)
    if output:
        write_atomically(output, pdf.compiled(text) if style == Style.pdf else text.encode("utf-8"))
    else:
        sys.stdout.write(text)
        sys.stdout.flush()

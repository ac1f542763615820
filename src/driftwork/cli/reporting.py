"""Makes a command of a function that returns a result: the shared options, the model, and the delivery."""

import inspect
import sys
import warnings
from collections.abc import Callable
from enum import StrEnum
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import driftwork
from driftwork.api.commands import Unread
from driftwork.cli import options
from driftwork.cli.watch import INTERRUPTED, watched
from driftwork.disk import write_atomically
from driftwork.document import pdf
from driftwork.document.blocks import printable
from driftwork.errors import DriftworkError
from driftwork.progress import stage


class Style(StrEnum):
    text = "text"
    latex = "latex"
    markdown = "markdown"
    json = "json"
    pdf = "pdf"


_SUFFIXES = {".tex": Style.latex, ".md": Style.markdown, ".json": Style.json, ".pdf": Style.pdf}
_STATUSES = {"refuted": 1, "failed": 1, "undecided": 3, "inconclusive": 3}

_SOURCE = Annotated[str, Argument(metavar="MODEL", help="A model file, or the name of a bundled example.")]
_SHARED: dict[str, tuple[Any, Any]] = {
    "values": (
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Fix a symbol, or its square: sigma1^2=1/2."),
    ),
    "scale": (bool, Option("--scale-load", help="Use the multiple of the load that lies on the boundary.")),
    "limits": (list[str] | None, Option("--limit", metavar="NAME=N", help="Change a size limit.")),
    "style": (Style | None, Option("--format", help="By default text, or what the name given to -o ends in.")),
    "output": (Path | None, Option("-o", "--output", metavar="FILE", help="Write here instead of to the terminal.")),
    "plot": (Path | None, Option("--plot", metavar="FILE", help="Also draw a picture: .png, .pdf or .svg.")),
    "full": (bool, Option("--full", help="Print everything, even for a large system.")),
    "standalone": (bool, Option("--standalone", help="LaTeX as a whole document, not a fragment.")),
}

Command = Callable[..., Any]


def reporting(*without: str) -> Callable[[Command], Command]:
    """``without`` names the shared options that do not apply. A first parameter ``model`` gets the model, unread."""

    def decorate(function: Command) -> Command:
        own = list(inspect.signature(function).parameters.values())
        loads = own[0].name == "model"
        left_out = {*without, *(() if loads else ("values", "scale"))}

        @wraps(function)
        def command(**given: Any) -> None:
            values, scale, limits, style, output, plot, full, standalone = (given.pop(name, None) for name in _SHARED)
            style = _checked_style(style, output, plot, standalone, [given.get("model"), given.get("file")])
            with options.limited(limits), watched(f"running {function.__name__.replace('_', '-')}"):
                if loads:
                    given["model"] = Unread(partial(_load, given["model"], values, scale))
                result = function(**given)
                if plot:
                    with stage("drawing"):
                        result.plot(plot)
                report = _written(result, style, full, standalone)
            _deliver(report, output)
            verdict = getattr(result, "verdict", None) or getattr(result, "outcome", "")
            raise typer.Exit(INTERRUPTED if getattr(result, "interrupted", False) else _STATUSES.get(verdict, 0))

        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if kind is bool else None,
                annotation=Annotated[kind, option],
            )
            for name, (kind, option) in _SHARED.items()
            if name not in left_out
        ]
        parameters = [own[0].replace(annotation=_SOURCE) if loads else own[0], *own[1:], *shared]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


@stage("reading the model")
def _load(source: str, values: list[str] | None, scale: bool) -> Any:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        model = driftwork.load(source, options.pairs(values, "--set"), scale_load=scale)
    for warning in getattr(model, "warnings", ()):
        print(f"warning: {printable(warning)}", file=sys.stderr)
    return model


def _checked_style(
    style: Style | None, output: Path | None, plot: Path | None, standalone: bool, inputs: list[Any]
) -> Style:
    """Whatever would stop the delivery is refused before a long run starts."""
    style = style or _SUFFIXES.get(output.suffix.lower() if output else "", Style.latex if standalone else Style.text)
    if standalone and style not in (Style.latex, Style.pdf):
        raise DriftworkError("--standalone is for LaTeX; use it with --format latex.")
    if style == Style.pdf and not output:
        raise DriftworkError("A PDF needs a file; add -o report.pdf.")
    if style == Style.pdf:
        pdf.compiler()
    if plot:
        from driftwork.document.figures import format_of

        format_of(plot)
    if plot and output and plot.resolve() == output.resolve():
        raise DriftworkError("--plot and -o name the same file; give two names.")
    for path in filter(None, (output, plot)):
        if not path.parent.is_dir():
            raise DriftworkError(f"Cannot write {path}: there is no such folder. Create it, or choose another.")
        if path.exists() and any(Path(name).exists() and path.samefile(name) for name in filter(None, inputs)):
            raise DriftworkError(f"Writing {path} would overwrite the input; choose another name.")
    return style


@stage("writing the report")
def _written(result: Any, style: Style, full: bool, standalone: bool) -> str | bytes:
    if style != Style.pdf:
        return result.render(style.value, full=full, standalone=standalone)
    source = result.render("latex", full=full, standalone=True)
    with stage("running pdflatex"):
        return pdf.compiled(source)


def _deliver(report: str | bytes, output: Path | None) -> None:
    if output:
        write_atomically(output, report.encode("utf-8") if isinstance(report, str) else report)
    else:
        print(report, end="", flush=True)

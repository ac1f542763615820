"""The commands."""

import io
import os
import sys
import traceback
import warnings
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer import Option

import driftwork
from driftwork.cli import commands
from driftwork.cli.watch import INTERRUPTED
from driftwork.document.blocks import printable
from driftwork.errors import CutShort, DriftworkError, Fault, brief

BAD_INPUT, FAULT, CLOSED_PIPE = 2, 4, 141
_TRACEBACK = "--traceback"

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"driftwork {driftwork.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    traced: Annotated[bool, Option(_TRACEBACK, help="With any command: show where an error arose.")] = False,
) -> None:
    """Exact heavy-traffic derivations for queueing systems. Start with: driftwork derive switch-2x2"""


for command in (
    commands.derive,
    commands.bounds,
    commands.solve,
    commands.check,
    commands.simulate,
    commands.stationary,
    commands.verify,
    commands.stability,
    commands.mean_field,
    commands.counts,
    commands.generic,
    commands.examples,
):
    # A formula may begin with a minus sign.
    app.command(context_settings={"ignore_unknown_options": command in (commands.bounds, commands.check)})(command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _run([word for word in sys.argv[1:] if word != _TRACEBACK])
    except SystemExit:
        raise
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BaseException as error:  # a panic in a Rust library is no Exception
        with suppress(OSError):
            if _TRACEBACK in sys.argv:
                print(printable(traceback.format_exc(), keep="\n"), file=sys.stderr)
            print("error: " + printable(_message(error), keep="\n"), file=sys.stderr, flush=True)
        if isinstance(error, OSError) and sys.stdout is sys.__stdout__:
            os._exit(FAULT)  # a normal exit would try a failed write again
        sys.exit(BAD_INPUT if isinstance(error, DriftworkError) and not isinstance(error, Fault) else FAULT)


def _run(arguments: list[str]) -> None:
    """A fault that the work survived is raised once its report is out."""
    survived, show = list[Warning](), warnings.showwarning

    def note(message: Any, *rest: Any, **named: Any) -> None:
        survived.append(message) if isinstance(message, CutShort) else show(message, *rest, **named)

    with warnings.catch_warnings(action="always", category=CutShort):
        warnings.showwarning = note
        try:
            app(arguments, prog_name="driftwork")
        except SystemExit as stop:
            # Typer exits with 1 for these two, and here that means "refuted".
            if isinstance(stop.__context__, BrokenPipeError):
                sys.exit(CLOSED_PIPE)
            if isinstance(stop.__context__, typer.Abort):
                raise (stop.__context__.__cause__ or stop.__context__) from None
            if survived:
                raise Fault(str(survived[0])) from None
            raise


def _message(error: BaseException) -> str:
    if isinstance(error, DriftworkError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Memory ran out. Ask for less, or free some memory."
    text = brief(" ".join(str(error).split()), 200).rstrip(".")
    if isinstance(error, OSError):
        return f"{text}. Check the disk and the output's destination."
    if isinstance(error, ImportError):
        return f"A library does not load ({text}). Install driftwork again, in a fresh environment."
    return (
        f"driftwork failed unexpectedly ({type(error).__name__}{': ' * bool(text)}{text}). "
        f"This is no verdict on your input. Please report it, with what {_TRACEBACK} shows."
    )

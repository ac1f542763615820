"""The commands."""

import io
import os
import sys
from typing import Annotated

import typer
from typer import Option

import driftwork
from driftwork.cli import commands
from driftwork.document.blocks import printable
from driftwork.errors import DriftworkError

BAD_INPUT = 2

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
        app(prog_name="driftwork")
    except DriftworkError as error:
        print("error: " + printable(str(error), keep="\n"), file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(f"error: {printable(str(error))}. Check the disk and the output's destination.", file=sys.stderr)
        os._exit(BAD_INPUT)  # a normal exit would try the failed write again

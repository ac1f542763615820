"""The commands."""

import io
import os
import sys
from typing import Annotated

import typer
from typer import Argument, Option

import driftwork
from driftwork import api
from driftwork.cli import options
from driftwork.cli.options import Format, Full, Limits, Output, Scale, Source, Standalone, Values, deliver
from driftwork.errors import DriftworkError
from driftwork.report.document import printable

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


@app.command()
def derive(
    source: Source,
    moment: Annotated[int, Option(metavar="M", help="The moment: test functions have degree M + 1.")] = 1,
    region: Annotated[bool, Option("--region", help="Add every facet of the capacity region.")] = False,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Derive the cone, the limit and the drift equations.

    Example: driftwork derive switch-2x2 --format latex
    """
    with options.limited(limits):
        result = api.derive(options.model(source, values, scale, output), moment, region=region)
        deliver(result, style, output, full, standalone)


@app.command()
def counts(
    dimension: Annotated[str, Option(metavar="D", help="The dimension of the cone: a number or a symbol.")],
    moment: Annotated[str, Option(metavar="M", help="The moment: a number or a symbol.")] = "1",
    facets: Annotated[str | None, Option(metavar="F", help="The cone's facets; by default D.")] = None,
    style: Format = None,
    output: Output = None,
    standalone: Standalone = False,
) -> None:
    """Count the equations and the unknowns.

    Example: driftwork counts --dimension 3 --moment m --facets 4
    """
    deliver(api.counts(dimension, moment, facets), style, output, True, standalone)


@app.command()
def generic(
    dimension: Annotated[int, Option(metavar="D", help="The dimension of the cone.")],
    moment: Annotated[int, Option(metavar="M", help="The moment.")] = 1,
    facets: Annotated[int | None, Option(metavar="F", help="The cone's facets; by default D.")] = None,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Write the equations of a collapse with no model behind it.

    Example: driftwork generic --dimension 2
    """
    with options.limited(limits):
        deliver(api.generic(dimension, moment, facets), style, output, full, standalone)


@app.command()
def examples(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None,
    style: Format = None,
    output: Output = None,
    standalone: Standalone = False,
) -> None:
    """List the bundled models, or print one to start from.

    Example: driftwork examples ad-hoc -o mine.toml
    """
    from driftwork.report.examples import Catalogue

    deliver(Catalogue(api.examples(), name), style, output, True, standalone)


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

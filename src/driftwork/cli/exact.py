"""The commands that derive, bound, solve and check."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import (
    FAILED,
    UNDECIDED,
    Assume,
    Format,
    Full,
    Limits,
    Output,
    Plot,
    Scale,
    Source,
    Standalone,
    Values,
    deliver,
)


def derive(
    source: Source,
    moment: Annotated[int, Option(metavar="M", help="The moment: test functions have degree M + 1.")] = 1,
    region: Annotated[bool, Option("--region", help="Add every facet of the capacity region.")] = False,
    steps: Annotated[bool, Option("--steps", help="Add the worked derivation of each equation.")] = False,
    test_function: Annotated[list[str] | None, Option(metavar="V", help="Add this polynomial's equation.")] = None,
    assume: Assume = None,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    plot: Plot = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Derive the cone, the limit and the drift equations.

    Example: driftwork derive switch-2x2 --format latex
    """
    with options.limited(limits):
        result = driftwork.derive(
            options.model(source, values, scale, output),
            moment,
            region=region,
            assume=assume or (),
            test_functions=test_function or (),
            steps=steps,
        )
        deliver(result, style, output, full, standalone, plot)


def bounds(
    source: Source,
    expression: Annotated[str, Argument(metavar="EXPR", help="A polynomial in the scaled queues: q1, q1*q2.")],
    order: Annotated[int | None, Option(metavar="K", help="Use moments up to K; by default EXPR's degree.")] = None,
    tail: Annotated[str | None, Option(metavar="B", help="Also bound the probability of reaching B.")] = None,
    assume: Assume = None,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    plot: Plot = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Bound a moment of the scaled queues, with a proof.

    Example: driftwork bounds switch-2x2-bernoulli q1 --order 4
    """
    with options.limited(limits):
        model = options.model(source, values, scale, output)
        result = driftwork.bounds(model, options.formula(expression), order, assume=assume or (), tail=tail)
        deliver(result, style, output, full, standalone, plot)


def solve(
    source: Source,
    tolerance: Annotated[str, Option(metavar="T", help="The relative error asked of estimated means.")] = "0.001",
    of: Annotated[list[str] | None, Option(metavar="EXPR", help="A further exact moment to give: q1^3.")] = None,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    plot: Plot = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Give every queue's mean and second moments, and the law if it is exponential.

    Example: driftwork solve three-queue
    """
    with options.limited(limits):
        result = driftwork.solve(options.model(source, values, scale, output), tolerance, moments=of or ())
        deliver(result, style, output, full, standalone, plot)


def check(
    source: Source,
    claim: Annotated[str | None, Argument(metavar="[CLAIM]", help="A formula, as plain text or LaTeX.")] = None,
    file: Annotated[Path | None, Option(metavar="F", help="One claim a line, or a .tex or Markdown draft.")] = None,
    define: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="An abbreviation: v_1=eps*E[q1].")] = None,
    assume: Assume = None,
    values: Values = None,
    scale: Scale = False,
    limits: Limits = None,
    style: Format = None,
    output: Output = None,
    full: Full = False,
    standalone: Standalone = False,
) -> None:
    """Judge hand calculations. Exits with 0 if all are proved, 1 if one is refuted, and otherwise 3.

    Example: driftwork check ad-hoc "eps*E[q1+q2] = 3/4*(sigma1^2+sigma2^2)"
    """
    with options.limited(limits):
        options.protect(file or source, output)
        model, claims = options.model(source, values, scale, output), [options.formula(claim)] if claim else []
        result = driftwork.check(
            model, claims, file=file, define=options.pairs(define, "--define"), assume=assume or ()
        )
        deliver(result, style, output, full, standalone)
    raise typer.Exit({"proved": 0, "refuted": FAILED, "undecided": UNDECIDED}[result.verdict])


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
    deliver(driftwork.counts(dimension, moment, facets), style, output, True, standalone)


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
        deliver(driftwork.generic(dimension, moment, facets), style, output, full, standalone)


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

    deliver(Catalogue(driftwork.examples(), name), style, output, True, standalone)

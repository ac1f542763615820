"""The commands that derive, bound, solve and check."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import Assume
from driftwork.cli.reporting import reporting
from driftwork.document.result import Result


@reporting()
def derive(
    model: Any,
    moment: Annotated[int, Option(metavar="M", help="The moment: test functions have degree M + 1.")] = 1,
    region: Annotated[bool, Option("--region", help="Add every facet of the capacity region.")] = False,
    steps: Annotated[bool, Option("--steps", help="Add the worked derivation of each equation.")] = False,
    test_function: Annotated[list[str] | None, Option(metavar="V", help="Add this polynomial's equation.")] = None,
    assume: Assume = None,
) -> Result:
    """Derive the cone, the limit and the drift equations.

    Example: driftwork derive switch-2x2 --format latex
    """
    return driftwork.derive(
        model, moment, region=region, assume=assume or (), test_functions=test_function or (), steps=steps
    )


@reporting()
def bounds(
    model: Any,
    expression: Annotated[str, Argument(metavar="EXPR", help="A polynomial in the scaled queues: q1, q1*q2.")],
    order: Annotated[int | None, Option(metavar="K", help="Use moments up to K; by default EXPR's degree.")] = None,
    tail: Annotated[str | None, Option(metavar="B", help="Also bound the probability of reaching B.")] = None,
    assume: Assume = None,
) -> Result:
    """Bound a moment of the scaled queues, with a proof.

    Example: driftwork bounds switch-2x2-bernoulli q1 --order 4
    """
    return driftwork.bounds(model, options.formula(expression), order, assume=assume or (), tail=tail)


@reporting()
def solve(
    model: Any,
    tolerance: Annotated[str, Option(metavar="T", help="The relative error asked of estimated means.")] = "0.001",
    of: Annotated[list[str] | None, Option(metavar="EXPR", help="A further exact moment to give: q1^3.")] = None,
) -> Result:
    """Give every queue's mean and second moments, and the law if it is exponential.

    Example: driftwork solve three-queue
    """
    return driftwork.solve(model, tolerance, moments=of or ())


@reporting("plot")
def check(
    model: Any,
    claim: Annotated[str | None, Argument(metavar="[CLAIM]", help="A formula, as plain text or LaTeX.")] = None,
    file: Annotated[Path | None, Option(metavar="F", help="One claim a line, or a .tex or Markdown draft.")] = None,
    define: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="An abbreviation: v_1=eps*E[q1].")] = None,
    assume: Assume = None,
) -> Result:
    """Judge hand calculations. Exits with 0 if all are proved, 1 if one is refuted, and otherwise 3.

    Example: driftwork check ad-hoc "eps*E[q1+q2] = 3/4*(sigma1^2+sigma2^2)"
    """
    claims, abbreviations = [options.formula(claim)] if claim else [], options.pairs(define, "--define")
    return driftwork.check(model, claims, file=file, define=abbreviations, assume=assume or ())


@reporting("plot")
def counts(
    dimension: Annotated[str, Option(metavar="D", help="The dimension of the cone: a number or a symbol.")],
    moment: Annotated[str, Option(metavar="M", help="The moment: a number or a symbol.")] = "1",
    facets: Annotated[str | None, Option(metavar="F", help="The cone's facets; by default D.")] = None,
) -> Result:
    """Count the equations and the unknowns.

    Example: driftwork counts --dimension 3 --moment m --facets 4
    """
    return driftwork.counts(dimension, moment, facets)


@reporting("plot")
def generic(
    dimension: Annotated[int, Option(metavar="D", help="The dimension of the cone.")],
    moment: Annotated[int, Option(metavar="M", help="The moment.")] = 1,
    facets: Annotated[int | None, Option(metavar="F", help="The cone's facets; by default D.")] = None,
) -> Result:
    """Write the equations of a collapse with no model behind it.

    Example: driftwork generic --dimension 2
    """
    return driftwork.generic(dimension, moment, facets)


@reporting("plot")
def examples(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None,
) -> Result:
    """List the bundled models, or print one to start from.

    Example: driftwork examples ad-hoc -o mine.toml
    """
    from driftwork.results.examples import Catalogue

    return Catalogue(driftwork.examples(), name)

"""The commands, each a thin layer over a public function."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import driftwork
from driftwork.cli import options
from driftwork.cli.options import Assume, Rates
from driftwork.cli.reporting import reporting

if TYPE_CHECKING:  # it loads SymPy, which must wait until progress is shown and Ctrl-C is answered
    from driftwork.document.result import Result

Eps = Annotated[str, Option(metavar="E", help="The arrival rate is load - E*direction.")]
Slots = Annotated[str | None, Option(metavar="T", help="Slots over all replicas, after the warm-up: 1e8.")]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same numbers.")]
Moment = Annotated[int, Option(metavar="M", help="Include the unknowns up to this moment.")]
Threads = Annotated[int | None, Option(metavar="N", help="By default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the replicas on this Dask cluster.")]


@reporting()
def derive(
    model: Any,
    moment: Annotated[int, Option(metavar="M", help="The moment: test functions have degree M + 1.")] = 1,
    region: Annotated[bool, Option("--region", help="Add every facet of the capacity region.")] = False,
    steps: Annotated[bool, Option("--steps", help="Add the worked derivation of each equation.")] = False,
    test_function: Annotated[list[str] | None, Option(metavar="V", help="Add this polynomial's equation.")] = None,
    assume: Assume = None,
) -> "Result":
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
) -> "Result":
    """Bound a moment of the scaled queues, with a proof.

    Example: driftwork bounds switch-2x2-bernoulli q1 --order 4
    """
    return driftwork.bounds(model, options.formula(expression), order, assume=assume or (), tail=tail)


@reporting()
def solve(
    model: Any,
    tolerance: Annotated[str, Option(metavar="T", help="The relative error asked of estimated means.")] = "0.001",
    of: Annotated[list[str] | None, Option(metavar="EXPR", help="A further moment to give: q1^3.")] = None,
    method: Annotated[str | None, Option(metavar="M", help="closed-form, integral, closure or monte-carlo.")] = None,
    symbolic: Annotated[bool, Option("--symbolic", help="Give formulas, with integrals if need be.")] = False,
    transform: Annotated[str | None, Option(metavar="S1,S2", help="Also give E exp(-<s, x>) at this point.")] = None,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Give every queue's mean and second moments, and the law if it is exponential.

    Example: driftwork solve three-queue
    """
    return driftwork.solve(
        model, tolerance, moments=of or (), method=method, symbolic=symbolic, seed=seed, threads=threads,
        scheduler=scheduler, transform=None if transform is None else transform.split(","),
    )  # fmt: skip


@reporting("plot")
def check(
    model: Any,
    claim: Annotated[str | None, Argument(metavar="[CLAIM]", help="A formula, as plain text or LaTeX.")] = None,
    file: Annotated[Path | None, Option(metavar="F", help="One claim a line, or a .tex or Markdown draft.")] = None,
    define: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="An abbreviation: v_1=eps*E[q1].")] = None,
    assume: Assume = None,
) -> "Result":
    """Judge hand calculations. Exits with 0 if all claims are proved, 1 if one is refuted, and otherwise 3.

    Example: driftwork check ad-hoc "eps*E[q1+q2] = 3/4*(sigma1^2+sigma2^2)"
    """
    claims, abbreviations = [options.formula(claim)] if claim else [], options.pairs(define, "--define")
    return driftwork.check(model, claims, file=file, define=abbreviations, assume=assume or ())


@reporting("plot")
def counts(
    dimension: Annotated[str, Option(metavar="D", help="The dimension of the cone: a number or a symbol.")],
    moment: Annotated[str, Option(metavar="M", help="The moment: a number or a symbol.")] = "1",
    facets: Annotated[str | None, Option(metavar="F", help="The cone's facets; by default D.")] = None,
) -> "Result":
    """Count the equations and the unknowns.

    Example: driftwork counts --dimension 3 --moment m --facets 4
    """
    return driftwork.counts(dimension, moment, facets)


@reporting("plot")
def generic(
    dimension: Annotated[int, Option(metavar="D", help="The dimension of the cone.")],
    moment: Annotated[int, Option(metavar="M", help="The moment.")] = 1,
    facets: Annotated[int | None, Option(metavar="F", help="The cone's facets; by default D.")] = None,
) -> "Result":
    """Write the equations of a collapse with no model behind it.

    Example: driftwork generic --dimension 2
    """
    return driftwork.generic(dimension, moment, facets)


@reporting("plot")
def examples(name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None) -> "Result":
    """List the bundled models, or print one to start from.

    Example: driftwork examples ad-hoc -o mine.toml
    """
    from driftwork.results.examples import Catalogue

    return Catalogue(driftwork.examples(), name)


@reporting("plot")
def simulate(
    model: Any,
    eps: Annotated[
        str | None, Option(metavar="E", help="Run at load - E*direction; random access at (1 - E)t*.")
    ] = None,
    rates: Rates = None,
    slots: Slots = None,
    seed: Seed = 0,
    moment: Moment = 1,
    replicas: Annotated[int | None, Option(metavar="R", help="Independent runs; by default up to 512.")] = None,
    controls: Annotated[bool, Option("--controls/--no-controls", help="Use control variates.")] = True,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Simulate MaxWeight, and estimate every unknown. Ctrl-C reports what there is so far.

    Example: driftwork simulate switch-2x2-bernoulli --eps 0.05
    """
    result = driftwork.simulate(
        model, eps, slots, seed=seed, moment=moment, rates=options.numbers(rates), replicas=replicas,
        controls=controls, threads=threads, scheduler=scheduler,
    )  # fmt: skip
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return result


@reporting("plot")
def stationary(
    model: Any,
    eps: Eps,
    cut: Annotated[int | None, Option(metavar="N", help="The longest queue; by default one seldom reached.")] = None,
    moment: Moment = 1,
) -> "Result":
    """Solve a small model's truncated chain, free of noise.

    Example: driftwork stationary n-system --eps 0.2
    """
    return driftwork.stationary(model, eps, cut, moment=moment)


@reporting()
def verify(
    model: Any,
    eps: Annotated[list[str] | None, Option(metavar="E", help="Repeat, or give a list: 0.08,0.04,0.02.")] = None,
    claim: Annotated[list[str] | None, Option(metavar="FORMULA", help="Test this in place of the derivation.")] = None,
    slots: Slots = None,
    seed: Seed = 0,
    moment: Moment = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Hold the derivation against simulations. Exits with 0 if it passes, 1 if it fails, and 3 if they cannot tell.

    Example: driftwork verify ad-hoc --slots 1e8 --plot ad-hoc.png
    """
    series = [value for item in eps or () for value in item.split(",")]
    return driftwork.verify(
        model, series, slots, seed=seed, moment=moment, claims=claim or (), threads=threads, scheduler=scheduler
    )


@reporting("scale")
def stability(model: Any, rates: Rates = None) -> "Result":
    """Find the largest stable load of a random-access network, or judge given rates.

    Example: driftwork stability aloha-3 --rates 0.1,0.075,0.05
    """
    return driftwork.stability(model, options.numbers(rates))


@reporting("scale")
def mean_field(
    model: Any,
    rates: Rates = None,
    time: Annotated[str, Option(metavar="T", help="The trajectory's length, in units of N slots.")] = "100",
    start: Annotated[int, Option(metavar="K", help="The packets in each queue at first.")] = 0,
    cut: Annotated[int | None, Option(metavar="K", help="The longest queue; by default one out of reach.")] = None,
) -> "Result":
    """Give the mean-field equations of many ALOHA users, their fixed points and a trajectory.

    Example: driftwork mean-field aloha-crowd --rates 0.0025 --start 20
    """
    return driftwork.mean_field(model, options.numbers(rates), time=time, start=start, cut=cut)

"""Holds a derivation against the real system."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from math import inf
from typing import ClassVar

from driftwork.bounding.bounds import Bounder, negated
from driftwork.document.result import Status
from driftwork.drift.derivation import weighted_limit
from driftwork.drift.reading import written_sides
from driftwork.drift.system import DriftSystem, system_of
from driftwork.errors import DriftworkError, Fault, TooLarge, brief, survive
from driftwork.exact.floats import floats
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate
from driftwork.language.claims import Context, read_claim
from driftwork.laws.moments import Aim
from driftwork.laws.solution import solve
from driftwork.limit.unknowns import CONSTANT
from driftwork.model.queues import Queues
from driftwork.simulation.driver import Effort, Simulation, measured, read_eps, simulate
from driftwork.simulation.estimates import Comparison, Outcome, Prediction, at_fixed_load, extrapolate


@dataclass(frozen=True, repr=False, eq=False)
class Verification:
    """``recomputed`` holds how far H and the weighted limit are from their values in floating point."""

    model: Queues
    simulations: tuple[Simulation, ...]
    comparisons: tuple[Comparison, ...]
    recomputed: tuple[float, float] | None
    notes: Sequence[str]
    interrupted: bool

    status: ClassVar[Status] = "numerical"

    @property
    def eps(self) -> tuple[Fraction, ...]:
        return tuple(run.eps for run in self.simulations if run.eps)

    @property
    def outcome(self) -> Outcome:
        outcomes = {comparison.outcome for comparison in self.comparisons}
        if "failed" in outcomes or max(self.recomputed or [0]) > 1e-7:
            return "failed"
        return "inconclusive" if "inconclusive" in outcomes else "passed"

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"


def verify(given: Queues, series: Sequence[object], moment: int, claims: Sequence[str], effort: Effort) -> Verification:
    """Given ``claims``, it tests those in place of the derivation's own."""
    model, picked = given.with_numbers()
    system, wanted, notes = system_of(model), measured(model, moment), list[str]()
    predictions = list(_claimed(claims, model.context) if claims else _predicted(model, system, moment, notes))
    wanted = list(dict.fromkeys([*wanted, *(u for p in predictions for u in p.terms if u != CONSTANT)]))
    chosen = {eps for item in series if (eps := read_eps(item, model))}
    values = sorted(chosen or model.series(wanted), reverse=True) if model.space.scaled else [None]
    runs: list[Simulation] = []
    for eps, dynamics in [(eps, model.dynamics(eps, wanted)) for eps in values]:  # a bad eps is refused before any run
        try:
            runs.append(simulate(model, picked, eps, dynamics, effort))
        except (KeyboardInterrupt, Fault) as stop:
            if not runs:
                raise
            survive(stop.__cause__ or stop)  # this run has no result, but the series has
            break
        if runs[-1].interrupted:
            break
    interrupted = len(runs) < len(values) or runs[-1].interrupted
    notes += ["The series was interrupted; these are the estimates so far."] * interrupted
    notes += [f"At eps = {float(run.eps or 0):g}: " * bool(run.eps) + text for run in runs for text in run.warnings]
    notes += ["Extrapolating takes at least three values of eps."] * (len(runs) < 3 and model.space.scaled)
    if is_early := len(runs) > 1 and _is_spreading(*runs[-2:]):
        notes.append(
            "The queues' distance from the cone still grows as eps falls, so they have not collapsed yet. Probably "
            "the load is near another facet of the region, and eps must be well below that gap."
        )
    doubtful = is_early or any(run.warnings for run in runs)
    comparisons = tuple(_compared(prediction, runs, doubtful) for prediction in predictions)
    return Verification(model, tuple(runs), comparisons, _recomputed(model), notes, interrupted)


def _recomputed(model: Queues) -> tuple[float, float] | None:
    if (again := model.recomputed()) is None or (exact := weighted_limit(model.limit, "derived")) is None:
        return None
    value = float(exact.value)
    return float(abs(again[0] - floats(model.limit.projection)).max()), abs(again[1] - value) / (value or 1)


def _predicted(model: Queues, system: DriftSystem, moment: int, notes: list[str]) -> Iterator[Prediction]:
    space, unknown = system.space, system.generator.unknown
    for equation in (e for order in range(moment + 1) for e in system.equations(order)):
        yield Prediction(f"({equation.label})", "equation", equation.residual(), 0, 0)
    try:
        solution = solve(model, Aim(0.01)) if system.limit else None
    except DriftworkError as error:
        solution = None
        notes.append(f"The means are not compared with those of solve. {error}")
    if solution:
        rows = [(unknown((i,)), solution.means[i - 1], solution.errors[i - 1]) for i in model.active]
        if (second := solution.second_moments) is not None and (errors := solution.second_moment_errors) is not None:
            pairs = combinations_with_replacement(space.coordinates, 2)
            rows += [(unknown((i, j)), second[i - 1, j - 1], errors[i - 1, j - 1]) for i, j in pairs]
        yield from (Prediction(str(u), "solve", {u: ONE}, float(x - e), float(x + e)) for u, x, e in rows)
    bounder = Bounder(system, (4 if space.dimension <= 3 and len(space.facets) <= 5 else 1) if system.limit else moment)
    with suppress(TooLarge):
        for i in range(1, model.size + 1):
            mean = system.moment(system.in_coordinates({(i,): ONE}))
            low, high = (float(bounder.floor(objective).value) for objective in (mean, negated(mean)))
            yield Prediction(str(unknown((i,))), "bounds", {unknown((i,)): ONE}, low, -high)


def _compared(prediction: Prediction, runs: Sequence[Simulation], doubtful: bool) -> Comparison:
    terms, last = {unknown: float(Form.of(x).number) for unknown, x in prediction.terms.items()}, runs[-1]
    series = tuple(run.combined(terms) for run in runs if run.eps)
    size = sum(abs(last.combined({u: x})[0]) for u, x in terms.items())
    if series:
        # What tends to 0 is measured against the longest queue.
        longest = max(last.means) ** max(u.order for u in terms) / 4 * any(u.order for u in terms)
        size = max(size / (2 if len(terms) > 1 else 1), longest)
        eps = [float(run.eps or 0) for run in runs]
        value, error, outcome = extrapolate(eps, series, prediction.low, prediction.high, size, last.dynamics.bias)
        miss = max(prediction.low - series[-1][0], series[-1][0] - prediction.high)
        doubtful |= outcome == "failed" and max(miss, 0) < last.dynamics.allowance * size
    else:
        value, half_width = last.combined(terms)
        error, outcome = at_fixed_load(value, half_width, prediction.low, prediction.high, size)
    return Comparison(
        **vars(prediction), series=series, limit=value, error=error, outcome="inconclusive" if doubtful else outcome
    )


def _is_spreading(before: Simulation, last: Simulation) -> bool:
    """Collapse keeps the distance from the cone to eps^(bias - 1). Here it grows faster by eps^(-1/4), and matters."""
    (near, _), (far, half_width), eps = before.distance, last.distance, float(last.eps or 0)
    growth = (float(before.eps or 0) / eps) ** (1.25 - last.dynamics.bias)
    return far - half_width > near * growth and eps * far > 0.02 * max(last.means)


def _claimed(claims: Sequence[str], context: Context) -> Iterator[Prediction]:
    """Read as written: nothing is rewritten with the help of the theory under test."""
    for number, text in enumerate(claims, 1):
        claim = read_claim(text, context)
        sides = written_sides(claim, text)
        if not claim.relations:
            raise DriftworkError(f"'{brief(text)}' has no = or inequality sign, so it claims nothing.")
        if {"<", ">"} & set(claim.relations):
            raise DriftworkError(
                f"A simulation cannot show that an inequality is strict; use <= or >= in '{brief(text)}'."
            )
        for left, relation, right in zip(sides, claim.relations, sides[1:], strict=False):
            terms = dict(left)
            accumulate(terms, right, -ONE)
            if not terms.keys() - {CONSTANT} or any(
                "*" in u.service or Form.of(x).rational is None for u, x in terms.items()
            ):
                raise DriftworkError(f"To be simulated, '{brief(text)}' must relate unknowns with rational weights.")
            yield Prediction(
                f"claim {number}", "claim", terms, -inf if "<" in relation else 0, inf if ">" in relation else 0
            )

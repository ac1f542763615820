"""Holds a derivation against the real system."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from math import inf

from driftwork.bounding.bounds import Bounder, negated
from driftwork.display import Result, Status
from driftwork.drift.derivation import Derivation
from driftwork.drift.equation import Combination
from driftwork.drift.reading import context_of, written_sides
from driftwork.drift.system import System
from driftwork.drift.unknowns import CONSTANT, Unknown
from driftwork.errors import DriftworkError, TooLarge, brief
from driftwork.exact.floats import floats
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate
from driftwork.language.claims import read_claim
from driftwork.laws.solution import Solution
from driftwork.simulation.driver import Effort, Simulation, cost
from driftwork.simulation.extrapolation import Comparison, Outcome, extrapolate
from driftwork.systems.switch.dynamics import Setting

_SERIES = (8, 4, 2, 1)
_AFFORDABLE = 3e7  # the relaxation time times the cost of a slot, at the smallest eps


@dataclass(frozen=True)
class Prediction:
    """Of kind "equation", "solve", "bounds" or "claim"."""

    name: str
    kind: str
    terms: Combination
    low: float
    high: float


class Verification(Result):
    """The result of ``verify``. Given ``claims``, it tests those in place of the derivation's own."""

    status: Status = "numerical"
    _picture = "verification"

    def __init__(
        self, setting: Setting, eps: Sequence[Fraction], moment: int, claims: Sequence[str], effort: Effort
    ) -> None:
        self.model, self._setting = setting.model, setting
        derivation = Derivation(self.model, moment, False)
        geometry, limit = setting.floats, float(derivation.limit.value)
        self.projection_error = float(abs(geometry.projection - floats(setting.exact.projection)).max())
        self.limit_error = abs(geometry.limit - limit) / (limit or 1)
        self.notes: list[str] = []
        predictions = list(claimed(claims, setting) if claims else self._predicted(derivation))
        wanted = [*setting.unknowns(moment), *(u for p in predictions for u in p.terms if u != CONSTANT)]
        self.eps = tuple(sorted(set(eps or _series(setting, wanted)), reverse=True))
        for value in self.eps:
            setting.sources(value)  # refuses a bad one before any run starts
        runs: list[Simulation] = []
        for value in self.eps:
            try:
                runs.append(Simulation(setting, value, wanted, effort))
            except KeyboardInterrupt:
                if not runs:
                    raise
                break
            if runs[-1].interrupted:
                break
        self.interrupted = len(runs) < len(self.eps) or runs[-1].interrupted
        self.notes += ["The series was interrupted; these are the estimates so far."] * self.interrupted
        self.simulations, self.eps = tuple(runs), self.eps[: len(runs)]
        self.notes += dict.fromkeys(
            f"At eps = {float(run.eps or 0):g}: {text}" for run in runs for text in run.warnings
        )
        if len(runs) < 3:
            self.notes.append("Extrapolating takes at least three values of eps.")
        self._is_early = len(runs) > 1 and _is_spreading(*runs[-2:])
        if self._is_early:
            self.notes.append(
                "The queues' distance from the cone still grows as eps falls, so they have not collapsed yet. Probably "
                "the load is near another facet of the region, and eps must be well below that gap."
            )
        self.comparisons = tuple(map(self._compared, predictions))

    def _predicted(self, derivation: Derivation) -> Iterator[Prediction]:
        system = derivation._system
        yield from residuals(system, derivation.moment)
        queues = [i for i, rate in enumerate(derivation.load, 1) if rate]
        try:
            solution = Solution(self.model, "0.001", ())
        except TooLarge:
            self.notes.append("The model is too large for solve, so its means are not compared.")
        else:
            rows = [(Unknown((i,)), solution.means[i - 1], solution.errors[i - 1]) for i in queues]
            if (second := solution.second_moments) is not None and (
                errors := solution.second_moment_errors
            ) is not None:
                pairs = combinations_with_replacement(derivation.coordinates, 2)
                rows += [(Unknown((i, j)), second[i - 1, j - 1], errors[i - 1, j - 1]) for i, j in pairs]
            yield from (Prediction(str(u), "solve", {u: ONE}, float(x - e), float(x + e)) for u, x, e in rows)
        yield from bounded_means(Bounder(system, 4 if derivation.dimension <= 3 and len(derivation.facets) <= 5 else 1))

    def _compared(self, prediction: Prediction) -> Comparison:
        terms = {unknown: float(Form.of(x).number) for unknown, x in prediction.terms.items()}
        series = tuple(run._combined(terms) for run in self.simulations)
        last = self.simulations[-1]
        size = sum(abs(last._combined({u: x})[0]) for u, x in terms.items()) / (2 if len(terms) > 1 else 1)
        # What tends to 0 is measured against the longest queue.
        size = max(size, max(last.means) ** max(unknown.order for unknown in terms) / 4 * any(u.order for u in terms))
        eps = list(map(float, self.eps))
        limit, error, outcome = extrapolate(eps, series, prediction.low, prediction.high, size)
        if self._is_early or any(run.warnings for run in self.simulations):
            outcome = "inconclusive"
        return Comparison(**vars(prediction), series=series, limit=limit, error=error, outcome=outcome)

    @property
    def outcome(self) -> Outcome:
        outcomes = {comparison.outcome for comparison in self.comparisons}
        if "failed" in outcomes or max(self.projection_error, self.limit_error) > 1e-7:
            return "failed"
        return "inconclusive" if "inconclusive" in outcomes else "passed"

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"


def _is_spreading(before: Simulation, last: Simulation) -> bool:
    """Collapse keeps the distance from the cone bounded. Here it grows faster than eps^(-1/4), and it matters."""
    (near, _), (far, half_width), eps = before.distance, last.distance, float(last.eps or 0)
    return far - half_width > near * (float(before.eps or 0) / eps) ** 0.25 and eps * far > 0.02 * max(last.means)


def residuals(system: System, moment: int) -> Iterator[Prediction]:
    for equation in (e for order in range(moment + 1) for e in system.equations(order)):
        yield Prediction(f"({equation.label})", "equation", equation._residual(), 0, 0)


def bounded_means(bounder: Bounder) -> Iterator[Prediction]:
    system = bounder.system
    with suppress(TooLarge):
        for i in range(1, len(system.collapse.embedding) + 1):
            mean, unknown = system.moment(system.in_coordinates({(i,): ONE})), system.generator.unknown((i,))
            low, high = (float(bounder.floor(objective).value) for objective in (mean, negated(mean)))
            yield Prediction(str(unknown), "bounds", {unknown: ONE}, low, -high)


def claimed(claims: Sequence[str], setting: Setting) -> Iterator[Prediction]:
    """Read as written: nothing is rewritten with the help of the theory under test."""
    for number, text in enumerate(claims, 1):
        claim = read_claim(text, context_of(setting.exact))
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


def _series(setting: Setting, wanted: Sequence[Unknown]) -> list[Fraction]:
    """Down to a load 1% from the boundary, or as near as is affordable; nearer if the queues would be short."""
    geometry, rays = setting.floats, setting.rays
    live = geometry.load > 0
    widest = float((abs(geometry.direction[live]) / geometry.load[live]).max())
    variances = geometry.variances(rays)
    slots_of_work = float((variances / (rays @ geometry.direction) / (rays @ geometry.load)).min())
    eps = Fraction(f"{0.01 * min(1 / widest, 2 * slots_of_work if slots_of_work > 1e-9 else inf):.1g}")
    while geometry.headroom(geometry.load - float(_SERIES[0] * eps) * geometry.direction) <= 1 and eps > 1e-6:
        eps /= 2
    slot = cost(setting.plan(setting.sources(eps), wanted)[0])
    for _ in range(2):
        wider = geometry.load - float(2 * _SERIES[0] * eps) * geometry.direction
        if setting.relaxation(eps) * slot > _AFFORDABLE and wider.min() >= 0 and geometry.headroom(wider) > 1:
            eps *= 2
    return [factor * eps for factor in _SERIES]

"""The verdict on one relation between limits of moments.

A proof must hold for all values of the symbols; a refutation needs one valid set of values at which an exact
value or a certified bound contradicts the claim. What merely does not follow stays undecided.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from math import comb

import sympy
from flint import fmpq

from driftwork.bounding.bounds import Floor, negated
from driftwork.bounding.certificate import Certificate
from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.nearest import nearest_true
from driftwork.checking.signs import HOLDS, is_plainly_nonnegative, possible_signs, sign_of
from driftwork.drift.counts import moments_up_to
from driftwork.drift.equation import Combination, order_of
from driftwork.drift.reading import OutOfReach, in_unknowns
from driftwork.errors import DriftworkError, TooLarge
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate
from driftwork.exact.ratios import as_expr, at_point, proportion
from driftwork.laws.moments import Aim
from driftwork.laws.solution import solve
from driftwork.limit.unknowns import CONSTANT
from driftwork.sizes import require

_WORK = 200  # moments in a semidefinite program that takes about a second
_DEEP_POINTS = 5


def judge(left: Combination, relation: str, right: Combination, case: Case) -> Finding:
    """The sides are in the user's own queues."""
    subject = dict(left)
    accumulate(subject, right, -ONE)
    target = -Form.of(subject.pop(CONSTANT, 0))
    order, d = order_of(subject), case.system.space.dimension
    require(
        "equations", comb(order + 1 + d, d) * order, f"A claim about moment {order} takes the work of {{}} equations"
    )
    finding = _Trial(subject, relation, target, case).decide()
    if relation == "=" and finding.verdict != "proved" and subject:
        finding.repair = nearest_true(left, right, case.system)
    return finding


class _Trial:
    def __init__(self, subject: Combination, relation: str, target: Form, case: Case) -> None:
        self.subject, self.relation, self.target, self.case = subject, relation, target, case
        self.objective = in_unknowns(subject, case.system)
        self.order = max(order_of(self.objective), 1)
        self.open = Finding("undecided", "", subject=subject)

    def decide(self) -> Finding:
        system = self.case.system
        reduction = system.reduce(self.objective)
        if (value := reduction.value) is not None:
            proof = Certificate(system, self.objective, value, reduction.multipliers, ())
            reason = "The drift equations fix this." if proof.multipliers else "This is an identity on the cone."
            reason = reason if self.subject else "No unknown is left, so this compares numbers and symbols alone."
            status = system.status_of(proof.multipliers) if proof.multipliers else "derived"
            return self._exactly(value.expr(), Finding("proved", reason, status, self.subject, [(1, proof)]))
        if (proved := self._for_all_values()) is not None:
            return proved
        with suppress(TooLarge):
            law = self.case.law
            if law and not law.is_conditional and (exact := law.value(self.objective)) is not sympy.nan:
                reason = f"Here {self.case.model.law_phrase}, and this is its moment in closed form."
                return self._exactly(exact, Finding("proved", reason, subject=self.subject))
        sign = self._signs()[0]
        if self.relation != "=" and is_plainly_nonnegative(self.subject if sign > 0 else negated(self.subject)):
            room = possible_signs(-self.target.expr(), self.case.space)
            if room <= HOLDS[self.relation]:
                return Finding("proved", "What is averaged here never changes sign.", subject=self.subject)
        return self._by_instances()

    def _exactly(self, value: sympy.Expr, finding: Finding) -> Finding:
        finding.value = value
        gap = value - self.target.expr()
        signs = {0} if Form.of(gap).vanishes() else possible_signs(gap, self.case.space)
        if signs <= HOLDS[self.relation]:
            return finding
        if possible_signs(gap, self.case.space, noisy=True) <= HOLDS[self.relation]:
            finding.notes.append("It holds when the variances are positive.")
        for case in self.case.instances():
            if sign_of(gap.xreplace(case.point)) not in (None, *HOLDS[self.relation]):
                at = value.xreplace(case.point)
                return replace(finding, verdict="refuted", point=case.point, span=(at, at), claimed=self._target(case))
        reason = f"{finding.reason} No values that were tried contradict the claim, but no proof was found for all."
        return replace(finding, verdict="undecided", reason=reason)

    def _target(self, case: Case) -> sympy.Expr:
        return self.target.expr().xreplace(case.point)

    def _signs(self) -> list[int]:
        """The claim is that sign * (subject - target) >= 0, for each of these."""
        return {"=": [1, -1], ">": [1], "<": [-1]}[self.relation[0]]

    def _for_all_values(self) -> Finding | None:
        model = self.case.model
        if (
            self.order > 1
            or model.structural
            or not self.case.system.limit
            or any(isinstance(x, Form) for x in self.objective.values())
        ):
            return None
        proofs = []
        for sign in self._signs():
            objective = self.objective if sign > 0 else negated(self.objective)
            try:
                proof = self.case.bounder(1).program.prove_nonnegative({**objective, CONSTANT: self.target * -sign})
            except TooLarge:
                return None
            if not proof or (self.relation in "<>" and possible_signs(proof.bound.expr(), self.case.space) != {1}):
                return None
            proofs.append((sign, replace(proof, objective=objective, bound=proof.bound + self.target * sign)))
        status = "theorem" if self.case.system.published and not self.case.system.assumed else "derived"
        return Finding("proved", "The bounds of order 1 give this.", status, self.subject, proofs)  # type: ignore[arg-type]

    def _at(self, case: Case) -> Combination | None:
        """The objective in an instance, unless a coefficient is not a rational there."""
        values = {u: as_expr(x).xreplace(case.point) for u, x in self.subject.items()}
        if not all(x.is_Rational for x in values.values()) or sign_of(self._target(case)) is None:
            return None
        written: Combination = {}
        for unknown, x in values.items():
            service, factor = self._service_at(unknown.service, case)
            written[unknown._replace(service=service)] = Form.of(x) * factor
        try:
            return in_unknowns(written, case.system)
        except OutOfReach:
            return None  # Gamma is singular there

    def _service_at(self, name: str, case: Case) -> tuple[str, fmpq]:
        """With parameters in its normal, a facet may have another number and another unit in an instance."""
        general = self.case.space
        for facet in general.facets if self.case.model.structural and name.startswith("y") else ():
            if facet.service == name:
                normal = [at_point(x, case.point) for x in general.lift(facet.push)]
                units = ((f.service, proportion(case.space.lift(f.push), normal)) for f in case.space.facets)
                return next((service, factor) for service, factor in units if factor and factor > 0)
        return name, ONE

    def _attempts(self) -> Iterator[tuple[Case, int]]:
        """Instances and orders, the cheapest first. Order 0 stands for the exact law."""
        space = self.case.system.space
        d, facets = space.dimension, len(space.facets)
        count = 20 if d <= 5 else 3
        for order in range(2 if self.order == 1 else 1):
            yield from ((case, order) for case in islice(self.case.instances(), count))
        for order in sorted({self.order, 2, 3 if d > 3 else 2, 4, 6, 8, 10} - {1}):
            work = moments_up_to(d, facets, order)
            deep = order > max(4, self.order) and bool(self.case.model.symbols)
            deep = deep or (not self.case.system.limit and order > self.order + 2)
            if order >= self.order and not deep and work <= (2 * _WORK if order <= max(3, self.order) else _WORK):
                yield from ((case, order) for case in islice(self.case.instances(), _DEEP_POINTS if d <= 3 else 2))

    def _by_instances(self) -> Finding:
        solved, shown = set(), None
        for case, order in self._attempts():
            if case in solved or (objective := self._at(case)) is None:
                continue
            try:
                found = self._bounded(case, objective, order) if order else self._under_law(case, objective)
            except TooLarge:
                continue
            if found is None or found.span is None:
                continue
            if not order:
                solved.add(case)
            target = found.claimed = self._target(case)
            low, high = (sign_of(end - target) if end.is_finite else int(sympy.sign(end)) for end in found.span)
            if low is None or high is None:
                continue
            signs = set(range(low, high + 1))
            if not signs & HOLDS[self.relation]:
                kept = [(s, proof) for s, proof in found.certificates if (low >= 0 if s > 0 else high <= 0)]
                return replace(found, verdict="refuted", certificates=kept)
            if signs <= HOLDS[self.relation] and not case.point:
                kept = [(s, proof) for s, proof in found.certificates if s in self._signs()]
                return replace(found, verdict="proved", certificates=kept)
            if (order or found.span[0] != found.span[1]) and (shown is None or shown[0] is case):
                shown = case, objective, found
        return self._undecided(shown, bool(solved))

    def _under_law(self, case: Case, objective: Combination) -> Finding | None:
        if case.law and (value := case.law.value(objective)) is not sympy.nan:
            reason = f"At the values below {case.model.law_phrase}, and this is its exact moment."
            return replace(self.open, reason=reason, point=case.point, span=(value, value))
        if not case.blocks or (ends := case.blocks.interval(objective)) is None:
            return None
        span, target = (as_expr(ends[0]), as_expr(ends[1])), self._target(case)
        reason = "The integral for the plane gives this, enclosed by ball arithmetic."
        is_near = ends[0] == ends[1] or sign_of((span[0] - target) * (span[1] - target)) != 1
        if is_near and (value := case.blocks.value(objective)) is not None:
            span, reason = (value, value), "The law of the queues in this claim gives it in closed form."
        return replace(self.open, reason=reason, point=case.point, span=span)

    def _bounded(self, case: Case, objective: Combination, order: int) -> Finding:
        floors = {sign: case.bounder(order).floor(x) for sign, x in ((1, objective), (-1, negated(objective)))}
        low, high = (sign * Floor(floor.certificates).value for sign, floor in floors.items())
        proofs = [(sign, proof) for sign, floor in floors.items() for proof in floor.certificates]
        reason = f"The certified bounds of order {order} decide this."
        return replace(self.open, reason=reason, point=case.point, span=(low, high), certificates=proofs)

    def _undecided(self, shown: tuple[Case, Combination, Finding] | None, met_law: bool) -> Finding:
        reason = "The drift equations leave this open, and no certified bound that was tried proves or contradicts it."
        if met_law:
            reason += " It agrees with the exact law or the integral wherever one was tried."
        if shown is None:
            return replace(self.open, reason=reason + " Bounds are out of reach here; try the bounds command.")
        case, objective, found = shown
        return replace(found, reason=reason, certificates=(), estimate=_estimate(case, objective, found))


def _estimate(case: Case, objective: Combination, found: Finding) -> tuple[float, float] | None:
    """From the closure where it covers the unknowns, and otherwise the middle of the bounds."""
    low, high = map(float, found.span or ())
    with suppress(DriftworkError):
        if (
            high - low > 1e-9 * abs(high)
            and case.system.space.dimension <= 7
            and not case.system.assumed
            and (found_by_solve := solve(case.model, Aim(0.02, "closure")).estimate_of(objective))
        ):
            return found_by_solve
    return ((low + high) / 2, (high - low) / 2) if high - low < float("inf") else None

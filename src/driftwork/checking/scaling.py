"""Powers of eps in a claim.

Each mean has one power that gives it a finite limit. A term with more vanishes, and one with less grows. So a
relation is judged by its terms of the lowest order. Where those grow and cancel, the limit decides nothing.
"""

from dataclasses import replace

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.moments import judge
from driftwork.checking.services import with_conventions
from driftwork.drift.equation import Combination
from driftwork.drift.reading import OutOfReach, in_unknowns, natural_power, unknown_of
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate
from driftwork.language.claims import Mean, Side


def judge_limits(left: Side, relation: str, right: Side, case: Case, written_limit: bool) -> Finding:
    """``written_limit`` says that the user wrote lim, so that what tends to 0 is 0."""
    try:
        return with_conventions(left, right, case, lambda a, b: _Orders(a, relation, b, case).decide(written_limit))
    except OutOfReach as error:
        return Finding("undecided", str(error))


def _by_excess(side: Side) -> dict[int, Combination]:
    parts: dict[int, Combination] = {}
    for (mean, power), x in side.items():
        if isinstance(mean, Mean):
            accumulate(parts.setdefault(power - natural_power(mean), {}), {unknown_of(mean): Form.of(x)})
    return parts


class _Orders:
    """The two sides, each split by how many powers of eps its terms have beyond their own."""

    def __init__(self, left: Side, relation: str, right: Side, case: Case) -> None:
        self.left, self.right, self.relation, self.case = _by_excess(left), _by_excess(right), relation, case
        self.orders, self.means = {*self.left, *self.right}, [*left, *right]
        self.whole: tuple[Combination, Combination] = {}, {}
        for total, side in zip(self.whole, (self.left, self.right), strict=True):
            for part in side.values():
                in_unknowns(part, case.system)  # nothing is known of the order of what is out of reach
                accumulate(total, part)

    def at(self, excess: int, relation: str = "") -> Finding:
        return judge(self.left.get(excess, {}), relation or self.relation, self.right.get(excess, {}), self.case)

    def decide(self, written_limit: bool) -> Finding:
        if self.orders <= {0}:
            return self.at(0)
        lowest, against_zero = min(self.orders), not (self.left and self.right) and self.relation not in "<>"
        if lowest == 0 or (lowest > 0 and (written_limit or against_zero)):
            finding = self.at(0)
            finding.notes.append("Terms that vanish with eps are left out: only the limit is judged.")
        else:
            finding = self._leading(lowest, written_limit)
        balanced = len(self.orders) == 1 and self.left and self.right  # as in E[q1] = 1/eps
        if not balanced and (finding.verdict != "proved" or len(self.orders) > 1) and (notes := self._powers()):
            finding = replace(
                finding, notes=finding.notes + notes, repair=None if len(self.orders) > 1 else finding.repair
            )
            if finding.verdict != "proved" and len(self.orders) > 1:
                repaired = judge(self.whole[0], self.relation, self.whole[1], self.case)
                finding.notes.append(f"With those powers the claim is {repaired.verdict}.")
        return finding

    def _leading(self, order: int, written_limit: bool) -> Finding:
        finding = self.at(order, self.relation + "=" * (self.relation in "<>"))
        if finding.verdict == "refuted" and order > 0 and all(mean != Mean() for mean, _ in self.means):
            return Finding("undecided", "Both sides tend to 0, so as a limit this holds; their leading terms break it.")
        if finding.verdict == "proved":
            if self.relation == "=":
                # Two sides of one order can be asymptotic to each other, unless that order is 0 in both.
                comparable = len(self.orders) == 1 and self.left and self.right and not written_limit
                settled = comparable and judge(self.left[order], "=", {}, self.case).verdict == "refuted"
            else:
                settled = self.at(order, self.relation[0]).verdict == "proved"
            if not settled:
                return Finding(
                    "undecided", f"The terms of order eps^{order} balance, and the limit says nothing of the next."
                )
        finding.notes.append(
            f"The leading terms are of order eps^{order}, and the sides are compared to that order only."
        )
        return finding

    def _powers(self) -> list[str]:
        notes: dict[str, None] = {}
        for mean, power in self.means:
            if isinstance(mean, Mean) and mean != Mean() and (excess := power - natural_power(mean)):
                fate = "tends to 0" if excess > 0 else "grows without bound, unless that limit is 0"
                notes[f"Wrong power of eps: {unknown_of(mean)} has a finite limit. With eps^{power} it {fate}."] = None
        return list(notes)[:4]

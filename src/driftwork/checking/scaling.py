"""Powers of eps in a claim.

Each mean has one power that gives it a finite limit. A term with more vanishes, and one with less grows. So a
relation is judged by its terms of the lowest order, and anything else about eps is explained.
"""

from dataclasses import replace

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.moments import judge
from driftwork.drift.equation import Combination
from driftwork.drift.reading import OutOfReach, natural_power, unknown_of
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate
from driftwork.language.claims import Mean, Side


def _by_excess(side: Side) -> dict[int, Combination]:
    parts: dict[int, Combination] = {}
    for (mean, power), x in side.items():
        if isinstance(mean, Mean):
            accumulate(parts.setdefault(power - natural_power(mean), {}), {unknown_of(mean): Form.of(x)})
    return parts


def judge_limits(left: Side, relation: str, right: Side, case: Case) -> Finding:
    try:
        return _judge(left, relation, right, case)
    except OutOfReach as error:
        return Finding("undecided", str(error))


def _judge(left: Side, relation: str, right: Side, case: Case) -> Finding:
    sides = _by_excess(left), _by_excess(right)
    written = {*sides[0], *sides[1]}

    def at(excess: int, sign: str = relation) -> Finding:
        return judge(sides[0].get(excess, {}), sign, sides[1].get(excess, {}), case)

    if written <= {0}:
        return at(0)
    lowest = min(written)
    if lowest > 0 and not (left and right):
        finding = at(0)
        finding.notes.append("Every term has more powers of eps than its limit needs, so it tends to 0.")
    elif len(written) == 1:
        finding = at(lowest)
        finding.notes.append(f"Both sides are of order eps^{lowest}, and are compared to that order.")
        if lowest > 0 and finding.verdict == "refuted" and all(mean != Mean() for mean, _ in (*left, *right)):
            reason = "Both sides tend to 0, so as a limit this says nothing. Their leading terms do not obey it."
            return Finding("undecided", reason, notes=_powers(left, right))
        return finding
    else:
        finding = at(lowest, relation + "=" if lowest and relation in "<>" else relation)
        if lowest == 0:
            finding.notes.append("Terms that vanish with eps are left out: only the limit is judged.")
        elif finding.verdict == "proved" and (relation == "=" or at(lowest, relation[0]).verdict != "proved"):
            reason = f"The terms of order eps^{lowest} agree, and the limit says nothing about the next order."
            finding = Finding("undecided", reason)
        else:
            finding.notes.append(f"The terms of order eps^{lowest} outweigh the others, and are judged alone.")
    if notes := _powers(left, right):
        finding = replace(finding, notes=finding.notes + notes, repair=None)
        if finding.verdict != "proved":
            merged: list[Combination] = [{}, {}]
            for total, side in zip(merged, sides, strict=True):
                for part in side.values():
                    accumulate(total, part)
            finding.notes.append(
                f"With those powers the claim is {judge(merged[0], relation, merged[1], case).verdict}."
            )
    return finding


def _powers(*sides: Side) -> list[str]:
    notes: dict[str, None] = {}
    for mean, power in (key for side in sides for key in side):
        if isinstance(mean, Mean) and mean != Mean() and (excess := power - natural_power(mean)):
            fate = "tends to 0" if excess > 0 else "grows without bound, unless that limit is 0"
            notes[f"Wrong power of eps: {unknown_of(mean)} has a finite limit. With eps^{power} it {fate}."] = None
    return list(notes)[:4]

"""Bounds for whole numbers of jobs at a fixed load: a linear program in the moments.

Beside the drift equations, any monomial has a nonnegative mean while a station is idle, and so has one in
q_j - 1 and the other queues while station j is busy.
"""

from collections.abc import Iterator
from functools import reduce

from driftwork.bounding.certificate import Certificate, Positive
from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.exact import lp
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO
from driftwork.limit.generator import Polynomial, multiply
from driftwork.limit.unknowns import CONSTANT
from driftwork.sizes import require


def _positives(system: DriftSystem, order: int) -> Iterator[Positive]:
    generator = system.generator
    for monomial in (m for degree in range(order + 1) for m in generator.monomials(degree)):
        for j in generator.coordinates:
            factors: list[Polynomial] = [{(i,): ONE} | ({(): -ONE} if i == j else {}) for i in monomial]
            yield Positive(ONE, reduce(multiply, factors, {(): ONE}), f"u{j}", True)
            if j not in monomial:
                yield Positive(ONE, {monomial: ONE}, f"u{j}", False)


def lower_bounds(system: DriftSystem, objective: Combination, order: int) -> list[Certificate] | None:
    """One certificate, or none if the objective is unbounded. None if the assumptions leave no solution."""
    position = {u: i for i, u in enumerate(u for k in range(order + 1) for u in system.generator.unknowns(k))}
    require("program", len(position), "The linear program has {} equations")
    equations, positives = [e for k in range(order + 1) for e in system.rows(k)], list(_positives(system, order))
    terms = [*(e.residual() for e in equations), *(p.mean(system) for p in positives)]
    columns = [{position[u]: Form.of(x).number for u, x in term.items() if u != CONSTANT} for term in terms]
    cost = [Form.of(term.get(CONSTANT, 0)).number for term in terms]
    outcome = lp.minimize(cost, columns, [objective.get(u, ZERO) for u in position], range(len(equations)))
    if outcome.state != "optimal":
        return None if outcome.state == "unbounded" else []
    chosen = sorted(outcome.point.items())
    multipliers = {equations[j].label: x for j, x in chosen if j < len(equations)}
    used = [positives[j - len(equations)]._replace(factor=x) for j, x in chosen if j >= len(equations)]
    certificate = Certificate(
        system, objective, Form.of(objective.get(CONSTANT, 0)) - outcome.value, multipliers, (), used
    )
    if not certificate.holds():
        raise ArithmeticError("an exact linear program failed its recheck")
    return [certificate]

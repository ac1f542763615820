"""Where u_j in the equations is more than queue j's own unused service, a verdict has to say so."""

from collections.abc import Callable
from dataclasses import replace

import sympy

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.drift.reading import OutOfReach
from driftwork.exact.ratios import as_expr
from driftwork.language.claims import Mean, Side
from driftwork.limit.value import Facet


def with_conventions(left: Side, right: Side, case: Case, judge: Callable[[Side, Side], Finding]) -> Finding:
    """Queues that empty together have one unknown, their weighted sum, which may be written out or as its first."""
    named = {name for mean, _ in (*left, *right) if isinstance(mean, Mean) for name in mean.services}
    notes, abbreviated = [], False
    space = case.system.space
    own = [facet for facet in space.facets if facet.is_own]
    for facet in own:
        weights = {f"u{j}": as_expr(weight) for j, weight in facet.empty}
        total = sympy.Add(*(weight * sympy.Symbol(name) for name, weight in weights.items()))
        if named & weights.keys() - {facet.service}:
            moved = {
                key: x for key, x in right.items() if isinstance(key[0], Mean) and weights.keys() & key[0].services
            }
            left = _summed(left | {key: left.get(key, 0) - x for key, x in moved.items()}, facet, weights, total)
            right = {key: x for key, x in right.items() if key not in moved}
            notes.append(f"Below, {facet.service} stands for {total}.")
        elif facet.service in named and len(weights) > 1:
            abbreviated = True
            notes.append(
                f"This holds with {facet.service} standing for {total}, as in the equations; not for one queue's own."
            )
        if facet.withheld and named & weights.keys():
            notes.append(f"{facet.service} includes the service that the policy withholds from a nearly empty queue.")
    if space.corners != "none" and space.symbols and any(f"u{j}" in named for f in own for j, _ in f.empty):
        notes.append("This takes Gamma to be nonsingular. Otherwise facets are met together, and share their losses.")
    finding = judge(left, right)
    if abbreviated and finding.verdict != "proved":
        reason = (
            "Queues that empty together share one unknown, their unused services' weighted sum. Read so, this is "
            f"{finding.verdict}; about one queue's own the equations say nothing. Write the sum out for a verdict."
        )
        return Finding("undecided", reason, repair=finding.repair)
    return replace(finding, notes=finding.notes + notes)


def _summed(side: Side, facet: Facet, weights: dict[str, sympy.Expr], total: sympy.Expr) -> Side:
    kept: Side = {}
    for (mean, power), x in side.items():
        if isinstance(mean, Mean) and len(mean.services) == 1 and mean.services[0] in weights:
            share = x / weights[mean.services[0]]
            if any(
                sympy.cancel(side.get((mean._replace(services=(name,)), power), 0) - share * w)
                for name, w in weights.items()
            ):
                raise OutOfReach(
                    f"These queues empty together, and the equations see their unused service only as {total}."
                )
            kept[mean._replace(services=(facet.service,)), power] = share
        else:
            kept[mean, power] = x
    return kept

"""From a claim as written to relations between limits: its powers of eps, and its names for lost service.

Each mean has one power that gives it a finite limit, so every term has an order in eps. Only left minus right
matters. Without a lim, its terms of the lowest order are judged; with one, those of order 0. Nothing is known of a
mean beyond its limit, so where the lowest terms tie and others follow, there is no verdict.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import sympy

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.moments import judge
from driftwork.checking.products import judge_products
from driftwork.checking.signs import fixed_sign
from driftwork.drift.equation import Combination
from driftwork.drift.reading import OutOfReach, in_unknowns, natural_part, natural_power, unknown_of
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate
from driftwork.exact.ratios import as_expr
from driftwork.language.terms import Mean, Product, Side, difference, means_in, order_in_eps
from driftwork.limit.value import Facet

# Which sides stand under a lim; "arrow" is a left side that tends to the right one.
Limits = Literal["none", "left", "right", "both", "arrow"]
TIE = "The leading term is right, but the terms tie there and the next order is unknown."
_OFF = "These queues are 0 in the limit, so it says nothing of their means at this scale. Try simulate."


def judge_limits(left: Side, relation: str, right: Side, case: Case, limits: Limits) -> Finding:
    if limits == "both" and all(min(orders_of(side), default=0) < 0 for side in (left, right)):
        return Finding("undecided", "Both limits may be infinite. Give each mean its power of eps.")
    left, _, right = cancelled(left, relation, right)
    try:
        return with_conventions(left, right, case, lambda a, b: Orders(a, relation, b, case).decide(limits))
    except OutOfReach as error:
        return Finding("undecided", str(error))


def cancelled(left: Side, relation: str, right: Side) -> tuple[Side, str, Side]:
    common = [key for key in left if key in right and Form.of(left[key] - right[key]).vanishes()]
    left, right = (
        {k: x for k, x in side.items() if k not in common and not Form.of(x).vanishes()} for side in (left, right)
    )
    return left, relation, right


def orders_of(side: Side) -> set[int]:
    return {order_in_eps(*key) for key in side}


class Orders:
    """The two sides, each split by how many powers of eps its terms have beyond their own."""

    def __init__(self, left: Side, relation: str, right: Side, case: Case) -> None:
        self.left, self.right, self.relation, self.case = left, right, relation, case
        self.orders = orders_of(left) | orders_of(right)
        self.lowest = min(self.orders, default=0)
        for side in (left, right):
            for order in orders_of(side):
                in_unknowns(
                    natural_part(side, order), case.system
                )  # nothing is known of the order of what is out of reach

    def at(self, order: int, relation: str = "") -> Finding:
        left, right = natural_part(self.left, order), natural_part(self.right, order)
        products: dict[Product, sympy.Expr] = {}
        for (item, power), x in difference(self.left, self.right).items() if self._is_nonlinear else ():
            if isinstance(item, Product) and order_in_eps(item, power) == order:
                products[item] = x
        if products:
            return judge_products(left, relation or self.relation, right, products, self.case)
        return judge(left, relation or self.relation, right, self.case)

    @property
    def _is_nonlinear(self) -> bool:
        return any(isinstance(item, Product) for item, _ in (*self.left, *self.right))

    def _sign(self) -> int:
        """That which left minus right plainly has. A variance has the sign of its mean square."""
        if not self._is_nonlinear:
            return fixed_sign(self.left, self.right) or fixed_sign(
                self.left, self.right, self.case.context.projection, self.case.model.size
            )
        gap, merged = difference(self.left, self.right), dict[tuple[int, ...], sympy.Expr]()
        for (item, _), x in gap.items():
            queues = tuple(sorted(i for mean in means_in(item) for i in mean.queues))
            merged[queues] = merged.get(queues, 0) + x
        squares: Side = {key: x for key, x in gap.items() if isinstance(key[0], Mean)}
        if not squares:  # a product of means has the sign that it would have as one mean
            return fixed_sign({(Mean(queues), 0): x for queues, x in merged.items()}, {})
        return 0 if any(merged.values()) else fixed_sign(squares, {})

    def decide(self, limits: Limits) -> Finding:
        outside = {"left": self.right, "arrow": self.right, "right": self.left}.get(limits, {})
        varies = bool(orders_of(outside) - {0})
        if limits == "none" or (limits == "arrow" and varies):
            finding = self._leading()
            if finding.verdict != "proved" and self.lowest >= 0 and self.at(0).verdict == "proved":
                finding.notes.append(r"Only the limit holds: with \lim before it, this is proved.")
        elif varies:
            finding = self._limit()
            if finding.verdict != "refuted" or self._leading().verdict != "refuted":
                return Finding("undecided", "A limit cannot depend on eps. Put lim on both sides, or on neither.")
        else:
            finding = self._limit()
        if len(self.orders) > 1 and finding.verdict != "proved":
            powers = [] if self._is_nonlinear or self._is_off_the_cone() else self._powers()
            finding = replace(finding, repair=None, notes=finding.notes + powers)
        return finding

    def _limit(self) -> Finding:
        if self.lowest >= 0:
            finding = self.at(0)
            if finding.verdict == "proved" and self.orders - {0}:
                finding.notes.append("Terms that vanish with eps are left out: only the limit is judged.")
            return finding
        return self.dominant("Terms grow as eps falls and cancel, and the limit says nothing of what is left.")

    def _leading(self) -> Finding:
        if len(self.orders) > 1:
            return self.dominant(TIE)
        finding = self.at(self.lowest)
        if self.lowest < 0 and finding.verdict != "undecided" and self._is_off_the_cone():
            return Finding("undecided", _OFF)
        sign = self._sign() if finding.verdict != "undecided" and self.case.context.scaled else 0
        has_service = any(mean.services for item, _ in (*self.left, *self.right) for mean in means_in(item))
        if not (sign or has_service) and finding.verdict != "undecided" and self._is_off_the_cone():
            return Finding("undecided", _OFF)
        if sign:
            # It never changes sign, so only its limit can be 0, and its own order is not known.
            strict, weak = (">", "<=") if sign > 0 else ("<", ">=")
            if (finding.verdict, self.relation) in (("proved", "="), ("proved", weak), ("refuted", strict)):
                reason = "Scaled, this mean can tend to 0. Whether it is 0 itself depends on an order that is unknown."
                return Finding("undecided", reason, notes=finding.notes)
        if self.lowest:
            finding.notes.append(f"The claim is of order eps^{self.lowest}, and is judged to that order only.")
        return finding

    def _is_off_the_cone(self) -> bool:
        """Whether every mean has a factor that is 0 on the cone, so that none has a leading term."""
        rows = self.case.system.space.embedding
        items = [key[0] for key in (*self.left, *self.right) if order_in_eps(*key) == self.lowest]
        queues = [[i for mean in means_in(item) for i in mean.queues] for item in items]
        return bool(queues) and all(any(not any(rows[i - 1]) for i in own) for own in queues)

    def dominant(self, tie: str) -> Finding:
        """The lowest order settles a claim only where the sides differ there."""
        if self._is_off_the_cone():
            return Finding("undecided", _OFF)
        weak = self.at(self.lowest, self.relation[0] + "=" * (self.relation != "="))
        if weak.verdict == "proved" and self.relation != "=":
            if (strict := self.at(self.lowest, self.relation[0])).verdict == "proved":
                weak = strict
            elif self.at(self.lowest, "=").verdict == "proved":
                return Finding("undecided", tie)
            else:
                reason = "The leading terms stand the right way, but they may tie, and the next order is unknown."
                return Finding("undecided", reason, notes=strict.notes)
        elif weak.verdict == "proved":
            return Finding("undecided", tie)
        weak.notes.append(f"The leading terms are of order eps^{self.lowest}, and the others vanish beside them.")
        return weak

    def _powers(self) -> list[str]:
        """Points out means at a wrong power of eps, unless the claim shows that it means several orders."""
        notes: dict[str, None] = {}
        whole: tuple[Combination, Combination] = {}, {}
        for total, side in zip(whole, (self.left, self.right), strict=True):
            for order in orders_of(side):
                accumulate(total, natural_part(side, order))
            for mean, power in side:
                if isinstance(mean, Mean) and mean == Mean() and power:
                    return []
                if isinstance(mean, Mean) and (excess := power - natural_power(mean)):
                    fate = "tends to 0" if excess > 0 else "grows without bound, unless that limit is 0"
                    notes[f"Wrong power of eps: {unknown_of(mean)} has a finite limit. With eps^{power} it {fate}."] = (
                        None
                    )
        repaired = judge(whole[0], self.relation, whole[1], self.case)
        return [*list(notes)[:4], f"With those powers the claim is {repaired.verdict}."]


def with_conventions(left: Side, right: Side, case: Case, decide: Callable[[Side, Side], Finding]) -> Finding:
    """Queues that empty together have one unknown, their weighted sum, which may be written out or as its first."""
    named = {name for item, _ in (*left, *right) for mean in means_in(item) for name in mean.services}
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
    finding = decide(left, right)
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

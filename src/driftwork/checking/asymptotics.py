"""Relations with remainders, such as o(1/eps), and those of ~ and its kin. Only leading terms are known."""

from dataclasses import replace

import sympy

from driftwork.checking.cases import Case
from driftwork.checking.finding import Finding
from driftwork.checking.scaling import TIE, Limits, Orders, cancelled, judge_limits, orders_of, with_conventions
from driftwork.drift.reading import OutOfReach, in_unknowns, unknown_of
from driftwork.exact.linalg import ONE
from driftwork.language.terms import Mean, Rest, Side, means_in, order_in_eps

_LOG = sympy.Rational(1, 10**6)  # a logarithm counts as so small a power
_SMALL = ("o", "speck")
_UNKNOWN = "Nothing is known of a remainder here beyond its size, and that does not settle the claim."


def judge_relation(left: Side, relation: str, right: Side, case: Case, limits: Limits, slack: sympy.Expr) -> Finding:
    try:
        left, right = _known(left, case), _known(right, case)
        has_rest = any(isinstance(item, Rest) for item, _ in (*left, *right))
        if "~" in relation:
            if not case.context.scaled:
                found = judge_limits(left, relation.replace("~=", "=").replace("~", "="), right, case, "none")
                reason = "At a fixed load there is no limit in which to judge an approximation, and this is not exact."
                return found if found.verdict == "proved" else Finding("undecided", reason)
            return with_conventions(left, right, case, lambda a, b: _equivalent(a, relation, b, case, slack))
        if has_rest:
            return with_conventions(left, right, case, lambda a, b: _with_rests(a, relation, b, case, limits))
    except OutOfReach as error:
        return Finding("undecided", str(error))
    return judge_limits(left, relation, right, case, limits)


def _known(side: Side, case: Case) -> Side:
    """Without products of lost services. An exact law gives them, and in heavy traffic E[u1*u2] tends to 0."""
    kept: Side = {}
    for (item, power), x in side.items():
        if not isinstance(item, Mean):  # nothing is known of the order of what is out of reach
            means = (item.beside,) if isinstance(item, Rest) else means_in(item)
            in_unknowns(dict.fromkeys(map(unknown_of, means), ONE), case.system)
        elif len(item.services) > 1:
            if case.context.idle and not item.scaled and case.law:
                item, x = Mean(), x * case.law.value({unknown_of(item): ONE})
            elif item.scaled and not item.queues and [name[0] for name in item.services] == ["u", "u"]:
                in_unknowns({unknown_of(Mean((), (name,))): ONE for name in item.services}, case.system)
                item = Rest("speck", sympy.S.Zero, 0, -1 - len(kept))
        kept[item, power] = kept.get((item, power), 0) + x
    return kept


def _split(side: Side) -> tuple[Side, list[tuple[sympy.Expr, Rest, sympy.Expr]]]:
    """Its terms, and its remainders with their orders and coefficients."""
    rests = [(item, power, x) for (item, power), x in side.items() if isinstance(item, Rest)]
    return (
        {key: x for key, x in side.items() if not isinstance(key[0], Rest)},
        [(rest.power - rest.logs * _LOG + order_in_eps(rest.beside, power), rest, x) for rest, power, x in rests],
    )


def _size(order: sympy.Expr, kind: str) -> tuple[sympy.Expr, bool]:
    """The lower, the larger."""
    return order, kind in _SMALL


def _with_rests(left: Side, relation: str, right: Side, case: Case, limits: Limits) -> Finding:
    """The remainders on the right, or else on the left, are free to take any value of their size."""
    (a, before), (b, after) = _split(left), _split(right)
    rests = [*before, *after]
    free = [x for x in after if x[1].kind not in ("tail", "speck")]
    free = free or [(r, rest, -x) for r, rest, x in before if rest.kind not in ("tail", "speck")]
    fixed = [x for x in rests if x[1] not in [rest for _, rest, _ in free]]
    orders = Orders(*cancelled(a, relation, b), case)
    lowest = orders.lowest if orders.orders else sympy.oo
    if any(rest.kind not in ("o", "O", "tail", "speck") for _, rest, _ in rests):
        if (
            len(free) != 1
            or free[0][1].beside != Mean()
            or not free[0][2].is_number
            or (after and before and not fixed)
        ):
            return Finding("undecided", _UNKNOWN)
        if any(r <= min(lowest, free[0][0]) or rest.kind not in ("o", "O", "tail", "speck") for r, rest, _ in fixed):
            return Finding("undecided", _UNKNOWN)
        if (limits != "none" and free[0][1].kind != "infinity") or not orders.orders:
            return Finding("undecided", _UNKNOWN)
        return _growth(orders, relation, *free[0])
    if limits != "none":
        outside = {"left": b, "arrow": b, "right": a}.get(limits, {})
        if all(_size(r, rest.kind) >= (0, True) for r, rest, _ in rests) and not orders_of(outside) - {0}:
            return judge_limits(a, relation, b, case, limits)
        if limits != "arrow" or not orders_of(outside) - {0}:
            return Finding("undecided", _UNKNOWN)
    allowed = min((_size(r, rest.kind) for r, rest, _ in free), default=(sympy.oo, True))
    loose = [r for r, rest, _ in fixed if _size(r, rest.kind) < allowed]
    if loose and min(loose) <= lowest:
        return Finding("undecided", _UNKNOWN)
    if loose or lowest < allowed[0]:
        return orders.dominant(TIE)
    beside: Side = {(rest.beside, 0): x for r, rest, x in free if _size(r, rest.kind) == allowed}
    if (lowest, True) == allowed:
        finding = orders.at(lowest, relation if relation == "=" else relation[0] + "=")
    elif (
        relation != "="
        and not (b if after else a)
        and (relation[0] == ">") == bool(after)
        and min(x[2].could_extract_minus_sign() != bool(after) for x in free)
    ):
        return Finding("undecided", "O and o bound from above; for a bound from below write Omega.")
    else:
        finding = Finding("proved", "Each mean has a finite limit at its own power of eps, so no term is larger.")
    if finding.verdict == "proved" and (Mean(), 0) not in beside and not _is_nonzero(beside, case):
        return Finding("undecided", "The remainder is relative to a mean whose leading term may be 0.")
    return finding


def _is_nonzero(side: Side, case: Case) -> bool:
    """Whether its leading term is other than 0, at some valid values."""
    if not side:
        return False
    orders = Orders(side, "=", {}, case)
    return orders.at(orders.lowest).verdict == "refuted" or orders.at(orders.lowest, ">").verdict == "proved"


def _growth(orders: Orders, relation: str, order: sympy.Expr, rest: Rest, factor: sympy.Expr) -> Finding:
    """Left minus right against Theta, Omega, omega or infinity, each of which is positive."""
    lowest, kind = orders.lowest, rest.kind
    if kind == "infinity" and relation == ("<" if factor > 0 else ">") and lowest >= 0:
        return Finding("proved", "Each mean has a finite limit at its own power of eps, so this stays bounded.")
    below = relation == (">=" if factor > 0 else "<=") and kind != "infinity"
    if relation != "=" and not below:
        return Finding("undecided", _UNKNOWN)
    kind = "Omega" if below and kind == "Theta" else kind
    if lowest > order or (lowest == order and kind in ("omega", "infinity")):
        return Finding("refuted", f"It is smaller: no term is larger than of order eps^{lowest}.")
    zero = orders.at(lowest, "=")
    if kind == "Theta" and lowest < order:
        return orders.dominant(TIE)
    if zero.verdict == "proved":
        if lowest < order:
            return Finding("undecided", TIE)
        return replace(zero, verdict="refuted", reason=f"Its term of order eps^{lowest} is 0. {zero.reason}")
    positive = orders.at(lowest, ">" if factor > 0 else "<")
    if positive.verdict == "proved":
        return positive
    reason = f"Its term of order eps^{lowest} was not shown to be positive for all valid values, a variance of 0 too."
    return Finding("undecided", reason, notes=positive.notes)


def _equivalent(left: Side, relation: str, right: Side, case: Case, slack: sympy.Expr) -> Finding:
    """The sides' ratio tends to 1. With decimals, an approximation may be off by their rounding."""
    (a, before), (b, after) = _split(left), _split(right)
    orders = Orders(a, "=", b, case)
    lowest = orders.lowest
    if not (a and b) or any(
        _size(r, rest.kind) < (lowest, True) or rest.kind not in ("o", "O", "tail", "speck")
        for r, rest, _ in (*before, *after)
    ):
        return Finding("undecided", "A ratio needs a leading term on each side. Write a limit, or o(...).")
    if relation[0] in "<>":
        finding = orders.at(lowest, relation[0] + "=")
        if finding.verdict != "proved":
            return Finding("undecided", "This may be meant up to a constant factor. Write O(...), or a limit.")
    else:
        finding = orders.at(lowest)

    def beside(sign: str, factor: sympy.Expr) -> Finding:
        return Orders(a, sign, {key: x * factor for key, x in b.items()}, case).at(lowest)

    if relation == "~=" and slack and finding.verdict != "proved":
        wide = max(2 * slack, sympy.Rational(1, 10))
        if beside(">=", 1 - slack).verdict == "proved" == (upper := beside("<=", 1 + slack)).verdict:
            return replace(upper, notes=["The leading terms agree to the decimals given."])
        if not any(
            all(beside(sign, factor).verdict == "proved" for factor in (1 - wide, 1 + wide)) for sign in ("<", ">")
        ):
            return Finding(
                "undecided", "The leading terms were not shown to agree to the decimals given, or to be far apart."
            )
    leading = [{key: x for key, x in side.items() if order_in_eps(*key) == lowest} for side in (b, a)]
    if finding.verdict == "proved" and not any(_is_nonzero(side, case) for side in leading):
        return Finding("undecided", "The leading terms may both be 0, and the next order is unknown.")
    if relation[0] == "~":
        finding.notes.append("This is read as: the ratio of the sides tends to 1, where their leading terms are not 0.")
    return finding

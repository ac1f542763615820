"""What a claim is made of: sums of means, matrices, queue lengths and remainders, each times a power of eps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy

from driftwork.errors import DriftworkError

EPSILON = sympy.Dummy("eps")
BOUND = sympy.Dummy("eps")  # eps under a limit
LIMIT = sympy.Dummy("lim")  # a factor that marks what stands under a limit
_SERIES = 3  # terms of a quotient in eps


class Mean(NamedTuple):
    """E[queues * services], at finite eps. With neither, it is the number 1.

    ``marks`` keep apart what is equal only in the limit, such as q, q+ and projected q, so that it does not cancel
    unseen. There is one for each of the queues, or none if all are plain.
    """

    queues: tuple[int, ...] = ()
    services: tuple[str, ...] = ()
    scaled: bool = True
    marks: tuple[tuple[bool, bool], ...] = ()


class Product(NamedTuple):
    """Of two or more means."""

    means: tuple[Mean, ...]


class Rest(NamedTuple):
    """A remainder: o, O, Theta, Omega or omega of eps^power * log(1/eps)^logs, perhaps times a mean, or "infinity".

    "tail" is a particular O(...) of which no more is known, and "speck" such an o(...). No two remainders cancel.
    """

    kind: str
    power: sympy.Rational
    logs: int
    serial: int
    beside: Mean = Mean()


class Queue(NamedTuple):
    """A queue length outside any expectation."""

    number: int
    projected: bool
    next_slot: bool = False


class Grid(NamedTuple):
    """A matrix, or the projection H if ``rows`` is None."""

    rows: tuple[tuple[sympy.Expr, ...], ...] | None


class Noise(NamedTuple):
    """One slot's arrivals ("a") or offered service ("s")."""

    letter: str
    number: int


Definitions = Mapping[tuple[str, ...], str]
Item = Mean | Product | Rest | Queue | Grid
# The coefficient of each item times a power of eps.
Side = dict[tuple[Item, int], sympy.Expr]


@dataclass(frozen=True)
class Claim:
    """``limits`` numbers the sides that hold a lim, and ``arrows`` the relations that were written as one.

    A claim about vectors of means has no sides, but ``entries``. ``slack`` is the relative rounding of its decimals.
    A second reading says in ``fork`` how it arose, and ``is_choice`` if the writer is free to choose between the two.
    """

    sides: tuple[Side, ...]
    relations: tuple[str, ...]
    limits: frozenset[int] = frozenset()
    arrows: frozenset[int] = frozenset()
    entries: tuple["Claim", ...] = ()
    slack: sympy.Rational = sympy.S.Zero
    fork: str = field(default="", compare=False)
    is_choice: bool = field(default=False, compare=False)
    is_excuse: bool = field(default=False, compare=False)  # it can only save the claim from a refutation
    notes: tuple[str, ...] = field(default=(), compare=False)  # on what was put in while reading

    @property
    def parts(self) -> tuple["Claim", ...]:
        return self.entries or (self,)

    def gaps(self) -> Iterator[Side]:
        """Left minus right, for every relation."""
        for part in self.parts:
            yield from map(difference, part.sides, part.sides[1:])


class Stand(sympy.Symbol):
    """Stands in a SymPy expression for an item, for noise, or for lost service ("u2")."""

    meaning: Item | Noise | str


def stand(meaning: Item | Noise | str) -> Stand:
    symbol = Stand(repr(meaning))
    symbol.meaning = meaning
    return symbol


def means_in(item: Item) -> tuple[Mean, ...]:
    return item.means if isinstance(item, Product) else (item,) if isinstance(item, Mean) else ()


def order_in_eps(item: Item, power: int) -> int:
    """The powers of eps that a term has beyond those that give its means finite limits."""
    return power - sum(len(mean.queues) - bool(mean.services) for mean in means_in(item) if mean.scaled)


def difference(left: Side, right: Side) -> Side:
    gaps = ((key, left.get(key, sympy.S.Zero) - right.get(key, 0)) for key in {**left, **right})
    return {key: gap for key, gap in gaps if sympy.cancel(gap) != 0}


def terms_of(value: sympy.Expr) -> Iterator[tuple[sympy.Expr, list[Item | Noise | str]]]:
    """Multiplied out: each coefficient, with the meanings of its factors."""
    for term in sympy.Add.make_args(sympy.expand(value)):
        stands = term.atoms(Stand)
        coefficient, rest = term.as_independent(*stands, as_Add=False) if stands else (term, sympy.S.One)
        factors: list[Item | Noise | str] = []
        for base, power in rest.as_powers_dict().items() if stands else ():
            if not (isinstance(base, Stand) and power.is_Integer and power > 0):
                raise DriftworkError("Queue lengths and their means may not stand under a root, bars or a division.")
            factors += [base.meaning] * int(power)
        yield coefficient, factors


def side_of(value: sympy.Expr) -> Side:
    side: Side = {}
    for coefficient, factors in terms_of(value):
        if coefficient.has(LIMIT) and coefficient.has(EPSILON):
            raise DriftworkError("eps multiplies a limit from outside; move it under the lim.")
        coefficient = coefficient.xreplace({LIMIT: sympy.S.One, BOUND: EPSILON})
        if coefficient.atoms(sympy.Function) or coefficient.atoms(sympy.Dummy) - {EPSILON}:
            raise DriftworkError("Bars may stand around a whole side only, and a logarithm only inside O(...).")
        item = _item(factors)
        for power, x, is_exact in _series(coefficient):
            key = (item, power)
            if not is_exact and not isinstance(item, Rest):
                key = (Rest("tail", sympy.Integer(order_in_eps(item, power)), 0, len(side)), 0)
            side[key] = side.get(key, 0) + x
    return {key: value for key, value in side.items() if value != 0}


def _item(factors: list[Item | Noise | str]) -> Item:
    means = sorted(factor for factor in factors if isinstance(factor, Mean))
    others = [factor for factor in factors if not isinstance(factor, Mean)]
    if not others:
        return Product(tuple(means)) if len(means) > 1 else means[0] if means else Mean()
    if isinstance(item := others[0], Rest) and len(others) == 1 == len(means):
        return item._replace(beside=means[0])
    if len(factors) > 1:
        raise DriftworkError("This multiplies two unknowns; outside E[...] a claim must be linear in them.")
    if isinstance(item, str | Noise):
        raise DriftworkError("Lost service belongs inside E[...], and arrivals inside Var(...) or Cov(...).")
    if isinstance(item, Queue) and item.next_slot:
        raise DriftworkError("The next slot's queue length belongs inside E[...].")
    return item


def _series(coefficient: sympy.Expr) -> Iterator[tuple[int, sympy.Expr, bool]]:
    """Powers of eps with their coefficients. A quotient ends in one that is not exact, for all that follow."""
    rest, power = coefficient.as_coeff_exponent(EPSILON)
    if not rest.has(EPSILON) and power.is_Integer:
        yield int(power), rest, True
        return
    if not coefficient.is_rational_function(EPSILON):
        raise DriftworkError("eps may appear in whole powers only; take the limit of this factor first.")
    top, bottom = (sympy.Poly(x, EPSILON).all_coeffs()[::-1] for x in sympy.fraction(sympy.cancel(coefficient)))
    low, shift = (next(k for k, x in enumerate(row) if x) for row in (top, bottom))
    top, bottom, found = [*top[low:], *[0] * _SERIES], [*bottom[shift:], *[0] * _SERIES], list[sympy.Expr]()
    for k in range(_SERIES):
        found.append(sympy.cancel((top[k] - sum(x * bottom[k - j] for j, x in enumerate(found))) / bottom[0]))
        yield low - shift + k, found[k], True
    yield low - shift + _SERIES, sympy.S.One, False

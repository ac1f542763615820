"""Numbers that another program rounded, and how to move them exactly to what they evidently mean.

Only a ``Rounded`` number is ever changed. Every function returns its input, or None, where no small move serves.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from flint import fmpq

from driftwork.exact.linalg import ONE, ZERO, Vector, echelon, sparse_matrix

DOUBLE, SINGLE = fmpq(1, 10**9), fmpq(1, 10**6)  # the tolerances, by the precision of the source
_TAIL = fmpq(1, 10**6)  # probabilities above this share of the tolerance are kept: a tail counts in the mean

Equation = tuple[Mapping[int, fmpq], fmpq]  # the coefficients by position, and the right-hand side


class Rounded(fmpq):
    """A rational that may be off by ``tolerance``. If ``evident``, it is the simple fraction that was meant.

    Arithmetic gives plain rationals.
    """

    def __init__(self, value: fmpq, tolerance: fmpq, evident: bool = False) -> None:
        super().__init__(value)
        self.tolerance, self.evident = tolerance, evident


def tolerance(values: Iterable[Any]) -> fmpq:
    """That of the roughest value; 0 if all are exact."""
    return max((x.tolerance for x in values if isinstance(x, Rounded)), default=ZERO)


def is_firm(value: Any) -> bool:
    return not isinstance(value, Rounded) or value.evident


def convergents(value: fmpq) -> Iterable[fmpq]:
    """The best approximations by fractions, from the simplest to the value itself."""
    top, bottom = int(value.p), int(value.q)
    p, q, last_p, last_q = 1, 0, 0, 1
    while bottom:
        whole, top, bottom = top // bottom, bottom, top % bottom
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        yield fmpq(p, q)


def evident_fraction(value: fmpq, within: fmpq) -> fmpq | None:
    """A fraction far closer than chance allows: few numbers are within c/q^2 of any p/q, if c is small."""
    size = abs(value)
    reach = max(within * min(ONE, 1000 * size), size / 10**15)
    chance = min(10_000 * within, fmpq(1, 1000))
    for fraction in convergents(value):
        if (error := abs(fraction - value)) <= reach:
            return fraction if error * fraction.q**2 <= chance and (error or fraction.q < 10**6) else None
    return None


def zeroed(values: Sequence[Any], scale: fmpq | None = None) -> Vector:
    """With 0 for what is only rounding error beside ``scale``, by default the largest value."""
    if not tolerance(values):
        return tuple(values)
    scale = scale or min(ONE, max(abs(x) for x in values if isinstance(x, fmpq)))
    return tuple(ZERO if isinstance(x, Rounded) and abs(x) <= x.tolerance * scale else x for x in values)


def onto(values: Sequence[fmpq], equations: Sequence[Equation]) -> Vector | None:
    """The values, moved so that all the equations hold at once.

    As few as possible change, which keeps the denominators small: large ones before small ones, and evident
    fractions last. None changes its sign, or moves further than the errors of all could add up to.
    """
    gaps = [total - sum((a * values[i] for i, a in row.items()), ZERO) for row, total in equations]
    if not any(gaps):
        return tuple(values)
    free = [i for i, x in enumerate(values) if isinstance(x, Rounded) and x]
    free.sort(key=lambda i: (values[i].evident, -abs(float(values[i]))))
    place, last = {i: k for k, i in enumerate(free)}, len(free)
    rows = [{place[i]: a for i, a in row.items() if i in place} for row, _ in equations]
    reduced, pivots = echelon(sparse_matrix([row | {last: gap} for row, gap in zip(rows, gaps, strict=True)], last + 1))
    if last in pivots:
        return None
    moved, reach = list(values), tolerance(values) * len(free) * max(map(abs, values)) * len(values)
    for row, column in enumerate(pivots):
        old, step = values[free[column]], reduced[row, last]
        if abs(step) > reach or (old + step) * old < 0:
            return None
        moved[free[column]] = Rounded(old + step, old.tolerance) if step else old
    return tuple(moved)


def is_near(values: Sequence[fmpq], equation: Equation) -> bool:
    """Whether errors within the tolerances can explain what the equation lacks."""
    row, total = equation
    slack = sum((abs(a) * tolerance([values[i]]) * max(ONE, abs(values[i])) for i, a in row.items()), ZERO)
    return bool(abs(total - sum((a * values[i] for i, a in row.items()), ZERO)) <= slack)


def to_total_one(probabilities: Sequence[Any]) -> Vector:
    """Probabilities that sum to 1 but for rounding, with that sum exact."""
    values = zeroed(probabilities, _TAIL)
    if not tolerance(probabilities) or not all(isinstance(x, fmpq) for x in values):
        return values
    total = (dict.fromkeys(range(len(values)), ONE), ONE)
    if not is_near(probabilities, total):
        return values
    return onto(values, [total]) or onto(probabilities, [total]) or values

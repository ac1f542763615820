"""The connected components of the loaded classes. Each has a largest load of its own."""

from collections.abc import Callable
from dataclasses import replace
from decimal import MAX_EMAX, Decimal, localcontext
from functools import cached_property
from math import prod
from typing import Any

import numpy
import sympy
from flint import fmpq, fmpz
from scipy import optimize

from driftwork.errors import TooLarge
from driftwork.exact.cones import members
from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import ONE, ZERO, from_sympy, to_sympy
from driftwork.sizes import DEFAULTS, limit, require
from driftwork.systems.access.environment import Environment
from driftwork.systems.access.model import RandomAccess

# Steps below 1e-13 that took at most 20,000 iterations to get there leave less than this share.
_ERROR = 1e-9


class Complete:
    """Full interference, where the largest load has a closed form. Every class must have a positive direction.

    With the odds of class v at min(Y_v, s alpha_v), every class below its cap carries g(s) alpha_v, for
    g(s) = s / D. Class k reaches its cap at s_k = Y_k / alpha_k.
    """

    def __init__(self, model: RandomAccess) -> None:
        self.model = model
        self._attempt, self._direction = (list(map(from_sympy, x)) for x in (model.attempt, model.direction))
        self._caps = [p / (1 - p) for p in self._attempt]
        self._packet, self._collision = int(model.packet_slots), int(model.collision_slots)
        self.turns = [cap / rate for cap, rate in zip(self._caps, self._direction, strict=True)]
        self._users, self._slopes = numpy.array(model.users, float), floats(self._direction)
        require("terms", 30 * sum(model.users), "Exact values for this many users take the work of {} terms")

    def odds(self, s: fmpq) -> list[fmpq]:
        return [min(cap, s * rate) for cap, rate in zip(self._caps, self._direction, strict=True)]

    def load(self, s: fmpq) -> fmpq:
        """g(s), exactly."""
        pairs = list(zip(self.odds(s), self.model.users, strict=True))
        whole = fmpq(*(prod((part(1 + y) ** n for y, n in pairs), start=fmpz(1)) for part in (fmpq.numer, fmpq.denom)))
        alone = sum((n * y for y, n in pairs), ZERO) if self._packet != self._collision else ZERO
        return s / (1 + (self._packet - self._collision) * alone + self._collision * (whole - 1))

    def _log_load(self, s: Array) -> Array:
        odds = numpy.minimum(floats(self._caps), s[:, None] * self._slopes)
        logs = numpy.log1p(odds) @ self._users
        rest = 1 - self._collision + (self._packet - self._collision) * odds @ self._users
        return numpy.log(s) - logs - numpy.log(self._collision + rest * numpy.exp(-logs))

    @cached_property
    def least(self) -> tuple[fmpq, fmpq]:
        """t* and its s. Floats rule out the turns that are far from the least, and rationals decide."""
        logs = self._log_load(floats(self.turns))
        near = {str(self.turns[k]): self.turns[k] for k in numpy.flatnonzero(logs <= logs.min() + 1e-7)}
        return min((self.load(s), s) for s in near.values())

    def light_traffic(self, load: fmpq) -> Array:
        """The odds reached from empty queues at this load: those of the least s with s = load * D(s).

        D rises, and is convex between turns, so neither that map nor a Newton step up to the next turn can pass the
        root. At t_E the root is double and costs half the digits, so many are carried.
        """
        with localcontext(prec=70, Emax=MAX_EMAX):
            rates, turns = ([Decimal(int(x.p)) / int(x.q) for x in xs] for xs in (self._direction, self.turns))
            s = t = Decimal(int(load.p)) / int(load.q)
            extra, classes = self._packet - self._collision, list(zip(rates, turns, self.model.users, strict=True))
            while ahead := [turn for turn in turns if turn > s]:
                whole = prod((1 + rate * min(s, turn)) ** n for rate, turn, n in classes)
                alone = sum(n * rate * min(s, turn) for rate, turn, n in classes)
                gap = t * (1 + extra * alone + self._collision * (whole - 1)) - s
                if gap < s.scaleb(-50):
                    break
                rises = (n * a * (extra + self._collision * whole / (1 + a * s)) for a, turn, n in classes if turn > s)
                fall = 1 - t * sum(rises)
                s = max(s + gap, min(*ahead, s + gap / fall) if fall > 0 else min(ahead))
            return numpy.array([float(rate * min(s, turn)) for rate, turn, _ in classes])

    @property
    def definitions_agree(self) -> bool:
        """The condition under which t*, t_B and t_E coincide in every direction."""
        return self._rises(self._attempt)

    def _rises(self, starts: list[fmpq]) -> bool:
        """Whether g'(s) >= 0 where each user starts with these probabilities."""
        pairs = list(zip(starts, self.model.users, strict=True))
        silence = prod(((1 - p) ** n for p, n in pairs), start=ONE) if self._collision > 1 else ZERO
        return self._collision * (1 - sum(p * n for p, n in pairs)) >= (self._collision - 1) * silence

    def _slope(self, s: float, collision: int) -> float:
        """Of the sign of g'(s), while no class is capped."""
        starts = s * self._slopes / (1 + s * self._slopes)
        silence = numpy.exp(self._users @ numpy.log1p(-starts))
        return float(collision * (1 - self._users @ starts) - (collision - 1) * silence)

    def edge(self) -> fmpq | float:
        """t_E: the peak of g before the first turn. It is t_B, and exact, if g rises all the way."""
        first = min(self.turns)
        if self._rises([y / (1 + y) for y in self.odds(first)]):
            return self.load(first)
        if self._slope(float(first), self._collision) >= 0:  # the peak is within rounding of the turn
            return float(self.load(first))
        peak = optimize.brentq(self._slope, 0, float(first), (self._collision,), xtol=1e-300)
        return float(numpy.exp(self._log_load(numpy.array([peak])))[0])

    def best(self) -> tuple[float, list[float]]:
        """For unit packets and two users or more, the largest load over all attempt probabilities, and those."""
        s = optimize.brentq(self._slope, 0, 2 / self._slopes.min(), (1,), xtol=1e-300)
        odds = s * self._slopes
        return float(s * numpy.exp(-self._users @ numpy.log1p(odds))), (odds / (1 + odds)).tolist()


class Component:
    """``load`` is t* for these ``classes``. It lies from ``low`` to ``high``, which are equal where it is rational."""

    def __init__(self, whole: RandomAccess, classes: list[int]) -> None:
        self.classes, self.model, self.settled = classes, whole, True
        if len(classes) < whole.size:
            keys = ("attempt", "direction", "users")
            fields: dict[str, Any] = {key: tuple(getattr(whole, key)[v] for v in classes) for key in keys}
            masks = tuple(sum(1 << k for k, w in enumerate(classes) if whole.neighbours[v] >> w & 1) for v in classes)
            self.model = replace(whole, neighbours=masks, **fields)
        self._environment, self._attempt = Environment(self.model), floats(self.model.attempt)[:, None]
        self._caps, self._direction = self._attempt / (1 - self._attempt), floats(self.model.direction)[:, None]
        self.complete = Complete(self.model) if self.model.is_complete else None
        self.load, error, self.occupancy = self._exactly(self.complete) if self.complete else self._by_iteration()
        self.low, self.high = self.load - error, self.load + error
        self.saturated = [k for k, share in enumerate(self.occupancy) if share >= (1 if self.complete else 1 - _ERROR)]

    def _exactly(self, complete: Complete) -> tuple[sympy.Expr, float, list[Any]]:
        load, s = complete.least
        shares = [y / (1 + y) / from_sympy(p) for y, p in zip(complete.odds(s), self.model.attempt, strict=True)]
        return to_sympy(load), 0, list(map(to_sympy, shares))

    def _by_iteration(self) -> tuple[sympy.Expr, float, list[Any]]:
        """Each class in turn is held saturated, in a column of its own, while the others balance."""
        size, environment, caps = self.model.size, self._environment, self._caps
        states = 0 if self.model.has_unit_packets else sum(layer.shape[1] for layer in environment.layers)
        require("environment", (states * size + size**3 // 100) // 100, "This graph takes the work of {} states")

        def step(odds: Array) -> Array:
            carried = environment.shares(odds) / self._direction
            return numpy.sqrt(odds * numpy.minimum(caps, caps.T * carried.diagonal() / carried))

        halfway, odds = self._iterated(step, numpy.tile(caps, size))
        earlier, loads = ((y * environment.shares(y) / self._direction).diagonal() for y in (halfway, odds))
        # At a turning point the error falls as 1/n or 1/sqrt(n), so under three times the last half's change remains.
        errors = 5 * abs(loads - earlier) + _ERROR * loads
        error = float(loads.min() - (loads - errors).min())
        return sympy.Float(loads.min()), error, self._shares(odds[:, loads.argmin()])

    def _iterated(self, step: Callable[[Array], Array], odds: Array) -> tuple[Array, Array]:
        """The fixed point twice or, if it is not reached, the iterates halfway and at the end."""
        steps, halfway = limit("iterations"), odds
        for count in range(steps):
            odds, before = step(odds), odds
            if (abs(odds - before) <= 1e-13 * odds).all():
                return odds, odds
            halfway = odds if count == steps // 2 else halfway
        if steps < DEFAULTS["iterations"]:
            raise TooLarge(f"The occupancies did not converge in {steps:,} steps. Raise --limit iterations=N.")
        self.settled = False
        return halfway, odds

    def _shares(self, odds: Array) -> list[float]:
        return (odds / (1 + odds) / self._attempt.ravel()).round(11).tolist()

    def light_traffic(self, load: sympy.Expr) -> list[float]:
        """The balanced occupancies that are reached from empty queues. Values below 1 do not prove stability."""
        if self.complete:
            return self._shares(self.complete.light_traffic(from_sympy(sympy.Rational(load))))
        caps, rates, shares = self._caps, float(load) * self._direction, self._environment.shares
        _, odds = self._iterated(lambda y: (y + numpy.minimum(caps, rates / shares(y))) / 2, 0 * caps)
        return self._shares(odds[:, 0])

    @property
    def exact(self) -> bool:
        alike = len(set(zip(self.model.attempt, self.model.direction, strict=True))) == 1
        return sum(self.model.users) <= 2 or (self.model.is_complete and alike)

    @property
    def is_crowded(self) -> bool:
        """Whether the attempt probabilities in some neighbourhood sum to more than 1."""
        return bool((self._environment.hearing @ (self._attempt.ravel() * self.model.users)).max() > 1 + 1e-12)


def components(model: RandomAccess) -> list[Component]:
    """Classes that get no packets never transmit, and so join nothing."""
    left, found = sum(1 << v for v, rate in enumerate(model.direction) if rate), []
    while left:
        classes = [(left & -left).bit_length() - 1]
        left &= left - 1
        for v in classes:
            classes += members(model.neighbours[v] & left)
            left &= ~model.neighbours[v]
        found.append(Component(model, sorted(classes)))
    return found

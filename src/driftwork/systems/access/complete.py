"""Full interference, where the largest load has a closed form.

With the odds of class v at min(Y_v, s alpha_v), every class below its cap carries g(s) alpha_v, for
g(s) = s / D. Class k reaches its cap at s_k = Y_k / alpha_k.
"""

from decimal import MAX_EMAX, Decimal, localcontext
from functools import cached_property
from math import prod

import numpy
from flint import fmpq, fmpz
from scipy import optimize

from driftwork.exact.floats import Array, floats
from driftwork.exact.linalg import ONE, ZERO, from_sympy
from driftwork.sizes import require
from driftwork.systems.access.model import RandomAccess


class Complete:
    """Every class must have a positive direction."""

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
            (t,), rates, turns = (
                [Decimal(int(x.p)) / int(x.q) for x in xs] for xs in ([load], self._direction, self.turns)
            )
            s, extra, classes = (
                t,
                self._packet - self._collision,
                list(zip(rates, turns, self.model.users, strict=True)),
            )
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
        return float(
            collision * (1 - self._users @ starts) - (collision - 1) * numpy.exp(self._users @ numpy.log1p(-starts))
        )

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

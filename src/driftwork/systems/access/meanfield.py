"""The limit of many users who all interfere and send unit packets.

With N users in all, time is counted in units of N slots, and attempt probabilities and rates are multiplied by N.
Q[v, k] is the share of class v that holds k packets.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy
import sympy
from scipy import integrate

from driftwork.document.result import Status
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats
from driftwork.language.numbers import Numbers
from driftwork.sizes import require
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.stability import read_rates, with_numbers

G = sympy.Symbol("G")


def share(v: int, k: object) -> sympy.Symbol:
    return sympy.Symbol(f"Q_{v}_{k}")


@dataclass(frozen=True)
class FixedPoint:
    """G, the occupancies, and whether it attracts. The queues are geometric: Q[v, k] = (1 - rho_v) rho_v^k."""

    activity: sympy.Expr
    occupancy: tuple[sympy.Expr, ...]
    stable: bool


@dataclass(frozen=True)
class Trajectory:
    """G and each class's mean queue over time. ``mass_at_cut`` is the largest share ever at the longest queue."""

    times: Array
    activity: Array
    queues: Array
    cut: int
    mass_at_cut: float


@dataclass(frozen=True, repr=False, eq=False)
class MeanField:
    """``attempt`` and ``rates`` are scaled by N; ``max_load`` is in the model's unit."""

    status: ClassVar[Status] = "derived"

    model: RandomAccess
    fractions: tuple[sympy.Expr, ...]
    attempt: tuple[sympy.Expr, ...]
    rates: tuple[sympy.Expr, ...]
    trajectory: Trajectory | None = None  # with numbers only

    @classmethod
    def find(cls, model: RandomAccess, rates: Any, time: Any, start: int, cut: int | None) -> Self:
        if not (model.is_complete and model.has_unit_packets):
            raise DriftworkError("The mean field is for full interference and unit packets; otherwise use stability.")
        require("terms", 30_000 * model.size, "These equations take the work of {} terms")
        count, given = sum(model.users), None if rates is None else read_rates(rates, model.size)
        scaled = tuple(count * x for x in given) if given else sympy.symbols(f"lambda1:{model.size + 1}")
        fractions = tuple(sympy.Rational(n, count) for n in model.users)
        found = cls(model, fractions, tuple(count * p for p in model.attempt), scaled)
        numeric = given and not sympy.Tuple(*found.attempt).free_symbols
        return replace(found, trajectory=cls._integrated(found, time, start, cut)) if numeric else found

    @property
    def activity(self) -> sympy.Expr:
        classes = enumerate(zip(self.fractions, self.attempt, strict=True), 1)
        return sum(b * p * (1 - share(v, 0)) for v, (b, p) in classes)

    @cached_property
    def _departures(self) -> list[sympy.Expr]:
        """N times the chance that a backlogged user attempts and no other does, as N grows."""
        count, others = sympy.Dummy(positive=True), sympy.Dummy(positive=True)
        # Class w has N beta_w (1 - Q[w, 0]) backlogged users, and to first order only their total rate G matters.
        quiet = sympy.limit((1 - others / count) ** count, count, sympy.oo).subs(others, G)
        return [p * quiet for p in self.attempt]

    def derivative(self, v: int, k: int | str) -> sympy.Expr:
        """dQ[v, k]/dt: what the transitions bring in, minus what they take out. k may be "k", for any k >= 1."""
        below, above = ("km1", "kp1") if isinstance(k, str) else (k - 1, k + 1)
        arrival, departure = self.rates[v - 1], self._departures[v - 1]
        moves = [(k, above, arrival), (above, k, departure)] + [(below, k, arrival), (k, below, departure)] * (k != 0)
        return sympy.Add(*(rate * share(v, source) * (1 if target == k else -1) for source, target, rate in moves))

    @cached_property
    def candidates(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The two roots of G exp(-G) = the total rate."""
        total = sum(b * x for b, x in zip(self.fractions, self.rates, strict=True))
        return -sympy.LambertW(-total), -sympy.LambertW(-total, -1)

    @cached_property
    def fixed_points(self) -> tuple[FixedPoint, ...] | None:
        """Those with every occupancy below 1, or None without numbers. Only the first root attracts."""
        if not self.trajectory:
            return None
        found = []
        for k, root in enumerate(self.candidates):
            if root.evalf(60).is_real:
                occupancy = tuple(x / rate.subs(G, root) for x, rate in zip(self.rates, self._departures, strict=True))
                found += [FixedPoint(root, occupancy, k == 0)] * all(rho.evalf(60) < 1 for rho in occupancy)
        return tuple(found)

    @cached_property
    def max_load(self) -> sympy.Expr | None:
        """Below this multiple of the direction, every start leads to the stable fixed point."""
        if sympy.Tuple(*self.attempt, *self.model.direction).free_symbols:
            return None
        classes = list(zip(self.fractions, self.attempt, self.model.direction, strict=True))
        turns = {p / rate for _, p, rate in classes if rate}
        loads = [s * sympy.exp(-sum(b * min(p, s * rate) for b, p, rate in classes)) for s in sorted(turns)]
        return min(loads, key=sympy.N) / sum(self.model.users)

    def _integrated(self, time: Any, start: int, cut: int | None) -> Trajectory:
        with_numbers(self.model)
        end = float(Numbers().rational(time, "The time"))
        if end <= 0 or not isinstance(start, int) or start < 0:
            raise DriftworkError("The time must be positive, and the queues' start a whole number from 0 up.")
        fractions, attempt, rates = map(floats, (self.fractions, self.attempt, self.rates))
        ample = start + 60 + int(min(1.2 * rates.max() * end, 10**9))
        top = ample if cut is None else Numbers().whole(cut, "The cut")
        if top < start:
            raise DriftworkError(f"The cut, {top}, is below the queues' start; raise it.")
        work = int(top * len(rates) * max(end * (attempt.max() + rates.max()), 100))
        require("terms", work // 5, "This trajectory takes the work of {} terms")

        def slope(_: float, flat: Array) -> Array:
            shares = flat.reshape(len(rates), -1)
            served = attempt * numpy.exp(-fractions * attempt @ (1 - shares[:, 0]))
            flows = rates[:, None] * shares[:, :-1] - served[:, None] * shares[:, 1:]
            return -numpy.diff(flows, prepend=0, append=0).ravel()

        first, times = numpy.tile(numpy.eye(1, top + 1, start)[0], len(rates)), numpy.linspace(0, end, 201)
        solution = integrate.solve_ivp(slope, (0, end), first, t_eval=times, rtol=1e-9, atol=1e-12)
        if not solution.success:
            raise DriftworkError(f"The integration failed ({solution.message}); shorten the time.")
        shares = solution.y.reshape(len(rates), top + 1, -1)
        lengths = numpy.einsum("vkt,k->vt", shares, numpy.arange(top + 1))
        activity = fractions * attempt @ (1 - shares[:, 0])
        return Trajectory(times, activity, lengths, top, max(float(shares[:, -1].max()), 0.0))

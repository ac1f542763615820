"""Simulating and verifying."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from driftwork.api.arguments import offering, texts

if TYPE_CHECKING:
    from driftwork.api.arguments import Source
    from driftwork.results.numeric import Simulation, Verification
    from driftwork.simulation.driver import Effort
    from driftwork.systems.switch.chain import Stationary


def simulate(
    model: Source,
    eps: Any = None,
    slots: Any = None,
    *,
    seed: int = 0,
    moment: int = 1,
    rates: Any = None,
    replicas: int | None = None,
    controls: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Run the real system at the rates load - eps*direction, and estimate the unknowns up to a moment.

    ``slots`` is the total over all replicas. ``controls`` turns control variates on. ``scheduler`` is the
    address of a Dask cluster to use in place of this machine's ``threads``. A network takes no eps. Random access
    runs at ``rates``, or at (1 - eps) times its predicted largest load.
    """
    found = offering(model, "simulate")
    return found.simulate(eps, rates, moment, _effort(slots, replicas, seed, controls, threads, scheduler))


def stationary(model: Source, eps: Any, cut: int | None = None, *, moment: int = 1) -> Stationary:
    """The unknowns at one eps without noise, from the chain in which no queue passes ``cut``."""
    return offering(model, "stationary").stationary(eps, cut, moment)


def verify(
    model: Source,
    eps: Sequence[Any] = (),
    slots: Any = None,
    *,
    seed: int = 0,
    moment: int = 1,
    claims: str | Sequence[str] = (),
    threads: int | None = None,
    scheduler: str | None = None,
) -> Verification:
    """Simulate as eps falls, and test the equations, ``solve`` and ``bounds``, or else the given ``claims``."""
    found = offering(model, "verify")
    return found.verify(texts(eps), moment, texts(claims), _effort(slots, None, seed, True, threads, scheduler))


def _effort(
    slots: Any, replicas: int | None, seed: int, controls: bool, threads: int | None, scheduler: str | None
) -> Effort:
    from driftwork.simulation.driver import Effort
    from driftwork.simulation.replicas import Workers

    return Effort.read(slots, replicas, seed, controls, Workers(threads, scheduler))

"""Simulating and verifying."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from driftwork.api.arguments import any_model, random_access, texts, typical, with_report
from driftwork.errors import DriftworkError

if TYPE_CHECKING:
    from driftwork.api.arguments import Source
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
) -> Any:
    """Run MaxWeight at the rates load - eps*direction, and estimate the unknowns up to a moment.

    ``slots`` is the total over all replicas. ``controls`` turns control variates on. ``scheduler`` is the
    address of a Dask cluster to use in place of this machine's ``threads``. A network takes no eps. Random access
    runs at ``rates``, or at (1 - eps) times its predicted largest load.
    """
    from driftwork.simulation.driver import Effort, Simulation
    from driftwork.simulation.replicas import Workers
    from driftwork.systems.switch.dynamics import Setting, read_eps

    effort = Effort.read(slots, replicas, seed, controls, Workers(threads, scheduler))
    if (found := any_model(model)).kind == "random-access" or rates is not None:
        from driftwork.systems.access.simulator import AccessSimulation

        with_report("boundary")
        return AccessSimulation(random_access(found), eps, rates, effort)
    with_report("numeric")
    if (setting := Setting(typical(found))).model.stations:
        from driftwork.systems.network.dynamics import NetworkSimulation

        _at_own_load(eps)
        return NetworkSimulation(setting, setting.unknowns(moment), effort)
    return Simulation(setting, read_eps(eps), setting.unknowns(moment), effort)


def stationary(model: Source, eps: Any, cut: int | None = None, *, moment: int = 1) -> Stationary:
    """The unknowns at one eps without noise, from the chain in which no queue passes ``cut``."""
    from driftwork.language.numbers import Numbers
    from driftwork.systems.switch.chain import Stationary
    from driftwork.systems.switch.dynamics import Setting, read_eps

    with_report("numeric")
    setting, length = Setting(typical(model)), None if cut is None else Numbers().whole(cut, "The cut")
    return Stationary(setting, read_eps(eps), setting.unknowns(moment), length)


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
) -> Any:
    """Simulate as eps falls, and test the equations, ``solve`` and ``bounds``, or else the given ``claims``."""
    from driftwork.simulation.driver import Effort
    from driftwork.simulation.replicas import Workers
    from driftwork.simulation.verification import Verification
    from driftwork.systems.switch.dynamics import Setting, read_eps

    with_report("numeric")
    effort = Effort.read(slots, None, seed, True, Workers(threads, scheduler))
    if (found := any_model(model)).kind == "random-access" and not claims:
        from driftwork.systems.access.boundary import Boundary

        _at_own_load(eps)
        with_report("boundary")
        return Boundary(found, effort)
    if (setting := Setting(typical(found))).model.stations:
        from driftwork.systems.network.dynamics import NetworkVerification

        _at_own_load(eps)
        return NetworkVerification(setting, moment, texts(claims), effort)
    return Verification(setting, list(map(read_eps, texts(eps))), moment, texts(claims), effort)


def _at_own_load(eps: Any) -> None:
    if eps:
        raise DriftworkError("This kind of model runs at its own rates; leave out eps.")

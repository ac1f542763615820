"""Exact heavy-traffic derivations for queueing systems.

The names exported here, and the documented attributes of what they return, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from driftwork.api.commands import (
    bounds,
    check,
    counts,
    derive,
    generic,
    mean_field,
    simulate,
    solve,
    stability,
    stationary,
    verify,
)
from driftwork.api.models import (
    bandwidth_sharing,
    brownian,
    conflict_graph,
    examples,
    load,
    load_balancing,
    network,
    parallel_servers,
    random_access,
    schedules,
    switch,
)
from driftwork.errors import DriftworkError
from driftwork.sizes import limits

if TYPE_CHECKING:
    from driftwork.model.base import Model
    from driftwork.results.equations import (
        Counts,
        Derivation,
        Determined,
        Equation,
        Equations,
        GenericSystem,
        Steps,
        WeightedLimit,
    )
    from driftwork.results.exact import Bounds, Judgement, Review, Solution
    from driftwork.results.numeric import Simulation, Verification
    from driftwork.systems.access.results import MeanField, Stability, Throughputs
    from driftwork.systems.switch.chain import Stationary
    from driftwork.systems.switch.system import LowerBound, SwitchDerivation

__version__ = "0.2.0"

__all__ = [
    "Bounds", "Counts", "Derivation", "Determined", "DriftworkError", "Equation", "Equations", "GenericSystem",
    "Judgement", "LowerBound", "MeanField", "Model", "Review", "Simulation", "Solution", "Stability", "Stationary",
    "Steps", "SwitchDerivation", "Throughputs", "Verification", "WeightedLimit",
    "bandwidth_sharing", "bounds", "brownian", "check", "conflict_graph", "counts", "derive", "examples", "generic",
    "limits", "load", "load_balancing", "mean_field",
    "network", "parallel_servers", "random_access", "schedules", "simulate", "solve", "stability", "stationary",
    "switch", "verify",
]  # fmt: skip

_HOMES = (
    "model.base results.equations systems.switch.system results.exact "
    "results.numeric systems.access.results systems.switch.chain"
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> type:
        """The types load when they are first named, since they need the heavy libraries."""
        for home in _HOMES.split() if name in __all__ else ():
            found = getattr(module := import_module(f"driftwork.{home}"), name, None)
            if found and found.__module__ == module.__name__:
                return found
        raise AttributeError(f"module 'driftwork' has no attribute {name!r}")

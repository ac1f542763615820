"""Exact heavy-traffic derivations for queueing systems.

The names exported here, and the documented attributes of what they return, are the public interface.
"""

from driftwork.api import (
    bounds,
    check,
    conflict_graph,
    counts,
    derive,
    examples,
    generic,
    load,
    network,
    parallel_servers,
    schedules,
    simulate,
    solve,
    stationary,
    switch,
    verify,
)
from driftwork.errors import DriftworkError
from driftwork.sizes import limits

__version__ = "0.1.0"

__all__ = [
    "DriftworkError",
    "bounds",
    "check",
    "conflict_graph",
    "counts",
    "derive",
    "examples",
    "generic",
    "limits",
    "load",
    "network",
    "parallel_servers",
    "schedules",
    "simulate",
    "solve",
    "stationary",
    "switch",
    "verify",
]

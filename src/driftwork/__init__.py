"""Exact heavy-traffic derivations for queueing systems.

The names exported here, and the documented attributes of what they return, are the public interface.
"""

from driftwork.api.access import mean_field, stability
from driftwork.api.exact import bounds, check, counts, derive, generic, solve
from driftwork.api.models import (
    conflict_graph,
    examples,
    load,
    network,
    parallel_servers,
    random_access,
    schedules,
    switch,
)
from driftwork.api.numeric import simulate, stationary, verify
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
    "mean_field",
    "network",
    "parallel_servers",
    "random_access",
    "schedules",
    "simulate",
    "solve",
    "stability",
    "stationary",
    "switch",
    "verify",
]

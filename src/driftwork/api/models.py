"""Models from files, examples and keywords."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, cast, overload

if TYPE_CHECKING:
    from driftwork.model.base import Model
    from driftwork.systems.access.system import Access
    from driftwork.systems.balancing.system import Balancing
    from driftwork.systems.bandwidth.system import Bandwidth
    from driftwork.systems.brownian.system import Brownian
    from driftwork.systems.network.heavy import HeavyNetwork
    from driftwork.systems.network.system import Network
    from driftwork.systems.switch.system import Switch


def load(source: str | os.PathLike[str], values: Mapping[Any, Any] | None = None, *, scale_load: bool = False) -> Model:
    """Read a model file, or the bundled example of that name.

    ``values`` fixes symbols, as in ``{"sigma1": "1/2", "sigma2^2": 3}``. ``scale_load`` replaces the load
    by its multiple on the boundary of the capacity region.
    """
    from driftwork.systems import kinds

    return kinds.load(source, values, scale_load)


def examples() -> dict[str, str]:
    """The text of each bundled model file, by name."""
    from driftwork.files import models

    return models.examples()


def switch(ports: Any, **keys: Any) -> Switch:
    """An input-queued switch with ``ports`` = N or (inputs, outputs).

    Here and in the other constructors, ``keys`` are those of a model file. The keys of ``[arrivals]`` may be
    given directly, and ``values`` fixes symbols: ``switch(2, variance="1/4")``. Beside ``transition``, a list of
    ``values`` is the chain's.
    """
    return _model("switch", ports=ports, **keys)


def schedules(schedules: Any = None, **keys: Any) -> Switch:
    """A system given by its maximal schedules, or by ``channel=[{"probability": ..., "schedules": ...}]``."""
    return _model("schedules", schedules=schedules, **keys)


def conflict_graph(graph: Any = None, **keys: Any) -> Switch:
    """Links that interfere: a networkx graph, a graph file, or ``links=`` and ``conflicts=``."""
    return _model("conflict-graph", graph=graph, **keys)


def parallel_servers(compatible: Any, **keys: Any) -> Switch:
    """Servers and job types: for each server the types it can serve, or a bipartite networkx graph."""
    return _model("parallel-servers", compatible=compatible, **keys)


def load_balancing(allowed: Any = None, **keys: Any) -> Balancing:
    """Streams that join the shortest of their ``allowed`` queues, with ``service={"rates": ..., "variance": ...}``."""
    return _model("load-balancing", allowed=allowed, **keys)


@overload
def network(
    arrival_rates: Any, service_rates: Any, routing: Any = None, *, heavy_traffic: Literal[True], **keys: Any
) -> HeavyNetwork: ...
@overload
def network(arrival_rates: Any, service_rates: Any, routing: Any = None, **keys: Any) -> Network: ...
def network(arrival_rates: Any, service_rates: Any, routing: Any = None, **keys: Any) -> Any:
    """An open network of single-server queues in continuous time, at a fixed load or with ``heavy_traffic=True``."""
    return _model("network", arrival_rates=arrival_rates, service_rates=service_rates, routing=routing, **keys)


def bandwidth_sharing(capacities: Any, routes: Any, load: Any, **keys: Any) -> Bandwidth:
    """Flows that share links by weighted proportional fairness. Each route lists its links."""
    return _model("bandwidth-sharing", capacities=capacities, routes=routes, load=load, **keys)


def brownian(
    drift: Any, covariance: Any, reflection: Any = None, values: Mapping[Any, Any] | None = None, **keys: Any
) -> Brownian:
    """A reflected Brownian motion in the orthant. The columns of ``reflection`` are its pushes."""
    from driftwork.systems.kinds import from_description

    given: Any = {"kind": "brownian", "drift": drift, "covariance": covariance, "reflection": reflection, **keys}
    return cast("Brownian", from_description(given, values))


def random_access(attempt: Any, graph: Any = None, **keys: Any) -> Access:
    """Classes of ALOHA or CSMA users. All interfere, unless a networkx ``graph`` or ``conflicts`` says which."""
    return _model("random-access", attempt=attempt, graph=graph, **keys)


def _model(kind: str, values: Any = None, **keys: Any) -> Any:
    from driftwork.systems.arrivals import KEYS
    from driftwork.systems.kinds import from_description

    if not isinstance(values, Mapping | None):  # then they are a chain's, and fix no symbols
        keys, values = keys | {"values": values}, None
    given = {key: value for key, value in keys.items() if value is not None}
    direct: Sequence[str] = [key for key in KEYS if key in given and "arrivals" not in given]
    if direct:
        given["arrivals"] = {key: given.pop(key) for key in direct}
    return from_description({"kind": kind, **given}, values)

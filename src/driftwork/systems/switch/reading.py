"""The four kinds of generalized switch, and their keys."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from flint import fmpq

from driftwork.errors import DriftworkError, brief
from driftwork.exact.linalg import Vector
from driftwork.exact.rounding import is_near, tolerance
from driftwork.files.matrices import read_load
from driftwork.language.numbers import moved_note
from driftwork.model.base import Kind, Model
from driftwork.model.table import TOP, Table, as_list, is_list, read_each
from driftwork.systems import arrivals
from driftwork.systems.switch import services
from driftwork.systems.switch.model import Crossbar
from driftwork.systems.switch.system import Switch
from driftwork.systems.symbolic_switch.system import read_family


def _read(read_servers: Callable[[Table], services.Servers], table: Table) -> Model:
    # Opened first: a key that slipped under [arrivals] would otherwise be reported as missing.
    arrival_table = table.section("arrivals")
    table.follow("load", partial(read_load, ports=table.data.get("ports")))
    if "ports" in table and (family := read_family(table, arrival_table)):
        return family
    servers = read_servers(table)
    process = arrivals.read_arrivals(arrival_table, servers.size)
    for path, names in (table.named | arrival_table.named).items():
        if sorted(names) == sorted(servers.labels) and tuple(names) != servers.labels:
            order = brief(", ".join(servers.labels), 120)
            raise DriftworkError(f"{path} names the queues in another order than the graph. Put them as {order}.")
    if not table.one_of("load", "saturated") and process.mean:
        load = process.mean
    elif "load" not in table and isinstance(servers.service, Crossbar):
        load = services.uniform_load(table, servers.service)
    else:
        load = _per_queue(table, "load", servers, table.nonnegative)
        if process.mean and not table.numbers.structural:
            given, load = load, tuple(map(_agreed, load, process.mean))
            table.numbers.note(moved_note(given, load, "The entries of the load", "be the means of the pmfs"))
    return Switch(
        service=servers.service,
        load=load,
        direction=_per_queue(table, "direction", servers, table.numbers.scalar) if "direction" in table else None,
        coordinates=(
            table.indices(table["coordinates"], "'coordinates'", servers.size, "queue")
            if "coordinates" in table
            else None
        ),
        arrivals=process,
        scale_load=table.flag("scale_load"),
        labels=servers.labels,
        conflicts=servers.conflicts,
    )


def _agreed(rate: fmpq, mean: fmpq) -> fmpq:
    """A rounded load gives way to the exact mean of a pmf."""
    return mean if not tolerance([mean]) and is_near([rate], ({0: fmpq(1)}, mean)) else rate


def _per_queue(table: Table, key: str, servers: services.Servers, read: Callable[[Any, str], fmpq]) -> Vector:
    """One number for all queues, a list, or for a switch a matrix."""
    where, service = f"'{key}'", servers.service
    if not is_list(table[key]):
        return (read(table[key], where),) * servers.size
    items = as_list(table[key], where)
    if len(items) == servers.size and all(is_list(item) and len(item) == 1 for item in items):
        items = [item[0] for item in items]  # a column vector
    elif isinstance(service, Crossbar) and any(map(is_list, items)):
        rows = enumerate(as_list(items, where, service.inputs, "input port"), 1)
        items = [x for i, row in rows for x in as_list(row, f"Row {i} of {where}", service.outputs, "output port")]
    return table.numbers.zeroed(read_each(as_list(items, where, servers.size), where, read), where)


def _kind(read: Callable[[Table], services.Servers], keys: Sequence[str], *channel_keys: str) -> Kind:
    top = (*keys, "load", "direction", "coordinates", "scale_load", "arrivals")
    return Kind(Switch, partial(_read, read), {TOP: top, **arrivals.LAYOUT, "[[channel]]": channel_keys})


KINDS = {
    "switch": _kind(services.read_switch, ("ports", "saturated")),
    "schedules": _kind(services.read_schedules, ("schedules", "channel"), "probability", "schedules"),
    "conflict-graph": _kind(
        services.read_conflict_graph, ("links", "conflicts", "graph", "rates", "channel"), "probability", "rates"
    ),
    "parallel-servers": _kind(
        services.read_parallel_servers, ("compatible", "rates", "channel"), "probability", "rates"
    ),
}

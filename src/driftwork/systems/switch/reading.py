"""The four kinds of generalized switch, and their keys."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from flint import fmpq

from driftwork.errors import DriftworkError, brief
from driftwork.exact.linalg import ONE, ZERO, Vector
from driftwork.exact.rounding import is_near, tolerance
from driftwork.files.matrices import read_load
from driftwork.language.numbers import moved_note
from driftwork.model.base import Kind, Model
from driftwork.model.table import TOP, Table, as_list, filled_list, is_list, read_each
from driftwork.sizes import limit, require
from driftwork.systems import arrivals
from driftwork.systems.graphs import bipartite_servers, follow_graph, is_graph, numbered, read_conflicts
from driftwork.systems.switch.model import Channel, Crossbar, Options, Service
from driftwork.systems.switch.system import Switch
from driftwork.systems.symbolic_switch.system import read_family


@dataclass(frozen=True)
class Servers:
    """``labels`` are the user's names for the queues, where those are not their numbers."""

    service: Service
    size: int
    labels: tuple[str, ...] = ()
    conflicts: tuple[tuple[int, int], ...] | None = None


def read_switch(table: Table) -> Servers:
    ports = table["ports"]
    sides = as_list(ports, "'ports'", 2, "side") if is_list(ports) else [ports, ports]
    inputs, outputs = (table.numbers.whole(side, "'ports'") for side in sides)
    return Servers(Crossbar(inputs, outputs), _checked_size(inputs * outputs))


def uniform_load(table: Table, crossbar: Crossbar) -> Vector:
    """With 'saturated', the queues at none of the first so many inputs and outputs get half the load."""
    rate, (inputs, outputs) = ONE / max(crossbar.inputs, crossbar.outputs), (crossbar.inputs, crossbar.outputs)
    if "saturated" not in table:
        return (rate,) * (inputs * outputs)
    rows, columns = read_each(
        as_list(table["saturated"], "'saturated'", 2, "side"), "'saturated'", table.numbers.rational
    )
    valid = rows + columns > 0 and all(x.q == 1 and 0 <= x < inputs for x in (rows, columns))
    if inputs != outputs or not (valid or rows == columns == inputs):
        raise DriftworkError(
            "'saturated' counts inputs and outputs of a square switch: some, and on both sides fewer than all. "
            "For anything else give the 'load'."
        )
    return tuple(rate if i < rows or j < columns else rate / 2 for i in range(inputs) for j in range(outputs))


def read_schedules(table: Table) -> Servers:
    table.one_of("schedules", "channel")
    size = 0

    def parts(state: Table, suffix: str) -> tuple[Options, ...]:
        nonlocal size
        rows = filled_list(state["schedules"], f"'schedules'{suffix}")
        _check_count(len(rows))
        size = size or _checked_size(len(filled_list(rows[0], f"Schedule 1{suffix}")))
        options = [
            table.rates(as_list(row, f"Schedule {k}{suffix}", size), f"schedule {k}{suffix}", size)
            for k, row in enumerate(rows, 1)
        ]
        return (_distinct(options),)

    channels = _channels(table, parts)
    return Servers(channels, size)


def read_conflict_graph(table: Table) -> Servers:
    import networkx

    follow_graph(table)
    table.one_of("graph", "conflicts")
    table.one_of("rates", "channel")
    declared = _checked_size(table.numbers.whole(table["links"], "'links'")) if "links" in table else None
    if "graph" in table:
        graph, labels = numbered(table["graph"], declared, table.numbers.notes)
    else:
        size = table.numbers.whole(table["links"], "'links'")
        graph, labels = networkx.empty_graph(size), ()
        graph.add_edges_from(read_conflicts(table, size, "link"))
    size = _checked_size(len(graph))

    def parts(state: Table, suffix: str) -> tuple[Options, ...]:
        rates = table.rates(state["rates"] if suffix else state.data.get("rates", 1), f"'rates'{suffix}", size, "link")
        active = graph.subgraph(i for i in range(size) if rates[i])
        found = []
        for component in networkx.connected_components(active):
            cliques = networkx.find_cliques(networkx.complement(active.subgraph(component)))
            sets = [set(clique) for clique in islice(cliques, limit("schedules") + 1)]
            _check_count(len(sets))
            found.append(_distinct(tuple(r if i in on else ZERO for i, r in enumerate(rates)) for on in sets))
        return tuple(found) or (((ZERO,) * size,),)

    return Servers(_channels(table, parts), size, labels, tuple(graph.edges))


def read_parallel_servers(table: Table) -> Servers:
    table.one_of("rates", "channel")
    given, default = table["compatible"], None
    labels: tuple[str, ...] = ()
    if is_graph(given):
        given, default, labels = bipartite_servers(given, table.numbers.notes)
    compatible = [
        table.indices(jobs, f"The list of server {k} in 'compatible'", None, "job type")
        for k, jobs in enumerate(filled_list(given, "'compatible'"), 1)
    ]
    size = len(labels) or max((job for jobs in compatible for job in jobs), default=0)
    if not size:
        raise DriftworkError("No server in 'compatible' can serve anything; list job types, as in [[1], [1, 2]].")
    if is_list(load := table.data.get("load")):
        size = max(size, len(as_list(load, "'load'")))
    _checked_size(size)

    def parts(state: Table, suffix: str) -> tuple[Options, ...]:
        rates = state["rates"] if suffix else state.data.get("rates", default or 1)
        where = f"'rates'{suffix}"
        rows = as_list(rates, where, len(compatible), "server") if is_list(rates) else [rates] * len(compatible)
        found = []
        for k, (jobs, row) in enumerate(zip(compatible, rows, strict=True), 1):
            speeds = _server_rates(table, row, jobs, size, f"server {k} in {where}")
            found.append(
                _distinct(tuple(s if i == job else ZERO for i in range(1, size + 1)) for job, s in speeds.items())
            )
        return tuple(options for options in found if options)

    return Servers(_channels(table, parts), size, labels)


def _server_rates(table: Table, row: Any, jobs: tuple[int, ...], size: int, where: str) -> Mapping[int, Any]:
    """One rate; one for each job type in the server's list; or a row of the full matrix of rates."""
    if not is_list(row) or len(as_list(row, where)) != size:
        return dict(zip(jobs, table.rates(row, f"the rates of {where}", len(jobs), "job type it serves"), strict=True))
    full = table.rates(row, f"the rates of {where}", size)
    if len(jobs) == size and list(jobs) != sorted(jobs) and len(set(full)) > 1:
        raise DriftworkError(f"The order of the rates of {where} is ambiguous; list its job types in rising order.")
    for job, rate in enumerate(full, 1):
        if rate and job not in jobs:
            raise DriftworkError(
                f"The rate of {where} for job type {job} must be 0, or 'compatible' must list that type."
            )
    return {job: full[job - 1] for job in jobs}


def _channels(table: Table, parts: Callable[[Table, str], tuple[Options, ...]]) -> tuple[Channel, ...]:
    if "channel" not in table:
        return (Channel(ONE, parts(table, "")),)
    if not is_list(table["channel"]):
        raise DriftworkError("Write each channel state under its own [[channel]] header, with double brackets.")
    channels, count = [], 0
    for k, data in enumerate(filled_list(table["channel"], "'channel'"), 1):
        state = table.child(data, "[[channel]]")
        probability = table.nonnegative(state["probability"], f"The probability of channel state {k}")
        channels.append(Channel(probability, parts(state, f" of channel state {k}")))
        count += sum(map(len, channels[-1].parts))
        _check_count(count)
    weights = table.numbers.zeroed([channel.probability for channel in channels], "the channel probabilities")
    weights = table.distribution(weights, "The channel probabilities")
    return tuple(Channel(weight, channel.parts) for weight, channel in zip(weights, channels, strict=True) if weight)


def _distinct(options: Iterable[Vector]) -> Options:
    # Keyed by text: hashing FLINT's rationals is slow.
    return tuple({str([(i, x) for i, x in enumerate(option) if x]): option for option in options}.values())


def _checked_size(size: int) -> int:
    require("queues", size, "The model has {} queues")
    return size


def _check_count(count: int) -> None:
    require("schedules", count, "The model has at least {} schedules")


def _read(read_servers: Callable[[Table], Servers], table: Table) -> Model:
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
        load = uniform_load(table, servers.service)
    else:
        load = _per_queue(table, "load", servers, table.nonnegative)
        if process.mean and not table.numbers.structural:
            given, load = load, tuple(map(_agreed, load, process.mean))
            table.numbers.note(
                moved_note(
                    given,
                    load,
                    "The entries of the load",
                    f"be the means of the {'chain' if process.chain else 'pmfs'}",
                )
            )
    weights = _per_queue(table, "weights", servers, partial(_weight, table)) if "weights" in table else ()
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
        weights=weights if any(w != 1 for w in weights) else (),
        conflicts=servers.conflicts,
    )


def _weight(table: Table, value: Any, where: str) -> fmpq:
    if (weight := table.numbers.scalar(value, where)) <= 0:
        typical = " at the typical values" * (not isinstance(weight, fmpq))
        raise DriftworkError(
            f"{where} is {brief(weight)}, which is not positive{typical}. Give every queue a weight above 0."
        )
    return weight + ZERO  # no longer marked as rounded, so that a tiny one is not taken for 0


def _agreed(rate: fmpq, mean: fmpq) -> fmpq:
    """A rounded load gives way to the exact mean of a pmf."""
    return mean if not tolerance([mean]) and is_near([rate], ({0: fmpq(1)}, mean)) else rate


def _per_queue(table: Table, key: str, servers: Servers, read: Callable[[Any, str], fmpq]) -> Vector:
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


def _kind(read: Callable[[Table], Servers], keys: Sequence[str], *channel_keys: str) -> Kind:
    top = (*keys, "load", "direction", "weights", "coordinates", "scale_load", "arrivals")
    return Kind(Switch, partial(_read, read), {TOP: top, **arrivals.LAYOUT, "[[channel]]": channel_keys})


KINDS = {
    "switch": _kind(read_switch, ("ports", "saturated")),
    "schedules": _kind(read_schedules, ("schedules", "channel"), "probability", "schedules"),
    "conflict-graph": _kind(
        read_conflict_graph, ("links", "conflicts", "graph", "rates", "channel"), "probability", "rates"
    ),
    "parallel-servers": _kind(read_parallel_servers, ("compatible", "rates", "channel"), "probability", "rates"),
}

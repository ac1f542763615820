"""From a description (a parsed model file, or Python keywords) to a model."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from flint import fmpq

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.linalg import Vector
from driftwork.exact.rounding import is_near, tolerance
from driftwork.language.numbers import Numbers, moved_note
from driftwork.model.table import TOP, Table, as_list, is_list, read_each
from driftwork.systems import arrivals
from driftwork.systems.access import model as access
from driftwork.systems.graphs import is_graph
from driftwork.systems.network import model as stations
from driftwork.systems.switch import services
from driftwork.systems.switch.model import Crossbar, Model
from driftwork.systems.symbolic_switch.model import SwitchFamily, read_family


@dataclass(frozen=True)
class _Kind:
    read: Callable[[Table], services.Servers] | None  # None unless it is a generalized switch
    keys: tuple[str, ...]
    channel_keys: tuple[str, ...] = ()


_KINDS = {
    "switch": _Kind(services.read_switch, ("ports", "saturated")),
    "schedules": _Kind(services.read_schedules, ("schedules", "channel"), ("probability", "schedules")),
    "conflict-graph": _Kind(
        services.read_conflict_graph,
        ("links", "conflicts", "graph", "rates", "channel"),
        ("probability", "rates"),
    ),
    "parallel-servers": _Kind(
        services.read_parallel_servers, ("compatible", "rates", "channel"), ("probability", "rates")
    ),
    "network": _Kind(None, stations.KEYS),
    "random-access": _Kind(None, access.KEYS),
}
_COMMON = ("load", "direction", "coordinates", "scale_load", "arrivals")


AnyModel = Model | SwitchFamily | access.RandomAccess


def build(description: Mapping[str, Any], values: Mapping[Any, Any] | None = None, title: str = "") -> AnyModel:
    name = _kind(description)
    kind = _KINDS[name]
    if is_graph(description.get("conflicts")) and "graph" not in description:
        description = {"graph" if key == "conflicts" else key: value for key, value in description.items()}
    layout = {TOP: (*kind.keys, "kind", "title", "parameters")}
    if kind.read:
        layout = {
            TOP: (*layout[TOP], *_COMMON),
            "[arrivals]": arrivals.KEYS,
            "[[channel]]": kind.channel_keys,
            "[[arrivals.pmf]]": ("values", "probability"),
        }
    for key in description:
        owners = [other for other, spec in _KINDS.items() if key in spec.keys]
        if owners and key not in layout[TOP]:
            raise DriftworkError(
                f"'{key}' is a key of kind '{owners[0]}', not of '{name}'. Remove it, or change the kind."
            )
    table = Table(description, TOP, layout, Numbers(values))
    table.read_parameters()
    readers: dict[str, Callable[[Table, str], AnyModel]] = {"network": _network, "random-access": access.read_access}
    read = readers.get(name, _switched)
    model = read(table, str(table.data.get("title", title or name)))
    table.numbers.check_all_used()
    return replace(model, notes=notes) if (notes := table.numbers.all_notes()) else model


def _shared(table: Table, title: str) -> dict[str, Any]:
    numbers = table.numbers
    symbols = {"values": numbers.fixed(), "parameters": numbers.typical, "structural": frozenset(numbers.structural)}
    return {
        "kind": _kind(table.data),
        "title": title,
        "description": table.data,
        "rounded": tuple(numbers.rounded.items()),
        **symbols,
    }


def _network(table: Table, title: str) -> Model:
    table.numbers.needs_typical = False
    network = stations.read_stations(table)
    return Model(
        service=(), load=network.utilisation, direction=None, coordinates=None, arrivals=arrivals.Arrivals("moments"),
        scale_load=False, labels=(), stations=network, **_shared(table, title),
    )  # fmt: skip


def _switched(table: Table, title: str) -> AnyModel:
    name = _kind(table.data)
    # Opened first: a key that slipped under [arrivals] would otherwise be reported as missing.
    arrival_table = table.child(table.data.get("arrivals", {}), "[arrivals]")
    if name == "switch" and (family := read_family(table, arrival_table, title)):
        return family
    servers = _KINDS[name].read(table)  # type: ignore[misc]
    process = arrivals.read_arrivals(arrival_table, servers.size)
    if not table.one_of("load", "saturated") and process.mean:
        load = process.mean
    elif "load" not in table and isinstance(servers.service, Crossbar):
        load = services.uniform_load(table, servers.service)
    else:
        load = _per_queue(table, "load", servers, table.nonnegative)
        if process.mean and not table.numbers.structural:
            given, load = load, tuple(map(_agreed, load, process.mean))
            table.numbers.note(moved_note(given, load, "The entries of the load", "be the means of the pmfs"))
    return Model(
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
        **_shared(table, title),
    )


def _agreed(rate: fmpq, mean: fmpq) -> fmpq:
    """A rounded load gives way to the exact mean of a pmf."""
    return mean if not tolerance([mean]) and is_near([rate], ({0: fmpq(1)}, mean)) else rate


def with_values(model: Model, values: Mapping[Any, Any]) -> Model:
    """The same model with more of its symbols fixed, and checked afresh."""
    fresh = cast(Model, build(model.description, {**model.values, **dict(model.rounded), **values}, model.title))
    if not model.structural:  # only the covariance can change, and the rest may have been moved since it was read
        process = model.arrivals if model.arrivals.pmfs else fresh.arrivals
        fresh = replace(fresh, service=model.service, load=model.load, direction=model.direction, arrivals=process)
    return replace(fresh, notes=tuple(dict.fromkeys(model.notes + fresh.notes)), warnings=model.warnings)


def at_typical(model: Model) -> Model:
    """The model at the typical values of its parameters, which its title then names."""
    if missing := sorted(map(str, model.structural - model.parameters.keys())):
        raise DriftworkError(f"This needs a number for {missing[0]}. Use --set {missing[0]}=VALUE, or [parameters].")
    if not model.parameters:
        return model
    named = ", ".join(f"{symbol} = {value}" for symbol, value in model.parameters.items())
    return replace(with_values(model, model.parameters), title=f"{model.title}, at {named}")


def _kind(description: Mapping[str, Any]) -> str:
    if "kind" not in description:
        for key, value in description.items():
            inner = value[-1] if isinstance(value, list) and value else value
            if isinstance(inner, Mapping) and "kind" in inner:
                raise DriftworkError(f"'kind' stands under [{brief(key)}]; move it above the first header.")
        typed = [key for key in description if suggestion(str(key), ["kind"]).startswith("Did")]
        found = f" (there is '{brief(typed[0])}')" if typed else ""
        raise DriftworkError(
            f"The key 'kind' is missing{found}. Begin with kind = \"...\", one of: {', '.join(_KINDS)}."
        )
    name = re.sub(r"[\s_−–-]+", "-", str(description["kind"]).strip().lower())
    if name not in _KINDS:
        raise DriftworkError(f"Unknown kind '{brief(name)}'. {suggestion(name, _KINDS)}")
    return name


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

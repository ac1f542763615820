"""The keys of a load-balancing model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, Vector, dot, simplest
from driftwork.exact.ratios import typical_value
from driftwork.exact.rounding import is_near, tolerance
from driftwork.files.matrices import read_load, read_matrix
from driftwork.language.numbers import moved_note
from driftwork.model.base import Kind, Model
from driftwork.model.table import TOP, Table, as_list, filled_list, is_list, read_each
from driftwork.sizes import require
from driftwork.systems.arrivals import LAYOUT, Arrivals, read_arrivals
from driftwork.systems.balancing.nearby import moved
from driftwork.systems.balancing.routing import Routing, order_of, undrained
from driftwork.systems.balancing.system import Balancing
from driftwork.systems.balancing.wording import named, of_service, of_streams

_LAWS = ("variance", "covariance", "distribution", "pmf")


def _each(table: Table, key: str, size: int, each: str, read: Callable[[Any, str], Any]) -> Vector:
    where = f"'{key}'"
    given = as_list(table[key], where, size, each) if is_list(table[key]) else [table[key]] * size
    return table.numbers.zeroed(read_each(given, where, read), where)


def _size(service: Table, allowed: list[tuple[int, ...]]) -> int:
    """The length of a list with an entry for each queue, or else the last queue that is allowed."""
    for key in ("rates", "variance", "covariance", "pmf"):
        if is_list(service.data.get(key)):
            first, *rest = filled_list(service[key], f"'{key}'")
            if isinstance(first, dict) and "values" in first:
                return len(filled_list(first["values"], "'values'"))
            if key != "pmf" or is_list(first) or isinstance(first, dict):
                return 1 + len(rest)
    if not allowed:
        raise DriftworkError("Say how many queues there are: list their 'rates' under [service], or give 'allowed'.")
    return max(map(max, allowed))


def _allowed(table: Table, count: int | None) -> list[tuple[int, ...]]:
    sets = filled_list(table["allowed"], "'allowed'") if "allowed" in table else []
    places = [f"The list of stream {j + 1} in 'allowed'" for j in range(len(sets))]
    return [table.indices(filled_list(s, at), at, count, "queue") for s, at in zip(sets, places, strict=True)]


def _choices(table: Table, sizes: list[int]) -> list[int]:
    """One number serves all streams, and a stream with fewer queues then looks at them all."""
    if "choices" not in table:
        return sizes
    given = read_each(
        as_list(table["choices"], "'choices'", len(sizes), "stream")
        if is_list(table["choices"])
        else [table["choices"]] * len(sizes),
        "'choices'",
        table.numbers.whole,
    )
    for j, (d, size) in enumerate(zip(given, sizes, strict=True), 1):
        if d > (size if is_list(table["choices"]) else max(sizes)):
            raise DriftworkError(f"Stream {j} cannot draw {brief(d)} different queues from {size}; lower 'choices'.")
    return list(map(min, given, sizes))


def _means(table: Table, key: str, law: Arrivals, size: int, each: str) -> Vector:
    """As given, or those of the law. A rounded number gives way to an exact mean."""
    if key not in table and law.mean:
        return law.mean
    given = _each(table, key, size, each, table.nonnegative)
    if not law.mean or table.numbers.structural:
        return given
    pairs = zip(given, law.mean, strict=True)
    means = tuple(mean if not tolerance([mean]) and is_near([x], ({0: ONE}, mean)) else x for x, mean in pairs)
    table.numbers.note(moved_note(given, means, f"The entries of '{key}'", "be the means of the law"))
    return means


def _fitted(table: Table, law: Arrivals, means: Vector) -> Arrivals:
    if tolerance(law.probabilities) and not table.numbers.structural:
        given, law = law, law.with_mean(means)
        table.numbers.note(
            moved_note(given.probabilities, law.probabilities, "The probabilities", "have the given means")
        )
    law.check_load(means)
    return law


def _read(table: Table) -> Model:
    streams, servers = table.section("arrivals"), table.section("service")
    if "service" not in table:
        raise DriftworkError("The table [service] is missing. Add it, with the queues' 'rates' and their law.")
    table.follow("load", partial(read_load, ports=None))
    servers.follow("rates", partial(read_load, ports=None))
    servers.follow("covariance", read_matrix, always=True)
    size = _size(servers, _allowed(table, None))
    require("queues", size, "The model has {} queues")
    allowed = [sorted(i - 1 for i in queues) for queues in _allowed(table, size)] or [list(range(size))]
    require("queues", count := len(allowed), "The model has {} streams")
    if not servers.one_of(*_LAWS):
        servers.data["variance"] = [sympy.Symbol(f"sigma_s{i + 1}") ** 2 for i in range(size)]
    with of_service():
        service = read_arrivals(servers, size)
    with of_streams():
        arrivals = read_arrivals(streams, count)
    implied = count == 1 and "load" not in table and not arrivals.mean  # one stream has one load on the boundary
    load = (ONE,) if implied else _means(table, "load", arrivals, count, "stream")
    rates, scale = _means(servers, "rates", service, size, "queue"), table.flag("scale_load") or implied
    for value in (*load, *rates, *arrivals.probabilities, *service.probabilities):
        if isinstance(value, Form) and not typical_value(value):
            raise DriftworkError(f"{value} is 0 at the typical values. Choose others, or fix it with --set.")
    if not all(rates):
        raise DriftworkError(f"Queue {rates.index(0) + 1} has service rate 0. Make it positive, or leave it out.")
    if not any(load):
        raise DriftworkError("The load is 0. Give some stream a positive load.")
    routing = Routing(allowed, _choices(table, list(map(len, allowed))), load, rates)
    if not table.numbers.structural:
        routing = moved(routing, scale)
        before, after = (*load, *rates), (*routing.load, *routing.rates)
        table.numbers.note(moved_note(before, after, "The load and the rates", "fill sets of queues exactly"))
    if typical_value(routing.multiple) != 1 and not scale:
        raise DriftworkError(_off_boundary(routing))
    load = tuple(simplest(routing.multiple * x) for x in routing.load) if scale else routing.load
    with of_service():
        service = _fitted(table, service, routing.rates)
    with of_streams():
        arrivals = _fitted(table, arrivals, load)
    order = order_of(routing)
    direction = _each(table, "direction", count, "stream", table.numbers.scalar) if "direction" in table else load
    for j, (rate, step) in enumerate(zip(load, direction, strict=True), 1):
        if step and not rate:
            raise DriftworkError(f"Stream {j} has no load, so its entry in 'direction' must be 0, not {brief(step)}.")
    if stuck := undrained(order, list(map(typical_value, order.totals(direction)))):
        raise DriftworkError(
            f"The direction does not lead inside the capacity region: it takes no load off the tight set of "
            f"{named(stuck)}. The arrival rate is load - eps*direction, so raise it for the streams that are confined "
            "there, or leave 'direction' out."
        )
    chosen = table.indices(table["coordinates"], "'coordinates'", size, "queue") if "coordinates" in table else None
    return Balancing(
        routing=replace(routing, load=load) if implied else routing, order=order, load=load, direction=direction,
        arrivals=arrivals, service=service, coordinates=chosen,
    )  # fmt: skip


def _off_boundary(routing: Routing) -> str:
    pools, multiple = routing.fullest[0], routing.multiple
    problem = "inside the capacity region" if multiple > 1 else "outside the capacity region and cannot be routed"
    return (
        f"The load lies {problem}: {brief(dot(routing.shares(pools), routing.load))} "
        f"is confined to {named(routing.queues(pools))}, with service {brief(routing.capacity(pools))}. Heavy traffic "
        f"needs a load on the boundary, and {brief(multiple)} times this load is on it. Use that with --scale-load (or "
        'scale_load = true in the model), or write exact fractions such as "1/3".'
    )


_KEYS = ("allowed", "choices", "load", "direction", "coordinates", "scale_load", "arrivals", "service")
KINDS = {"load-balancing": Kind(Balancing, _read, {TOP: _KEYS, **LAYOUT, "[service]": ("rates", *_LAWS)})}

"""The keys of a bandwidth-sharing model, and the load's place on the boundary."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from driftwork.document.blocks import listed
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, Vector, simplest
from driftwork.exact.ratios import typical_value
from driftwork.exact.rounding import tolerance
from driftwork.files.matrices import read_load
from driftwork.limit.conditions import Conditions
from driftwork.model.base import Kind, Model
from driftwork.model.table import TOP, Table, as_list, filled_list, is_list, read_each
from driftwork.sizes import require
from driftwork.systems.bandwidth.links import Links, heavy_traffic
from driftwork.systems.bandwidth.system import Bandwidth

_NEAR = fmpq(1, 1000)


def _read(table: Table) -> Model:
    table.follow("load", partial(read_load, ports=None))
    given, conditions = filled_list(table["routes"], "'routes'"), Conditions(table.numbers.typical)
    count = len(filled_list(table["capacities"], "'capacities'")) if is_list(table["capacities"]) else None
    routes = [table.indices(route, f"Route {r}", count, "link") for r, route in enumerate(given, 1)]
    if () in routes:
        raise DriftworkError(f"Route {routes.index(()) + 1} is on no link. List its links, as in [1, 2], or remove it.")
    size, count = len(routes), count or max(map(max, routes))
    require("queues", max(size, count), "The model has {} routes or links")

    def numbers(key: str, length: int = size, each: str = "route") -> Vector:
        value, where, read = table.data.get(key, 1), f"'{key}'", table.numbers.scalar
        if is_list(value):
            return read_each(as_list(value, where, length, each), where, read)
        return (read(value, where),) * length

    def positive(key: str, values: Vector) -> Vector:
        for k, value in enumerate(values, 1):
            if not value > 0 and (key != "load" or value):
                typical = " at the typical values" * isinstance(value, Form)
                raise DriftworkError(
                    f"Entry {k} of '{key}' is {brief(typical_value(value))}{typical}; make it positive."
                )
            conditions.keep_sign(value)
        return values

    load = positive("load", table.rates(table["load"], "'load'", size, "route"))
    if not any(load):
        raise DriftworkError("Every entry of 'load' is 0; give the rates at which flows arrive.")
    links = Links(
        positive("capacities", numbers("capacities", count, "link")),
        tuple(tuple(sorted(link - 1 for link in route)) for route in routes),
        load,
        positive("service_rates", numbers("service_rates")),
        positive("weights", numbers("weights")),
        load,
    )
    links, multiple, warnings = _on_boundary(links, table)
    direction = table.numbers.zeroed(numbers("direction"), "'direction'") if "direction" in table else links.load
    links = replace(links, direction=direction)
    chosen = table.indices(table["coordinates"], "'coordinates'", size, "route") if "coordinates" in table else None
    return Bandwidth(links=links, multiple=multiple, motion=heavy_traffic(links, chosen, conditions), warnings=warnings)


def _on_boundary(links: Links, table: Table) -> tuple[Links, fmpq, tuple[str, ...]]:
    """The limit depends on which links are full, but not on their capacities. So those absorb any rounding."""
    used, scaled = links.work(links.load), table.flag("scale_load")
    levels = [simplest(work / capacity) for work, capacity in zip(used, links.capacities, strict=True)]
    typical = list(map(typical_value, levels))
    top = typical.index(max(typical))

    def within(link: int) -> fmpq:
        users = links.users[link]
        given = [links.capacities[link], *(row[r] for row in (links.load, links.service_rates) for r in users)]
        return tolerance(given) * (1 + len(users))

    scaled = scaled and (isinstance(levels[top], Form) or abs(typical[top] - 1) > within(top))
    multiple = simplest(1 / levels[top]) if scaled else ONE
    gaps = {link: simplest(1 - multiple * level) for link, level in enumerate(levels)}
    exact = {link: gap for link, gap in gaps.items() if gap and not isinstance(gap, Form)}
    if moved := [link for link, gap in exact.items() if abs(gap) <= within(link) + scaled * within(top)]:
        table.numbers.note([f"The numbers look rounded, so {_named(moved)} taken to be exactly full."])
    left = {link: typical_value(gap) * (link not in moved) for link, gap in gaps.items()}
    if least := min(left.values()):
        raise DriftworkError(
            f"The load lies {'inside' if least > 0 else 'outside'} the capacity region, and heavy traffic needs a "
            f"full link and no overloaded one: link {top + 1} carries {brief(typical[top])} of its capacity. Scale the "
            'load with --scale-load (or scale_load = true in the model), or write exact fractions such as "1/3".'
        )
    near = [link for link, gap in left.items() if 0 < gap <= _NEAR]
    warning = near and (
        f"The load is near a further facet of the capacity region: {_named(near)} within 0.1% of full. The result is "
        "for the load as given, and on that facet it could differ. If you mean it to be there, write exact fractions.",
    )
    capacities = tuple(simplest(multiple * used[k]) if k in moved else c for k, c in enumerate(links.capacities))
    load = tuple(simplest(multiple * rate) for rate in links.load)
    return replace(links, capacities=capacities, load=load), multiple, warning or ()


def _named(links: Sequence[int]) -> str:
    names = listed([link + 1 for link in links])
    return f"links {names} are" if len(links) > 1 else f"link {names} is"


_KEYS = ("capacities", "routes", "load", "service_rates", "weights", "direction", "coordinates", "scale_load")
KINDS = {"bandwidth-sharing": Kind(Bandwidth, _read, {TOP: _KEYS})}

"""Random access as a system: its keys, and the commands that apply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.model.base import Kind
from driftwork.model.table import TOP, Table, as_list, is_list, read_each
from driftwork.sizes import require
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.base import Request
from driftwork.systems.graphs import follow_graph, numbered, read_conflicts

if TYPE_CHECKING:
    from driftwork.simulation.driver import Effort
    from driftwork.systems.access.results import MeanField, Stability, Throughputs
    from driftwork.systems.access.simulation_pages import MeasuredBoundary, Run

KEYS = ("attempt", "direction", "users", "conflicts", "graph", "packet_slots", "collision_slots")
MAX_SLOTS = 1_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class Access(RandomAccess):
    def derive(self, request: Request) -> Throughputs:
        from driftwork.systems.access.results import Throughputs

        if request.assume or request.test_functions or request.steps:
            raise DriftworkError("Random access has no drift equations. Use derive without options, or stability.")
        return Throughputs.find(self)

    def stability(self, rates: object) -> Stability:
        from driftwork.systems.access.results import Stability

        return Stability.find(self, rates)

    def mean_field(self, rates: object, time: object, start: int, cut: int | None) -> MeanField:
        from driftwork.systems.access.results import MeanField

        return MeanField.find(self, rates, time, start, cut)

    def simulate(self, eps: object, rates: object, moment: int, effort: Effort) -> Run:
        from driftwork.systems.access.simulation_pages import Run

        return Run.run(self, eps, rates, effort)

    def verify(self, eps: Sequence[object], moment: int, claims: Sequence[str], effort: Effort) -> MeasuredBoundary:
        from driftwork.systems.access.simulation_pages import MeasuredBoundary

        if eps or claims:
            raise DriftworkError("For random access, verify measures the boundary; leave out eps and claims.")
        return MeasuredBoundary.measure(self, effort)


def read_access(table: Table) -> Access:
    follow_graph(table)
    table.one_of("graph", "conflicts")
    lists = [as_list(table[key], key) for key in KEYS[:3] if key in table and is_list(table[key])]
    declared = len(lists[0]) if lists else None
    graph, labels = numbered(table["graph"], declared, table.numbers.notes) if "graph" in table else (None, ())
    pairs = read_conflicts(table, None, "class") if "conflicts" in table else []
    size = len(lists[0]) if lists else len(graph) if graph else 1 + max(map(max, pairs), default=0)
    require("classes", size, "The model has {} classes")

    def read(value: Any, where: str) -> sympy.Expr:
        number = table.numbers.expression(value, where).xreplace(table.numbers.typical)
        return number if number.free_symbols else sympy.Rational(str(table.numbers.rational(number, where)))

    def by_class(key: str, value: Any) -> tuple[sympy.Expr, ...]:
        items = as_list(value, f"'{key}'", size, "class") if is_list(value) else [value] * size
        return read_each(items, f"'{key}'", read)

    attempt = by_class("attempt", table["attempt"])
    direction, users = (by_class(key, table.data.get(key, 1)) for key in KEYS[1:3])
    for v, (p, rate) in enumerate(zip(attempt, direction, strict=True), 1):
        if p.is_number and not 0 < p < 1:
            raise DriftworkError(
                f"The attempt probability of class {v} is {brief(p)}; it must lie strictly between 0 and 1."
            )
        if rate.is_negative:
            raise DriftworkError(f"The direction of class {v} is {brief(rate)}; it cannot be negative.")
    if all(rate == 0 for rate in direction):
        raise DriftworkError("The model has no class with a positive 'direction'; give at least one.")
    packet = read(table.data.get("packet_slots", 1), "'packet_slots'")
    collision = read(table.data.get("collision_slots", packet), "'collision_slots'")
    for key, slots in zip(KEYS[5:], (packet, collision), strict=True):
        if slots.is_number and not (slots.is_Integer and 1 <= slots <= MAX_SLOTS):
            raise DriftworkError(
                f"'{key}' is {brief(slots)}; it must be a whole number of slots from 1 to {MAX_SLOTS:,}."
            )
    neighbours = [((1 << size) - 1) ^ (1 << v) for v in range(size)]
    if graph is not None or "conflicts" in table:
        neighbours = [0] * size
        for a, b in read_conflicts(table, size, "class") if graph is None else graph.edges:
            neighbours[a], neighbours[b] = neighbours[a] | 1 << b, neighbours[b] | 1 << a
    return Access(
        attempt=attempt,
        direction=direction,
        users=read_each(users, "'users'", table.numbers.whole),
        neighbours=tuple(neighbours),
        packet_slots=packet,
        collision_slots=collision,
        labels=labels,
    )


KINDS = {"random-access": Kind(Access, read_access, {TOP: KEYS})}

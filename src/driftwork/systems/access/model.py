"""Classes of ALOHA or CSMA users on an interference graph."""

from dataclasses import dataclass
from typing import Any

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.model.table import Table, as_list, is_list, read_each
from driftwork.sizes import require
from driftwork.systems.graphs import numbered
from driftwork.systems.switch.services import read_conflicts

KEYS = ("attempt", "direction", "users", "conflicts", "graph", "packet_slots", "collision_slots")
MAX_SLOTS = 1_000_000


@dataclass(frozen=True, repr=False)
class RandomAccess:
    """``neighbours`` holds a bit set of the other classes that each one hears."""

    title: str
    attempt: tuple[sympy.Expr, ...]
    direction: tuple[sympy.Expr, ...]
    users: tuple[int, ...]
    neighbours: tuple[int, ...]
    packet_slots: sympy.Expr
    collision_slots: sympy.Expr
    labels: tuple[str, ...]
    notes: tuple[str, ...] = ()
    kind = "random-access"

    @property
    def size(self) -> int:
        return len(self.users)

    @property
    def is_complete(self) -> bool:
        return all(mask.bit_count() == self.size - 1 for mask in self.neighbours)

    @property
    def has_unit_packets(self) -> bool:
        return self.packet_slots == self.collision_slots == 1

    def __repr__(self) -> str:
        return f"<driftwork model {self.title!r}: random-access, {self.size} classes>"


def read_access(table: Table, title: str) -> RandomAccess:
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
        return read_each(
            as_list(value, f"'{key}'", size, "class") if is_list(value) else [value] * size, f"'{key}'", read
        )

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
    counts = read_each(users, "'users'", table.numbers.whole)
    return RandomAccess(title, attempt, direction, counts, tuple(neighbours), packet, collision, labels)

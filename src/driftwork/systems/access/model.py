"""Classes of ALOHA or CSMA users on an interference graph."""

from dataclasses import dataclass

import sympy

from driftwork.model.base import Model


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomAccess(Model):
    """``neighbours`` holds a bit set of the other classes that each one hears."""

    attempt: tuple[sympy.Expr, ...]
    direction: tuple[sympy.Expr, ...]
    users: tuple[int, ...]
    neighbours: tuple[int, ...]
    packet_slots: sympy.Expr
    collision_slots: sympy.Expr
    labels: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.users)

    @property
    def is_complete(self) -> bool:
        return all(mask.bit_count() == self.size - 1 for mask in self.neighbours)

    @property
    def has_unit_packets(self) -> bool:
        return self.packet_slots == self.collision_slots == 1

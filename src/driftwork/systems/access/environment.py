"""The product form of the environment: gamma_v = y_v Z_v / Z.

Z sums, over the sets of transmitting classes, a weight for each connected component: Lc times the product of its
b_v, and for a class alone also (L - Lc) n_v y_v. So each class is off, on, or "alone" with no neighbour active.
The sum is built a class at a time, remembering of the past only which later classes each open component reaches
and which are shut out. Its cost follows the graph's width, not 2^n. Z_v is the weight of class v being alone.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any, NamedTuple

import networkx
import numpy
from scipy import sparse

from driftwork.errors import DriftworkError
from driftwork.exact.cones import members
from driftwork.exact.floats import Array
from driftwork.sizes import require
from driftwork.systems.access.model import RandomAccess

OFF, ON, ALONE = range(3)


class Layer(NamedTuple):
    """The moves for one class: its state, the memory before and after, and the components that it closes."""

    member: int
    shape: tuple[int, int]
    moves: list[tuple[int, int, int, int]]


def _layers(neighbours: Sequence[int]) -> list[Layer]:
    graph = networkx.from_dict_of_lists({v: list(members(mask)) for v, mask in enumerate(neighbours)})
    order = list(networkx.utils.cuthill_mckee_ordering(graph))
    later, layers, total = (1 << len(order)) - 1, [], 0
    memories: dict[tuple[tuple[int, ...], int], int] = {((), 0): 0}
    for v in order:
        later ^= 1 << v
        following: dict[tuple[tuple[int, ...], int], int] = {}
        moves = []
        for (reaches, shut), before in memories.items():
            touching, apart = [r for r in reaches if r >> v & 1], [r for r in reaches if not r >> v & 1]
            choices = [(OFF, list(reaches), shut)]
            if not shut >> v & 1:
                choices.append((ON, [*apart, reduce(or_, touching, neighbours[v])], shut))
                choices += [] if touching else [(ALONE, apart, shut | neighbours[v])]
            for state, parts, closed in choices:
                still_open = tuple(sorted(filter(None, (part & later & ~closed for part in parts))))
                after = following.setdefault((still_open, closed & later), len(following))
                moves.append((state, before, after, len(parts) - len(still_open)))
        layers.append(Layer(v, (len(memories), len(following)), moves))
        memories, total = following, total + len(following)
        require("environment", total, "This graph is so wide that its sum takes at least {} states")
    return layers


class Environment:
    def __init__(self, model: RandomAccess) -> None:
        self.model = model

    @cached_property
    def layers(self) -> list[Layer]:
        return _layers(self.model.neighbours)

    def sums(self, odds: Sequence[Any], busy: Sequence[Any], packet: Any, collision: Any) -> tuple[Any, list[Any]]:
        """Z and each Z_v, in any ring. ``odds`` are the y_v, and ``busy`` the b_v."""
        weights = [(1, b, (packet - collision) * n * y) for y, b, n in zip(odds, busy, self.model.users, strict=True)]
        forward: list[dict[int, Any]] = [{0: 1}]
        for layer in self.layers:
            forward.append(defaultdict(int))
            for state, before, after, closed in layer.moves:
                forward[-1][after] += forward[-2][before] * weights[layer.member][state] * collision**closed
        alone: list[Any] = [0] * len(odds)
        backward: dict[int, Any] = {0: 1}
        for layer, reached in zip(reversed(self.layers), forward[-2::-1], strict=True):
            earlier: dict[int, Any] = defaultdict(int)
            for state, before, after, closed in layer.moves:
                rest = backward[after] * collision**closed
                earlier[before] += rest * weights[layer.member][state]
                alone[layer.member] += reached[before] * rest if state == ALONE else 0
            backward = earlier
        return forward[-1][0], alone

    @cached_property
    def _matrices(self) -> list[tuple[Any, Any]]:
        """For each layer, its three kinds of move stacked, forwards and backwards."""
        found = []
        for layer in self.layers:
            (state, before, after, closed), (rows, columns) = numpy.array(layer.moves).T, layer.shape
            weights = float(self.model.collision_slots) ** closed
            forward = sparse.csr_array((weights, (state * columns + after, before)), (3 * columns, rows))
            backward = sparse.csr_array((weights, (state * rows + before, after)), (3 * rows, columns))
            found.append((forward.toarray(), backward.toarray()) if rows * columns < 2000 else (forward, backward))
        return found

    @cached_property
    def hearing(self) -> Array:
        """1 where a class hears another, or itself."""
        size = self.model.size
        masks = [(mask | 1 << v).to_bytes(size // 8 + 1, "little") for v, mask in enumerate(self.model.neighbours)]
        bits = numpy.frombuffer(b"".join(masks), numpy.uint8).reshape(size, -1)
        return numpy.unpackbits(bits, axis=1, count=size, bitorder="little").astype(float)

    def shares(self, odds: Array) -> Array:
        """Z_v / Z in floats. ``odds`` has a row for each class and a column for each case."""
        model, users = self.model, numpy.array(self.model.users, float)[:, None]
        packet, collision, cases = float(model.packet_slots), float(model.collision_slots), odds.shape[1]
        logs = users * numpy.log1p(odds)
        if (self.hearing @ logs).max() > 600:
            raise DriftworkError(
                "So many users attempt at once that no throughput is left; lower the attempt probabilities."
            )
        if model.has_unit_packets:  # Z is then the product of the 1 + b_v
            return numpy.exp(-self.hearing @ logs)
        alone = (packet - collision) * users * odds
        if model.is_complete:
            return numpy.ones_like(odds) / (1 + collision * numpy.expm1(logs.sum(axis=0)) + alone.sum(axis=0))
        weights = numpy.stack([numpy.ones_like(odds), numpy.expm1(logs), alone], axis=1)[:, :, None]
        forward = [numpy.ones((1, cases))]
        for layer, (matrix, _) in zip(self.layers, self._matrices, strict=True):
            step = ((matrix @ forward[-1]).reshape(3, -1, cases) * weights[layer.member]).sum(axis=0)
            forward.append(step / abs(step).max(axis=0))
        backward, shares = numpy.ones((1, cases)), numpy.empty_like(odds)
        for layer, (_, matrix), reached in zip(self.layers[::-1], self._matrices[::-1], forward[-2::-1], strict=True):
            parts = (matrix @ backward).reshape(3, -1, cases)
            backward = (parts * weights[layer.member]).sum(axis=0)
            total = (reached * backward).sum(axis=0)
            shares[layer.member], backward = (reached * parts[ALONE]).sum(axis=0) / total, backward / total
        return shares

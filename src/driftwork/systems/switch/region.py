"""The capacity region: where a load meets its boundary, the facets tight there, and on request all of them.

The region is a Minkowski sum, so its normal cone at nu = sum of psi_m nu_m is the intersection of the
summands' normal cones at the nu_m, whichever such decomposition is taken. One linear program finds one.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from flint import fmpq

from driftwork.errors import DriftworkError
from driftwork.exact import lp
from driftwork.exact.cones import Cone, extreme_rays
from driftwork.exact.linalg import ONE, ZERO, IntVector, Vector, dot, primitive
from driftwork.sizes import screen
from driftwork.systems.switch.model import Channel, Crossbar, Service


@dataclass(frozen=True)
class Face:
    """The face of the region that holds ``multiple`` * load, with the queues of zero load removed.

    ``rays`` are the normals of the tight facets. ``losses`` holds each nu_m - x, for a channel state m and a
    schedule x, by the options of its part and its index there. It is None for a switch.
    """

    multiple: fmpq
    rays: tuple[IntVector, ...]
    losses: tuple[tuple[IntVector, tuple[Vector, ...], int], ...] | None


def boundary_face(service: Service, load: Vector) -> Face:
    if not any(load):
        raise DriftworkError("The load is zero; give the arrival rates of a point on the boundary of the region.")
    if isinstance(service, Crossbar):
        ports = port_vectors(service, load)
        busiest = max(dot(port, load) for port in ports)
        return Face(1 / busiest, tuple(port for port in ports if dot(port, load) == busiest), None)
    mixture = Mixture(service, load)
    return mixture.face(mixture.point, screen)


def port_vectors(crossbar: Crossbar, load: Sequence[fmpq]) -> list[IntVector]:
    ports = crossbar.ports().values()
    return list(dict.fromkeys(tuple(int(i in port and bool(x)) for i, x in enumerate(load)) for port in ports))


class Mixture:
    """A way to serve the largest multiple of a load.

    ``point`` holds the nonzero variables: the multiple, each queue's spare service, and the time given to each option.
    """

    def __init__(self, channels: Sequence[Channel], load: Vector) -> None:
        self.load, size = load, len(load)
        self.parts = parts = [
            (
                channel.probability,
                tuple(tuple(x if rate else ZERO for x, rate in zip(option, load, strict=True)) for option in options),
            )
            for channel in channels
            for options in channel.parts
        ]
        for i, rate in enumerate(load):
            if rate and not any(option[i] for _, options in parts for option in options):
                raise DriftworkError(
                    f"Queue {i + 1} has load {rate}, but no schedule serves it. Add one, or set its load to 0."
                )
        columns = [{i: -rate for i, rate in enumerate(load) if rate}, *({i: -ONE} for i in range(size))]
        for k, (_, options) in enumerate(parts):
            columns += [{i: x for i, x in enumerate(option) if x} | {size + k: ONE} for option in options]
        rhs = [*[ZERO] * size, *(probability for probability, _ in parts)]
        self.point = lp.minimize([-ONE, *[ZERO] * (len(columns) - 1)], columns, rhs).point
        self.multiple = self.point[0]

    def main(self, share: fmpq) -> set[int]:
        """The variables of ``point`` without those below a small share. Each part keeps an option."""
        start, spare = 1 + len(self.load), share * self.multiple * max(self.load)
        kept = {j for j, x in self.point.items() if not j or x > (spare if j < start else share)}
        for _, options in self.parts:
            kept.add(max(range(start, start + len(options)), key=lambda j: self.point.get(j, ZERO)))
            start += len(options)
        return kept

    def face(self, variables: Collection[int], check: Callable[[int], object] = int) -> Face:
        """The face that holds the mixtures of these variables."""
        size = len(self.load)
        units = [tuple(int(i == j) for j in range(size)) for i in range(size)]
        equalities = [unit for i, unit in enumerate(units) if not self.load[i] or 1 + i in variables]
        losses, start = [], 1 + size
        for _, options in self.parts:
            # On the cone all the options in use weigh the same, so any one of them can stand for nu_m.
            used = [k for k in range(len(options)) if start + k in variables]
            for k, option in enumerate(options):
                if k == used[0]:
                    continue
                loss = primitive([a - b for a, b in zip(options[used[0]], option, strict=True)])
                if k in used:
                    equalities.append(loss)
                else:
                    losses.append((loss, options, k))
            start += len(options)
        inequalities = units + sorted({loss for loss, _, _ in losses})
        rays = extreme_rays(inequalities, equalities, check)
        return Face(self.multiple, tuple(sorted(rays, reverse=True)), tuple(losses))


def best_rates(service: Service, load: Vector, normal: Vector, guide: Vector = ()) -> list[tuple[fmpq, fmpq]]:
    """For c in the cone, each channel state's probability and max <c, s>, at the schedule best for ``guide``."""
    if isinstance(service, Crossbar):
        return [(ONE, dot(normal, load))]
    if guide:
        return [(channel.probability, dot(channel.best(guide), normal)) for channel in service]
    used = [(i, x) for i, x in enumerate(normal) if x]
    return [
        (
            channel.probability,
            sum(max(sum((o[i] * x for i, x in used), ZERO) for o in part) for part in channel.parts) + ZERO,
        )
        for channel in service
    ]


def all_facets(service: Service, size: int, redundant: bool = False) -> list[tuple[IntVector, fmpq]]:
    """Every (c, b) in the description {x >= 0 : <c, x> <= b} of the region.

    These are the extreme rays of {(c, b) : c >= 0 and b >= <c, x> for x in the region}. Vertices x are
    found as needed: MaxWeight gives the one that most violates a candidate facet. ``redundant`` keeps those
    that x >= 0 implies.
    """
    if isinstance(service, Crossbar):
        ports = port_vectors(service, [ONE] * size)
        return [(port, ONE) for port in ports if sum(port) > 1 or size == 1]
    cone = Cone([tuple(int(i == j) for j in range(size + 1)) for i in range(size + 1)])
    confirmed: set[IntVector] = set()
    while (ray := next((ray for ray in cone.rays if ray not in confirmed), None)) is not None:
        best = [[channel.probability * x for x in channel.best(ray[:-1])] for channel in service]
        vertex = [sum(rates, ZERO) for rates in zip(*best, strict=True)]
        if dot(ray[:-1], vertex) <= ray[-1]:
            confirmed.add(ray)
        else:
            cone.cut(primitive([*(-x for x in vertex), ONE]))
    # With x >= 0, an inequality is redundant if it is another with some terms left out.
    rays = [ray for ray in cone.rays if any(ray[:-1])]
    shortened = {primitive([*ray[:i], 0, *ray[i + 1 :]]) for ray in rays for i in range(size) if ray[i]}
    facets = [(primitive(ray[:-1]), ray) for ray in rays if redundant or ray not in shortened]
    return sorted(((c, fmpq(ray[-1] * max(c), max(ray[:-1]))) for c, ray in facets), reverse=True)

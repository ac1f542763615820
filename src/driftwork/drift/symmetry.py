"""Relabellings of the queues that leave the limit unchanged, and the equalities that they give.

The limit's law depends on the cone, the drift and the covariance alone, so a permutation that keeps these
three keeps every unknown. Generators are found along a chain of stabilisers, without listing the group.
"""

from collections.abc import Iterator, Sequence

from driftwork.drift.equation import Combination
from driftwork.drift.system import System
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, matrix, primitive, rows_of
from driftwork.sizes import require
from driftwork.systems.switch.geometry import Geometry

Permutation = tuple[int, ...]  # queue i goes to permutation[i], counted from 0


def automorphisms(geometry: Geometry) -> list[Permutation]:
    colours, rays = _colours(geometry), set(geometry.rays)
    size, steps = len(colours), 0

    def extend(start: list[int], choices: list[list[int]]) -> Permutation | None:
        """``choices`` are the images still open to each later queue, the last of ``start`` not yet considered."""
        nonlocal steps
        steps += size
        require("terms", steps, "The search for symmetries takes at least {} steps")
        i, image = len(start) - 1, start[-1]
        left = [
            [j for j in options if j != image and colours[image][j] == colours[i][k]]
            for k, options in enumerate(choices, i + 1)
        ]
        if not left:
            return tuple(start) if {_moved(ray, start) for ray in rays} == rays else None
        candidates = left[0] if all(left) else []
        return next(filter(None, (extend([*start, j], left[1:]) for j in candidates)), None)

    found: list[Permutation] = []
    for i in reversed(range(size)):
        # Those found so far fix the queues before i.
        fixed = [(row[:i], row[k]) for k, row in enumerate(colours)]
        choices = [[j for j in range(i, size) if fixed[j] == fixed[k]] for k in range(i, size)]
        for j in choices[0]:
            if j not in _orbit(i, found) and (permutation := extend([*range(i), j], choices[1:])):
                found.append(permutation)
    return found


def _colours(geometry: Geometry) -> list[list[int]]:
    """Equal numbers for pairs of queues that nothing tells apart. Queues that vanish in the limit stay put."""
    collapse, rays = geometry.collapse, matrix(geometry.rays)
    require("terms", len(collapse.embedding) ** 3, "The search for symmetries takes about {} steps")
    overlap, drift = rows_of(rays.transpose() * rays), geometry.lift(collapse.drift)
    half = [
        [Form.combine(zip(row, column, strict=True)) for column in collapse.covariance] for row in collapse.embedding
    ]
    names: dict[object, int] = {}
    return [
        [
            names.setdefault(
                (str(overlap[i][j]), str(drift[j]), Form.combine(zip(row, half[i], strict=True)), any(row) or -j - 1),
                len(names),
            )
            for j, row in enumerate(collapse.embedding)
        ]
        for i in range(len(half))
    ]


def _orbit(point: int, generators: Sequence[Permutation]) -> set[int]:
    orbit = {point}
    while new := {generator[i] for generator in generators for i in orbit} - orbit:
        orbit |= new
    return orbit


def _moved(vector: Sequence[int], permutation: Sequence[int]) -> tuple[int, ...]:
    return tuple(x for _, x in sorted(zip(permutation, vector, strict=True)))


def equalities(
    geometry: Geometry, system: System, generators: Sequence[Permutation], order: int
) -> Iterator[Combination]:
    """Each unknown of this order minus its image."""
    normals = {facet.service: geometry.lift(facet.normal) for facet in system.collapse.facets}
    by_direction = {primitive(normal): service for service, normal in normals.items()}
    for unknown in system.generator.unknowns(order):
        for permutation in generators:
            service, factor = "", ONE
            if unknown.service:
                # Lost service is measured in units of its facet's normal.
                service = by_direction[_moved(primitive(normals[unknown.service]), permutation)]
                factor = max(normals[service]) / max(normals[unknown.service])
            image = system.in_coordinates({tuple(permutation[i - 1] + 1 for i in unknown.monomial): factor})
            difference: Combination = {unknown: ONE}
            accumulate(difference, system.moment(image, service), -ONE)
            if difference:
                yield difference

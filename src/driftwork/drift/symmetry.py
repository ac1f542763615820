"""Relabellings of the queues that leave the limit unchanged, and the equalities that they give.

The limit's law depends on the cone, its pushes, the drift and the covariance alone, so a permutation that
keeps these keeps every unknown. Generators are found along a chain of stabilisers, without listing the group.
"""

from collections.abc import Iterator, Sequence

from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, IntVector, accumulate, content, matrix, primitive, rows_of
from driftwork.limit.value import Limit
from driftwork.progress import stage
from driftwork.sizes import require

Permutation = tuple[int, ...]  # queue i goes to permutation[i], counted from 0


@stage("finding the symmetries")
def automorphisms(limit: Limit) -> list[Permutation]:
    lifted = [primitive(limit.lift(ray)) for ray in limit.rays]
    colours, rays = _colours(limit, lifted), set(lifted)
    walls = [([lifted[k] for k in limit.rays_on(f)], primitive(limit.lift(f.push))) for f in limit.facets]

    def pushes(permutation: Sequence[int]) -> set[object]:
        return {(frozenset(_moved(ray, permutation) for ray in on), _moved(push, permutation)) for on, push in walls}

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
            kept = {_moved(ray, start) for ray in rays} == rays and pushes(start) == pushes(range(size))
            return tuple(start) if kept else None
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


def _colours(limit: Limit, lifted: Sequence[IntVector]) -> list[list[int]]:
    """Equal numbers for pairs of queues that nothing tells apart. Queues that vanish in the limit stay put."""
    rays = matrix(lifted)
    require("terms", len(limit.embedding) ** 3, "The search for symmetries takes about {} steps")
    overlap, drift = rows_of(rays.transpose() * rays), limit.lift(limit.drift)
    half = [[Form.combine(zip(row, column, strict=True)) for column in limit.covariance] for row in limit.embedding]
    names: dict[object, int] = {}
    return [
        [
            names.setdefault(
                (str(overlap[i][j]), str(drift[j]), Form.combine(zip(row, half[i], strict=True)), any(row) or -j - 1),
                len(names),
            )
            for j, row in enumerate(limit.embedding)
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


def equalities(system: DriftSystem, generators: Sequence[Permutation], order: int) -> Iterator[Combination]:
    """Each unknown of this order minus its image."""
    pushes = {facet.service: system.space.lift(facet.push) for facet in system.space.facets}
    by_direction = {primitive(push): service for service, push in pushes.items()}
    for unknown in system.generator.unknowns(order):
        for permutation in generators:
            service, factor = "", ONE
            if unknown.service:
                # Lost service is measured in units of its facet's push.
                service = by_direction[_moved(primitive(pushes[unknown.service]), permutation)]
                factor = content(pushes[service]) / content(pushes[unknown.service])
            image = system.in_coordinates({tuple(permutation[i - 1] + 1 for i in unknown.monomial): factor})
            difference: Combination = {unknown: ONE}
            accumulate(difference, system.moment(image, service), -ONE)
            if difference:
                yield difference

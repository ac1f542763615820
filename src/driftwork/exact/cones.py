"""Pointed polyhedral cones, by Motzkin's double description method in integers.

The cones here are highly degenerate and reach thirty dimensions. Qhull is slow on those, and rational
arithmetic could confirm the rays it lists but not that none is missing.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby

import numpy
from flint import fmpq, fmpz_mat

from driftwork.exact import lp
from driftwork.exact.floats import Array
from driftwork.exact.linalg import ONE, ZERO, IntVector, independent_rows, kernel, matrix, primitive, rows_of
from driftwork.sizes import require

COMPILED_FROM = 10_000_000  # pairs of rays, after which loading Numba pays


def members(mask: int) -> Iterator[int]:
    """The positions of the set bits."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Cone:
    """{x : a.x >= 0 for every inequality a}, held as its extreme rays. The inequalities must have full rank."""

    def __init__(self, inequalities: Sequence[IntVector]) -> None:
        first = independent_rows(inequalities)
        self.dimension, self._work = len(first), 0
        inverse = matrix([inequalities[i] for i in first]).inv().transpose()
        self._rays = numpy.array([primitive(row) for row in rows_of(inverse)], dtype=object)
        # Entry (i, c) says that ray i lies on the c-th hyperplane that cut the cone.
        self._tight = ~numpy.eye(len(first), dtype=bool)
        for i in sorted(set(range(len(inequalities))).difference(first)):
            self.cut(inequalities[i])

    @property
    def rays(self) -> list[IntVector]:
        return list(map(tuple, self._rays.tolist()))

    def cut(self, inequality: IntVector) -> None:
        normal = [int(x) for x in inequality]
        # Machine integers serve while no new ray can overflow them.
        largest = 2 * int(abs(self._rays).max(initial=0)) ** 2 * sum(map(abs, normal))
        rays = self._rays.astype(numpy.int64 if largest < 2**62 else object)
        values = rays @ numpy.array(normal, dtype=rays.dtype)
        kept = values >= 0
        if kept.all():
            return
        inside, outside = self._crossing_edges(values > 0, ~kept)
        new = values[inside, None] * rays[outside] - values[outside, None] * rays[inside]
        self._rays = numpy.vstack([rays[kept], new // numpy.gcd.reduce(new, axis=1, initial=0)[:, None]])
        self._tight = numpy.column_stack(
            [
                numpy.vstack([self._tight[kept], self._tight[inside] & self._tight[outside]]),
                numpy.concatenate([values[kept] == 0, numpy.ones(len(new), dtype=bool)]),
            ]
        )

    def _crossing_edges(self, inside: Array, outside: Array) -> tuple[list[int], list[int]]:
        """Two rays span an edge when no third lies on all the hyperplanes that they share."""
        lost, edges = numpy.flatnonzero(outside), []
        self._work += len(lost) * len(inside)
        test = self._edges_compiled if self._work > COMPILED_FROM else self._edges
        for at in range(0, len(lost), 256):
            edges += test(inside, lost[at : at + 256])
            require("rays", len(inside) - len(lost) + len(edges), "Finding this geometry takes at least {} rays")
        return [i for i, _ in edges], [j for _, j in edges]

    def _edges(self, inside: Array, lost: Array) -> list[tuple[int, int]]:
        """Products of 0/1 matrices count the shared hyperplanes, and such small counts are exact in floats."""
        by_plane, edges = numpy.ascontiguousarray(self._tight.T, dtype=numpy.float32), []
        for j, shared in zip(lost, by_plane[:, lost].T @ by_plane, strict=True):
            near = numpy.flatnonzero(shared >= self.dimension - 2)
            chosen = inside[near]
            local = by_plane[numpy.flatnonzero(self._tight[j])[:, None], near]
            on_face = (local[:, chosen].T @ local == shared[near[chosen], None]).sum(axis=1)
            edges += [(i, j) for i in near[chosen][on_face == 2].tolist()]
        return edges

    def _edges_compiled(self, inside: Array, lost: Array) -> list[tuple[int, int]]:
        from driftwork.exact.edges import crossing_edges

        packed = numpy.packbits(numpy.pad(self._tight, [(0, 0), (0, -self._tight.shape[1] % 64)]), axis=1)
        words = numpy.ascontiguousarray(packed).view(numpy.uint64).T.copy()
        return crossing_edges(words, inside, lost, self.dimension - 2)


def extreme_rays(
    inequalities: Sequence[IntVector], equalities: Sequence[IntVector] = (), check: Callable[[int], object] = int
) -> list[IntVector]:
    """The extreme rays of a pointed cone. Hidden equalities are found first, and ``check`` hears its true dimension."""
    size, known = len(inequalities[0]), list(equalities)
    while True:
        span = kernel(matrix(known, size))
        if not span.nrows():
            return []
        projected = rows_of(fmpz_mat(list(map(list, inequalities))) * span.transpose().numer_denom()[0])
        distinct = {primitive(row): i for i, row in enumerate(projected) if any(row)}
        forced = _balanced(list(distinct))
        if not forced:
            break
        known += [inequalities[distinct[row]] for row in forced]
    check(span.nrows())
    rays = Cone(list(distinct)).rays
    return [primitive(ray) for ray in rows_of(matrix(rays) * span)]


def _balanced(vectors: Sequence[IntVector]) -> list[IntVector]:
    """Some of the vectors that sum to zero with positive weights, or none if that cannot be."""
    size = len(vectors[0])
    columns = [{i: fmpq(x) for i, x in enumerate((*vector, 1)) if x} for vector in vectors]
    outcome = lp.minimize([ZERO] * len(vectors), columns, [*[ZERO] * size, ONE])
    return [vectors[j] for j in outcome.point]


def incidence(inequalities: Sequence[IntVector], rays: Sequence[IntVector]) -> list[int]:
    """For each inequality, the bit set of the rays on which it is tight."""
    products = (fmpz_mat(list(map(list, inequalities))) * fmpz_mat(list(map(list, rays))).transpose()).tolist()
    return [sum(1 << i for i, value in enumerate(row) if not value) for row in products]


def maximal_sets(masks: Iterable[int]) -> list[int]:
    """The bit sets that no other contains. Among a cone's proper faces, these are its facets."""
    kept: list[int] = []
    for _, alike in groupby(sorted(set(masks), key=lambda m: (-m.bit_count(), m)), int.bit_count):
        kept += [mask for mask in alike if not any(mask & other == mask for other in kept)]
    return kept


def triangulate(face: int, dimension: int, facets: Sequence[int]) -> list[tuple[int, ...]]:
    """Simplicial cones that tile a face. Faces are bit sets of rays, and ``facets`` are the whole cone's.

    This is the pulling triangulation: join the first ray to the pieces of every side that misses it.
    """

    @cache
    def pieces(rays: int, size: int) -> list[int]:
        if rays.bit_count() == size:
            return [rays]
        first = rays & -rays
        sides = maximal_sets(rays & facet for facet in facets if rays & facet != rays)
        found = [piece | first for side in sides if not side & first for piece in pieces(side, size - 1)]
        require("pieces", len(found), "The cone splits into at least {} simplicial pieces")
        return found

    return [tuple(members(piece)) for piece in pieces(face, dimension)]

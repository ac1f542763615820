"""The schedules as the paths of an acyclic graph, in which those that end alike share their ends.

MaxWeight is then a longest path, and counting the longest paths breaks ties uniformly. The 5,040 matchings of
a 7x7 switch take 448 edges.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy

from driftwork.exact.floats import Array
from driftwork.systems.switch.plan import Plan

_WIDEST = 7  # a switch with more ports on a side goes to the assignment solver

Edge = tuple[int, int, int]
Node = tuple[int, tuple[Edge, ...]]


class Diagram(NamedTuple):
    """Every path ends at node 0. Part k has the nodes after ``roots[k]`` up to ``roots[k + 1]``, where it starts.

    An edge is a term, the earlier node that it leads to, and a code. A term is a queue, its service, and that
    times its priority. The codes of a path, summed by their nodes' ``places``, are rows of the plan's options:
    one for a listed part, and one for each input of a switch. A switch's term k is its cell k.
    """

    roots: Array
    starts: Array
    places: Array
    edges: Array
    terms: Array


def make_diagram(plan: Plan) -> Diagram:
    """It has no parts if the assignment solver is to choose."""
    nodes: list[Node] = [(0, ())]
    roots, side = [0], int(plan.ports.max())
    if side:
        terms = list(zip(plan.options.argmax(axis=1).tolist(), plan.options.max(axis=1).tolist(), strict=True))
        if side <= _WIDEST:
            nodes += _matchings(plan.options.any(axis=1).reshape(side, side))
            roots.append(len(nodes) - 1)
    else:
        numbers: dict[tuple[int, int], int] = {}
        served = [[(i, x) for i, x in enumerate(row) if x] or [(0, 0)] for row in plan.options.tolist()]
        paths = [tuple(numbers.setdefault(term, len(numbers)) for term in row) for row in served]
        for start, stop in pairwise(plan.part_starts.tolist()):
            nodes += _listed(paths[start:stop], start, len(nodes))
            roots.append(len(nodes) - 1)
        terms = list(numbers)
    return Diagram(
        numpy.array(roots),
        numpy.cumsum([0, *(len(edges) for _, edges in nodes)]),
        numpy.array([place for place, _ in nodes]),
        numpy.array([edge for _, edges in nodes for edge in edges], numpy.int64).reshape(-1, 3),
        numpy.array([(i, x, x * plan.priorities[i]) for i, x in terms]),
    )


def _listed(paths: Sequence[tuple[int, ...]], start: int, first: int) -> list[Node]:
    """The options from row ``start``, as nodes from number ``first``. They are sorted, and none begins another."""
    nodes: dict[Node, int] = {}
    heads = [(path, 0, k) for k, path in enumerate(paths, start)]  # a beginning, its node, and its first option
    for depth in reversed(range(max(map(len, paths)))):
        groups: dict[tuple[int, ...], list[tuple[tuple[int, ...], int, int]]] = {}
        for entry in heads:
            groups.setdefault(entry[0][:depth], []).append(entry)
        heads = []
        for head, group in groups.items():
            path, node, option = group[0]
            if len(path) > depth:
                edges = tuple((p[depth], child, k - option * bool(depth)) for p, child, k in group)
                node = nodes.setdefault((0, edges), first + len(nodes))
            heads.append((head, node, option))
    return list(nodes)


def _matchings(loaded: Array) -> list[Node]:
    """One path for each maximal matching of the loaded cells, so that idle queues do not tilt the ties.

    The ports that it leaves out are paired in order, and no loaded cell may join any two of them.
    """
    side, nodes = len(loaded), dict[Node, int]()
    by_row, by_column = ((~cells @ 2 ** numpy.arange(side)).tolist() for cells in (loaded, loaded.T))

    @cache
    def node(i: int, free: int, rows: int, columns: int) -> int | None:
        """Matches the inputs from i to the ``free`` outputs, leaving out only some of ``rows`` and ``columns``."""
        edges = []
        for j in (j for j in range(side) if free >> j & 1):
            left, spare, unused = free ^ 1 << j, rows & -2 << i, columns
            if not loaded[i, j]:
                if not rows >> i & columns >> j & 1:
                    continue
                spare, unused = spare & by_column[j], columns & by_row[i] & -2 << j
            unused &= left
            if (child := node(i + 1, left, spare * bool(unused), unused * bool(spare)) if left else 0) is not None:
                edges.append((i * side + j, child, i * side + j))
        return nodes.setdefault((i, tuple(edges)), len(nodes) + 1) if edges else None

    node(0, *[2**side - 1] * 3)
    return list(nodes)

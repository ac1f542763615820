"""A plan's sums and products as sparse tables, for the kernel that serves models of any size."""

from itertools import pairwise
from typing import NamedTuple

import numpy

from driftwork.exact.floats import Array
from driftwork.model.dynamics import LANES
from driftwork.systems.switch.diagram import Diagram
from driftwork.systems.switch.plan import Plan

FEW = 16  # outcomes that are tried one by one in the lanes; more are searched in each replica


class Rows(NamedTuple):
    starts: Array
    columns: Array
    values: Array


class Tables(NamedTuple):
    """Columns of ``views``, and entries of ``pairs`` and ``factors``, count the queues, then 1, then the views.

    Pushes count the ranges of features. ``degrees`` has each range's highest.
    """

    views: Rows
    pairs: Array
    factors: Array
    degrees: Array
    option_pushes: Rows
    queue_pushes: Rows


def make_tables(plan: Plan) -> Tables:
    size, real = len(plan.priorities), "float32" if plan.monomials.shape[1] <= 3 else "float64"

    def rows(matrix: Array) -> Rows:
        kept = abs(matrix) > 1e-12
        return Rows(numpy.cumsum([0, *kept.sum(axis=1)]), kept.nonzero()[1].copy(), matrix[kept].astype(real))

    orders = (plan.monomials >= 0).sum(axis=1)
    return Tables(
        rows(plan.views),
        plan.pairs + size + 1,
        plan.monomials % (size + 1),
        numpy.array([orders[slice(*span)].max(initial=0) for span in pairwise(plan.feature_starts)]),
        rows(numpy.pad(plan.option_pushes, [(0, 0), (1, 0)])),
        rows(numpy.pad(plan.queue_pushes, [(0, 0), (1, 0)]).T),
    )


def cost(plan: Plan, tables: Tables, diagram: Diagram) -> int:
    """Of one slot, in operations: fitted to timings, with ten to a nanosecond."""
    side, channels = int(plan.ports.max()), len(plan.channel_edges)
    choice = 3 * len(diagram.edges) * min(channels, LANES) // channels or 400 * side + 20 * side**2
    outcomes = numpy.diff(plan.source_starts).clip(max=4 * FEW) * plan.source_queues.shape[1]
    arrivals = 40 * len(plan.priorities) if plan.potential.size else 2 * int(outcomes.sum())
    losses = 10 * len(tables.option_pushes.values) * max(side, 1) // len(plan.options)
    sums = 2 * (len(tables.views.values) + len(tables.queue_pushes.values) + len(plan.pairs)) + plan.monomials.size // 2
    return 15 * len(plan.priorities) + choice + arrivals + losses + sums

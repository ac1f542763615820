"""A plan's sums and products as sparse tables, for the kernel that serves models of any size."""

from itertools import pairwise
from typing import NamedTuple

import numpy
from scipy import linalg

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


def make_tables(plan: Plan, workloads: Array) -> Tables:
    """Dense views are summed from the ``workloads``, where that is less work and loses no precision."""
    size, real = len(plan.priorities), "float32" if plan.monomials.shape[1] <= 3 else "float64"

    def rows(matrix: Array) -> Rows:
        kept = abs(matrix) > 1e-12
        return Rows(numpy.cumsum([0, *kept.sum(axis=1)]), kept.nonzero()[1].copy(), matrix[kept].astype(real))

    views, mix = plan.views, numpy.linalg.lstsq(workloads.T, plan.views.T)[0].T
    if numpy.count_nonzero(workloads) + mix.size < numpy.count_nonzero(views) and abs(mix).max() < 2:
        views = linalg.block_diag(numpy.pad(workloads, [(0, 0), (0, 1)]), mix)
    orders = (plan.monomials >= 0).sum(axis=1)
    return Tables(
        rows(views),
        numpy.where(plan.pairs < 0, size, plan.pairs + size + 1 + len(views) - len(plan.views)),
        plan.monomials % (size + 1),
        numpy.array([orders[slice(*span)].max(initial=0) for span in pairwise(plan.feature_starts)]),
        rows(numpy.pad(plan.option_pushes, [(0, 0), (1, 0)])),
        rows(numpy.pad(plan.queue_pushes, [(0, 0), (1, 0)]).T),
    )


def cost(plan: Plan, tables: Tables, diagram: Diagram) -> int:
    """Of one slot, in operations: fitted to timings, on the scale of a generated kernel's."""
    side, channels = int(plan.ports.max()), len(plan.channel_edges)
    choice = 3 * len(diagram.edges) * min(channels, LANES) // channels or 400 * side + 20 * side**2
    outcomes = numpy.diff(plan.source_starts).clip(max=4 * FEW) * plan.source_queues.shape[1]
    arrivals = 40 * len(plan.priorities) if plan.potential.size else 2 * int(outcomes.sum())
    losses = (lossy := len(tables.option_pushes.values)) and max(side, 1) * (300 + 10 * lossy // len(plan.options))
    sums = 2 * (len(tables.views.values) + len(tables.queue_pushes.values) + len(plan.pairs)) + plan.monomials.size // 2
    return 2 * (15 * len(plan.priorities) + choice + arrivals + losses + sums)

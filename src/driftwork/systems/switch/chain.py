"""The stationary law of a small model's queues, cut off at a length, by sparse linear algebra.

Work that would take a queue past the cut is turned away. The mass at the cut says how much that matters.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product
from math import ceil, log, prod
from typing import Any, ClassVar

import numpy
import sympy
from scipy import sparse
from scipy.sparse import linalg

from driftwork.document import notation
from driftwork.document.blocks import Block, Heading, Paragraph
from driftwork.document.result import Result, Status
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array
from driftwork.limit.unknowns import Unknown
from driftwork.model.dynamics import scaling, shares
from driftwork.report.numeric import at_eps, picked_blocks, run_data, table
from driftwork.sizes import limit, require
from driftwork.systems.sources import Source, source_blocks, sources_data
from driftwork.systems.switch.dynamics import Setting
from driftwork.systems.switch.model import SwitchModel
from driftwork.systems.switch.plan import Plan

_NEGLIGIBLE = 1e-8
_MOVES_PER_STATE = 24


@dataclass(frozen=True, repr=False, eq=False)
class Stationary(Result):
    """The result of ``stationary``. ``means`` are eps*E[q] when no queue may pass ``cut``."""

    model: SwitchModel
    picked: Mapping[sympy.Expr, sympy.Expr]
    eps: Fraction
    sources: Sequence[Source]
    values: Mapping[Unknown, float]
    cut: int
    states: int
    mass_at_cut: float

    status: ClassVar[Status] = "numerical"

    @property
    def means(self) -> tuple[float, ...]:
        return tuple(self.values.values())[: self.model.size]

    @property
    def unknowns(self) -> dict[str, float]:
        return {str(unknown): value for unknown, value in self.values.items()}

    def page(self, full: bool) -> Iterator[Block]:
        yield Heading(f"{self.model.title}: finite chain at eps = {float(self.eps):g} (numerical)", 1)
        yield from (*picked_blocks(self.picked), *source_blocks(self.model.arrivals.law, self.sources, full))
        yield Paragraph(
            f"{self.states:,} states, with each queue cut at {self.cut}. "
            f"The mass at the cut is {self.mass_at_cut:.2g}."
            + " That is enough to bias the means downwards; raise the cut, or eps."
            * (self.mass_at_cut > 1e-5)
        )
        rows = [[at_eps(u), notation.estimate(x)] for u, x in self.values.items()]
        yield from table(["", "value"], rows, full)

    def data(self) -> dict[str, Any]:
        data = {key: getattr(self, key) for key in "means unknowns states cut mass_at_cut".split()}
        return (
            run_data(self.model, self.picked) | data | {"eps": float(self.eps), "arrivals": sources_data(self.sources)}
        )


def stationary(
    setting: Setting, picked: Mapping[sympy.Expr, sympy.Expr], eps: Fraction, wanted: Sequence[Unknown], cut: int | None
) -> Stationary:
    plan, unknowns = setting.plan(arrivals := setting.sources(eps), wanted)
    if plan.ports[0]:
        raise DriftworkError("A switch of this size has too many states for a chain; use simulate.")
    live = setting.floats.load > 0
    phases, counts = len(plan.potential), numpy.diff(plan.source_starts).tolist()
    outcomes = (max(sum(counts), _MOVES_PER_STATE) * phases if phases else prod(counts)) * len(plan.channel_edges)

    def states(length: int) -> int:
        return (length * plan.scale + 1) ** int(live.sum()) * max(outcomes, _MOVES_PER_STATE) // _MOVES_PER_STATE

    reach = cut or ceil(_reach(setting, eps) + plan.arrival_values.max() / plan.scale)
    while cut is None and reach > 4 and states(reach) > limit("states"):
        reach = reach * 19 // 20
    require("states", states(reach), f"Cut at {reach}, the chain takes the work of {{}} states")
    top = reach * plan.scale
    shape = (*numpy.where(live, top + 1, 1), phases or 1)  # the last is the state of the arrivals' chain
    queues = numpy.indices(shape).reshape(len(shape), -1).T
    matrix = sparse.csr_matrix((len(queues),) * 2)
    for rows, weights, after, _ in _moves(plan, queues, top):
        matrix += sparse.csr_matrix((weights, (rows, numpy.ravel_multi_index(after.T, shape))), matrix.shape)
    law, reached = _stationary(matrix, int(live.sum()))
    values = (_features(plan, queues, top, law) * scaling(unknowns, eps, plan.scale)).tolist()
    mass = float(law[(queues[:, :-1] == top).any(axis=1)].sum())
    return Stationary(
        setting.model, picked, eps, arrivals, dict(zip(unknowns, values, strict=True)), reach, reached, mass
    )


def _reach(setting: Setting, eps: Fraction) -> float:
    """A length that an exponential workload with the limit's variance seldom passes."""
    rays, geometry = setting.rays, setting.floats
    drifts = float(eps) * rays @ geometry.direction
    edges = rays / geometry.weights
    means = setting.relaxation(eps) * drifts / 4 / (rays * edges).sum(axis=1) * edges.max(axis=1)
    return float(means.max()) * -log(_NEGLIGIBLE)


def _arrivals(plan: Plan) -> Iterator[tuple[int, int, Array, float]]:
    """The state of the arrivals' chain before and after a slot, what the slot brings, and the probability."""
    laws = [
        zip(range(*span), shares(plan.arrival_edges[slice(*span)]), strict=True)
        for span in pairwise(plan.source_starts)
    ]
    if plan.potential.size:
        for phase, (law, edges) in enumerate(zip(laws, plan.move_edges, strict=False)):
            for (k, share), (after, move) in product(law, enumerate(shares(edges))):
                if move:
                    yield phase, after, plan.arrival_values[k], share * move
        return
    for outcome in product(*laws):
        vector = numpy.zeros(len(plan.priorities) + 1, int)
        for members, (k, _) in zip(plan.source_queues, outcome, strict=True):
            vector[members] = plan.arrival_values[k]
        yield 0, 0, vector[:-1], prod(share for _, share in outcome)


def _moves(plan: Plan, states: Array, top: int) -> Iterator[tuple[Array, Array, Array, Array]]:
    """For each channel state, schedule and arrival: the states, their probabilities, the next states, the pushes."""
    queues, arrivals = states[:, :-1], list(_arrivals(plan))
    for share, span in zip(shares(plan.channel_edges), pairwise(plan.channel_starts), strict=True):
        parts = []
        for start, stop in pairwise(plan.part_starts[span[0] : span[1] + 1]):
            weights = queues @ (plan.options[start:stop] * plan.priorities).T
            tied = weights == weights.max(axis=1)[:, None]
            parts.append(list(zip(range(start, stop), (tied / tied.sum(axis=1)[:, None]).T, strict=True)))
        for choice in product(*parts):
            chances, taken = share * numpy.prod([chance for _, chance in choice], axis=0), [k for k, _ in choice]
            possible = numpy.flatnonzero(chances)
            for phase, after, vector, probability in arrivals:
                rows = possible[states[possible, -1] == phase]
                free = queues[rows] + vector - plan.options[taken].sum(axis=0)
                pushes = plan.option_pushes[taken].sum(axis=0) + (-free).clip(0) @ plan.queue_pushes
                yield (
                    rows,
                    chances[rows] * probability,
                    numpy.c_[free.clip(0, top), numpy.full(len(rows), after)],
                    pushes,
                )


def _stationary(matrix: sparse.csr_matrix, dimension: int) -> tuple[Array, int]:
    """The law on the closed class that is reached from the empty state, and its size."""
    reached = numpy.sort(sparse.csgraph.breadth_first_order(matrix, 0, return_predecessors=False))
    links = matrix[reached][:, reached].tocoo()
    labels = sparse.csgraph.connected_components(links, connection="strong")[1]
    closed = numpy.setdiff1d(labels, labels[links.row[labels[links.row] != labels[links.col]]])
    if len(closed) > 1:
        raise DriftworkError("The cut chain has several stationary laws; raise the cut, or use simulate.")
    reached = reached[labels == closed[0]]
    count = len(reached)
    balance = (sparse.identity(count) - matrix[reached][:, reached].T).tocsr()
    if dimension <= 2:
        weights = numpy.r_[1, linalg.spsolve(balance[1:, 1:].tocsc(), -balance[1:, 0].toarray().ravel())]
    else:
        first = numpy.eye(1, count)[0]
        system = linalg.LinearOperator(balance.shape, lambda x: balance @ x + first * x.sum(), dtype=float)
        weights = linalg.lgmres(system, first, rtol=1e-12, maxiter=300)[0]
    weights = weights / weights.sum()
    if not abs(balance @ weights).sum() < 1e-8:
        raise DriftworkError("The chain's equations could not be solved accurately; use a larger eps or a lower cut.")
    law = numpy.zeros(matrix.shape[0])
    law[reached] = weights.clip(0)
    return law, count


def _features(plan: Plan, queues: Array, top: int, law: Array) -> Array:
    def means(states: Array, weights: Array, span: tuple[int, int]) -> Array:
        padded = numpy.column_stack([states, numpy.ones(len(states))])[weights != 0]
        return weights[weights != 0] @ padded[:, plan.monomials[slice(*span)]].prod(axis=2)

    inside, *walls = pairwise(plan.feature_starts)
    totals = numpy.zeros(len(plan.monomials))
    totals[slice(*inside)] = means(queues, law, inside)
    for rows, weights, after, pushes in _moves(plan, queues, top):
        moved = pushes.any(axis=1)
        for span, push in zip(walls, pushes[moved].T, strict=True):
            totals[slice(*span)] += means(after[moved], (law[rows] * weights)[moved] * push, span)
    return totals

"""The limit itself as a process: Euler steps, each followed by the pushes that bring it back into the cone.

A walk that is only looked at every h overshoots a facet, so each facet is moved inward by Siegmund's constant times
a step's deviation across it. The bias is then of order h. The middle of a push lies on the true facet on average,
and the boundary unknowns are measured there.
"""

from collections.abc import Sequence
from functools import partial

import numpy
from scipy import optimize

from driftwork.document.blocks import Paragraph
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats
from driftwork.jit import jit
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit
from driftwork.model.dynamics import Dynamics, State
from driftwork.simulation.draws import draw, normals
from driftwork.simulation.features import Features, add_features, features_of

SIEGMUND = 0.5825971579390107  # -zeta(1/2) / sqrt(2 pi)
_STEP = 0.01  # of the quickest facet's own time
_SWEEPS = 200


@jit()
def lemke(heights: Array, effects: Array, amounts: Array) -> None:
    """Lemke's method, for pushes so oblique that the sweeps circle. It starts afresh from where they stopped."""
    size, row = len(heights), 0
    table, basis, last = numpy.zeros((size, 2 * size + 2)), numpy.arange(size), 2 * size + 1
    for i in range(size):
        table[i, i], table[i, 2 * size], table[i, last] = 1, -1, heights[i]
        for k in range(size):
            table[i, size + k] = -effects[k, i]
            table[i, last] -= amounts[k] * effects[k, i]
        row = i if table[i, last] < table[row, last] else row
    entering = 2 * size
    for _ in range(50 * size):
        for i in range(size):
            factor = table[i, entering] / table[row, entering]
            for j in range(last + 1 if i != row else 0):
                table[i, j] -= factor * table[row, j]
        unit, leaving = table[row, entering], basis[row]
        for j in range(last + 1):
            table[row, j] /= unit
        basis[row], entering, least = entering, (leaving + size) % (2 * size), numpy.inf
        if leaving == 2 * size:
            break
        for i in range(size):
            if table[i, entering] > 1e-12 and table[i, last] < least * table[i, entering]:
                row, least = i, table[i, last] / table[i, entering]
    for k in range(size):
        amounts[k] = 0
    for i in range(size):
        if size <= basis[i] < 2 * size:
            amounts[basis[i] - size] = table[i, last]


@jit()
def push_back(heights: Array, effects: Array, amounts: Array) -> None:
    """The ``amounts`` of the pushes that leave no height negative, and act only where one is 0.

    A unit of push k adds ``effects[k]`` to the heights, and 1 to its own. Projected Gauss-Seidel sweeps find them.
    """
    moved = 0.0
    for _ in range(_SWEEPS):
        moved = 0.0
        for k in range(len(heights)):
            change = -min(heights[k], amounts[k])
            if change != 0:
                amounts[k] += change
                moved += abs(change)
                for j in range(len(heights)):
                    heights[j] += change * effects[k, j]
        if moved < 1e-6 or moved > 1e4:
            break
    if moved > 1e-2:
        lemke(heights, effects, amounts)


@jit(nogil=True)
def _run(
    tables: tuple[Array, ...], features: Features, normal: Array, points: Array, seeds: Array, totals: Array, steps: int
) -> None:
    """After the features, the totals hold each coordinate, and 1, times each part of the noise."""
    forms, pushes, effects, root, embedding, moves = tables
    d, count, rows = len(root), len(forms), len(features.monomials)
    noise, heights, amounts, queues = (
        numpy.zeros(d),
        numpy.zeros(count),
        numpy.zeros(count),
        numpy.ones(len(embedding) + 1),
    )
    for lane in range(points.shape[1]):
        x, state, total = points[:, lane].copy(), seeds[:, lane].astype(numpy.int64), totals[:, lane].copy()
        for _ in range(steps):
            for j in range(d):
                noise[j] = normal[draw(state) >> 18]
            for i in range(d):
                for j in range(d if len(total) > rows + 2 * d else 1):
                    total[rows + d + i + j * d] += x[i] * noise[(i + j) % d]
                total[rows + i] += noise[i]
            for i in range(d):
                x[i] += moves[0, i]
                for j in range(d):
                    x[i] += root[i, j] * noise[j]
            outside = False
            for k in range(count):
                heights[k], amounts[k] = -moves[1, k], 0
                for i in range(d):
                    heights[k] += forms[k, i] * x[i]
                outside |= heights[k] < 0
            if outside:
                push_back(heights, effects, amounts)
            for half in range(2):
                for k in range(count if outside else 0):
                    for i in range(d if amounts[k] else 0):
                        x[i] += amounts[k] * pushes[k, i] / 2
                for n in range(len(embedding) if outside or half else 0):
                    queues[n] = 0
                    for i in range(d):
                        queues[n] += embedding[n, i] * x[i]
                for k in range(count if outside and not half else 0):
                    if amounts[k]:
                        add_features(total, features, k + 1, queues, amounts[k] * moves[2, k])
            add_features(total, features, 0, queues, 1.0)
        points[:, lane], seeds[:, lane], totals[:, lane] = x, state, total


def _advance(tables: tuple[Array, ...], features: Features, state: State, steps: int) -> State:
    state = state.copy()
    _run(tables, features, normals("float64"), *state, steps)
    return state


def motion(limit: Limit, wanted: Sequence[Unknown]) -> Dynamics:
    """For a limit with numbers, and with noise across every facet."""
    d, drift, covariance = (
        limit.dimension,
        floats(limit.drift),
        floats([[x.number for x in row] for row in limit.covariance]),
    )
    forms, given = floats([f.form for f in limit.facets]), floats([f.push for f in limit.facets])
    variances = numpy.einsum("ki,ij,kj->k", forms, covariance, forms)
    if not variances.all():
        raise DriftworkError("There is no noise across one of the facets, so the motion cannot be stepped. Use bounds.")
    # Each facet's own time is that of one queue with its variance and its rate of pushing.
    masses = optimize.nnls(given.T, drift)[0] * (forms * given).sum(axis=1)
    step = _STEP * float((variances / numpy.maximum(masses, abs(forms @ drift)).clip(1e-300) ** 2).min()) / 4
    forms = forms / numpy.sqrt(step * variances)[:, None]
    units = 1 / (forms * given).sum(axis=1)
    pushes, (values, vectors) = given * units[:, None], numpy.linalg.eigh(covariance * step)
    moves = numpy.zeros((3, len(forms)))
    moves[0, :d], moves[1], moves[2] = -step * drift, SIEGMUND, units / step
    workloads = numpy.linalg.pinv(given.T)
    times = 2 * numpy.einsum("ki,ij,kj->k", workloads, covariance, workloads) / (workloads @ drift) ** 2
    unknowns, features = features_of(wanted, [facet.service for facet in limit.facets])
    tables = (forms, pushes, pushes @ forms.T, vectors * numpy.sqrt(values.clip(0)), floats(limit.embedding), moves)
    return Dynamics(
        unknowns, partial(_advance, tuple(map(numpy.ascontiguousarray, tables)), features), numpy.zeros(d),
        float(times.max()) / step, 20 * (features.monomials.size + 4 * d * len(forms) + 20),
        controls=d + d * (d if d < 8 else 1),
        rounding=_STEP / 3, describe=lambda full: [Paragraph(f"A slot is an Euler step of length {step:.3g}.")],
        facts={"step": step},
    )  # fmt: skip

"""A model at one eps as plain arrays: all that a kernel, or a worker on another machine, needs.

Queue lengths are whole numbers of 1/``scale``, so ties between schedules are found exactly. In one slot
H(q+ - q) is the noise H(a - nu_M) plus the push H(nu_M - s + u), and the push is split among the facets' normals.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import permutations, product
from math import lcm, perm, prod
from typing import NamedTuple

import numpy
from scipy import optimize

from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats, fraction
from driftwork.exact.linalg import primitive
from driftwork.limit.unknowns import Unknown
from driftwork.model.dynamics import edges_of, shares
from driftwork.systems.sources import Source
from driftwork.systems.switch.floating import FloatGeometry, mixing, port_matrix
from driftwork.systems.switch.model import Crossbar, SwitchModel

_LISTED = 24  # more matchings than this go to the assignment solver
_EXPANDED = 64  # independent choices are multiplied out up to this many schedules

Options = list[tuple[Fraction, ...]]


class Plan(NamedTuple):
    """Ranges are given by their starts, with the end of the last appended.

    A draw of 32 bits picks the first outcome whose ``edge`` it is below. A feature is the product of the queues
    in its row of ``monomials`` (padded with -1), and of a service after the first range of ``feature_starts``.
    A control is view i of the queues (1 if i is -1) times view j of the noise, for each (i, j) in ``pairs``.

    With a chain, source j is drawn only in its state j, which a replica keeps after its queues. The noise then
    includes the change of ``potential``, the solution of the Poisson equation, so that its mean is 0 in every state.
    """

    scale: int
    channel_edges: Array
    channel_starts: Array
    part_starts: Array
    options: Array
    priorities: Array  # the policy's weights, as whole numbers
    ports: Array  # inputs and outputs, or zeros; if set, row i of ``options`` is cell i of the square crossbar
    source_starts: Array
    source_queues: Array
    arrival_edges: Array
    arrival_values: Array
    move_edges: Array  # of the chain: a row for each state and one for the stationary law, or none
    potential: Array
    offsets: Array  # by channel state: the noise is arrivals minus this
    option_pushes: Array
    queue_pushes: Array
    feature_starts: Array
    monomials: Array
    views: Array
    pairs: Array


def make_plan(
    model: SwitchModel,
    geometry: FloatGeometry,
    sources: Sequence[Source],
    normals: Mapping[str, Array],
    wanted: Sequence[Unknown],
) -> tuple[Plan, list[Unknown]]:
    """``normals`` define the facets' lost service; any other u_j is queue j's own. Also gives the features' order."""
    size, (ports, channels) = model.size, _choices(model)
    options = [option for _, parts in channels for part in parts for option in part]
    values = [value for source in sources for outcome in source.outcomes for value in outcome]
    amounts = {Fraction(), *(x for option in options for x in option if x)}
    scale = lcm(*{x.denominator for x in (*values, *amounts)})
    if scale * max(*values, *amounts) > 2**28:
        raise DriftworkError(
            f"Services and arrivals are multiples of 1/{scale}, too fine a grid to simulate exactly; round them."
        )
    priorities = primitive([w if rate else 0 for w, rate in zip(model.weights or [1] * size, model.load, strict=True)])
    if max(priorities) * scale * max(amounts) > 2**40:
        raise DriftworkError("The weights are too far apart, or have too many digits, to simulate exactly; round them.")
    width = max(len(source.queues) for source in sources)
    arrival_values = numpy.array(
        [[int(x * scale) for x in outcome] + [0] * (width - len(outcome)) for s in sources for outcome in s.outcomes]
    )
    edges = [edges_of(list(source.outcomes.values())) for source in sources]
    means, starts = numpy.zeros((len(sources), size)), _starts([len(source.outcomes) for source in sources])
    for mean, source, edge, start in zip(means, sources, edges, starts, strict=False):
        mean[list(source.queues)] = shares(edge) @ arrival_values[start : start + len(edge), : len(source.queues)]
    moves, rates, potential = [edges_of(s.moves) for s in sources if s.moves], means.sum(axis=0), means[:0]
    if moves:
        law, fundamental = mixing(numpy.array(list(map(shares, moves))))
        moves, rates = [*moves, edges_of(law.clip(0).tolist())], law @ means
        potential = fundamental @ (means - rates)
    channel_edges = edges_of([probability for probability, _ in channels])
    targets = [[geometry.target(floats(part)) for part in parts] for _, parts in channels]
    served = numpy.array([numpy.sum(parts, axis=0) for parts in targets]) * scale
    if ports[0]:
        losses = _idle_cells(model, geometry)
    else:
        parts = [part for _, parts in channels for part in parts]
        flat = [target for row in targets for target in row]
        losses = numpy.vstack([t - floats(part) @ geometry.projection.T for t, part in zip(flat, parts, strict=True)])
    services = list(dict.fromkeys(unknown.service for unknown in wanted if unknown.service))
    ranges: dict[str, list[Unknown]] = {service: [] for service in ("", *services)}
    for unknown in dict.fromkeys(wanted):
        ranges[unknown.service].append(unknown)
    features = [unknown for group in ranges.values() for unknown in group]
    degree = max(1, *(unknown.order for unknown in features))
    own = numpy.array([[name == f"u{i + 1}" and name not in normals for name in services] for i in range(size)])
    views, pairs = _controls(geometry)
    plan = Plan(
        scale=scale,
        channel_edges=channel_edges,
        channel_starts=_starts([len(parts) for _, parts in channels]),
        part_starts=_starts([len(part) for _, parts in channels for part in parts]),
        options=numpy.array([[int(x * scale) if x else 0 for x in option] for option in options]),
        priorities=numpy.array(priorities),
        ports=numpy.array(ports),
        source_starts=starts,
        source_queues=numpy.array([[*s.queues, *[-1] * (width - len(s.queues))] for s in sources]),
        arrival_edges=numpy.concatenate(edges),
        arrival_values=arrival_values,
        move_edges=numpy.array(moves, numpy.int64).reshape(len(moves), len(potential)),
        potential=potential,
        offsets=rates + served - shares(channel_edges) @ served,
        option_pushes=_split(losses, normals, services) * scale,
        queue_pushes=_split(geometry.projection.T, normals, services) + own.reshape(size, len(services)),
        feature_starts=_starts([len(group) for group in ranges.values()]),
        monomials=numpy.array([[*(i - 1 for i in u.monomial), *[-1] * (degree - u.order)] for u in features]),
        views=views,
        pairs=numpy.array(pairs),
    )
    # Numba would compile a kernel again for each other layout.
    return Plan(scale, *map(numpy.ascontiguousarray, plan[1:])), features


def _starts(lengths: Sequence[int]) -> Array:
    return numpy.cumsum([0, *lengths])


def _choices(model: SwitchModel) -> tuple[tuple[int, int], list[tuple[float, list[Options]]]]:
    """Each channel state's probability and parts. Only maximal options remain, and none serves an idle queue."""
    service, live = model.service, [bool(rate) for rate in model.load]

    def maximal(options: Sequence[Sequence[Fraction]]) -> Options:
        distinct = sorted(
            {tuple(x * on for x, on in zip(option, live, strict=True)) for option in options}, reverse=True
        )
        table = floats(distinct)
        return [option for k, option in enumerate(distinct) if not (table[:k] >= table[k]).all(axis=1).any()]

    if isinstance(service, Crossbar):
        rows, columns, side = service.inputs, service.outputs, max(service.inputs, service.outputs)

        def serving(cells: Sequence[tuple[int, ...]]) -> tuple[Fraction, ...]:
            on = {i * columns + j for i, j in cells if i < rows and j < columns}
            return tuple(Fraction(k in on and live[k]) for k in range(model.size))

        if perm(side, min(rows, columns)) > _LISTED:
            return (rows, columns), [(1.0, [[serving([cell]) for cell in product(range(side), repeat=2)]])]
        orders = [list(enumerate(order)) for order in permutations(range(side), min(rows, columns))]
        return (0, 0), [(1.0, [maximal([serving(o if rows <= columns else [(j, i) for i, j in o]) for o in orders])])]
    channels = []
    for channel in service:
        parts = [maximal([tuple(map(fraction, option)) for option in part]) for part in channel.parts]
        if prod(map(len, parts)) <= _EXPANDED:
            parts = [maximal([[sum(x, Fraction()) for x in zip(*choice, strict=True)] for choice in product(*parts)])]
        channels.append((float(channel.probability), parts))
    return (0, 0), channels


def _idle_cells(model: SwitchModel, geometry: FloatGeometry) -> Array:
    """Matching a cell that holds no loaded queue loses a unit of service at each of its two ports that is tight."""
    crossbar = model.service
    if not isinstance(crossbar, Crossbar):
        raise TypeError("only a switch has cells")
    rows, side = crossbar.inputs, max(crossbar.inputs, crossbar.outputs)
    ports = port_matrix(crossbar) * (geometry.load > 0)
    tight = ports @ geometry.load > 1 - 1e-12
    deficits = numpy.zeros((side * side, len(ports)))
    for cell, (i, j) in enumerate(product(range(side), repeat=2)):
        if not (i < rows and j < crossbar.outputs and model.load[i * crossbar.outputs + j]):
            deficits[cell, [port for port, real in ((i, i < rows), (rows + j, j < crossbar.outputs)) if real]] = 1
    return deficits[:, tight] @ numpy.linalg.pinv(ports[tight]).T @ geometry.projection.T


def _split(pushes: Array, normals: Mapping[str, Array], services: Sequence[str]) -> Array:
    """Each push in units of the normals. One that is no single normal happens only near a corner."""
    columns = numpy.array(list(normals.values())).T
    weights = numpy.zeros((len(pushes), len(normals) + 1))
    for row, push in zip(weights, pushes, strict=True):
        if abs(push).max() > 1e-10:
            row[:-1] = optimize.nnls(columns, push, maxiter=100 * len(normals))[0]
    weights[:, :-1] += numpy.linalg.lstsq(columns, pushes.T - columns @ weights[:, :-1].T)[0].T
    weights = weights[:, [list(normals).index(name) if name in normals else -1 for name in services]]
    return numpy.where(abs(weights) > 1e-10, weights, 0)


def _controls(geometry: FloatGeometry) -> tuple[Array, list[tuple[int, int]]]:
    """Every workload against every workload's noise; in high dimension, only each direction against its own."""
    count = len(geometry.basis)
    if count > 7:
        return geometry.basis, [(i, i) for i in range(count)]
    return geometry.workloads, list(product(range(-1, count), range(count)))

"""The projection and the limit again, in floating point and with no code from the exact side.

The cone is the set of weights q >= 0 at which the load is as heavy as MaxWeight's mean schedule. Linear programs
find points of it until none leaves their span.
"""

from collections.abc import Sequence

import numpy
from scipy import linalg, optimize, sparse

from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats
from driftwork.systems.switch.model import Channel, Crossbar, SwitchModel


class FloatGeometry:
    """The rows of ``basis`` and of ``workloads`` (rays) span the cone of Wq, and ``inside`` is in its interior.

    The basis is orthonormal for the inverse of W. ``memory`` is about how many slots the arrivals take to forget.
    """

    def __init__(self, model: SwitchModel) -> None:
        self._service, load = model.service, floats(model.load)
        self.load = load * (self.headroom(load) if model.scale_load else 1)
        self.direction = self.load if model.direction is None else floats(model.direction)
        points = self._points()
        self.weights = floats(model.weights) if model.weights else numpy.ones(model.size)
        roots, self.inside = self.weights**0.5, points.mean(axis=0)
        self.basis = linalg.qr((linalg.orth(points.T, 1e-9).T / roots).T, mode="economic")[0].T * roots
        chosen = points[numpy.sort(linalg.qr(points.T, pivoting=True)[2][: len(self.basis)])]
        self.workloads = (chosen / chosen.max(axis=1)[:, None]).round(7)
        self.projection = (self.basis / self.weights).T @ self.basis
        self.arrival_covariance = numpy.zeros((model.size, model.size))
        exact = model.arrivals.covariance(model.load)
        for (i, j), entry in exact.items():
            self.arrival_covariance[i, j] = self.arrival_covariance[j, i] = float(entry.number)
        if model.arrivals.law in ("bernoulli", "poisson"):
            self.arrival_covariance = numpy.diag(self.load * (1 - self.load * (model.arrivals.law == "bernoulli")))
        self.memory = 0.0
        if chain := model.arrivals.chain:
            law, fundamental = mixing(floats(chain.transition))
            centred, self.memory = floats(chain.values) - self.load, float(abs(fundamental).sum(axis=1).max())
            ahead = law[:, None] * fundamental
            self.arrival_covariance = centred.T @ (ahead + ahead.T - numpy.diag(law)) @ centred
        self.covariance = self.projection @ self.arrival_covariance @ self.projection.T
        if not isinstance(model.service, Crossbar):
            for channel in model.service:
                offset = sum(self.target(floats(options)) for options in channel.parts) - self.projection @ self.load
                self.covariance += float(channel.probability) * numpy.outer(offset, offset)

    @property
    def limit(self) -> float:
        return float(self.weights @ self.covariance.diagonal()) / 2

    def target(self, options: Array) -> Array:
        """The projected service of the options that MaxWeight uses inside the cone."""
        return self.projection @ options[numpy.argmax(options @ self.inside)]

    def headroom(self, rates: Array) -> float:
        """The largest multiple of these rates in the capacity region."""
        if isinstance(self._service, Crossbar):
            return float(1 / (port_matrix(self._service) @ rates).max())
        rows, weights = _capacities(self._service)
        size = len(rates)
        cost, normal = numpy.r_[numpy.zeros(size), weights], numpy.r_[rates, 0 * weights]
        return float(_solved(cost, rows, normal[None], [1]).fun)

    def variances(self, workloads: Array) -> Array:
        return numpy.einsum("ki,ij,kj->k", workloads, self.covariance, workloads)

    def _points(self) -> Array:
        live = self.load > 0
        if isinstance(self._service, Crossbar):
            ports = port_matrix(self._service)
            return ports[ports @ self.load > 1 - 1e-12] * live
        rows, weights = _capacities(self._service)
        size, draw = len(live), numpy.random.default_rng(0)
        equalities = numpy.array(
            [numpy.r_[self.load, -weights], numpy.r_[live, 0 * weights], numpy.r_[~live, 0 * weights]]
        )
        points: list[Array] = []
        while len(points) < live.sum():
            across = linalg.null_space(numpy.array(points)) if points else numpy.eye(size)
            aim = across @ draw.normal(size=across.shape[1])
            ends = [_solved(numpy.r_[s * aim, 0 * weights], rows, equalities, [0, 1, 0]).x[:size] for s in (1, -1)]
            farthest = max(ends, key=lambda point: abs(point @ aim))
            if abs(farthest @ aim) < 1e-8:
                break
            points.append(farthest)
        return numpy.array(points)


def mixing(transition: Array) -> tuple[Array, Array]:
    """A chain's stationary law and its fundamental matrix."""
    generator = numpy.eye(len(transition)) - transition
    if (laws := linalg.null_space(generator.T, 1e-12 / max(abs(generator).max(), 1e-12))).shape[1] != 1:
        raise DriftworkError("The chain is too nearly reducible to simulate; raise its smallest probabilities.")
    law = laws[:, 0] / laws.sum()
    return law, numpy.linalg.inv(generator + law)


def port_matrix(crossbar: Crossbar) -> Array:
    """A row for each port, with 1 at its queues."""
    queues = range(crossbar.inputs * crossbar.outputs)
    return numpy.array([numpy.isin(queues, port) for port in crossbar.ports().values()], dtype=float)


def _capacities(channels: Sequence[Channel]) -> tuple[sparse.csr_matrix, Array]:
    """Rows that say <q, option> <= b for each part's own variable b, and those variables' probabilities."""
    parts = [(float(channel.probability), floats(options)) for channel in channels for options in channel.parts]
    owners = sparse.block_diag([-numpy.ones((len(options), 1)) for _, options in parts])
    rows = sparse.hstack([sparse.csr_matrix(numpy.vstack([options for _, options in parts])), owners])
    return rows.tocsr(), numpy.array([probability for probability, _ in parts])


def _solved(cost: Array, rows: sparse.csr_matrix, equalities: Array, sides: Sequence[float]) -> optimize.OptimizeResult:
    result = optimize.linprog(cost, rows, numpy.zeros(rows.shape[0]), equalities, sides, method="highs-ds")
    if not result.success:
        raise DriftworkError("The model's numbers span too many orders of magnitude for floating point; rescale them.")
    return result

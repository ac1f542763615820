"""Probabilities as thresholds for a draw of 32 bits."""

from collections.abc import Sequence

import numpy

from driftwork.exact.floats import Array


def edges_of(probabilities: Sequence[float]) -> Array:
    return numpy.rint(numpy.cumsum(probabilities) / sum(probabilities) * 2**32).astype(numpy.int64)


def shares(edges: Array) -> Array:
    """The probabilities with which outcomes are really drawn."""
    return numpy.diff(edges, prepend=0) / 2**32

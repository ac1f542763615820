"""The sums that a compiled kernel keeps: one for each unknown."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy

from driftwork.errors import DriftworkError, brief
from driftwork.exact.floats import Array
from driftwork.jit import jit
from driftwork.limit.unknowns import Unknown


class Features(NamedTuple):
    """Rows ``starts[0]`` to ``starts[1]`` are the interior unknowns, and the next ranges those of each service.

    A row of ``monomials`` holds its queues, counted from 0. It is padded with -1, where a kernel keeps a 1.
    """

    starts: Array
    monomials: Array


def features_of(wanted: Sequence[Unknown], services: Sequence[str]) -> tuple[list[Unknown], Features]:
    """The unknowns in the order of their rows, and those rows."""
    if unknown := next((u for u in wanted if u.service not in ("", *services)), None):
        raise DriftworkError(f"{unknown} cannot be measured here. The lost service is {brief(', '.join(services))}.")
    groups = [[u for u in wanted if u.service == service] for service in ("", *services)]
    ordered, degree = [u for group in groups for u in group], max(1, *(u.order for u in wanted))
    monomials = numpy.array([[*(i - 1 for i in u.monomial), *[-1] * (degree - u.order)] for u in ordered])
    return ordered, Features(numpy.cumsum([0, *map(len, groups)]), monomials)


@jit(inline="always")
def add_features(totals: Array, features: Features, group: int, queues: Array, weight: float) -> None:
    """Group 0 is the interior, and group k + 1 service k, of which ``weight`` was lost. ``queues`` ends in a 1."""
    for row in range(features.starts[group], features.starts[group + 1]):
        value = weight
        for column in range(features.monomials.shape[1]):
            value *= queues[features.monomials[row, column]]
        totals[row] += value

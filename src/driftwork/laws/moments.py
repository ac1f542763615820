"""What is asked of the methods for the means, and what each gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy

from driftwork.exact.floats import Array

METHODS = ("closed-form", "integral", "closure", "monte-carlo")
OUT_OF_TIME = "Time ran out"
ROUNDING = 1e-15  # the least relative error of a float


class Aim(NamedTuple):
    """``tolerance`` is the relative error asked of every mean. Without a ``method`` the quickest is chosen."""

    tolerance: float = 0.001
    method: str | None = None
    symbolic: bool = False
    seed: int = 0
    threads: int | None = None
    scheduler: str | None = None
    moments: Sequence[str] = ()
    transform: Sequence[object] | None = None


@dataclass(frozen=True, eq=False)
class Moments:
    """Of every queue, with absolute errors. Entries are floats, or if ``exact``, SymPy's. ``source`` made them.

    ``remarks`` tell the user what the errors mean, and what would make them smaller.
    """

    method: str
    means: Array
    errors: Array
    second: Array | None
    second_errors: Array | None
    source: Any = None
    remarks: tuple[str, ...] = ()
    interrupted: bool = False  # by a lost cluster

    @staticmethod
    def exactly(method: str, means: Any, second: Any, source: Any, *remarks: str) -> "Moments":
        means, second = (numpy.array(x, dtype=object) for x in (means, second))
        return Moments(method, means, numpy.zeros(means.shape), second, numpy.zeros(second.shape), source, remarks)

    @property
    def exact(self) -> bool:
        return self.means.dtype == object

    @property
    def relative_error(self) -> float:
        return max((float(e / abs(x)) for x, e in zip(self.means, self.errors, strict=True) if e and x), default=0.0)

    def in_floats(self) -> "Moments":
        if not self.exact:
            return self
        means, second = self.means.astype(float), cast(Array, self.second).astype(float)
        return replace(
            self, means=means, errors=ROUNDING * abs(means), second=second, second_errors=ROUNDING * abs(second)
        )


def added(parts: Sequence[Moments]) -> Moments:
    """Of a sum of independent vectors. Its method is the least exact one."""
    if not all(part.exact for part in parts):
        parts = [part.in_floats() for part in parts]
    total = parts[0]
    for part in parts[1:]:
        second = errors = None
        if total.second is not None and part.second is not None:
            mixed, slack = numpy.outer(total.means, part.means), numpy.outer(total.errors, part.errors)
            if not part.exact:
                slack += numpy.outer(total.errors, abs(part.means)) + numpy.outer(abs(total.means), part.errors)
            second = total.second + part.second + mixed + mixed.T
            errors = slack + slack.T + total.second_errors + part.second_errors
        method, remarks = max(total.method, part.method, key=METHODS.index), dict.fromkeys(total.remarks + part.remarks)
        total = Moments(
            method, total.means + part.means, total.errors + part.errors, second, errors, None, tuple(remarks)
        )
    return total

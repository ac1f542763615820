"""Everything that the drift method gives for one model and one moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from driftwork.drift.counts import Counts, count
from driftwork.drift.equation import Determined, Equation
from driftwork.drift.steps import Steps, work_out
from driftwork.drift.system import DriftSystem
from driftwork.drift.totals import WeightedLimit, total_limit, weighted_limit
from driftwork.language.polynomials import read_polynomial
from driftwork.model.queues import Queues


@dataclass(frozen=True, repr=False, eq=False)
class Derived:
    """The equations of a moment, those of the user's ``own`` test functions, and what they determine."""

    model: Queues
    moment: int
    system: DriftSystem
    rows: Sequence[Equation]
    fixed: Sequence[Determined]
    own: Sequence[Equation]
    worked: Sequence[Steps]

    @property
    def tally(self) -> Counts:
        space = self.system.space
        return count(space.dimension, self.moment, len(space.facets), self.system.level(self.moment).rank)

    @cached_property
    def weighted(self) -> WeightedLimit | None:
        limit = self.system.limit
        return weighted_limit(limit, "theorem" if "limit" in self.model.theorems else "derived") if limit else None

    @cached_property
    def summed(self) -> WeightedLimit | None:
        """The limit of the total queue length, if the equations determine it."""
        active, limit = set(self.model.active), self.system.limit
        weights = tuple(fmpq(i in active) for i in range(1, self.model.size + 1))
        return total_limit(self.system, limit, weights, self.weighted) if limit else None


def derive(model: Queues, system: DriftSystem, moment: int, test_functions: Sequence[str], steps: bool) -> Derived:
    rows = system.equations(moment)
    own = [system.equation_of(read_polynomial(text, model.context.vocabulary)) for text in test_functions]
    worked = [work_out(system, equation, model.slot()) for equation in own or rows] if steps else []
    return Derived(model, moment, system, rows, system.determined(moment), own, worked)

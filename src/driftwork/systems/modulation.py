"""Arrivals driven by a finite Markov chain: its reading, its mean and its long-run covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

from flint import fmpq, fmpq_mat

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, dot, matrix, rows_of, simplest
from driftwork.exact.ratios import typical_value
from driftwork.exact.rounding import Rounded, is_near, onto, tolerance
from driftwork.files.matrices import read_matrix
from driftwork.limit.value import Covariance
from driftwork.model.table import Table, as_list, filled_list, is_list
from driftwork.sizes import require


@dataclass(frozen=True)
class Chain:
    """An irreducible chain, perhaps periodic. A slot in state j brings ``values[j]``."""

    transition: tuple[Vector, ...]
    values: tuple[Vector, ...]

    @cached_property
    def _inverse(self) -> fmpq_mat:
        """Of I - P + 11'. Its column sums are the stationary law, and it solves the Poisson equation."""
        return matrix([[1 + (i == j) - x for j, x in enumerate(row)] for i, row in enumerate(self.transition)]).inv()

    @cached_property
    def stationary(self) -> Vector:
        return rows_of(matrix([[ONE] * len(self.values)]) * self._inverse)[0]

    @cached_property
    def mean(self) -> Vector:
        """Rounded, if the probabilities are."""
        means = (simplest(dot(self.stationary, column)) for column in zip(*self.values, strict=True))
        within = tolerance(x for row in self.transition for x in row)
        return tuple(Rounded(x, within) if within and isinstance(x, fmpq) else x for x in means)

    def covariance(self) -> Covariance:
        """The limit of Cov(a_1 + ... + a_n)/n. For centred values A and (I - P)h = A it is A'Dh + h'DA - A'DA."""
        centred = [[x - mean for x, mean in zip(row, self.mean, strict=True)] for row in self.values]
        weighted = matrix([[p * x for x in row] for p, row in zip(self.stationary, centred, strict=True)]).transpose()
        ahead, now = weighted * (self._inverse * matrix(centred)), weighted * matrix(centred)
        pairs = combinations_with_replacement(range(len(self.mean)), 2)
        return {(i, j): Form.of(simplest(ahead[i, j] + ahead[j, i] - now[i, j])) for i, j in pairs}

    def with_mean(self, rates: Sequence[fmpq]) -> "Chain":
        """With rounded probabilities moved to give this mean, if they nearly do. It is linear in the pi_i P_ij."""
        moves = [(i, j) for i, row in enumerate(self.transition) for j, x in enumerate(row) if x]
        within, states = tolerance(self.transition[i][j] for i, j in moves), range(len(self.values))
        flows = [Rounded(self.stationary[i] * self.transition[i][j], within) for i, j in moves]
        equations = [
            *(({k: self.values[i][q] for k, (i, _) in enumerate(moves)}, rate) for q, rate in enumerate(rates)),
            *(({k: fmpq((i == s) - (j == s)) for k, (i, j) in enumerate(moves)}, ZERO) for s in states),
            (dict.fromkeys(range(len(moves)), ONE), ONE),
        ]
        moved = onto(flows, equations) if all(is_near(flows, equation) for equation in equations) else None
        if not moved or min(moved) <= 0:
            return self
        flow = dict(zip(moves, moved, strict=True))
        rows = [[flow.get((i, j), ZERO) for j in states] for i in states]
        totals = [sum(row, ZERO) for row in rows]
        return Chain(tuple(tuple(x / t for x in row) for row, t in zip(rows, totals, strict=True)), self.values)


def read_chain(table: Table, size: int) -> Chain:
    for key in ("transition", "values"):
        table.follow(key, read_matrix, always=True)
    rows = filled_list(table["transition"], "'transition'")
    count, transition, values = len(rows), [], []
    require("terms", count**3, "A chain of this many states takes the work of {} terms")
    for k, (row, value) in enumerate(zip(rows, as_list(table["values"], "'values'", count, "state"), strict=True), 1):
        chances = table.rates(as_list(row, f"Row {k} of 'transition'"), f"row {k} of 'transition'", count, "state")
        transition.append(table.distribution(chances, f"The probabilities in row {k} of 'transition'"))
        if (total := simplest(sum(transition[-1], ZERO))) != 1:
            raise DriftworkError(
                f"Row {k} of 'transition' sums to {brief(total)}. Write one entry as 1 minus the rest."
            )
        if size > 1 and not is_list(value):
            raise DriftworkError(f"Entry {k} of 'values' must be a list of {size} numbers: the arrivals in state {k}.")
        values.append(table.rates(value, f"'values' of state {k}", size))
    for x in (x for row in transition for x in row if x and not typical_value(x)):
        raise DriftworkError(f"{brief(x)} is 0 at the typical values. Choose others, or fix it with --set.")
    for forward, links in ((True, transition), (False, list(zip(*transition, strict=True)))):
        reached = [0]
        for state in reached:
            reached += [j for j, x in enumerate(links[state]) if x and j not in reached]
        if missed := set(range(count)).difference(reached):
            start, end = (1, min(missed) + 1) if forward else (min(missed) + 1, 1)
            raise DriftworkError(
                f"The chain in 'transition' is reducible: state {end} cannot be reached from state {start}. Keep one "
                "closed class of states, or add a move that joins them."
            )
    return Chain(tuple(transition), tuple(values))

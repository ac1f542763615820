"""Arrival processes: their covariance and, where it is given, their distribution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, combinations_with_replacement
from typing import Any, Literal

import sympy
from flint import fmpq

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, ZERO, Vector, from_sympy, is_semidefinite, matrix, to_sympy
from driftwork.exact.rounding import Rounded, is_near, onto, repaired, tolerance
from driftwork.files.matrices import read_matrix
from driftwork.language.numbers import moved_note
from driftwork.limit.value import Covariance
from driftwork.model.table import Table, as_list, filled_list, is_list, read_each
from driftwork.sizes import require
from driftwork.systems.modulation import Chain, read_chain

KEYS = ("variance", "covariance", "correlated", "distribution", "pmf", "transition", "values")
LAYOUT = {"[arrivals]": KEYS, "[[arrivals.pmf]]": ("values", "probability")}


@dataclass(frozen=True)
class Pmf:
    """The joint law of the arrivals to some queues (counted from 0), independent of all others."""

    queues: tuple[int, ...]
    outcomes: tuple[tuple[Vector, fmpq], ...]

    def moment(self, *positions: int) -> fmpq:
        total = ZERO
        for values, weight in self.outcomes:
            for position in positions:
                weight = weight * values[position]
            total += weight
        return total

    @property
    def mean(self) -> Vector:
        """Rounded, if the probabilities are."""
        means = [self.moment(i) for i in range(len(self.queues))]
        within = tolerance(weight for _, weight in self.outcomes)
        return tuple(Rounded(x, within) if within and isinstance(x, fmpq) else x for x in means)

    def with_mean(self, rates: Sequence[fmpq]) -> "Pmf":
        """The same law, with rounded probabilities moved to give this mean if they nearly do."""
        points, weights = zip(*self.outcomes, strict=True)
        equations = [({k: point[a] for k, point in enumerate(points)}, rates[i]) for a, i in enumerate(self.queues)]
        equations.append((dict.fromkeys(range(len(points)), ONE), ONE))
        moved = onto(weights, equations) if all(is_near(weights, equation) for equation in equations) else None
        return Pmf(self.queues, tuple(zip(points, moved or weights, strict=True)))


@dataclass(frozen=True)
class Arrivals:
    """Slots are independent unless there is a ``chain``. Then the covariance is the long-run one, not a slot's."""

    law: Literal["moments", "bernoulli", "poisson", "pmf", "chain"]
    entries: Covariance = field(default_factory=dict)
    pmfs: tuple[Pmf, ...] = ()
    chain: Chain | None = None

    @property
    def mean(self) -> Vector | None:
        """The mean, where the description fixes it."""
        return self.chain.mean if self.chain else tuple(x for pmf in self.pmfs for x in pmf.mean) or None

    @property
    def distributions(self) -> Sequence[Vector]:
        """The lists of probabilities that sum to 1."""
        return self.chain.transition if self.chain else [tuple(p for _, p in pmf.outcomes) for pmf in self.pmfs]

    @property
    def probabilities(self) -> list[fmpq]:
        return [weight for row in self.distributions for weight in row]

    def with_mean(self, rates: Sequence[fmpq]) -> "Arrivals":
        if self.chain:
            return _from_chain(self.chain.with_mean(rates))
        return _from_pmfs([pmf.with_mean(rates) for pmf in self.pmfs])

    def covariance(self, rates: Sequence[Any]) -> Covariance:
        """The covariance when the mean is ``rates``. Queues without arrivals have none."""
        live = {i for i, rate in enumerate(rates) if rate}
        entries = self.entries
        if self.law == "poisson":
            entries = {(i, i): Form.of(rates[i]) for i in live}
        elif self.law == "bernoulli":
            entries = {(i, i): Form.of(rates[i] * (1 - rates[i])) for i in live}
        return {pair: value for pair, value in entries.items() if value and live.issuperset(pair)}

    def covariance_at(self, load: Vector, direction: Vector, eps: Form, widest: Callable[..., Any]) -> Covariance:
        """The covariance at rate load - eps*direction. One given as numbers is taken to hold at that rate.

        A pmf gives way, with probability eps*m, to the fixed outcome load - direction/m, where m is the
        ``widest`` of its queues' |direction|/load. Along the load's own ray, that drops a slot's arrivals.
        """
        if self.chain:
            raise DriftworkError("A bound at a finite eps needs independent slots, and these arrivals follow a chain.")
        if self.law != "pmf":
            return self.covariance([eps * -step + rate for rate, step in zip(load, direction, strict=True)])
        entries = dict(self.covariance(load))
        for pmf in self.pmfs:
            if shares := [sign * direction[i] / load[i] for i in pmf.queues if direction[i] for sign in (1, -1)]:
                share = widest(shares)
                for i, j in combinations_with_replacement(pmf.queues, 2):
                    moved = entries.get((i, j), Form()) + eps * (direction[i] * direction[j] / share)
                    entries[i, j] = moved * (eps * -share + 1)
        return entries

    def check_load(self, load: Vector) -> None:
        for i, rate in enumerate(load):
            if self.law == "bernoulli" and rate > 1:
                raise DriftworkError(
                    f"Bernoulli arrivals cannot have mean {rate} (queue {i + 1}). Use 'poisson', a pmf or a variance."
                )
        for i, (mean, rate) in enumerate(zip(self.mean or load, load, strict=True)):
            if mean != rate and self.chain:
                raise DriftworkError(
                    f"Entry {i + 1} of the chain's mean arrivals is {brief(mean)}, but that of the load is {rate}. "
                    "The chain is the law of the arrivals in the limit, so make the two agree."
                )
            if mean != rate:
                raise DriftworkError(
                    f"The pmf of queue {i + 1} has mean {mean}, but its load is {rate}. The pmf is the law of the "
                    "arrivals in the limit, so make the two agree."
                )


def read_arrivals(table: Table, size: int) -> Arrivals:
    correlated = table.flag("correlated")
    key = table.one_of("variance", "covariance", "distribution", "pmf", "transition", *["correlated"] * correlated)
    if key == "transition":
        return _from_chain(read_chain(table, size))
    if "values" in table:
        raise DriftworkError(
            "'values' are the arrivals in each state of a chain. Add its 'transition', or remove them."
        )
    if key == "distribution":
        name = str(table[key]).strip().lower()
        if name not in ("bernoulli", "poisson"):
            raise DriftworkError(f"Unknown distribution '{brief(name)}'. {suggestion(name, ['bernoulli', 'poisson'])}")
        return Arrivals("poisson" if name == "poisson" else "bernoulli")
    if key == "pmf":
        return _from_pmfs(_read_pmfs(table, size))
    read = table.numbers.expression
    if key == "covariance":
        return Arrivals("moments", read_covariance(table, size))
    if key == "variance":
        given = as_list(table[key], "'variance'", size) if is_list(table[key]) else [table[key]] * size
        variances = read_each(given, "'variance'", table.numbers.entry)
        if tolerance(x for x in variances if isinstance(x, fmpq) and x < 0):
            variances = table.numbers.zeroed(variances, "'variance'")
        entries = {(i, i): _expression(value) for i, value in enumerate(variances)}
    else:
        entries = {}
        for i in range(size):
            if (deviation := read(sympy.Symbol(f"sigma{i + 1}"), "A standard deviation")).is_negative:
                raise DriftworkError(f"sigma{i + 1} is a standard deviation; it cannot be {deviation}.")
            entries[i, i] = deviation**2
        if correlated:
            require("terms", size**3 // 4, "Symbolic covariances of this many queues take at least {} terms")
            for i, j in combinations(range(size), 2):
                entries[i, j] = read(sympy.Symbol(f"cov{i + 1}_{j + 1}"), "A covariance")
    _check_semidefinite(entries, size)
    return Arrivals("moments", {pair: Form.of(value) for pair, value in entries.items()})


def _expression(entry: Any) -> sympy.Expr:
    return to_sympy(entry) if isinstance(entry, fmpq) else entry


def read_covariance(table: Table, size: int) -> Covariance:
    table.follow("covariance", read_matrix, always=True)
    given = [
        read_each(as_list(row, f"Row {i} of 'covariance'", size), f"row {i} of 'covariance'", table.numbers.entry)
        for i, row in enumerate(as_list(table["covariance"], "'covariance'", size), 1)
    ]
    moved = repaired(given)
    old, new = ([x for row in rows for x in row] for rows in (given, moved))
    table.numbers.note(moved_note(old, new, "The covariances", "be symmetric and positive semidefinite"))
    rows = [list(map(_expression, row)) for row in moved]
    for i, j in combinations(range(size), 2):
        if rows[i][j] != rows[j][i] and sympy.cancel(rows[i][j] - rows[j][i]) != 0:
            raise DriftworkError(
                f"The covariance is not symmetric: entry ({i + 1},{j + 1}) is {brief(rows[i][j])} and entry "
                f"({j + 1},{i + 1}) is {brief(rows[j][i])}. Make them equal."
            )
    entries = {(i, j): rows[i][j] for i, j in combinations_with_replacement(range(size), 2) if rows[i][j] != 0}
    _check_semidefinite(entries, size)
    return {pair: Form.of(value) for pair, value in entries.items()}


def _check_semidefinite(entries: Mapping[tuple[int, int], sympy.Expr], size: int) -> None:
    """Decide for numbers. With symbols, refuse what can be seen to fail whatever their values."""

    def entry(i: int, j: int) -> sympy.Expr:
        return entries.get((min(i, j), max(i, j)), sympy.S.Zero)

    def always_negative(value: sympy.Expr) -> bool:
        real = {symbol: sympy.Dummy(real=True, nonzero=True) for symbol in value.free_symbols}
        return value.could_extract_minus_sign() and bool(value.xreplace(real).is_negative)

    cure = "The covariance must be positive semidefinite"
    for (i, j), value in entries.items():
        if not all(power.exp.is_Integer for power in value.atoms(sympy.Pow)) or value.atoms(
            sympy.Function, sympy.NumberSymbol
        ):
            raise DriftworkError(
                f"Entry ({i + 1},{j + 1}) of the covariance is {brief(value)}. Results are exact, so use fractions, "
                "symbols and whole powers."
            )
        if i == j and always_negative(value):
            raise DriftworkError(f"The variance of queue {i + 1} is {brief(value)}; it cannot be negative.")
    crossed = {i for (a, b), value in entries.items() if a != b and value != 0 for i in (a, b)}
    # Entries that are multiples of one common symbol, or plain numbers, can be decided exactly.
    for unit in {entry(i, i).as_coeff_Mul()[1] for i in crossed}:
        block: list[int] = []
        for i in sorted(crossed):
            if all(entry(i, j) == 0 or entry(i, j).as_coeff_Mul()[1] == unit for j in [i, *block]):
                block.append(i)
        rows = [[from_sympy(entry(i, j).as_coeff_Mul()[0]) for j in block] for i in block]
        signs = (1,) if unit == 1 else (1, -1)
        if block and not any(is_semidefinite(matrix(rows) * sign) for sign in signs):
            queues = brief(", ".join(str(i + 1) for i in block))
            raise DriftworkError(
                f"{cure}, but some combination of queues {queues} has negative variance. Reduce the covariances "
                "or raise the variances."
            )
    for (i, j), value in entries.items():
        plain_symbol = value.is_Symbol and entry(i, i) != 0 and entry(j, j) != 0
        if i != j and not plain_symbol and always_negative(sympy.expand(entry(i, i) * entry(j, j) - value**2)):
            raise DriftworkError(
                f"{cure}, but the covariance of queues {i + 1} and {j + 1} is larger than their variances allow. "
                "Reduce it."
            )


def _read_pmfs(table: Table, size: int) -> list[Pmf]:
    given = table["pmf"]
    if not isinstance(given, Mapping):
        given = filled_list(given, "'pmf'")
        if isinstance(given[0], Mapping) and {"values", "probability"} & set(given[0]):
            rows = [table.child(row, "[[arrivals.pmf]]") for row in given]
            outcomes = [
                (
                    table.rates(as_list(row["values"], "'values'"), f"'values' of outcome {k}", size),
                    table.nonnegative(row["probability"], f"The probability of outcome {k}"),
                )
                for k, row in enumerate(rows, 1)
            ]
            return [_pmf(table, tuple(range(size)), outcomes, "The probabilities of the joint pmf")]
    shared = isinstance(given, Mapping) or not (is_list(given[0]) or isinstance(given[0], Mapping))
    pmfs = []
    for i, law in enumerate([given] * size if shared else as_list(given, "'pmf'", size)):
        where = f"the pmf of queue {i + 1}"
        if isinstance(law, Mapping) and any(isinstance(weight, Mapping) for weight in law.values()):
            raise DriftworkError(f'In {where}, put quotes around a value with a decimal point: "0.25" = 0.5.')
        pairs = law.items() if isinstance(law, Mapping) else enumerate(as_list(law, where.capitalize()))
        outcomes = [
            ((table.nonnegative(value, f"A value in {where}"),), table.nonnegative(weight, f"A probability in {where}"))
            for value, weight in pairs
        ]
        pmfs.append(_pmf(table, (i,), outcomes, f"The probabilities in {where}"))
    return pmfs


def _pmf(table: Table, queues: tuple[int, ...], outcomes: Sequence[tuple[Vector, fmpq]], what: str) -> Pmf:
    weights = table.distribution([weight for _, weight in outcomes], what)
    return Pmf(queues, tuple((values, weight) for (values, _), weight in zip(outcomes, weights, strict=True) if weight))


def _from_chain(chain: Chain) -> Arrivals:
    return Arrivals("chain", chain.covariance(), chain=chain)


def _from_pmfs(pmfs: Sequence[Pmf]) -> Arrivals:
    entries = {
        (pmf.queues[a], pmf.queues[b]): Form.of(pmf.moment(a, b) - pmf.moment(a) * pmf.moment(b))
        for pmf in pmfs
        for a, b in combinations_with_replacement(range(len(pmf.queues)), 2)
    }
    return Arrivals("pmf", entries, tuple(pmfs))

"""Bounded arrival distributions with mean load - eps*direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, product
from math import ceil, floor
from typing import Any

import numpy
from scipy import optimize, sparse, special

from driftwork.document.blocks import Block, Paragraph, listed, omitted
from driftwork.document.result import strings
from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, fraction
from driftwork.systems.arrivals import Arrivals
from driftwork.systems.modulation import Chain

_TAIL = 2.0**-33  # below the resolution of a 32-bit draw
_MAX_POINTS = 20_000
_SHOWN = 12

Outcomes = dict[tuple[Fraction, ...], float]


@dataclass(frozen=True)
class Source:
    """The joint arrivals to some queues (counted from 0), independent of all others.

    One with ``moves`` is a state of a chain instead: it is drawn only in that state, and those give the next state.
    """

    queues: tuple[int, ...]
    outcomes: Outcomes
    moves: tuple[float, ...] = ()


def sources(arrivals: Arrivals, covariance: Array, load: Sequence[Fraction], rates: Sequence[Fraction]) -> list[Source]:
    """``covariance`` is that at ``load``, and ``rates`` are the means wanted."""
    if arrivals.chain:
        raise DriftworkError("This kind of model cannot be simulated with arrivals from a chain; give a pmf.")
    live = [i for i, rate in enumerate(load) if rate]
    found = []
    if arrivals.law == "pmf":
        for pmf in arrivals.pmfs:
            outcomes: Outcomes = {}
            for values, weight in pmf.outcomes:
                _add(outcomes, tuple(map(fraction, values)), float(weight))
            found.append(_shifted(Source(pmf.queues, outcomes), load, rates))
    elif arrivals.law == "moments":
        labels = sparse.csgraph.connected_components(covariance != 0)[1]
        for label in dict.fromkeys(labels[live]):
            group = [i for i in live if labels[i] == label]
            for i in group:
                _check_variance(i, load[i], covariance[i, i])
            if len(group) == 1:
                found.append(_with_variance(group[0], load[group[0]], rates[group[0]], covariance[group[0], group[0]]))
            else:
                found.append(_shifted(_with_covariance(group, load, covariance[numpy.ix_(group, group)]), load, rates))
    else:
        found = [Source((i,), (_poisson if arrivals.law == "poisson" else _bernoulli)(rates[i])) for i in live]
    return [Source(s.queues, {v: p for v, p in sorted(s.outcomes.items()) if p > _TAIL}) for s in found]


def chain_sources(chain: Chain, load: Sequence[Fraction], rates: Sequence[Fraction]) -> list[Source]:
    """One for each state. The chain moves as it does in the limit, and only what it brings depends on eps."""
    queues, found = tuple(range(len(load))), []
    for values, moves in zip(chain.values, chain.transition, strict=True):
        outcomes = _shifted(Source(queues, {tuple(map(fraction, values)): 1.0}), load, rates).outcomes
        found.append(Source(queues, {v: p for v, p in sorted(outcomes.items()) if p}, tuple(map(float, moves))))
    return found


def _add(outcomes: Outcomes, values: Sequence[Fraction | int], weight: float) -> None:
    key = tuple(map(Fraction, values))
    outcomes[key] = outcomes.get(key, 0.0) + weight


def _bernoulli(rate: Fraction) -> Outcomes:
    if rate > 1:
        raise DriftworkError(f"At this eps a Bernoulli rate would be {rate}; use a smaller eps.")
    return _two_points(rate, 0, 1)


def _two_points(mean: Fraction, low: int, high: int, weight: float = 1.0) -> Outcomes:
    up = float((mean - low) / (high - low))
    return {(Fraction(low),): weight * (1 - up), (Fraction(high),): weight * up}


def _poisson(rate: Fraction) -> Outcomes:
    mean = float(rate)
    if mean > 10**6:
        raise DriftworkError("A Poisson mean above a million cannot be simulated; measure work in larger units.")
    counts = numpy.arange(max(0, int(mean - 8 * mean**0.5 - 20)), int(mean + 8 * mean**0.5 + 20))
    weights = numpy.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return {(Fraction(k),): p for k, p in zip(counts.tolist(), weights.tolist(), strict=True)}


def _shifted(source: Source, load: Sequence[Fraction], rates: Sequence[Fraction]) -> Source:
    """With a probability of order eps, one fixed outcome takes the place of a draw. Usually that is 0."""
    steps = [load[i] - rates[i] for i in source.queues]
    if not any(steps):
        return source
    share = max(abs(step) / load[i] for i, step in zip(source.queues, steps, strict=True) if step)
    if share > 1:
        raise DriftworkError("This eps moves the rates too far from those of the given law; use a smaller one.")
    outcomes = {values: weight * float(1 - share) for values, weight in source.outcomes.items()}
    _add(outcomes, [load[i] - step / share for i, step in zip(source.queues, steps, strict=True)], float(share))
    return Source(source.queues, outcomes)


def least_variance(mean: Fraction) -> Fraction:
    """Of a whole number with this mean."""
    return (mean % 1) * (1 - mean % 1)


def _check_variance(queue: int, mean: Fraction, variance: float) -> None:
    if variance < float(least_variance(mean)) * (1 - 1e-12):
        raise DriftworkError(
            f"No whole number of arrivals has mean {mean} and variance {variance:.6g} (queue {queue + 1}): the least "
            f"variance is {least_variance(mean)}. Raise it, or give a pmf with fractional values."
        )


def _with_variance(queue: int, load: Fraction, rate: Fraction, variance: float) -> Source:
    """A mixture of the two whole numbers next to the mean and two far from it.

    Near the least variance the rate may need slightly more than the load does, and then gets that.
    """

    def ends(reach: int) -> tuple[int, int]:
        return max(0, floor(load) - reach), ceil(load) + reach

    def suffices(reach: int) -> bool:
        low, high = ends(reach)
        # The same ends serve all small eps, which keeps the law smooth in eps.
        return all(low <= m <= high and (m - low) * (high - m) >= variance for m in (load, rate, load * 9 / 10))

    if not rate:
        return Source((queue,), {(Fraction(0),): 1.0})
    reach = 1
    while not suffices(reach):
        reach += 1 + reach // 8
    low, high = ends(reach)
    narrow, wide = float(least_variance(rate)), float((rate - low) * (high - rate))
    share = max(variance - narrow, 0) / (wide - narrow) if wide > narrow and variance > least_variance(load) else 0.0
    outcomes = _two_points(rate, floor(rate), floor(rate) + 1, 1 - share)
    for values, weight in _two_points(rate, low, high, share).items():
        _add(outcomes, values, weight)
    return Source((queue,), outcomes)


def _with_covariance(queues: Sequence[int], load: Sequence[Fraction], covariance: Array) -> Source:
    """A linear program picks the probabilities on a grid, with the lightest tail it can."""
    mean, size = numpy.array([float(load[i]) for i in queues]), len(queues)
    second, names = covariance + numpy.outer(mean, mean), ", ".join(str(i + 1) for i in queues)
    if second.min() < -1e-12:
        raise DriftworkError(
            f"Arrivals cannot be negative, so no covariance among queues {names} can be below minus the product of "
            "the two means. Raise it."
        )
    pairs = tuple(numpy.array(list(combinations_with_replacement(range(size), 2))).T)
    draw, deviation = numpy.random.default_rng(0), numpy.sqrt(covariance.diagonal())
    for reach in (1, 2, 4) if size <= 30 else ():
        tops = numpy.ceil(reach * (second.diagonal() / mean + deviation)).astype(int)
        if numpy.prod(tops + 1.0) <= _MAX_POINTS:
            points = numpy.array(list(product(*(range(top + 1) for top in tops))))
        else:
            spread = draw.multivariate_normal(mean, covariance * reach, _MAX_POINTS // 4, check_valid="ignore")
            points = numpy.unique(numpy.rint(spread).clip(0).astype(int) * (draw.random(spread.shape) < 0.9), axis=0)
        rows = numpy.vstack([numpy.ones(len(points)), points.T, (points[:, pairs[0]] * points[:, pairs[1]]).T])
        cost = (((points - mean) / (deviation + 1)) ** 4).sum(axis=1)
        result = optimize.linprog(cost, A_eq=rows, b_eq=[1, *mean, *second[pairs]], method="highs-ds")
        if result.success:
            chosen = numpy.flatnonzero(result.x > 0)
            return Source(tuple(queues), {tuple(map(Fraction, points[k].tolist())): result.x[k] for k in chosen})
    raise DriftworkError(
        f"No distribution of whole numbers was found with the means and the covariance of queues {names}. Weaken "
        "the correlations, or give a joint pmf."
    )


def _law(source: Source) -> str:
    def value(outcome: Sequence[object]) -> str:
        return str(outcome[0]) if len(outcome) == 1 else "(" + ", ".join(map(str, outcome)) + ")"

    shown = [f"{value(outcome)} w.p. {p:.4g}" for outcome, p in source.outcomes.items()]
    return ", ".join(shown[:_SHOWN]) + ", ..." * (len(shown) > _SHOWN)


def source_blocks(
    law: str, sources: Sequence[Source], full: bool, what: str = "arrivals", each: str = "Queue"
) -> Iterator[Block]:
    if law in ("bernoulli", "poisson"):
        yield Paragraph(f"{what.capitalize()} are {law.capitalize()}.")
        return
    yield Paragraph(f"The {what} in a slot" + (", chosen to have the model's covariance:" if law == "moments" else ":"))
    for k, source in enumerate(sources[: None if full else _SHOWN], 1):
        queues = f"{each}{'s' * (len(source.queues) > 1)} {listed([i + 1 for i in source.queues])}"
        yield Paragraph(f"{f'In state {k} of the chain' if source.moves else queues}: {_law(source)}.")
    if not full and len(sources) > _SHOWN:
        yield omitted("The others are")


def sources_data(sources: Sequence[Source]) -> list[dict[str, Any]]:
    return [
        {
            "queues": [i + 1 for i in source.queues],
            "pmf": [{"values": strings(values), "probability": float(p)} for values, p in source.outcomes.items()],
        }
        | ({"state": k, "transition": list(source.moves)} if source.moves else {})
        for k, source in enumerate(sources, 1)
    ]

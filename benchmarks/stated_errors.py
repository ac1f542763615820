"""How often the stated error of each method holds the truth. Run: python benchmarks/stated_errors.py [MODELS]

The truth is the closed form or the integral. Where there is neither, the closure and Monte Carlo are held against each
other. The integral is held against certified bounds, and against its exact value where it is elementary.
"""

import random
import sys
import warnings
from collections import Counter
from fractions import Fraction

import sympy
from measure import table

import driftwork as dw


def share(draw, low=1, high=8, unit=4):
    return Fraction(draw.randint(low, high), unit)


def variances(draw, count):
    return [share(draw) * draw.choice([1, 1, 1, 10]) for _ in range(count)]


def switch(draw):
    if draw.random() < 0.3:
        return (
            dw.switch(draw.choice([2, 2, 3]), variance=1)
            if draw.random() < 0.4
            else dw.switch(2, variance=variances(draw, 4))
        )
    corner = [share(draw, 5, 9, 10) + Fraction(1, 20) for _ in "12"]
    weights = [draw.randint(1, 4) for _ in "12"]
    return dw.schedules([[1, 0], [0, 1], corner], load=corner, weights=weights, variance=variances(draw, 2))


def balancing(draw):
    allowed = draw.choice([[[1], [1, 2]], [[1], [1, 2, 3]], [[1], [1, 2], [1, 2, 3]], [[1], [2], [1, 2, 3]]])
    rates = [share(draw) for _ in range(max(allowed[-1]))]
    load = [*rates[: len(allowed) - 1], sum(rates[len(allowed) - 1 :])]
    service = {"rates": rates, "variance": variances(draw, len(rates))}
    return dw.load_balancing(allowed, load=load, variance=variances(draw, len(load)), service=service)


def bandwidth(draw):
    links = draw.choice([2, 2, 3])
    routes, load = (
        [*([k] for k in range(1, links + 1)), list(range(1, links + 1))],
        [share(draw) for _ in range(links + 1)],
    )
    weights = [draw.randint(1, 5) for _ in routes] if draw.random() < 0.7 else 1
    return dw.bandwidth_sharing([x + load[-1] for x in load[:-1]], routes, load, service_rates=1, weights=weights)


def network(draw):
    size = draw.choice([2, 2, 2, 3, 5])
    routing = sympy.Matrix(
        size, size, lambda i, j: sympy.Rational(draw.randint(0, 3), 3 * size + 1) * draw.choice([0, 1, 1])
    )
    arrivals = sympy.Matrix([draw.randint(1, 3) for _ in range(size)])
    rates = (sympy.eye(size) - routing.T).LUsolve(arrivals)
    scv = {} if size == 5 else {"arrival_scv": variances(draw, size), "service_scv": variances(draw, size)}
    return dw.network(list(arrivals), list(rates), routing, heavy_traffic=True, **scv)


def brownian(draw):
    size = draw.choice([2, 2, 2, 3, 6])
    reflection = sympy.Matrix(
        size, size, lambda i, j: 1 if i == j else sympy.Rational(draw.randint(-9, 9), 10 * (size - 1))
    )
    root = sympy.Matrix(size, size, lambda i, j: draw.randint(1, 4) if i == j else draw.randint(-2, 2) * bool(i > j))
    covariance = (reflection + reflection.T) / 2 if size == 6 else root * root.T
    return dw.brownian(
        list(-reflection * sympy.Matrix([draw.randint(1, 3) for _ in range(size)])), covariance, reflection
    )


def holds(found, truth):
    triples = zip(found.means, truth.means, found.errors, truth.errors, strict=True)
    return all(abs(a - b) <= error + other for a, b, error, other in triples)


def trials(seed):
    """(method, what it was held against, whether every mean was covered)."""
    draw = random.Random(seed)
    model = (switch, balancing, bandwidth, network, brownian)[seed % 5](draw)
    sampled = dw.solve(model, 0.01, method="monte-carlo", seed=seed)
    try:
        closed = dw.solve(model, method="closure")
    except dw.DriftworkError:  # it diverged, and there is no upper bound to fall back on
        closed = None
    closed = closed if closed and closed.degree else None
    try:
        truth = dw.solve(model, method="integral" if dw.derive(model).dimension == 2 else "closed-form")
    except dw.DriftworkError:
        yield from [("closure and Monte Carlo", "each other", holds(closed, sampled))] if closed else []
        return
    yield "Monte Carlo", "an exact value", holds(sampled, truth)
    yield from [("closure", "an exact value", holds(closed, truth))] if closed else []
    if truth.method == "integral":
        ends, exact = dw.bounds(model, "q1", 6), dw.solve(model, symbolic=True)
        yield (
            "integral",
            "certified bounds",
            bool(ends.lower <= truth.means[0] + truth.error and truth.means[0] - truth.error <= ends.upper),
        )
        if not any(mean.has(sympy.Integral) for mean in exact.means):
            pairs = zip(exact.means, truth.means, truth.errors, strict=True)
            yield "integral", "an exact value", all(abs((a - sympy.Rational(b)).evalf(30)) <= e for a, b, e in pairs)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tried, covered = Counter(), Counter()
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 300):
        for *key, is_covered in trials(seed):
            tried[*key] += 1
            covered[*key] += is_covered
            print(f"missed: seed {seed}, {key[0]}\n" * (not is_covered), end="", file=sys.stderr)
    table(
        ["Method", "Held against", "Models", "Covered"], ([*key, n, covered[key]] for key, n in sorted(tried.items()))
    )

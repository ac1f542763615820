"""Networks in heavy traffic: deriving against the 16x16 switch, and simulating against a plain NumPy loop.

Run: python benchmarks/network.py
"""

import time

import numpy
from measure import fresh, table

import driftwork as dw

SETUP = """
import random, sympy, driftwork as dw
dw.derive("ad-hoc"), dw.load("tandem")
draw, n = random.Random(0), 30
line = [[int(j == i + 1) for j in range(n)] for i in range(n)]
dense = [[sympy.Rational(draw.randint(0, 3), 100) for j in range(n)] for i in range(n)]
alpha = [1 - sum(column) for column in zip(*dense)]
keys = dict(heavy_traffic=True, arrival_scv="a", service_scv=[f"c{i}" for i in range(1, n + 1)])
"""
CASES = {
    "16x16 switch": "dw.switch(16)",
    "30 stations in line": "dw.network([1] + [0] * (n - 1), [1] * n, line, **keys)",
    "30 stations, dense routing": "dw.network(alpha, [1] * n, dense, **keys)",
    "the same, with 15 bottlenecks": "dw.network(alpha, [1, 2] * (n // 2), dense, **keys)",
}


def numpy_loop(events, eps=0.1):
    """Harrison's tandem queue, with the same sums over time but no control variates."""
    random, scv = numpy.random.default_rng(0), numpy.array([1.0, 1.0, 0.0, 1.0])
    means, edges = numpy.array([1 / (1 - eps), numpy.inf, 1, 1]), numpy.array([[0, 1, 1], [0, 0, 1]])
    q, clocks = numpy.zeros(2), numpy.array([1, *[numpy.inf] * 3])
    first, second, idle, lost = numpy.zeros(2), numpy.zeros((2, 2)), numpy.zeros(2), numpy.zeros((2, 2))
    for _ in range(events):
        due = clocks.argmin()
        wait = clocks[due]
        clocks -= wait
        first += wait * q
        second += wait * numpy.outer(q, q)
        idle += wait * (q == 0)
        lost += wait * numpy.outer(q, q == 0)
        clocks[due], target = numpy.inf, due
        if due >= 2:
            q[due - 2] -= 1
            target = numpy.searchsorted(edges[due - 2], random.random())
        if target < 2:
            q[target] += 1
        for c in (0, 2, 3):
            if clocks[c] == numpy.inf and (c == 0 or q[c - 2]):
                clocks[c] = means[c] * (1 + scv[c] ** 0.5 * (random.exponential() - 1))


def seconds(work):
    start = time.process_time()
    return work(), time.process_time() - start


if __name__ == "__main__":
    times = {name: fresh(f"dw.derive({x}).render()", SETUP, 1, clock="process_time") for name, x in CASES.items()}
    unit = times["16x16 switch"][0]
    table(
        ["derive", "seconds", "ratio", "MiB"], [(name, s, s / unit, round(peak)) for name, (s, peak) in times.items()]
    )
    dw.simulate("tandem-heavy", eps=0.5, slots=1e4)
    run, spent = seconds(lambda: dw.simulate("tandem-heavy", eps=0.1, slots=4e7, threads=1))
    ours, plain = (run.slots + run.replicas * run.warm_up) / spent, 3e4 / seconds(lambda: numpy_loop(30_000))[1]
    table(["simulate", "events a second", "NumPy loop", "ratio"], [("tandem-heavy", ours, plain, round(ours / plain))])

"""Bandwidth sharing: its size goal and its simulator, in processor time. Run: python benchmarks/bandwidth.py"""

import random
import time
from fractions import Fraction

import numpy
from measure import fresh, table

import driftwork as dw
from driftwork.simulation import replicas
from driftwork.simulation.driver import measured


def large(routes=30, links=10):
    """Every link is full."""
    draw = random.Random(0)
    paths = [draw.sample(range(1, links + 1), draw.randint(1, 4)) for _ in range(routes)]
    load, weights = ([draw.randint(1, 3) for _ in paths] for _ in range(2))
    capacities = [sum(x for x, path in zip(load, paths, strict=True) if k in path) for k in range(1, links + 1)]
    return dw.bandwidth_sharing(capacities, paths, load, weights=weights)


def plain_rate(events=10_000, eps=0.1):
    """The bundled example, by Newton's method from the last prices."""
    draw, crossed, weights = numpy.random.default_rng(0), numpy.array([[1, 0, 1], [0, 1, 1]]), numpy.array([1, 1, 3])
    arrivals, services = (1 - eps) * numpy.array([0.5, 1, 0.5]), numpy.array([1, 2, 1])
    q, prices, total, start = numpy.zeros(3), numpy.ones(2), numpy.zeros(3), time.process_time()
    for _ in range(events):
        bids = weights * q + 1e-3  # so that no price is 0
        for _ in range(100):
            x = bids / (prices @ crossed)
            excess = crossed @ x - 1
            if abs(excess).max() < 1e-6:
                break
            step = numpy.linalg.solve((crossed * x**2 / bids) @ crossed.T, excess)
            prices = numpy.maximum(prices + step, prices / 4)
        rates = numpy.cumsum(numpy.r_[arrivals, services * x * (q > 0)])
        total += q / rates[-1]
        event = rates.searchsorted(draw.random() * rates[-1])
        q[event % 3] += 1 if event < 3 else -1
    return events / (time.process_time() - start)


def simulated():
    plain = plain_rate()
    yield "plain loop, two links", plain / 1e6, 1
    for name, model, steps in (("two links", dw.load("bandwidth"), 200_000), ("30 routes, 10 links", large(), 10_000)):
        dynamics = model.dynamics(Fraction(1, 10), measured(model, 1))
        (state,) = replicas.start(dynamics.start, len(dynamics.unknowns) + dynamics.controls, 32, [0])
        state, start = dynamics.advance(state, steps), time.process_time()
        dynamics.advance(state, steps)
        share = 2 * 0.9 * float(sum(model.links.load)) / dynamics.facts["event_rate"]  # the other slots change nothing
        rate = share * 32 * steps / (time.process_time() - start)
        yield name, rate / 1e6, round(rate / plain)


if __name__ == "__main__":
    setup = "import driftwork as dw; from bandwidth import large; dw.derive('ad-hoc').render('text')"
    cases = {"16x16 switch": "dw.switch(16)", "30 routes, 10 links": "large()"}
    found = {k: fresh(f"dw.derive({x}).render('text')", setup, 1, clock="process_time") for k, x in cases.items()}
    table(["derive", "Seconds", "Peak MiB"], ((name, *row) for name, row in found.items()))
    table(["simulate", "Million arrivals and departures a second", "This / plain loop"], simulated())

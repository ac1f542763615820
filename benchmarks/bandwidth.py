"""Bandwidth sharing: its size goal and its simulator, in processor time. Run: python benchmarks/bandwidth.py"""

import random
import time

import numpy
from measure import fresh, table

import driftwork as dw


def large(routes=30, links=10):
    """Every link is full."""
    draw = random.Random(0)
    paths = [draw.sample(range(1, links + 1), draw.randint(1, 4)) for _ in range(routes)]
    load, weights = ([draw.randint(1, 3) for _ in paths] for _ in range(2))
    capacities = [sum(x for x, path in zip(load, paths, strict=True) if k in path) for k in range(1, links + 1)]
    return dw.bandwidth_sharing(capacities, paths, load, weights=weights)


def plain_rate(events=20_000, eps=0.1):
    """The bundled example, by Newton's method from the last prices."""
    draw, crossed, weights = numpy.random.default_rng(0), numpy.array([[1, 0, 1], [0, 1, 1]]), numpy.array([1, 1, 3])
    arrivals, services = (1 - eps) * numpy.array([0.5, 1, 0.5]), numpy.array([1, 2, 1])
    q, prices, total, start = numpy.zeros(3), numpy.ones(2), numpy.zeros(3), time.process_time()
    for _ in range(events):
        bids = weights * q + 1e-9
        for _ in range(100):
            x = bids / (prices @ crossed)
            excess = crossed @ x - 1
            free = (prices > 1e-8) | (excess > 0)
            if abs(excess[free]).max(initial=0) < 1e-6:
                break
            step = numpy.linalg.solve((crossed[free] * x**2 / bids) @ crossed[free].T, excess[free])
            prices[free] = numpy.maximum(prices[free] + step, prices[free] / 100)
        rates = numpy.cumsum(numpy.r_[arrivals, services * x * (q > 0)])
        total += q / rates[-1]
        event = rates.searchsorted(draw.random() * rates[-1])
        q[event % 3] += 1 if event < 3 else -1
    return events / (time.process_time() - start)


def simulated():
    plain = plain_rate()
    yield "plain loop, two links", plain / 1e6, 1
    for name, model, slots in (("two links", dw.load("bandwidth"), 10**7), ("30 routes, 10 links", large(), 10**5)):
        dw.simulate(model, 0.9, 1, replicas=32)  # compiles
        start = time.process_time()
        run = dw.simulate(model, 0.1 if slots > 10**6 else 0.3, slots, replicas=32)
        share = 2 * float(sum(model.links.load)) * (1 - float(run.eps)) / run.dynamics.facts["event_rate"]
        rate = share * (run.slots + run.replicas * run.warm_up) / (time.process_time() - start)
        yield name, rate / 1e6, round(rate / plain)


if __name__ == "__main__":
    setup = "import driftwork as dw; from bandwidth import large; dw.derive('ad-hoc').render('text')"
    cases = {"16x16 switch": "dw.switch(16)", "30 routes, 10 links": "large()"}
    found = {k: fresh(f"dw.derive({x}).render('text')", setup, 1, clock="process_time") for k, x in cases.items()}
    table(["derive", "Seconds", "Peak MiB"], ((name, *row) for name, row in found.items()))
    table(["simulate", "Million arrivals and departures a second", "This / plain loop"], simulated())

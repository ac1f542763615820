"""The simulator against a plain NumPy loop over slots. Run: python benchmarks/simulate.py"""

import time

import numpy
from measure import table

import driftwork as dw

CASES = {
    "2x2 switch": (dw.load("switch-2x2-bernoulli"), 2e9),
    "ad hoc network": (dw.load("ad-hoc"), 2e9),
    "3x3 switch": (dw.switch(3, distribution="bernoulli"), 4e8),
    "2x2 switch with weights": (dw.switch(2, weights=[1, 2, 3, 4], distribution="bernoulli"), 2e9),
    "N-system with a chain": (dw.load("n-system-markov"), 2e9),
    "8x8 switch (assignment solver)": (dw.switch(8, distribution="bernoulli"), 2e6),
}


def plain_rate(slots=200_000, eps=0.05):
    draw, schedules = numpy.random.default_rng(0), numpy.array([[1, 0, 0, 1], [0, 1, 1, 0]])
    queues, total, start = numpy.zeros(4, int), numpy.zeros(4), time.perf_counter()
    for _ in range(slots):
        weights = schedules @ queues
        best = numpy.flatnonzero(weights == weights.max())
        served = schedules[best[draw.integers(len(best))]]
        queues = numpy.maximum(queues + (draw.random(4) < (1 - eps) / 2) - served, 0)
        total += queues
    return slots / (time.perf_counter() - start)


def rows():
    plain = plain_rate()
    yield "plain loop, 2x2 switch", plain / 1e6, 1
    for name, (model, slots) in CASES.items():
        dw.simulate(model, 0.1, 1)  # compiles
        start = time.perf_counter()
        result = dw.simulate(model, 0.1, int(slots))
        rate = (result.slots + result.replicas * result.warm_up) / (time.perf_counter() - start)
        yield name, rate / 1e6, round(rate / plain)


if __name__ == "__main__":
    table(["Model", "Million slots a second", "This / plain loop"], rows())
    runs = [dw.simulate("switch-2x2-bernoulli", 0.05, 10**9, replicas=4096, controls=on) for on in (False, True)]
    for target in ("q1", "q2 + q3"):
        without, with_controls = (run.estimate(target)[1] for run in runs)
        print(f"control variates cut the variance of {target} {(without / with_controls) ** 2:.0f}-fold")

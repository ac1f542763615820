"""Load balancing against the 16x16 switch and a plain NumPy loop. Run: python benchmarks/balancing.py"""

import time

import numpy
from measure import fresh, table

import driftwork as dw

SETUP = """
import driftwork as dw
dw.derive("ad-hoc")
def clusters(reach):
    rates = [f"{i + 1}/100" for i in range(100)]
    allowed = [[5 * k + i for k in (j, *reach(j)) for i in range(1, 6)] for j in range(20)]
    return dw.load_balancing(allowed, load=[f"{25 * j + 15}/100" for j in range(20)], service={"rates": rates})
"""
CASES = {
    "16x16 switch": "dw.switch(16)",
    "100 servers, 20 nested streams": "clusters(range)",
    "100 servers, 20 streams, 110 facets": "clusters(lambda j: range(10) if j >= 10 else ())",
    "600 equal servers, 5 choices": "dw.load_balancing(choices=5, service={'rates': [1] * 600})",
    "100 unequal servers, 2 choices": "dw.load_balancing(choices=2, service={'rates': list(range(100, 200))})",
}


def plain_rate(allowed, choices, load, rates, slots=50_000):
    draw, allowed = numpy.random.default_rng(0), [numpy.array(queues) - 1 for queues in allowed]
    queues, total, start = numpy.zeros(len(rates), int), numpy.zeros(len(rates)), time.process_time()
    for _ in range(slots):
        step = -(draw.random(len(rates)) < rates).astype(int)
        for own, batch in zip(allowed, draw.poisson(load), strict=True):
            seen = draw.choice(own, choices, replace=False) if choices else own
            shortest = seen[queues[seen] == queues[seen].min()]
            step[shortest[draw.integers(len(shortest))]] += batch
        queues = numpy.maximum(queues + step, 0)
        total += queues
    return slots / (time.process_time() - start)


def simulated(name, allowed, choices, load, rates):
    service = {"rates": rates, "distribution": "bernoulli"}
    model = dw.load_balancing(allowed, choices=choices, load=load, distribution="poisson", service=service)
    dw.simulate(model, 0.2, 1)  # compiles
    start = time.process_time()
    result = dw.simulate(model, 0.1, 2 * 10**7)
    rate = (result.slots + result.replicas * result.warm_up) / (time.process_time() - start)
    return name, rate / 1e6, round(rate / plain_rate(allowed, choices, 0.9 * numpy.array(load), numpy.array(rates)))


if __name__ == "__main__":
    runs = {name: fresh(f"dw.derive({model})", SETUP, 1, clock="process_time") for name, model in CASES.items()}
    rows = [(name, seconds, seconds / runs["16x16 switch"][0], round(peak)) for name, (seconds, peak) in runs.items()]
    table(["Model", "Seconds", "This / switch", "Peak MiB"], rows)
    rows = [
        simulated("3 servers, 2 streams", [[1], [1, 2, 3]], None, [0.5, 0.75], [0.5, 0.5, 0.25]),
        simulated("10 servers, 2 choices", [range(1, 11)], 2, [5], [0.5] * 10),
    ]
    table(["Model", "Million slots a second", "This / plain loop"], rows)

"""Random access, against the explicit chain and a plain NumPy loop. Run: python benchmarks/access.py"""

import time

import numpy
from measure import fresh, table

import driftwork as dw

SETUP = """
import networkx, driftwork as dw
def long(graph):
    return dw.random_access(0.1, graph, packet_slots=10, collision_slots=10)
dw.stability(long(networkx.path_graph(3))), dw.stability("aloha-3")
six = dw.derive(long(networkx.path_graph(6)))
"""
CASES = {
    "explicit chain, path of 6": "six.chain([1] * 6)",
    "stability, path of 30": "dw.stability(long(networkx.path_graph(30)))",
    "stability, cycle of 30": "dw.stability(long(networkx.cycle_graph(30)))",
    "stability, 5x5 grid": "dw.stability(long(networkx.grid_2d_graph(5, 5)))",
    "stability, random graph of 20 (p = 0.5)": "dw.stability(long(networkx.gnp_random_graph(20, 0.5, 1)))",
    "stability, 1,000 different users": "dw.stability(dw.random_access([f'1/{1000 + k}' for k in range(1000)]))",
}


def plain_rate(slots=200_000):
    draw, queues, start = numpy.random.default_rng(0), numpy.zeros(3, int), time.perf_counter()
    rates = 0.9 * 32 / 165 * numpy.array([1, 0.75, 0.5])
    for _ in range(slots):
        starting = (queues > 0) & (draw.random(3) < 1 / 3)
        if starting.sum() == 1:
            queues -= starting
        queues += draw.random(3) < rates
    return slots / (time.perf_counter() - start)


if __name__ == "__main__":
    times = {name: fresh(work, SETUP, 2)[0] for name, work in CASES.items()}
    table(["Task", "Seconds", "Chain / this"], [(name, x, next(iter(times.values())) / x) for name, x in times.items()])
    dw.simulate("aloha-3", 0.1, 1000)
    start = time.perf_counter()
    rate = 1.1 * dw.simulate("aloha-3", 0.1, 2e8).slots / (time.perf_counter() - start)
    print(
        f"simulator, three users: {rate / 1e6:.0f} million slots a second, {rate / plain_rate():.0f} times a plain loop"
    )

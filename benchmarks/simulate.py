"""The simulator against a plain NumPy loop and against the release. Run: python benchmarks/simulate.py

Each version runs in its own process, and the two take turns, so that both meet the same load on the machine.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from unittest import mock

import networkx
import numpy
from measure import ROOT, fresh, release, table

import driftwork as dw


def switch(ports, **keys):
    return lambda: dw.switch(ports, distribution="bernoulli", **keys)


def conflicts(graph):
    return lambda: dw.conflict_graph(graph, load=1, scale_load=True, distribution="bernoulli")


CASES = {
    "2x2 switch": switch(2),
    "Ad hoc network": lambda: dw.load("ad-hoc"),
    **{f"{n}x{n} switch": switch(n) for n in (3, 4, 8, 16)},
    "Ring of 21 links": conflicts(networkx.cycle_graph(21)),
    "5x5 grid of links": conflicts(networkx.grid_2d_graph(5, 5)),
}
NEWER = {  # than the release
    "8x8 switch with weights": switch(8, weights=[1 + k % 3 for k in range(64)]),
    "N-system with a chain": lambda: dw.load("n-system-markov"),
}
LOADS = 0.5, 0.05  # values of eps


def plain_rate(slots=100_000, eps=0.05):
    draw, schedules = numpy.random.default_rng(0), numpy.array([[1, 0, 0, 1], [0, 1, 1, 0]])
    queues, total, start = numpy.zeros(4, int), numpy.zeros(4), time.process_time()
    for _ in range(slots):
        weights = schedules @ queues
        best = numpy.flatnonzero(weights == weights.max())
        served = schedules[best[draw.integers(len(best))]]
        queues = numpy.maximum(queues + (draw.random(4) < (1 - eps) / 2) - served, 0)
        total += queues
    return slots / (time.process_time() - start)


@cache
def warmed(name, eps):
    """What ``simulate`` hands to its workers, in either version: the kernel, and a batch that has run a while."""
    model, simulate = (CASES | NEWER)[name](), dw.simulate
    with suppress(dw.DriftworkError):
        simulate("switch-2x2-bernoulli", 0)  # loads the simulator
    replicas = sys.modules.get("driftwork.simulation.replicas") or sys.modules["driftwork.numeric.replicas"]
    with mock.patch.object(replicas, "run", side_effect=InterruptedError) as run, suppress(InterruptedError):
        simulate(model, eps, 1)
    advance, batches, warm_up = run.call_args.args[:3]
    return advance, advance(batches[0], min(warm_up, 2048))


def rate(name, eps):
    advance, state = warmed(name, eps)
    slots, seconds = 16, 0
    while seconds < 0.05:
        slots, start = 4 * slots, time.process_time()
        advance(state, slots)
        seconds = time.process_time() - start
    return slots * state.queues.shape[1] / seconds


def server(source):
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "serve"], env=environment, **pipes)


def ask(process, name, eps):
    print(eps, name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def rows():
    plain = plain_rate()
    yield "Plain loop, 2x2 switch", "", plain / 1e6, 1, "", ""
    with release() as source, server(ROOT / "src") as new, server(source) as old:
        for name in CASES | NEWER:
            versions = [new, old] if name in CASES else [new]
            rates = numpy.array([[[ask(v, name, eps) for v in versions] for _ in range(3)] for eps in LOADS])
            light, heavy = numpy.median(rates[..., 0], axis=1)
            gains = numpy.median(rates[..., 0] / rates[..., 1], axis=1) if name in CASES else ["", ""]
            yield name, light / 1e6, heavy / 1e6, round(heavy / plain), *gains


if __name__ == "__main__" and sys.argv[1:] == ["serve"]:
    for line in sys.stdin:
        eps, name = line.strip().split(" ", 1)
        print(rate(name, float(eps)), flush=True)
elif __name__ == "__main__":
    speeds = ["Million slots a second, light", "heavy", "Heavy / plain loop"]
    table(["Model", *speeds, "This / release, light", "heavy"], rows())
    for slots in 10**5, 2 * 10**6:
        work = f"dw.simulate(dw.switch(16, distribution='bernoulli'), 0.5, {slots}, replicas=512)"
        print(f"16x16 switch, {slots:,} slots: {fresh(work, 'import driftwork as dw', 1)[1]:.0f} MiB")
    runs = [dw.simulate("switch-2x2-bernoulli", 0.05, 10**9, replicas=4096, controls=on) for on in (False, True)]
    for target in ("q1", "q2 + q3"):
        without, with_controls = (run.estimate(target)[1] for run in runs)
        print(f"control variates cut the variance of {target} {(without / with_controls) ** 2:.0f}-fold")

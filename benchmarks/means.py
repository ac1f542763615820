"""The means at default settings, and the motion's simulator. Run: python benchmarks/means.py [CASE ...]"""

import random
import sys
import time
from fractions import Fraction

import numpy
import sympy
from measure import baseline_seconds, fresh, table

import driftwork as dw


def switch(ports):
    draw = random.Random(ports)
    return dw.switch(ports, variance=[Fraction(draw.randint(1, 4), 4) for _ in range(ports**2)])


def oblique(size):
    draw = random.Random(size)
    reflection = sympy.Matrix(size, size, lambda i, j: 1 if i == j else sympy.Rational(draw.randint(-6, 2), 5 * size))
    root = sympy.Matrix(size, size, lambda i, j: draw.randint(-2, 2) + 4 * bool(i == j))
    return dw.brownian(
        list(-reflection * sympy.Matrix([draw.randint(1, 3) for _ in range(size)])), root * root.T, reflection
    )


def stations(size):
    """Half of a station's jobs go to the next one, and a quarter to one that was picked at random."""
    draw = random.Random(size)
    routing = sympy.Matrix(numpy.eye(size, k=1, dtype=int)) / 2
    for i in range(size):
        routing[i, draw.randrange(size)] += sympy.Rational(1, 4)
    arrivals = sympy.Matrix([1, *(sympy.Rational(draw.randint(0, 1), 4) for _ in range(size - 1))])
    rates, scv = (sympy.eye(size) - routing.T).LUsolve(arrivals), [Fraction(draw.randint(1, 8), 4) for _ in range(size)]
    return dw.network(list(arrivals), list(rates), routing, heavy_traffic=True, arrival_scv=2, service_scv=scv)


CASES = ["oblique(2)", *(f"switch({n})" for n in (2, 4, 8, 16)), "oblique(12)", "stations(30)"]
SETUP = "import means, driftwork as dw; dw.solve('brownian', 0.1, method='monte-carlo'); model = means."
WORK = "found = dw.solve(model); print(found.method, f'{found.relative_error:.2%}', file=sys.stderr)"


def plain_rate(steps=50_000, step=0.01):
    """Euler steps of the example's motion, in NumPy."""
    draw, x, start = numpy.random.default_rng(0), numpy.zeros(2), time.process_time()
    root, pushes = numpy.linalg.cholesky([[1, 0.25], [0.25, 0.5]]) * step**0.5, numpy.array([[1, -0.25], [-0.75, 1]])
    total = numpy.zeros(6)
    for _ in range(steps):
        x = x + numpy.array([-1, 0.25]) * step + root @ draw.standard_normal(2)
        while x.min() < -1e-6:
            x = x + pushes @ numpy.maximum(-x, 0)
        total += numpy.concatenate([x, numpy.outer(x, x).ravel()])
    return steps / (time.process_time() - start)


if __name__ == "__main__":
    baseline = baseline_seconds()
    measured = ((case, *fresh(WORK, SETUP + case, 1)) for case in sys.argv[1:] or CASES)
    table(["Model", "Seconds", "This / baseline", "MiB"], ((c, t, t / baseline, round(m)) for c, t, m in measured))
    dw.simulate("brownian", slots=1)
    start = time.process_time()
    run = dw.simulate("brownian", slots=10**8)
    rate = (run.slots + run.replicas * run.warm_up) / (time.process_time() - start)
    print(f"simulate brownian: {rate / 1e6:.0f} million steps a second a core, {rate / plain_rate():.0f} times NumPy")

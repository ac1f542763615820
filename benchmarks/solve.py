"""The bounds against dimension and order. Run: python benchmarks/solve.py"""

from measure import baseline_seconds, fresh, table

SETUP = """
import driftwork as dw
def switch(inputs, outputs):
    return dw.switch([inputs, outputs], variance=[f"{1 + k % 4}/4" for k in range(inputs * outputs)])
MODELS = {2: dw.load("n-system", {"sigma1": 1, "sigma2^2": 0.5}), **{2 * n - 1: switch(n, n) for n in (2, 3, 4, 8, 12)}}
dw.bounds(MODELS[2], "q1", 2)
"""
ORDERS = {2: (1, 4, 10), 3: (1, 2, 4, 6, 8), 5: (1, 2, 3, 4), 7: (1, 2), 15: (1,), 23: (1,)}


def rows():
    baseline = baseline_seconds()
    cases = {f"bounds, d = {d}, order {k}": f"dw.bounds(MODELS[{d}], 'q1', {k})" for d in ORDERS for k in ORDERS[d]}
    for name, work in cases.items():
        seconds, peak = fresh(work, SETUP, 1)
        yield name, seconds, baseline / seconds, round(peak)


if __name__ == "__main__":
    table(["Task", "Seconds", "Baseline / this", "Peak MiB"], rows())

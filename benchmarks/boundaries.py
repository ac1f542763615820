"""Stability boundaries of random access, as `verify` measures them, against those of an independent simulator.

Usage: python benchmarks/boundaries.py. It exits with 1 if one is 1% away. The tests share the table.
"""

import sys

from measure import table
from sympy import Rational as R

import driftwork as dw

U, S, LINE = ["1/3"] * 3, [0.6, 0.3, 0.1], [[1, 2], [2, 3]]


def d(x):
    return [1, (1 + R(1, x)) / 2, R(1, x)]


def line2(collision, direction=1):
    return dw.random_access(
        0.1, users=[2] * 3, conflicts=LINE, packet_slots=10, collision_slots=collision, direction=direction
    )


def long(collision):
    return dw.random_access(U, direction=d(2), packet_slots=10, collision_slots=collision)


JAMMING = dw.random_access(0.1, users=[1, 9], direction=[1, 0.8], packet_slots=10)
# The model, its predicted values, and the boundary found by simulation.
TABLE = [
    (dw.random_access([0.5, 0.3]), {"max_load": R(21, 100)}, 0.2100),
    (dw.random_access([0.8, 0.8]), {"max_load": R(4, 25), "surface_load": R(4, 25), "edge_load": 0.25}, 0.1602),
    (dw.random_access(0.1, users=10), {"max_load": R(9**9, 10**10)}, 0.03878),
    (dw.random_access(U, direction=d(1)), {"max_load": R(4, 27)}, 0.1483),
    (dw.random_access(U, direction=d(2)), {"max_load": R(32, 165), "occupancy": (1, R(9, 11), R(3, 5))}, 0.1933),
    (dw.random_access(U, direction=d(10)), {"max_load": R(800, 3213)}, 0.2488),
    (dw.random_access(S, direction=d(1)), {"max_load": R(81, 1000)}, 0.08081),
    (dw.random_access(S, direction=d(2)), {"max_load": R(54, 385)}, 0.1394),
    (dw.random_access(S, direction=d(10)), {"max_load": R(3234, 11371)}, 0.2840),
    (
        dw.random_access(0.6, direction=[1, 0.6, 0.6]),
        {"max_load": R(4, 25), "surface_load": R(60, 361), "edge_load": 0.2042095517},
        0.1549,
    ),
    (long(10), {"max_load": R(16, 537), "edge_load": 0.0324874313}, 0.02946),
    (long(3), {"max_load": R(32, 871), "edge_load": 0.0368642983}, 0.03666),
    (JAMMING, {"max_load": 0.0070574627, "surface_load": 0.0074512944, "edge_load": 0.0084119303}, 0.00699),
    (dw.random_access(U, conflicts=LINE), {"max_load": (4 - 2 * 3**0.5) / 3}, 0.1788),
    (dw.random_access(U, conflicts=LINE, direction=d(2)), {"max_load": 20 / 87}, 0.2297),
    (line2(10), {"max_load": 0.0153094472, "saturated": (2,)}, 0.01522),
    (line2(3), {"max_load": 0.0164845691}, 0.01642),
    (line2(10, [4, 1, 2]), {"max_load": 0.0068059837}, 0.006803),
]


if __name__ == "__main__":
    rows = []
    for k, (model, _, simulated) in enumerate(TABLE, 1):
        measured = dw.verify(model).measured
        rows.append(
            (str(k), float(dw.stability(model).max_load), simulated, measured, 100 * abs(measured / simulated - 1))
        )
    table(["Model", "Predicted", "Reference", "Measured", "Apart, %"], rows)
    sys.exit(max(row[-1] for row in rows) > 1)

"""Models whose limits are known from independent work: exact bounds, order 4, the closure, and simulation."""

from support import R

import driftwork as dw


def with_variances(name, *values):
    return dw.load(name, {f"sigma{i}^2": value for i, value in enumerate(values, 1)})


UNEQUAL = dw.switch(2, variance=["1/4", "1/2", "3/4", 1])
HARD = with_variances("n-system", 1, 50)

# The model and the queue; the bounds of orders 1 and 4; the value, and the unit of its last digit.
TABLE = {
    "2x2 equal": (dw.switch(2, variance="1/4"), 1, (R(1, 16), R(5, 16)), (0.15449, 0.22051), 3 / 16, 0),
    "2x2": (UNEQUAL, 1, (0, R(19, 32)), (0.22633, 0.38915), 0.3095, 1e-4),
    "3x3": (
        dw.switch(3, variance=[R(x, 4) for x in (1, 2, 3, 4, 1, 2, 2, 3, 1)]),
        1,
        (R(11, 108), R(29, 27)),
        None,
        0.4520,
        1e-4,
    ),
    "three-queue": (with_variances("three-queue", "1/4", "1/2", 1), 2, (0, R(13, 24)), None, 0.23505, 1e-5),
    "ad hoc": (with_variances("ad-hoc", "2/9", "8/9"), 1, (R(5, 18), R(5, 9)), (0.36554, 0.36756), 0.36667, 1e-5),
    "N-system": (with_variances("n-system", 1, "1/2"), 1, (0, R(3, 8)), (0.21870, 0.22314), 0.22073, 1e-5),
    "hard": (HARD, 1, None, None, 0.441, 1e-3),
    "downlink": (with_variances("downlink", "1/4", "3/16"), 1, (R(7, 12), R(7, 8)), (0.75549, 0.76091), 0.75831, 1e-5),
}

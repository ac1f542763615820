"""The weighted proportionally fair allocation, compiled."""

from driftwork.exact.floats import Array
from driftwork.jit import jit

TOLERANCE = 1e-6  # of a link's traffic, relative to its capacity
PRICE, SPARE, STEP, MATRIX = range(4)  # the rows of the work space: three with an entry for each link, then a square


@jit(error_model="numpy", _nrt=False)  # it allocates nothing, so references need no counting
def allocate(
    starts: Array, links: Array, capacities: Array, weights: Array, q: Array, x: Array, work: Array, free: Array
) -> bool:
    """Sets x, the prices and the spare capacities. Newton's method on the dual starts from the given prices.

    It minimises <c, p> - sum w_r q_r log(sum of r's prices) over p >= 0. A step is cut so that no price turns
    negative and no route's sum falls by more than half, and then it descends.
    """
    count = len(capacities)
    for _ in range(300):
        for i in range(count):
            work[SPARE, i] = capacities[i]
        restart = False
        for r in range(len(x)):
            x[r] = cost = 0.0
            if q[r] > 0:
                for a in range(starts[r], starts[r + 1]):
                    cost += work[PRICE, links[a]]
                if cost == 0:
                    work[PRICE, links[starts[r]]] = cost = weights[r] * q[r] / capacities[links[starts[r]]]
                    restart = True
                x[r] = weights[r] * q[r] / cost
                for a in range(starts[r], starts[r + 1]):
                    work[SPARE, links[a]] -= x[r]
        if restart:
            continue
        n, error = 0, 0.0
        for i in range(count):
            work[STEP, i] = 0.0
            if work[SPARE, i] == capacities[i]:
                work[PRICE, i] = 0.0
            if work[PRICE, i] > 0 or work[SPARE, i] < -TOLERANCE * capacities[i]:
                error, free[n], n = max(error, abs(work[SPARE, i]) / capacities[i]), i, n + 1
        if error <= TOLERANCE:
            return True
        while True:
            for i in range(count):
                for j in range(i + 1):
                    work[MATRIX + i, j] = 0.0
            for r in range(len(x)):
                if q[r] > 0:
                    bend = x[r] * x[r] / (weights[r] * q[r])
                    for a in range(starts[r], starts[r + 1]):
                        for b in range(starts[r], a + 1):
                            work[MATRIX + max(links[a], links[b]), min(links[a], links[b])] += bend
            # Elimination on the free links. Dependent ones make it singular, and the ridge then drives a price to 0.
            for a in range(n):
                work[STEP, free[a]] = -work[SPARE, free[a]]
                work[MATRIX + free[a], free[a]] *= 1 + 1e-11
            for a in range(n):
                i = free[a]
                work[MATRIX + i, i] = 1 / work[MATRIX + i, i]
                for b in range(a + 1, n):
                    factor = work[MATRIX + free[b], i] * work[MATRIX + i, i]
                    work[STEP, free[b]] -= factor * work[STEP, i]
                    for c in range(a + 1, b + 1):
                        work[MATRIX + free[b], free[c]] -= factor * work[MATRIX + free[c], i]
            for a in range(n - 1, -1, -1):
                for b in range(a + 1, n):
                    work[STEP, free[a]] -= work[MATRIX + free[b], free[a]] * work[STEP, free[b]]
                work[STEP, free[a]] *= work[MATRIX + free[a], free[a]]
            kept = 0
            for a in range(n):
                if work[PRICE, free[a]] > 0 or work[STEP, free[a]] >= 0:
                    free[kept], kept = free[a], kept + 1
                else:
                    work[STEP, free[a]] = 0.0
            if kept == n:
                break
            n = kept
        length = 1.0
        for r in range(len(x)):
            fall = 0.0
            for a in range(starts[r], starts[r + 1]):
                fall -= 2 * x[r] * work[STEP, links[a]]
            if length * fall > weights[r] * q[r]:
                length = weights[r] * q[r] / fall
        for i in range(count):
            if work[PRICE, i] + length * work[STEP, i] < 0:
                length = -work[PRICE, i] / work[STEP, i]
        for i in range(count):
            price = work[PRICE, i] + length * work[STEP, i]
            work[PRICE, i] = price if price > 1e-12 * work[PRICE, i] else 0.0
    return False

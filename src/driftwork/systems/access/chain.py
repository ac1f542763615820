"""The environment as an explicit Markov chain: slow, and independent of the product form.

A state counts the slots that each class still holds. Flags for blocked and clear alone would not be Markov.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

import numpy
from flint import fmpq
from scipy import sparse
from scipy.sparse import linalg

from driftwork.exact.cones import members
from driftwork.exact.linalg import ONE, ZERO, matrix, sparse_matrix
from driftwork.sizes import require
from driftwork.systems.access.model import RandomAccess

_EXACT_STATES = 400


def chain_throughputs(model: RandomAccess, starts: Sequence[fmpq]) -> tuple[list[Any], int]:
    """Each user's throughput when clear users start with these probabilities, and the number of states.

    The values are rationals for a small chain, and floats otherwise.
    """
    require("states", 3**model.size * 10, "The chain takes the work of at least {} states")
    heard = [list(members(mask | 1 << v)) for v, mask in enumerate(model.neighbours)]
    draws = []
    for x, n in zip(starts, model.users, strict=True):
        none, one = (1 - x) ** n, n * x * (1 - x) ** (n - 1)
        draws.append([(count, p) for count, p in enumerate((none, one, 1 - none - one)) if p])
    packet, collision = int(model.packet_slots), int(model.collision_slots)
    states = [(0,) * model.size]
    index, rows, successes = {states[0]: 0}, [], []
    for state in states:
        row: dict[int, fmpq] = defaultdict(fmpq)
        won = [ZERO] * model.size
        for outcome in product(
            *([(0, ONE)] if any(state[w] for w in group) else draw for group, draw in zip(heard, draws, strict=True))
        ):
            chance, after = prod(p for _, p in outcome), [max(left - 1, 0) for left in state]
            for v in (v for v, (count, _) in enumerate(outcome) if count):
                alone = sum(outcome[w][0] for w in heard[v]) == 1
                after[v] = (packet if alone else collision) - 1
                won[v] += chance * alone / model.users[v]
            if (key := tuple(after)) not in index:
                index[key] = len(states)
                states.append(key)
            row[index[key]] += chance
        require("states", 10 * len(states), "The chain takes the work of at least {} states")
        rows.append(row)
        successes.append(won)
    return _averaged(rows, successes), len(states)


def _averaged(rows: Sequence[dict[int, fmpq]], values: Sequence[Sequence[fmpq]]) -> list[Any]:
    """Under the stationary law. The first balance equation gives way to total mass 1."""
    size = len(rows)
    balance = [{**row, i: row.get(i, ZERO) - 1, 0: ONE} for i, row in enumerate(rows)]
    if size <= _EXACT_STATES:
        law = sparse_matrix(balance, size).transpose().solve(matrix([[ONE]] + [[ZERO]] * (size - 1)))
        return (law.transpose() * matrix(values)).entries()
    entries, *places = zip(*((float(x), j, i) for i, row in enumerate(balance) for j, x in row.items()), strict=True)
    law = linalg.spsolve(sparse.csc_array((entries, places)), numpy.eye(1, size)[0])
    return (law @ numpy.array(values, dtype=float)).tolist()

"""Runs independent replicas to the end, on threads or on a Dask cluster.

Work is a pure function from the state of one batch of replicas to its later state. Each replica has its own
generator and its own sums, so neither the number of workers nor the cuts between rounds change any number.
"""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy

from driftwork.errors import Fault, survive
from driftwork.exact.floats import Array
from driftwork.model.dynamics import LANES, State
from driftwork.progress import progress

SNAPSHOTS = 8
_ROUND_SECONDS = 0.15


Advance = Callable[[State, int], State]


@dataclass(frozen=True)
class Workers:
    threads: int | None = None
    scheduler: str | None = None


@dataclass
class Record:
    """``snapshots`` are the states after the warm-up and at even steps to the end, ``slots`` later.

    Only the first and the last keep their totals, which can be large.
    """

    snapshots: list[State]
    slots: int
    interrupted: bool


def start(first: Array, totals: int, replicas: int, seed: Sequence[int]) -> list[State]:
    return [
        State(
            numpy.tile(first[:, None], LANES),
            numpy.random.SeedSequence(list(seed), spawn_key=[batch]).generate_state(4 * LANES).reshape(4, LANES),
            numpy.zeros((totals, LANES)),
        )
        for batch in range(replicas // LANES)
    ]


def run(advance: Advance, batches: list[State], warm_up: int, slots: int, block: int, workers: Workers) -> Record:
    """Slots are counted for each replica, in multiples of ``block``. Ctrl-C or a fault keeps the complete rounds."""
    marks = sorted({warm_up + slots // block * k // SNAPSHOTS * block for k in range(SNAPSHOTS + 1)})
    record, step, now = Record([], 0, False), 4 * block, (0, batches)
    try:
        with executor(workers) as pool, progress(marks[-1]) as show:
            for mark in marks:
                while now[0] < mark:
                    count, began = min(step, mark - now[0]), time.monotonic()
                    now = now[0] + count, list(pool.map(advance, now[1], [count] * len(batches)))
                    if count == step and time.monotonic() - began < _ROUND_SECONDS * (5 if workers.scheduler else 1):
                        step *= 4
                    show(now[0])
                rows = 0 if marks[0] < mark < marks[-1] else None
                record.snapshots.append(State.joined([State(q, seeds, sums[:rows]) for q, seeds, sums in now[1]]))
    except (KeyboardInterrupt, Fault) as stop:
        if now[0] <= warm_up:
            raise
        survive(stop)
        record.interrupted = True
        record.snapshots.append(State.joined(now[1]))
    record.slots = now[0] - warm_up
    return record


@contextmanager
def executor(workers: Workers) -> Iterator[Executor]:
    if workers.scheduler is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        pool: Executor = ThreadPoolExecutor(workers.threads or cores)
    else:
        from driftwork.simulation.cluster import Cluster

        pool = Cluster(workers.scheduler)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)

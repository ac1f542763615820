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
INTERRUPTED = "The run was interrupted; these are the estimates so far."
_ROUND_SECONDS = 0.15

Advance = Callable[[State, int], State]


@dataclass(frozen=True)
class Workers:
    threads: int | None = None
    scheduler: str | None = None


@dataclass
class Record:
    """``snapshots`` are the queues after the warm-up and at even steps to the end, ``slots`` later.

    ``means`` are the totals over those slots, for one slot. Each array has a column for each replica.
    """

    snapshots: list[Array]
    means: Array
    slots: int
    interrupted: bool


def too_early(stop: BaseException) -> BaseException:
    """What to raise for a stop that leaves nothing to report. Its cause is to be the stop itself."""
    if isinstance(stop, Fault):
        return Fault(f"{stop} Too few rounds were complete for an estimate, so there is no result.")
    return KeyboardInterrupt()


def start(first: Array, totals: int, replicas: int, seed: Sequence[int]) -> list[State]:
    zeros = numpy.zeros((totals, LANES))  # shared, since ``advance`` is pure
    return [
        State(
            numpy.tile(first[:, None], LANES),
            numpy.random.SeedSequence(list(seed), spawn_key=[batch]).generate_state(4 * LANES).reshape(4, LANES),
            zeros,
        )
        for batch in range(replicas // LANES)
    ]


def run(advance: Advance, batches: list[State], warm_up: int, slots: int, block: int, workers: Workers) -> Record:
    """Slots are counted for each replica, in multiples of ``block``. Ctrl-C or a fault keeps the complete rounds.

    The totals can be large, so at most two sets of them are alive at a time.
    """
    marks = sorted({warm_up + slots // block * k // SNAPSHOTS * block for k in range(SNAPSHOTS + 1)})
    snapshots, interrupted, step, now = [], False, 4 * block, (0, batches)
    try:
        with executor(workers) as pool, progress(marks[-1]) as show:
            for mark in marks:
                while now[0] < mark:
                    count, began = min(step, mark - now[0]), time.monotonic()
                    now = now[0] + count, list(pool.map(advance, now[1], [count] * len(batches)))
                    if count == step and time.monotonic() - began < _ROUND_SECONDS * (5 if workers.scheduler else 1):
                        step *= 4
                    show(now[0])
                for state in now[1] if mark == warm_up else ():
                    state.totals[:] = 0
                snapshots.append(numpy.hstack([state.queues for state in now[1]]))
    except (KeyboardInterrupt, Fault) as stop:
        if now[0] <= warm_up:
            raise too_early(stop) from stop
        survive(stop)
        interrupted = True
        snapshots.append(numpy.hstack([state.queues for state in now[1]]))
    means = numpy.hstack([state.totals for state in now[1]])
    means /= now[0] - warm_up
    return Record(snapshots, means, now[0] - warm_up, interrupted)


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

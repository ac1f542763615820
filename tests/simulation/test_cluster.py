import json
import os
import signal
from contextlib import contextmanager

import pytest

import driftwork as dw

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")

from driftwork.simulation import cluster as clusters  # noqa: E402

BERNOULLI = "switch-2x2-bernoulli"
SIMULATE = "simulate", BERNOULLI, "--eps", "0.3", "--slots", "1e6", "--replicas", "32", "--format", "json"
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 100}


@contextmanager
def local(workers=1, processes=False):
    options = {"scheduler_kwargs": {"dashboard": False}, "protocol": "tcp://", **LOCAL}
    with dask.config.set({"distributed.comm.timeouts.connect": "3s"}):  # a lost scheduler would be tried for 30 s
        cluster = distributed.LocalCluster(n_workers=workers, processes=processes, **options)
        try:
            yield cluster
        finally:
            cluster.close()


@pytest.fixture
def before_round(monkeypatch):
    """Calls ``action`` before the first round whose number ``when`` accepts."""
    original = clusters.Cluster.map

    def arrange(when, action, patience=0.3):
        rounds, acted = [], []

        def counted(self, function, *iterables):
            rounds.append(function)
            if not acted and when(len(rounds)):
                acted.append(action())
                monkeypatch.setattr(clusters, "PATIENCE", patience)
            return original(self, function, *iterables)

        monkeypatch.setattr(clusters.Cluster, "map", counted)
        return acted

    return arrange


def drop_workers(cluster):
    for worker in list(cluster.workers.values()):
        cluster.sync(worker.close)


def test_every_family_gives_the_numbers_of_threads():
    with local() as cluster:
        for name, eps in [("load-balancing", 0.5), ("bandwidth", 0.9), ("tandem-heavy", 0.5), ("brownian", None)]:
            here, there = (
                dw.simulate(name, eps, 1e3, replicas=32, scheduler=x) for x in (None, cluster.scheduler_address)
            )
            assert here.render("json") == there.render("json")
        here, there = (
            dw.solve("brownian", 0.2, method="monte-carlo", scheduler=x) for x in (None, cluster.scheduler_address)
        )
        assert here.render("json") == there.render("json")


def test_losing_one_worker_changes_nothing(cli, before_round):
    with local(2) as cluster:
        acted = before_round(lambda n: n == 4, lambda: cluster.sync(cluster.workers[0].close), 50)
        assert cli(*SIMULATE, "--scheduler", cluster.scheduler_address) == cli(*SIMULATE) and acted


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_lost_cluster_reports_the_complete_rounds(cli, before_round, lost):
    with local() as cluster:
        lose = {"worker": lambda: drop_workers(cluster), "scheduler": lambda: cluster.sync(cluster.scheduler.close)}
        before_round(lambda n: n == 7, lose[lost])
        run = cli(*SIMULATE, "--scheduler", cluster.scheduler_address)
    part, whole = json.loads(run.out), json.loads(cli(*SIMULATE).out)
    assert run.status == 4 and lost in run.err and "rounds that were complete" in run.err
    assert part["interrupted"] and 0 < part["slots"] < whole["slots"]
    assert part["means"] == pytest.approx(whole["means"], rel=0.1)


@pytest.mark.parametrize(
    "command", [SIMULATE, ("verify", "aloha-3", "--slots", "1e3"), ("solve", "brownian", "--method", "monte-carlo")]
)
def test_a_cluster_lost_before_any_estimate_says_so(cli, before_round, command):
    with local(0) as cluster:
        before_round(lambda n: True, lambda: None, 0.05)
        run = cli(*command, "--scheduler", cluster.scheduler_address)
    assert (run.status, run.out) == (4, "") and "no worker" in run.err and "there is no result" in run.err


def test_random_access_keeps_the_complete_rounds(cli, before_round):
    with local() as cluster:
        before_round(lambda n: n == 9, lambda: drop_workers(cluster))
        options = "--rates", "0.05,0.1,0.12", "--slots", "1e5", "--format", "json"
        run = cli("simulate", "aloha-3", *options, "--scheduler", cluster.scheduler_address)
    part = json.loads(run.out)
    assert run.status == 4 and "rounds that were complete" in run.err and part["interrupted"] and part["slots"] < 1e5
    assert part["throughputs"] == pytest.approx([0.05, 0.1, 0.12], rel=0.15)


def test_a_boundary_is_measured_from_the_complete_rounds(cli, monkeypatch):
    original = clusters.Cluster.map

    def losing(self, function, *columns):
        """The workers go in the fourth of the eight rounds. The rough search before them has the last column 8."""
        done = len(columns[0]) if 8 in columns[-1] else columns[-1].index(3) + 1
        yield from original(self, function, *(column[:done] for column in columns))
        if done < len(columns[0]):
            drop_workers(cluster)
            monkeypatch.setattr(clusters, "PATIENCE", 0.3)
            yield from original(self, function, *(column[done:] for column in columns))

    monkeypatch.setattr(clusters.Cluster, "map", losing)
    with local() as cluster:
        run = cli("verify", "aloha-3", "--slots", "4e4", "--format", "json", "--scheduler", cluster.scheduler_address)
    part = json.loads(run.out)
    assert run.status == 4 and "rounds that were complete" in run.err
    assert (part["rounds"], part["interrupted"], part["outcome"]) == (3, True, "inconclusive")
    assert part["measured"] == pytest.approx(part["predicted"], rel=0.03)


def test_verify_keeps_the_runs_that_were_complete(cli, before_round, monkeypatch):
    from driftwork.checking import verification

    runs, simulate = [], verification.simulate
    monkeypatch.setattr(verification, "simulate", lambda *given: runs.append(1) or simulate(*given))
    with local() as cluster:
        before_round(lambda n: len(runs) == 2, lambda: drop_workers(cluster))
        options = "--eps", "0.4,0.3,0.2", "--slots", "1e4", "--claim", "eps*E[q1] = 3/16", "--format", "json"
        run = cli("verify", BERNOULLI, *options, "--scheduler", cluster.scheduler_address)
    assert run.status == 4 and "no worker" in run.err and len(json.loads(run.out)["eps"]) == 1
    assert "rounds that were complete" in run.err and "no result" not in run.err


def test_monte_carlo_keeps_its_last_estimate(cli, before_round, monkeypatch):
    from driftwork.laws import montecarlo

    estimates, anchored = [], montecarlo._anchored
    monkeypatch.setattr(montecarlo, "_anchored", lambda *given: estimates.append(1) or anchored(*given))
    with local() as cluster:
        before_round(lambda n: estimates, lambda: drop_workers(cluster))
        options = "--method", "monte-carlo", "--tolerance", "1e-5", "--format", "json"
        run = cli("solve", "brownian", *options, "--scheduler", cluster.scheduler_address)
    found = json.loads(run.out)
    assert run.status == 4 and "no worker" in run.err and "interrupted" in " ".join(found["remarks"])
    assert found["means"] == pytest.approx([float(x) for x in dw.solve("brownian").means], abs=found["error"])


def test_a_worker_with_another_version_is_refused_and_a_frozen_one_given_up(cli, before_round):
    with local(processes=True) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            client.run(lambda: setattr(__import__("driftwork"), "__version__", "0.0.1"))
        run = cli(*SIMULATE, "--scheduler", cluster.scheduler_address)
        assert (run.status, run.out) == (4, "") and "has driftwork 0.0.1" in run.err and dw.__version__ in run.err
        before_round(lambda n: True, lambda: os.kill(cluster.workers[0].pid, signal.SIGSTOP))
        try:
            run = cli(*SIMULATE, "--scheduler", cluster.scheduler_address)
        finally:
            os.kill(cluster.workers[0].pid, signal.SIGCONT)
        assert (run.status, run.out) == (4, "") and "no worker" in run.err


def test_the_blocks_after_a_lost_cluster_are_estimated_here(before_round, monkeypatch):
    from driftwork.errors import CutShort
    from driftwork.laws import chooser, montecarlo

    estimates, anchored = [], montecarlo._anchored
    monkeypatch.setattr(montecarlo, "_anchored", lambda *given: estimates.append(1) or anchored(*given))
    monkeypatch.setattr(chooser, "_QUICK_CLOSURE", 0)
    gamma = [[(i // 3 == j // 3) * (1 + (i == j)) for j in range(6)] for i in range(6)]
    model = dw.brownian([-1] * 6, gamma)
    with local() as cluster, pytest.warns(CutShort, match="no worker") as said:
        before_round(lambda n: estimates, lambda: drop_workers(cluster))
        found = dw.solve(model, 1e-6, scheduler=cluster.scheduler_address)
    assert [part.method for part in found.parts] == ["monte-carlo"] * 2
    assert sum(note.category is CutShort for note in said) == 1
    assert list(map(float, found.means)) == pytest.approx([1] * 6, abs=found.error)  # each is half its variance

"""Real processes, and a real Dask cluster on 127.0.0.1."""

import logging
import os
import signal
import socket
from contextlib import contextmanager

import pytest

from qlemma.cli import batch
from qlemma.tables import cluster, running

ITEMS = "optimize inventory lambda=0..7 L=1..6 gamma=0.5 K=5 p=10 h=1 b=2 ell=1"
GRID = "eval mm1k L mu=1 lambda=0.01..2:0.01 K=1..90"


def test_several_processes_give_the_same_table(cli, monkeypatch):
    alone = cli(f"{ITEMS} --jobs 1")
    shared = []
    share = running._TableRun.share
    monkeypatch.setattr(
        running._TableRun, "share", lambda *a: shared.append(a[0].left) or share(*a)
    )
    monkeypatch.setattr(running, "_WORTH_SHARING", 0)
    assert cli(f"{ITEMS} --jobs 2").out == alone.out
    assert shared == [48] and len(alone.rows) == 48


@pytest.fixture
def local_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as running_cluster:
        yield running_cluster


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(cli, local_cluster, monkeypatch):
    scheduler, killed = local_cluster.scheduler, []
    expected = [cli(f"{line} --jobs 1") for line in (GRID, ITEMS)]
    assert cli(f"{GRID} --scheduler {scheduler.address}").out == expected[0].out

    @contextmanager
    def killing_midway(label, total):
        def advance(count):
            done.append(count)
            busy = [n for n in local_cluster.workers.values() if has_rows(n.worker_address)]
            if sum(done) >= 5 and busy and not killed:
                killed.append(total - sum(done))
                os.kill(busy[0].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        def has_rows(address):
            return address in scheduler.workers and scheduler.workers[address].processing

        done = []
        yield advance

    monkeypatch.setattr(batch, "progress", killing_midway)
    outcome = cli(f"{ITEMS} --scheduler {scheduler.address}")
    assert killed and killed[0] > 0
    assert (outcome.status, outcome.out) == (expected[1].status, expected[1].out)


def test_no_scheduler_at_the_address(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        outcome = cli(f"eval mm1 L lambda=1 mu=2..3 --scheduler 127.0.0.1:{held.getsockname()[1]}")
    assert outcome.status == 2 and "no Dask scheduler answers" in outcome.err

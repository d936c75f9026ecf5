"""What a solve costs a deployment, how long a failover takes, and a9a in four shards.

usage: deployment.py [DATA]
"""

import itertools
import os
import signal
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask
import distributed
import numpy as np
from scipy.special import expit
from sklearn.datasets import load_svmlight_file

import thalweg
import thalweg.dask
from page import publish
from support.cluster import Deployment, Postgres, replica
from support.functions import rosenbrock, squared_distance
from support.servers import Server
from support.solves import essence

QUIET = "--log-level", "error"


def processor_seconds(process):
    """With its children, of which PostgreSQL has one for each connection."""
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    total = 0
    for pid in [process.pid, *children]:
        with suppress(FileNotFoundError, ProcessLookupError):
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            total += sum(map(int, fields[11:15]))
    return total / os.sysconf("SC_CLK_TCK")


def chain(n, pause, calls):
    def fun(x):
        time.sleep(pause)
        return rosenbrock(x)

    return {"fun": fun, "x0": np.zeros(n), "jac": True, "max_calls": calls, "nonconvex": True}


# Each with how many to run, and how many at a time.
WORKLOADS = {
    "n = 2, 3 calls": ({"fun": squared_distance([1, 2]), "x0": [0, 0], "jac": True}, 500, 1),
    "n = 100, 100 calls of 10 ms": (chain(100, 0.01, 100), 16, 4),
    "n = 100, 30 calls of 0.3 s": (chain(100, 0.3, 30), 16, 16),
    "n = 10,000, 100 calls of 10 ms": (chain(10_000, 0.01, 100), 4, 1),
}


def measure(server, solve, count, parallel):
    def timed(_):
        start = time.perf_counter()
        thalweg.minimize(**solve, server=server.address)
        return time.perf_counter() - start

    before = processor_seconds(server.process)
    with ThreadPoolExecutor(parallel) as pool:
        seconds = statistics.median(pool.map(timed, range(count)))
    return 1e3 * seconds, 1e3 * (processor_seconds(server.process) - before) / count


def costs():
    rows = []
    written = "SELECT pg_current_wal_insert_lsn() - '0/0'"
    stored = "SELECT coalesce(sum(size), 0) FROM thalweg.records"
    with Postgres() as postgres, tempfile.TemporaryDirectory() as folder:
        url = postgres.new_database()
        with Server("--state", folder, *QUIET) as alone, replica(url, *QUIET, lease=10) as shared:

            def totals():
                sizes = [float(postgres.query(url, sql)) / 1e3 for sql in (written, stored)]
                saves = shared.metric("thalweg_save_seconds_count")
                return np.array([1e3 * processor_seconds(postgres.process), saves, *sizes])

            for name, (solve, count, parallel) in WORKLOADS.items():
                local = measure(alone, solve, count, parallel)
                before = totals()
                remote = measure(shared, solve, count, parallel)
                cpu, saves, log, kept = (totals() - before) / count
                figures = local[0], *remote, cpu, saves, log
                rows.append([name, *(f"{own:,.0f}" for own in figures), f"{kept:,.1f}"])
    times = "on SQLite, ms", "on PostgreSQL", "the server's processor", "the database's"
    publish("costs", ["solve", *times, "saves", "its log, kB", "stays stored"], rows)


def detour():
    fixed = {"method": "projected-gradient", "step": 1e-4, "max_iter": 1000}
    with Postgres() as postgres, ThreadPoolExecutor(1) as pool:
        url = postgres.new_database()
        with replica(url, *QUIET, lease=10) as holder, replica(url, *QUIET, lease=10) as other:
            for name, own in {"the solve's replica": holder, "another": other}.items():
                solve = thalweg.submit(
                    thalweg.Sharded(1), np.zeros(100), server=holder.address, **fixed
                )
                start, reach = time.perf_counter(), {"session_id": solve, "server": own.address}
                result = pool.submit(thalweg.serve_shard, 0, rosenbrock, True, **reach).result()
                each = (time.perf_counter() - start) / result.round_trips
                print(f"a round trip to a worker on {name}: {1e3 * each:.2f} ms")


def failover(number):
    """The longest that a client waits for a query, with the settings of deploy/compose.yaml."""
    times, calls = [], itertools.count()

    def fun(x):
        time.sleep(0.05)
        times.append(time.perf_counter())
        if next(calls) == 20:
            (holder,) = (own for own in site.replicas if own.metric("thalweg_solves_opened_total"))
            holder.process.send_signal(number)
        return rosenbrock(x)

    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), 10, 4) as site:
        result = thalweg.minimize(fun, np.zeros(100), True, max_calls=150, **site.reach)
    gap = max(np.diff(times)) - 0.05
    print(f"{number.name}: waited {gap:.2f} s, {len(times) - result.nfev} calls made again")


def a9a(path, shards=4, ridge=1e-4):
    a, y = load_svmlight_file(str(path))
    rows, columns = a.shape

    def load(shard):
        a, y = load_svmlight_file(str(path))
        return a[shard::shards], y[shard::shards]

    def loss(x, part):
        margins = part[1] * (part[0] @ x)
        return np.logaddexp(0, -margins).sum() / rows, -(part[1] * expit(-margins)) @ part[0] / rows

    def kill_one(iterate):
        if iterate.iteration == 20:
            busy = next(worker for worker, tasks in client.processing().items() if tasks)
            killed.append(client.run(os.getpid)[busy])
            os.kill(killed[0], signal.SIGKILL)

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder), lease=10) as site,
        distributed.LocalCluster(n_workers=shards, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        keywords, killed = {"penalty": thalweg.SquaredL2(ridge), **site.reach}, []
        whole = thalweg.minimize(thalweg.Logistic(a, y), tol=1e-10, **keywords)
        parts = [dask.delayed(load)(shard) for shard in range(shards)]
        calm, disturbed = (
            thalweg.dask.minimize(loss, parts, np.zeros(columns), True, callback=own, **keywords)
            for own in (None, kill_one)
        )
    assert (len(killed), disturbed.success, essence(disturbed)) == (1, True, essence(calm))
    print(
        f"a9a in {shards} shards, one worker killed: {disturbed.round_trips} round trips to "
        f"{disturbed.fun:.15f}, the same bits as undisturbed; the whole has {whole.fun:.15f}, "
        f"and its x differs by {abs(disturbed.x - whole.x).max():.1e}"
    )


if __name__ == "__main__":
    costs()
    detour()
    for fault in (signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP):
        failover(fault)
    if len(sys.argv) > 1:
        a9a(Path(sys.argv[1]) / "libsvm/a9a")

"""Fifty solves behind a balancer, through every fault that a deployment is meant to outlast."""

import itertools
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import thalweg
from faults.seeded import mark, undisturbed
from support.cluster import Deployment
from support.servers import SLOWDOWN, eventually
from support.solves import SOLVES, essence, shard_of_quartic

ASKING = [name for name, solve in SOLVES.items() if solve.model is None]
SHARDS = 3


def lengthy(**keywords):
    """A built-in solve of about two seconds, whose result depends on every step."""
    model = thalweg.Quadratic(np.diag(np.arange(1.0, 201)), np.ones(200))
    options = {"method": "projected-gradient", "step": 1e-6, "max_iter": 100_000 // SLOWDOWN}
    return {"fun": model, **options, **keywords}


class Pace:
    """Spreads each solve's calls over the stages, so that all are at work during every fault."""

    def __init__(self, stages, seconds=4):
        self._seconds = seconds  # that a stage takes
        self._stages, self._stage, self._since = stages, 0, time.monotonic()
        self.calls = itertools.count()

    def advance(self):
        self._stage, self._since = self._stage + 1, time.monotonic()

    def _allowed(self):
        if self._stage >= self._stages:
            return np.inf
        return (
            0.9
            * (self._stage + min((time.monotonic() - self._since) / self._seconds, 1))
            / self._stages
        )

    def hook(self, calls):
        count = itertools.count()

        def wait():
            next(self.calls)
            share = next(count) / calls
            while share > self._allowed():
                time.sleep(0.05)

        return wait

    def release(self):
        self._stage = self._stages


def asking(name, pace, reach):
    expected, expected_marks, calls = undisturbed(name)
    marks = []
    result = SOLVES[name].run(
        pace.hook(calls), callback=lambda it: marks.append(mark(it)), reconnect_time=60, **reach
    )
    assert (essence(result), marks) == (expected, expected_marks), name
    return calls


def outlast(changes, count, reach, seconds):
    """Keeps so many solves at work through the changes, each of which takes about `seconds`."""
    for name in ASKING:
        undisturbed(name)
    pace = Pace(len(changes) + 1, seconds)
    with ThreadPoolExecutor(count) as pool:
        try:
            solves = [
                pool.submit(asking, ASKING[k % len(ASKING)], pace, reach) for k in range(count)
            ]
            for change in changes:
                time.sleep(5)
                pace.advance()
                change()
                assert [solve.result() for solve in solves if solve.done()] == []
        finally:
            pace.release()
        needed = sum(solve.result() for solve in solves)
    print(f"{count} solves, none lost or changed: {next(pace.calls)} calls for {needed}")


def sharded(name, hooks, reach):
    """Each worker has a connection of its own, so the balancer spreads them."""
    keywords = {"request_id": name, "reconnect_time": 60, **reach}
    with ThreadPoolExecutor(SHARDS) as pool:
        workers = [
            pool.submit(thalweg.serve_shard, k, shard_of_quartic(k, SHARDS, hook), True, **keywords)
            for k, hook in enumerate(hooks)
        ]
        result = thalweg.minimize(thalweg.Sharded(SHARDS), np.zeros(6), **keywords)
        assert {essence(worker.result()) for worker in workers} == {essence(result)}
        return result


def kill(site):
    site.replicas[0].stop(signal.SIGKILL)
    time.sleep(site.lease + 2)
    site.replicas[0].start()


def pause(site):
    own = site.replicas[1]
    own.process.send_signal(signal.SIGSTOP)
    time.sleep(site.lease + 4)
    own.process.send_signal(signal.SIGCONT)
    eventually(lambda: own.metric("thalweg_moves_total", cause="lease_lost") > 0)


def roll(site):
    for own in site.replicas:
        own.restart(signal.SIGTERM)


def restart_postgres(site):
    site.postgres.stop(crash=True)
    time.sleep(site.lease + 1)
    site.postgres.start()


def pause_postgres(site):
    with site.postgres.paused():
        eventually(lambda: not any(own.metric("thalweg_ready") for own in site.replicas))


FAULTS = [kill, pause, roll, restart_postgres, pause_postgres]


def run(site):
    """Returns how many oracle calls the solves need, and how many they made."""
    calm = sharded("calm", [lambda: None] * SHARDS, site.reach)
    whole = thalweg.minimize(**lengthy(**site.reach))
    for name in ASKING:
        undisturbed(name)

    def shards(name):
        hooks = [pace.hook(calm.nfev) for _ in range(SHARDS)]
        assert essence(sharded(name, hooks, site.reach)) == essence(calm)
        return SHARDS * calm.nfev

    pace, detached = Pace(len(FAULTS) + 1), []
    with ThreadPoolExecutor(50) as pool:
        try:
            solves = [pool.submit(shards, f"sharded {k}") for k in range(5)]
            solves += [
                pool.submit(asking, ASKING[k % len(ASKING)], pace, site.reach) for k in range(45)
            ]
            for fault in FAULTS:
                eventually(lambda: all(own.metric("thalweg_ready") for own in site.replicas))
                time.sleep(2)
                pace.advance()
                assert [solve.result() for solve in solves if solve.done()] == []
                detached += [
                    thalweg.submit(**lengthy(**site.reach_directly(own))) for own in site.replicas
                ]
                fault(site)
        finally:
            pace.release()
        needed = sum(solve.result() for solve in solves)
    # Watching would take them up, so only the list is asked until they have finished.
    eventually(lambda: {own.state for own in thalweg.sessions(**site.reach)} == {"finished"}, 60)
    for session_id in detached:
        assert essence(thalweg.attach(session_id, **site.reach)) == essence(whole)
    assert len(thalweg.sessions(**site.reach)) == 52 + len(detached)
    return needed, next(pace.calls)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        needed, made = run(deployment)
    print(f"50 solves and 15 detached ones, none lost or changed: {made} calls for {needed}")

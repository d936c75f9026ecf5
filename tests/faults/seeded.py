"""Seeded faults, none of which may lose a solve or change its result.

usage: python -m faults.seeded [COUNT]     (in tests/, or through ./dev faults)
"""

import functools
import itertools
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import thalweg
from support.cluster import Postgres, replica
from support.servers import ROOT, Relay, Server, free_port
from support.solves import SOLVES, essence

FAULTS = ["dropped stream", "killed client", "killed server", "terminated server", "broken upload"]
DURATION = 0.5  # of a disturbed solve, so that it has several checkpoints
SITES = 4  # that work side by side, since a disturbed solve mostly sleeps


def mark(iterate):
    return [iterate.iteration, iterate.fun.hex()]


@functools.cache
def undisturbed(name):
    """The essence of the result, the iterates, and the number of calls of the client's oracles."""
    marks, calls = [], itertools.count()
    result = SOLVES[name].run(
        lambda: next(calls), callback=lambda it: marks.append(mark(it)), server=""
    )
    return essence(result), marks, next(calls)


def disturbed(name, moment, strike, note, **keywords):
    """Calls `strike` once, this share of the way through the solve's calls or else its iterates."""
    _, marks, calls = undisturbed(name)
    steps, count = calls or len(marks), itertools.count()

    def hook():
        time.sleep(DURATION / steps)
        if next(count) == int(steps * moment):
            strike()

    def callback(iterate):
        note(iterate)
        if not calls:
            hook()

    return SOLVES[name].run(hook, callback=callback, reconnect_time=30, **keywords)


def die_midway(name, moment, address, request_id):
    def note(iterate):
        print(json.dumps(mark(iterate)), flush=True)

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    disturbed(name, float(moment), die, note, server=address, request_id=request_id)


def kill_a_client(server, name, moment):
    request_id, marks = uuid.uuid4().hex, []
    command = [sys.executable, "-m", "faults.seeded", name, str(moment), server.address, request_id]
    child = subprocess.run(
        command, cwd=ROOT / "tests", stdout=subprocess.PIPE, timeout=60, check=False
    )
    assert child.returncode == -signal.SIGKILL
    (session,) = (
        own for own in thalweg.sessions(server=server.address) if own.request_id == request_id
    )
    objective, own = SOLVES[name].own_parts()
    result = thalweg.attach(
        session.session_id,
        objective,
        callback=lambda it: marks.append(mark(it)),
        server=server.address,
        **own,
    )
    seen = [json.loads(line) for line in child.stdout.splitlines()]
    expected = undisturbed(name)[1]
    # Each process gets its iterates in order, and no one can know how many the dead one had used.
    assert seen == expected[: len(seen)]
    assert marks == expected[len(expected) - len(marks) :]
    return result


def break_an_upload(server, rng):
    data = np.random.default_rng(rng.getrandbits(32)).normal(size=(8000, 40))
    model = thalweg.LeastSquares(data, data[:, 0] ** 2)
    number, share = rng.choice([None, signal.SIGKILL, signal.SIGTERM]), rng.uniform(0.02, 0.98)
    with Relay(server.address) as relay:

        def strike():
            relay.cut()
            if number is not None:
                server.restart(number)

        struck = relay.when(lambda count, _: count > share * data.nbytes, strike)
        result = thalweg.minimize(model, server=relay.address, reconnect_time=30)
        assert struck.wait(30)
    assert essence(result) == essence(thalweg.minimize(model, server=""))


def lasting(trouble, seconds):
    with trouble():
        time.sleep(seconds)


def run(seed, server, postgres=None):
    """Returns the kind of fault and the solve. `server` has --state, in `postgres` if given."""
    rng = random.Random(seed)
    name = list(SOLVES)[seed % len(SOLVES)]
    faults = [*FAULTS, "paused database" if postgres else "full disk"]
    fault = faults[(seed + seed // len(SOLVES)) % len(faults)]
    moment, delay = rng.uniform(0.02, 0.9), rng.choice([0, 0.001, 0.003, 0.02])
    if fault == "broken upload":
        break_an_upload(server, rng)
        return fault, "least squares"
    expected, expected_marks, _ = undisturbed(name)
    if fault == "killed client":
        result = kill_a_client(server, name, moment)
    else:
        with Relay(server.address) as relay:
            action = {
                "dropped stream": relay.cut,
                "killed server": lambda: server.restart(signal.SIGKILL),
                "terminated server": lambda: server.restart(signal.SIGTERM),
                # The longer pause outlasts the lease, and the replica's patience.
                "paused database": lambda: lasting(postgres.paused, rng.choice([0.3, 3])),
                "full disk": lambda: lasting(server.full_disk, rng.choice([0.15, 0.6])),
            }[fault]
            timer, marks = threading.Timer(delay, action), []
            result = disturbed(
                name, moment, timer.start, lambda it: marks.append(mark(it)), server=relay.address
            )
            timer.join()
        assert marks == expected_marks, (seed, fault, name)
    assert essence(result) == expected, (seed, fault, name)
    if fault == "full disk":  # The result must have been stored after all.
        server.restart(signal.SIGTERM)
        assert essence(thalweg.attach(result.session_id, server=server.address)) == expected
    return fault, name


def run_site(number, seeds):
    """Every other site is a replica on a PostgreSQL of its own."""
    quiet = "--log-level", "off"
    if number % 2:
        with Postgres() as postgres, replica(postgres.new_database(), *quiet) as server:
            return [run(seed, server, postgres) for seed in seeds]
    with (
        tempfile.TemporaryDirectory() as state,
        Server("--state", state, *quiet, port=free_port()) as server,
    ):
        return [run(seed, server) for seed in seeds]


def main(count):
    warnings.filterwarnings("ignore", ".* is not saved")
    shares = [range(k * count // SITES, (k + 1) * count // SITES) for k in range(SITES)]
    with ThreadPoolExecutor(SITES) as pool:
        sites = pool.map(run_site, range(SITES), shares)
        done = [outcome for site in sites for outcome in site]
    print(
        f"{count} faults in {len({name for _, name in done})} kinds of solve, none lost or changed:"
    )
    print(dict(Counter(fault for fault, _ in done)))


if __name__ == "__main__":
    if len(sys.argv) > 2:
        die_midway(*sys.argv[1:])
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)

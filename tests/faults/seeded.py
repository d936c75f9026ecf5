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
from collections import Counter
from pathlib import Path

import thalweg
from support.servers import ROOT, Relay, Server
from support.solves import SOLVES, essence

FAULTS = ["dropped stream", "killed client", "killed server", "terminated server"]
DURATION = 0.5  # of a disturbed solve, so that it has several checkpoints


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


def run(seed, server):
    """Returns the kind of fault and the solve. `server` has --state."""
    rng = random.Random(seed)
    name = list(SOLVES)[seed % len(SOLVES)]
    fault = FAULTS[(seed + seed // len(SOLVES) // 2) % len(FAULTS)]
    moment, delay = rng.uniform(0.02, 0.9), rng.choice([0, 0.001, 0.003, 0.02])
    expected, expected_marks, _ = undisturbed(name)
    if fault == "killed client":
        result = kill_a_client(server, name, moment)
    else:
        with Relay(server.address) as relay:
            number = signal.SIGKILL if fault == "killed server" else signal.SIGTERM
            action = relay.cut if fault == "dropped stream" else lambda: server.restart(number)
            timer, marks = threading.Timer(delay, action), []
            result = disturbed(
                name, moment, timer.start, lambda it: marks.append(mark(it)), server=relay.address
            )
            timer.join()
        assert marks == expected_marks, (seed, fault, name)
    assert essence(result) == expected, (seed, fault, name)
    return fault, name


def main(count):
    with (
        tempfile.TemporaryDirectory() as state,
        Server("--state", Path(state), "--log-level", "warning") as server,
    ):
        done = [run(seed, server) for seed in range(count)]
    print(
        f"{count} faults in {len({name for _, name in done})} kinds of solve, none lost or changed:"
    )
    print(dict(Counter(fault for fault, _ in done)))


if __name__ == "__main__":
    if len(sys.argv) > 2:
        die_midway(*sys.argv[1:])
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)

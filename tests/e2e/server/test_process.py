"""The server as a process: flags, load, lost clients and shutdown."""

import os
import re
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import thalweg
from support.functions import rosenbrock, squared_distance
from support.raw_client import RawStream, answer, endless_request, request
from support.servers import SERVER, Server, eventually
from thalweg.v1 import optimizer_pb2 as pb


def run(*flags, **environment):
    command, env = [SERVER, *flags], os.environ | environment
    return subprocess.run(command, capture_output=True, text=True, timeout=20, env=env, check=False)


def solves(server):
    return thalweg.minimize(rosenbrock, [0, 0], jac=True, server=server.address).success


@pytest.mark.parametrize(
    ("flags", "detail"),
    [
        (["--listen", "nonsense"], "HOST:PORT"),
        (["--listen", "127.0.0.1:70000"], "HOST:PORT"),
        (["--listen", "0.0.0.0:0"], "--insecure"),
        (["--threads", "0"], "--threads"),
        (["--fast"], "--fast"),
    ],
)
def test_bad_flags(flags, detail):
    finished = run(*flags)
    assert finished.returncode == 2
    assert detail in finished.stderr


def test_a_port_in_use_is_refused_and_flags_come_from_the_environment(server):
    finished = run(THALWEG_LISTEN=server.address)
    assert finished.returncode == 1
    assert f"cannot listen on {server.address}" in finished.stderr


def test_concurrent_solves_do_not_affect_each_other(minimize):
    def solve(seed):
        return list(minimize(rosenbrock, np.random.default_rng(seed).normal(size=5)).x)

    with ThreadPoolExecutor(16) as pool:
        assert list(pool.map(solve, range(32))) == [solve(seed) for seed in range(32)]


def test_waiting_solves_hold_no_threads():
    with Server("--log-level", "off") as server, grpc.insecure_channel(server.address) as channel:
        assert solves(server)
        before = server.figure("Threads")
        streams = [RawStream(channel).send(create=request()) for _ in range(200)]
        for stream in streams:
            stream.until("query")
        # gRPC itself may add two for each core.
        assert server.figure("Threads") <= before + 2 * os.cpu_count()
        assert solves(server)
        results = [stream.send(cancel={}).drain() for stream in streams]
        assert {result.stop_reason for result in results} == {pb.STOP_REASON_CANCELLED}


def test_busy_solves_and_a_client_that_does_not_read_share_one_thread():
    with Server("--threads", "1") as server, grpc.insecure_channel(server.address) as channel:
        busy = [RawStream(channel).send(create=endless_request(every=0)) for _ in range(2)]
        unread = RawStream(channel).send(create=endless_request())
        assert solves(server)

        count = 0
        while count < 100_000:
            for iterate in next(unread.call).iterates:
                count += 1
                assert iterate.iteration == count
        for stream in [*busy, unread]:
            assert stream.send(cancel={}).drain().stop_reason == pb.STOP_REASON_CANCELLED


@pytest.mark.parametrize(
    "solve",
    [
        "minimize(lambda x: os._exit(0), [0], jac=True)",
        "minimize(Quadratic([[1]]), [1], step=1e-12, time_limit=9, callback=lambda _: os._exit(0))",
    ],
    ids=["with a query open", "while the server computes"],
)
def test_the_solve_of_a_client_that_vanishes_is_suspended(tmp_path, solve):
    log = tmp_path / "log"
    with log.open("w") as sink, Server(stderr=sink) as server:
        subprocess.run(
            [sys.executable, "-c", f"import os; from thalweg import *; {solve}"],
            env=os.environ | {"THALWEG_SERVER": server.address},
            check=True,
        )
        eventually(lambda: re.search("suspended", log.read_text()))
        assert solves(server)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_shutdown_hands_back_the_best_points(number):
    with Server() as server, grpc.insecure_channel(server.address) as channel:
        waiting = RawStream(channel).send(create=request((-1.2, 1)))
        for _ in range(6):
            waiting.send(answer=answer(waiting.until("query"), rosenbrock))
        waiting.until("query")
        silent = RawStream(channel)
        busy = RawStream(channel).send(create=endless_request(every=0))
        unread = RawStream(channel).send(create=endless_request())
        busy.until("opened")
        unread.until("opened")

        server.process.send_signal(number)
        results = [waiting.drain(), busy.drain()]
        assert server.process.wait(20) == 0
        for result in results:
            assert result.stop_reason == pb.STOP_REASON_CANCELLED
            assert "shutting down" in result.message
        assert results[0].objective < 5
        assert silent.drain() is None
        assert silent.refusal()[:2] == (grpc.StatusCode.UNAVAILABLE, "SHUTTING_DOWN")
        unread.drain()


@pytest.mark.measures_the_server
@pytest.mark.parametrize("megabytes", [200, 208, 300, 400])
def test_running_out_of_memory_ends_only_that_solve(megabytes):
    with Server("--threads", "1", env=os.environ | {"MALLOC_ARENA_MAX": "1"}) as server:
        assert solves(server)
        limit = server.figure("VmSize") * 1024 + megabytes * 2**20
        resource.prlimit(server.process.pid, resource.RLIMIT_AS, (limit, limit))
        n = 2_000_000
        model = squared_distance(np.linspace(0, 1, n), np.linspace(1, 9, n))
        result = thalweg.minimize(model, np.zeros(n), jac=True, server=server.address)
        assert result.status == "cancelled"
        assert "no memory" in result.message
        assert solves(server)


def test_a_server_that_is_not_there():
    with Server() as server:
        pass
    with pytest.raises(thalweg.ServerError, match=server.address):
        solves(server)

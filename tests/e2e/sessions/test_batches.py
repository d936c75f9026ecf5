"""No finished run of a long query is paid for twice, and a solve that has ended starts no more."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import grpc
import numpy as np
import pytest

import thalweg
from support.functions import Recorder, die_off_the_origin
from support.raw_client import RawStream, request
from support.servers import ROOT, Server
from support.solves import essence
from thalweg.v1 import optimizer_pb2 as pb

N = 20
START = np.zeros(N)
KINDS = ["none", "threads", "map", "eager map"]


def bowl(x):
    return np.cosh(x - np.linspace(1, 2, len(x))).sum()


@contextmanager
def four(kind):
    with ThreadPoolExecutor(4) as pool:
        yield {
            "none": None,
            "threads": 4,
            "map": pool.map,
            "eager map": lambda function, items: list(pool.map(function, items)),
        }[kind]


class Simulator:
    """Its runs are slow, and the one with this number calls `event` first."""

    def __init__(self, number, event, seconds=0.02):
        self.number, self.event, self.seconds = number, event, seconds
        self.started, self.finished, self.lock = [], [], threading.Lock()

    def __call__(self, x):
        with self.lock:
            self.started.append(x.tobytes())
            is_due = len(self.started) == self.number
        if is_due:
            self.event()
        time.sleep(self.seconds)
        self.finished.append(x.tobytes())
        return bowl(x)


def fail():
    raise ZeroDivisionError


def only_solve(server):
    (session,) = thalweg.sessions(server=server.address)
    return session.session_id


def go_on(server, **keywords):
    fun = Recorder(bowl)
    result = thalweg.attach(only_solve(server), fun, server=server.address, **keywords)
    return result, [x.tobytes() for x in fun.points]


def hang_in_the_last_run(address, kind):
    """Says when all other runs of the first query have reached the server."""
    send = thalweg._wire.stream.Stream.exchange
    stored = []

    def exchange(stream, part):
        goes_on = send(stream, part)
        stored.extend(part.partial.replies)
        if len(stored) == N + 1:
            print("stored", flush=True)
        return goes_on

    thalweg._wire.stream.Stream.exchange = exchange
    with four(kind) as workers:
        fun = Simulator(N + 2, partial(time.sleep, 100), seconds=0)
        thalweg.minimize(fun, START, workers=workers, server=address)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_kill_costs_only_the_run_that_was_under_way(server, durable, kind):
    whole = thalweg.minimize(bowl, START, server=server.address)
    with subprocess.Popen(
        [sys.executable, __file__, durable.address, kind],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
        stdout=subprocess.PIPE,
        text=True,
    ) as client:
        line = client.stdout.readline()
        client.kill()
    assert line == "stored\n"
    durable.restart(signal.SIGTERM)
    result, runs = go_on(durable)
    assert essence(result) == essence(whole)
    assert len(runs) == whole.nfev - (N + 1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("number", [15, 40], ids=["first query", "later query"])
def test_an_exception_costs_no_finished_run(server, tmp_path, kind, number):
    whole, fun = thalweg.minimize(bowl, START, server=server.address), Simulator(number, fail)
    with Server("--state", tmp_path) as own:
        with four(kind) as workers, pytest.raises(ZeroDivisionError):  # noqa: PT012
            try:
                thalweg.minimize(fun, START, workers=workers, server=own.address)
            finally:
                finished = len(fun.finished)
        own.restart()
        result, runs = go_on(own, resume=True)
    assert essence(result) == essence(whole)
    # A map may raise while its other workers are still busy.
    assert 0 <= len(runs) - (whole.nfev - finished) <= (3 if "map" in kind else 0)


@pytest.mark.parametrize("kind", KINDS)
def test_no_run_starts_after_a_cancellation(kind, monkeypatch):
    send, has_a_value = thalweg._wire.stream.Stream.exchange, threading.Event()

    def exchange(stream, part):
        goes_on = send(stream, part)
        if 0 in part.partial.replies:
            has_a_value.set()
        return goes_on

    monkeypatch.setattr(thalweg._wire.stream.Stream, "exchange", exchange)
    with Server() as own, four(kind) as workers:

        def cancel():
            assert has_a_value.wait(20)  # Otherwise the cancellation could overtake it.
            thalweg.cancel(only_solve(own), server=own.address)
            before.append(len(fun.started))

        fun, before = Simulator(7, cancel, seconds=0.2), []
        result = thalweg.minimize(fun, np.zeros(98), workers=workers, server=own.address)
    assert (result.status, result.fun) == ("cancelled", bowl(np.zeros(98)))
    # Others may have been told to go on just before.
    assert len(fun.started) <= before[0] + (0 if kind == "none" else 8)


@pytest.mark.parametrize("kind", KINDS)
def test_the_time_limit_stops_a_batch_which_can_be_resumed(kind):
    fun, start = Simulator(0, None, seconds=0.2), np.zeros(98)
    with Server() as own:
        with four(kind) as workers:
            stopped = thalweg.minimize(
                fun, start, workers=workers, time_limit=1, server=own.address
            )
        result, runs = go_on(own, max_iter=1000)
        whole = thalweg.minimize(bowl, start, server=own.address)
    assert (stopped.status, stopped.fun) == ("time_limit", bowl(start))
    assert len(fun.started) < 40
    assert essence(result) == essence(whole)
    assert len(runs) <= whole.nfev - len(fun.started) + (0 if kind == "none" else 8)


def test_the_time_limit_ends_only_the_stage_of_a_path(server):
    fun = Simulator(3, partial(time.sleep, 3), seconds=0)
    first, second = thalweg.minimize_path(
        fun, START[:4], penalty=thalweg.L1(), scales=[0.2, 0.1], time_limit=3, server=server.address
    )
    assert (first.status, first.nit, second.status) == ("time_limit", 0, "converged")


def test_a_pool_whose_worker_has_died_does_not_block_past_the_time_limit():
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(die_off_the_origin, [START] * 4, 1)
        result = thalweg.minimize(die_off_the_origin, START, workers=pool.map, time_limit=2)
    assert result.status == "time_limit"


def test_a_restart_of_the_server_in_mid_batch_repeats_no_run(server, durable):
    whole = thalweg.minimize(bowl, START, server=server.address)
    fun = Simulator(10, durable.restart, seconds=0.005)
    assert essence(thalweg.minimize(fun, START, server=durable.address)) == essence(whole)
    assert len(fun.started) == whole.nfev


def test_another_function_is_not_mixed_with_the_runs_of_a_first_query(server):
    def interrupt():
        raise KeyboardInterrupt

    named = {"server": server.address, "request_id": "a first query in parts"}
    with suppress(KeyboardInterrupt):
        thalweg.minimize(Simulator(9, interrupt), START, **named)
    with pytest.raises(thalweg.Error, match="functions or data were not these"):
        thalweg.minimize(lambda x: 2 * bowl(x), START, **named)


def test_a_part_that_makes_no_sense_is_left_out_or_refused(channel):
    create = request(objective={"client": {"value": True}})
    create.request_id = "odd parts"
    stream = RawStream(channel).send(create=create)
    session_id, query = stream.until("opened").session_id, stream.until("query")
    for replies in ({1: {"value": 7}, 10**6: {"value": 1}}, {1: {"value": 8}}):
        stream.send(partial={"query_id": query.id, "replies": replies})
        assert any(message.go_on for message in stream.call)

    later = RawStream(channel).send(attach={"session_id": session_id})
    assert later.until("query").partial == pb.PartialAnswer(query_id=1, replies={1: {"value": 7}})
    later.send(partial={"query_id": 2}).drain()
    assert later.refusal()[:2] == (grpc.StatusCode.INVALID_ARGUMENT, "UNKNOWN_QUERY")
    stream.drain()


if __name__ == "__main__":
    hang_in_the_last_run(*sys.argv[1:])

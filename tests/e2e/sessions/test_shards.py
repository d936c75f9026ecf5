"""Objectives that are a sum over shards, each answered by a client of its own."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import thalweg
from support.cluster import replica
from support.functions import project_onto_simplex, simplex_vertex
from support.raw_client import RawStream, answer, request
from support.servers import eventually
from support.solves import N, essence, shard_of_quartic
from thalweg.v1 import optimizer_pb2 as pb

SHARDS = 4
TERMS = [shard_of_quartic(k, SHARDS) for k in range(SHARDS)]
START = np.full(N, 1 / N)


def added(x):
    values, gradients = zip(*(term(x) for term in TERMS), strict=True)
    return sum(np.array(values)), sum(gradients)


@pytest.fixture
def workers():
    with ThreadPoolExecutor(2 * SHARDS) as pool:
        yield lambda *given, **keywords: pool.submit(
            thalweg.serve_shard, *given, reconnect_time=20, **keywords
        )


@pytest.fixture
def where(server, request):
    return {"server": server.address, "request_id": request.node.name}


def jittery(term, seed):
    delays = np.random.default_rng(seed)
    return lambda x: (time.sleep(delays.uniform(0, 0.003)), term(x))[1]


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"constraint": thalweg.Box(-1, 2), "penalty": thalweg.L1(0.1)},
        {"constraint": thalweg.CustomSet(project=project_onto_simplex), "method": "nesterov"},
        {"constraint": thalweg.CustomSet(lmo=simplex_vertex), "max_iter": 30},
        {"check_gradient": True},
    ],
    ids=["plain", "built-in parts", "the client's projection", "the client's lmo", "checked"],
)
def test_shards_give_the_bits_of_their_sum_in_any_order_of_arrival(workers, where, keywords):
    serving = [workers(k, jittery(term, k), True, **where) for k, term in enumerate(TERMS)]
    result = thalweg.minimize(thalweg.Sharded(SHARDS), START, **keywords, **where)
    expected = thalweg.minimize(added, START, True, server=where["server"], **keywords)
    assert (result.status, result.nit) == (expected.status, expected.nit)
    assert (result.fun, result.x.tobytes()) == (expected.fun, expected.x.tobytes())
    assert {essence(worker.result()) for worker in serving} == {essence(result)}


def test_the_name_of_an_ended_solve_does_not_pass_for_changed_shards(workers, where):
    worker = workers(0, lambda x: ((x[0] - 1) ** 2, 2 * (x - 1)), True, **where)
    first = thalweg.minimize(thalweg.Sharded(1), [0], **where)
    worker.result()
    workers(0, lambda x: ((x[0] - 2) ** 2, 2 * (x - 2)), True, **where)
    with pytest.raises(thalweg.Error, match=f"{first.session_id}, which has ended.*attach"):
        thalweg.minimize(thalweg.Sharded(1), [0], **where)
    assert thalweg.attach(first.session_id, server=where["server"]).x == pytest.approx([1])


def test_shards_with_only_values_and_a_built_in_term(workers, where):
    for k, term in enumerate(TERMS):
        workers(k, lambda x, term=term: term(x)[0], **where)
    ridge = thalweg.Quadratic(np.eye(N))
    result = thalweg.minimize(2 * thalweg.Sharded(SHARDS, gradient=False) + ridge, START, **where)
    expected = thalweg.minimize(
        thalweg.Sum([(2, added), (1, ridge)]), START, True, server=where["server"]
    )
    assert result.x == pytest.approx(expected.x, abs=1e-5)


def test_hessians_are_added_too(workers, where):
    for k, scale in enumerate([np.array([1.0, 3]), np.array([2.0, 1])]):
        term = {"jac": lambda x, k=k, own=scale: own * (x - k)}
        term["hess"] = lambda x, own=scale: np.diag(own)
        workers(k, lambda x, k=k, own=scale: own @ (x - k) ** 2 / 2, **term, **where)
    sharded = thalweg.Sharded(2, hessian=True)
    result = thalweg.minimize(sharded, [9, 9], method="projected-gradient", step="exact", **where)
    assert result.x == pytest.approx([2 / 3, 1 / 4], abs=1e-5)


def test_the_shards_are_asked_at_the_same_time(workers, where):
    everyone = threading.Barrier(SHARDS, timeout=20)
    for k, term in enumerate(TERMS):
        workers(k, lambda x, term=term: (everyone.wait(), term(x))[1], True, **where)
    assert thalweg.minimize(thalweg.Sharded(SHARDS), START, **where).success


def test_a_point_outside_one_shards_domain_is_outside_the_domain(workers, where):
    workers(0, lambda x: (10 * x[0], [10.0]), True, **where)
    workers(1, lambda x: (-np.log(x[0]), -1 / x) if x[0] > 0 else (np.inf, None), True, **where)
    assert thalweg.minimize(thalweg.Sharded(2), [5], **where).x == pytest.approx([0.1])


DYING = """
import itertools, os, sys, thalweg
from support.solves import shard_of_quartic
calls = itertools.count()
term = shard_of_quartic(2, 4, lambda: next(calls) == 5 and os.kill(os.getpid(), 9))
thalweg.serve_shard(2, term, True, session_id=sys.argv[1], server=sys.argv[2])
"""


def test_the_shard_of_a_killed_worker_waits_for_another(workers, server):
    where = {"server": server.address}
    session_id = thalweg.submit(thalweg.Sharded(SHARDS), START, **where)
    for k in (0, 1, 3):
        workers(k, TERMS[k], True, session_id=session_id, **where)
    command = [sys.executable, "-c", DYING, session_id, server.address]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.call(command, env=env) == -signal.SIGKILL
    stuck = next(own for own in thalweg.watch(session_id, **where) if own.awaited_shards == (2,))
    assert (stuck.state, stuck.nit > 0) == ("waiting", True)
    result = thalweg.serve_shard(2, TERMS[2], True, session_id=session_id, **where)
    assert essence(result) == essence(thalweg.minimize(added, START, True, **where))


@pytest.mark.parametrize("fault", ["leaves", "hangs"])
def test_the_newest_worker_is_asked_and_the_others_stand_by(server, channel, fault):
    one = request(START, objective={"client": {"value_and_gradient": True, "shards": 1}})
    driver = RawStream(channel).send(create=one)
    join = {"session_id": driver.until("opened").session_id}
    older = RawStream(channel).send(join=join)
    first = older.until("query")
    newer = RawStream(channel).send(join=join)
    assert newer.until("query") == first
    newer.send(answer=answer(first, added))
    second = newer.until("query")
    older.send(answer=answer(first, lambda x: (np.nan, x)))  # too late to count
    if fault == "leaves":
        newer.call.cancel()
    heir = older if fault == "leaves" else RawStream(channel).send(join=join)
    assert heir.until("query") == second
    heir.send(answer=answer(second, added))
    for message in heir.call:
        if message.HasField("query"):
            heir.send(answer=answer(message.query, added))
    assert (
        driver.drain().objective == thalweg.minimize(added, START, True, server=server.address).fun
    )


def test_a_workers_exception_names_its_shard_and_the_solve_can_be_resumed(workers, where):
    calls = itertools.count()

    def flaky(x):
        if next(calls) == 4:
            raise MemoryError
        return TERMS[1](x)

    serving = [workers(k, flaky if k == 1 else TERMS[k], True, **where) for k in range(SHARDS)]
    failed = thalweg.minimize(thalweg.Sharded(SHARDS), START, **where)
    assert (failed.status, "shard 1 failed: MemoryError" in failed.message) == (
        "oracle_error",
        True,
    )
    assert [type(worker.exception()) for worker in serving].count(MemoryError) == 1

    resumed = thalweg.iterate(thalweg.Sharded(SHARDS), START, **where)
    for k, term in enumerate(TERMS):
        workers(k, term, True, **where)
    list(resumed)
    expected = thalweg.minimize(added, START, True, server=where["server"])
    assert essence(resumed.result) == essence(expected)


@pytest.mark.parametrize(
    ("replies", "detail"),
    [
        ([], "shard 1 has 0 replies, not 1"),
        ([{"vector": {"values": [1, 1]}}], "shard 1 has no `value`"),
        ([{"value": 1, "vector": {"values": [1]}}], "shard 1 has a vector of length 1, not 2"),
        ([{"value": 1, "vector": {"float64": b"123"}}], "shard 1 has a bad vector"),
    ],
)
def test_an_answer_that_cannot_be_added_names_its_shard(channel, replies, detail):
    two = request(objective={"client": {"value_and_gradient": True, "shards": 2}})
    driver = RawStream(channel).send(create=two)
    session_id = driver.until("opened").session_id
    good, bad = (
        RawStream(channel).send(join={"session_id": session_id, "shard": k}) for k in (0, 1)
    )
    good.send(answer=answer(good.until("query"), lambda x: (0, x)))
    bad.send(answer={"query_id": bad.until("query").id, "replies": replies})
    result = driver.drain()
    assert (result.stop_reason, detail in result.message) == (pb.STOP_REASON_ORACLE_ERROR, True)


def test_a_worker_that_misbehaves_harms_only_its_own_stream(server, channel):
    where = {"server": server.address}
    session_id = thalweg.submit(thalweg.Sharded(1), START, **where)
    for message in ({"cancel": {}}, {"join": {}}, {}):
        rude = RawStream(channel).send(join={"session_id": session_id})
        rude.until("query")
        rude.send(answer={"query_id": 77}).send(**message).drain()
        assert rude.refusal()[1] == "UNEXPECTED_MESSAGE"
    assert thalweg.serve_shard(0, added, True, session_id=session_id, **where).success


def test_refusals(server, minimize):
    where = {"server": server.address}
    session_id = thalweg.submit(thalweg.Sharded(2), START, **where)
    unsharded = minimize(added, START).session_id
    for shard, solve, detail in [
        (2, session_id, "from 0 to 1"),
        (-1, session_id, "from 0 to 1"),
        (0, unsharded, "has no shards"),
        (0, "unknown", "no such solve"),
        (0, None, "either session_id or request_id"),
    ]:
        with pytest.raises(thalweg.Error, match=detail):
            thalweg.serve_shard(shard, added, True, session_id=solve, **where)
    for shards in (0, 1025):
        with pytest.raises(thalweg.InvalidRequest, match="shards"):
            minimize(thalweg.Sharded(shards), START)
    with pytest.raises(thalweg.InvalidRequest, match="cannot be detached"):
        thalweg.submit(
            thalweg.Sharded(2), START, constraint=thalweg.CustomSet(project=abs), **where
        )
    thalweg.delete(session_id, **where)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=lambda own: own.name)
def test_workers_outlast_their_server(workers, durable, number):
    where, calls = {"server": durable.address}, itertools.count()
    session_id = thalweg.submit(thalweg.Sharded(SHARDS), START, **where)
    restarting = shard_of_quartic(0, SHARDS, lambda: next(calls) == 6 and durable.restart(number))
    for k, term in enumerate([restarting, *TERMS[1:]]):
        workers(k, term, True, session_id=session_id, **where)
    result = thalweg.attach(session_id, **where)
    assert essence(result) == essence(thalweg.minimize(added, START, True, **where))


def test_workers_on_other_replicas_do_not_move_the_solve(workers, database):
    with replica(database) as holder, replica(database) as second, replica(database) as third:
        running = thalweg.iterate(thalweg.Sharded(SHARDS), START, server=holder.address)
        with grpc.insecure_channel(third.address) as channel:
            lost = RawStream(channel).send(join={"session_id": running.session_id, "shard": 1})
            lost.until("query")
        serving = [
            workers(k, TERMS[k], True, session_id=running.session_id, server=own.address)
            for k, own in enumerate([holder, second, third, third])
        ]
        list(running)
        expected = essence(thalweg.minimize(added, START, True, server=second.address))
        assert {essence(own) for own in [running.result, *(w.result() for w in serving)]} == {
            expected
        }
        eventually(lambda: holder.metric("thalweg_round_trips_total") == running.result.round_trips)


def test_the_seconds_of_a_resumed_solve_count_from_when_its_workers_have_come(durable):
    where = {"server": durable.address}
    session_id = thalweg.submit(thalweg.Sharded(2), START, **where)
    thalweg.cancel(session_id, **where)
    thalweg.resume(session_id, time_limit=3, **where)
    with ThreadPoolExecutor() as pool:
        pool.submit(thalweg.serve_shard, 0, added, True, session_id=session_id, **where)
        time.sleep(3.5)
        result = thalweg.serve_shard(1, added, True, session_id=session_id, **where)
    assert result.status == "converged"

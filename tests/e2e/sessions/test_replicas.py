"""Several servers on one PostgreSQL."""

import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import numpy as np
import pytest

import thalweg
from faults import upheaval
from faults.upheaval import lengthy
from support.cluster import Deployment, replica
from support.functions import rosenbrock
from support.raw_client import RawStream, answer, request
from support.servers import SERVER, eventually, run_server
from support.solves import EXPECTED_WARNING, essence

QUIET = "--log-level", "error"
START = [-1.2, 1]
ENDLESS = {"step": 1e-12, "time_limit": 100}


@pytest.fixture
def pair(database):
    with replica(database, *QUIET) as first, replica(database, *QUIET) as second:
        yield first, second


def submit_endless(server):
    return thalweg.submit(thalweg.Quadratic([[1]]), [1], server=server.address, **ENDLESS)


def whole(server):
    return essence(thalweg.minimize(rosenbrock, START, True, server=server.address))


def test_the_store_and_its_leases(database):
    subprocess.run([SERVER.parent / "postgres_test", "--gtest_brief=1", database], check=True)


def test_replicas_that_start_together_make_one_schema(database):
    with ThreadPoolExecutor(4) as pool, ExitStack() as stack:
        started = pool.map(lambda _: replica(database, *QUIET), range(4))
        servers = [stack.enter_context(server) for server in started]
        assert len({whole(server) for server in servers}) == 1
        assert len(thalweg.sessions(server=servers[0].address)) == 4


def test_a_new_client_takes_a_solve_to_its_own_replica(pair):
    first, second = pair
    running = thalweg.iterate(rosenbrock, START, True, server=first.address)
    for _ in range(5):
        next(running)
    result = thalweg.attach(running.session_id, rosenbrock, True, server=second.address)
    with pytest.raises(thalweg.ServerError) as ousted:
        list(running)
    assert ousted.value.reason == "ATTACHED_ELSEWHERE"
    assert first.metric("thalweg_moves_total", cause="handed_over") == 1
    trips = [server.metric("thalweg_round_trips_total") for server in pair]
    assert sum(trips) == result.round_trips > 2 * trips[0]
    assert essence(result) == whole(first)


def test_a_client_that_is_refused_ousts_no_one(pair):
    first, second = pair
    running = thalweg.iterate(rosenbrock, START, True, request_id="mine", server=first.address)
    with pytest.raises(thalweg.ServerError, match="request differs"):
        thalweg.minimize(rosenbrock, [5, 5], True, request_id="mine", server=second.address)
    with pytest.raises(thalweg.InvalidRequest, match="has its oracles"):
        thalweg.attach(running.session_id, server=second.address)
    list(running)
    assert running.result.success
    assert first.metric("thalweg_moves_total", cause="handed_over") == 0


@pytest.mark.parametrize("late", [0, 1], ids=["on the same replica", "on another"])
def test_a_clients_own_late_stream_does_not_end_its_solve(pair, late):
    create = request(START)
    create.request_id = "name"
    with ExitStack() as stack:
        channels = [stack.enter_context(grpc.insecure_channel(own.address)) for own in pair]
        current = RawStream(channels[0]).send(create=create, client_id="one client")
        current.until("query")
        RawStream(channels[late]).send(create=create, client_id="one client").until("query")
        current.drain()
        assert current.refusal()[:2] == (grpc.StatusCode.UNAVAILABLE, "MOVED")


def test_watching_and_cancelling_leave_a_solve_where_it_is(pair):
    first, second = pair
    session_id = submit_endless(first)
    watched = thalweg.watch(session_id, server=second.address)
    seen = [next(watched) for _ in range(4)]
    assert {session.state for session in seen} == {"running"}
    assert seen[-1].nit > seen[1].nit
    assert thalweg.sessions(server=second.address)[0].state == "running"
    assert second.metric("thalweg_solves", state="running") == 0

    result = thalweg.cancel(session_id, server=second.address)
    *_, last = watched
    assert (result.status, essence(last.results[-1])) == ("cancelled", essence(result))
    assert first.metric("thalweg_solves_ended_total", outcome="cancelled") == 1


def test_a_cancel_through_another_replica_reaches_the_client(pair):
    first, second = pair
    running = thalweg.iterate(rosenbrock, START, True, server=first.address)
    next(running)
    cancelled = thalweg.cancel(running.session_id, server=second.address)
    list(running)
    assert essence(running.result) == essence(cancelled)
    resumed = thalweg.attach(
        running.session_id, rosenbrock, True, resume=True, server=second.address
    )
    assert essence(resumed) == whole(first)


def test_deleting_through_another_replica_ends_every_call(pair):
    first, second = pair
    running = thalweg.iterate(rosenbrock, START, True, server=first.address)
    watchers = [thalweg.watch(running.session_id, server=own.address) for own in pair]
    for watcher in watchers:
        next(watcher)
    thalweg.delete(running.session_id, server=second.address)
    for follower in (running, *watchers):
        with pytest.raises(thalweg.ServerError, match="no such solve"):
            list(follower)
    assert thalweg.sessions(server=first.address) == []


def test_data_that_one_replica_was_sent_serves_the_other(pair):
    a = np.random.default_rng(0).normal(size=(4000, 100))
    results = [
        thalweg.minimize(thalweg.LeastSquares(a, a[:, 0]), server=own.address) for own in pair
    ]
    assert essence(results[0]) == essence(results[1])
    assert pair[1].metric("thalweg_data_bytes") >= a.nbytes


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=lambda own: own.name)
def test_the_detached_solve_of_a_replica_that_is_gone_is_taken_up(database, number):
    lease = 1 if number == signal.SIGKILL else 1000  # One that can say goodbye costs no wait.
    with replica(database, *QUIET) as other, replica(database, *QUIET, lease=lease) as first:
        session_id = thalweg.submit(**lengthy(server=first.address))
        time.sleep(0.25)
        first.stop(number)
        eventually(lambda: other.metric("thalweg_solves_ended_total", outcome="max_iterations"), 90)
        expected = thalweg.minimize(**lengthy(server=other.address))
        assert essence(thalweg.attach(session_id, server=other.address)) == essence(expected)


def test_a_replica_that_was_paused_past_its_lease_cannot_write(pair):
    first, second = pair
    session_id = submit_endless(first)
    watched = thalweg.watch(session_id, server=first.address)
    next(watched)
    first.process.send_signal(signal.SIGSTOP)
    try:
        result = thalweg.cancel(session_id, server=second.address)
    finally:
        first.process.send_signal(signal.SIGCONT)
    *_, last = watched
    assert essence(last.results[-1]) == essence(result)
    assert first.metric("thalweg_moves_total", cause="lease_lost") == 1
    assert first.metric("thalweg_solves", state="running") == 0
    assert essence(thalweg.attach(session_id, server=second.address)) == essence(result)


def test_a_paused_replica_that_has_nothing_to_write_still_learns_of_its_loss(pair):
    first, second = pair
    create = request(START)
    create.request_id = "name"
    with grpc.insecure_channel(first.address) as channel:
        stream = RawStream(channel).send(create=create)
        session_id = stream.until("opened").session_id
        stream.send(answer=answer(stream.until("query"), rosenbrock)).until("query")
        eventually(lambda: first.metric("thalweg_save_seconds_count") >= 2)
        first.process.send_signal(signal.SIGSTOP)
        try:
            thalweg.cancel(session_id, server=second.address)
        finally:
            first.process.send_signal(signal.SIGCONT)
        assert (stream.drain(), stream.refusal()[1]) == (None, "MOVED")


@pytest.mark.parametrize("solve", ["x" * 100_000, "\0", "'; --"], ids=["long", "NUL", "quote"])
def test_any_id_is_only_an_unknown_one(pair, solve):
    with pytest.raises(thalweg.ServerError) as refusal:
        thalweg.cancel(solve, server=pair[0].address)
    assert refusal.value.reason == "UNKNOWN_SESSION"


def test_nothing_is_left_of_what_has_expired(postgres, database):
    a = np.random.default_rng(0).normal(size=(4000, 100))
    tables = "records", "parts", "objects", "pieces", "uses", "leases", "letters"
    count = " + ".join(f"(SELECT count(*) FROM thalweg.{table})" for table in tables)
    with replica(database, *QUIET, "--retention", "1") as server:
        assert thalweg.minimize(thalweg.LeastSquares(a, a[:, 0]), server=server.address).success
        assert postgres.query(database, f"SELECT {count}") != "0"
        sql = f"SELECT {count}, sum(size) FROM thalweg.usage"
        eventually(lambda: postgres.query(database, sql) == "0|0")


def test_the_schema_of_a_later_release_is_left_alone(postgres, database):
    replica(database, *QUIET).stop()
    postgres.query(database, "UPDATE thalweg.format SET version = 99")
    assert "format 99 from a later release" in run_server("--state", database).stderr


@pytest.mark.timeout(400)
@pytest.mark.filterwarnings(EXPECTED_WARNING)
def test_fifty_solves_outlast_a_kill_a_pause_a_rolling_restart_and_a_failing_database(tmp_path):
    with Deployment(tmp_path) as deployment:
        needed, made = upheaval.run(deployment)
    assert needed <= made < 1.2 * needed

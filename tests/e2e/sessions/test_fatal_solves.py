"""A detached solve that ends each server that takes it up is given up. No other solve is.

A test stands in for the kernel here: it kills the server during a step that never ends in time.
"""

import signal
import sqlite3
from contextlib import closing

import pytest

import thalweg
from faults.upheaval import lengthy
from support.cluster import replica
from support.servers import eventually
from support.solves import essence, long_projection


@pytest.fixture
def own(state):
    with replica(state, "--log-level", "off") as server:
        yield server


def summary(server, session_id):
    return next(
        one for one in thalweg.sessions(server=server.address) if one.session_id == session_id
    )


def await_work(server, seconds=0.4):
    """Until it has computed for so long, or has ended a solve."""
    start = server.metric("process_cpu_seconds_total")
    eventually(
        lambda: (
            server.metric("process_cpu_seconds_total") > start + seconds
            or server.metric("thalweg_solves_ended_total", outcome="cancelled")
        ),
        60,
    )


def test_it_ends_with_a_reason_and_its_best_point_and_can_be_resumed(own):
    where = {"server": own.address}
    fatal = thalweg.submit(**long_projection("iteration"), **where)
    for _ in range(4):
        await_work(own)
        assert summary(own, fatal).state != "finished"
        own.restart()
    eventually(lambda: summary(own, fatal).state == "finished")
    own.restart()
    result = thalweg.attach(fatal, **where)
    assert (result.status, result.x.shape) == ("cancelled", (150, 150))
    assert "given up after 3 attempts" in result.message
    assert thalweg.attach(fatal, max_iter=0, **where).status == "max_iterations"


def test_orderly_restarts_during_a_long_step_do_not_count(own):
    session_id = thalweg.submit(**long_projection("iteration"), server=own.address)
    for _ in range(5):
        await_work(own)
        own.restart(signal.SIGTERM)
    await_work(own)
    assert summary(own, session_id).state == "running"


def test_a_solve_that_gets_further_between_kills_goes_on(own):
    solve = lengthy(max_iter=10**9, server=own.address)
    session_id = thalweg.submit(**solve)
    for _ in range(6):
        eventually(lambda: own.metric("thalweg_save_seconds_count") >= 2)
        own.restart()
    eventually(lambda: own.metric("thalweg_save_seconds_count") >= 1)
    cancelled = thalweg.cancel(session_id, server=own.address)
    assert "given up" not in cancelled.message
    longer = {"max_iter": cancelled.nit + 10}
    resumed = thalweg.attach(session_id, **longer, server=own.address)
    assert essence(resumed) == essence(thalweg.minimize(**solve | longer))


def set_attempts(folder, count):
    """For every solve that is on trial."""
    with closing(sqlite3.connect(folder / "thalweg.sqlite")) as database, database:
        return database.execute(
            "UPDATE pieces SET bytes = ? WHERE object IN "
            "(SELECT object FROM parts WHERE name = 'attempts')",
            [str(count).encode()],
        ).rowcount


def test_suspects_are_tried_one_at_a_time_and_one_that_cannot_be_read_is_not(tmp_path):
    with replica(tmp_path, "--log-level", "off") as own:
        ids = [thalweg.submit(**long_projection("iteration"), server=own.address) for _ in "12"]
        own.restart()
        await_work(own)
        assert own.metric("thalweg_solves_queued") == 0
        own.restart()
        await_work(own)
        assert own.metric("thalweg_solves_queued") == 1
        own.stop(signal.SIGKILL)
        assert set_attempts(tmp_path, 4) == 2
        own.start()
        for session_id in ids:
            result = thalweg.attach(session_id, server=own.address)
            assert (result.status, result.x.size) == ("cancelled", 0)

"""What time deletes, and what it leaves."""

import json
import time

import numpy as np
import pytest

import thalweg
from support.functions import rosenbrock
from support.servers import Server, eventually

BOWL = thalweg.Quadratic(np.eye(2), [1, 1])


def ids(server):
    return {own.session_id for own in thalweg.sessions(server=server.address)}


def solve(server, **keywords):
    return thalweg.minimize(rosenbrock, [0, 0], True, server=server.address, **keywords).session_id


def abandon(server, **keywords):
    """A solve that waits for a client that is gone."""
    return thalweg.AskTell([0, 0], True, server=server.address, **keywords).session_id


def keeping(state, *flags, **popen):
    return Server(*(("--state", state) if state else ()), "--idle-time", "0.1", *flags, **popen)


def check_what_is_awaited(state, log):
    with (
        log.open("w") as file,
        keeping(state, "--retention", "1", "--log-format", "json", stderr=file) as server,
    ):
        where = {"server": server.address}
        unread = thalweg.submit(BOWL, **where)
        # A name may look like one that a client has made up.
        awaited = {
            abandon(server, request_id="0" * 32),
            solve(server, request_id="short", max_calls=3),
        }
        others = {abandon(server), solve(server, max_calls=3), solve(server, request_id="read")}
        eventually(lambda: not others & ids(server))
        assert ids(server) == awaited | {unread}

        assert list(thalweg.watch(unread, **where))[-1].status == "converged"
        eventually(lambda: ids(server) == awaited)
    lines = map(json.loads, log.read_text().splitlines())
    assert {line["session_id"] for line in lines if line["event"] == "expired"} == others | {unread}


def test_time_deletes_and_logs_only_what_nobody_will_come_back_for(state, tmp_path):
    check_what_is_awaited(state, tmp_path / "log")


def test_the_same_holds_without_state(tmp_path):
    check_what_is_awaited(None, tmp_path / "log")


def test_an_operator_can_limit_that_too(state):
    with keeping(state, "--named-retention", "1", "--log-level", "warning") as server:
        read = solve(server, request_id="read")
        abandon(server, request_id="left")
        eventually(lambda: ids(server) == {read})


def test_downtime_does_not_count(state):
    with keeping(state, "--retention", "4", "--log-level", "warning") as server:
        time.sleep(1.5)  # so that the server has noted that it runs
        made = time.monotonic()
        left = abandon(server)
        server.stop()
        down = time.monotonic()
        time.sleep(5)
        downtime = time.monotonic() - down
        server.start()
        eventually(lambda: left not in ids(server))
        assert time.monotonic() - made - downtime > 3.5


@pytest.mark.filterwarnings("ignore:.* is not saved")
def test_a_named_solve_that_can_go_on_does_not_make_room(tmp_path):
    with keeping(tmp_path, "--max-stored-bytes", "1MB", "--log-level", "warning") as server:
        large = {"x0": np.zeros(2000), "jac": True, "max_calls": 3, "server": server.address}
        first = thalweg.minimize(rosenbrock, request_id="0", **large)
        with pytest.raises(thalweg.ServerError, match="leave no room"):  # noqa: PT012
            for number in range(1, 100):
                thalweg.minimize(rosenbrock, request_id=str(number), **large)
        assert first.session_id in ids(server)

"""Uploads and calls with one response outlast a restart, as streams do."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import thalweg
from support.command import Command
from support.servers import Relay, Server, free_port


@pytest.fixture
def own(tmp_path):
    with Server(
        "--state", tmp_path / "state", "--log-level", "warning", port=free_port()
    ) as server:
        yield server


def submit_endless(server):
    return thalweg.submit(
        thalweg.Quadratic([[1]]), [1], step=1e-12, time_limit=100, server=server.address
    )


def restart_when(is_due, relay, server):
    return relay.when(is_due, lambda: (server.stop(signal.SIGKILL), relay.cut(), server.start()))


def test_an_upload_begins_again(own, fit, monkeypatch):
    with Relay(own.address) as relay:
        back = restart_when(lambda count, _: count > 1_500_000, relay, own)
        monkeypatch.setenv("THALWEG_SERVER", relay.address)
        ran = fit()
        assert (ran.returncode, back.wait(20)) == (0, True), ran.stderr


@pytest.mark.parametrize("verb", ["sessions", "cancel", "delete"])
@pytest.mark.parametrize("client", ["Python", "C++"])
def test_a_call_that_is_under_way_is_made_again(own, tmp_path, client, verb):
    session_id = submit_endless(own)
    arguments = [] if verb == "sessions" else [session_id]
    with Relay(own.address) as relay:
        back = restart_when(lambda _, data: b"grpc-status" in data, relay, own)  # the response
        if client == "Python":
            getattr(thalweg, verb)(*arguments, server=relay.address)
        else:
            Command(tmp_path, relay.address).run(" ".join([verb, *arguments]))
        assert back.wait(20)
    left = [one.status for one in thalweg.sessions(server=own.address)]
    assert left == {"sessions": [None], "cancel": ["cancelled"], "delete": []}[verb]


def test_a_server_that_has_answered_before_is_waited_for(own):
    session_id = submit_endless(own)
    own.stop()
    with ThreadPoolExecutor(1) as pool:
        cancelling = pool.submit(thalweg.cancel, session_id, server=own.address)
        with pytest.raises(TimeoutError):
            cancelling.result(1)
        own.start()
        assert cancelling.result().status == "cancelled"

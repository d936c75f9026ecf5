"""The server goes on accepting, whatever its connections do."""

import resource
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

import thalweg
from support.cluster import make_secrets
from support.functions import rosenbrock
from support.servers import SERVER, Server, eventually, run_server

# The preface of HTTP/2, and a frame with no settings.
GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])


@pytest.fixture
def cramped():
    flags = "--health-listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"
    with Server(*flags, "--log-level", "error") as own:
        resource.prlimit(own.process.pid, resource.RLIMIT_NOFILE, (200, 200))
        yield own


def crowd(server, address, greeting=b""):
    """More connections than the server has descriptors, until the returned stack is closed."""
    host, port = address.split(":")
    stack = ExitStack()
    for _ in range(260):
        stack.enter_context(socket.create_connection((host, port))).sendall(greeting)
    eventually(lambda: len(list(Path(f"/proc/{server.process.pid}/fd").iterdir())) > 140)
    return stack


def solves(address):
    return thalweg.minimize(rosenbrock, [0, 0], True, server=address, reconnect_time=0).success


def is_healthy(server):
    command = [SERVER, "--check-health", "--health-listen", server.health_address]
    return subprocess.call(command) == 0


def test_it_accepts_again_after_it_has_run_out_of_descriptors(cramped):
    crowd(cramped, cramped.address).close()
    crowd(cramped, cramped.health_address).close()
    assert solves(cramped.address)
    assert is_healthy(cramped)


def test_connections_that_never_speak_lose_their_place_and_keep_no_probe_out(cramped):
    with crowd(cramped, cramped.address):
        assert is_healthy(cramped)
        assert cramped.metric("thalweg_ready") == 1
        assert solves(cramped.address)


def test_a_connection_that_makes_no_call_is_closed_and_one_with_a_silent_oracle_is_not(cramped):
    running = thalweg.iterate(rosenbrock, [0, 0], True, server=cramped.address, reconnect_time=0)
    with socket.create_connection(cramped.address.split(":"), timeout=90) as idle:
        idle.sendall(GREETING)
        while idle.recv(1000):
            pass
    list(running)
    assert running.result.success


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
def test_a_name_or_a_number_is_listened_on(host):
    with Server("--log-level", "error", host=host) as own:
        assert own.address.startswith(f"{host}:")
        assert solves(own.address)
        assert "in use" in run_server(listen=own.address).stderr


def test_a_socket_is_taken_over_only_from_a_server_that_was_killed(tmp_path):
    with Server("--log-level", "error", host="unix", port=tmp_path / "socket") as own:
        for refused in run_server(listen=own.address), run_server("--health-listen", own.address):
            assert (refused.returncode, "in use" in refused.stderr) == (1, True)
        assert solves(own.address)
        own.restart()
        assert solves(own.address)


def test_a_key_that_is_not_the_certificates_is_refused(tmp_path):
    make_secrets(folder := tmp_path / "secrets")
    refused = run_server("--tls-cert", folder / "server.pem", "--tls-key", folder / "authority.key")
    assert (refused.returncode, "key" in refused.stderr.splitlines()[-1]) == (2, True)

"""A replica whose PostgreSQL is late, down, paused or misnamed."""

import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import thalweg
from support.cluster import Postgres, replica
from support.functions import rosenbrock
from support.servers import SERVER, eventually, run_server
from support.solves import essence

SILENT = "--log-level", "off"


@pytest.fixture
def own():
    with Postgres("fsync=off") as running:
        yield running


def whole(server, **keywords):
    return essence(thalweg.minimize(rosenbrock, [-1.2, 1], True, server=server.address, **keywords))


def serves(server, name):
    with grpc.insecure_channel(server.address) as channel:
        reply = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=name)
        )
    return reply.status == reply.SERVING


def is_ready(server):
    return serves(server, "thalweg.v1.Optimizer")


def test_calls_wait_for_a_database_that_restarts(own):
    with replica(own.new_database(), *SILENT) as server:
        expected = whole(server)
        own.stop()
        with ThreadPoolExecutor(1) as pool:
            during = pool.submit(whole, server)
            eventually(lambda: server.metric("thalweg_ready") == 0)
            assert not during.done()
            own.start()
            assert during.result() == expected
        eventually(lambda: server.metric("thalweg_ready") == 1)
        own.stop()  # Nor does it keep the server from exiting.


def test_a_paused_database_makes_a_replica_unready_until_it_goes_on(own):
    with replica(own.new_database(), *SILENT, lease=2) as server, ThreadPoolExecutor(1) as pool:
        expected = whole(server)
        with own.paused():
            during = pool.submit(whole, server)
            eventually(lambda: not is_ready(server), 10)
            assert serves(server, "")
        assert during.result() == expected
        eventually(lambda: is_ready(server))


def test_a_paused_database_does_not_keep_a_replica_from_exiting(own):
    url = own.new_database()
    with replica(url, *SILENT, lease=2) as server:
        endless = {"step": 1e-12, "time_limit": 100, "server": server.address}
        session_id = thalweg.submit(thalweg.Quadratic([[1]]), [1], **endless)
        with own.paused():
            time.sleep(1.5)  # until each of its threads has a statement under way
            server.process.terminate()
            assert server.process.wait(15) == 0
            server.stop()
            with subprocess.Popen([SERVER, "--listen", server.address, "--state", url]) as starting:
                time.sleep(1)
                starting.terminate()
                assert starting.wait(15) == 0
        server.start()
        assert thalweg.cancel(session_id, server=server.address).status == "cancelled"


def test_a_replica_waits_for_its_database_and_tells_only_its_log_where_that_is(own, tmp_path):
    url = own.new_database().replace("thalweg@", "thalweg:hunter2@")
    own.stop()
    with (tmp_path / "log").open("w") as log, replica(url, stderr=log) as server:
        assert (serves(server, ""), is_ready(server)) == (True, False)
        with pytest.raises(thalweg.ServerError) as refusal:
            whole(server, reconnect_time=0.5)
        assert refusal.value.reason == "STORE_UNAVAILABLE"
        host, port = own.address.split(":")
        assert not [word for word in (host, port) if word in str(refusal.value)]
        with ThreadPoolExecutor(1) as pool:
            early = pool.submit(whole, server)
            own.start()
            assert early.result() == whole(server)
        assert is_ready(server)
    logged = (tmp_path / "log").read_text()
    assert (port in logged, "hunter2" in logged) == (True, False)


def test_a_standby_that_is_listed_first_is_passed_over(own):
    with Postgres(standby=True) as standby:
        url = f"postgres://thalweg@{standby.address},{own.address}/postgres"
        own.stop(crash=True)
        with replica(url, *SILENT) as server:
            assert not is_ready(server)
            own.start()
            assert whole(server)[0] == "converged"
            server.restart(signal.SIGTERM)
            assert is_ready(server)


@pytest.mark.parametrize("way", ["variable", "service file"])
def test_libpq_can_be_told_which_kind_of_host_to_take(own, tmp_path, way):
    (tmp_path / "services").write_text("[mine]\ntarget_session_attrs=standby\n")
    service = {"PGSERVICEFILE": str(tmp_path / "services"), "PGSERVICE": "mine"}
    variables = {"PGTARGETSESSIONATTRS": "standby"} if way == "variable" else service
    with replica(own.new_database(), *SILENT, env=os.environ | variables) as server:
        assert not is_ready(server)


def test_libpqs_variable_sets_how_long_a_silent_host_is_waited_for():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgres://thalweg@127.0.0.1:{silent.getsockname()[1]}/none"
        line, patient = (
            [SERVER, "--listen", "127.0.0.1:0", "--state", url],
            {"PGCONNECT_TIMEOUT": "60"},
        )
        with subprocess.Popen(line, env=os.environ | patient) as server:
            try:
                with silent.accept()[0] as connection, pytest.raises(TimeoutError):  # noqa: PT012
                    connection.settimeout(5)  # Its own choice would be 3 s.
                    while connection.recv(1000):
                        pass
            finally:
                server.kill()


@pytest.mark.parametrize(
    ("url", "detail"),
    [
        ("postgres://ada:hunter2@{}/none", 'role "ada" does not exist'),
        ("postgres://thalweg:hunter2@{}/none", 'database "none" does not exist'),
        ("postgresql://ada:hunter2@[127.0.0.1/none", "malformed"),
        ("postgres://ada:hunter2%zz@{}/none", "malformed"),
        ("postgres://localhost:hunter2/hunter3@{}/none", "%2F"),
        ("postgres://localhost:1/hunter3@{}/none", "%2F"),
        ("postgres://localhost:hunter2/a?hunter3@{}/none", "%2F"),
        ("postgres://ada:hunter2@%2Fhunter3@{}/none", "%40"),
    ],
)
def test_a_url_that_can_never_work_is_refused_without_its_password(postgres, url, detail):
    refused = run_server("--state", url.format(postgres.address))
    assert (refused.returncode, detail in refused.stderr) == (1, True)
    assert "hunter" not in refused.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["host=127.0.0.1 port=1 password=hunter2"],
        ["password=hunter2 host=/run/postgresql"],
        ["Host=127.0.0.1;Password=hunter2"],
        ["ada:hunter2@127.0.0.1/none"],
        ["postgres:/ada:hunter2@127.0.0.1/none"],
        ["host=127.0.0.1", "password=hunter2"],
    ],
)
def test_another_way_to_name_a_database_makes_no_folder(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    refused = run_server("--state", *words)
    assert (refused.returncode, "hunter" in refused.stderr, list(tmp_path.iterdir())) == (
        2,
        False,
        [],
    )


def test_a_misspelt_flag_does_not_show_a_password():
    refused = run_server("--stat", "postgres://ada:hunter2@127.0.0.1:1/none")
    assert (refused.returncode, "--stat" in refused.stderr) == (2, True)
    assert "hunter" not in refused.stderr

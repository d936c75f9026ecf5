"""Metrics, logs, health checks and draining."""

import json
import re
import signal
import subprocess
import time
import urllib.error
import urllib.request

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import thalweg
from support.cluster import make_secrets
from support.functions import rosenbrock
from support.raw_client import RawStream, request
from support.servers import ROOT, SERVER, Server, eventually, run_server

LISTENING = "--metrics-listen", "127.0.0.1:0", "--health-listen", "127.0.0.1:0"
HOSTILE = 'a"b\\ {} {0} %v %s\n[2030-01-01] [error] forged\r\x1b[2J\u2028\0é","level":"error'


def status_of(server, path):
    try:
        with server.get(path) as response:
            return response.status
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def check_health(address):
    return subprocess.call([SERVER, "--check-health", "--health-listen", address])


def test_metrics_count_what_happened():
    def slowly(x):
        time.sleep(0.01)
        return rosenbrock(x)

    with Server(*LISTENING) as server:
        where = {"server": server.address}
        results = [thalweg.minimize(slowly, [0, 0], True, max_iter=k, **where) for k in (2, 3, 999)]
        with pytest.raises(thalweg.InvalidRequest):
            thalweg.minimize(slowly, [0, 0], True, tol=-1, **where)
        trips = sum(result.round_trips for result in results)
        assert server.metric("thalweg_solves_opened_total") == 3
        assert server.metric("thalweg_solves_ended_total", outcome="max_iterations") == 2
        assert server.metric("thalweg_solves_ended_total", outcome="converged") == 1
        assert server.metric("thalweg_refusals_total", reason="INVALID_FIELD") == 1
        assert server.metric("thalweg_round_trips_total") == trips
        assert server.metric("thalweg_oracle_seconds_sum") > 0.01 * trips
        assert server.metric("thalweg_oracle_seconds_bucket", le="0.003") == 0
        assert server.metric("thalweg_compute_seconds_total") > 0
        memory = server.metric("process_resident_memory_bytes")
        assert memory == pytest.approx(1024 * server.figure("VmRSS"), rel=0.2)

        a = np.ones((1000, 100))
        thalweg.submit(thalweg.LeastSquares(a, a[:, 0]), step=1e-15, time_limit=60, **where)
        waiting = [thalweg.iterate(slowly, [0, 0], True, **where) for _ in range(3)]
        del waiting[0]
        states = "running", "waiting", "suspended"
        eventually(
            lambda: [server.metric("thalweg_solves", state=own) for own in states] == [1, 2, 1]
        )
        assert a.nbytes <= server.metric("thalweg_data_bytes") < 2 * a.nbytes
        assert [status_of(server, path) for path in ("/", "/etc/passwd", "/ready")] == [
            404,
            404,
            200,
        ]


@pytest.mark.parametrize("form", ["json", "text"])
def test_what_a_user_writes_stays_text_in_the_log(tmp_path, form):
    (tmp_path / "tokens").write_bytes(b'us"er\xff 0123456789abcdef')
    flags = "--log-format", form, "--tokens", tmp_path / "tokens"
    with (
        (tmp_path / "log").open("w") as log,
        Server(*flags, stderr=log) as server,
        grpc.insecure_channel(server.address) as channel,
    ):
        create = request()
        create.request_id = HOSTILE
        stream = RawStream(channel, metadata=[("authorization", "Bearer 0123456789abcdef")])
        session_id = stream.send(create=create).until("opened").session_id
        stream.send(answer={"query_id": stream.until("query").id, "error": HOSTILE}).drain()
    lines = (tmp_path / "log").read_text("ascii").removesuffix("\n").split("\n")
    assert len(lines) == 3
    assert all(line.isprintable() for line in lines)
    if form == "text":
        assert f"session {session_id} opened" in lines[0]
        assert f"request_id={json.dumps(HOSTILE)}" in lines[0]
        return
    opened, ended, _ = entries = [json.loads(line) for line in lines]
    assert [own["event"] for own in entries] == ["opened", "ended", "shutting_down"]
    assert {own["level"] for own in entries} == {"info"}
    assert opened["session_id"] == ended["session_id"] == session_id
    assert (opened["request_id"], opened["user"]) == (HOSTILE, 'us"er\ufffd')
    assert (ended["outcome"], ended["detail"]) == ("oracle_error", f"the oracle failed: {HOSTILE}")


def test_the_health_port_needs_no_tls_and_offers_nothing_else(tmp_path):
    with (
        Server(*LISTENING, *make_secrets(tmp_path / "secrets")[0]) as server,
        grpc.insecure_channel(server.health_address) as channel,
    ):
        for service in ("", "thalweg.v1.Optimizer"):
            asked = health_pb2.HealthCheckRequest(service=service)
            response = health_pb2_grpc.HealthStub(channel).Check(asked, timeout=20)
            assert response.status == response.SERVING
        stream = RawStream(channel).send(create=request())
        assert (stream.drain(), stream.call.code()) == (None, grpc.StatusCode.UNIMPLEMENTED)
        assert check_health(server.health_address) == 0
    assert check_health(server.health_address) == 1


def test_a_draining_server_is_not_ready_but_serves_until_a_second_signal():
    with Server(*LISTENING, "--drain-time", "1h") as server:
        server.process.send_signal(signal.SIGTERM)
        eventually(lambda: status_of(server, "/ready") == 503)
        assert check_health(server.health_address) == 1
        assert thalweg.minimize(rosenbrock, [0, 0], True, server=server.address).success


@pytest.mark.parametrize("flag", ["--metrics-listen", "--health-listen"])
def test_an_address_that_cannot_be_used_is_named(server, flag):
    malformed, taken = run_server(flag, "9090"), run_server(flag, server.address)
    assert (malformed.returncode, f"{flag} must be HOST:PORT" in malformed.stderr) == (2, True)
    assert (taken.returncode, f"cannot listen on {server.address}" in taken.stderr) == (1, True)


def test_each_series_that_an_alert_may_use_is_there_before_its_first_event():
    protocol = (ROOT / "proto/thalweg/v1/optimizer.proto").read_text()
    reasons = re.findall(r"^  //     ([A-Z_]+) +[A-Z_]+", protocol, re.MULTILINE)
    assert {"INTERNAL", "DAMAGED", "OUT_OF_MEMORY"} < set(reasons)
    with Server("--metrics-listen", "127.0.0.1:0") as own, own.get("/metrics") as response:
        lines = set(response.read().decode().splitlines())
    assert {f'thalweg_refusals_total{{reason="{reason}"}} 0' for reason in reasons} <= lines
    assert {'thalweg_moves_total{cause="lease_lost"} 0', "thalweg_save_failures_total 0"} <= lines

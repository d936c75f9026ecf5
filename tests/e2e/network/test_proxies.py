"""Both clients, with a forward proxy in their environment or nginx in front of the server."""

import re
import shutil
import socket
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

import thalweg
from support.cluster import make_secrets
from support.functions import rosenbrock
from support.servers import ROOT, Server, accepts, eventually, free_port
from support.solves import essence


@pytest.fixture
def proxy(monkeypatch):
    """Only listens."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0)
        for name in ("no_proxy", "no_grpc_proxy"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy", "grpc_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{listener.getsockname()[1]}")
        yield listener


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "localhost", "grpc://localhost", "grpc://dns:///127.0.0.1"]
)
def test_this_machine_is_reached_without_the_proxy(server, fit, proxy, monkeypatch, host):
    monkeypatch.setenv("THALWEG_SERVER", server.address.replace("127.0.0.1", host))
    monkeypatch.setenv("THALWEG_TOKEN", "a secret of some length")
    assert fit().returncode == 0
    with pytest.raises(BlockingIOError):
        proxy.accept()


@contextmanager
def nginx(folder, server, change=lambda text: text):
    """With deploy/nginx.conf. Gives its address and the credentials for it."""
    folder /= "nginx"
    port, credentials = free_port(), make_secrets(folder)[1]
    text = (ROOT / "deploy/nginx.conf").read_text()
    for old, new in {
        "thalweg:50051": server.address,
        "listen 50051": f"listen 127.0.0.1:{port}",
        "/run/secrets/cert": f"{folder}/server.pem",
        "/run/secrets/key": f"{folder}/server.key",
    }.items():
        assert old in text
        text = text.replace(old, new)
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    local = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
        f"http {{ access_log off; {local}\n{change(text)} }}"
    )
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([program, "-e", folder / "log", "-c", folder / "nginx.conf"]) as process:
        try:
            eventually(lambda: accepts(port))
            yield f"grpcs://127.0.0.1:{port}", credentials
        finally:
            process.kill()


def with_the_default_limit(text):
    return re.sub(r"client_max_body_size 0;", "", text)


def large_answers(**where):
    """Each Hessian has 2 MB, though the request is small."""
    return thalweg.minimize(
        lambda x: (np.sum(np.cosh(x)), np.sinh(x)),
        np.ones(500),
        True,
        hess=lambda x: np.diag(np.cosh(x)),
        **where,
    )


def test_our_configuration_of_nginx_carries_long_streams(server, tmp_path):
    with nginx(tmp_path, server) as (address, credentials):
        result = large_answers(server=address, credentials=credentials, reconnect_time=0)
    assert essence(result) == essence(large_answers(server=server.address))


@pytest.mark.parametrize("has_limit", [False, True])
def test_an_upload_passes_nginx_or_the_error_names_its_limit(fit, tmp_path, monkeypatch, has_limit):
    change = with_the_default_limit if has_limit else str
    with Server() as own, nginx(tmp_path, own, change) as (address, credentials):
        monkeypatch.setenv("THALWEG_SERVER", address)
        monkeypatch.setenv("THALWEG_CA_FILE", str(credentials.ca_file))
        ran = fit()
    named = all(word in ran.stderr for word in ("413", "client_max_body_size 0"))
    assert (ran.returncode != 0, named) == (has_limit, has_limit), ran.stderr


def test_behind_the_default_limit_small_answers_get_through_and_large_ones_are_explained(
    server, tmp_path
):
    with nginx(tmp_path, server, with_the_default_limit) as (address, credentials):
        where = {"server": address, "credentials": credentials}
        many = {"fun": rosenbrock, "x0": np.zeros(2000), "jac": True, "max_iter": 150}
        assert thalweg.minimize(**many, **where).nit == 150
        with pytest.raises(thalweg.ServerError, match=r"413.*client_max_body_size 0"):
            thalweg.minimize(**many, **where, reconnect_time=0)
        with pytest.raises(thalweg.ServerError, match=r"413.*client_max_body_size 0"):
            large_answers(**where)


def test_a_worker_whose_answer_is_too_large_says_so(server, tmp_path):
    session_id = thalweg.submit(thalweg.Sharded(1), np.zeros(150_000), server=server.address)
    with (
        nginx(tmp_path, server, with_the_default_limit) as (address, credentials),
        pytest.raises(thalweg.ServerError, match="413"),
    ):
        thalweg.serve_shard(
            0, rosenbrock, True, session_id=session_id, server=address, credentials=credentials
        )
    thalweg.delete(session_id, server=server.address)

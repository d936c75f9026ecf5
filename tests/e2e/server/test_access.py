"""TLS, tokens and client certificates, and that users see only their own."""

import hashlib
import os
import shutil
import subprocess
import threading

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import thalweg
from support.cluster import make_secrets
from support.functions import rosenbrock
from support.raw_client import RawStream, endless_request
from support.servers import SERVER, Server, eventually
from thalweg.v1 import blob_pb2
from thalweg.v1 import optimizer_pb2 as pb

TOKENS = {"first": "1111-first-users-token", "second": "2222-second-users-token"}
DATA = np.arange(4.0).tobytes()
BLOB = hashlib.sha256(DATA).hexdigest()
CODE = grpc.StatusCode
METHODS = pb.DESCRIPTOR.services_by_name["Optimizer"].methods_by_name


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")

    def issue(name, *signing):
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run([*command.split(), *signing], cwd=folder, check=True, capture_output=True)

    issue("authority")
    issue("stranger")
    for name in ("server", *TOKENS):
        issue(
            name,
            "-CA",
            "authority.pem",
            "-CAkey",
            "authority.key",
            "-addext",
            "subjectAltName=IP:127.0.0.1",
        )
    lines = [f"{user} {token}" for user, token in TOKENS.items()]
    (folder / "tokens").write_text("\ufeff# who may call\r\n\r\n" + "\r\n".join(lines))
    return folder


def tls(files):
    return "--tls-cert", files / "server.pem", "--tls-key", files / "server.key"


@pytest.fixture(scope="module", params=["in memory", "with --state"])
def guarded(request, files, tmp_path_factory):
    """The server, a channel to it, and the id of a solve of the first user's, who also has BLOB."""
    folder = tmp_path_factory.mktemp("guarded")
    flags = (
        *tls(files),
        "--tokens",
        files / "tokens",
        *(["--state", folder] if "state" in request.param else []),
    )
    trust = grpc.ssl_channel_credentials((files / "authority.pem").read_bytes())
    with (
        (folder / "log").open("w") as log,
        Server(*flags, stderr=log) as own,
        grpc.secure_channel(own.address, trust) as channel,
    ):
        call(channel, "Upload", blob_pb2.Chunk(size=len(DATA), data=DATA), TOKENS["first"])
        waiting = thalweg.iterate(
            rosenbrock, [0, 0], True, request_id="shared name", **as_user(own, files, "first")
        )
        yield own, channel, waiting.session_id
        list(waiting)
        assert waiting.result.success
    assert not any(token in (folder / "log").read_text() for token in TOKENS.values())


def as_user(server, files, user):
    credentials = thalweg.Credentials(token=TOKENS[user], ca_file=files / "authority.pem")
    return {"server": f"grpcs://{server.address}", "credentials": credentials}


def call(channel, method, message, token):
    """Every kind of call is a stream of one message on the wire. Returns the first response."""
    metadata = [("authorization", f"Bearer {token}")] if token is not None else []
    stream = channel.stream_stream(f"/thalweg.v1.Optimizer/{method}")
    return next(stream(iter([message.SerializeToString()]), metadata=metadata, timeout=20))


def refusal(*arguments):
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments)
    return caught.value.code(), caught.value.details()


def requests(session_id, blob):
    linear = {"objective": {"linear": {"c": {"blob": blob}}}}
    return {
        "RunSession": pb.ClientMessage(attach={"session_id": session_id}),
        "Solve": pb.SolveRequest(problem=linear),
        "Upload": blob_pb2.Chunk(size=1, data=b"1"),
        "FindBlobs": blob_pb2.FindBlobsRequest(names=[blob], sizes=[len(DATA)]),
        "Download": blob_pb2.DownloadRequest(name=blob),
        "ListSessions": pb.ListSessionsRequest(),
    } | {
        f"{verb}Session": pb.SessionRequest(session_id=session_id)
        for verb in ("Get", "Watch", "Cancel", "Delete")
    }


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("token", [None, "", "wrong", TOKENS["first"][:-1], TOKENS["first"] + "x"])
def test_every_call_needs_a_right_token(guarded, method, token):
    _, channel, session_id = guarded
    assert (
        refusal(channel, method, requests(session_id, BLOB)[method], token)[0]
        == CODE.UNAUTHENTICATED
    )


@pytest.mark.parametrize("method", [name for name in METHODS if name != "Upload"])
def test_another_users_id_or_hash_is_like_one_that_no_one_has(guarded, method):
    _, channel, session_id = guarded
    theirs, nobodys = requests(session_id, BLOB)[method], requests("0" * 32, "0" * 64)[method]
    if method in ("FindBlobs", "ListSessions"):
        assert call(channel, method, theirs, TOKENS["second"]) == b""
        assert call(channel, method, theirs, TOKENS["first"]) != b""
        return
    code, details = refusal(channel, method, theirs, TOKENS["second"])
    assert (code, details.replace(BLOB, "0" * 64)) == refusal(
        channel, method, nobodys, TOKENS["second"]
    )
    assert code == CODE.NOT_FOUND


def test_the_same_name_is_another_solve_for_another_user(guarded, files):
    own, _, session_id = guarded
    second = as_user(own, files, "second")
    result = thalweg.minimize(rosenbrock, [0, 0], True, request_id="shared name", **second)
    assert result.session_id != session_id
    thalweg.delete(result.session_id, **second)


def test_health_needs_no_token(guarded):
    reply = health_pb2_grpc.HealthStub(guarded[1]).Check(health_pb2.HealthCheckRequest())
    assert reply.status == reply.SERVING


def command(address, **variables):
    env = os.environ | {f"THALWEG_{name.upper()}": str(value) for name, value in variables.items()}
    line = [SERVER.with_name("thalweg"), "sessions", "--server", address]
    return subprocess.run(line, env=env, capture_output=True, text=True, timeout=20, check=False)


def test_the_command_takes_credentials_from_the_environment(guarded, files):
    own, _, session_id = guarded
    address, authority = f"grpcs://{own.address}", files / "authority.pem"
    assert session_id in command(address, token=TOKENS["first"], ca_file=authority).stdout
    assert "needs a token" in command(address, ca_file=authority).stderr
    assert command(address, token=TOKENS["first"], ca_file=files / "stranger.pem").returncode == 1


def test_a_certificate_names_its_user(files):
    def holding(name):
        own = (
            {"cert_file": files / f"{name}.pem", "key_file": files / f"{name}.key"} if name else {}
        )
        return {"ca_file": files / "authority.pem", **own}

    with Server(*tls(files), "--client-ca", files / "authority.pem", "--log-level", "off") as own:

        def where(name):
            return {
                "server": f"grpcs://{own.address}",
                "credentials": thalweg.Credentials(**holding(name)),
            }

        result = thalweg.minimize(rosenbrock, [0, 0], True, **where("first"))
        assert thalweg.sessions(**where("second")) == []
        assert result.session_id in command(f"grpcs://{own.address}", **holding("first")).stdout
        for name in ("stranger", None):
            with pytest.raises(thalweg.ServerError):
                thalweg.sessions(**where(name))
        with pytest.raises(thalweg.ServerError):
            thalweg.sessions(server=own.address)


def test_a_token_goes_in_the_clear_only_to_this_machine_or_on_request(files):
    with Server("--tokens", files / "tokens") as own:
        credentials = thalweg.Credentials(token=TOKENS["first"])
        assert TOKENS["first"] not in repr(credentials)
        assert thalweg.sessions(server=own.address, credentials=credentials) == []
        # The same server, in a form that the clients do not know to be local.
        disguised = f"ipv4:{own.address}"
        with pytest.raises(thalweg.InvalidRequest, match="unencrypted"):
            thalweg.sessions(server=disguised, credentials=credentials)
        assert "unencrypted" in command(disguised, token=TOKENS["first"]).stderr
        assert thalweg.sessions(server=f"grpc://{disguised}", credentials=credentials) == []


def is_accepted(address, **credentials):
    """On a connection of its own."""
    return command(address, **credentials).returncode == 0


def test_a_removed_token_ends_its_streams_and_an_added_one_works(tmp_path):
    (tokens := tmp_path / "tokens").write_text("".join(f"{k} {v}\n" for k, v in TOKENS.items()))
    third = "3333-third-users-token"
    with Server("--tokens", tokens) as own, grpc.insecure_channel(own.address) as channel:
        first, second = ([("authorization", f"Bearer {token}")] for token in TOKENS.values())
        removed, stays = (
            RawStream(channel, metadata=user).send(create=endless_request(every=0))
            for user in (first, second)
        )
        silent = RawStream(channel, metadata=first)
        for stream in (removed, stays):
            stream.until("opened")
        tokens.write_text(f"second {TOKENS['second']}\nthird {third}\n")
        for stream in (removed, silent):
            stream.drain()
            assert stream.refusal()[0] == CODE.UNAUTHENTICATED
        assert not is_accepted(own.address, token=TOKENS["first"])
        assert is_accepted(own.address, token=third)
        assert stays.send(cancel={}).drain().stop_reason == pb.STOP_REASON_CANCELLED

        tokens.write_text("")
        eventually(lambda: not is_accepted(own.address, token=third))
        assert not is_accepted(own.address)


def test_an_upload_does_not_outlast_its_token(tmp_path):
    (tokens := tmp_path / "tokens").write_text(f"first {TOKENS['first']}")
    is_removed = threading.Event()

    def chunks():
        yield blob_pb2.Chunk(size=2, data=b"1").SerializeToString()
        is_removed.wait(20)
        yield blob_pb2.Chunk(data=b"2").SerializeToString()

    with Server("--tokens", tokens) as own, grpc.insecure_channel(own.address) as channel:
        upload = channel.stream_unary("/thalweg.v1.Optimizer/Upload").future(
            chunks(), metadata=[("authorization", f"Bearer {TOKENS['first']}")]
        )
        tokens.write_text("")
        eventually(lambda: not is_accepted(own.address, token=TOKENS["first"]))
        is_removed.set()
        assert upload.code() == CODE.UNAUTHENTICATED


def test_tokens_from_a_pipe_are_read_once():
    reader, writer = os.pipe()
    os.write(writer, f"first {TOKENS['first']}".encode())
    os.close(writer)
    with Server("--tokens", f"/dev/fd/{reader}", pass_fds=[reader]) as own:
        os.close(reader)
        with pytest.raises(AssertionError, match="timed out"):
            eventually(lambda: not is_accepted(own.address, token=TOKENS["first"]), 2)


def test_files_that_cannot_be_used_leave_the_old_ones_in_force(tmp_path):
    for name in ("old", "new"):
        make_secrets(tmp_path / name)
    old, new = tmp_path / "old", tmp_path / "new"
    shutil.copytree(old, live := tmp_path / "live")
    token, log = (old / "tokens").read_text().split()[1], tmp_path / "log"
    with log.open("w") as sink, Server(*tls(live), "--tokens", live / "tokens", stderr=sink) as own:
        address = f"grpcs://{own.address}"
        credentials = thalweg.Credentials(token=token, ca_file=old / "authority.pem")
        solve = thalweg.iterate(rosenbrock, [0, 0], True, server=address, credentials=credentials)
        shutil.copy(new / "server.pem", live)
        (live / "tokens").write_text("ada short")
        eventually(lambda: log.read_text().count("goes on with what it had read") == 2)
        assert is_accepted(address, token=token, ca_file=old / "authority.pem")

        shutil.copy(new / "server.key", live)
        eventually(lambda: is_accepted(address, token=token, ca_file=new / "authority.pem"))
        assert not is_accepted(address, token=token, ca_file=old / "authority.pem")
        assert list(solve)[-1].fun < 1e-10
    assert "short" not in log.read_text()


def test_a_new_authority_for_clients_takes_the_place_of_the_old(files, tmp_path):
    shutil.copy(files / "authority.pem", trusted := tmp_path / "clients.pem")

    def lets_in(name):
        held = {"cert_file": files / f"{name}.pem", "key_file": files / f"{name}.key"}
        return is_accepted(f"grpcs://{own.address}", ca_file=files / "authority.pem", **held)

    with Server(*tls(files), "--client-ca", trusted, "--log-level", "off") as own:
        assert (lets_in("first"), lets_in("stranger")) == (True, False)
        shutil.copy(files / "stranger.pem", trusted)
        eventually(lambda: lets_in("stranger"))
        assert not lets_in("first")


@pytest.mark.parametrize(
    ("flags", "detail"),
    [
        ("--listen 0.0.0.0:0 --tokens tokens", "--insecure"),
        ("--listen 0.0.0.0:0 --tls-cert server.pem --tls-key server.key", "--insecure"),
        ("--tls-cert server.pem", "both"),
        ("--client-ca authority.pem", "both"),
        ("--tls-cert tokens --tls-key server.key", "PEM"),
        ("--tokens missing", "No such file"),
        ("--tokens short", "short:2: a token needs at least 16"),
        ("--tokens twice", "twice:2"),
        ("--tokens empty", "no token"),
    ],
)
def test_a_server_that_would_be_open_does_not_start(files, flags, detail):
    (files / "short").write_text("\nuser secret")
    (files / "twice").write_text(f"one {TOKENS['first']}\ntwo {TOKENS['first']}")
    (files / "empty").write_text("# no one")
    refused = subprocess.run(
        [SERVER, *flags.split()], cwd=files, capture_output=True, text=True, timeout=20, check=False
    )
    assert refused.returncode == 2
    assert detail in refused.stderr
    assert "secret" not in refused.stderr
    assert TOKENS["first"] not in refused.stderr

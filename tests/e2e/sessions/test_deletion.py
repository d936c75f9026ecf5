"""Data goes with the last solve that uses it."""

import hashlib
import itertools

import grpc
import numpy as np
import pytest

import thalweg
from support.raw_client import RawStream, endless_request
from support.servers import Relay, Server
from thalweg.v1 import blob_pb2

A = np.random.default_rng(0).normal(size=(8000, 10))


@pytest.fixture(params=["no state", "SQLite", "PostgreSQL"])
def own(request, tmp_path):
    flags = {"no state": [], "SQLite": ["--state", tmp_path]}.get(request.param)
    with Server(
        *(["--state", request.getfixturevalue("database")] if flags is None else flags)
    ) as running:
        yield running


def has_blob(server, size):
    with grpc.insecure_channel(server.address) as channel:
        find = channel.unary_unary("/thalweg.v1.Optimizer/FindBlobs")
        return find(blob_pb2.FindBlobsRequest(sizes=[size]).SerializeToString()) != b""


def test_data_goes_with_the_last_solve_that_uses_it(own):
    where = {"server": own.address}
    first, second = (
        thalweg.minimize(thalweg.Logistic(A, A[:, k] > A[::-1, k]), max_iter=1, **where)
        for k in (0, 1)
    )
    other = thalweg.minimize(thalweg.LeastSquares(A[1:], A[1:, 0]), **where)
    thalweg.delete(first.session_id, **where)
    assert thalweg.attach(second.session_id, max_iter=100, **where).success
    assert has_blob(own, A.nbytes)
    thalweg.delete(second.session_id, **where)
    assert (has_blob(own, A.nbytes), has_blob(own, A[1:].nbytes)) == (False, True)
    thalweg.delete(other.session_id, **where)
    assert not has_blob(own, A[1:].nbytes)


def test_a_stored_point_goes_with_its_solve(own):
    request = endless_request(store_x=True, every=0)
    request.request_id, request.stopping.max_iterations = "kept", 3
    with grpc.insecure_channel(own.address) as channel:
        stream = RawStream(channel).send(create=request)
        session_id = stream.until("opened").session_id
        assert stream.drain().x.blob
    assert has_blob(own, 16)
    thalweg.delete(session_id, server=own.address)
    assert not has_blob(own, 16)


def test_data_that_goes_just_before_a_solve_opens_is_sent_again(own):
    model = thalweg.LeastSquares(A, A[:, 0])
    earlier = thalweg.minimize(model, server=own.address)
    with Relay(own.address) as relay:
        is_deleted = relay.when(
            lambda _, data: b"too late" in data,
            lambda: thalweg.delete(earlier.session_id, server=own.address),
        )
        result = thalweg.minimize(model, request_id="too late", server=relay.address)
    assert is_deleted.is_set()
    assert result.x == pytest.approx(earlier.x)


def test_the_command_sends_such_data_again_too(own, command, tmp_path):
    np.savetxt(tmp_path / "table.csv", np.c_[A, A[:, 0]], delimiter=",")
    command.solve(f"table.csv --loss squared --server {own.address}")
    sightings = itertools.count()  # The data is named as it is found, and then in the request.
    (earlier,) = thalweg.sessions(server=own.address)
    with Relay(own.address) as relay:
        is_deleted = relay.when(
            lambda _, data: (
                hashlib.sha256(A.tobytes()).hexdigest().encode() in data and next(sightings) == 1
            ),
            lambda: thalweg.delete(earlier.session_id, server=own.address),
        )
        command.solve(f"table.csv --loss squared --server {relay.address}")
    assert is_deleted.is_set()
    assert [one.status for one in thalweg.sessions(server=own.address)] == ["converged"]

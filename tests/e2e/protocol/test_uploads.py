"""Blobs and the Solve call, through the protocol alone."""

import hashlib
import json

import grpc
import numpy as np
import pytest
from google.protobuf import json_format

import thalweg
from support.raw_client import endless_request, request
from support.servers import ROOT, Server
from thalweg._wire import uploads
from thalweg.v1 import blob_pb2
from thalweg.v1 import optimizer_pb2 as pb

CODE = grpc.StatusCode


class Calls:
    def __init__(self, channel):
        def method(kind, name, response):
            path = f"/thalweg.v1.Optimizer/{name}"
            return kind(path, lambda message: message.SerializeToString(), response.FromString)

        self.solve = method(channel.unary_stream, "Solve", pb.ServerMessage)
        self._upload = method(channel.stream_unary, "Upload", blob_pb2.Blob)
        self._find = method(channel.unary_unary, "FindBlobs", blob_pb2.FindBlobsResponse)
        self._download = method(channel.unary_stream, "Download", blob_pb2.Chunk)

    def result(self, **fields):
        return list(self.solve(pb.SolveRequest(**fields)))[-1].result

    def upload(self, data, size=None):
        starts = range(0, len(data), 1_000_003)
        size = len(data) if size is None else size
        chunks = (blob_pb2.Chunk(size=size, data=data[at : at + starts.step]) for at in starts)
        return self._upload(chunks).name

    def find(self, **fields):
        return {blob.name for blob in self._find(blob_pb2.FindBlobsRequest(**fields)).blobs}

    def download(self, name):
        return b"".join(chunk.data for chunk in self._download(blob_pb2.DownloadRequest(name=name)))


@pytest.fixture
def calls(channel):
    return Calls(channel)


def refusal(action):
    with pytest.raises(grpc.RpcError) as caught:
        action()
    trailers = dict(caught.value.trailing_metadata())
    return caught.value.code(), trailers["thalweg-reason"], trailers["thalweg-field"]


def test_the_documented_json_request_is_solved(calls):
    text = (ROOT / "docs/protocol.md").read_text().split("```json request.json")[1].split("```")[0]
    opened, last = calls.solve(json_format.Parse(text, pb.SolveRequest()))
    assert opened.opened.method == "newton"
    result = json.loads(json_format.MessageToJson(last))["result"]
    assert result["stopReason"] == "STOP_REASON_CONVERGED"
    assert result["x"]["values"] == pytest.approx([1.35, 1])


def test_solve_streams_iterates_on_request_and_can_be_left(calls):
    stream = calls.solve(endless_request(every=2))
    first = next(message for message in stream if message.iterates)
    assert first.iterates[0].iteration == 2
    stream.cancel()


def test_solve_refuses_oracles_that_no_one_could_answer(calls):
    assert refusal(lambda: list(calls.solve(request())))[1:] == ("INCOMPATIBLE", "problem")


def test_a_blob_is_named_by_its_hash_and_comes_back_whole(calls):
    data = np.random.default_rng(0).bytes(5_000_001)
    name = hashlib.sha256(data).hexdigest()
    assert calls.find(names=[name]) == set()
    assert calls.upload(data) == calls.upload(data) == name
    assert calls.find(names=[name, "other"]) == calls.find(sizes=[len(data)]) == {name}
    assert calls.download(name) == data


@pytest.mark.parametrize(
    ("data", "size", "field"),
    [(b"abc", 4, "data"), (b"abc", 2, "data"), (b"a", -1, "size"), (b"", 1, "size")],
)
def test_an_upload_of_another_size_than_declared_is_not_kept(calls, data, size, field):
    assert refusal(lambda: calls.upload(data, size)) == (
        CODE.INVALID_ARGUMENT,
        "INVALID_FIELD",
        field,
    )
    assert calls.find(sizes=[size, len(data)]) == set()


def test_a_stored_result_starts_the_next_solve(calls):
    a = {"rows": 2, "columns": 2, "dense": {"blob": calls.upload(np.diag([2.0, 4.0]).tobytes())}}
    objective = {"least_squares": {"a": a, "y": {"values": [1, 1]}}}
    first = calls.result(problem={"objective": objective}, reporting={"store_x": True})
    assert np.frombuffer(calls.download(first.x.blob)) == pytest.approx([0.5, 0.25])
    again = calls.result(problem={"objective": objective, "x0": first.x})
    assert (again.stop_reason, again.iterations) == (pb.STOP_REASON_CONVERGED, 0)


def test_blobs_that_are_missing_or_no_numbers(calls):
    def start_from(**vector):
        return refusal(lambda: calls.result(problem={"x0": vector}))

    odd = calls.upload(b"123456789")
    assert start_from(blob="0" * 64) == (CODE.NOT_FOUND, "UNKNOWN_BLOB", "problem.x0")
    assert start_from(blob=odd)[1:] == ("INVALID_FIELD", "problem.x0")
    assert start_from(blob=odd, values=[1])[1:] == ("INVALID_FIELD", "problem.x0")
    assert refusal(lambda: calls.download("é\n"))[:2] == (CODE.NOT_FOUND, "UNKNOWN_BLOB")


@pytest.mark.parametrize(
    ("starts", "indices", "values", "field"),
    [
        ([0, 1], [0], [1], ".sparse.starts"),
        ([0, 2, 1], [0], [1], ".sparse.starts"),
        ([1, 1, 1], [0], [1], ".sparse.starts"),
        ([0, 1, 9], [0], [1], ".sparse.starts"),
        ([0, 1, 1], [0], [], ".sparse"),
        ([0, 1, 1], [2], [1], ".sparse.indices"),
        ([0, 1, 1], [-1], [1], ".sparse.indices"),
        ([0, 2, 2], [1, 1], [1, 1], ".sparse.indices"),
    ],
)
def test_a_malformed_sparse_matrix_is_refused(calls, starts, indices, values, field):
    sparse = {
        "starts": {"values": starts},
        "indices": {"values": indices},
        "values": {"values": values},
    }
    fit = {"a": {"rows": 2, "columns": 2, "sparse": sparse}, "y": {"values": [1, 1]}}
    found = refusal(lambda: calls.result(problem={"objective": {"logistic": fit}}))
    assert found[1:] == ("INVALID_FIELD", f"problem.objective.logistic.a{field}")


def test_old_blobs_make_room_but_not_those_in_use():
    flags = "--max-data-memory", "25kB", "--log-level", "warning"
    with Server(*flags) as own, grpc.insecure_channel(own.address) as channel:
        calls = Calls(channel)
        used, idle = (calls.upload(np.full(1000, fill).tobytes()) for fill in (1.0, 2.0))
        endless = endless_request()
        endless.problem.ClearField("x0")
        a = {"rows": 1, "columns": 1000, "dense": {"blob": used}}
        endless.problem.objective.least_squares.CopyFrom(
            type(endless.problem.objective.least_squares)(a=a, y={"values": [1]})
        )
        stream = calls.solve(endless)
        next(stream)
        calls.find(names=[idle])
        assert refusal(lambda: calls.upload(bytes(20_000)))[:2] == (
            CODE.RESOURCE_EXHAUSTED,
            "LIMIT_EXCEEDED",
        )
        assert calls.find(names=[idle]) == {idle}
        new = calls.upload(bytes(12_000))
        assert calls.find(names=[used, idle, new]) == {used, new}
        stream.cancel()


def test_the_client_sends_data_once_and_notices_a_change(minimize, monkeypatch):
    sent, chunks = [], uploads._chunks
    monkeypatch.setattr(uploads, "_chunks", lambda data: sent.append(len(data)) or chunks(data))
    a = np.random.default_rng(0).normal(size=(700, 101))
    model = thalweg.LeastSquares(a, a[:, 0].copy())
    assert minimize(model).x[0] == minimize(model, penalty=thalweg.L1(0)).x[0] == pytest.approx(1)
    assert sent == [a.nbytes]
    a *= 2
    assert minimize(model).x[0] == pytest.approx(0.5)
    assert sent == [a.nbytes] * 2


@pytest.mark.measures_the_server
def test_a_gigabyte_is_uploaded_and_held_once():
    a = np.empty((1_350_000, 100))
    a[:] = np.tile(np.random.default_rng(0).normal(size=(1000, 100)), (1350, 1))
    with Server("--log-level", "warning") as own:
        result = thalweg.minimize(thalweg.LeastSquares(a, a[:, 7]), server=own.address)
        assert own.figure("VmHWM") * 1024 < 1.5 * a.nbytes
    assert a.nbytes > 2**30
    assert result.x == pytest.approx(np.eye(100)[7], abs=1e-9)

"""The protocol as optimizer.proto describes it, with no SDK in between."""

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from numpy.testing import assert_allclose

from support.functions import rosenbrock
from support.raw_client import RawStream, answer, endless_request, request
from thalweg.v1 import optimizer_pb2 as pb

INVALID = grpc.StatusCode.INVALID_ARGUMENT


def solve(stream, copies=1):
    messages = []
    for message in stream.call:
        messages.append(message)
        for _ in range(copies if message.HasField("query") else 0):
            stream.send(answer=answer(message.query, rosenbrock))
    stream.half_close()
    return messages


def started(channel):
    """A solve that has made some progress, and its open query."""
    stream = RawStream(channel).send(create=request((-1.2, 1)))
    for _ in range(6):
        stream.send(answer=answer(stream.until("query"), rosenbrock))
    return stream, stream.until("query")


def assert_kept_its_progress(result, reason=pb.STOP_REASON_ORACLE_ERROR):
    assert result.stop_reason == reason
    assert result.objective == rosenbrock(np.array(result.x.values))[0] < 5


def test_a_whole_conversation(channel):
    stream = RawStream(channel).send(create=request((-1.2, 1)))
    first, *middle, last = solve(stream)
    assert stream.call.code() == grpc.StatusCode.OK
    assert first.opened.method == "quasi-newton"
    queries = [message.query.id for message in middle if message.HasField("query")]
    assert queries == list(range(1, last.result.round_trips + 1))
    numbers = [iterate.iteration for message in [*middle, last] for iterate in message.iterates]
    assert numbers == list(range(1, last.result.iterations + 1))
    assert last.result.stop_reason == pb.STOP_REASON_CONVERGED
    assert_allclose(last.result.x.values, [1, 1], atol=1e-6)


def test_a_repeated_answer_is_harmless(channel):
    once, twice = (solve(RawStream(channel).send(create=request()), n)[-1].result for n in (1, 2))
    assert once == twice


@pytest.mark.parametrize("offset", [1, 1000, None])
def test_an_answer_to_a_query_never_asked(channel, offset):
    stream, query = started(channel)
    stream.send(answer={"query_id": query.id + offset if offset else 0})
    assert_kept_its_progress(stream.drain())
    assert stream.refusal() == (INVALID, "UNKNOWN_QUERY", "answer.query_id")
    assert "never sent" in stream.call.details()


@pytest.mark.parametrize(("kind", "field"), [({"create": request()}, "create"), ({}, "kind")])
def test_a_message_out_of_order(channel, kind, field):
    stream, _ = started(channel)
    assert_kept_its_progress(stream.send(**kind).drain())
    assert stream.refusal() == (INVALID, "UNEXPECTED_MESSAGE", field)


@pytest.mark.parametrize("first", [b"", b"\x12\x02\x08\x01", b"\x1a\x00", b"\xff" * 9, None])
def test_the_first_message_must_create(channel, first):
    stream = RawStream(channel, serialize=bytes)
    stream.half_close() if first is None else stream.send(first)
    assert stream.drain() is None
    assert stream.refusal() == (INVALID, "UNEXPECTED_MESSAGE", "create")


@pytest.mark.parametrize(
    ("reply", "detail"),
    [
        ({"replies": []}, "answer.replies: has 0 entries"),
        ({"replies": [{}, {}]}, "answer.replies: has 2 entries"),
        ({"replies": [{"vector": {"values": [0, 0]}}]}, "no `value`"),
        ({"replies": [{"value": 1}]}, "has length 0"),
        ({"replies": [{"value": 1, "vector": {"float64": b"123"}}]}, "answer.replies[0].vector"),
        ({"error": "the disk is full"}, "the disk is full"),
    ],
)
def test_an_answer_that_does_not_fit(channel, reply, detail):
    stream, query = started(channel)
    result = stream.send(answer={"query_id": query.id, **reply}).drain()
    assert_kept_its_progress(result)
    assert detail in result.message
    assert stream.call.code() == grpc.StatusCode.OK


def test_closing_with_a_query_open(channel):
    stream, _ = started(channel)
    stream.half_close()
    assert_kept_its_progress(stream.drain())


def test_cancel_in_place_of_an_answer(channel):
    stream, _ = started(channel)
    assert_kept_its_progress(stream.send(cancel={}).drain(), pb.STOP_REASON_CANCELLED)


def test_cancel_while_the_server_computes(channel):
    stream = RawStream(channel).send(create=endless_request(every=1000))
    next(message for message in stream.call if message.iterates)
    result = stream.send(cancel={}).drain()
    assert result.stop_reason == pb.STOP_REASON_CANCELLED
    assert result.iterations >= 1000


def test_built_in_oracles_need_no_open_side(channel):
    create = endless_request()
    create.method.Clear()
    stream = RawStream(channel).send(create=create)
    stream.half_close()
    assert_allclose(stream.drain().x.values, [1, 1])


def test_a_sparse_and_inexact_vertex(channel):
    create = request((0.5, 0.5), constraint={"client": {"linear_minimization": True}})
    create.problem.objective.quadratic.MergeFrom(endless_request().problem.objective.quadratic)
    create.stopping.max_iterations = 0
    stream = RawStream(channel).send(create=create)
    vertex = {"sparse": {"size": 2, "indices": [1], "values": [2]}}
    stream.send(
        answer={
            "query_id": stream.until("query").id,
            "replies": [{"vector": vertex, "value": 0.25}],
        }
    )
    assert stream.drain().certificate.value == 0.5 + 0.25


def with_changes(change):
    create = request()
    change(create)
    return create


def nested(depth):
    return (
        {"product": {"blocks": [{"shape": [2], "set": nested(depth - 1)}]}}
        if depth
        else {"orthant": {}}
    )


UNKNOWN_FIELD = b"\xf8\x06\x01"  # number 111
HUGE = {"rows": 2**32, "columns": 2**32}


@pytest.mark.parametrize(
    ("create", "field"),
    [
        (pb.SolveRequest(), "problem.x0"),
        (with_changes(lambda r: setattr(r.problem.x0, "float64", bytes(16))), "problem.x0"),
        (request(objective={}), "problem.objective"),
        (request(objective={"client": {}}), "problem.objective"),
        (request(objective={"quadratic": {"a": HUGE}}), "problem.objective.quadratic.a"),
        (request(constraint={}), "problem.constraint"),
        (request(constraint={"box": {"upper": {"float64": b"1"}}}), "problem.constraint.box.upper"),
        (
            request(constraint={"box": {"upper": {"sparse": {"size": 2**40}}}}),
            "problem.constraint.box.upper",
        ),
        (request(constraint=nested(5)), "problem.constraint" + ".product.blocks[0].set" * 4),
        (request(shape=[2**32, 2**32]), "problem.shape"),
        (request(shape=[1, 1]), "problem.shape"),
        (request(penalty={}), "problem.penalty"),
        (request(penalty={"l1": {}}), "problem.penalty.l1.weight"),
        (
            with_changes(lambda r: setattr(r.method.frank_wolfe, "variant", 99)),
            "method.frank_wolfe.variant",
        ),
        (with_changes(lambda r: r.method.MergeFromString(UNKNOWN_FIELD)), "method"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_request_that_no_sdk_would_write(channel, create, field):
    stream = RawStream(channel).send(create=create)
    assert stream.drain() is None
    assert stream.refusal() == (INVALID, "INVALID_FIELD", field)


@pytest.mark.parametrize("service", ["", "thalweg.v1.Optimizer"])
def test_health(channel, service):
    reply = health_pb2_grpc.HealthStub(channel).Check(
        health_pb2.HealthCheckRequest(service=service)
    )
    assert reply.status == health_pb2.HealthCheckResponse.SERVING


def test_reflection(channel):
    database = ProtoReflectionDescriptorDatabase(channel)
    assert "thalweg.v1.Optimizer" in database.get_services()
    described = database.FindFileContainingSymbol("thalweg.v1.Optimizer")
    assert "RunSession" in [method.name for method in described.service[0].method]

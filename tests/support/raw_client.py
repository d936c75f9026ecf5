"""A client that knows only the protocol, and messages for it."""

import queue

import grpc
import numpy as np

from thalweg.v1 import optimizer_pb2 as pb


class RawStream:
    def __init__(self, channel, serialize=pb.ClientMessage.SerializeToString, metadata=None):
        self._outbox = queue.SimpleQueue()
        self.call = channel.stream_stream(
            "/thalweg.v1.Optimizer/RunSession", serialize, pb.ServerMessage.FromString
        )(iter(self._outbox.get, None), timeout=100, metadata=metadata)

    def send(self, message=None, **kind):
        self._outbox.put(pb.ClientMessage(**kind) if message is None else message)
        return self

    def half_close(self):
        self._outbox.put(None)

    def until(self, kind):
        return getattr(next(message for message in self.call if message.HasField(kind)), kind)

    def drain(self):
        """Reads to the end. Returns the result, if there was one."""
        result = None
        try:
            for message in self.call:
                if message.HasField("result"):
                    result = message.result
        except grpc.RpcError:
            pass
        self.half_close()
        return result

    def refusal(self):
        trailers = dict(self.call.trailing_metadata())
        return self.call.code(), trailers.get("thalweg-reason"), trailers.get("thalweg-field")


def request(x0=(0.0, 0.0), **problem):
    problem.setdefault("objective", {"client": {"value_and_gradient": True}})
    return pb.SolveRequest(problem={"x0": {"values": x0}, **problem})


def endless_request(**reporting):
    """A solve on built-in oracles that creeps along for as long as it is let."""
    a = {"rows": 2, "columns": 2, "dense": {"values": [1, 0, 0, 1]}}
    endless = request(objective={"quadratic": {"a": a, "b": {"values": [1, 1]}}})
    endless.method.step.constant = 1e-12
    endless.stopping.time_limit_seconds = 100
    endless.reporting.CopyFrom(pb.Reporting(**reporting))
    return endless


def answer(query, fun):
    replies = []
    for call in query.calls:
        value, gradient = fun(np.array(call.vector.values))
        replies.append(pb.Reply(value=value, vector={"values": gradient}))
    return pb.Answer(query_id=query.id, replies=replies)

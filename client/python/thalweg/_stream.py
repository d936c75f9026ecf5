"""The conversation with one solve, over as many RunSession calls as it takes."""

import queue
import uuid
from collections.abc import Iterator
from typing import Any

import grpc

from thalweg._connection import (
    SERVICE,
    Backoff,
    Connection,
    is_broken_stream,
    is_deferral,
    serialize,
)
from thalweg._errors import ServerError
from thalweg.v1 import optimizer_pb2 as pb

_HEARTBEAT_SECONDS = 20

Outbox = queue.SimpleQueue[pb.ClientMessage | None]


class Stream:
    """Each event is received once, and a query that comes again gets its earlier answer."""

    def __init__(self, connection: Connection, first: pb.ClientMessage, patience: float) -> None:
        self._connection = connection
        self._durable = not first.HasField("create") or bool(first.create.request_id)
        self._backoff = Backoff(patience)
        self._session_id = ""
        self._events_seen = 0
        self._query = pb.Query()
        self._answer: pb.ClientMessage | None = None  # to that
        self._cancel: pb.ClientMessage | None = None
        self._client_id = uuid.uuid4().hex
        self._shard = first.join.shard if first.HasField("join") else None
        self._first: pb.ClientMessage | None = first  # until the solve has opened
        self._retried = False
        self._call: Any = None
        self._open(first)

    def send(self, message: pb.ClientMessage) -> None:
        if message.HasField("answer"):
            self._answer = message
        elif message.HasField("cancel"):
            self._cancel = message
        self._outbox.put(message)

    def receive(self) -> pb.ServerMessage:
        message = self._next()
        self._backoff.reset()
        self._events_seen = message.events
        if message.HasField("opened"):
            self._session_id, self._first = message.opened.session_id, None
        if not message.HasField("query"):
            if message.iterates and self._durable:
                self._outbox.put(pb.ClientMessage(heartbeat={"events_seen": message.events}))
        elif self._answer and message.query.id == self._query.id and message.query == self._query:
            self._outbox.put(self._answer)
            message.ClearField("query")
        else:
            self._query, self._answer = message.query, None
        return message

    def give_up_reconnecting(self) -> None:
        self._backoff = Backoff(0)

    def close(self) -> None:
        # Left to the interpreter's exit, its finalizer could wait for a frozen thread's lock.
        call, self._call = self._call, None
        if call is not None:
            call.cancel()
        self._outbox.put(None)

    def _open(self, first: pb.ClientMessage) -> None:
        # gRPC's own thread only drains this queue. The user's functions never run on it, where
        # their exceptions would be swallowed.
        self._outbox: Outbox = queue.SimpleQueue()
        first.client_id = self._client_id
        self._outbox.put(first)
        if self._cancel is not None:
            self._outbox.put(self._cancel)
        run_session = self._connection.channel.stream_stream(
            SERVICE + "RunSession", serialize, pb.ServerMessage.FromString
        )
        messages = _with_heartbeats(self._outbox) if self._durable else iter(self._outbox.get, None)
        self._call = run_session(messages, metadata=self._connection.metadata)

    def _next(self) -> pb.ServerMessage:
        while True:
            try:
                message: pb.ServerMessage = next(self._call)
            except StopIteration:
                raise ServerError("the server ended the solve with no result") from None
            except grpc.RpcError as error:
                self.close()
                self._reopen(error)
            else:
                return message

    def _reopen(self, error: grpc.RpcError) -> None:
        if self._durable and self._first is not None and self._may_begin_again(error):
            self._open(self._first)
        elif self._durable and self._session_id and self._backoff.wait(error):
            self._open(self._return_message())
        else:
            failure = self._connection.translate(error)
            if self._durable and self._session_id:
                failure.add_note(f"The solve's id is {self._session_id}.")
            raise failure from None

    def _may_begin_again(self, error: grpc.RpcError) -> bool:
        """A wrong address should fail at once, so silence gets only one more try."""
        if is_deferral(error):
            self._retried = False
            return self._backoff.pause()
        retried, self._retried = self._retried, True
        return not retried and is_broken_stream(error)

    def _return_message(self) -> pb.ClientMessage:
        if self._shard is not None:
            return pb.ClientMessage(join=pb.Join(session_id=self._session_id, shard=self._shard))
        attach = pb.Attach(session_id=self._session_id, events_seen=self._events_seen)
        return pb.ClientMessage(attach=attach)


def _with_heartbeats(outbox: Outbox) -> Iterator[pb.ClientMessage]:
    while True:
        try:
            message = outbox.get(timeout=_HEARTBEAT_SECONDS)
        except queue.Empty:
            message = pb.ClientMessage(heartbeat={})
        if message is None:
            return
        yield message

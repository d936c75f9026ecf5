"""The conversation with one solve, over as many RunSession calls as it takes."""

import queue
import uuid
from collections import deque
from collections.abc import Iterator

from thalweg._connection import Connection
from thalweg._errors import Error, ServerError
from thalweg._wire.channel import Call, CallFailed
from thalweg._wire.retries import Backoff, is_reset
from thalweg._wire.uploads import upload
from thalweg.v1 import optimizer_pb2 as pb

_HEARTBEAT_SECONDS = 20

# An answer whose call is reset this often will never get through.
_MOST_RESETS = 4

# Data that the server had may go with another solve before this one has opened.
_MOST_REPEATED_UPLOADS = 3

Outbox = queue.SimpleQueue[pb.ClientMessage | None]


class Stream:
    """Each event is received once, and a query that comes again gets its earlier answer."""

    def __init__(self, connection: Connection, first: pb.ClientMessage) -> None:
        self._connection = connection
        self._durable = not first.HasField("create") or bool(first.create.request_id)
        self._backoff = Backoff(connection.patience)
        self._session_id = ""
        self._events_seen = 0
        self._query = pb.Query()
        self._answer: pb.ClientMessage | None = None  # to that, or all its parts so far
        self._backlog: deque[pb.ServerMessage | Error] = deque()  # that `exchange` has read
        self._resets = 0  # since anything but that query came
        self._repeated_uploads = 0
        self._cancel: pb.ClientMessage | None = None
        self._client_id = uuid.uuid4().hex
        self._shard = first.join.shard if first.HasField("join") else None
        self._first: pb.ClientMessage | None = first  # until the solve has opened
        self._open(first)

    def send(self, message: pb.ClientMessage) -> None:
        if message.HasField("answer"):
            self._answer = message
        elif message.HasField("partial"):
            self._answer = self._answer or pb.ClientMessage()
            self._answer.MergeFrom(message)
        elif message.HasField("cancel"):
            self._cancel = message
        self._outbox.put(message)

    def exchange(self, part: pb.ClientMessage) -> bool:
        """Sends a part of an answer. If its query is no longer open, `receive` will tell why."""
        self.send(part)
        try:
            while not (message := self._read()).go_on:
                self._backlog.append(message)
                if message.HasField("query") or message.HasField("result"):
                    return False
        except Error as error:
            self._backlog.append(error)
            return False
        return True

    def receive(self) -> pb.ServerMessage:
        message = self._backlog.popleft() if self._backlog else self._read()
        if isinstance(message, Error):
            raise message
        return message

    def _read(self) -> pb.ServerMessage:
        message = self._next()
        self._connection.contact.note_response()
        self._backoff.reset()
        self._events_seen = message.events
        if message.HasField("opened"):
            self._session_id = message.opened.session_id
            self._connection.blobs.clear()
            if not message.opened.recheck:
                self._first = None
        if not message.HasField("query"):
            if not message.HasField("opened"):  # A worker is told that each time.
                self._resets = 0
            if message.iterates and self._durable:
                self._outbox.put(pb.ClientMessage(heartbeat={"events_seen": message.events}))
        elif self._answer and _is_same(message.query, self._query):
            self._outbox.put(self._answer)
            message.ClearField("query")
        else:
            self._query, self._answer, self._resets = message.query, None, 0
        return message

    def give_up_reconnecting(self) -> None:
        self._backoff = Backoff(0)

    def close(self) -> None:
        self._call.close()
        self._outbox.put(None)

    def _open(self, first: pb.ClientMessage) -> None:
        # gRPC's own thread only drains this queue. The user's functions never run on it, where
        # their exceptions would be swallowed.
        self._outbox: Outbox = queue.SimpleQueue()
        first.client_id, first.wants_best = self._client_id, self._shard is None
        if first.HasField("attach"):
            first.lessons.SetInParent()
        self._outbox.put(first)
        if self._cancel is not None:
            self._outbox.put(self._cancel)
        messages = _with_heartbeats(self._outbox) if self._durable else iter(self._outbox.get, None)
        self._call: Call = self._connection.begin("RunSession", messages)

    def _next(self) -> pb.ServerMessage:
        while True:
            try:
                encoded = self._call.receive()
            except CallFailed as failure:
                self.close()
                self._reopen(failure)
                continue
            if encoded is None:
                raise ServerError("the server ended the solve with no result")
            return pb.ServerMessage.FromString(encoded)

    def _reopen(self, failure: CallFailed) -> None:
        self._resets += self._answer is not None and is_reset(failure)
        has_hope = self._durable and self._resets < _MOST_RESETS
        if self._upload_again(failure) or (
            has_hope and self._connection.await_retry(failure, self._backoff)
        ):
            self._open(self._first or self._return_message())
            return
        error = self._connection.translate(failure)
        if self._durable and self._session_id:
            error.add_note(f"The solve's id is {self._session_id}.")
        raise error from None

    def _upload_again(self, failure: CallFailed) -> bool:
        if failure.reason != "UNKNOWN_BLOB" or self._repeated_uploads == _MOST_REPEATED_UPLOADS:
            return False
        self._repeated_uploads += 1
        for data in self._connection.blobs:
            upload(self._connection, data)
        return bool(self._connection.blobs)

    def _return_message(self) -> pb.ClientMessage:
        if self._shard is not None:
            return pb.ClientMessage(join=pb.Join(session_id=self._session_id, shard=self._shard))
        attach = pb.Attach(session_id=self._session_id, events_seen=self._events_seen)
        return pb.ClientMessage(attach=attach)


def _is_same(one: pb.Query, other: pb.Query) -> bool:
    return one.id == other.id and one.calls == other.calls and one.bases == other.bases


def _with_heartbeats(outbox: Outbox) -> Iterator[pb.ClientMessage]:
    while True:
        try:
            message = outbox.get(timeout=_HEARTBEAT_SECONDS)
        except queue.Empty:
            message = pb.ClientMessage(heartbeat={})
        if message is None:
            return
        yield message

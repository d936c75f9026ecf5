"""The replies to one query, which reach the server run by run if they take long."""

import time
from collections import deque
from collections.abc import Callable
from typing import Self

from thalweg._answers.replies import Reply
from thalweg._wire.codec import view
from thalweg.v1 import optimizer_pb2 as pb

# The runs get this many times as long as the round trips that store them.
_WORK_PER_TRIP = 10

# With nothing to send, it asks whether to go on after this share of the query's time so far.
_SHARE_BETWEEN_QUESTIONS = 0.05
_MOST_SECONDS_BETWEEN_QUESTIONS = 1.0


class Withdrawn(Exception):
    """The query is no longer open, as after a cancellation or the time limit."""


class Courier:
    """Takes parts to the server. `exchange` also waits for the word on whether to go on."""

    def __init__(
        self, send: Callable[[pb.ClientMessage], None], exchange: Callable[[pb.ClientMessage], bool]
    ) -> None:
        self.send, self._exchange = send, exchange
        self._seconds = deque([1e-4], maxlen=8)  # of the latest round trips

    @property
    def pause(self) -> float:
        return _WORK_PER_TRIP * min(self._seconds)

    def deliver(self, part: pb.ClientMessage) -> None:
        start = time.monotonic()
        if not self._exchange(part):
            raise Withdrawn
        self._seconds.append(time.monotonic() - start)


class Batch:
    """A run is all calls at one point. If an exception leaves it, the finished runs are sent."""

    def __init__(self, query: pb.Query, courier: Courier | None) -> None:
        self._id, self._size = query.id, len(query.calls)
        self._courier = courier if query.HasField("partial") else None
        self._stored = dict(query.partial.replies) if self._courier else {}
        self._replies: dict[int, Reply] = {}
        self._running: list[int] = []
        self._unsent: list[int] = []
        self._start = self._sent = time.monotonic()
        self._pause = self._courier.pause if self._courier else 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None and self._courier and self._unsent:
            self._courier.send(self._take_part())

    def __contains__(self, position: int) -> bool:
        return position in self._replies or position in self._stored

    def __getitem__(self, position: int) -> Reply:
        if (stored := self._stored.get(position)) is None:
            return self._replies[position]
        return Reply(stored.value, view(stored.vector).astype("<f8").tobytes())

    def __setitem__(self, position: int, reply: Reply) -> None:
        self._replies[position] = reply
        self._running.append(position)

    def end_runs(self) -> None:
        """Comes before any further run is started, and may raise Withdrawn instead."""
        self._unsent += self._running
        self._running.clear()
        if self._courier is None or len(self._replies) + len(self._stored) == self._size:
            return
        now = time.monotonic()
        lull = min(_SHARE_BETWEEN_QUESTIONS * (now - self._start), _MOST_SECONDS_BETWEEN_QUESTIONS)
        if now - self._sent >= max(self._pause, 0 if self._unsent else lull):
            self._courier.deliver(self._take_part())
            self._sent, self._pause = time.monotonic(), self._courier.pause

    def answer(self) -> pb.ClientMessage:
        message = pb.ClientMessage()
        message.answer.query_id = self._id
        for position in range(self._size):
            if position in self._stored:
                message.answer.replies.append(self._stored[position])
            else:
                self._replies[position].write(message.answer.replies.add())
        return message

    def _take_part(self) -> pb.ClientMessage:
        message = pb.ClientMessage()
        message.partial.query_id = self._id
        while self._unsent:
            position = self._unsent.pop()
            self._replies[position].write(message.partial.replies[position])
        return message

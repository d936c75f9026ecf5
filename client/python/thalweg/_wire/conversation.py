"""The one loop that answers queries: for `minimize`, asyncio, ask and tell, and shards."""

from collections.abc import Callable

from thalweg._errors import Error, OracleWarning
from thalweg._solving.outcome import Outcome
from thalweg._wire.stream import Stream
from thalweg.v1 import optimizer_pb2 as pb

Respond = Callable[[pb.Query], pb.ClientMessage | None]
Hear = Callable[[pb.ServerMessage, list[OracleWarning]], None]


class Conversation:
    """What has been heard of one solve, and its open query."""

    def __init__(self, stream: Stream, outcome: Outcome | None = None) -> None:
        self.stream = stream
        self.outcome = outcome or Outcome(None)
        self.query: pb.Query | None = None  # that has yet to be answered
        self.is_over = False  # The result has come, or the stream has failed.

    def open(self, hear: Hear = lambda *_: None) -> None:
        self.run(lambda _: None, hear, until=lambda: self.outcome.opened.session_id)

    def run(
        self,
        respond: Respond,
        hear: Hear = lambda *_: None,
        until: Callable[[], object] = lambda: False,
    ) -> None:
        """Goes on to the end, or `until` something holds, or until `respond` returns None.

        `hear` gets each message, with its warnings.
        """
        while not self.is_over and not until():
            query, self.query = self.query, None
            if query is not None:
                if (answer := respond(query)) is None:
                    return
                self.stream.send(answer)
            try:
                message = self.stream.receive()
            except BaseException as exception:
                self.is_over = True
                if isinstance(exception, Error):
                    self.outcome.leave_best_on(exception)
                raise
            self.is_over = message.HasField("result")
            self.query = message.query if message.HasField("query") else None
            hear(message, self.outcome.add(message))


def failure(query: pb.Query, exception: BaseException) -> pb.ClientMessage:
    """Only the type of the user's exception leaves this process."""
    return pb.ClientMessage(answer=pb.Answer(query_id=query.id, error=type(exception).__name__))

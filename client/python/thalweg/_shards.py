"""Objectives that are a sum over shards, and the workers that answer for them."""

from contextlib import closing, suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Unpack

from thalweg._answers.responder import Responder
from thalweg._errors import Error, InvalidRequest, ServerError
from thalweg._objectives import CustomObjective, Model
from thalweg._result import Result
from thalweg._solving.outcome import Outcome
from thalweg._solving.request import Jacobian, Keywords, Objective, Start, gather_oracles
from thalweg._wire.codec import Fields
from thalweg._wire.conversation import Conversation, failure
from thalweg._wire.retries import Backoff
from thalweg._wire.stream import Stream
from thalweg.v1 import optimizer_pb2 as pb
from thalweg.v1 import problem_pb2


@dataclass(frozen=True)
class Sharded(Model):
    """The sum of `shards` functions, for each of which a worker calls `serve_shard`.

    Attributes:
        gradient: Whether the workers have gradients. If not, the server takes finite differences.
    """

    shards: int
    _: KW_ONLY

    gradient: bool = True
    hessian: bool = False

    def _message(self, fields: Fields) -> problem_pb2.Objective:
        own = fields.within("client")
        (shards,) = own.integers("shards", [self.shards])
        if shards < 1:
            raise own.invalid("shards", f"must be at least 1, but is {shards}")
        client = problem_pb2.ClientObjective(
            shards=shards,
            value_and_gradient=self.gradient,
            value=not self.gradient,
            hessian=self.hessian,
        )
        return problem_pb2.Objective(client=client)


def serve_shard(
    shard: int,
    fun: Objective,
    jac: Jacobian = None,
    *,
    x0: Start = None,
    session_id: str | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Answers for one shard of a `Sharded` objective until the solve ends, and returns its result.

    A shard may have several workers. The newest is asked, and the others stand by. An exception
    from your function ends the solve, which can be resumed, and reaches you as itself.

    Args:
        shard: From 0.
        fun, jac, hess: This shard's term of the sum, as for `minimize`.
        x0: The solve's start, if that was a tree. Its numbers are not used.
        session_id, request_id: Either names the solve. With `request_id` the worker may start
            first, and waits up to `reconnect_time` for the solve.
        server, credentials, reconnect_time: As for `minimize`.
    """
    arguments = gather_oracles(fun, jac, keywords, {"request_id"}, x0)
    if not isinstance(arguments.objective, CustomObjective):
        raise InvalidRequest("a shard is a function of your own, not a built-in model")
    request_id = keywords.get("request_id")
    if bool(session_id) == bool(request_id):
        raise InvalidRequest("give either session_id or request_id")
    (index,) = Fields("join", ()).integers("shard", [shard])
    join = pb.Join(session_id=session_id or None, request_id=request_id or None, shard=index)
    with arguments.connect().require_named_server() as connection:
        backoff = Backoff(connection.patience if request_id else 0)
        while True:
            with closing(Stream(connection, pb.ClientMessage(join=join))) as stream:
                conversation = Conversation(stream, Outcome(None, arguments.layout))
                try:
                    conversation.open()
                except ServerError as error:
                    if error.reason == "UNKNOWN_SESSION" and backoff.pause():
                        continue
                    raise
                responder = Responder(arguments, conversation.outcome)
                conversation.run(partial(_answer, conversation, responder))
                return conversation.outcome.results[-1]


def _answer(conversation: Conversation, responder: Responder, query: pb.Query) -> pb.ClientMessage:
    try:
        return responder.respond(query)
    except Exception as exception:  # A worker that is interrupted only leaves.
        conversation.stream.send(failure(query, exception))
        # Another worker may have answered first, and then the solve goes on without this one.
        with suppress(Error):
            conversation.run(lambda _: None)
        raise

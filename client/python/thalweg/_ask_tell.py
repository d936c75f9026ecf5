"""Solves whose oracle cannot be a callback."""

import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, Unpack

import numpy as np

from thalweg._answers.responder import Responder
from thalweg._answers.told import Told, declare_constraints, unknown
from thalweg._connection import Connection
from thalweg._constraints import listed
from thalweg._errors import InvalidRequest, OracleWarning, ServerError
from thalweg._indexes import is_pandas, is_shuffled, is_table
from thalweg._local.private_server import SHARED
from thalweg._objectives import CustomObjective, Residuals
from thalweg._result import Result
from thalweg._sessions import attach_message, cancel
from thalweg._solving.outcome import Outcome
from thalweg._solving.request import (
    BUDGETS,
    Keywords,
    Start,
    create_message,
    gather,
    gather_oracles,
)
from thalweg._trees import is_tree_start
from thalweg._wire.codec import Array
from thalweg._wire.conversation import Conversation
from thalweg._wire.stream import Stream
from thalweg.v1 import optimizer_pb2 as pb


@dataclass(frozen=True, eq=False)
class Query:
    """Points at which the objective is wanted. They can be evaluated in parallel.

    Attributes:
        id: Names these points to `tell`.
        points: One after the other, each in the shape of x0.
    """

    id: str
    points: Array


class AskTell:
    """A solve that hands out its points and waits, for minutes or weeks, to be told their values.

        solve = thalweg.AskTell(x0, jac=True)
        while query := solve.ask():
            solve.tell(query.id, [fun(x) for x in query.points])
        print(solve.result)

    It holds no connection between calls. If it has a `request_id` or a running server, any process
    can go on with it: by `AskTell.attach(solve.session_id)`, or by the same arguments and name.

    Args:
        jac: True if you will tell (value, gradient). Otherwise you tell values alone, at n to 2n
            points in each query.
        residuals: True if you will tell residuals in place of a value, or with `jac` the pair of
            them and their Jacobian. For a loss or sigma, pass `Residuals(None, ...)`.
        constraints: Those whose `fun` is None are told too, and with their `jac=True` as pairs.
            An answer is then a tuple: the objective's part, and then one for each of those.

        The other arguments are those of `minimize`.

    Attributes:
        result: Once the solve has ended.
    """

    session_id: str

    result: Result | None

    _earlier: Outcome | None = None  # the latest that had a best point

    def __init__(
        self,
        x0: Start,
        jac: bool | None = None,
        *,
        residuals: bool | Residuals = False,
        **keywords: Unpack[Keywords],
    ) -> None:
        if jac not in (True, False, None) or keywords.get("hess") or keywords.get("progress"):
            raise InvalidRequest("AskTell takes only True or None as jac, and no hess or progress")
        _refuse_unfit(x0, keywords)
        is_private = Connection(keywords.get("server"), keywords.get("credentials")).is_private
        if is_private and not keywords.get("request_id"):
            self._own_server = SHARED.get()
            keywords["server"] = self._own_server.address
        declared = (
            CustomObjective(value_and_gradient=unknown) if jac else CustomObjective(value=unknown)
        )
        if residuals:
            fit = residuals if isinstance(residuals, Residuals) else Residuals(unknown)
            declared = replace(fit, residual=unknown, jacobian=unknown if jac else None)
        keywords["constraints"] = declare_constraints(keywords.get("constraints"))
        self._arguments = gather(declared, x0, None, keywords).reporting_to(None)
        self._converse(partial(create_message, self._arguments))

    @classmethod
    def attach(
        cls,
        session_id: str,
        *,
        x0: Start = None,
        resume: bool = False,
        **keywords: Unpack[Keywords],
    ) -> Self:
        """Picks a solve up. The arguments are those of `thalweg.attach`, less the objective."""
        self = cls.__new__(cls)
        _refuse_unfit(x0, keywords)
        known = {"constraint", "constraints", "penalty", *BUDGETS}
        keywords["constraints"] = declare_constraints(keywords.get("constraints"))
        arguments = gather_oracles(CustomObjective(), None, keywords, known, x0)
        self._arguments = replace(arguments, session_id=session_id)
        message = attach_message(session_id, resume, keywords)
        self._converse(lambda _: pb.ClientMessage(attach=message))
        return self

    def ask(self) -> Query | None:
        """The open query, the same until it is answered. None if the solve has ended."""
        return self._converse(self._reattach)

    def tell(self, query_id: str, answers: Iterable[Any]) -> None:
        """Takes what `fun` would return at each point of the query; NaN where a run has failed.

        Answers that do not fit are refused, and the query stays open. Telling twice does no harm.
        """
        self._converse(self._reattach, query_id, _in_order(answers))

    def cancel(self) -> Result:
        """Ends the solve at its best point. `attach` with `resume=True` would go on with it."""
        keywords = self._arguments.keywords
        self.result = cancel(
            self.session_id, server=keywords.get("server"), credentials=keywords.get("credentials")
        )
        return self.result

    def _reattach(self, _: Connection) -> pb.ClientMessage:
        return pb.ClientMessage(attach=attach_message(self.session_id, False, {}))

    def _converse(
        self,
        begin: Callable[[Connection], pb.ClientMessage],
        query_id: str = "",
        answers: list[Any] | None = None,
    ) -> Query | None:
        """Goes on to the first query on the objective for which it has no answers."""
        asked: Query | None = None
        told: dict[bytes, Any] = {}
        has_answered = False  # Warnings from before that were shown by an earlier call.

        def respond(message: pb.Query) -> pb.ClientMessage | None:
            nonlocal answers, asked, has_answered
            # A point may be the result of the user's projection, so this rehearses the answer.
            reply, points = self._respond(message, conversation.outcome, [], told)
            if points:
                stacked = np.stack(points)
                query = Query(f"{message.id}-{zlib.crc32(stacked.tobytes()):08x}", stacked)
                if answers is None or _is_answered(query_id, query):
                    asked = query
                    return None
                if len(answers) != len(points):
                    raise InvalidRequest(f"got {len(answers)} answers for {len(points)} points")
                (reply, _), answers = (
                    self._respond(message, conversation.outcome, answers, told),
                    None,
                )
            has_answered = True
            return reply

        def hear(_: pb.ServerMessage, found: list[OracleWarning]) -> None:
            self.session_id, self.result = conversation.outcome.opened.session_id, None
            for warning in found if has_answered else ():
                warnings.warn(warning, stacklevel=5)

        with (
            self._arguments.connect().require_keeping() as connection,
            closing(Stream(connection, begin(connection))) as stream,
        ):
            conversation = Conversation(stream, Outcome(None, self._arguments.layout))
            try:
                conversation.run(respond, hear)
            except ServerError as error:
                if self._earlier and not conversation.outcome.has_best:
                    self._earlier.leave_best_on(error)
                raise
        if conversation.outcome.has_best:
            self._earlier = conversation.outcome
        if asked is None:
            self.result = conversation.outcome.results[-1]
        return asked

    def _respond(
        self, message: pb.Query, outcome: Outcome, answers: list[Any], earlier: dict[bytes, Any]
    ) -> tuple[pb.ClientMessage, list[Array]]:
        """Also gives the points for which it has needed an answer."""
        given = self._arguments
        told = Told(listed(given.keywords.get("constraints")), answers, earlier)
        keywords = given.keywords | {"constraints": told.constraints()}
        arguments = replace(given, objective=told.objective(given.objective), keywords=keywords)
        reply = Responder(arguments, outcome, refuses=True).respond(message)
        if error := reply.answer.error:
            is_missing = "did not declare" in error
            raise InvalidRequest(
                error + "; a constraint or penalty of your own must be given again" * is_missing
            )
        return reply, told.points


def _refuse_unfit(x0: Start, keywords: Keywords) -> None:
    if is_tree_start(x0.x if isinstance(x0, Result) else x0):
        raise InvalidRequest("AskTell takes one array as x0, since a query is an array of points")
    if keywords.get("workers"):
        raise InvalidRequest("AskTell runs no points itself, so it takes no workers")


def _in_order(answers: Any) -> list[Any]:
    if isinstance(answers, Mapping) or is_table(answers):
        raise InvalidRequest("the answers must be a sequence, in the order of the points")
    if is_pandas(answers) and is_shuffled(answers.index):
        raise InvalidRequest(
            "the index of the answers numbers the points in another order; to match them by label, "
            "pass answers.sort_index(), and to match them by position, answers.to_numpy()"
        )
    return list(answers)


def _is_answered(query_id: str, open_query: Query) -> bool:
    if query_id == open_query.id:
        return False
    told, current = (str(own).partition("-")[0] for own in (query_id, open_query.id))
    if told.isdecimal() and int(told) < int(current):
        return True
    raise InvalidRequest(f"the open query is {open_query.id}, not {query_id}", "UNKNOWN_QUERY")

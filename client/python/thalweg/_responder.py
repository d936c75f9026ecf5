"""Answers queries with the user's functions."""

import math
from collections import deque
from typing import Any

import numpy as np

from thalweg._codec import as_array, decode, encode, is_misarranged
from thalweg._problem import CustomPenalty, CustomSet
from thalweg._request import Arguments
from thalweg.v1 import optimizer_pb2 as pb


class _Unanswerable(Exception):
    """Ends the solve with an oracle error, as the server does for a reply of the wrong length."""


class Responder:
    def __init__(self, arguments: Arguments) -> None:
        self._fun, self._jac = arguments.fun, arguments.jac
        self._shape, self._bytes = arguments.x0.shape, arguments.x0.nbytes
        constraint, penalty = (
            arguments.keywords.get("constraint"),
            arguments.keywords.get("penalty"),
        )
        self._set = constraint if isinstance(constraint, CustomSet) else CustomSet()
        self._penalty = penalty if isinstance(penalty, CustomPenalty) else None
        # The server does not repeat a point, but it cannot know where a projection here will land.
        chains = self._set.project is not None or self._penalty is not None
        remembered = min(max(1024 // max(arguments.x0.size, 1), 4), 64) if chains else 0
        self._recent: deque[tuple[bytes, pb.Reply]] = deque(maxlen=remembered)

    def respond(self, query: pb.Query) -> pb.Answer:
        replies: list[pb.Reply] = []
        try:
            for call in query.calls:
                if not call.HasField("result_of"):
                    replies.append(self._make(call, call.vector.float64))
                elif self._is_usable(source := replies[call.result_of]):
                    replies.append(self._make(call, source.vector.float64))
                else:
                    replies.append(pb.Reply())
        except _Unanswerable as error:
            return pb.Answer(query_id=query.id, error=str(error))
        return pb.Answer(query_id=query.id, replies=replies)

    def _is_usable(self, reply: pb.Reply) -> bool:
        data = reply.vector.float64
        complete = len(data) == self._bytes and math.isfinite(reply.value)
        return complete and bool(np.isfinite(np.frombuffer(data, "<f8")).all())

    def _make(self, call: pb.Call, data: bytes) -> pb.Reply:
        if call.oracle == pb.ORACLE_VALUE_AND_GRADIENT:
            return self._evaluate(data, chained=call.HasField("result_of"))
        point = decode(data, self._shape)
        if call.oracle == pb.ORACLE_PROJECTION and self._set.project is not None:
            return self._reply("project", self._set.project(point))
        if call.oracle == pb.ORACLE_LINEAR_MINIMIZATION and self._set.lmo is not None:
            return self._reply("lmo", self._set.lmo(point))
        if call.oracle == pb.ORACLE_PROX and self._penalty is not None:
            reply = self._reply("prox", self._penalty.prox(point, call.step))
            if self._is_usable(reply):
                point = decode(reply.vector.float64, self._shape)
                reply.value = _number("the penalty", self._penalty.value(point))
            else:
                reply.value = math.nan
            return reply
        if call.oracle == pb.ORACLE_PENALTY_VALUE and self._penalty is not None:
            return pb.Reply(value=_number("the penalty", self._penalty.value(point)))
        raise _Unanswerable(f"the client did not declare oracle {call.oracle}")

    def _evaluate(self, data: bytes, chained: bool) -> pb.Reply:
        for index, (known, reply) in enumerate(self._recent if chained else ()):
            if known == data:
                del self._recent[index]
                self._recent.append((known, reply))
                return pb.Reply(value=reply.value, vector=reply.vector, reused=True)
        assert callable(self._fun)
        returned = self._fun(decode(data, self._shape))
        gradient = None
        if self._jac is True:
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise TypeError(
                    f"with jac=True, fun must return (value, gradient), not {returned!r:.80}"
                )
            returned, gradient = returned
        value = _number("fun", returned)
        reply = pb.Reply()
        if math.isfinite(value):
            if callable(self._jac):
                gradient = self._jac(decode(data, self._shape))
            reply = self._reply("the gradient", gradient)
        reply.value = value
        self._recent.append((data, reply))
        return reply

    def _reply(self, source: str, returned: Any) -> pb.Reply:
        try:
            array = as_array(returned)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{source} must be an array like x: {error}") from None
        if array.shape != self._shape and is_misarranged(array, self._shape):
            raise _Unanswerable(f"{source} has shape {array.shape}, but x0 has {self._shape}")
        return pb.Reply(vector=encode(array))


def _number(source: str, returned: Any) -> float:
    if isinstance(returned, float):
        return returned
    try:
        return float(as_array(returned).item())
    except (TypeError, ValueError):
        raise TypeError(f"the value of {source} must be one number, not {returned!r:.80}") from None

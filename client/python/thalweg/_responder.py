"""Answers queries with the user's functions."""

import math
from collections import deque
from typing import Any

import numpy as np

from thalweg._codec import Array, Shape, as_array, bytes_of, decode, encode, is_misarranged
from thalweg._penalties import CustomPenalty
from thalweg._request import Arguments
from thalweg._sets import CustomSet
from thalweg.v1 import optimizer_pb2 as pb


class _Unanswerable(Exception):
    """Ends the solve with an oracle error, as the server does for a reply of the wrong length."""


class Responder:
    def __init__(self, arguments: Arguments, shape: Shape) -> None:
        self._shape, self._size = shape, math.prod(shape)
        constraint, penalty = (
            arguments.keywords.get("constraint"),
            arguments.keywords.get("penalty"),
        )
        self._objective = arguments.own_objective
        self._set = constraint if isinstance(constraint, CustomSet) else CustomSet()
        self._penalty = penalty if isinstance(penalty, CustomPenalty) else None
        # The server does not repeat a point, but it cannot know where a step taken here will land.
        chains = self._set.project or self._set.bregman or self._penalty
        remembered = min(max(1024 // max(self._size, 1), 4), 64) if chains else 0
        self._recent: deque[tuple[bytes, pb.Reply]] = deque(maxlen=remembered)

    def respond(self, query: pb.Query) -> pb.Answer:
        replies: list[pb.Reply] = []
        bases = [np.frombuffer(bytes_of(base), "<f8") for base in query.bases]
        try:
            for call in query.calls:
                if call.HasField("vector"):
                    replies.append(self._make(call, bytes_of(call.vector)))
                elif call.HasField("variation"):
                    point = bases[call.variation.base].copy()
                    point[call.variation.index] = call.variation.value
                    replies.append(self._make(call, point.tobytes()))
                elif self._is_usable(source := replies[call.result_of]):
                    replies.append(self._make(call, source.vector.float64))
                else:
                    replies.append(pb.Reply())
        except _Unanswerable as error:
            return pb.Answer(query_id=query.id, error=str(error))
        return pb.Answer(query_id=query.id, replies=replies)

    def _is_usable(self, reply: pb.Reply) -> bool:
        vector = np.frombuffer(reply.vector.float64, "<f8")
        return (
            vector.size == self._size
            and math.isfinite(reply.value)
            and bool(np.isfinite(vector).all())
        )

    def _make(self, call: pb.Call, data: bytes) -> pb.Reply:
        if call.oracle == pb.ORACLE_VALUE_AND_GRADIENT:
            return self._evaluate(data, chained=call.HasField("result_of"))
        point = decode(data, self._shape)
        reply = (
            self._ask_objective(call, point)
            or self._ask_set(call, point)
            or self._ask_penalty(call, point)
        )
        if reply is None:
            raise _Unanswerable(f"the client did not declare oracle {call.oracle}")
        return reply

    def _evaluate(self, data: bytes, chained: bool) -> pb.Reply:
        for index, (known, reply) in enumerate(self._recent if chained else ()):
            if known == data:
                del self._recent[index]
                self._recent.append((known, reply))
                return pb.Reply(value=reply.value, vector=reply.vector, reused=True)
        own = self._objective
        if own.value_and_gradient:
            returned = own.value_and_gradient(decode(data, self._shape))
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise TypeError(
                    f"with jac=True, fun must return (value, gradient), not {returned!r:.80}"
                )
            value, gradient = _number("fun", returned[0]), returned[1]
        elif own.value and own.gradient:
            value = _number("fun", own.value(decode(data, self._shape)))
            gradient = own.gradient(decode(data, self._shape)) if math.isfinite(value) else None
        else:
            raise _Unanswerable("the client did not declare a value and gradient")
        reply = self._reply("the gradient", gradient) if math.isfinite(value) else pb.Reply()
        reply.value = value
        self._recent.append((data, reply))
        return reply

    def _ask_objective(self, call: pb.Call, x: Array) -> pb.Reply | None:
        own = self._objective
        if call.oracle == pb.ORACLE_VALUE and own.value:
            return pb.Reply(value=_number("fun", own.value(x)))
        if call.oracle == pb.ORACLE_GRADIENT and own.gradient:
            return self._reply("the gradient", own.gradient(x))
        if call.oracle == pb.ORACLE_HESSIAN and own.hessian:
            return pb.Reply(vector=encode(_array("the Hessian", own.hessian(x))))
        if call.oracle == pb.ORACLE_COMPONENT_GRADIENT and own.component_gradient:
            indices = np.array(call.indices or range(own.components or 0), dtype=np.int64)
            return self._reply("the components' gradient", own.component_gradient(x, indices))
        if call.oracle == pb.ORACLE_PARTIAL_DERIVATIVES and own.partial:
            partials = [
                _number("partial", own.partial(x.copy(), i))
                for i in call.indices or range(self._size)
            ]
            return pb.Reply(vector=encode(np.array(partials)))
        return None

    def _ask_set(self, call: pb.Call, v: Array) -> pb.Reply | None:
        own = self._set
        if call.oracle == pb.ORACLE_PROJECTION and own.project:
            return self._reply("project", own.project(v))
        if call.oracle == pb.ORACLE_LINEAR_MINIMIZATION and own.lmo:
            return self._reply("lmo", own.lmo(v))
        if call.oracle == pb.ORACLE_BREGMAN_STEP and own.bregman:
            return self._reply(
                "bregman", own.bregman(v, decode(bytes_of(call.direction), self._shape), call.step)
            )
        if call.oracle == pb.ORACLE_SEPARATION and own.separate:
            normal = own.separate(v)
            return pb.Reply() if normal is None else self._reply("separate", normal)
        return None

    def _ask_penalty(self, call: pb.Call, v: Array) -> pb.Reply | None:
        own = self._penalty
        if call.oracle == pb.ORACLE_PENALTY_VALUE and own:
            return pb.Reply(value=_number("the penalty", own.value(v)))
        if call.oracle != pb.ORACLE_PROX or not own:
            return None
        reply = self._reply("prox", own.prox(v, call.step))
        if self._is_usable(reply):
            reply.value = _number(
                "the penalty", own.value(decode(reply.vector.float64, self._shape))
            )
        else:
            reply.value = math.nan
        return reply

    def _reply(self, source: str, returned: Any) -> pb.Reply:
        array = _array(source, returned)
        if array.shape != self._shape and is_misarranged(array, self._shape):
            raise _Unanswerable(f"{source} has shape {array.shape}, but x0 has {self._shape}")
        return pb.Reply(vector=encode(array))


def _array(source: str, returned: Any) -> Array:
    try:
        return as_array(returned)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{source} must be an array: {error}") from None


def _number(source: str, returned: Any) -> float:
    if isinstance(returned, float):
        return returned
    try:
        return float(as_array(returned).item())
    except (TypeError, ValueError):
        hint = (
            "; if it also returns the gradient, pass jac=True"
            if isinstance(returned, tuple)
            else ""
        )
        raise TypeError(
            f"the value of {source} must be one number, not {returned!r:.80}{hint}"
        ) from None

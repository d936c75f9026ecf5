"""Answers queries with the user's functions."""

import copy
import inspect
import math
from collections import deque
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from thalweg._codec import Array, as_array, decode, is_misarranged, view
from thalweg._errors import InvalidRequest
from thalweg._objectives import CustomObjective
from thalweg._outcome import Outcome
from thalweg._penalties import CustomPenalty
from thalweg._request import Arguments
from thalweg._sets import CustomSet
from thalweg.v1 import optimizer_pb2 as pb

Floats = NDArray[np.floating[Any]]
_Part = TypeVar("_Part")


class _Unanswerable(Exception):
    """Ends the solve with an oracle error, as the server does for a reply of the wrong length."""


class _Reply(NamedTuple):
    """Unlike messages, these nest without copying their bytes."""

    value: float | None = None
    data: bytes = b""  # of the vector
    single: bool = False  # Its entries are float32.
    reused: bool = False

    @property
    def vector(self) -> Floats:
        return np.frombuffer(self.data, "<f4" if self.single else "<f8")

    def write(self, message: pb.Reply) -> None:
        if self.value is not None:
            message.value = self.value
        if self.single:
            message.vector.float32 = self.data
        elif self.data:
            message.vector.float64 = self.data
        if self.reused:
            message.reused = True


class Responder:
    """If it `refuses`, an answer of the wrong form raises InvalidRequest and ends no solve."""

    def __init__(self, arguments: Arguments, outcome: Outcome, refuses: bool = False) -> None:
        self._refuses = refuses
        self._shape, self._size = outcome.shape, math.prod(outcome.shape)
        self._float32 = outcome.opened.float32
        constraint = _routed(arguments.keywords.get("constraint"), arguments)
        penalty = _routed(arguments.keywords.get("penalty"), arguments)
        self._objective = _routed(arguments.own_objective, arguments)
        self._set = constraint if isinstance(constraint, CustomSet) else CustomSet()
        self._penalty = penalty if isinstance(penalty, CustomPenalty) else None
        # The server does not repeat a point, but it cannot know where a step taken here will land.
        self._chains = bool(self._set.project or self._set.bregman or self._penalty)
        remembered = min(max(1024 // max(self._size, 1), 4), 64)
        self._recent: deque[tuple[bytes, _Reply]] = deque(maxlen=remembered)

    def respond(self, query: pb.Query) -> pb.ClientMessage:
        message = pb.ClientMessage()
        answer = message.answer
        answer.query_id = query.id
        replies: list[_Reply] = []
        bases = [view(base) for base in query.bases]
        try:
            for call in query.calls:
                if call.HasField("vector"):
                    replies.append(self._make(call, view(call.vector)))
                elif call.HasField("variation"):
                    point = bases[call.variation.base].copy()
                    point[call.variation.index] = call.variation.value
                    replies.append(self._make(call, point))
                elif self._is_usable(source := replies[call.result_of]):
                    replies.append(self._make(call, source.vector))
                else:
                    replies.append(_Reply())
        except _Unanswerable as error:
            answer.error = str(error)
        else:
            for reply in replies:
                reply.write(answer.replies.add())
        return message

    def _is_usable(self, reply: _Reply) -> bool:
        return (
            reply.vector.size == self._size
            and math.isfinite(reply.value or 0)
            and bool(np.isfinite(reply.vector).all())
        )

    def _copy(self, point: Floats, single: bool = False) -> Any:
        """A new array, which the user's function may keep or overwrite."""
        return point.reshape(self._shape).astype(np.float32 if single else np.float64)

    def _make(self, call: pb.Call, point: Floats) -> _Reply:
        if call.oracle != pb.ORACLE_VALUE_AND_GRADIENT:
            reply = (
                self._ask_objective(call, point)
                or self._ask_set(call, point)
                or self._ask_penalty(call, point)
            )
            if reply is None:
                raise _Unanswerable(f"the client did not declare oracle {call.oracle}")
            return reply
        if not self._chains:
            return self._evaluate(point)
        key = self._copy(point, self._float32).tobytes()
        for index, (known, reply) in enumerate(self._recent if call.HasField("result_of") else ()):
            if known == key:
                del self._recent[index]
                self._recent.append((known, reply))
                return reply._replace(reused=True)
        self._recent.append((key, reply := self._evaluate(point)))
        return reply

    def _evaluate(self, point: Floats) -> _Reply:
        own, single = self._objective, self._float32
        if own.value_and_gradient:
            returned = own.value_and_gradient(self._copy(point, single))
            if not isinstance(returned, (tuple, list)) or len(returned) != 2:
                raise (InvalidRequest if self._refuses else TypeError)(
                    f"with jac=True, each answer must be (value, gradient), not {returned!r:.80}"
                    + _hint(returned)
                )
            value, gradient = _number("fun", returned[0]), returned[1]
        elif own.value and own.gradient:
            value = _number("fun", own.value(self._copy(point, single)))
            gradient = own.gradient(self._copy(point, single)) if math.isfinite(value) else None
        else:
            raise _Unanswerable("the client did not declare a value and gradient")
        if not math.isfinite(value):
            return _Reply(value)
        return self._reply("the gradient", gradient, value)

    def _ask_objective(self, call: pb.Call, point: Floats) -> _Reply | None:
        def x() -> Any:
            return self._copy(point, self._float32)

        own = self._objective
        if call.oracle == pb.ORACLE_VALUE and own.value:
            return _Reply(_number("fun", own.value(x())))
        if call.oracle == pb.ORACLE_GRADIENT and own.gradient:
            return self._reply("the gradient", own.gradient(x()))
        if call.oracle == pb.ORACLE_HESSIAN and own.hessian:
            return _Reply(data=_array("the Hessian", own.hessian(x())).tobytes())
        if call.oracle == pb.ORACLE_COMPONENT_GRADIENT and own.component_gradient:
            indices = np.array(call.indices or range(own.components or 0), dtype=np.int64)
            return self._reply("the components' gradient", own.component_gradient(x(), indices))
        if call.oracle == pb.ORACLE_PARTIAL_DERIVATIVES and own.partial:
            partials = [
                _number("partial", own.partial(x(), i)) for i in call.indices or range(self._size)
            ]
            return _Reply(data=as_array(partials).tobytes())
        return None

    def _ask_set(self, call: pb.Call, v: Floats) -> _Reply | None:
        own = self._set
        if call.oracle == pb.ORACLE_PROJECTION and own.project:
            return self._reply("project", own.project(self._copy(v)))
        if call.oracle == pb.ORACLE_LINEAR_MINIMIZATION and own.lmo:
            return self._reply("lmo", own.lmo(self._copy(v)))
        if call.oracle == pb.ORACLE_BREGMAN_STEP and own.bregman:
            direction = decode(call.direction, self._shape)
            return self._reply("bregman", own.bregman(self._copy(v), direction, call.step))
        if call.oracle == pb.ORACLE_SEPARATION and own.separate:
            normal = own.separate(self._copy(v))
            return _Reply() if normal is None else self._reply("separate", normal)
        return None

    def _ask_penalty(self, call: pb.Call, v: Floats) -> _Reply | None:
        own = self._penalty
        if call.oracle == pb.ORACLE_PENALTY_VALUE and own:
            return _Reply(_number("the penalty", own.value(self._copy(v))))
        if call.oracle != pb.ORACLE_PROX or not own:
            return None
        reply = self._reply("prox", own.prox(self._copy(v), call.step))
        if not self._is_usable(reply):
            return reply._replace(value=math.nan)
        return reply._replace(value=_number("the penalty", own.value(self._copy(reply.vector))))

    def _reply(self, source: str, returned: Any, value: float | None = None) -> _Reply:
        single = self._float32 and getattr(returned, "dtype", None) == np.float32
        array = _array(source, returned, single)
        # The server checks the length too, but then the solve is over.
        if array.shape != self._shape and (
            is_misarranged(array, self._shape) or (self._refuses and array.size != self._size)
        ):
            complaint = f"{source} has shape {array.shape}, but x0 has {self._shape}"
            raise InvalidRequest(complaint) if self._refuses else _Unanswerable(complaint)
        return _Reply(value, array.tobytes(), single)


def _routed(part: _Part, arguments: Arguments) -> _Part:
    if arguments.route is None or not isinstance(part, CustomObjective | CustomSet | CustomPenalty):
        return part
    routed = copy.copy(part)
    for field in fields(part):
        if callable(function := getattr(part, field.name)):
            object.__setattr__(routed, field.name, arguments.route(function))
    return routed


def _array(source: str, returned: Any, single: bool = False) -> Array:
    try:
        return as_array(returned, "<f4" if single else "<f8")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{source} must be an array: {error}") from None


def _number(source: str, returned: Any) -> float:
    if isinstance(returned, float):
        return returned
    try:
        return float(as_array(returned).item())
    except (TypeError, ValueError):
        raise TypeError(
            f"the value of {source} must be one number, not {returned!r:.80}{_hint(returned)}"
        ) from None


def _hint(returned: Any) -> str:
    if inspect.isawaitable(returned):
        return "; a coroutine function needs thalweg.aio"
    is_pair = isinstance(returned, tuple) and len(returned) == 2
    return "; if it also returns the gradient, pass jac=True" if is_pair else ""

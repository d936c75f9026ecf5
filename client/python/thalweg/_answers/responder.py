"""Answers queries with the user's functions."""

import copy
import math
from collections import deque
from dataclasses import fields
from typing import TypeVar

from thalweg._answers.replies import Floats, Layout, Reply, Unanswerable, number
from thalweg._answers.row_matcher import RowMatcher
from thalweg._answers.runs import Runner
from thalweg._answers.workers import Map, as_map
from thalweg._constraints import Nonlinear, read_constraints
from thalweg._objectives import CustomObjective, Residuals
from thalweg._penalties import CustomPenalty
from thalweg._sets import CustomSet
from thalweg._solving.outcome import Outcome
from thalweg._solving.request import Arguments
from thalweg._wire.codec import decode, view
from thalweg.v1 import optimizer_pb2 as pb

_Part = TypeVar("_Part")

# The oracles that say where x may go. The others run the user's function at a point.
_GEOMETRY = {
    pb.ORACLE_PROJECTION,
    pb.ORACLE_LINEAR_MINIMIZATION,
    pb.ORACLE_BREGMAN_STEP,
    pb.ORACLE_SEPARATION,
    pb.ORACLE_PROX,
    pb.ORACLE_PENALTY_VALUE,
}


class Responder:
    """`refuses` is as in Layout."""

    def __init__(self, arguments: Arguments, outcome: Outcome, refuses: bool = False) -> None:
        keywords = arguments.keywords
        self._layout = Layout(outcome.shape, outcome.opened.float32, refuses, outcome.labels)
        constraints = read_constraints(keywords.get("constraints"))
        objective = arguments.own_objective
        residuals = objective._rows() if isinstance(objective, Residuals) else []
        self._rows = RowMatcher([own.rows() for own in constraints], residuals, self._layout.size)
        self._runner = Runner(
            self._layout,
            _routed(objective, arguments),
            [_routed(own, arguments) for own in constraints],
        )
        self._map = as_map(keywords.get("workers"))
        constraint = _routed(keywords.get("constraint"), arguments)
        penalty = _routed(keywords.get("penalty"), arguments)
        self._set = constraint if isinstance(constraint, CustomSet) else CustomSet()
        self._penalty = penalty if isinstance(penalty, CustomPenalty) else None
        # The server does not repeat a point, but it cannot know where a step taken here will land.
        self._chains = bool(self._set.project or self._set.bregman or self._penalty)
        remembered = min(max(1024 // max(self._layout.size, 1), 4), 64)
        self._recent: deque[tuple[bytes, Reply]] = deque(maxlen=remembered)

    def respond(self, query: pb.Query) -> pb.ClientMessage:
        message = pb.ClientMessage()
        answer = message.answer
        answer.query_id = query.id
        replies: list[Reply] = []
        bases = [view(base) for base in query.bases]
        try:
            ready = self._run_side_by_side(self._map, query, bases) if self._map else {}
            for position, call in enumerate(query.calls):
                if not call.HasField("result_of"):
                    replies.append(self._make(call, _input(call, bases), ready.get(position)))
                elif self._layout.is_usable(source := replies[call.result_of]):
                    replies.append(self._make(call, source.vector, None))
                else:
                    replies.append(Reply())
        except Unanswerable as error:
            answer.error = str(error)
        else:
            for reply in replies:
                reply.write(answer.replies.add())
        return message

    def _run_side_by_side(
        self, mapper: Map, query: pb.Query, bases: list[Floats]
    ) -> dict[int, Reply]:
        """By position. One worker makes all calls at a point, so that they can share a run."""
        runs: dict[bytes, tuple[Floats, list[int]]] = {}
        for position, call in enumerate(query.calls):
            if call.oracle not in _GEOMETRY and not call.HasField("result_of"):
                point = _input(call, bases)
                runs.setdefault(self._key(point), (point, []))[1].append(position)
        tasks = [
            (point, [query.calls[position].SerializeToString() for position in positions])
            for point, positions in runs.values()
        ]
        found = mapper(self._runner, tasks) if tasks else ()
        return {
            position: reply
            for (_, positions), replies in zip(runs.values(), found, strict=True)
            for position, reply in zip(positions, replies, strict=True)
        }

    def _key(self, point: Floats) -> bytes:
        return bytes(self._layout.copy(point, self._layout.float32).tobytes())

    def _make(self, call: pb.Call, point: Floats, ready: Reply | None) -> Reply:
        if call.oracle in _GEOMETRY:
            reply = self._ask_set(call, point) or self._ask_penalty(call, point)
            if reply is None:
                raise Unanswerable(f"the client did not declare oracle {call.oracle}")
            return reply
        if not self._chains or call.oracle != pb.ORACLE_VALUE_AND_GRADIENT:
            return self._rows.arrange(call, ready or self._run(call, point))
        key = self._key(point)
        for index, (known, reply) in enumerate(self._recent if call.HasField("result_of") else ()):
            if known == key:
                del self._recent[index]
                self._recent.append((known, reply))
                return reply._replace(reused=True)
        self._recent.append((key, reply := ready or self._run(call, point)))
        return reply

    def _run(self, call: pb.Call, point: Floats) -> Reply:
        if self._map is None:
            return self._runner.make(call, point)
        ((reply,),) = self._map(self._runner, [(point, [call.SerializeToString()])])
        return Reply(*reply)

    def _ask_set(self, call: pb.Call, v: Floats) -> Reply | None:
        own = self._set
        if call.oracle == pb.ORACLE_PROJECTION and own.project:
            return self._layout.reply("project", own.project(self._layout.copy(v)))
        if call.oracle == pb.ORACLE_LINEAR_MINIMIZATION and own.lmo:
            return self._layout.reply("lmo", own.lmo(self._layout.copy(v)))
        if call.oracle == pb.ORACLE_BREGMAN_STEP and own.bregman:
            direction = decode(call.direction, self._layout.shape)
            return self._layout.reply(
                "bregman", own.bregman(self._layout.copy(v), direction, call.step)
            )
        if call.oracle == pb.ORACLE_SEPARATION and own.separate:
            normal = own.separate(self._layout.copy(v))
            return Reply() if normal is None else self._layout.reply("separate", normal)
        return None

    def _ask_penalty(self, call: pb.Call, v: Floats) -> Reply | None:
        own = self._penalty
        if call.oracle == pb.ORACLE_PENALTY_VALUE and own:
            return Reply(number("the penalty", own.value(self._layout.copy(v))))
        if call.oracle != pb.ORACLE_PROX or not own:
            return None
        reply = self._layout.reply("prox", own.prox(self._layout.copy(v), call.step))
        if not self._layout.is_usable(reply):
            return reply._replace(value=math.nan)
        return reply._replace(
            value=number("the penalty", own.value(self._layout.copy(reply.vector)))
        )


def _input(call: pb.Call, bases: list[Floats]) -> Floats:
    if not call.HasField("variation"):
        return view(call.vector)
    point = bases[call.variation.base].copy()
    point[call.variation.index] = call.variation.value
    return point


def _routed(part: _Part, arguments: Arguments) -> _Part:
    if arguments.route is None or not isinstance(
        part, CustomObjective | CustomSet | CustomPenalty | Nonlinear
    ):
        return part
    routed = copy.copy(part)
    for field in fields(part):
        if callable(function := getattr(part, field.name)):
            object.__setattr__(routed, field.name, arguments.route(function))
    return routed

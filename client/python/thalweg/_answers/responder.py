"""Answers queries with the user's functions."""

import copy
import math
from collections import deque
from contextlib import closing
from dataclasses import fields
from typing import TypeVar

from thalweg._answers.batch import Batch, Courier, Withdrawn
from thalweg._answers.replies import Floats, Layout, Reply, Unanswerable, number
from thalweg._answers.row_matcher import RowMatcher
from thalweg._answers.runs import Runner
from thalweg._answers.workers import Spread, as_spread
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
    """`refuses` is as in Layout. Without a `courier`, each query is answered as a whole."""

    def __init__(
        self,
        arguments: Arguments,
        outcome: Outcome,
        refuses: bool = False,
        courier: Courier | None = None,
    ) -> None:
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
        self._spread, self._courier = as_spread(keywords.get("workers")), courier
        constraint = _routed(keywords.get("constraint"), arguments)
        penalty = _routed(keywords.get("penalty"), arguments)
        self._set = constraint if isinstance(constraint, CustomSet) else CustomSet()
        self._penalty = penalty if isinstance(penalty, CustomPenalty) else None
        # The server does not repeat a point, but it cannot know where a step taken here will land.
        self._chains = bool(self._set.project or self._set.bregman or self._penalty)
        remembered = min(max(1024 // max(self._layout.size, 1), 4), 64)
        self._recent: deque[tuple[bytes, Reply]] = deque(maxlen=remembered)

    def respond(self, query: pb.Query) -> pb.ClientMessage:
        bases = [view(base) for base in query.bases]
        try:
            with Batch(query, self._courier) as batch:
                if self._spread:
                    self._run_side_by_side(self._spread, query, bases, batch)
                self._run_in_turn(query, bases, batch)
        except Unanswerable as error:
            return pb.ClientMessage(answer=pb.Answer(query_id=query.id, error=str(error)))
        except Withdrawn:
            return pb.ClientMessage(heartbeat={})
        return batch.answer()

    def _run_in_turn(self, query: pb.Query, bases: list[Floats], batch: Batch) -> None:
        previous: Floats | None = None
        for position, call in enumerate(query.calls):
            if position in batch:
                continue
            if not call.HasField("result_of"):
                point = _input(call, bases)
            elif self._layout.is_usable(source := batch[call.result_of]):
                point = source.vector
            else:
                batch[position] = Reply()
                continue
            if previous is not None and previous.tobytes() != point.tobytes():
                batch.end_runs()
            batch[position], previous = self._make(call, point, batch), point

    def _run_side_by_side(
        self, spread: Spread, query: pb.Query, bases: list[Floats], batch: Batch
    ) -> None:
        """One worker makes all calls at a point, so that they can share a run."""
        by_point: dict[bytes, tuple[Floats, list[int]]] = {}
        for position, call in enumerate(query.calls):
            if not (call.oracle in _GEOMETRY or call.HasField("result_of") or position in batch):
                point = _input(call, bases)
                by_point.setdefault(self._key(point), (point, []))[1].append(position)
        if not (runs := list(by_point.values())):
            return
        tasks = [
            (point, [query.calls[position].SerializeToString() for position in positions])
            for point, positions in runs
        ]
        with closing(spread(self._runner, tasks)) as progress:
            for finished in progress:
                for index, replies in finished.items():
                    point, positions = runs[index]
                    for position, reply in zip(positions, replies, strict=True):
                        batch[position] = self._make(query.calls[position], point, batch, reply)
                batch.end_runs()

    def _key(self, point: Floats) -> bytes:
        return bytes(self._layout.copy(point, self._layout.float32).tobytes())

    def _make(
        self, call: pb.Call, point: Floats, batch: Batch, ready: Reply | None = None
    ) -> Reply:
        if call.oracle in _GEOMETRY:
            reply = self._ask_set(call, point) or self._ask_penalty(call, point)
            if reply is None:
                raise Unanswerable(f"the client did not declare oracle {call.oracle}")
            return reply
        if not self._chains or call.oracle != pb.ORACLE_VALUE_AND_GRADIENT:
            return self._rows.arrange(call, ready or self._run(call, point, batch))
        key = self._key(point)
        for index, (known, reply) in enumerate(self._recent if call.HasField("result_of") else ()):
            if known == key:
                del self._recent[index]
                self._recent.append((known, reply))
                return reply._replace(reused=True)
        self._recent.append((key, reply := ready or self._run(call, point, batch)))
        return reply

    def _run(self, call: pb.Call, point: Floats, batch: Batch) -> Reply:
        if self._spread is None:
            return self._runner.make(call, point)
        found: dict[int, list[Reply]] = {}
        with closing(self._spread(self._runner, [(point, [call.SerializeToString()])])) as progress:
            for finished in progress:
                if not (found := found or finished):
                    batch.end_runs()
        return found[0][0]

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

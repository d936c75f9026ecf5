"""The solves behind one call of SciPy's minimize."""

import math
from dataclasses import replace
from typing import Any, cast

from thalweg._errors import InvalidRequest
from thalweg._result import Iterate, Result
from thalweg._scipy.follower import Follower
from thalweg._scipy.oracle import Oracle
from thalweg._scipy.report import Report
from thalweg._scipy.sets import Region
from thalweg._sets import Box, Intersection
from thalweg._solving.request import Keywords, Respond, gather
from thalweg._solving.solve import run
from thalweg._solving.transcript import Transcript, centers
from thalweg._wire.codec import Array
from thalweg.v1 import optimizer_pb2 as pb

# Enough to evaluate the objective at one point.
_TO_EVALUATE = {"server", "credentials", "reconnect_time", "workers", "max_calls"}
_TO_EVALUATE |= {"float32", "abs_step", "rel_step"}


class Course:
    """One solve, and another each time that a constraint is not as linear as it seemed."""

    def __init__(
        self,
        oracle: Oracle,
        x0: Array,
        region: Region,
        follower: Follower,
        keywords: dict[str, Any],
    ) -> None:
        self._oracle, self._x0, self._region = oracle, x0, region
        self._follower, self._keywords = follower, keywords
        self._transcript = Transcript()
        self._results: list[Result] = []
        self._checked = b""  # the latest point at which the region was right
        self._is_revised = False

    @property
    def calls(self) -> int:
        return sum(own.calls["value"] + own.calls["gradient"] for own in self._results)

    @property
    def iterations(self) -> int:
        return sum(own.nit for own in self._results)

    @property
    def spare_calls(self) -> float:
        out_of_time = any(own.status == "time_limit" for own in self._results)
        return 0 if out_of_time else float(self._keywords.get("max_calls", math.inf) - self.calls)

    def report(self, x: Array) -> Report:
        return Report(x, self._region, self._transcript, self._keywords)

    def run(self) -> Result:
        while True:
            self._is_revised, self._checked = False, b""
            try:
                result = self._solve(self._keywords | self._constraints() | self._remainder())
            except InvalidRequest as refusal:
                if not self._is_empty(refusal):
                    raise
                # Functions that contradict each other near the start may bend farther on.
                if self._region.doubt():
                    continue
                return self._give_up()
            if self._is_right_at(result.x):
                return result

    def _constraints(self) -> dict[str, Any]:
        region = self._region
        keywords: dict[str, Any] = {"constraints": [own.given for own in region.nonlinear]}
        if (derived := region.rows().as_set()) is None:
            return keywords
        own = self._keywords.get("constraint")
        keywords["constraint"] = Intersection([derived, own]) if own else derived
        # As in SciPy, a finite difference may cross a constraint, though not a bound.
        if (not self._oracle.has_gradient or region.nonlinear) and not region.keeps_feasible:
            name = "allow_infeasible_queries"
            keywords[name] = self._keywords.get(name, True)
        return keywords

    def _remainder(self) -> dict[str, Any]:
        """A later solve has what is left of the budgets, and a name of its own."""
        given, left = self._keywords, {}
        if self._results and "max_calls" in given:
            left["max_calls"] = max(self.spare_calls, 1)
        if self._results and "max_iter" in given:
            left["max_iter"] = max(given["max_iter"] - self.iterations, 0)
        if self._results and "request_id" in given:
            return left | {"request_id": f"{given['request_id']}-{len(self._results) + 1}"}
        return left

    def _solve(self, keywords: dict[str, Any]) -> Result:
        oracle = self._oracle
        arguments = gather(oracle.evaluate, self._x0, oracle.has_gradient, cast(Keywords, keywords))
        # A named solve must make the request that it made when it was stored.
        arguments = replace(arguments, inverse_hessian="request_id" not in keywords, tap=self._tap)
        result = run(arguments, self._follow if self._follower.is_needed else None)[-1]
        self._results.append(result)
        return result

    def _tap(self, respond: Respond, query: pb.Query) -> pb.ClientMessage:
        # A named solve is checked only at its result, which is all that a later call would see.
        watched = [] if "request_id" in self._keywords else centers(query)
        if not all(map(self._is_right_at, watched)):
            return pb.ClientMessage(cancel=pb.Cancel())
        message = respond(query)
        self._transcript.add(query, message.answer)
        return message

    def _follow(self, iterate: Iterate) -> bool:
        overall = replace(
            iterate, iteration=self.iterations + iterate.iteration, nfev=self.calls + iterate.nfev
        )
        return self._follower.follow(overall, self.report)

    def _is_right_at(self, x: Array) -> bool:
        if not self._is_revised and x.tobytes() != self._checked:
            self._is_revised, self._checked = self._region.revise(x), x.tobytes()
        return not self._is_revised

    def _is_empty(self, refusal: InvalidRequest) -> bool:
        """The server blames the right-hand sides, or an intersection as a whole."""
        field = refusal.field
        is_of_rows = field.startswith("problem.constraint.") and field.endswith((".b", ".sets"))
        return is_of_rows and self.report(self._region.start).violation() > 0

    def _give_up(self) -> Result:
        keywords = {name: own for name, own in self._keywords.items() if name in _TO_EVALUATE}
        box = Box(self._region.lower, self._region.upper)
        start = self._solve(keywords | {"constraint": box, "max_iter": 0})
        return replace(
            start,
            status="infeasible",
            message="the linear constraints and the bounds have no point in common",
            violation=self.report(start.x).violation(),
        )

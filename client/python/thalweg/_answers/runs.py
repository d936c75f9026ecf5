"""Calls the user's objective and constraints at one point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg._answers.replies import Floats, Layout, Reply, Unanswerable, any_length, hint, number
from thalweg._constraints import Nonlinear
from thalweg._errors import InvalidRequest
from thalweg._objectives import CustomObjective, Residuals
from thalweg.v1 import optimizer_pb2 as pb


@dataclass(frozen=True, eq=False)
class Runner:
    """It can be sent to another process if the user's functions can."""

    layout: Layout
    objective: CustomObjective
    constraints: Sequence[Nonlinear]

    def __call__(self, run: tuple[Floats, list[bytes]]) -> list[Reply]:
        """Makes the serialized calls at one point, in order."""
        point, calls = run
        return [self.make(pb.Call.FromString(call), point) for call in calls]

    def make(self, call: pb.Call, point: Floats) -> Reply:
        if call.oracle == pb.ORACLE_VALUE_AND_GRADIENT:
            return self._evaluate(point)
        reply = self._ask_objective(call, point) or self._ask_many(call, point)
        if reply is None:
            raise Unanswerable(f"the client did not declare oracle {call.oracle}")
        return reply

    def _evaluate(self, point: Floats) -> Reply:
        own, single = self.objective, self.layout.float32
        if own.value_and_gradient:
            returned = own.value_and_gradient(self.layout.copy(point, single))
            if not isinstance(returned, (tuple, list)) or len(returned) != 2:
                raise (InvalidRequest if self.layout.refuses else TypeError)(
                    f"with jac=True, each answer must be (value, gradient), not {returned!r:.80}"
                    + hint(returned)
                )
            value, gradient = number("fun", returned[0]), returned[1]
        elif own.value and own.gradient:
            value = number("fun", own.value(self.layout.copy(point, single)))
            gradient = (
                own.gradient(self.layout.copy(point, single)) if math.isfinite(value) else None
            )
        else:
            raise Unanswerable("the client did not declare a value and gradient")
        if not math.isfinite(value):
            return Reply(value)
        return self.layout.reply("the gradient", gradient, value)

    def _ask_objective(self, call: pb.Call, point: Floats) -> Reply | None:
        def x() -> Any:
            return self.layout.copy(point, self.layout.float32)

        own = self.objective
        if call.oracle == pb.ORACLE_VALUE and own.value:
            return Reply(number("fun", own.value(x())))
        if call.oracle == pb.ORACLE_GRADIENT and own.gradient:
            return self.layout.reply("the gradient", own.gradient(x()))
        if call.oracle == pb.ORACLE_HESSIAN and own.hessian:
            return self.layout.hessian(own.hessian(x()))
        if call.oracle == pb.ORACLE_COMPONENT_GRADIENT and own.component_gradient:
            indices = np.array(call.indices or range(own.components or 0), dtype=np.int64)
            return self.layout.reply(
                "the components' gradient", own.component_gradient(x(), indices)
            )
        if call.oracle == pb.ORACLE_PARTIAL_DERIVATIVES and own.partial:
            partials = [
                number("partial", own.partial(x(), i))
                for i in call.indices or range(self.layout.size)
            ]
            return any_length("partial", partials)
        return None

    def _ask_many(self, call: pb.Call, point: Floats) -> Reply | None:
        if is_fit := call.oracle in (pb.ORACLE_RESIDUALS, pb.ORACLE_RESIDUAL_JACOBIAN):
            if not isinstance(own := self.objective, Residuals):
                return None
            name, values, jacobian = "the residuals", own.residual, own.jacobian
        elif call.oracle in (pb.ORACLE_CONSTRAINT, pb.ORACLE_CONSTRAINT_JACOBIAN):
            if (index := call.indices[0]) >= len(self.constraints):
                return None
            constraint = self.constraints[index]
            name, values, jacobian = f"constraints[{index}]", constraint.fun, constraint.jac
        else:
            return None
        x = self.layout.copy(point, self.layout.float32)
        if call.oracle in (pb.ORACLE_RESIDUALS, pb.ORACLE_CONSTRAINT):
            return any_length(name, values(x), may_be_complex=is_fit)
        if jacobian is None:
            return None
        return self.layout.jacobian(f"the Jacobian of {name}", jacobian(x), may_be_complex=is_fit)

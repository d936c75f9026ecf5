"""Turns the arguments of `minimize` into a request."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from google.protobuf.message import Message
from numpy.typing import ArrayLike

from thalweg._codec import Array, Fields, encode
from thalweg._errors import invalid_field
from thalweg._objectives import CustomObjective, Model
from thalweg._penalties import Penalty
from thalweg._sets import Constraint, set_message
from thalweg.v1 import method_pb2, problem_pb2
from thalweg.v1 import optimizer_pb2 as pb

Objective = Callable[[Array], Any] | Model | None
Jacobian = Callable[[Array], Any] | bool | None


class Keywords(TypedDict, total=False):
    """The keyword arguments of `iterate`, which are those of `minimize` less the callback."""

    hess: Callable[[Array], ArrayLike] | None
    constraint: Constraint | None
    penalty: Penalty | None
    allow_infeasible_queries: bool

    method: str
    method_options: Mapping[str, Any] | None
    step: float | str | None
    step_options: Mapping[str, Any] | None
    seed: int

    smoothness: float | None
    strong_convexity: float | None
    lipschitz: float | None
    distance: float | None
    diameter: float | None
    initial_error: float | None
    inner_radius: float | None
    value_bound: float | None
    coordinate_smoothness: ArrayLike | None
    nonsmooth: bool
    nonconvex: bool

    tol: float | None
    accuracy: float | None
    target: float | None
    max_iter: int | None
    max_calls: int | None
    time_limit: float | None

    report_every: int
    report_x: bool
    point: str | None
    atoms: bool
    check_gradient: bool
    server: str | None


# The keywords that are one field of the request each.
_PATHS = {
    "allow_infeasible_queries": "problem.allow_infeasible_queries",
    "seed": "method.seed",
    "tol": "stopping.tolerance",
    "accuracy": "stopping.accuracy",
    "target": "stopping.target",
    "max_iter": "stopping.max_iterations",
    "max_calls": "stopping.max_calls",
    "time_limit": "stopping.time_limit_seconds",
    "report_every": "reporting.every",
    "point": "reporting.point",
    "atoms": "reporting.atoms",
    "check_gradient": "check_gradient",
} | {
    field.name: f"problem.constants.{field.name}"
    for field in problem_pb2.Constants.DESCRIPTOR.fields
    if field.message_type is None
}


@dataclass(frozen=True)
class Arguments:
    objective: Model
    x0: Array
    keywords: Keywords


def gather(fun: Objective, x0: ArrayLike, jac: Jacobian, keywords: Keywords) -> Arguments:
    if unknown := keywords.keys() - Keywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if isinstance(fun, Model):
        objective = fun
    elif fun is not None and not callable(fun):
        raise invalid_field(
            "problem.objective", f"{fun!r:.80} is no function and no built-in model"
        )
    elif callable(jac):
        objective = CustomObjective(value=fun, gradient=jac)
    elif jac is True:
        objective = CustomObjective(value_and_gradient=fun)
    elif not jac:
        objective = CustomObjective(value=fun)
    else:
        raise invalid_field(
            "problem.objective", f"jac must be True, None or a function, not {jac!r:.80}"
        )
    if (hess := keywords.get("hess")) is not None:
        if not (callable(hess) and isinstance(objective, CustomObjective)):
            raise invalid_field(
                "problem.objective", "hess must be a function, for a fun of your own"
            )
        objective = replace(objective, hessian=hess)
    return Arguments(objective, Fields("problem", ()).array("x0", x0), keywords)


def build_request(arguments: Arguments) -> pb.SolveRequest:
    """Checks only what the protocol cannot express. The server checks the rest."""
    keywords = arguments.keywords
    request = pb.SolveRequest(problem=_problem(arguments), method=_method(keywords))
    request.reporting.omit_x = not keywords.get("report_x", True)
    for keyword, value in keywords.items():
        if keyword in _PATHS and value is not None:
            _assign(request, _PATHS[keyword], value, _PATHS[keyword])
    return request


def _problem(arguments: Arguments) -> problem_pb2.Problem:
    x0, keywords = arguments.x0, arguments.keywords
    fields = Fields("problem", x0.shape)
    problem = problem_pb2.Problem(
        x0=encode(x0),
        shape=x0.shape if x0.ndim > 1 else (),
        objective=arguments.objective._message(fields.within("objective")),
    )
    if (constraint := keywords.get("constraint")) is not None:
        problem.constraint.CopyFrom(set_message(constraint, fields.within("constraint")))
    if (penalty := keywords.get("penalty")) is not None:
        if not isinstance(penalty, Penalty):
            raise fields.invalid(
                "penalty", f"{penalty!r:.80} is not an instance of a penalty, like L1(0.1)"
            )
        problem.penalty.CopyFrom(penalty._message(fields.within("penalty")))
    if (each := keywords.get("coordinate_smoothness")) is not None:
        like_x = fields.like_x("constants.coordinate_smoothness", each)
        problem.constants.coordinate_smoothness.CopyFrom(encode(like_x))
    return problem


def _method(keywords: Keywords) -> method_pb2.Method:
    method = method_pb2.Method()
    name, step = keywords.get("method", "auto"), keywords.get("step")
    chosen = None if name == "auto" else _select_kind(method, name, "method", ["auto"])
    _assign_options(chosen, name, keywords.get("method_options"), "method_options")
    rule = _select_kind(method.step, step, "method.step", []) if isinstance(step, str) else None
    _assign_options(rule, f"the step {step}", keywords.get("step_options"), "step_options")
    if rule is None and step is not None:
        _assign(method, "step.constant", step, "method.step.constant")
    return method


def _select_kind(message: Message, name: str, field: str, others: list[str]) -> Message:
    """Sets the member of the oneof `kind` that has this name, with hyphens for underscores."""
    members = message.DESCRIPTOR.oneofs_by_name["kind"].fields
    known = {
        member.name.replace("_", "-"): member.name for member in members if member.message_type
    }
    if name not in known:
        raise invalid_field(field, f"{name!r} is not one of {', '.join([*others, *known])}")
    chosen: Message = getattr(message, known[name])
    chosen.SetInParent()
    return chosen


def _assign_options(
    message: Message | None, owner: str, options: Mapping[str, Any] | None, keyword: str
) -> None:
    for option, value in (options or {}).items():
        if message is None or option not in message.DESCRIPTOR.fields_by_name:
            raise invalid_field(f"{keyword}.{option}", f"is no option of {owner}")
        _assign(message, option, value, f"{keyword}.{option}")


def _assign(message: Message, path: str, value: Any, field: str) -> None:
    *parents, name = path.split(".")
    for parent in parents:
        message = getattr(message, parent)
    descriptor = message.DESCRIPTOR.fields_by_name[name]
    if descriptor.enum_type is not None:
        unspecified, *named = descriptor.enum_type.values
        prefix = unspecified.name.removesuffix("UNSPECIFIED")
        choices = {
            choice.name.removeprefix(prefix).lower().replace("_", "-"): choice.number
            for choice in named
        }
        if value not in choices:
            raise invalid_field(field, f"{value!r} is not one of {', '.join(choices)}")
        value = choices[value]
    elif descriptor.type == descriptor.TYPE_INT64 and isinstance(value, float):
        value = int(value) if value.is_integer() else value  # People write max_iter=1e4.
    try:
        setattr(message, name, value)
    except (TypeError, ValueError):
        raise invalid_field(field, f"cannot be {value!r:.80}") from None

"""Turns the arguments of `minimize` into a request."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from google.protobuf.message import Message

from thalweg._codec import Array, encode
from thalweg._errors import invalid_field
from thalweg._problem import Constraint, Model, Penalty
from thalweg.v1 import method_pb2, problem_pb2
from thalweg.v1 import optimizer_pb2 as pb

Objective = Callable[[Array], Any] | Model
Jacobian = Callable[[Array], Any] | bool | None


class Keywords(TypedDict, total=False):
    """The keyword arguments of `iterate`, which are those of `minimize` less the callback."""

    method: str
    constraint: Constraint | None
    penalty: Penalty | None
    tol: float | None
    max_iter: int | None
    max_calls: int | None
    time_limit: float | None
    target: float | None
    smoothness: float | None
    strong_convexity: float | None
    step: float | str | None
    method_options: Mapping[str, Any] | None
    report_every: int
    report_x: bool
    server: str | None


@dataclass(frozen=True)
class Arguments:
    fun: Objective
    x0: Array
    jac: Jacobian
    keywords: Keywords


def build_request(arguments: Arguments) -> pb.SolveRequest:
    """Checks only what the protocol cannot express. The server checks the rest."""
    keywords = arguments.keywords
    if unknown := keywords.keys() - Keywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    request = pb.SolveRequest(problem=_problem(arguments), method=_method(keywords))
    for path, value in {
        "problem.constants.smoothness": keywords.get("smoothness"),
        "problem.constants.strong_convexity": keywords.get("strong_convexity"),
        "stopping.tolerance": keywords.get("tol"),
        "stopping.max_iterations": keywords.get("max_iter"),
        "stopping.max_calls": keywords.get("max_calls"),
        "stopping.time_limit_seconds": keywords.get("time_limit"),
        "stopping.target": keywords.get("target"),
        "reporting.every": keywords.get("report_every"),
        "reporting.omit_x": not keywords.get("report_x", True),
    }.items():
        if value is not None:
            _assign(request, path, value, path)
    return request


def _problem(arguments: Arguments) -> problem_pb2.Problem:
    fun, shape = arguments.fun, arguments.x0.shape
    if isinstance(fun, Model):
        objective = fun._message(shape)
    elif not callable(fun):
        raise invalid_field(
            "problem.objective", f"{fun!r:.80} is no function and no built-in model"
        )
    elif arguments.jac is True or callable(arguments.jac):
        objective = problem_pb2.Objective(client={"value_and_gradient": True})
    else:
        raise invalid_field(
            "problem.objective",
            "needs a gradient: pass a function as jac, or True if fun returns (value, gradient)",
        )
    parts: dict[str, Any] = {}
    for name, kind in (("constraint", Constraint), ("penalty", Penalty)):
        part = arguments.keywords.get(name)
        if isinstance(part, kind):
            parts[name] = part._message(shape)
        elif part is not None:
            known = ", ".join(sorted(known.__name__ for known in kind.__subclasses__()))
            raise invalid_field(f"problem.{name}", f"{part!r:.80} is not an instance of {known}")
    return problem_pb2.Problem(x0=encode(arguments.x0), objective=objective, **parts)


def _method(keywords: Keywords) -> method_pb2.Method:
    method = method_pb2.Method()
    name = keywords.get("method", "auto")
    chosen = None if name == "auto" else _select_kind(method, name, "method", ["auto"])
    for option, value in (keywords.get("method_options") or {}).items():
        if chosen is None or option not in chosen.DESCRIPTOR.fields_by_name:
            raise invalid_field(f"method_options.{option}", f"is no option of {name}")
        _assign(chosen, option, value, f"method_options.{option}")
    step = keywords.get("step")
    if isinstance(step, str):
        _select_kind(method.step, step, "method.step", [])
    elif step is not None:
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


def _assign(message: Message, path: str, value: Any, field: str) -> None:
    *parents, name = path.split(".")
    for parent in parents:
        message = getattr(message, parent)
    descriptor = message.DESCRIPTOR.fields_by_name[name]
    if descriptor.enum_type is not None:
        prefix = f"{name.upper()}_"
        choices = {
            choice.name.removeprefix(prefix).lower().replace("_", "-"): choice.number
            for choice in descriptor.enum_type.values[1:]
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

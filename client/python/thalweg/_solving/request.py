"""Turns the arguments of `minimize` into a request."""

import math
import uuid
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypedDict, cast

from google.protobuf.message import Message
from numpy.typing import ArrayLike

from thalweg._answers.autodiff import differentiate, is_single, try_to_differentiate
from thalweg._answers.frameworks import FRAMEWORKS, framework_of
from thalweg._answers.tree_oracles import constraints_on_tree, flat_start, on_tree
from thalweg._answers.workers import Workers, as_spread
from thalweg._connection import Connection, Credentials
from thalweg._constraints import read_constraints, with_linear_in_set
from thalweg._errors import invalid_field
from thalweg._labels import Labels
from thalweg._models import MatrixCompletion
from thalweg._objectives import CustomObjective, Model, Sum
from thalweg._penalties import CustomPenalty, Penalty
from thalweg._result import Result
from thalweg._sets import Constraint, CustomSet, set_message
from thalweg._solving.spelling import scipys_method, unknown_keyword
from thalweg._trees import Tree, is_flat_dict, is_tree_start
from thalweg._wire.codec import Array, Fields, Shape, encode
from thalweg._wire.retries import RECONNECT_TIME
from thalweg._wire.uploads import Uploads
from thalweg.v1 import method_pb2, problem_pb2
from thalweg.v1 import optimizer_pb2 as pb

Objective = Callable[[Any], Any] | Model | None
Jacobian = Callable[[Any], Any] | bool | Literal["jax", "torch", "2-point", "3-point", "cs"] | None
Start = ArrayLike | Mapping[Any, Any] | Result | None
Respond = Callable[[pb.Query], pb.ClientMessage]

# SciPy's names for finite differences. The server chooses the formula.
DIFFERENCES = ("2-point", "3-point", "cs")


class Keywords(TypedDict, total=False):
    """The keyword arguments of `iterate`, which are those of `minimize` less the callback."""

    hess: Callable[[Array], ArrayLike] | None
    float32: bool
    constraint: Constraint | None
    constraints: Any
    penalty: Penalty | None
    allow_infeasible_queries: bool
    x_scale: ArrayLike | None
    abs_step: ArrayLike | None
    rel_step: ArrayLike | None
    workers: Workers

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

    progress: bool
    report_every: int
    report_x: bool
    point: str | None
    atoms: bool
    check_gradient: bool

    server: str | None
    credentials: Credentials | None
    request_id: str | None
    reconnect_time: float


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
    "request_id": "request_id",
} | {
    constant.name: f"problem.constants.{constant.name}"
    for constant in problem_pb2.Constants.DESCRIPTOR.fields
    if constant.message_type is None
}


BUDGETS = ("max_iter", "max_calls", "time_limit")


@dataclass(frozen=True)
class Arguments:
    objective: Model
    x0: Array | None
    keywords: Keywords
    path: pb.Path | None = None
    inverse_hessian: bool = False
    layout: Labels | Tree = field(default_factory=Labels)
    session_id: str | None = None  # of a solve that exists
    lessons: bytes = b""  # of the solve whose result was x0
    framework: str | None = None  # that gives the gradients

    route: Callable[[Callable[..., Any]], Callable[..., Any]] | None = None
    """Wraps each of the user's functions."""

    tap: Callable[[Respond, pb.Query], pb.ClientMessage] | None = None
    """Gets each query, with the function that answers it, and returns the answer."""

    def connect(self) -> Connection:
        return Connection(
            self.keywords.get("server"),
            self.keywords.get("credentials"),
            self.keywords.get("reconnect_time", RECONNECT_TIME),
            request_id=self.keywords.get("request_id"),
            session_id=self.session_id,
        )

    def reporting_to(self, callback: object) -> Self:
        """Asks for no more of the iterates than the callback and the progress bar will read."""
        if callback is not None:
            return self
        keywords = self.keywords.copy()
        keywords["report_every"] = 1 if keywords.get("progress") else 0
        # A named solve must make the same request with and without a bar.
        if keywords.get("progress") and not keywords.get("request_id"):
            keywords["report_x"] = False
        return replace(self, keywords=keywords)

    @property
    def shape(self) -> Shape:
        return self.objective._shape() if self.x0 is None else self.x0.shape

    @property
    def own_objective(self) -> CustomObjective:
        """The part of the objective that the client answers for, which may have no oracle."""
        terms = (term for _, term in self.objective._terms())
        return next((own for own in terms if isinstance(own, CustomObjective)), CustomObjective())


def gather(fun: Objective, x0: Start, jac: Jacobian, keywords: Keywords) -> Arguments:
    if isinstance(x0, Result):
        if x0.factors is not None and isinstance(fun, MatrixCompletion):
            return gather(replace(fun, start=x0._labelled_factors()), None, jac, keywords)
        return replace(gather(fun, x0._as_start(), jac, keywords), lessons=x0._lessons)
    if not is_tree_start(x0):
        return _gather_arrays(fun, x0, jac, keywords)
    labels = fun._labels() if isinstance(fun, Model) else None
    with Fields("problem", ()).blaming("x0"):
        if labels and is_flat_dict(x0):
            x0 = dict(labels.arrange(x0))
        tree = Tree(x0, labels)
        start = flat_start(tree, x0)
    for name in ("hess", "constraint", "penalty"):
        if name in keywords:
            keywords[name] = on_tree(tree, keywords[name])
    keywords["constraints"] = constraints_on_tree(tree, keywords.get("constraints"))
    fun = on_tree(tree, fun, "value_and_gradient" if jac is True else "value")
    return replace(
        _gather_arrays(fun, start, on_tree(tree, jac, "gradient"), keywords), layout=tree
    )


def _gather_arrays(fun: Objective, x0: Any, jac: Jacobian, keywords: Keywords) -> Arguments:
    objective = _objective(fun, jac, keywords, Keywords.__annotations__.keys(), x0)
    labels = objective._labels() or Labels.of(x0)
    if x0 is None and isinstance(objective, CustomObjective):
        raise invalid_field("problem.x0", "is needed with a function of your own")
    start = None if x0 is None else Fields("problem", (), layout=labels).arranged("x0", x0)
    n = math.prod(objective._shape()) if start is None else start.size
    keywords.update(cast(Keywords, with_linear_in_set(keywords, n)))
    if labels.reorders(x0) and _has_functions(objective, keywords):
        raise invalid_field(
            "problem.x0",
            "has the model's columns in another order, so it is unclear which your own functions "
            "expect; pass x0.loc[a.columns], and they get that order",
        )
    if start is not None and start.size == 0:
        raise invalid_field("problem.x0", "must have 1 or more entries, but has 0")
    framework: str | None = jac if isinstance(jac, str) and jac in FRAMEWORKS else None
    is_plain = isinstance(objective, CustomObjective) and objective.value is fun and jac is None
    if is_plain and callable(fun) and start is not None and (found := framework_of(x0)):
        tried = try_to_differentiate(found, fun, x0, start)
        objective = replace(tried, hessian=keywords.get("hess"))
        framework = found if tried.value_and_gradient else None
    if framework:
        keywords.setdefault("float32", is_single(framework, x0))
    return Arguments(objective, start, keywords, layout=labels, framework=framework)


def _has_functions(objective: Model, keywords: Keywords) -> bool:
    parts = [term for _, term in objective._terms()]
    own = CustomObjective | CustomSet | CustomPenalty
    return bool(read_constraints(keywords.get("constraints"))) or any(
        isinstance(part, own)
        for part in (*parts, keywords.get("constraint"), keywords.get("penalty"))
    )


def gather_oracles(
    fun: Objective, jac: Jacobian, keywords: Keywords, more: Set[str], x0: Start = None
) -> Arguments:
    """For a solve that exists. It allows `more` keywords than those that any such call has."""
    known = {"hess", "workers", "server", "credentials", "reconnect_time", *more}
    objective = _objective(fun, jac, keywords, known)
    if x0 is None:
        return Arguments(objective, None, keywords, layout=objective._labels() or Labels())
    return gather(fun, x0, jac, keywords)


def _objective(
    fun: Objective, jac: Jacobian, keywords: Keywords, known: Set[str], x0: Start = None
) -> Model:
    if unknown := keywords.keys() - known:
        raise unknown_keyword(min(unknown), known)
    as_spread(keywords.get("workers"))  # A solve must not begin with workers that it cannot use.
    hess = keywords.get("hess")
    objective = _as_model(fun, jac, hess, x0)
    own = Arguments(objective, None, keywords).own_objective
    if hess is not None and not (callable(hess) and own.hessian is hess):
        raise invalid_field("problem.objective", "hess must be a function, for a fun of your own")
    return objective


def _as_model(fun: Objective, jac: Jacobian, hess: Any, x0: Start) -> Model:
    if isinstance(fun, Sum):
        return Sum([(weight, _as_model(term, jac, hess, x0)) for weight, term in fun.terms])
    if isinstance(fun, CustomObjective):
        return fun if hess is None else replace(fun, hessian=hess)
    if isinstance(fun, Model):
        return fun
    if fun is not None and not callable(fun):
        raise invalid_field(
            "problem.objective", f"{fun!r:.80} is no function and no built-in model"
        )
    if callable(jac):
        return CustomObjective(value=fun, gradient=jac, hessian=hess)
    if jac is True:
        return CustomObjective(value_and_gradient=fun, hessian=hess)
    if isinstance(jac, str) and jac in FRAMEWORKS and fun is not None:
        return CustomObjective(value_and_gradient=differentiate(jac, fun, x0), hessian=hess)
    if not jac or jac in DIFFERENCES:
        return CustomObjective(value=fun, hessian=hess)
    raise invalid_field(
        "problem.objective",
        f"jac must be True, None, 'jax', 'torch' or a function, not {jac!r:.80}",
    )


def build_budget(keywords: Keywords) -> pb.Stopping:
    request = pb.SolveRequest()
    for keyword in BUDGETS:
        if (value := keywords.get(keyword)) is not None:
            _assign(request, _PATHS[keyword], value, _PATHS[keyword])
    return request.stopping


def create_message(arguments: Arguments, connection: Connection) -> pb.ClientMessage:
    """Checks only what the protocol cannot express. The server checks the rest."""
    keywords = arguments.keywords
    request = pb.SolveRequest(
        problem=_problem(arguments, Uploads(connection)),
        method=_method(keywords),
        path=arguments.path,
    )
    request.reporting.inverse_hessian = arguments.inverse_hessian
    request.reporting.omit_x = not keywords.get("report_x", True)
    for keyword, value in keywords.items():
        if keyword in _PATHS and value is not None:
            _assign(request, _PATHS[keyword], value, _PATHS[keyword])
    first = pb.ClientMessage(create=request, lessons=pb.Lessons.FromString(arguments.lessons))
    if connection.keeps_solves:
        first.labels = arguments.layout.as_json()
        if arguments.framework or isinstance(arguments.layout, Tree):
            first.conventions.extend(filter(None, ["x0", arguments.framework]))
        first.request_id_is_invented = not request.request_id
        first.create.request_id = request.request_id or uuid.uuid4().hex  # by which to reconnect
    return first


def _problem(arguments: Arguments, uploads: Uploads) -> problem_pb2.Problem:
    x0, keywords, shape = arguments.x0, arguments.keywords, arguments.shape
    whole = Fields("problem", shape, uploads, arguments.layout)
    problem = problem_pb2.Problem(
        x0=None if x0 is None else encode(x0),
        shape=shape if len(shape) > 1 else (),
        objective=arguments.objective._message(whole.within("objective")),
    )
    if keywords.get("float32"):
        terms = [problem.objective, *(term.objective for term in problem.objective.sum.terms)]
        if (own := next((term for term in terms if term.HasField("client")), None)) is None:
            raise invalid_field("float32", "is for a function of your own")
        own.client.float32 = True
    intercept = arguments.objective._has_intercept()
    fields = whole.part(0, (max(math.prod(shape) - 1, 0),)) if intercept else whole
    if (constraint := keywords.get("constraint")) is not None:
        problem.constraint.CopyFrom(set_message(constraint, fields.within("constraint")))
    if (penalty := keywords.get("penalty")) is not None:
        if not isinstance(penalty, Penalty):
            raise fields.invalid(
                "penalty", f"{penalty!r:.80} is not an instance of a penalty, like L1(0.1)"
            )
        problem.penalty.CopyFrom(penalty._message(fields.within("penalty")))
    for index, nonlinear in enumerate(read_constraints(keywords.get("constraints"))):
        problem.constraints.append(nonlinear.message(whole.within(f"constraints[{index}]")))
    if (each := keywords.get("coordinate_smoothness")) is not None:
        like_x = whole.like_x("constants.coordinate_smoothness", each)
        problem.constants.coordinate_smoothness.CopyFrom(encode(like_x))
    for name in ("x_scale", "abs_step", "rel_step"):
        if (lengths := keywords.get(name)) is not None:
            getattr(problem, name).CopyFrom(encode(whole.like_x(name, cast(ArrayLike, lengths))))
    return problem


def _method(keywords: Keywords) -> method_pb2.Method:
    method = method_pb2.Method()
    name, step = keywords.get("method", "auto"), keywords.get("step")
    auto = name == "auto"
    if isinstance(name, str) and (advice := scipys_method(name)):
        raise invalid_field("method", advice)
    chosen = method.auto_options if auto else _select_kind(method, name, "method", ["auto"])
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

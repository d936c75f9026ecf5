"""The parts of a problem. Each writes itself into a request, and the server checks it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import SupportsFloat

from numpy.typing import ArrayLike

from thalweg._codec import Array, Shape, encode, encode_per_entry, field_array, field_number
from thalweg._errors import invalid_field
from thalweg.v1 import problem_pb2 as pb
from thalweg.v1 import vector_pb2


class Model(ABC):
    """An objective that the server evaluates."""

    @abstractmethod
    def _message(self, shape: Shape) -> pb.Objective: ...


class Constraint(ABC):
    """A closed convex set."""

    @abstractmethod
    def _message(self, shape: Shape) -> pb.Set: ...


class Penalty(ABC):
    """A convex function with a prox."""

    @abstractmethod
    def _message(self, shape: Shape) -> pb.Penalty: ...


@dataclass(frozen=True, eq=False)
class Quadratic(Model):
    """x'Ax / 2 - b'x + c, for a dense matrix A."""

    a: ArrayLike
    b: ArrayLike | None = None
    c: float = 0.0

    def _message(self, shape: Shape) -> pb.Objective:
        field = "problem.objective.quadratic"
        a = field_array(f"{field}.a", self.a)
        if a.ndim != 2:
            raise invalid_field(f"{field}.a", f"must be a matrix, but has shape {a.shape}")
        matrix = vector_pb2.Matrix(rows=a.shape[0], columns=a.shape[1], dense=encode(a))
        b = None if self.b is None else encode(field_array(f"{field}.b", self.b))
        c = field_number(f"{field}.c", self.c)
        return pb.Objective(quadratic=pb.Quadratic(a=matrix, b=b, c=c))


@dataclass(frozen=True, eq=False)
class Box(Constraint):
    """lower <= x <= upper. A bound is a number, an array like x, or None for no bound."""

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def _message(self, shape: Shape) -> pb.Set:
        bounds = {
            name: encode_per_entry(f"problem.constraint.box.{name}", bound, shape)
            for name, bound in (("lower", self.lower), ("upper", self.upper))
            if bound is not None
        }
        return pb.Set(box=pb.Box(**bounds))


@dataclass(frozen=True, eq=False)
class L2Ball(Constraint):
    """The points within `radius` of `center`, or of the origin, in the Euclidean norm."""

    radius: float = 1.0
    center: ArrayLike | None = None

    def _message(self, shape: Shape) -> pb.Set:
        field = "problem.constraint.l2_ball.center"
        center = None if self.center is None else encode_per_entry(field, self.center, shape)
        radius = field_number("problem.constraint.l2_ball.radius", self.radius)
        return pb.Set(l2_ball=pb.L2Ball(radius=radius, center=center))


@dataclass(frozen=True)
class L1Ball(Constraint):
    """The absolute values of x sum to at most `radius`."""

    radius: float = 1.0

    def _message(self, shape: Shape) -> pb.Set:
        radius = field_number("problem.constraint.l1_ball.radius", self.radius)
        return pb.Set(l1_ball=pb.L1Ball(radius=radius))


@dataclass(frozen=True)
class Simplex(Constraint):
    """x >= 0, and its entries sum to `total`."""

    total: float = 1.0

    def _message(self, shape: Shape) -> pb.Set:
        total = field_number("problem.constraint.simplex.total", self.total)
        return pb.Set(simplex=pb.Simplex(total=total))


@dataclass(frozen=True)
class CustomSet(Constraint):
    """A closed convex set of your own. Give one function or both.

    `project(v)` returns the point of the set nearest to v. `lmo(g)` returns a point of the set that
    minimizes the inner product with g; with it alone, x0 must lie in the set.
    """

    project: Callable[[Array], ArrayLike] | None = None
    lmo: Callable[[Array], ArrayLike] | None = None

    def _message(self, shape: Shape) -> pb.Set:
        has_project, has_lmo = self.project is not None, self.lmo is not None
        return pb.Set(client=pb.ClientSet(projection=has_project, linear_minimization=has_lmo))


@dataclass(frozen=True, eq=False)
class L1(Penalty):
    """The sum of weight * |x|. The weight is a number or an array like x."""

    weight: ArrayLike = 1.0

    def _message(self, shape: Shape) -> pb.Penalty:
        weight = encode_per_entry("problem.penalty.l1.weight", self.weight, shape)
        return pb.Penalty(l1=pb.L1Penalty(weight=weight))


@dataclass(frozen=True)
class CustomPenalty(Penalty):
    """A convex penalty h of your own.

    `prox(v, step)` returns the z that minimizes step * h(z) + |z - v|^2 / 2; `value(x)` is h(x).
    """

    prox: Callable[[Array, float], ArrayLike]
    value: Callable[[Array], SupportsFloat]

    def _message(self, shape: Shape) -> pb.Penalty:
        if not (callable(self.prox) and callable(self.value)):
            raise invalid_field("problem.penalty.client", "needs both `prox` and `value`")
        return pb.Penalty(client=pb.ClientPenalty())

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thalweg._indexes import Positions, Rows, is_pandas
from thalweg._wire.codec import Array, Fields, Shape
from thalweg.v1 import set_pb2 as pb


class Constraint(ABC):
    """A closed convex set."""

    @abstractmethod
    def _message(self, fields: Fields) -> pb.Set: ...


def set_message(constraint: object, fields: Fields) -> pb.Set:
    if not isinstance(constraint, Constraint):
        raise fields.invalid("", f"{constraint!r:.80} is not an instance of a set, like Box(0, 1)")
    return constraint._message(fields)


@dataclass(frozen=True, eq=False)
class Box(Constraint):
    """The set of x with lower <= x <= upper. Pass it to `minimize` as `constraint`.

    A bound is a number or an array like x. None stands for no bound, also inside a list.
    """

    lower: ArrayLike | Any = None
    upper: ArrayLike | Any = None

    def _message(self, fields: Fields) -> pb.Set:
        own = fields.within("box")
        if self.upper is None and _is_pairs(self.lower, fields.shape):
            raise own.invalid("lower", "holds SciPy's pairs of bounds; write Box(*zip(*pairs))")
        lower = own.per_entry("lower", self.lower, blank=-np.inf)
        upper = own.per_entry("upper", self.upper, blank=np.inf)
        return pb.Set(box=pb.Box(lower=lower, upper=upper))


def _is_pairs(bounds: Any, shape: Shape) -> bool:
    is_listed = isinstance(bounds, list | tuple) and (len(bounds),) == shape
    return is_listed and all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in bounds)


@dataclass(frozen=True)
class Orthant(Constraint):
    """The set of x with no negative entry."""

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(orthant={})


@dataclass(frozen=True, eq=False)
class _CenteredBall:
    radius: float = 1.0
    center: ArrayLike | None = None

    def _fields(self, own: Fields) -> dict[str, object]:
        center = own.per_entry("center", 0 if self.center is None else self.center)
        return {"radius": own.number("radius", self.radius), "center": center}


class L2Ball(_CenteredBall, Constraint):
    """The set of x within `radius` of `center`, or of the origin, in the Euclidean norm."""

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(l2_ball=self._fields(fields.within("l2_ball")))


class LinfBall(_CenteredBall, Constraint):
    """The set of x for which no entry of x - center exceeds `radius` in size."""

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(linf_ball=self._fields(fields.within("linf_ball")))


@dataclass(frozen=True)
class L1Ball(Constraint):
    """The set of x whose absolute values sum to at most `radius`."""

    radius: float = 1.0

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(l1_ball=fields.within("l1_ball").numbers(self))


@dataclass(frozen=True)
class LpBall(Constraint):
    """The set of x whose p-norm is at most `radius`, for 1 < p < infinity."""

    p: float
    radius: float = 1.0

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(lp_ball=fields.within("lp_ball").numbers(self))


@dataclass(frozen=True)
class Simplex(Constraint):
    """The set of x >= 0 whose entries sum to `total`, such as the weights of a portfolio."""

    total: float = 1.0

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(simplex=fields.within("simplex").numbers(self))


@dataclass(frozen=True)
class CappedSimplex(Constraint):
    """The set of x from 0 to `cap` whose entries sum to `total`."""

    cap: float
    total: float = 1.0

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(capped_simplex=fields.within("capped_simplex").numbers(self))


@dataclass(frozen=True, eq=False)
class HalfSpace(Constraint):
    """The set of x whose inner product with `normal`, an array like x, is at most `offset`."""

    normal: ArrayLike
    offset: float = 0.0

    def _message(self, fields: Fields) -> pb.Set:
        own = fields.within("half_space")
        normal = own.vector("normal", own.like_x("normal", self.normal))
        return pb.Set(half_space={"normal": normal, "offset": own.number("offset", self.offset)})


@dataclass(frozen=True, eq=False)
class _System:
    a: ArrayLike
    b: ArrayLike

    def _fields(self, own: Fields) -> dict[str, object]:
        return {"a": own.data("a", own.by_columns("a", self.a)), "b": self._limits(own, "b")}

    def _limits(self, own: Fields, name: str) -> object:
        a: Any = self.a
        with own.blaming(name):
            limits = Rows(a.index if is_pandas(a) else None).arrange(getattr(self, name))
        return own.vector(name, limits)


class AffineSet(_System, Constraint):
    """The set of x with a @ x.ravel() == b, for a dense or sparse matrix of any rank."""

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(affine_set=self._fields(fields.within("affine_set")))


@dataclass(frozen=True, eq=False)
class Polyhedron(_System, Constraint):
    """The set of x with lower <= a @ x.ravel() <= b, for a dense or sparse matrix `a`.

    `b` has an entry for each row, and `lower` too, or one for all. They may be infinite.
    """

    lower: ArrayLike | None = None

    def _message(self, fields: Fields) -> pb.Set:
        own = fields.within("polyhedron")
        lower = None if self.lower is None else self._limits(own, "lower")
        return pb.Set(polyhedron={**self._fields(own), "lower": lower})


@dataclass(frozen=True, eq=False)
class ColumnSpan(Constraint):
    """The set of all vectors a @ y, for a matrix of any rank."""

    a: ArrayLike

    def _message(self, fields: Fields) -> pb.Set:
        own = fields.within("column_span")
        return pb.Set(column_span={"a": own.matrix("a", own.by_rows("a", self.a))})


@dataclass(frozen=True)
class SecondOrderCone(Constraint):
    """The set of x whose last entry is at least the Euclidean norm of the others."""

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(second_order_cone={})


def _require_aligned(fields: Fields) -> None:
    """Symmetry pairs each row with the column in its place."""
    sides = Positions("needs x to have its columns in the order of its rows; reindex x0")
    with fields.blaming(""):
        for axis in fields.labels.axes:
            sides.order(axis)


@dataclass(frozen=True)
class SemidefiniteCone(Constraint):
    """The set of symmetric matrices with no negative eigenvalue."""

    def _message(self, fields: Fields) -> pb.Set:
        _require_aligned(fields)
        return pb.Set(semidefinite_cone={})


@dataclass(frozen=True)
class Spectrahedron(Constraint):
    """The set of symmetric matrices with no negative eigenvalue and this trace."""

    trace: float = 1.0

    def _message(self, fields: Fields) -> pb.Set:
        _require_aligned(fields)
        return pb.Set(spectrahedron=fields.within("spectrahedron").numbers(self))


@dataclass(frozen=True)
class NuclearBall(Constraint):
    """The set of matrices whose singular values sum to at most `radius`."""

    radius: float = 1.0

    def _message(self, fields: Fields) -> pb.Set:
        return pb.Set(nuclear_ball=fields.within("nuclear_ball").numbers(self))


@dataclass(frozen=True, eq=False)
class Product(Constraint):
    """Consecutive blocks of x.ravel(), each given as its length or shape and its set or None.

    For example, Product([(3, Simplex()), ((2, 2), Spectrahedron()), (1, None)]).
    """

    blocks: Sequence[tuple[int | tuple[int, ...], Constraint | None]]

    def _message(self, fields: Fields) -> pb.Set:
        blocks, start = [], 0
        for index, block in enumerate(self.blocks):
            own = fields.within(f"product.blocks[{index}]")
            if not isinstance(block, tuple | list) or len(block) != 2:
                raise own.invalid("", "must be a pair of a length or shape, and a set")
            shape = own.integers("shape", block[0])
            inner = own.within("set").part(start, tuple(shape))
            start += math.prod(shape)
            blocks.append(
                {"shape": shape, "set": None if block[1] is None else set_message(block[1], inner)}
            )
        return pb.Set(product={"blocks": blocks})


@dataclass(frozen=True, eq=False)
class Intersection(Constraint):
    """The set of x that lie in all of these built-in sets."""

    sets: Sequence[Constraint]

    def _message(self, fields: Fields) -> pb.Set:
        sets = [
            set_message(member, fields.within(f"intersection.sets[{index}]"))
            for index, member in enumerate(self.sets)
        ]
        return pb.Set(intersection={"sets": sets})


@dataclass(frozen=True)
class CustomSet(Constraint):
    """A closed convex set of your own, by at least one oracle.

    Attributes:
        project: The point of the set nearest to v.
        lmo: A point of the set that minimizes the inner product with g. x0 must then lie in the
            set.
        bregman: (x, g, step) gives the z of the set that minimizes step * <g, z> + D(z, x).
        separate: None if v is in the set, and otherwise an a with <a, z - v> <= 0 for every z in
            it.
        separable: The set is a product of intervals, as coordinate descent needs.
        costly: A projection costs more than a gradient, so the solve spends gradients to save them.
    """

    project: Callable[[Array], ArrayLike] | None = None
    lmo: Callable[[Array], ArrayLike] | None = None
    bregman: Callable[[Array, Array, float], ArrayLike] | None = None
    separate: Callable[[Array], ArrayLike | None] | None = None
    separable: bool = False
    costly: bool = False

    def _message(self, fields: Fields) -> pb.Set:
        client = pb.ClientSet(
            projection=self.project is not None,
            linear_minimization=self.lmo is not None,
            bregman_step=self.bregman is not None,
            separation=self.separate is not None,
            separable=self.separable,
            costly=self.costly,
        )
        return pb.Set(client=client)

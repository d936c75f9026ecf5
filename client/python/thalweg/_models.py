"""Built-in models. The server evaluates them, and a matrix may be dense or from scipy.sparse."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from thalweg._codec import Array, Fields, Shape, is_sparse
from thalweg._objectives import Model
from thalweg.v1 import problem_pb2 as pb
from thalweg.v1 import vector_pb2

Data = ArrayLike | Any


@dataclass(frozen=True, eq=False)
class Quadratic(Model):
    """x'Ax / 2 - b'x + c."""

    a: Data
    b: ArrayLike | None = None
    c: float = 0.0

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("quadratic")
        b = None if self.b is None else own.vector("b", self.b)
        return pb.Objective(
            quadratic=pb.Quadratic(a=own.data("a", self.a), b=b, c=own.number("c", self.c))
        )

    def _shape(self) -> Shape:
        return _lengths(self.a)[:1]


@dataclass(frozen=True, eq=False)
class Linear(Model):
    """The sum of c * x, plus a constant."""

    c: ArrayLike
    constant: float = 0.0

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("linear")
        c = own.vector("c", own.like_x("c", self.c))
        return pb.Objective(linear={"c": c, "constant": own.number("constant", self.constant)})

    def _shape(self) -> Shape:
        return _lengths(self.c)


@dataclass(frozen=True, eq=False)
class _Fit(Model):
    a: Data
    y: ArrayLike

    _: KW_ONLY

    weights: ArrayLike | None = None
    """One for each row. The mean is weighted by them."""

    intercept: bool = False
    """x has one more entry, the last, which is added to each prediction. Built-in sets and
    penalties leave it alone."""

    _kind: ClassVar[str]

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within(self._kind)
        objective = pb.Objective()
        fit: pb.Fit = getattr(objective, self._kind)
        fit.a.CopyFrom(own.data("a", self.a))
        fit.y.CopyFrom(own.column("y", self._targets(own)))
        if self.weights is not None:
            fit.weights.CopyFrom(own.column("weights", self.weights))
        fit.intercept = bool(self.intercept)
        return objective

    def _targets(self, fields: Fields) -> ArrayLike:
        return self.y

    def _shape(self) -> Shape:
        return tuple(length + self._has_intercept() for length in _lengths(self.a)[1:2])

    def _has_intercept(self) -> bool:
        return bool(self.intercept)


class _Classifier(_Fit):
    def _targets(self, fields: Fields) -> ArrayLike:
        labels = np.asarray(self.y)
        if labels.dtype.kind in "biuf" or np.ma.is_masked(self.y):
            return self.y
        try:
            classes, numbers = np.unique(labels, return_inverse=True)
        except TypeError:
            raise fields.invalid("y", "has labels of several types, or missing ones") from None
        if len(classes) != 2:
            raise fields.invalid("y", f"must have two labels, but has {classes.tolist()!r:.80}")
        return numbers


class LeastSquares(_Fit):
    """The mean of (a @ x - y)^2 / 2."""

    _kind = "least_squares"


class Absolute(_Fit):
    """The mean of |a @ x - y|."""

    _kind = "absolute"


@dataclass(frozen=True, eq=False)
class Huber(_Fit):
    """The mean of r^2 / 2 for r = a @ x - y up to `delta` in size, and linear beyond."""

    delta: float = 1.0

    _kind = "huber"

    def _message(self, fields: Fields) -> pb.Objective:
        objective = super()._message(fields)
        objective.huber.delta = fields.within("huber").number("delta", self.delta)
        return objective


class Logistic(_Classifier):
    """The mean of log(1 + exp(-y * (a @ x))). Of the two labels, the one that sorts last is 1."""

    _kind = "logistic"


class Hinge(_Classifier):
    """The mean of max(0, 1 - y * (a @ x)). Of the two labels, the one that sorts last is 1."""

    _kind = "hinge"


@dataclass(frozen=True, eq=False)
class MatrixCompletion(Model):
    """Half the squared error of the matrix x on the observed entries.

    Over a NuclearBall and with no x0, a large x is never formed; see `Result.factors`.
    """

    observed: Data
    """Sparse, where a stored zero is an observation, or dense with NaN or a mask for the rest."""

    start: tuple[ArrayLike, ArrayLike] | None = None
    """In place of x0: the factors of left @ right.T."""

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("matrix_completion")
        message = pb.MatrixCompletion(observed=self._observations(own))
        if self.start is not None:
            message.start.left.CopyFrom(own.matrix("start.left", self.start[0]))
            message.start.right.CopyFrom(own.matrix("start.right", self.start[1]))
        return pb.Objective(matrix_completion=message)

    def _observations(self, fields: Fields) -> vector_pb2.Matrix:
        if is_sparse(self.observed):
            return fields.data("observed", self.observed, sum_repeats=False)
        observed: Data = self.observed
        if np.ma.is_masked(observed):
            observed = np.ma.filled(np.ma.asarray(observed, dtype=float), np.nan)
        dense: Array = fields.two_dimensional("observed", observed)
        seen = ~np.isnan(dense)
        starts = np.concatenate([[0], np.cumsum(seen.sum(axis=1))])
        return fields.compressed("observed", dense.shape, starts, np.nonzero(seen)[1], dense[seen])

    def _shape(self) -> Shape:
        return _lengths(self.observed)


def _lengths(values: Data) -> Shape:
    try:
        return tuple(np.shape(values))
    except ValueError:  # Writing the model reports it, with its field.
        return ()

"""Built-in models. The server evaluates them, and a matrix may be dense or from scipy.sparse."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from thalweg._classes import signs
from thalweg._indexes import Rows, is_table, require_same_rows, square_axes
from thalweg._labels import Labels
from thalweg._objectives import Model
from thalweg._wire.codec import Array, Fields, Shape, is_sparse
from thalweg.v1 import problem_pb2 as pb
from thalweg.v1 import vector_pb2

Data = ArrayLike | Any


@dataclass(frozen=True, eq=False)
class Quadratic(Model):
    """The built-in objective x @ a @ x / 2 - b @ x + c, for a dense or sparse square matrix."""

    a: Data
    b: ArrayLike | None = None
    c: float = 0.0

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("quadratic")
        b = None if self.b is None else own.vector("b", own.arranged("b", self.b))
        with own.blaming("a"):
            a = own.labels.arrange_square(self.a)
        return pb.Objective(
            quadratic=pb.Quadratic(a=own.data("a", a), b=b, c=own.number("c", self.c))
        )

    def _labels(self) -> Labels:
        axes = Labels.of(self.a).axes
        return Labels(square_axes(*axes)[1:] if len(axes) == 2 else ())

    def _shape(self) -> Shape:
        return _lengths(self.a)[:1]


@dataclass(frozen=True, eq=False)
class Linear(Model):
    """The built-in objective sum(c * x) + constant, for an array c shaped like x."""

    c: ArrayLike
    constant: float = 0.0

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("linear")
        c = own.vector("c", own.like_x("c", self.c))
        return pb.Objective(linear={"c": c, "constant": own.number("constant", self.constant)})

    def _shape(self) -> Shape:
        return _lengths(self.c)

    def _labels(self) -> Labels:
        return Labels.of(self.c)


@dataclass(frozen=True, eq=False)
class _Fit(Model):
    a: Data
    y: ArrayLike

    _: KW_ONLY

    weights: ArrayLike | None = None
    intercept: bool = False
    _kind: ClassVar[str]

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within(self._kind)
        objective = pb.Objective()
        fit: pb.Fit = getattr(objective, self._kind)
        with own.blaming(""):
            require_same_rows(a=self.a, y=self.y, weights=self.weights)
        columns = own.part(0, _lengths(self.a)[1:2])
        fit.a.CopyFrom(own.data("a", columns.by_columns("a", self.a)))
        fit.y.CopyFrom(own.column("y", self._targets(own)))
        if self.weights is not None:
            fit.weights.CopyFrom(own.column("weights", self.weights))
        fit.intercept = bool(self.intercept)
        return objective

    def _targets(self, fields: Fields) -> ArrayLike:
        return self.y

    def _labels(self) -> Labels:
        labels = Labels(Labels.of(self.a).axes[-1:])
        if not (labels and self.intercept):
            return labels
        columns = labels.axes[0].to_flat_index()
        return Labels((columns.insert(len(columns), "(intercept)"),))

    def _shape(self) -> Shape:
        return tuple(length + self._has_intercept() for length in _lengths(self.a)[1:2])

    def _has_intercept(self) -> bool:
        return bool(self.intercept)


class _Classifier(_Fit):
    def _targets(self, fields: Fields) -> ArrayLike:
        labels = np.asarray(self.y)
        if labels.dtype.kind in "biuf" or np.ma.is_masked(self.y):
            return self.y
        with fields.blaming("y"):
            return signs(labels)


class LeastSquares(_Fit):
    """Least squares on the server: the mean of (a @ x - y)^2 / 2.

    Attributes:
        a: The data, with a row for each observation. It may be dense, sparse or a DataFrame.
        y: What to predict, with one entry for each row.
        weights: One for each row. The mean is weighted by them.
        intercept: x has one more entry, the last, which is added to each prediction. Built-in sets
            and penalties leave it alone.
    """

    _kind = "least_squares"


class Absolute(_Fit):
    """Least absolute errors on the server: the mean of |a @ x - y|.

    Attributes:
        a: The data, with a row for each observation. It may be dense, sparse or a DataFrame.
        y: What to predict, with one entry for each row.
        weights: One for each row. The mean is weighted by them.
        intercept: x has one more entry, the last, which is added to each prediction. Built-in sets
            and penalties leave it alone.
    """

    _kind = "absolute"


@dataclass(frozen=True, eq=False)
class Huber(_Fit):
    """The mean of r^2 / 2 for r = a @ x - y up to `delta` in size, and linear beyond.

    Attributes:
        a: The data, with a row for each observation. It may be dense, sparse or a DataFrame.
        y: What to predict, with one entry for each row.
        weights: One for each row. The mean is weighted by them.
        intercept: x has one more entry, the last, which is added to each prediction. Built-in sets
            and penalties leave it alone.
    """

    delta: float = 1.0

    _kind = "huber"

    def _message(self, fields: Fields) -> pb.Objective:
        objective = super()._message(fields)
        objective.huber.delta = fields.within("huber").number("delta", self.delta)
        return objective


class Logistic(_Classifier):
    """Logistic regression on the server: the mean of log(1 + exp(-y * (a @ x))).

    Of the two labels, the greater number, or else the later in the alphabet, stands for 1.

    Attributes:
        a: The data, with a row for each observation. It may be dense, sparse or a DataFrame.
        y: What to predict, with one entry for each row.
        weights: One for each row. The mean is weighted by them.
        intercept: x has one more entry, the last, which is added to each prediction. Built-in sets
            and penalties leave it alone.
    """

    _kind = "logistic"


class Hinge(_Classifier):
    """A support vector machine on the server: the mean of max(0, 1 - y * (a @ x)).

    Of the two labels, the greater number, or else the later in the alphabet, stands for 1.

    Attributes:
        a: The data, with a row for each observation. It may be dense, sparse or a DataFrame.
        y: What to predict, with one entry for each row.
        weights: One for each row. The mean is weighted by them.
        intercept: x has one more entry, the last, which is added to each prediction. Built-in sets
            and penalties leave it alone.
    """

    _kind = "hinge"


@dataclass(frozen=True, eq=False)
class MatrixCompletion(Model):
    """Half the squared error of the matrix x on the observed entries.

    Over a NuclearBall and with no x0, a large x is never formed; see `Result.factors`.

    Attributes:
        observed: Sparse, where a stored zero is an observation, or dense with NaN or a mask for the
            rest.
        start: In place of x0: the factors of left @ right.T.
    """

    observed: Data
    start: tuple[ArrayLike, ArrayLike] | None = None

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("matrix_completion")
        message = pb.MatrixCompletion(observed=self._observations(own))
        if self.start is not None:
            with own.blaming("start"):
                left, right = _arrange_factors(own.labels, *self.start)
            message.start.left.CopyFrom(own.matrix("start.left", left))
            message.start.right.CopyFrom(own.matrix("start.right", right))
        return pb.Objective(matrix_completion=message)

    def _observations(self, fields: Fields) -> vector_pb2.Matrix:
        if is_sparse(self.observed):
            return fields.data("observed", self.observed, sum_repeats=False)
        with fields.blaming("observed"):
            observed = fields.labels.arrange(self.observed)
        if np.ma.is_masked(observed):
            observed = np.ma.filled(np.ma.asarray(observed, dtype=float), np.nan)
        dense: Array = fields.two_dimensional("observed", observed)
        seen = ~np.isnan(dense)
        starts = np.concatenate([[0], np.cumsum(seen.sum(axis=1))])
        return fields.compressed("observed", dense.shape, starts, np.nonzero(seen)[1], dense[seen])

    def _shape(self) -> Shape:
        return _lengths(self.observed)

    def _labels(self) -> Labels:
        return Labels.of(self.observed)


def _arrange_factors(labels: Labels, *factors: Any) -> list[Any]:
    """One has a row for each row of x, and the other for each column. Their own columns agree."""
    terms, arranged = Rows(), []
    for side, factor in enumerate(factors):
        if is_table(factor):
            by_term = factor.iloc[:, terms.order(factor.columns)]
            factor = Labels(labels.axes[side : side + 1]).arrange_columns(by_term.T).T
        arranged.append(factor)
    return arranged


def _lengths(values: Data) -> Shape:
    try:
        return tuple(np.shape(values))
    except ValueError:  # Writing the model reports it, with its field.
        return ()

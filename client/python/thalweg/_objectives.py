"""Objectives. Like every part of a problem, each writes itself, and the server checks it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg._indexes import Index, index_of, is_table
from thalweg._labels import Labels
from thalweg._wire.codec import Array, Fields, Shape
from thalweg.v1 import problem_pb2 as pb

_LOSSES = {
    "linear": pb.RESIDUAL_LOSS_LINEAR,
    "huber": pb.RESIDUAL_LOSS_HUBER,
    "soft_l1": pb.RESIDUAL_LOSS_SOFT_L1,
    "cauchy": pb.RESIDUAL_LOSS_CAUCHY,
}


class Model(ABC):
    """An objective, in place of a plain function. `+` and `*` make a Sum."""

    __array_ufunc__ = None  # so that a NumPy number times a model is a Sum too

    @abstractmethod
    def _message(self, fields: Fields) -> pb.Objective: ...

    def _shape(self) -> Shape:
        """Of x, or () if the model does not settle it."""
        return ()

    def _labels(self) -> Labels:
        """Of x, if the model's data has them."""
        return Labels()

    def _has_intercept(self) -> bool:
        return False

    def _terms(self) -> "tuple[tuple[float, Term], ...]":
        return ((1.0, self),)

    def __add__(self, other: "Term") -> "Sum":
        added = other._terms() if isinstance(other, Model) else ((1.0, other),)
        return Sum((*self._terms(), *added))

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Sum":
        return Sum(tuple((factor * weight, term) for weight, term in self._terms()))

    __rmul__ = __mul__


Term = Model | Callable[[Array], Any]


@dataclass(frozen=True, eq=False)
class Sum(Model):
    """A weighted sum of built-in models and at most one function of your own.

    Attributes:
        terms: Pairs of a positive weight and a term. `jac` says what a plain function returns.
    """

    terms: Sequence[tuple[float, Term]]

    def _message(self, fields: Fields) -> pb.Objective:
        objective = pb.Objective(sum=pb.Sum())
        for index, (weight, term) in enumerate(self._models()):
            own = fields.within(f"sum.terms[{index}]")
            objective.sum.terms.add(
                weight=own.number("weight", weight),
                objective=term._message(own.within("objective")),
            )
        return objective

    def _shape(self) -> Shape:
        return max((term._shape() for _, term in self._models()), key=len, default=())

    def _labels(self) -> Labels:
        return next(filter(None, (term._labels() for _, term in self._models())), Labels())

    def _has_intercept(self) -> bool:
        return any(term._has_intercept() for _, term in self._models())

    def _terms(self) -> tuple[tuple[float, Term], ...]:
        return tuple(self.terms)

    def _models(self) -> list[tuple[float, Model]]:
        return [(weight, term) for weight, term in self.terms if isinstance(term, Model)]


@dataclass(frozen=True, kw_only=True)
class CustomObjective(Model):
    """A function of your own, by whichever oracles you have for it.

    Attributes:
        value_and_gradient, value, gradient, hessian: Each gives what its name says, for x.
        component_gradient: (x, indices) gives the mean gradient of those components. An index may
            repeat.
        components: How many components f is the mean of. With None, each index is a seed for
            drawing one.
        partial: (x, i) gives the derivative by x.flat[i].
    """

    value_and_gradient: Callable[[Array], Any] | None = None
    value: Callable[[Array], SupportsFloat] | None = None
    gradient: Callable[[Array], ArrayLike] | None = None
    hessian: Callable[[Array], ArrayLike] | None = None

    component_gradient: Callable[[Array, NDArray[np.int64]], ArrayLike] | None = None
    components: int | None = None
    partial: Callable[[Array, int], SupportsFloat] | None = None

    def _message(self, fields: Fields) -> pb.Objective:
        both = self.value is not None and self.gradient is not None
        client = pb.ClientObjective(
            value_and_gradient=self.value_and_gradient is not None or both,
            value=self.value is not None,
            gradient=self.gradient is not None,
            hessian=self.hessian is not None,
            component_gradient=self.component_gradient is not None,
            components=fields.within("client").integers("components", [self.components or 0])[0],
            partial_derivatives=self.partial is not None,
        )
        return pb.Objective(client=client)


@dataclass(frozen=True)
class Residuals(CustomObjective):
    """Half the sum of the squares of residual(x), as in SciPy's `least_squares`.

    The result of a fit has `standard_errors` and a `covariance`.

    Attributes:
        residual: Gives an array of any length, such as a simulation minus the measurements. If it
            is complex, the real and the imaginary parts each count as a residual.
        jacobian: Gives a dense or sparse matrix with a row for each residual. Without it, the
            server takes finite differences.
        loss: "huber", "soft_l1" and "cauchy" discount the residuals that are beyond `f_scale`.
        sigma: Each residual's known standard deviation, or one for all. It is divided by that.
        jac_sparsity: A matrix that has an entry wherever the Jacobian may have one. Differences
            then move several variables in one run.
    """

    residual: Callable[[Array], ArrayLike]
    jacobian: Callable[[Array], Any] | None = None
    loss: str = "linear"
    f_scale: float = 1.0
    sigma: ArrayLike | None = None
    jac_sparsity: Any = None

    def _rows(self) -> list[Index]:
        """The labels that its arrays give to the residuals."""
        pattern = self.jac_sparsity.index if is_table(self.jac_sparsity) else None
        return [own for own in (index_of(self.sigma), pattern) if own is not None]

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("client")
        if not callable(self.residual) or not (self.jacobian is None or callable(self.jacobian)):
            raise own.invalid("residuals", "needs a function, and one or None as jacobian")
        if not isinstance(self.loss, str) or self.loss not in _LOSSES:
            raise own.invalid("loss", f"{self.loss!r:.80} is not one of {', '.join(_LOSSES)}")
        objective = super()._message(fields)
        objective.client.residuals = True
        objective.client.residual_jacobian = self.jacobian is not None
        objective.client.loss = _LOSSES[self.loss]
        if (scale := own.number("f_scale", self.f_scale)) != 1:
            objective.client.f_scale = scale
        if self.sigma is not None:
            if (sigma := own.array("sigma", self.sigma)).size == 0:
                raise own.invalid("sigma", "is empty")
            objective.client.sigma.CopyFrom(own.vector("sigma", sigma))
        if self.jac_sparsity is not None:
            objective.client.sparsity.CopyFrom(own.pattern("sparsity", self.jac_sparsity))
        return objective

"""Objectives. Like every part of a problem, each writes itself, and the server checks it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg._codec import Array, Fields
from thalweg.v1 import problem_pb2 as pb


class Model(ABC):
    """An objective, in place of a plain function."""

    @abstractmethod
    def _message(self, fields: Fields) -> pb.Objective: ...


@dataclass(frozen=True, eq=False)
class Quadratic(Model):
    """x'Ax / 2 - b'x + c for a dense matrix A, evaluated by the server."""

    a: ArrayLike
    b: ArrayLike | None = None
    c: float = 0.0

    def _message(self, fields: Fields) -> pb.Objective:
        own = fields.within("quadratic")
        b = None if self.b is None else own.vector("b", self.b)
        return pb.Objective(
            quadratic=pb.Quadratic(a=own.matrix("a", self.a), b=b, c=own.number("c", self.c))
        )


@dataclass(frozen=True, kw_only=True)
class CustomObjective(Model):
    """A function of your own, by whichever oracles you have for it."""

    value_and_gradient: Callable[[Array], Any] | None = None
    value: Callable[[Array], SupportsFloat] | None = None
    gradient: Callable[[Array], ArrayLike] | None = None
    hessian: Callable[[Array], ArrayLike] | None = None

    component_gradient: Callable[[Array, NDArray[np.int64]], ArrayLike] | None = None
    """(x, indices) gives the mean gradient of those components. An index may repeat."""

    components: int | None = None
    """How many components f is the mean of. With None, each index is a seed for drawing one."""

    partial: Callable[[Array, int], SupportsFloat] | None = None
    """(x, i) gives the derivative by x.flat[i]."""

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

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from thalweg._indexes import index_of
from thalweg._wire.codec import Array, Fields
from thalweg.v1 import problem_pb2 as pb


class Penalty(ABC):
    """A convex function with a prox."""

    @abstractmethod
    def _message(self, fields: Fields) -> pb.Penalty: ...


@dataclass(frozen=True, eq=False)
class L1(Penalty):
    """The penalty sum(weight * |x - center|). Each is a number or an array like x."""

    weight: ArrayLike = 1.0
    center: ArrayLike | None = None

    def _message(self, fields: Fields) -> pb.Penalty:
        own = fields.within("l1")
        center = None if self.center is None else own.per_entry("center", self.center)
        return pb.Penalty(l1={"weight": own.per_entry("weight", self.weight), "center": center})


@dataclass(frozen=True, eq=False)
class SquaredL2(Penalty):
    """The penalty sum(weight * x^2) / 2. The weight is a number or an array like x."""

    weight: ArrayLike = 1.0

    def _message(self, fields: Fields) -> pb.Penalty:
        return pb.Penalty(
            squared_l2={"weight": fields.within("squared_l2").per_entry("weight", self.weight)}
        )


@dataclass(frozen=True, eq=False)
class ElasticNet(Penalty):
    """The penalty sum(l1 * |x| + l2 * x^2 / 2). Each weight is a number or an array like x."""

    l1: ArrayLike
    l2: ArrayLike

    def _message(self, fields: Fields) -> pb.Penalty:
        own = fields.within("elastic_net")
        return pb.Penalty(
            elastic_net={"l1": own.per_entry("l1", self.l1), "l2": own.per_entry("l2", self.l2)}
        )


@dataclass(frozen=True, eq=False)
class GroupL2(Penalty):
    """The sum over the groups of weight * the Euclidean norm of the group's entries.

    `groups` is like x and has each entry's group, from 0, or -1 for none. The weight is a number,
    or one for each group. The labels of a Series, or the keys of a dict, say which group.
    """

    groups: ArrayLike
    weight: ArrayLike | Mapping[int, float] = 1.0

    def _message(self, fields: Fields) -> pb.Penalty:
        own = fields.within("group_l2")
        groups = own.integers("groups", own.like_x("groups", self.groups))
        with own.blaming("weight"):
            weight = _by_group(self.weight, groups)
        return pb.Penalty(group_l2={"groups": groups, "weight": own.vector("weight", weight)})


def _by_group(weight: Any, groups: list[int]) -> Any:
    """A group without entries needs no weight, and -1 may have one, as from value_counts()."""
    if (index := index_of(weight)) is not None:
        if index.has_duplicates:
            raise ValueError("cannot be matched to the groups, since some labels repeat")
        labels = index.get_level_values(0) if index.nlevels == 1 else index
        weight = dict(zip(labels, np.ravel(weight), strict=True))
    if not isinstance(weight, Mapping):
        return weight
    used = {group for group in groups if 0 <= group < len(groups)}  # The server checks the rest.
    if missing := used - weight.keys():
        raise ValueError(
            f"has no entry for the group {min(missing)}; to go by position, pass an array"
        )
    return [weight[group] if group in used else 0 for group in range(max(used, default=0) + 1)]


@dataclass(frozen=True)
class NuclearNorm(Penalty):
    """`weight` times the sum of the singular values of the matrix x."""

    weight: float = 1.0

    def _message(self, fields: Fields) -> pb.Penalty:
        return pb.Penalty(
            nuclear_norm={"weight": fields.within("nuclear_norm").number("weight", self.weight)}
        )


@dataclass(frozen=True)
class CustomPenalty(Penalty):
    """A convex penalty h of your own.

    Attributes:
        prox: (v, step) gives the z that minimizes step * h(z) + |z - v|^2 / 2.
        value: Gives h(x).
        separable: h is a sum of functions of single entries, as coordinate descent needs.
        costly: A prox costs more than a gradient, so the solve spends gradients to save them.
    """

    prox: Callable[[Array, float], ArrayLike]
    value: Callable[[Array], SupportsFloat]

    separable: bool = False
    costly: bool = False

    def _message(self, fields: Fields) -> pb.Penalty:
        if not (callable(self.prox) and callable(self.value)):
            raise fields.invalid("client", "needs both `prox` and `value`")
        return pb.Penalty(client={"separable": self.separable, "costly": self.costly})

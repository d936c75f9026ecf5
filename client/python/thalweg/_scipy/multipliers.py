"""Lagrange multipliers as SLSQP gives them."""

from typing import NamedTuple

import numpy as np

from thalweg._wire.codec import Array


class Held(NamedTuple):
    """The limits of one constraint, and how fast the minimum would rise with each row's own."""

    lower: Array
    upper: Array
    rates: Array


def in_slsqps_order(constraints: list[Held]) -> Array:
    """Equalities, and then inequalities, each restated as fun(x) >= 0 so that none is negative.

    Within a constraint, lower limits come before upper ones. The inequalities of one that also has
    equalities come last of all.
    """
    equalities: list[Array] = [np.empty(0)]
    inequalities: list[Array] = []
    last: list[Array] = []
    for lower, upper, rates in constraints:
        equal = lower == upper
        sides = np.r_[rates[~equal & (lower != -np.inf)], -rates[~equal & (upper != np.inf)]]
        equalities.append(rates[equal])
        (last if equal.any() else inequalities).append(np.maximum(sides, 0))
    return np.concatenate([*equalities, *inequalities, *last]) + 0.0

"""Lagrange multipliers as SLSQP gives them."""

import math
from typing import NamedTuple

import numpy as np

from thalweg._scipy.sets import Region
from thalweg._wire.codec import Array

# A row is at its limit if it is within this share of its terms.
_ACTIVE = 1e-8

_MOST_ROUNDS = 20


class Held(NamedTuple):
    """The limits of one constraint, and how fast the minimum would rise with each row's own."""

    lower: Array
    upper: Array
    rates: Array


def linear_rates(region: Region, x: Array, gradient: Array) -> Array:
    """For each linear row. With those of the bounds, they cancel this gradient as far as they can.

    The server keeps x in the set by projections, and so has none of these.
    """
    lower, a, upper = region.rows()
    sizes = np.maximum(abs(x), abs(region.start)) + _ACTIVE * abs(x).max()
    signs = _signs(lower, a @ x, upper, abs(a) @ sizes)
    movable = region.lower < region.upper
    active = signs.any(axis=0) & a[:, movable].any(axis=1)
    rates = np.zeros(len(a))
    if not np.isfinite(gradient[movable]).all():
        rates[active] = math.nan
    elif active.any() and gradient[movable].any():
        normals, pull = a[active][:, movable].T, gradient[movable]
        lengths, scale = np.linalg.norm(normals, axis=0), abs(pull).max()
        at_bounds = _signs(region.lower, x, region.upper, sizes)[:, movable]
        found = _balance(normals / lengths, signs[:, active], pull / scale, at_bounds)
        rates[active] = scale * found / lengths
    return rates


def _balance(normals: Array, signs: Array, pull: Array, at_bounds: Array) -> Array:
    """Least squares within the `signs`. A bound takes up a pull on its variable, but only one way.

    Mostly the free variables settle it. At a corner, those whose bounds are pulled the wrong way
    join them, a few at a time, since there may be very many.
    """
    from scipy.optimize import lsq_linear

    count = normals.shape[1]
    counted = np.flatnonzero(~at_bounds.any(axis=0))
    free = len(counted)
    is_settled = free >= count and np.linalg.matrix_rank(normals[counted]) == count
    rates = np.zeros(count)
    for _ in range(_MOST_ROUNDS):
        if counted.size:
            matrix = np.c_[normals[counted], np.eye(len(counted), len(counted) - free, -free)]
            ranges = np.c_[signs, at_bounds[:, counted[free:]]]
            rates = lsq_linear(matrix, pull[counted], tuple(ranges), method="bvls").x[:count]
        rest = pull - normals @ rates
        misses = abs(rest - rest.clip(*at_bounds))
        misses[counted] = 0
        if is_settled or misses.max() <= _ACTIVE:
            break
        worst = np.argsort(-misses)[:count]
        counted = np.r_[counted, worst[misses[worst] > _ACTIVE]]
    return rates


def _signs(lower: Array, values: Array, upper: Array, terms: Array) -> Array:
    """The least and the greatest that each multiplier may be. Both are 0 away from the limits."""
    least = np.where(upper - values <= _ACTIVE * terms, -np.inf, 0)
    most = np.where(values - lower <= _ACTIVE * terms, np.inf, 0)
    return np.array([least, most])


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

"""Finds the coefficients of a function that seems linear, from calls close to one point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thalweg._wire.codec import Array

Function = Callable[[Array], Array]

# A probe moves each variable by up to this share of its size.
_REACH = 2.0**-6

# A function is linear while it misses that by less than this share of its terms.
_TOLERANCE = 1e-9

_ROUNDING = 4 * np.finfo(float).eps


class Curved(Exception):
    """The function is not linear, or has failed at a point where a linear one could not."""


@dataclass(frozen=True)
class Affine:
    """a @ x + b."""

    a: Array
    b: Array

    def __call__(self, x: Array) -> Array:
        return self.a @ x + self.b

    def check(self, fun: Function, x: Array) -> None:
        terms = abs(self.a) @ abs(x) + abs(self.b)
        if not (abs(_evaluate(fun, x) - self(x)) <= _TOLERANCE * terms).all():
            raise Curved


def probe_steps(x: Array, sizes: Array, lower: Array, upper: Array) -> Array:
    """Powers of two, which divide exactly. They stay in the bounds, and go up if there is room."""
    below, above = x - lower, upper - x
    lengths = np.minimum(_REACH * sizes, np.maximum(below, above))
    with np.errstate(divide="ignore"):
        lengths = 2.0 ** np.floor(np.log2(lengths))
    return np.where(lengths <= above, lengths, -lengths)


def require_straight(fun: Function, start: Array, end: Array) -> None:
    """Three calls give most nonlinear functions away."""
    first, middle, last = (_evaluate(fun, x) for x in (start, (start + end) / 2, end))
    terms = abs(first) + 100 * abs(last - first)
    if (abs(first + last - 2 * middle) > _TOLERANCE * terms).any():
        raise Curved


def fit_affine(fun: Function, x: Array, steps: Array) -> Affine:
    """Digits that only rounding has given are dropped, so a coefficient of 1 comes out as 1."""
    values = _evaluate(fun, x)
    moved = x + steps
    changes = np.zeros((len(values), len(x)))
    for i in np.flatnonzero(steps):
        changes[:, i] = _evaluate(fun, np.r_[x[:i], moved[i], x[i + 1 :]]) - values
    lengths = np.where(moved != x, moved - x, 1)
    noise = _ROUNDING * (abs(values) + abs(changes / lengths) @ np.maximum(abs(x), abs(moved)))
    a = _rounded(changes / lengths, noise[:, None] / abs(lengths))
    return Affine(a, _rounded(values - a @ x, noise))


def _rounded(values: Array, errors: Array) -> Array:
    unit = np.ldexp(1.0, np.frexp(errors)[1])
    rounded: Array = np.where(errors > 0, np.round(values / unit) * unit, values)
    return rounded


def _evaluate(fun: Function, x: Array) -> Array:
    """If the error is a fault of the function, the solve will meet it again and raise it."""
    try:
        with np.errstate(all="ignore"):
            values = fun(x)
    except Exception:
        raise Curved from None
    if not np.isfinite(values).all():
        raise Curved
    return values

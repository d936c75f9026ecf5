"""The derivatives and violations that SciPy's results and callbacks have beside a point."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg._result import Result
from thalweg._scipy.multipliers import Held, in_slsqps_order
from thalweg._scipy.oracle import Oracle
from thalweg._scipy.sets import Condition, Region
from thalweg._solving.transcript import Linearization, Transcript
from thalweg._wire.codec import Array, as_array


class Report:
    """It reads what the solve has asked about x, and makes a call only for what is missing."""

    def __init__(
        self, x: Array, region: Region, transcript: Transcript, keywords: dict[str, Any]
    ) -> None:
        self._x, self._region, self._transcript, self._keywords = x, region, transcript, keywords
        self._responses = [self._respond(own) for own in region.conditions]
        self.calls = 0  # of the objective

    def violation(self) -> float:
        region = self._region
        misses = [np.zeros(1), region.lower - self._x, self._x - region.upper]
        for own, response in zip(region.conditions, self._responses, strict=True):
            lower, upper = own.limits(len(response.values))
            misses += [lower - response.values, response.values - upper]
        return float(np.concatenate(misses).max())

    def known_gradient(self) -> Array:
        known = self._transcript.recall(self._x)
        return np.full(len(self._x), math.nan) if known is None else known.slopes[0]

    def gradient(self, oracle: Oracle, spare_calls: float) -> Array:
        """NaN where it is missing, if there are not the calls to spare."""
        gradient = self.known_gradient()
        missing = self._missing(gradient[None])
        if not missing.size or spare_calls < (1 if oracle.has_gradient else missing.size + 1):
            return gradient
        if oracle.has_gradient:
            self.calls += 1
            return oracle.gradient(self._x)

        def value(x: Array) -> Array:
            self.calls += 1
            return as_array(oracle.evaluate(x)).ravel()

        known = self._transcript.recall(self._x) or _unknown(value(self._x), len(self._x))
        return np.asarray(self._complete(value, known)[0])

    def multipliers(self, gradient: Array, result: Result) -> Array:
        conditions = self._region.conditions
        counts = [len(response.values) for response in self._responses]
        is_linear = np.repeat([own.affine is not None for own in conditions], counts).astype(bool)
        rates = np.full(len(is_linear), math.nan)
        if result.multipliers is not None:
            rates[~is_linear] = result.multipliers
        parts = np.split(rates, np.cumsum(counts, dtype=int))[:-1]  # views, one for each condition
        if is_linear.any() and np.isfinite(rates[~is_linear]).all():
            for own, response, part in zip(conditions, self._responses, parts, strict=True):
                if own.affine is None and part.any():
                    gradient = gradient - part @ self._complete(own, response)
            rates[is_linear] = self._region.rows().rates(self._x, gradient, result.row_multipliers)
        pairs = zip(conditions, parts, strict=True)
        return in_slsqps_order([Held(*own.limits(len(part)), part) for own, part in pairs])

    def _respond(self, own: Condition) -> Linearization:
        if own.affine is not None:
            return Linearization(own.affine(self._x), own.affine.a)
        known = self._transcript.recall(self._x, self._region.nonlinear.index(own))
        known = known or _unknown(own(self._x), len(self._x))
        # A run that has failed may give one NaN for all values.
        fits = own.count in (1, len(known.values))
        return known if fits else _unknown(np.full(own.count, math.nan), len(self._x))

    def _missing(self, slopes: Array) -> NDArray[np.intp]:
        movable = self._region.lower < self._region.upper
        return np.flatnonzero(movable & np.isnan(slopes).any(axis=0))

    def _complete(self, fun: Callable[[Array], Array], known: Linearization) -> Array:
        """By forward differences, which stay in the bounds but may cross other constraints."""
        x, region, slopes = self._x, self._region, known.slopes.copy()
        steps = self._steps()
        goes_up = region.upper - x >= np.minimum(steps, x - region.lower)
        ends = (x + np.where(goes_up, steps, -steps)).clip(region.lower, region.upper)
        for i in () if region.keeps_feasible else self._missing(slopes):
            moved = np.r_[x[:i], ends[i], x[i + 1 :]]
            slopes[:, i] = (fun(moved) - known.values) / (ends[i] - x[i])
        return slopes

    def _steps(self) -> Array:
        """Those that the user has chosen, unless they are shorter than rounding calls for."""
        x, given = self._x, self._keywords
        sizes = np.maximum(np.maximum(abs(x), abs(self._region.start)), min(abs(x).max(), 1) or 1)
        least = math.sqrt(np.finfo("f4" if given.get("float32") else "f8").eps)
        shares = np.maximum(given.get("rel_step", 0), least)
        return np.asarray(np.maximum(given.get("abs_step", 0), shares * sizes))


def _unknown(values: Array, n: int) -> Linearization:
    return Linearization(values, np.full((len(values), n), math.nan))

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
        self._values = [self._respond(own) for own in region.conditions]
        self.calls = 0  # of the objective

    def violation(self) -> float:
        region = self._region
        misses = [np.zeros(1), region.lower - self._x, self._x - region.upper]
        for own, values in zip(region.conditions, self._values, strict=True):
            lower, upper = own.limits(len(values))
            misses += [lower - values, values - upper]
        return float(np.concatenate(misses).max())

    def known_gradient(self) -> Array:
        known = self._transcript.recall(self._x)
        return np.full(len(self._x), math.nan) if known is None else known.slopes

    def gradient(self, oracle: Oracle, spare_calls: float) -> Array:
        """NaN where it is missing, if there are not the calls to spare."""
        gradient = self.known_gradient()
        missing = self._missing(gradient)
        if not missing.size or spare_calls < (1 if oracle.has_gradient else missing.size + 1):
            return gradient
        if oracle.has_gradient:
            self.calls += 1
            return oracle.gradient(self._x)

        def value(x: Array) -> float:
            self.calls += 1
            return float(as_array(oracle.evaluate(x)).item())

        return self._complete(value, self._transcript.recall(self._x))

    def multipliers(self, gradient: Array, result: Result) -> Array:
        conditions = self._region.conditions
        counts = [len(values) for values in self._values]
        is_linear = np.repeat([own.affine is not None for own in conditions], counts).astype(bool)
        rates = np.full(len(is_linear), math.nan)
        if result.multipliers is not None:
            rates[~is_linear] = result.multipliers
        parts = np.split(rates, np.cumsum(counts, dtype=int))[:-1]  # views, one for each condition
        if is_linear.any() and np.isfinite(rates[~is_linear]).all():
            rows = self._region.rows()
            for own, part in zip(conditions, parts, strict=True):
                if own.affine is None and part.any() and rows.needs_gradient:
                    gradient = gradient - self._pull(own, part)
            rates[is_linear] = rows.rates(self._x, gradient, result.row_multipliers)
        pairs = zip(conditions, parts, strict=True)
        return in_slsqps_order([Held(*own.limits(len(part)), part) for own, part in pairs])

    def _respond(self, own: Condition) -> Array:
        if own.affine is not None:
            return own.affine(self._x)
        known = self._transcript.values(self._x, self._region.nonlinear.index(own))
        values = own(self._x) if known is None else known
        # A run that has failed may give one NaN for all values.
        return values if own.count in (1, len(values)) else np.full(own.count, math.nan)

    def _pull(self, own: Condition, weights: Array) -> Array:
        """The gradient of this weighted sum of its values."""
        known = self._transcript.recall(self._x, self._region.nonlinear.index(own), weights)
        return self._complete(lambda x: float(np.sum(weights * own(x))), known)

    def _missing(self, slopes: Array) -> NDArray[np.intp]:
        return np.flatnonzero((self._region.lower < self._region.upper) & np.isnan(slopes))

    def _complete(self, fun: Callable[[Array], float], known: Linearization | None) -> Array:
        """By forward differences, which stay in the bounds but may cross other constraints."""
        x, region, steps = self._x, self._region, self._steps()
        known = known or Linearization(fun(x), np.full(len(x), math.nan))
        slopes = known.slopes.copy()
        goes_up = region.upper - x >= np.minimum(steps, x - region.lower)
        ends = (x + np.where(goes_up, steps, -steps)).clip(region.lower, region.upper)
        for i in () if region.keeps_feasible else self._missing(slopes):
            moved = np.r_[x[:i], ends[i], x[i + 1 :]]
            slopes[i] = (fun(moved) - known.value) / (ends[i] - x[i])
        return slopes

    def _steps(self) -> Array:
        """Those that the user has chosen, unless they are shorter than rounding calls for."""
        x, given = self._x, self._keywords
        sizes = np.maximum(np.maximum(abs(x), abs(self._region.start)), min(abs(x).max(), 1) or 1)
        least = math.sqrt(np.finfo("f4" if given.get("float32") else "f8").eps)
        shares = np.maximum(given.get("rel_step", 0), least)
        return np.asarray(np.maximum(given.get("abs_step", 0), shares * sizes))

"""The portfolio of least risk, where each asset's liquidity limits how much of it can be held.

Neither the covariances nor the limits leave this process: it answers gradients and projections.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

import thalweg

Array = NDArray[np.float64]

rng = np.random.default_rng(0)
exposures = 0.1 * rng.normal([1, 0, 0], 0.4, size=(50, 3))  # to the market and two more factors
covariance = exposures @ exposures.T + np.diag(rng.uniform(0.01, 0.06, 50))
limits = rng.uniform(0.02, 0.1, 50)


def variance(weights: Array) -> tuple[float, Array]:
    return float(weights @ covariance @ weights), 2 * covariance @ weights


def project(v: Array) -> Array:
    """Shifts all weights alike until, cut to their limits, they sum to 1."""
    shift = brentq(lambda s: (v - s).clip(0, limits).sum() - 1, v.min() - 1, v.max(), xtol=1e-15)
    return np.array((v - shift).clip(0, limits))


equal = np.full(50, 1 / 50)
result = thalweg.minimize(variance, equal, jac=True, constraint=thalweg.CustomSet(project=project))
print(f"{result.status} after {result.round_trips} round trips")
print(f"volatility {np.sqrt(result.fun):.2%}, against {np.sqrt(variance(equal)[0]):.2%} if equal")
print(f"{np.count_nonzero(result.x)} assets held, {(result.x == limits).sum()} at their limit")

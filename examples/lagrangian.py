"""A bound on the cheapest way to give jobs to machines, from a Lagrangian dual.

Each job must run on one machine, and each machine has so many hours. Drop the first rule and pay a
price for each job instead, and every machine solves a knapsack problem of its own. Any prices give
a lower bound on the cost. That bound is concave in the prices and has kinks, and the jobs that are
taken too seldom or too often are its subgradient.
"""

import numpy as np
from numpy.typing import NDArray

import thalweg

Array = NDArray[np.float64]

MACHINES, JOBS = 4, 24
rng = np.random.default_rng(0)
hours = rng.integers(5, 26, (MACHINES, JOBS))
cost = rng.integers(10, 51, (MACHINES, JOBS))
capacity = (0.7 * hours.sum(axis=1) / MACHINES).astype(int)


def best_load(profits: Array, machine: int) -> Array:
    """Marks the jobs that earn this machine the most. Row h is the best load within h hours."""
    loads = np.zeros((capacity[machine] + 1, JOBS))
    for job, needed in enumerate(hours[machine]):
        with_job = loads[:-needed] + np.eye(JOBS)[job]
        better = with_job @ profits > loads[needed:] @ profits
        loads[needed:][better] = with_job[better]
    return np.array(loads[-1])


def minus_bound(prices: Array) -> tuple[float, Array]:
    loads = np.array([best_load(prices - cost[machine], machine) for machine in range(MACHINES)])
    excess = loads.sum(axis=0) - 1
    return float(prices @ excess - np.sum(cost * loads)), excess


result = thalweg.minimize(minus_bound, cost.min(axis=0), jac=True, nonsmooth=True)
print(f"{result.status} by {result.method} after {result.calls['gradient']} rounds of knapsacks")
print(f"no assignment costs less than {-result.fun:.2f}")

"""Steers a boat around three rocks, with as little effort as it can.

The path is cut into nodes. Each has a place, a heading, a speed and a rate of turn, and constraints
tie it to the next node. No constraint depends on more than two nodes, so with that pattern finite
differences take a dozen runs for a whole Jacobian, however many nodes there are.

usage: trajectory.py [PICTURE.png]
"""

import sys

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint

import thalweg

Array = NDArray[np.float64]

NODES, DURATION, TOP_SPEED = 200, 10.0, 1.5
START, GOAL = (0, 0, np.pi / 2), (10, 0, 0)  # east, north and heading
ROCKS = np.array([[2.5, 0.7, 1.0], [5.5, -0.6, 1.2], [8.0, 0.9, 0.9]])  # east, north and radius
STEP = DURATION / (NODES - 1)


def effort(plan: Array) -> tuple[float, Array]:
    controls = plan * [0, 0, 0, 1, 1]
    return STEP * float(np.sum(controls**2)), 2 * STEP * controls


def gaps(plan: Array) -> Array:
    """By how much each node misses where the one before it leads, by the trapezoid rule."""
    _, _, heading, speed, turn = plan.T
    rates = np.column_stack([speed * np.cos(heading), speed * np.sin(heading), turn])
    return np.asarray(np.diff(plan[:, :3], axis=0) - STEP * (rates[1:] + rates[:-1]) / 2)


def clearances(plan: Array) -> Array:
    return np.asarray(np.linalg.norm(plan[:, None, :2] - ROCKS[:, :2], axis=2) - ROCKS[:, 2])


def find_plan() -> thalweg.Result:
    neighbours = scipy.sparse.eye(NODES - 1, NODES) + scipy.sparse.eye(NODES - 1, NODES, k=1)
    ties = scipy.sparse.kron(neighbours, np.ones((3, 5)))
    places = scipy.sparse.kron(scipy.sparse.eye(NODES), np.tile([1, 1, 0, 0, 0], (len(ROCKS), 1)))
    upper = np.tile([np.inf, np.inf, np.inf, TOP_SPEED, np.inf], (NODES, 1))
    lower = -upper
    lower[[0, -1], :3] = upper[[0, -1], :3] = START, GOAL
    return thalweg.minimize(
        effort,
        np.linspace((*START[:2], 0, 1, 0), (*GOAL[:2], 0, 1, 0), NODES),
        jac=True,
        constraint=thalweg.Box(lower, upper),
        constraints=[
            NonlinearConstraint(gaps, 0, 0, finite_diff_jac_sparsity=ties),
            NonlinearConstraint(clearances, 0, np.inf, finite_diff_jac_sparsity=places),
        ],
    )


def sketch(plan: Array) -> str:
    north, east = np.mgrid[2:-2:17j, -0.5:10.5:89j]
    cells = np.column_stack([east.ravel(), north.ravel()])
    marks = np.where(clearances(cells).min(axis=1) < 0, "#", " ")
    marks[np.linalg.norm(cells - plan[:, None, :2], axis=2).argmin(axis=1)] = "o"
    return "\n".join("".join(line).rstrip() for line in marks.reshape(east.shape))


if __name__ == "__main__":
    result = find_plan()
    print(f"{result.status} after {result.nfev} calls, with an effort of {result.fun:.1f}")
    print(sketch(result.x))
    if sys.argv[1:]:
        from matplotlib import patches, pyplot

        _, axes = pyplot.subplots(subplot_kw={"aspect": "equal"})
        for east, north, radius in ROCKS:
            axes.add_patch(patches.Circle((east, north), radius, color="gray"))
        axes.plot(*result.x[:, :2].T)
        pyplot.savefig(sys.argv[1], bbox_inches="tight")

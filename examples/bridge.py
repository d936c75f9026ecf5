"""Finds the stiffest bridge that a given amount of material can make, and draws it.

usage: bridge.py [PICTURE]     (in letters, and also as a file if one is named)

Half of the span is a grid of square elements, each with a density from 0 to 1. Stiffness grows
with the cube of the density, so half-filled elements do not pay. One finite-element solve gives the
compliance, which is the work of the load, and its whole gradient.
"""

import sys

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter

import thalweg

Array = NDArray[np.float64]

SHARE = 0.35  # of the grid that the material may fill
VOID = 1e-6  # the stiffness of an empty element


def element_stiffness(poisson: float = 0.3) -> Array:
    """Of a unit square in plane stress, by Gauss's rule. Each corner has two displacements."""
    material = np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]])
    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    stiffness = np.zeros((8, 8))
    for point in corners / np.sqrt(3):
        slopes = corners * (1 + corners * point)[:, ::-1] / 2
        strains = np.zeros((3, 8))
        strains[0, ::2], strains[1, 1::2] = slopes.T
        strains[2] = slopes[:, ::-1].ravel()
        stiffness += strains.T @ material @ strains / 4
    return stiffness / (1 - poisson**2)


class Bridge:
    """The load is spread along the top. The first column is at midspan, the last on the bank."""

    def __init__(self, width: int, height: int) -> None:
        self.shape, self._element = (width, height), element_stiffness()
        nodes = np.arange((width + 1) * (height + 1)).reshape(width + 1, height + 1)
        corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, :-1], nodes[1:, 1:]], -1)
        self._freedoms = (2 * corners[..., None] + [0, 1]).reshape(-1, 8)
        self._load = np.zeros(2 * nodes.size)
        self._load[2 * nodes[:, 0] + 1] = 1 / width
        self._held = np.r_[2 * nodes[0], 2 * nodes[-1, -1], 2 * nodes[-1, -1] + 1]

    def blur(self, design: Array) -> Array:
        """This keeps members from getting thinner than the grid can show. It is its own adjoint."""
        return np.asarray(gaussian_filter(design, self.shape[0] / 60))

    def compliance(self, design: Array) -> tuple[float, Array]:
        density = self.blur(design).ravel()
        entries = (VOID + density**3)[:, None, None] * self._element
        rows, columns = np.broadcast_arrays(self._freedoms[:, :, None], self._freedoms[:, None])
        lower = rows >= columns
        places = (rows - columns)[lower], columns[lower]
        band = scipy.sparse.coo_array((entries[lower], places)).toarray()
        band[0, self._held] += 1e9  # Stiff springs stand for the supports.
        moves = solveh_banded(band, self._load, lower=True)
        own = moves[self._freedoms]
        slopes = -3 * density**2 * ((own @ self._element) * own).sum(1)
        return float(self._load @ moves), self.blur(slopes.reshape(self.shape))

    def allowed(self) -> thalweg.Intersection:
        size = self.shape[0] * self.shape[1]
        return thalweg.Intersection([thalweg.Box(0, 1), thalweg.HalfSpace(1, SHARE * size)])


if __name__ == "__main__":
    bridge = Bridge(48, 24)
    start = np.full(bridge.shape, SHARE)
    result = thalweg.minimize(
        bridge.compliance, start, jac=True, constraint=bridge.allowed(), tol=1e-3
    )
    gain = bridge.compliance(start)[0] / result.fun
    print(f"{result.status} after {result.nfev} calls, {gain:.0f} times as stiff as an even slab")
    half = bridge.blur(result.x).T
    whole = np.c_[half[:, ::-1], half]
    for line in (whole[::2] + whole[1::2]) / 2:
        print("".join(" .+#"[min(int(4 * density), 3)] for density in line))
    if sys.argv[1:]:
        from matplotlib import pyplot

        pyplot.imsave(sys.argv[1], np.kron(whole, np.ones((8, 8))), cmap="gray_r")

"""Steps until the distance to the minimizer of a quadratic is 1e-6 of the initial one.

usage: rates.py DATA     (a folder with mtx/nos4.mtx and mtx/mesh3e1.mtx)
"""

import sys
from pathlib import Path

import numpy as np
from scipy.io import mmread

import thalweg
from page import publish

METHODS = ["projected-gradient", "heavy-ball", "chebyshev"]


def steps_to_accuracy(a, minimize=thalweg.minimize):
    """The condition number, and the steps of each method with the exact spectrum declared."""
    least, *_, greatest = np.linalg.eigvalsh(a)
    solution = np.random.default_rng(0).normal(size=len(a))
    radius = np.linalg.norm(solution)

    def steps(method):
        iterations = []

        def arrived(iterate):
            distance = np.linalg.norm(iterate.x - solution)
            assert distance <= iterate.guarantee.distance * (1 + 1e-6)
            iterations.append(iterate.iteration)
            return distance <= 1e-6 * radius

        constants = {"strong_convexity": least, "smoothness": greatest, "distance": radius}
        minimize(
            thalweg.Quadratic(a, a @ solution),
            0 * solution,
            method=method,
            tol=0,
            callback=arrived,
            **constants,
        )
        return iterations[-1]

    return greatest / least, {method: steps(method) for method in METHODS}


def main(folder):
    rows = []
    for name in ("mesh3e1", "nos4"):
        condition, steps = steps_to_accuracy(mmread(folder / f"mtx/{name}.mtx").toarray())
        units = dict.fromkeys(METHODS, (np.sqrt(condition), "√κ")) | {METHODS[0]: (condition, "κ")}
        cells = [
            f"{steps[m]} = {steps[m] / unit:.1f} {symbol}" for m, (unit, symbol) in units.items()
        ]
        rows.append([name, f"{condition:.1f}", f"{np.sqrt(condition):.1f}", *cells])
    publish("rates", ["matrix", "κ", "√κ", *METHODS], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Steps until the distance to the minimizer of a quadratic is 1e-6 of the initial one."""

import numpy as np

import thalweg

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

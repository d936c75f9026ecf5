"""A point at which the gradient vanishes is no success if f curves downward there."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import thalweg

pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


def double_well(x):
    return x[0] ** 2 + (x[1] ** 2 - 1) ** 2, np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)])


def cosines(x):
    return np.cos(x).sum(), -np.sin(x)


def dome(x):
    return -x @ x, -2 * x


def product(x):
    return (x[0] * x[1] - 1) ** 2, 2 * (x[0] * x[1] - 1) * x[::-1]


def twins(x):
    """The last two are alike, and do best apart."""
    rest, apart, mean = x[:-2] - 1, x[-1] - x[-2], x[-1] + x[-2] - 1
    weights, pull = np.arange(1, len(x) - 1), 4 * apart * (apart**2 - 1)
    gradient = np.r_[2 * weights * rest, 2 * mean - pull, 2 * mean + pull]
    return weights @ rest**2 + mean**2 + (apart**2 - 1) ** 2, gradient


TRIANGLE = thalweg.Polyhedron([[-1, 0], [0, -1], [1, 1]], [0, 0, 10])


@pytest.mark.parametrize("method", ["auto", "projected-gradient", "nesterov"])
@pytest.mark.parametrize(
    ("fun", "start", "constraint", "least"),
    [
        (double_well, [1, 0], None, 0),
        (double_well, [1, 0], thalweg.Box(0, 5), 0),
        (double_well, [1, 0], thalweg.Box(-5, [5, 0]), 0),
        (cosines, [0, 0], None, -2),
        (product, [0, 0], None, 0),
        (twins, np.full(30, 3.0), None, 0),
        (dome, [2, 2], TRIANGLE, -100),
        (dome, [0, 0], thalweg.L2Ball(2), -4),
    ],
)
def test_a_saddle_or_a_maximum_is_left(minimize, fun, start, constraint, least, method):
    result = minimize(fun, start, jac=True, constraint=constraint, method=method)
    assert (result.status, result.fun) == ("converged", pytest.approx(least, abs=1e-8))


@pytest.mark.parametrize(
    ("fun", "start", "least"), [(double_well, [1, 0], 0), (cosines, [0, 0], -2)]
)
def test_so_it_is_with_values_alone(minimize, fun, start, least):
    result = minimize(lambda x: fun(x)[0], start, jac=None)
    assert (result.status, result.fun) == ("converged", pytest.approx(least, abs=1e-8))


def test_so_it_is_along_a_nonlinear_constraint(minimize):
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x)
    result = minimize(lambda x: (x[0], [1, 0]), [2, 0], jac=True, constraints=circle)
    assert (result.status, result.fun) == ("converged", pytest.approx(-1))


def test_variables_that_are_alike_but_for_their_units_are_tried_apart(minimize):
    units = np.array([1e-3, 1, 2.0**-20, 2.0**20])

    def rescaled(x):
        value, gradient = twins(x / units)
        return value, gradient / units

    result = minimize(rescaled, 3 * units)
    assert (result.status, result.fun) == ("converged", pytest.approx(0, abs=1e-8))

"""Statuses and results are true with nonlinear constraints that are awkward."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint

import thalweg

pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


def test_a_constraint_without_a_slope_proves_nothing(minimize):
    circle = NonlinearConstraint(
        lambda x: (x @ x - 1) ** 2, 0, 0, jac=lambda x: 4 * (x @ x - 1) * x
    )
    result = minimize(
        lambda x: (np.sum((x - [3, 4]) ** 2), 2 * (x - [3, 4])),
        [0, 2],
        jac=True,
        constraints=circle,
    )
    assert not result.success or result.x == pytest.approx([0.6, 0.8], abs=1e-3)


def test_a_hyperbola_takes_tens_of_calls(minimize):
    hyperbola = {"type": "eq", "fun": lambda x: x[0] * x[1] - 3}
    result = minimize(lambda x: x @ x, [1, 0], jac=None, constraints=hyperbola)
    assert (result.status, result.fun) == ("converged", pytest.approx(6))
    assert result.nfev < 100


def test_a_feasible_start_never_ends_infeasible(minimize):
    result = minimize(
        lambda x: x @ x, [3, 3], jac=None, constraints={"type": "ineq", "fun": lambda x: min(x) - 1}
    )
    assert result.status != "infeasible"
    assert_allclose(result.x, [1, 1], atol=1e-4)


@pytest.mark.parametrize("steps", range(1, 6))
def test_a_solve_that_is_stopped_returns_its_best_feasible_point(minimize, steps):
    disc = NonlinearConstraint(lambda x: np.sum(x**4), -np.inf, 1, jac=lambda x: 4 * x**3)
    seen = []
    result = minimize(
        lambda x: (-x[0] - 2 * x[1], [-1, -2]),
        [0.1, 0.1],
        jac=True,
        constraints=disc,
        max_iter=steps,
        callback=seen.append,
    )
    feasible = [own.fun for own in seen if np.sum(own.x**4) <= 1 + 1e-9]
    assert result.fun == pytest.approx(min([-0.3, *feasible]))
    assert np.sum(result.x**4) <= 1 + 1e-8


def test_a_huge_constraint_is_met_to_its_rounding(minimize):
    limits = [
        NonlinearConstraint(lambda x: 1e7 * x.prod(), 25e7, np.inf),
        NonlinearConstraint(lambda x: x @ x, 40, 40),
    ]
    result = minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        jac=None,
        constraint=thalweg.Box(1, 5),
        constraints=limits,
    )
    assert (result.status, result.fun) == ("converged", pytest.approx(17.0140173))
    terms = 5 * 25e7  # the value, and its slope times each of the four variables
    assert result.violation <= 2e-14 * terms

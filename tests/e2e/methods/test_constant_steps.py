"""Steps whose length follows from what the user has declared."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.functions import squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


def two_parabolas(x):
    return squared_distance([4, 3], np.array([4, 6]))(x)


def test_constant_step(minimize):
    seen = []
    result = minimize(
        two_parabolas, [0, 0], method="projected-gradient", step=0.1, callback=seen.append
    )
    assert_allclose([seen[0].x, seen[1].x], [[1.6, 1.8], [2.56, 2.52]], rtol=1e-14)
    assert result.status == "converged"
    assert_allclose(result.x, [4, 3], atol=1e-6)


@pytest.mark.parametrize("method", ["projected-gradient", "nesterov", "auto"])
def test_constant_step_that_is_too_long(minimize, method):
    result = minimize(two_parabolas, [0, 0], method=method, step=0.4)
    assert result.status == "diverged"
    assert "too long" in result.message
    assert result.fun == two_parabolas(result.x)[0] <= two_parabolas(np.zeros(2))[0]


def test_a_cycle_of_known_points_ends(solve_special):
    result = solve_special("subgradient", lambda x: (abs(x[0]), np.sign(x)), [0.5], step=1.0)
    assert (result.status, result.nit) == ("max_iterations", 3000 + 10_000)
    assert result.nfev < 5


def test_a_doubling_step_that_underflows_ends_the_solve(minimize):
    """Projecting moves x by its last bits, so the trial point is never quite the start."""
    nudge = thalweg.CustomSet(project=lambda v: np.nextafter(v, np.inf))
    given = {"distance": 5e-324, "accuracy": 1.0, "max_calls": 60, "time_limit": 60}
    result = minimize(two_parabolas, [1, 1], constraint=nudge, method="projected-gradient", **given)
    assert result.status == "stalled"

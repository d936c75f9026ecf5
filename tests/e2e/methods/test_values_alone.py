"""Finite differences: their cost, noise in the values, and runs that fail."""

import itertools
import re
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.functions import Recorder, random_quadratic, rosenbrock

N = 6
MATRIX, CENTER = random_quadratic(N, 30, 2)


def bowl(x):
    return (x - CENTER) @ MATRIX @ (x - CENTER) + np.sum((x - CENTER) ** 4) / 10


def chance(x):
    """A generator that depends on the point alone, as the noise of a simulator does."""
    return np.random.default_rng(zlib.crc32(x.tobytes()))


def test_most_gradients_take_forward_differences(minimize):
    seen = []
    result = minimize(lambda x: rosenbrock(x)[0], np.zeros(10), jac=None, callback=seen.append)
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-6)
    assert np.median(np.diff([own.nfev for own in seen])) <= 12
    assert result.nfev < 1000


NOISES = {
    "relative": lambda x: (1 + bowl(x)) * (1 + 1e-6 * chance(x).normal()),
    "absolute": lambda x: bowl(x) + 1e-6 * chance(x).normal(),
    "printed": lambda x: float(f"{1 + bowl(x):.5e}"),
}


@pytest.mark.parametrize("constraint", [None, thalweg.L2Ball(9)], ids=["free", "in a ball"])
@pytest.mark.parametrize("noise", NOISES)
def test_noise_ends_the_solve_which_says_how_well_x_is_known(minimize, noise, constraint):
    result = minimize(NOISES[noise], np.ones(N), jac=None, constraint=constraint)
    error = abs(result.x - CENTER).max() / abs(CENTER).max()
    assert (result.status, error < 1e-2, result.nfev < 500) == ("stalled", True, True)
    assert 1e-7 < float(re.search(r"noise of about (\S+)", result.message)[1]) < 1e-5
    assert error / 3 < float(re.search(r"off by (\S+)", result.message)[1]) < 0.5


def test_noise_that_the_tolerance_allows_for_is_no_obstacle(minimize):
    result = minimize(
        lambda x: bowl(x) + 1e-11 * chance(x).normal(), np.ones(N), jac=None, tol=1e-3
    )
    assert result.status == "converged"
    assert_allclose(result.x, CENTER, atol=1e-3)


@pytest.mark.parametrize("failing", range(N + 1))
def test_a_failed_run_in_a_batch_costs_one_more_call(minimize, failing):
    calls = itertools.count()
    whole = minimize(bowl, np.ones(N), jac=None, max_iter=0)
    result = minimize(
        lambda x: np.nan if next(calls) == failing else bowl(x), np.ones(N), jac=None, max_iter=0
    )
    assert (result.status, result.nfev) == ("max_iterations", whole.nfev + 1)
    assert result.certificate == pytest.approx(whole.certificate, rel=1e-5)


@pytest.mark.parametrize("constraint", [None, thalweg.Box(-9, 9), thalweg.L1Ball(30)], ids=str)
def test_one_run_in_twenty_may_fail(minimize, constraint):
    fun = Recorder(lambda x: np.nan if chance(x).random() < 0.05 else bowl(x))
    whole = minimize(bowl, np.ones(N), jac=None, constraint=constraint)
    result = minimize(fun, np.ones(N), jac=None, constraint=constraint)
    assert result.status == "converged"
    assert_allclose(result.x, CENTER, atol=1e-5)
    assert len(fun.points) == result.nfev < 1.6 * whole.nfev

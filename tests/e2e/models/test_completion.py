import numpy as np
import pytest
import scipy.sparse

import thalweg
from support.functions import ratings
from support.servers import Server


def error(observed, left, right):
    entries = observed.tocoo()
    found = np.einsum("ij,ij->i", left[entries.row], right[entries.col])
    return np.sum((found - entries.data) ** 2) / 2


def test_a_small_matrix_is_recovered(minimize):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 20))
    observed = np.where(rng.random(truth.shape) < 0.7, truth, np.nan)
    ball = thalweg.NuclearBall(np.linalg.norm(truth, "nuc"))
    result = minimize(thalweg.MatrixCompletion(observed), constraint=ball)
    assert result.status == "converged"
    assert result.x == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "coordinate-descent", "svrg"])
def test_a_stored_zero_is_an_observation(minimize, method):
    observed = scipy.sparse.coo_array(([0.0, 3.0], ([0, 1], [1, 0])), shape=(2, 2))
    result = minimize(thalweg.MatrixCompletion(observed), np.ones((2, 2)), method=method)
    assert result.x == pytest.approx(np.array([[1, 0], [3, 1]]), abs=1e-5)


def test_a_masked_entry_is_missing(minimize):
    result = minimize(thalweg.MatrixCompletion(np.ma.masked_equal([[2, -999]], -999)))
    assert result.x == pytest.approx(np.array([[2, 0]]))


def test_an_entry_that_is_listed_twice_is_refused(minimize):
    observed = scipy.sparse.coo_array(([1.0, 3.0], ([0, 0], [1, 1])), shape=(2, 2))
    with pytest.raises(thalweg.InvalidRequest, match="more than once"):
        minimize(thalweg.MatrixCompletion(observed))


@pytest.mark.parametrize("variant", ["textbook", "blended-pairwise"])
def test_the_factors_are_the_point_and_the_gap_is_true(minimize, variant):
    observed, radius = ratings(520, 40_000, rank=2)
    result = minimize(
        thalweg.MatrixCompletion(observed),
        constraint=thalweg.NuclearBall(radius),
        method="frank-wolfe",
        method_options={"variant": variant},
        max_iter=60,
    )
    left, right = result.factors
    assert result.x == pytest.approx(left @ right.T)
    assert np.linalg.norm(result.x, "nuc") <= radius * (1 + 1e-12)
    assert result.fun == pytest.approx(error(observed, left, right))
    assert result.fun < 0.02 * observed.data @ observed.data / 2
    assert result.lower_bound <= 0  # The matrix that the entries come from is in the ball.


def test_it_converges_where_a_projection_method_does(minimize):
    observed = ratings(600, 30_000, rank=1)[0]
    model, ball = thalweg.MatrixCompletion(observed), thalweg.NuclearBall(20)
    factored = minimize(model, constraint=ball)
    formed = minimize(model, constraint=ball, method="projected-gradient", step=30, max_iter=6)
    assert (factored.status, formed.factors) == ("converged", None)
    assert factored.lower_bound <= formed.fun * (1 + 1e-12)
    assert factored.fun == pytest.approx(formed.fun, rel=1e-5)


def test_a_solve_goes_on_from_an_earlier_result_in_any_ball(minimize):
    observed, radius = ratings(600, 30_000)
    model, ball = thalweg.MatrixCompletion(observed), thalweg.NuclearBall(radius)
    first = minimize(model, constraint=ball, max_iter=2)
    assert first.status == "max_iterations"
    assert minimize(model, first, constraint=ball, max_iter=0).fun == pytest.approx(first.fun)
    assert minimize(model, first, constraint=ball, max_iter=2).fun < 0.8 * first.fun
    shrunk = minimize(model, first, constraint=thalweg.NuclearBall(1), max_iter=0)
    assert np.linalg.norm(shrunk.x, "nuc") == pytest.approx(1)


@pytest.mark.parametrize("shape", [(3, 90_000), (90_000, 3)])
def test_a_thin_matrix_keeps_few_factors(minimize, shape):
    observed = scipy.sparse.random_array(shape, density=0.2, rng=np.random.default_rng(0))
    ball = thalweg.NuclearBall(150)
    model = thalweg.MatrixCompletion(observed)
    textbook = {"method_options": {"variant": "textbook"}, "step": "exact"}
    plain = minimize(model, constraint=ball, method="frank-wolfe", max_iter=20, **textbook)
    default = minimize(model, constraint=ball, max_iter=20)
    assert (plain.nit, default.status) == (20, "converged")
    for result in plain, default:
        assert result.factors[0].shape[1] <= 6
        assert result.fun == pytest.approx(error(observed, *result.factors))


def test_a_matrix_too_large_for_memory_is_never_formed():
    observed, radius = ratings(100_000, 200_000)
    model, ball = thalweg.MatrixCompletion(observed), thalweg.NuclearBall(radius)
    with Server("--log-level", "warning") as own:
        result = thalweg.minimize(model, constraint=ball, max_iter=3, server=own.address)
        with pytest.raises(thalweg.InvalidRequest, match="too many to form"):
            thalweg.minimize(model, constraint=ball, method="nesterov", server=own.address)
    assert (result.x.size, result.nit) == (0, 3)
    assert result.fun == pytest.approx(error(observed, *result.factors))

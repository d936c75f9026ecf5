"""Robust losses, known errors, complex residuals and sparse Jacobians."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit, least_squares

import thalweg

TIMES = np.linspace(0, 4, 80)
SIGMA = 0.02 + 0.02 * TIMES
TRUTH, START = np.array([3, 0.8, 0.5]), [1, 2, 0.1]
LOSSES = ["huber", "soft_l1", "cauchy"]


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def decay_slopes(x):
    fall = np.exp(-x[1] * TIMES)
    return np.column_stack([fall, -x[0] * TIMES * fall, np.ones(len(TIMES))])


def measure(seed=0, sigma=SIGMA, outliers=0.0):
    rng = np.random.default_rng(seed)
    wild = (rng.random(len(TIMES)) < outliers) * rng.normal(0, 2, len(TIMES))
    measured = decay(TIMES, *TRUTH) + sigma * rng.normal(size=len(TIMES)) + wild
    return measured, lambda x: decay(TIMES, *x) - measured


@pytest.mark.parametrize("jacobian", [None, decay_slopes], ids=["differences", "given"])
@pytest.mark.parametrize("f_scale", [0.003, 0.1])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_robust_fit_is_scipys(minimize, loss, f_scale, jacobian):
    _, residual = measure(outliers=0.15)
    result = minimize(thalweg.Residuals(residual, jacobian, loss, f_scale), START)
    peer = least_squares(
        residual,
        result.x,
        decay_slopes,
        loss=loss,
        f_scale=f_scale,
        xtol=1e-14,
        ftol=None,
        gtol=None,
    )
    assert (result.status, result.fun) == ("converged", pytest.approx(peer.cost, rel=1e-9))
    assert_allclose(result.x, peer.x, rtol=1e-5)
    assert_allclose(result.x, TRUTH, atol=0.15)
    assert result.nit < 60


@pytest.mark.parametrize("loss", LOSSES)
def test_robust_errors_say_how_far_fits_scatter(minimize, loss):
    fits = [
        minimize(thalweg.Residuals(measure(seed, 0.05, 0.1)[1], decay_slopes, loss, 0.1), TRUTH)
        for seed in range(150)
    ]
    scatter = np.std([fit.x for fit in fits], axis=0)
    assert_allclose(np.mean([fit.standard_errors for fit in fits], axis=0), scatter, rtol=0.25)


@pytest.mark.parametrize("jacobian", [None, decay_slopes], ids=["differences", "given"])
@pytest.mark.parametrize("sigma", [SIGMA, 0.3])
def test_known_errors_are_absolute(minimize, sigma, jacobian):
    measured, residual = measure()
    x, covariance = curve_fit(decay, TIMES, measured, START, sigma + 0 * TIMES, absolute_sigma=True)
    result = minimize(thalweg.Residuals(residual, jacobian, sigma=sigma), START)
    assert_allclose(result.x, x, rtol=1e-5)
    assert_allclose(result.covariance, covariance, rtol=1e-4)


def test_known_errors_need_no_residual_to_spare(minimize):
    result = minimize(thalweg.Residuals(lambda x: 2 * x - [1, 3], sigma=[0.2, 0.6]), [0, 0])
    assert_allclose(result.standard_errors, [0.1, 0.3])


def test_a_fixed_parameter_leaves_the_others_their_errors(minimize):
    measured, residual = measure()
    x, covariance = curve_fit(
        lambda t, height, floor: decay(t, height, 0.8, floor), TIMES, measured
    )
    box = thalweg.Box([-np.inf, 0.8, -np.inf], [np.inf, 0.8, np.inf])
    result = minimize(thalweg.Residuals(residual), START, constraint=box)
    assert_allclose(result.x, np.insert(x, 1, 0.8), rtol=1e-5)
    assert_allclose(
        result.standard_errors, np.insert(np.sqrt(covariance.diagonal()), 1, 0), rtol=1e-4
    )


@pytest.mark.parametrize("form", ["differences", "pattern", "dense", "sparse"])
def test_complex_residuals_count_by_both_parts(minimize, form):
    omega, rng = np.geomspace(0.1, 10, 30), np.random.default_rng(0)
    sigma = np.linspace(0.01, 0.05, 30)
    measured = 2 / (1 + 0.7j * omega) + sigma * (rng.normal(size=30) + 1j * rng.normal(size=30))

    def residual(x):
        return x[0] / (1 + 1j * omega * x[1]) - measured

    def slopes(x):
        share = 1 / (1 + 1j * omega * x[1])
        return np.column_stack([share, -1j * omega * x[0] * share**2])

    jacobian = {"dense": slopes, "sparse": lambda x: scipy.sparse.coo_array(slopes(x))}.get(form)
    pattern = np.ones((30, 2)) if form == "pattern" else None
    result = minimize(
        thalweg.Residuals(residual, jacobian, sigma=sigma, jac_sparsity=pattern), [1, 1]
    )
    peer = least_squares(lambda x: (residual(x) / sigma).view(float), [1, 1], xtol=1e-14)
    assert (result.status, result.fun) == ("converged", pytest.approx(peer.cost))
    assert_allclose(result.covariance, np.linalg.inv(peer.jac.T @ peer.jac), rtol=1e-4)


class Chain:
    """Each variable is measured once by itself, and once beside the next."""

    def __init__(self, n):
        self.x = np.sin(np.arange(n) / 7)
        self.pattern = self.slopes(self.x) != 0
        self._measured = self._outputs(self.x)

    def _outputs(self, x):
        return np.r_[np.sinh(x), 10 * (x[1:] - np.exp(x[:-1] / 2))]

    def __call__(self, x):
        return self._outputs(x) - self._measured

    def slopes(self, x):
        links = scipy.sparse.diags([-5 * np.exp(x[:-1] / 2), 10.0], [0, 1], (len(x) - 1, len(x)))
        return scipy.sparse.vstack([scipy.sparse.diags(np.cosh(x)), links], "csr")


@pytest.mark.parametrize("given", [False, True], ids=["pattern", "Jacobian"])
def test_twenty_thousand_parameters(minimize, given):
    chain = Chain(20_000)
    fit = (
        thalweg.Residuals(chain, chain.slopes)
        if given
        else thalweg.Residuals(chain, jac_sparsity=chain.pattern)
    )
    result = minimize(fit, np.zeros(20_000))
    assert (result.status, result.method) == ("converged", "gauss-newton")
    assert_allclose(result.x, chain.x, atol=1e-6)
    assert result.calls["residuals"] < (15 if given else 70)


@pytest.mark.parametrize(
    "keywords",
    [
        {"constraint": thalweg.Box(-0.5, 0.8)},
        {"constraint": thalweg.L2Ball(10)},
        {"penalty": thalweg.L1(0.5)},
        {"constraint": thalweg.HalfSpace(1, -2)},
    ],
    ids=["box", "ball", "l1", "row"],
)
def test_a_sparse_fit_with_a_set_or_a_penalty(minimize, keywords):
    chain = Chain(400)
    result = minimize(thalweg.Residuals(chain, chain.slopes), np.zeros(400), **keywords)
    plain = minimize(
        lambda x: (chain(x) @ chain(x) / 2, chain.slopes(x).T @ chain(x)), np.zeros(400), **keywords
    )
    assert (result.status, result.method, result.nit < 30) == ("converged", "gauss-newton", True)
    assert_allclose(result.x, plain.x, atol=1e-5)


def test_a_pattern_changes_neither_the_fit_nor_its_errors(minimize):
    chain, noise = Chain(60), np.random.default_rng(0).normal(0, 0.1, 119)
    whole, grouped = (
        minimize(thalweg.Residuals(lambda x: chain(x) + noise, jac_sparsity=pattern), np.zeros(60))
        for pattern in (None, chain.pattern.toarray())
    )
    assert_allclose(grouped.x, whole.x, atol=1e-6)
    assert_allclose(grouped.standard_errors, whole.standard_errors, rtol=1e-4)
    assert grouped.nfev < whole.nfev / 10


def test_grouped_runs_may_be_noisy_and_fail(minimize):
    chain, rng = Chain(300), np.random.default_rng(0)

    def residual(x):
        return np.nan if rng.random() < 0.05 else chain(x) + rng.normal(0, 1e-8, 599)

    result = minimize(
        thalweg.Residuals(residual, jac_sparsity=chain.pattern), np.zeros(300), tol=1e-4
    )
    assert result.status == "converged"
    assert_allclose(result.x, chain.x, atol=5e-4)


def test_a_pattern_that_lacks_an_entry_is_found_at_the_start(minimize):
    chain = Chain(300)
    pattern = chain.pattern.tolil()
    pattern[400, 100] = False
    result = minimize(thalweg.Residuals(chain, jac_sparsity=pattern), np.zeros(300))
    assert (result.status, result.nit) == ("oracle_error", 0)
    assert "residual 400 disagree" in result.message
    assert "sparsity pattern" in result.message


def test_a_name_notices_a_change_of_a_sparse_jacobian(minimize):
    chain = Chain(50)
    keywords = {"x0": np.zeros(50), "request_id": "a sparse fit"}
    first = minimize(thalweg.Residuals(chain, chain.slopes), **keywords)
    again = minimize(thalweg.Residuals(chain, lambda x: chain.slopes(x).toarray()), **keywords)
    assert again.session_id == first.session_id
    with pytest.raises(thalweg.ServerError, match="derivatives are not what they were"):
        minimize(thalweg.Residuals(chain, lambda x: 1.001 * chain.slopes(x)), **keywords)


def test_sigma_in_another_order_than_the_residuals_is_refused(minimize):
    measured = pd.Series([1.0, 2, 4], list("abc"))
    fit = thalweg.Residuals(lambda x: x[0] - measured, sigma=measured.iloc[::-1])
    with pytest.raises(thalweg.InvalidRequest, match="another order"):
        minimize(fit, [0])


@pytest.mark.parametrize(
    ("keywords", "field", "cause"),
    [
        ({"loss": "arctan"}, "loss", "huber, soft_l1, cauchy"),
        ({"f_scale": 0}, "f_scale", "positive"),
        ({"sigma": -SIGMA}, "sigma", "positive"),
        ({"sigma": np.nan}, "sigma", "nan"),
        ({"sigma": []}, "sigma", "empty"),
        ({"jac_sparsity": np.ones((80, 4))}, "sparsity", "3 variables"),
        ({"jac_sparsity": np.ones((70, 3)), "sigma": SIGMA}, "sparsity", "80 values"),
    ],
)
def test_a_bad_option_is_refused(minimize, keywords, field, cause):
    with pytest.raises(thalweg.InvalidRequest, match=cause) as refusal:
        minimize(thalweg.Residuals(measure()[1], **keywords), START)
    assert refusal.value.field == f"problem.objective.client.{field}"


@pytest.mark.parametrize("keywords", [{"sigma": SIGMA[:40]}, {"jac_sparsity": np.ones((40, 3))}])
def test_options_for_half_of_the_residuals_are_an_error(minimize, keywords):
    result = minimize(thalweg.Residuals(measure()[1], **keywords), START)
    assert (result.status, "there are 80 residuals" in result.message) == ("oracle_error", True)

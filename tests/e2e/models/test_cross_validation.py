import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from sklearn.linear_model import LassoCV
from sklearn.model_selection import StratifiedKFold

import thalweg
from support.servers import Server


def table(rows, columns):
    rng = np.random.default_rng(0)
    a = (
        rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.7)
        + np.arange(columns) % 2
    )
    return a, a[:, :4] @ [3, -2, 1, 0.2] + 5 + 2 * rng.normal(size=rows)


# The tall ones are condensed before the path.
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    ("rows", "form"), [(43, np.asarray), (2003, np.asarray), (2003, scipy.sparse.csr_array)]
)
def test_the_errors_and_the_choice_are_those_of_scikit_learn(server, rows, form, intercept):
    a, y = table(rows, 12)
    model = thalweg.LeastSquares(form(a), y, intercept=intercept)
    (result,) = thalweg.minimize_path(
        model, penalty=thalweg.L1(), folds=5, tol=1e-10, server=server.address
    )
    found = result.cross_validation
    peer = LassoCV(alphas=found.scales, fit_intercept=intercept, tol=1e-12, max_iter=10**5).fit(
        a, y
    )
    assert (result.status, found.unconverged) == ("converged", 0)
    assert_allclose(2 * found.errors, peer.mse_path_.T, rtol=1e-6)
    assert result.penalty_scale == peer.alpha_
    assert_allclose(result.x[:12], peer.coef_, atol=1e-6)


def test_the_folds_of_sorted_classes_each_have_both(server):
    a, y = table(203, 6)
    a, y = a[np.argsort(y)], np.sort(y) > 5
    parts = {"penalty": thalweg.L1(0.01), "server": server.address}
    model = thalweg.Logistic(a, y, intercept=True)
    (result,) = thalweg.minimize_path(model, scales=[1], folds=3, **parts)
    for error, (train, test) in zip(
        result.cross_validation.errors, StratifiedKFold(3).split(a, y), strict=True
    ):
        x = thalweg.minimize(thalweg.Logistic(a[train], y[train], intercept=True), **parts).x
        margins = (2 * y[test] - 1) * (a[test] @ x[:-1] + x[-1])
        assert error == pytest.approx([np.logaddexp(0, -margins).mean()], rel=1e-4)


@pytest.mark.parametrize(
    ("model", "folds", "complaint"),
    [
        (thalweg.LeastSquares(np.eye(3), [1, 2, 3]), 1, "from 2 to 100"),
        (thalweg.LeastSquares(np.eye(3), [1, 2, 3]), 4, "only 3 rows"),
        (thalweg.Logistic(np.eye(3), [1, 1, 0]), 2, "each class"),
        (thalweg.Quadratic(np.eye(3)), 2, "rows of data"),
    ],
)
def test_folds_that_cannot_be_are_refused(server, model, folds, complaint):
    with pytest.raises(thalweg.InvalidRequest, match=complaint):
        thalweg.minimize_path(
            model, penalty=thalweg.L1(), scales=[1], folds=folds, server=server.address
        )


def test_it_goes_on_after_a_restart_with_the_same_bits(tmp_path):
    a, y = table(4000, 40)

    def validate(address, **more):
        model = thalweg.Logistic(a, y > 5, intercept=True)
        return thalweg.minimize_path(
            model, penalty=thalweg.L1(), count=60, folds=5, server=address, **more
        )[0]

    with Server("--state", tmp_path) as first:
        whole, seen = validate(first.address), []
        broken = validate(
            first.address, request_id="cv", callback=lambda it: seen.append(it) or len(seen) > 100
        )
    assert (broken.status, broken.cross_validation) == ("cancelled", None)
    with Server("--state", tmp_path) as second:
        resumed = thalweg.attach(broken.session_id, resume=True, server=second.address)
    assert resumed.x.tolist() == whole.x.tolist()
    assert resumed.cross_validation.errors.tolist() == whole.cross_validation.errors.tolist()

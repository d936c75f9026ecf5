"""The estimators beside scikit-learn's own."""

import numpy as np
import pytest
import scipy.sparse
import sklearn
from numpy.testing import assert_allclose
from sklearn import datasets, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import thalweg
import thalweg.sklearn

RELEASE = tuple(map(int, sklearn.__version__.split(".")[:2]))


@pytest.mark.parametrize("name", thalweg.sklearn.__all__)
def test_scikit_learns_checks_pass(server, name):
    outcomes = check_estimator(getattr(thalweg.sklearn, name)(server=server.address), on_fail=None)
    assert len(outcomes) > 50
    assert [
        (own["check_name"], own["exception"]) for own in outcomes if own["status"] == "failed"
    ] == []


@pytest.mark.parametrize("name", thalweg.sklearn.__all__)
def test_every_parameter_of_scikit_learn_is_taken(name):
    ours, theirs = (getattr(own, name)().get_params() for own in (thalweg.sklearn, linear_model))
    assert ours.keys() >= theirs.keys() - {"multi_class"}  # which 1.5 deprecated and 1.8 dropped


def compare(name, parameters, peer, data, y, sparse, server):
    weights = np.random.default_rng(0).uniform(0.5, 2, len(y))
    ours = getattr(thalweg.sklearn, name)(server=server.address, **parameters)
    ours.fit(scipy.sparse.csr_array(data) if sparse else data, y, weights)
    theirs = getattr(linear_model, name)(max_iter=10**6, tol=1e-13, **parameters, **peer)
    theirs.fit(data, y, weights)
    assert ours.coef_.shape == theirs.coef_.shape
    assert_allclose(ours.coef_, theirs.coef_, rtol=1e-5, atol=1e-6)
    assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-5, atol=1e-6)
    return ours, theirs


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Lasso", {"alpha": 0.1}),
        ("Lasso", {"alpha": 0.01, "positive": True, "fit_intercept": False}),
        ("ElasticNet", {"alpha": 0.01, "l1_ratio": 0.7}),
        ("Ridge", {"alpha": np.array([0.3, 2])}),
    ],
)
def test_regressions_match(server, name, parameters, sparse):
    data, y = datasets.load_diabetes(return_X_y=True)
    compare(name, parameters, {}, data + 0.01, np.c_[y, np.sqrt(y)], sparse, server)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("load", [datasets.load_breast_cancer, datasets.load_wine])
@pytest.mark.parametrize(
    "parameters", [{"C": 3}, {"class_weight": "balanced"}, {"C": 0.05, "l1_ratio": 0.5}]
)
def test_classifiers_match(server, load, parameters, sparse):
    data, y = load(return_X_y=True)
    peer = {"solver": "newton-cholesky"}
    if "l1_ratio" in parameters:
        data, peer = StandardScaler().fit_transform(data), {"solver": "saga", "random_state": 0}
        peer |= {"penalty": "elasticnet"} if RELEASE < (1, 8) else {}
    if "class_weight" in parameters and RELEASE < (1, 7):
        pytest.skip("its own classifier balances the classes by their rows, whatever those weigh")
    labels = np.array(["b", "a", "c"])[y]
    ours, theirs = compare("LogisticRegression", parameters, peer, data, labels, sparse, server)
    assert_allclose(ours.predict_proba(data), theirs.predict_proba(data), atol=1e-6)
    assert (ours.predict(data) == theirs.predict(data)).all()


@pytest.mark.parametrize("load", [datasets.load_breast_cancer, datasets.load_wine])
def test_balanced_classes_match(server, load):
    data, y = load(return_X_y=True)
    ours = thalweg.sklearn.LogisticRegression(class_weight="balanced", server=server.address)
    theirs = linear_model.LogisticRegression(
        class_weight="balanced", solver="newton-cholesky", tol=1e-13
    )
    assert_allclose(ours.fit(data, y).coef_, theirs.fit(data, y).coef_, rtol=1e-5, atol=1e-6)


def test_alpha_is_the_inverse_of_c(server):
    data, y = datasets.load_iris(return_X_y=True)
    by_alpha, by_c = (
        thalweg.sklearn.LogisticRegression(l1_ratio=0.5, server=server.address, **weight)
        for weight in ({"alpha": 4}, {"C": 0.25})
    )
    assert_allclose(by_alpha.fit(data, y).coef_, by_c.fit(data, y).coef_)


def test_a_grid_search_in_two_processes_picks_the_same_weight():
    data, y = datasets.load_diabetes(return_X_y=True, as_frame=True)

    def search(lasso):
        grid = {"lasso__alpha": [0.01, 0.3, 3, 30]}
        return GridSearchCV(make_pipeline(StandardScaler(), lasso), grid, n_jobs=2).fit(data, y)

    ours, theirs = (
        search(thalweg.sklearn.Lasso()),
        search(linear_model.Lasso(tol=1e-10, max_iter=10**5)),
    )
    assert ours.best_params_ == theirs.best_params_
    assert_allclose(
        ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], 1e-6
    )


def test_a_spent_budget_warns_and_a_warm_start_goes_on(server):
    data, y = datasets.load_wine(return_X_y=True)
    model = thalweg.sklearn.LogisticRegression(max_iter=3, warm_start=True, server=server.address)
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        model.fit(data, y)
    cold = model.set_params(max_iter=1000).fit(data, y).n_iter_
    assert model.fit(data, y).n_iter_ < cold / 4


def test_weights_and_labels_of_classes_are_checked(server):
    data, y = datasets.load_iris(return_X_y=True)
    model = thalweg.sklearn.LogisticRegression(class_weight="balanced", server=server.address)
    assert set(model.fit(data, y, sample_weight=y > 0).predict(data[y > 0])) == {1, 2}
    with pytest.raises(ValueError, match="class_weight must be a number at least 0"):
        model.set_params(class_weight={0: -1}).fit(data, y)
    with pytest.raises(ValueError, match="NaN, which is no class"):
        model.fit(data[:3], ["yes", "yes", np.nan])

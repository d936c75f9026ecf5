"""Data that the built-in models refuse."""

import numpy as np
import pytest
import scipy.sparse

import thalweg

A, Y = np.ones((3, 2)), np.ones(3)


@pytest.mark.parametrize(
    ("model", "field", "cause"),
    [
        (thalweg.LeastSquares(A, Y[:2]), "least_squares.y", "has length 2, but `a` has 3 rows"),
        (thalweg.LeastSquares(A, A), "least_squares.y", "one column"),
        (thalweg.LeastSquares(Y, Y), "least_squares.a", "must be a matrix"),
        (thalweg.LeastSquares(A[:0], Y[:0]), "least_squares.a", "0 by 2"),
        (thalweg.LeastSquares(A * [1, np.nan], Y), "least_squares.a", "row 0 and column 1 is nan"),
        (thalweg.Hinge(scipy.sparse.csc_array(A * np.inf), Y), "hinge.a", "row 0 and column 0"),
        (thalweg.LeastSquares(A * 1e200, Y), "least_squares.a", "overflow"),
        (thalweg.Absolute(A, Y * np.nan), "absolute.y", "nan"),
        (thalweg.Huber(A, Y, delta=0), "huber.delta", "0"),
        (thalweg.Huber(A, Y, weights=-Y), "huber.weights", "-1"),
        (thalweg.Huber(A, Y, weights=0 * Y), "huber.weights", "not all be 0"),
        (thalweg.Logistic(A, [0, 1, 2]), "logistic.y", "entry 1 is 1"),
        (thalweg.Logistic(A, [2, 2, 2]), "logistic.y", "either class"),
        (thalweg.Logistic(A, ["a", "b", "c"]), "logistic.y", "two labels"),
        (
            thalweg.Logistic(A, [0, 1, 1], weights=[0, 1, 1], intercept=True),
            "logistic.y",
            "one class",
        ),
        (thalweg.Hinge(A, np.ma.masked_equal([1, 0, 9], 9)), "hinge.y", "masked"),
        (-1 * thalweg.Linear(Y), "sum.terms[0].weight", "-1"),
        (thalweg.Linear(Y) + thalweg.Hinge(A, Y), "sum.terms[1].objective.hinge", "2 variables"),
        (
            thalweg.Hinge(A, Y, intercept=True) + thalweg.Hinge(np.eye(3), Y),
            "sum.terms[1].objective",
            "intercept",
        ),
        (thalweg.Linear(Y) + sum + sum, "sum.terms[2].objective.client", "only one"),
        (thalweg.MatrixCompletion(A * np.nan), "matrix_completion.observed", "no entries"),
    ],
)
def test_bad_data_is_refused_with_its_cause(minimize, model, field, cause):
    with pytest.raises(thalweg.InvalidRequest) as refusal:
        minimize(model)
    assert refusal.value.field == f"problem.objective.{field}"
    assert cause in str(refusal.value)

"""Linear models with scikit-learn's parameters and scaling, solved on a Thalweg server."""

from thalweg.sklearn._logistic import LogisticRegression
from thalweg.sklearn._regression import ElasticNet, Lasso, Ridge

__all__ = ["ElasticNet", "Lasso", "LogisticRegression", "Ridge"]

"""Random rows of data for the built-in models."""

import numpy as np

import thalweg


def data(model, rows=120, columns=9, seed=0, density=0.6):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)
    truth = rng.normal(size=columns) * (np.arange(columns) < 6)
    y = a @ truth + 0.5 + 1.5 * rng.normal(size=rows)
    return a, np.sign(y) if model in (thalweg.Logistic, thalweg.Hinge) else y

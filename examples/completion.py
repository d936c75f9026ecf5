"""Predicts how each of 200 viewers would rate each of 150 films, from a fifth of the ratings.

Tastes have few dimensions, so the table has low rank, which a penalty on its nuclear norm favours.
"""

import numpy as np
from scipy.sparse import coo_array

import thalweg

rng = np.random.default_rng(0)
ratings = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 150))  # less their mean
known = rng.random(ratings.shape) < 0.2
noisy = ratings[known] + 0.1 * rng.normal(size=known.sum())

model = thalweg.MatrixCompletion(coo_array((noisy, known.nonzero()), ratings.shape))
result = thalweg.minimize(model, penalty=thalweg.NuclearNorm(2), tol=1e-3)
error = (result.x - ratings)[~known].std()
print(f"{result.status} at rank {np.linalg.matrix_rank(result.x, 1e-6)}")
print(f"the unseen ratings are off by {error:.2f}, against {ratings[~known].std():.2f} for a guess")

"""Sparse logistic regression on data that never leaves this process.

Which few of 30 measurements of a tumour tell malignant from benign? The server sees only points,
losses and gradients. The data are the Wisconsin breast cancer set of Wolberg, Street and
Mangasarian, as scikit-learn ships it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

import thalweg

Array = NDArray[np.float64]

data = load_breast_cancer()
features = (data.data - data.data.mean(axis=0)) / data.data.std(axis=0)
signed_rows = np.where(data.target == 0, 1.0, -1.0)[:, None] * features


def loss(weights: Array) -> tuple[float, Array]:
    margins = signed_rows @ weights
    return np.logaddexp(0, -margins).mean(), -signed_rows.T @ expit(-margins) / len(margins)


def show(iterate: thalweg.Iterate) -> None:
    print(
        f"{iterate.iteration:9}{iterate.round_trips:13}{iterate.fun:17.12f}"
        f"{iterate.certificate:11.1e}{np.count_nonzero(iterate.x):10}"
    )


def main() -> None:
    start, budget = np.zeros(features.shape[1]), thalweg.L1Ball(5)
    with thalweg.PrivateServer() as server:
        print(f"Server: {server.address}")
        print(f"Logistic loss on {len(features)} tumours, with |weights| summing to at most 5.\n")
        print("iteration  round trips             loss   residual  features")
        result = thalweg.minimize(
            loss, start, jac=True, constraint=budget, callback=show, server=server.address
        )
        print(f"\n{result.status} with {result.method}: {result.message}\n")
        for index in np.argsort(-abs(result.x))[: np.count_nonzero(result.x)]:
            print(f"  {result.x[index]:+.3f}  {data.feature_names[index]}")
        print(
            f"\nThese classify {np.mean(signed_rows @ result.x > 0):.1%} of the tumours rightly.\n"
        )

        print("method              round trips             loss  status")
        for method in ("projected-gradient", "nesterov", "frank-wolfe", "quasi-newton"):
            run = thalweg.minimize(
                loss, start, jac=True, method=method, constraint=budget, server=server.address
            )
            print(f"{method:18}{run.round_trips:13}{run.fun:17.12f}  {run.status}")


if __name__ == "__main__":
    main()

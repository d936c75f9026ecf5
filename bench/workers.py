"""Times a solve without gradients, with one worker and with eight."""

import time

import numpy as np

import thalweg
from page import publish
from timing import durable_server


def simulator(x):
    time.sleep(0.05)
    return np.cosh(x - np.linspace(0, 1, x.size)).sum()


def main():
    rows = []
    with durable_server() as server:
        for workers in 1, 8:
            start = time.perf_counter()
            result = thalweg.minimize(
                simulator, np.zeros(10), workers=workers, server=server.address
            )
            rows.append([workers, result.nfev, f"{time.perf_counter() - start:.1f}"])
    publish("workers", ["workers", "calls", "seconds"], rows)


if __name__ == "__main__":
    main()

"""Calibrates a simulator that runs as a program of its own, and survives being killed.

usage: calibrate.py [SERVER]

The simulator, pendulum.py, prints eight digits, so its output has a little noise. Each query needs
several runs, and four of them go side by side. The solve has a name, so you can kill this script
at any time and start it again, and it goes on where it was. With no SERVER, the solve is kept in
~/.local/state/thalweg.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import thalweg

Array = NDArray[np.float64]

SIMULATOR = [sys.executable, "-I", "-S", str(Path(__file__).with_name("pendulum.py"))]


def simulate(parameters: Array) -> Array:
    run = subprocess.run([*SIMULATOR, *map(str, parameters)], capture_output=True, check=False)
    return np.array(run.stdout.split() if run.returncode == 0 else [np.nan], float)


measured = simulate(np.array([0.8, 0.25, 1.2])) + np.random.default_rng(0).normal(0, 0.01, 40)

result = thalweg.minimize(
    thalweg.Residuals(lambda parameters: simulate(parameters) - measured),
    [1.0, 0.1, 1.0],
    constraint=thalweg.Box([0.1, 0, 0], [3, 2, 3]),
    tol=1e-4,
    workers=4,
    server=sys.argv[1] if sys.argv[1:] else None,
    request_id="pendulum",
    callback=lambda iterate: print(f"step {iterate.iteration}", file=sys.stderr, flush=True),
)
print(f"{result.status} after {result.nfev} runs in {result.round_trips} rounds")
if result.standard_errors is None:
    sys.exit(result.covariance_message)
for name, value, error in zip(
    ("length", "damping", "first angle"), result.x, result.standard_errors, strict=True
):
    print(f"{name} {value:.3f} +- {error:.3f}")

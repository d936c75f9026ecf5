import subprocess
import sys

import numpy as np
import pytest

from support.command import COMMAND

FIT = """
import numpy as np, sys, thalweg
table = np.load(sys.argv[1])
assert thalweg.minimize(thalweg.LeastSquares(table[:, :-1], table[:, -1])).success
"""


@pytest.fixture(params=["Python", "C++"])
def fit(request, tmp_path):
    """Uploads and fits 3 MB in a new process, to which `monkeypatch` gives its settings."""
    np.save(tmp_path / "table.npy", np.random.default_rng(0).normal(size=(8000, 50)))
    if request.param == "Python":
        command = [sys.executable, "-c", FIT, tmp_path / "table.npy"]
    else:
        command = [COMMAND, "solve", tmp_path / "table.npy", "--loss", "squared"]
    return lambda: subprocess.run(command, capture_output=True, text=True, timeout=100)

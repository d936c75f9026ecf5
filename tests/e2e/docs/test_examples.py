"""The examples run as written."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from support.servers import ROOT, SERVER


def output(*command, **variables):
    env = os.environ | {"PATH": f"{SERVER.parent}:{os.environ['PATH']}", "THALWEG_SERVER": ""}
    return subprocess.check_output(command, text=True, env=env | variables)


def test_demo():
    assert output(sys.executable, ROOT / "examples/demo.py").count("converged") == 5


@pytest.mark.parametrize(
    ("name", "findings"),
    [
        ("portfolio", "volatility 6.26%"),
        ("traffic", "takes 16.92 minutes\nthe quickest routes take 16.92"),
        ("lagrangian", "no assignment costs less than 550.00"),  # The cheapest costs 552.
        ("completion", "rank 3\nthe unseen ratings are off by 0.16"),
        ("bridge", "12 times as stiff"),
        ("trajectory", "with an effort of"),
        ("epidemic", "ill for 2.2 days, and infects 3.8"),
    ],
)
def test_python_example(name, findings):
    printed = output(sys.executable, ROOT / f"examples/{name}.py")
    assert printed.startswith("converged")
    assert findings in printed


def test_the_calibration_goes_on_after_its_client_is_killed(server):
    command = sys.executable, ROOT / "examples/calibrate.py"
    with subprocess.Popen([*command, server.address], stderr=subprocess.PIPE, text=True) as first:
        assert [first.stderr.readline() for _ in "12"] == ["step 1\n", "step 2\n"]
        first.kill()
    second = subprocess.run([*command, server.address], capture_output=True, text=True, check=True)
    assert "step 1\n" not in second.stderr
    assert second.stdout == output(*command)
    assert second.stdout.startswith("converged")
    found, errors = np.array(re.findall(r"(\S+) \+- (\S+)", second.stdout), float).T
    assert (abs(found - [0.8, 0.25, 1.2]) <= 3 * errors + 1e-3).all()


def best_depot():
    shops, visits = np.array([1 + 9j, 8 + 7j, 9 + 1j, 3 + 2j]), [3, 5, 2, 4]
    best = minimize_scalar(lambda angle: visits @ abs(2 + 5j + 2 * np.exp(1j * angle) - shops))
    return f"STOP_REASON_CONVERGED {2 + 2 * np.cos(best.x):.4f} {5 + 2 * np.sin(best.x):.4f}\n"


def test_node_example(server):
    modules = str(ROOT / "build/node/node_modules")
    printed = output("node", ROOT / "examples/node/depot.js", server.address, NODE_PATH=modules)
    assert printed == best_depot()


@pytest.mark.timeout(300)
def test_go_example(server, tmp_path):
    folder = shutil.copytree(ROOT / "examples/go", tmp_path / "depot")
    subprocess.run(["./generate.sh", ROOT / "proto"], cwd=folder, check=True)
    printed = subprocess.check_output(["go", "run", ".", server.address], cwd=folder, text=True)
    assert printed == best_depot()


def test_cpp_example():
    status, weights = output(SERVER.parent / "portfolio-example").split(":")
    assert status == "converged"
    assert [float(weight) for weight in weights.split()] == pytest.approx(
        [2 / 19, 17 / 19, 0], abs=1e-6
    )

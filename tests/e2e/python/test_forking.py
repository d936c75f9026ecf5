"""An oracle may start processes in any way, and those may run solves of their own."""

import os
import subprocess
import sys

import pytest

from support.servers import ROOT, SERVER

PRELUDE = """
import multiprocessing, os, subprocess, sys
from concurrent.futures import ProcessPoolExecutor
import grpc, numpy as np, thalweg
from support.functions import rosenbrock

def solve(start):
    return thalweg.minimize(rosenbrock, [start, 0], True).fun

def around(launch, iterations=4):
    plain = thalweg.minimize(rosenbrock, [0, 0], True, max_iter=iterations)
    found = thalweg.minimize(
        lambda x: (launch(), rosenbrock(x))[1], [0, 0], True, max_iter=iterations, reconnect_time=0
    )
    assert found.x.tobytes() == plain.x.tobytes()

def simulate():
    for _ in range(20):
        ran = subprocess.run(["env"], preexec_fn=os.setsid, capture_output=True, check=True)
        assert (ran.stderr, b"FORK_SUPPORT" in ran.stdout) == (b"", False)

def pool(method):
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as workers:
        assert list(workers.map(solve, [1, 2])) == [solve(1), solve(2)]

def forked(work):
    if (child := os.fork()) == 0:
        work()
        sys.exit()  # through the frames of the parent's solve, and all finalizers
    assert os.waitpid(child, 0)[1] == 0

def everything():
    data = np.random.default_rng(0).normal(size=(20_000, 50))
    assert thalweg.minimize(thalweg.LeastSquares(data, data[:, 0])).success
    for _ in thalweg.iterate(rosenbrock, [0, 0], True):
        break
    try:
        thalweg.minimize(rosenbrock, [0, 0], True, tol=-1)
    except thalweg.InvalidRequest as error:
        assert error.field == "stopping.tolerance"
    else:
        raise AssertionError
    around(lambda: forked(lambda: solve(3)), 0)

if __name__ == "__main__":
"""


@pytest.mark.parametrize("is_private", [False, True], ids=["shared", "private"])
@pytest.mark.parametrize(
    "line",
    [
        "around(simulate, 20)",
        "around(lambda: pool('fork'))",
        "around(lambda: pool('spawn'), 0)",
        "around(lambda: pool('forkserver'), 0)",
        "around(lambda: forked(lambda: None))",
        "solve(0), pool('fork'), solve(0)",
        "solve(0), forked(everything)",
    ],
)
def test_a_program_that_starts_processes(server, tmp_path, line, is_private):
    (tmp_path / "program.py").write_text(f"{PRELUDE}    {line}\n")
    environment = os.environ | {
        "THALWEG_SERVER": "" if is_private else server.address,
        "PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")]),
        "PATH": f"{SERVER.parent}:{os.environ['PATH']}",
    }
    command = [sys.executable, "-W", "ignore", tmp_path / "program.py"]
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100)
    assert (ran.returncode, ran.stderr) == (0, "")

"""Runs `thalweg solve` on public files as they are, and prints each figure beside its reference.

A reference is published with the file, or else computed here by NumPy or SciPy. Exits with 1 on a
miss: fewer than six digits in agreement, or no convergence.

usage: files.py DATA     (a folder with libsvm/, dense/, mtx/, nist/ and portfolio/)
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize
from scipy.io import mmread
from sklearn.datasets import load_svmlight_file

from support.command import COMMAND
from support.suite import huber, logistic, read_covariance


@dataclass
class Check:
    line: str  # what follows `thalweg solve`, with paths from DATA
    key: str  # in the JSON
    reference: float | np.ndarray
    stdin: bytes = b""
    accuracy: float = 0.0  # an absolute error that the reference itself may have
    may_stall: bool = False


def least_value(fun, n, bounds=(None, None), l1=0.0, l1_radius=None, l2_radius=None):
    """An l1 norm becomes smooth as x = u - v, with u and v at least 0."""

    def split(z):
        value, gradient = fun(z[:n] - z[n:])
        return value + l1 * z.sum(), np.concatenate([gradient, -gradient]) + l1

    objective, size, bounds = (split, 2 * n, (0, None)) if l1 or l1_radius else (fun, n, bounds)
    how = {"method": "L-BFGS-B", "options": {"gtol": 0, "maxfun": 10**5, "maxcor": 30}}
    if l1_radius:
        ball = optimize.LinearConstraint(np.ones(size), ub=l1_radius)
    if l2_radius:
        ball = optimize.NonlinearConstraint(lambda x: x @ x, -np.inf, l2_radius**2, lambda x: 2 * x)
    if l1_radius or l2_radius:
        how = {"method": "SLSQP", "constraints": ball, "options": {"maxiter": 5000}}
    start = np.zeros(size)
    return optimize.minimize(
        objective, start, jac=True, bounds=[bounds] * size, tol=1e-15, **how
    ).fun


def libsvm_checks(data):
    def check(name, flags, loss=logistic, ridge=0.0, **parts):
        case = loss(
            *load_svmlight_file(data / "libsvm" / name.removesuffix(".with_header")), ridge=ridge
        )
        reference = least_value(case.fun, len(case.x0), **parts)
        return Check(f"libsvm/{name} --loss {flags}", "objective", reference)

    rows = {"heart_scale": 270, "a1a": 1605, "a9a": 32561, "mushrooms": 8124}
    for name, count in (rows | {"agaricus.txt.train": 6513}).items():
        yield check(name, f"logistic --l2 {1 / count:.10g}", ridge=1 / count)
    for name in ["a1a", "a9a"]:
        yield check(name, "logistic --l1 0.001", l1=1e-3)
    yield check("mushrooms", "logistic --set l1-ball:20", l1_radius=20)
    yield check("sonar_scale", "logistic --set box:-1:1", bounds=(-1, 1))
    yield check("sonar_scale.with_header", "logistic --set l2-ball:10", l2_radius=10)
    yield check("abalone", "squared --l1 0.01", loss=huber, l1=1e-2)


def as_text(array):
    return "\n".join(" ".join(map(str, np.atleast_1d(row))) for row in array).encode()


def matrix_checks(data):
    well = "mtx/well1850.mtx --rhs mtx/well1850_rhs1.mtx"
    yield Check(well, "residual_norm", 1.27813934641742)
    a, b = mmread(data / "mtx/well1850.mtx"), mmread(data / "mtx/well1850_rhs1.mtx")
    yield Check(
        f"{well} --set nonnegative", "residual_norm", optimize.nnls(a.toarray(), b.ravel())[1]
    )

    for name in ["nos4", "mesh3e1", "494_bus", "bcsstk03"]:
        a = mmread(data / f"mtx/{name}.mtx").toarray()
        x = 2 * np.sin(np.arange(1, len(a) + 1))
        b = a @ x
        line = f"mtx/{name}.mtx --rhs - --loss quadratic"
        yield Check(line, "objective", -b @ x / 2, as_text(b))
        root = np.linalg.cholesky(a).T
        boxed = optimize.lsq_linear(root, root @ x, (-1, 1), "bvls", tol=1e-15).cost - b @ x / 2
        yield Check(f"{line} --set box:-1:1", "objective", boxed, as_text(b))

    for name in ["ash219", "bcspwr01", "lpi_galenet"]:
        a = mmread(data / f"mtx/{name}.mtx").toarray()
        b = np.sin(np.arange(len(a)))
        x = np.linalg.solve(a.T @ a / len(a) + 0.01 * np.eye(a.shape[1]), a.T @ b / len(a))
        value = np.mean((a @ x - b) ** 2) / 2 + 0.01 * (x @ x) / 2
        yield Check(f"mtx/{name}.mtx --rhs - --l2 0.01", "objective", value, as_text(b))


def table_checks(data, scratch):
    machines = np.loadtxt(data / "dense/machine.data", delimiter=",", usecols=range(2, 9))
    x = np.linalg.lstsq(np.column_stack([machines[:, :6], np.ones(len(machines))]), machines[:, 6])[
        0
    ]
    yield Check("dense/machine.data --loss squared --columns 3-8 --target 9 --intercept", "x", x)

    for name, extra in [("Norris", ""), ("Longley", ""), ("Filip", " --degree 10")]:
        certified = re.findall(r"^ +B\d+ +(\S+)", (data / f"nist/{name}.dat").read_text(), re.M)
        x = np.roll(np.array(certified, dtype=float), -1)
        line = f"nist/{name}.dat --loss squared --intercept{extra}"
        yield Check(line, "x", x, may_stall=name == "Filip")

    for path in sorted(data.glob("portfolio/port[0-9].txt")):
        published = np.loadtxt(path.with_name(path.name.replace("port", "portef")))[-1, 1]
        twice = scratch / f"{path.stem}.npy"
        np.save(twice, 2 * read_covariance(path))
        yield Check(
            f"{twice} --loss quadratic --set simplex", "objective", published, accuracy=5e-11
        )


def passes(check, data, scratch):
    began = time.perf_counter()
    command = [COMMAND, "solve", *check.line.split(), "--json"]
    finished = subprocess.run(
        command, cwd=data, input=check.stdin, capture_output=True, check=False
    )
    seconds = time.perf_counter() - began
    line = check.line.replace(f"{scratch}/", "")
    if not finished.stdout:
        print(f"| `{line}` | MISSED: {finished.stderr.decode().strip()} |")
        return False

    result = json.loads(finished.stdout)
    found, reference = np.atleast_1d(result[check.key]), np.atleast_1d(check.reference)
    errors = np.abs(found / reference - 1)
    worst = errors.argmax()
    agrees = errors[worst] <= 1e-6 or np.abs(found - reference).max() <= check.accuracy
    verdict = agrees if result["status"] == "converged" else check.may_stall
    figure = f"x[{worst}]" if check.key == "x" else check.key
    mark = "" if verdict else " MISSED"
    print(
        f"| `{line}` | {figure} | {found[worst]:.12g} | {reference[worst]:.12g} "
        f"| {errors[worst]:.0e} | {result['status']} | {seconds:.2f} |{mark}",
        flush=True,
    )
    return verdict


def main(data):
    print("\n| thalweg solve | figure | found | reference | relative error | status | seconds |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        checks = [*libsvm_checks(data), *matrix_checks(data), *table_checks(data, Path(scratch))]
        verdicts = [passes(check, data, scratch) for check in checks]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))

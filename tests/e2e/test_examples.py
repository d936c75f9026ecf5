"""The examples, and the Python in the README and the docs, run as written."""

import os
import re
import subprocess
import sys

import pytest

from harness import ROOT, SERVER

BLOCKS = {
    f"{page.name}-{number}": code
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.S))
}


def output(*command):
    env = os.environ | {"PATH": f"{SERVER.parent}:{os.environ['PATH']}", "THALWEG_SERVER": ""}
    return subprocess.check_output(command, text=True, env=env)


def test_demo():
    assert output(sys.executable, ROOT / "examples/demo.py").count("converged") == 5


def test_cpp_example():
    status, weights = output(SERVER.parent / "portfolio-example").split(":")
    assert status == "converged"
    assert [float(weight) for weight in weights.split()] == pytest.approx(
        [2 / 19, 17 / 19, 0], abs=1e-6
    )


@pytest.mark.parametrize("name", BLOCKS)
def test_documented_code_prints_what_it_says(name):
    promised = re.findall(r"# prints: (.*)", BLOCKS[name])
    assert promised
    assert output(sys.executable, "-c", BLOCKS[name]).splitlines() == promised

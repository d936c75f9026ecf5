"""The image `thalweg`, from outside. `./dev image` builds it and runs these."""

import json
import os
import shlex
import subprocess
import uuid
from contextlib import ExitStack

import numpy as np
import pytest

import thalweg
from faults.upheaval import lengthy
from support.cluster import make_secrets
from support.functions import rosenbrock
from support.servers import eventually, free_port
from support.solves import essence

CONFINED = "--read-only", "--cap-drop=ALL", "--security-opt=no-new-privileges", "--network=host"
LIMITS = "--ulimit=nofile=4096:4096", "--ulimit=nproc=4096:4096"


def engine(*arguments, check=True):
    command = [*shlex.split(os.environ["CONTAINER_ENGINE"]), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=check)


def describe():
    return json.loads(engine("image", "inspect", "thalweg").stdout)[0]


class Container:
    def __init__(self, stack, *options, **settings):
        self.name, self.address = f"thalweg-test-{uuid.uuid4().hex}", f"127.0.0.1:{free_port()}"
        variables = [
            f"--env=THALWEG_{name.upper()}={value}"
            for name, value in ({"listen": self.address} | settings).items()
        ]
        stack.callback(engine, "rm", "--force", "--volumes", self.name, check=False)
        engine(
            "run", "-d", "--name", self.name, *CONFINED, *LIMITS, *variables, *options, "thalweg"
        )
        self.await_health()

    def await_health(self):
        _, *check = (describe().get("Healthcheck") or describe()["Config"]["Healthcheck"])["Test"]
        eventually(lambda: engine("exec", self.name, *check, check=False).returncode == 0)


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


def test_it_is_small_and_not_root():
    print(f"the image has {describe()['Size'] / 1e6:.1f} MB")
    assert describe()["Size"] <= 60e6
    assert describe()["Config"]["User"] == "65532:65532"


def test_it_will_not_open_to_others_without_being_told_how():
    refused = engine("run", "--rm", "--network=none", *LIMITS, "thalweg", check=False)
    assert (refused.returncode, "--tls-cert" in refused.stderr) == (2, True)


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_it_keeps_its_solves_across_a_restart(stack, how):
    container = Container(stack, insecure=1)  # so that its own user is also the test's
    where = {"server": container.address}
    running = thalweg.iterate(rosenbrock, [-1.2, 1], True, **where)
    before = [next(running).iteration for _ in range(5)]
    detached = thalweg.submit(**lengthy(**where))
    engine(how, container.name)
    assert engine("wait", container.name).stdout.strip() == {"stop": "0", "kill": "137"}[how]
    engine("start", container.name)
    container.await_health()

    iterations = before + [iterate.iteration for iterate in running]
    expected = thalweg.minimize(rosenbrock, [-1.2, 1], True, **where)
    assert (essence(running.result), expected.success) == (essence(expected), True)
    assert iterations == list(range(1, expected.nit + 1))
    assert essence(thalweg.attach(detached, **where)) == essence(
        thalweg.minimize(**lengthy(**where))
    )

    entries = [json.loads(line) for line in engine("logs", container.name).stderr.splitlines()]
    assert running.session_id in {entry.get("session_id") for entry in entries}
    listed = engine("exec", container.name, "thalweg", "sessions", "--server", container.address)
    assert detached in listed.stdout


def test_it_runs_as_a_replica_with_tls_and_tokens(stack, database, tmp_path):
    _, credentials = make_secrets(tmp_path / "secrets")
    files = {"tls_cert": "server.pem", "tls_key": "server.key", "tokens": "tokens"}
    mounts = [
        f"--volume={tmp_path}/secrets/{name}:/run/secrets/{name}:ro" for name in files.values()
    ]
    settings = {flag: f"/run/secrets/{name}" for flag, name in files.items()}
    by_name = database.replace("127.0.0.1", "localhost")
    first, second = (Container(stack, *mounts, state=by_name, **settings) for _ in range(2))

    a = np.random.default_rng(0).normal(size=(4000, 100))
    reach = {"server": f"grpcs://{first.address}", "credentials": credentials}
    session_id = thalweg.submit(thalweg.LeastSquares(a, a[:, 0]), **reach)
    engine("stop", first.name)
    result = thalweg.attach(session_id, **reach | {"server": f"grpcs://{second.address}"})
    assert result.x == pytest.approx(np.eye(100)[0], abs=1e-6)

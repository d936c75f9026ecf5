"""Without tokens, the Unix users of the server's machine are its users."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

import thalweg
from support.cluster import make_secrets
from support.functions import rosenbrock
from support.servers import SERVER, Server, run_server

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")


@pytest.fixture(scope="module")
def public():
    """A folder that every user can read, with the command and a table."""
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        shutil.copy(SERVER.with_name("thalweg"), folder)
        (folder / "table.csv").write_text("x,y\n1,2\n2,4.1\n3,5.9\n")
        yield folder


@pytest.fixture
def run_as(public):
    def run(uid, address, *arguments, **variables):
        line = ["setpriv", f"--reuid={uid}", public / "thalweg", *arguments, "--server", address]
        return subprocess.run(
            line,
            cwd=public,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            check=False,
        )

    return run


def listening(where, folder, *flags):
    if where == "socket":
        return Server(*flags, host="unix", port=folder / "socket", umask=0)
    if where == "[::1]" and not socket.has_dualstack_ipv6():
        pytest.skip("this machine has no IPv6")
    return Server(*flags, host=where)


@pytest.mark.parametrize("where", ["127.0.0.1", "localhost", "[::1]", "socket"])
def test_each_unix_user_has_solves_of_their_own(public, run_as, where):
    with listening(where, public) as own:
        mine = thalweg.minimize(rosenbrock, [0, 0], True, server=own.address).session_id
        solved = run_as(4001, own.address, "solve", "table.csv", "--loss", "squared")
        assert solved.returncode == 0, solved.stderr
        # Each connection finds the descriptor of the one before it free.
        for _ in range(3):
            listed = [run_as(uid, own.address, "sessions").stdout for uid in (0, 4001, 4002)]
            assert [mine in text for text in listed] == [True, False, False]
            assert ["newton" in text.split() for text in listed] == [False, True, False]
        assert "no such solve" in run_as(4001, own.address, "delete", mine).stderr


@pytest.mark.parametrize("where", ["127.0.0.1", "socket"])
def test_what_was_stored_for_one_user_is_the_owners(public, run_as, tmp_path, where):
    with listening(where, public, "--state", tmp_path, "--insecure") as own:
        shared = thalweg.minimize(rosenbrock, [0, 0], True, server=own.address).session_id
        assert shared in run_as(4001, own.address, "sessions").stdout
    with listening(where, public, "--state", tmp_path) as own:
        assert shared not in run_as(4001, own.address, "sessions").stdout
        assert thalweg.attach(shared, server=own.address).success


def test_tls_does_not_hide_who_calls(public, run_as, tmp_path):
    flags, _ = make_secrets(tmp_path / "secrets")
    authority = shutil.copy(tmp_path / "secrets/authority.pem", public)
    with Server(*flags[:4]) as own:
        address, trust = f"grpcs://{own.address}", thalweg.Credentials(ca_file=authority)
        mine = thalweg.minimize(rosenbrock, [0, 0], True, server=address, credentials=trust)
        listed = [run_as(uid, address, "sessions", THALWEG_CA_FILE=authority) for uid in (0, 4001)]
        assert [(one.returncode, mine.session_id in one.stdout) for one in listed] == [
            (0, True),
            (0, False),
        ]
    assert "needs --tokens" in run_server(*flags[:4], listen=f"unix:{tmp_path}/socket").stderr

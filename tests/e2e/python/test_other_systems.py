"""The client alone, in a Python from which what only POSIX has is removed."""

import subprocess
import sys

PROGRAM = """
import os, signal, socket, sys
import grpc, numpy, subprocess  # Each has its own code for other systems.

missing = {
    os: "register_at_fork fork forkpty getuid geteuid setsid killpg sched_getaffinity sysconf",
    signal: "SIGPIPE SIGKILL SIGHUP SIGALRM SIGCHLD pthread_sigmask setitimer",
    socket: "AF_UNIX send_fds recv_fds SCM_RIGHTS",
}
for module, names in missing.items():
    for name in names.split():
        delattr(module, name)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "pwd", "grp"]))

import thalweg

data = numpy.random.default_rng(0).normal(size=(4000, 40))
where = {"server": sys.argv[1]}
print(thalweg.minimize(lambda x: (x @ x, 2 * x), [1], True, progress=True, **where).status)
print(thalweg.minimize(thalweg.LeastSquares(data, data[:, 0]), **where).status)
sys.platform = "win32"
try:
    thalweg.minimize(abs, [1])
except thalweg.ServerError as error:
    print(error)
"""


def test_it_solves_on_a_remote_server_and_says_that_it_needs_one(server, monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, server.address], text=True)
    *statuses, refusal = printed.splitlines()
    assert statuses == ["converged"] * 2
    assert "only on Linux; name a running server" in refusal

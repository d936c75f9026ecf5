"""PostgreSQL, replicas and HAProxy as real processes on loopback."""

import itertools
import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import thalweg
from support.servers import ROOT, Server, accepts, children, eventually, free_port


class Postgres:
    def __init__(self, *settings, standby=False, trusted=None):
        self._folder = Path(tempfile.mkdtemp(prefix="thalweg-postgres-"))
        # It refuses root. Popen's own `user` would fork, which the tests' own gRPC may not survive.
        self._as_user = ["setpriv", "--reuid=nobody"] if os.geteuid() == 0 else []
        if self._as_user:
            shutil.chown(self._folder, "nobody")
        self._programs = Path(subprocess.check_output(["pg_config", "--bindir"], text=True).strip())
        self._port, self._numbers = free_port(), itertools.count()
        self.address = f"127.0.0.1:{self._port}"
        self._settings = "listen_addresses=127.0.0.1", "unix_socket_directories=", *settings
        initdb = [self._programs / "initdb", "-U", "thalweg", "--no-sync", "--no-locale"]
        subprocess.run(
            [*self._as_user, *initdb, self._folder], check=True, capture_output=True, cwd="/"
        )
        if trusted:
            with (self._folder / "pg_hba.conf").open("a") as rules:
                rules.write(f"host all all {trusted} trust\n")
        if standby:
            (self._folder / "standby.signal").touch()
        self.start()

    def start(self):
        command = [self._programs / "postgres", "-D", self._folder, "-p", str(self._port)]
        command += [f"--{setting}" for setting in self._settings]
        with (self._folder / "log").open("w") as log:
            self.process = subprocess.Popen([*self._as_user, *command], stderr=log, cwd="/")
        ready = [self._programs / "pg_isready", "-q", "-d", self._url("postgres")]

        def is_ready():
            assert self.process.poll() is None, (self._folder / "log").read_text()
            return subprocess.call(ready) == 0

        eventually(is_ready, 60)

    def stop(self, crash=False):
        """After a crash it has to recover from its log."""
        self.process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
        self.process.wait(60)

    @contextmanager
    def paused(self):
        """The kernel still accepts its connections, and acknowledges what is sent on them."""
        self.process.send_signal(signal.SIGSTOP)
        workers = children(self.process.pid)
        try:
            _signal(workers, signal.SIGSTOP)
            yield
        finally:
            _signal(workers, signal.SIGCONT)
            self.process.send_signal(signal.SIGCONT)

    def _url(self, database):
        return f"postgres://thalweg@{self.address}/{database}"

    def new_database(self):
        name = f"test{next(self._numbers)}"
        self.query(self._url("postgres"), f"CREATE DATABASE {name}")
        return self._url(name)

    def query(self, url, sql):
        return self.run("psql", url, "-XAtq", "-v", "ON_ERROR_STOP=1", input=sql).strip()

    def run(self, program, *arguments, **keywords):
        return subprocess.check_output(
            [self._programs / program, *arguments], text=True, **keywords
        )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop(crash=True)
        shutil.rmtree(self._folder)


def _signal(processes, number):
    for pid in processes:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def replica(url, *flags, lease=1, **popen):
    return Server(
        *("--state", url, "--lease", str(lease), "--metrics-listen", f"127.0.0.1:{free_port()}"),
        *flags,
        port=free_port(),
        **popen,
    )


def make_secrets(folder, name="127.0.0.1"):
    """The flags of a server that uses them, and the credentials of their user."""
    subprocess.run([ROOT / "deploy/make-secrets.sh", folder, name, "ada"], check=True)
    flags = "--tls-cert", folder / "server.pem", "--tls-key", folder / "server.key"
    token = (folder / "tokens").read_text().split()[1]
    credentials = thalweg.Credentials(token=token, ca_file=folder / "authority.pem")
    return (*flags, "--tokens", folder / "tokens"), credentials


def balancer_configuration(port, replicas):
    """That of deploy/, with these replicas in place of those that it would look up."""
    servers = "\n".join(
        f"  server replica{k} {own.address} port {own.metrics_address.rpartition(':')[2]}"
        for k, own in enumerate(replicas)
    )
    text = (ROOT / "deploy/haproxy.cfg").read_text().replace(":50051\n", f"127.0.0.1:{port}\n")
    text = re.sub(
        r"resolvers containers\n(  .*\n)+", "", text.replace("maxconn 8000", "maxconn 400")
    )
    return re.sub(r"  server-template .*", servers, text)


class Deployment(ExitStack):
    """What deploy/compose.yaml describes, without the containers."""

    def __init__(self, folder, lease=2, drain_time=2.5):
        super().__init__()
        with ExitStack() as stack:
            flags, credentials = make_secrets(folder / "secrets")
            flags += "--drain-time", str(drain_time), "--log-level", "error"
            self.lease, self.postgres = lease, stack.enter_context(Postgres())
            self.url = self.postgres.new_database()
            self.replicas = [replica(self.url, *flags, lease=lease) for _ in range(3)]
            for own in self.replicas:
                stack.callback(own.stop, signal.SIGKILL)

            port = free_port()
            (folder / "haproxy.cfg").write_text(balancer_configuration(port, self.replicas))
            haproxy = shutil.which("haproxy") or "/usr/sbin/haproxy"
            balancer = stack.enter_context(
                subprocess.Popen([haproxy, "-q", "-f", folder / "haproxy.cfg"])
            )
            stack.callback(balancer.terminate)
            eventually(lambda: accepts(port))
            self.reach = {"server": f"grpcs://127.0.0.1:{port}", "credentials": credentials}
            self.push(stack.pop_all())

    def reach_directly(self, own):
        return self.reach | {"server": f"grpcs://{own.address}"}

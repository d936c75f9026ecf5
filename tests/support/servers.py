"""Server processes on loopback, and a relay that can cut their connections."""

import itertools
import os
import resource
import signal
import socket
import subprocess
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).resolve().parents[2]


SERVER = ROOT / os.environ.get("THALWEG_BUILD", "build") / "bin/thalweg-server"
# How many times as long as in a release that build takes for a step.
SLOWDOWN = int(os.environ.get("THALWEG_SLOWDOWN", "1"))


class Server:
    """A thalweg-server process on a free loopback port."""

    def __init__(self, *flags, host="127.0.0.1", port=0, runner=(), **popen):
        self._flags, self._runner, self._popen = flags, runner, popen
        self.address = f"{host}:{port}"
        self.start()

    def start(self):
        """On the same port, if it has had one."""
        command = [*self._runner, SERVER, "--listen", self.address, *self._flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **self._popen)
        self.address = self._read_address("listening")
        if "--health-listen" in self._flags:
            self.health_address = self._read_address("health")
        if "--metrics-listen" in self._flags:
            self.metrics_address = self._read_address("metrics")

    def _read_address(self, name):
        address = self.process.stdout.readline().removeprefix(f"{name} on ").strip()
        assert address
        return address

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        try:
            assert self.process.wait(20) in (0, -signal.SIGKILL)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def restart(self, number=signal.SIGKILL):
        self.stop(number)
        self.start()

    @contextmanager
    def full_disk(self):
        """No file of its can be written."""
        unlimited = resource.RLIM_INFINITY
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (1, unlimited))
        try:
            yield
        finally:
            resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))

    def get(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return direct.open(f"http://{self.metrics_address}{path}", timeout=20)

    def metric(self, name, **labels):
        """As Prometheus's own parser reads it. A series that is not there yet is 0."""
        with self.get("/metrics") as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return sum(own.value for own in samples if (own.name, own.labels) == (name, labels))

    def figure(self, name):
        """A number from /proc/PID/status, such as Threads."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))

    def processor_seconds(self):
        """Unlike the clock, this does not count what other processes do."""
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()


def run_server(*flags, listen="127.0.0.1:0"):
    """One that is expected to refuse to start."""
    command = [SERVER, "--listen", listen, *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=20, check=False)


_PORTS = itertools.count(20_000 + os.getpid() % 100 * 100)


def free_port():
    """Below those that the kernel hands out, so that it stays free while its server restarts."""
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", port := next(_PORTS))):
            return port


class Relay:
    """Passes loopback connections on to a server, until it is told to cut them."""

    def __init__(self, target):
        self._port = int(target.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._ends, self._trap = [], None
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    far = socket.create_connection(("127.0.0.1", self._port))
                except ConnectionError:
                    near.close()
                    continue
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def when(self, is_due, action):
        """Calls `action` once, before the first bytes for which `is_due(count so far, bytes)`.

        Returns an event that is set when it has returned.
        """
        done = threading.Event()
        self._trap = is_due, lambda: (action(), done.set())
        return done

    def _pump(self, source, sink):
        count = 0
        with suppress(OSError):
            while data := source.recv(1 << 16):
                count += len(data)
                if (trap := self._trap) is not None and trap[0](count, data):
                    self._trap = None
                    trap[1]()
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        for end in list(self._ends):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._listener.shutdown(socket.SHUT_RDWR)
        self.cut()
        for end in [self._listener, *self._ends]:
            end.close()


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def children(pid="self"):
    found = set()
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with suppress(FileNotFoundError, ProcessLookupError):  # It has ended meanwhile.
            found.update(map(int, (thread / "children").read_text().split()))
    return found


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)

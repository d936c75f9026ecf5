"""What the end-to-end tests share: server processes, a raw client and small oracles."""

import itertools
import os
import queue
import signal
import socket
import subprocess
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import grpc
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from thalweg.v1 import optimizer_pb2 as pb

ROOT = Path(__file__).resolve().parent.parent
SERVER = ROOT / os.environ.get("THALWEG_BUILD", "build") / "bin/thalweg-server"

PROJECTING = ["projected-gradient", "nesterov", "quasi-newton", "auto"]
METHODS = [*PROJECTING, "frank-wolfe"]


class Server:
    """A thalweg-server process on a free loopback port."""

    def __init__(self, *flags, port=0, **popen):
        self._flags, self._popen = flags, popen
        self.address = f"127.0.0.1:{port}"
        self.start()

    def start(self):
        """On the same port, if it has had one."""
        command = [SERVER, "--listen", self.address, *self._flags]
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

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()


def run_server(*flags):
    """One that is expected to refuse to start."""
    command = [SERVER, "--listen", "127.0.0.1:0", *flags]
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
        self._ends = []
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

    @staticmethod
    def _pump(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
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


class RawStream:
    """A client that knows only the protocol."""

    def __init__(self, channel, serialize=pb.ClientMessage.SerializeToString, metadata=None):
        self._outbox = queue.SimpleQueue()
        self.call = channel.stream_stream(
            "/thalweg.v1.Optimizer/RunSession", serialize, pb.ServerMessage.FromString
        )(iter(self._outbox.get, None), timeout=100, metadata=metadata)

    def send(self, message=None, **kind):
        self._outbox.put(pb.ClientMessage(**kind) if message is None else message)
        return self

    def half_close(self):
        self._outbox.put(None)

    def until(self, kind):
        return getattr(next(message for message in self.call if message.HasField(kind)), kind)

    def drain(self):
        """Reads to the end. Returns the result, if there was one."""
        result = None
        try:
            for message in self.call:
                if message.HasField("result"):
                    result = message.result
        except grpc.RpcError:
            pass
        self.half_close()
        return result

    def refusal(self):
        trailers = dict(self.call.trailing_metadata())
        return self.call.code(), trailers.get("thalweg-reason"), trailers.get("thalweg-field")


def request(x0=(0.0, 0.0), **problem):
    problem.setdefault("objective", {"client": {"value_and_gradient": True}})
    return pb.SolveRequest(problem={"x0": {"values": x0}, **problem})


def endless_request(**reporting):
    """A solve on built-in oracles that creeps along for as long as it is let."""
    a = {"rows": 2, "columns": 2, "dense": {"values": [1, 0, 0, 1]}}
    endless = request(objective={"quadratic": {"a": a, "b": {"values": [1, 1]}}})
    endless.method.step.constant = 1e-12
    endless.stopping.time_limit_seconds = 100
    endless.reporting.CopyFrom(pb.Reporting(**reporting))
    return endless


def answer(query, fun):
    replies = []
    for call in query.calls:
        value, gradient = fun(np.array(call.vector.values))
        replies.append(pb.Reply(value=value, vector={"values": gradient}))
    return pb.Answer(query_id=query.id, replies=replies)


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def squared_distance(center, weights=1.0):
    center = np.asarray(center, dtype=float)

    def fun(x):
        return float(np.sum(weights * (x - center) ** 2) / 2), weights * (x - center)

    return fun


def rosenbrock(x):
    valley, across = x[1:] - x[:-1] ** 2, 1 - x[:-1]
    gradient = np.zeros_like(x)
    gradient[:-1] = -400 * x[:-1] * valley - 2 * across
    gradient[1:] += 200 * valley
    return 100 * valley @ valley + across @ across, gradient


def random_quadratic(n, condition, seed):
    """A matrix with this condition number, and a vector."""
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return basis * np.geomspace(1 / condition, 1, n) @ basis.T, rng.normal(size=n)


def project_onto_simplex(v):
    """By sorting, which the server does not do."""
    descending = np.sort(v)[::-1]
    return np.maximum(v - np.max((np.cumsum(descending) - 1) / np.arange(1, len(v) + 1)), 0)


def simplex_vertex(g):
    return np.eye(len(g))[np.argmin(g)]


class Recorder:
    """An oracle that keeps the points at which it is called."""

    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x, *rest):
        self.points.append(x.copy())
        return self.fun(x, *rest)

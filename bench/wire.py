"""What the wire costs: a step beside a bare echo, a small solve, and starting a private server."""

import queue
import statistics
import subprocess
import time
from contextlib import contextmanager

import grpc
import numpy as np

import thalweg
from page import publish
from support.functions import squared_distance
from support.servers import SERVER
from thalweg.v1 import optimizer_pb2 as pb
from timing import durable_server

NATIVE = SERVER.with_name("wire_bench")
ROUND_TRIPS = {100: 2000, 10_000: 1000, 1_000_000: 30}  # by n
WARM_UP = 5
ROUNDS = 5


@contextmanager
def echo_server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([NATIVE, "echo"], text=True, **pipes) as process:
        yield process.stdout.readline().strip()


def in_cpp(mode, address, n, count):
    return float(subprocess.check_output([NATIVE, mode, address, str(n), str(count)]))


def time_echoes(address, n, count):
    message, outbox = pb.ClientMessage(), queue.SimpleQueue()
    message.answer.replies.add().vector.float64 = bytes(8 * n)
    with grpc.insecure_channel(address, [("grpc.max_receive_message_length", -1)]) as channel:
        call = channel.stream_stream(
            "/thalweg.v1.Optimizer/RunSession",
            pb.ClientMessage.SerializeToString,
            pb.ServerMessage.FromString,
        )(iter(outbox.get, None))
        for index in range(-WARM_UP, count):
            if index == 0:
                start = time.perf_counter()
            outbox.put(message)
            next(call)
        seconds = time.perf_counter() - start
        outbox.put(None)
        list(call)
    return seconds / count


def time_steps(address, n, count, float32):
    """Between leaving the oracle and being in it again."""
    entered, left = [], []

    def fun(x):
        entered.append(time.perf_counter())
        value = float(np.square(x).sum(dtype=float)) / 2
        left.append(time.perf_counter())
        return value, x

    # At the default tolerance of float32, steps this short would look like the end.
    fixed = {"method": "projected-gradient", "step": 1e-4, "tol": 1e-6}
    fixed["max_calls"] = WARM_UP + count
    thalweg.minimize(fun, np.linspace(1, 2, n), True, float32=float32, server=address, **fixed)
    assert len(entered) == WARM_UP + count
    return np.subtract(entered[WARM_UP:], left[WARM_UP - 1 : -1]).mean()


def in_python(mode, address, n, count):
    if mode == "bare":
        return time_echoes(address, n, count)
    return time_steps(address, n, count, mode == "solve32")


def steps(echo, server):
    rows = []
    for language, measure in {"C++": in_cpp, "Python": in_python}.items():
        for n, count in ROUND_TRIPS.items():
            modes = {"bare": echo, "solve": server, "solve32": server}
            rounds = [[measure(*mode, n, count) for mode in modes.items()] for _ in range(ROUNDS)]
            bare, double, single = 1e3 * np.median(rounds, axis=0)
            cells = f"{bare:.3g}", f"{double:.3g}", f"{double / bare:.2f}", f"{single:.3g}"
            rows.append([language, f"{n:,}", *cells])
    publish(
        "wire", ["client", "n", "echo, ms", "step, ms", "ratio", "step with `float32`, ms"], rows
    )


def median_ms(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times)


def small_solves(echo, server):
    def solve(address):
        return thalweg.minimize(squared_distance([1, 2]), [0, 0], True, server=address)

    def start_and_stop():
        with thalweg.PrivateServer():
            pass

    def loop_ms(address):
        return median_ms(lambda: [solve(address) for _ in range(200)], 3)

    trips = solve(server).round_trips
    whole = median_ms(lambda: solve(server), 500)
    echoes = 1e3 * trips * time_echoes(echo, 2, 2000)
    rows = [
        [f"a solve of {trips} round trips on a running server", f"{whole:.1f}"],
        ["of that, beyond as many bare echoes", f"{whole - echoes:.1f}"],
        ["starting and stopping a private server", f"{median_ms(start_and_stop, 20):.0f}"],
        ["200 such solves on a running server", f"{loop_ms(server):.0f}"],
        ["200 with no server named, once it has started", f"{loop_ms(None):.0f}"],
    ]
    publish("small", ["from Python", "ms"], rows)


def main():
    with (
        durable_server() as server,
        echo_server() as echo,
    ):
        steps(echo, server.address)
        small_solves(echo, server.address)


if __name__ == "__main__":
    main()

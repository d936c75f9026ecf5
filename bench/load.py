"""The server's memory and threads under many solves, and an oracle that is silent behind a proxy.

usage: load.py [waiting] [short] [silent]
"""

import asyncio
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import grpc
import numpy as np

import thalweg
from support.functions import rosenbrock
from support.servers import Server
from thalweg.v1 import optimizer_pb2 as pb

DEADLINE = 1500  # seconds, for any one call


def run_session(channel):
    path = "/thalweg.v1.Optimizer/RunSession"
    return channel.stream_stream(
        path, pb.ClientMessage.SerializeToString, pb.ServerMessage.FromString
    )(timeout=DEADLINE)


async def answer(call, query):
    points = [np.frombuffer(own.vector.float64) for own in query.calls]
    replies = [
        {"value": value, "vector": {"float64": slope.tobytes()}}
        for value, slope in map(rosenbrock, points)
    ]
    await call.write(pb.ClientMessage(answer={"query_id": query.id, "replies": replies}))


async def converse(call, answers):
    """Gives that many answers. Returns the query or the result that follows."""
    while not (message := await call.read()).HasField("result"):
        if message.HasField("query"):
            if (answers := answers - 1) < 0:
                return message.query
            await answer(call, message.query)
    return message.result


async def begin(channel, name, n, answers, **fields):
    call = run_session(channel)
    problem = {
        "x0": {"float64": np.zeros(n).tobytes()},
        "objective": {"client": {"value_and_gradient": True}},
    }
    await call.write(pb.ClientMessage(create={"problem": problem, "request_id": name, **fields}))
    return call, await converse(call, answers)


async def waiting(server, count=20_000, answers=20):
    async with grpc.aio.insecure_channel(server.address) as channel:
        await begin(channel, "first", 100, answers)
        memory, threads, solves = server.figure("VmRSS"), server.figure("Threads"), []
        for first in range(0, count, 50):
            solves += await asyncio.gather(
                *(begin(channel, str(k), 100, answers) for k in range(first, first + 50))
            )
        for moment, pause in (("at once", 0), ("after 12 s", 12)):
            await asyncio.sleep(pause)
            each = (server.figure("VmRSS") - memory) / count
            print(f"{count} solves waiting after {answers} answers, {moment}: {each:.0f} kB each")
        print(f"{server.figure('Threads')} threads, and {threads} with one solve")
        for call, query in solves:
            await answer(call, query)
            assert (await converse(call, 0)).id == query.id + 1


async def short(server, count=100_000):
    async def solve(name):
        call, result = await begin(channel, name, 2, 9, stopping={"max_iterations": 1})
        assert (result.iterations, await call.code()) == (1, grpc.StatusCode.OK)

    async with grpc.aio.insecure_channel(server.address) as channel:
        for first in range(0, count, 50):
            await asyncio.gather(*(solve(str(k)) for k in range(first, first + 50)))
            if (first + 50) % (count // 5) == 0:
                print(
                    f"after {first + 50} short solves: {server.figure('VmRSS') / 1000:.1f} MB",
                    flush=True,
                )


def silent(server, folder, seconds=600):
    """HAProxy cuts a connection that is idle for 60 s, and the client is told not to come back."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    timeouts = "timeout connect 5s\n timeout client 60s\n timeout server 60s"
    route = f"bind {address} proto h2\n server thalweg {server.address} proto h2"
    (folder / "proxy.cfg").write_text(f"listen grpc\n mode http\n {timeouts}\n {route}\n")
    pauses = iter([0, 0, seconds])

    def fun(x):
        time.sleep(next(pauses, 0))
        return rosenbrock(x)

    with subprocess.Popen(["haproxy", "-f", folder / "proxy.cfg"]) as proxy:
        try:
            time.sleep(1)
            result = thalweg.minimize(fun, [0, 0], True, server=address, reconnect_time=0)
        finally:
            proxy.terminate()
    assert result.success
    print(f"an oracle was silent for {seconds} s behind a 60 s idle limit, and its stream held")


def main(parts):
    for part in parts:
        with (
            tempfile.TemporaryDirectory() as state,
            Server("--state", state, "--max-solves", "25000", "--log-level", "warning") as server,
        ):
            if part == "silent":
                silent(server, Path(state))
            else:
                asyncio.run({"waiting": waiting, "short": short}[part](server))


if __name__ == "__main__":
    main(sys.argv[1:] or ["waiting", "short", "silent"])

"""A process that makes the calls of a forked child, in which gRPC does not work.

It runs as a script, so that it needs neither NumPy nor the rest of this package. Its standard input
is a socket, on which it gets another socket for each call. There it reads a `Route`, then each
request's bytes, and then None. It writes each response's bytes, and then an `Ending`.
"""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection as Pipe
from queue import Full, Queue
from typing import Any

import grpc

Tls = tuple[bytes | None, bytes | None, bytes | None]  # authority, key and chain
Options = list[tuple[str, int]]
Metadata = tuple[tuple[str, str], ...]
Route = tuple[str, Tls | None, Options, str, Metadata]  # with the target and the method
Ending = tuple[str, str, Metadata]  # the name of the status code, the details and the trailers


def open_channel(target: str, tls: Tls | None, options: Options) -> grpc.Channel:
    if tls is None:
        return grpc.insecure_channel(target, options)
    return grpc.secure_channel(target, grpc.ssl_channel_credentials(*tls), options)


def begin_call(channel: Any, method: str, requests: Iterator[bytes], metadata: Metadata) -> Any:
    return channel.stream_stream(method)(requests, metadata=metadata)


def ending_of(call: Any) -> Ending:
    trailers = tuple((key, str(value)) for key, value in call.trailing_metadata() or ())
    return call.code().name, call.details() or "", trailers


def _pass_requests(pipe: Pipe, requests: Queue[bytes | None], call: Any) -> None:
    with suppress(EOFError, OSError):
        while True:
            request = pipe.recv()
            # The queue is short, so that an upload is not held twice.
            while not call.done():
                with suppress(Full):
                    requests.put(request, timeout=0.1)
                    break
    call.cancel()


def _carry(pipe: Pipe) -> None:
    with pipe, suppress(EOFError, OSError):
        target, tls, options, method, metadata = pipe.recv()
        requests: Queue[bytes | None] = Queue(2)
        with open_channel(target, tls, options) as channel:
            call = begin_call(channel, method, iter(requests.get, None), metadata)
            reader = threading.Thread(target=_pass_requests, args=(pipe, requests, call))
            reader.start()
            with suppress(OSError):
                with suppress(grpc.RpcError):
                    for response in call:
                        pipe.send(response)
                pipe.send(ending_of(call))
            reader.join()
            with suppress(Full):
                requests.put_nowait(None)


def _calls() -> Iterator[Pipe]:
    owner = socket.socket(fileno=0)
    while descriptors := socket.recv_fds(owner, 1, 1)[1]:
        yield Pipe(descriptors[0])


if __name__ == "__main__":
    for own in _calls():
        threading.Thread(target=_carry, args=(own,), daemon=True).start()
    os._exit(0)  # The owner has gone, and its calls with it.

"""gRPC's channel, made safe for a process that forks.

By default gRPC starts its threads again in a forked child. They abort the child when `subprocess`
closes their descriptors, so a simulator dies before it starts. That is turned off here. A child
then cannot use gRPC at all, so its own solves go through `carrier`.
"""

import ctypes
import os
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection as Pipe
from typing import Any, Protocol

import grpc

from thalweg._wire import carrier
from thalweg._wire.carrier import (
    Ending,
    Metadata,
    Options,
    Tls,
    begin_call,
    ending_of,
    open_channel,
)

_FORK_SUPPORT = "GRPC_ENABLE_FORK_SUPPORT"


class CallFailed(Exception):
    def __init__(self, ending: Ending) -> None:
        code, details, trailers = ending
        super().__init__(details)
        self.code, self.details = grpc.StatusCode[code], details or code
        self.reason = dict(trailers).get("thalweg-reason", "")
        self.field = dict(trailers).get("thalweg-field", "")


class Call(Protocol):
    def receive(self) -> bytes | None:
        """None after the last response. Raises CallFailed."""

    def close(self) -> None:
        """Cancels it unless it has ended."""


class Channel:
    def __init__(self, target: str, tls: Tls | None, options: Options) -> None:
        self._destination = target, tls, options
        self._own = _process.open_channel(target, tls, options)

    def call(self, method: str, requests: Iterator[bytes], metadata: Metadata) -> Call:
        """Another thread reads `requests`. On the wire every kind of call is such a stream."""
        if self._own is None or _process.is_forked:
            return _CarriedCall((*self._destination, method, metadata), requests)
        return _DirectCall(begin_call(self._own, method, requests, metadata))

    def close(self) -> None:
        if self._own is not None and not _process.is_forked:
            self._own.close()


class _DirectCall:
    def __init__(self, call: Any) -> None:
        self._call = call
        _process.in_use.add(call)

    def receive(self) -> bytes | None:
        if _process.is_forked:
            raise CallFailed(_INHERITED)
        try:
            response: bytes | None = next(self._call, None)
        except grpc.RpcError as error:
            raise CallFailed(ending_of(error)) from None
        return response

    def close(self) -> None:
        # Left to the interpreter's exit, its finalizer could wait for a frozen thread's lock.
        call, self._call = self._call, None
        if call is not None and not _process.is_forked:
            call.cancel()


class _CarriedCall:
    def __init__(self, route: carrier.Route, requests: Iterator[bytes]) -> None:
        self._owner = os.getpid()
        self._socket = _process.reach_carrier()
        self._pipe = Pipe(os.dup(self._socket.fileno()))
        # Each end is closed by its own thread, so neither can use a number that has been reused.
        outgoing = Pipe(os.dup(self._socket.fileno()))
        threading.Thread(target=self._send, args=(outgoing, route, requests), daemon=True).start()

    @staticmethod
    def _send(pipe: Pipe, route: carrier.Route, requests: Iterator[bytes]) -> None:
        with pipe, suppress(OSError):
            pipe.send(route)
            for request in requests:
                pipe.send(request)
            pipe.send(None)

    def receive(self) -> bytes | None:
        try:
            response = self._pipe.recv() if os.getpid() == self._owner else _INHERITED
        except (EOFError, OSError):
            response = "UNAVAILABLE", "the process that carries this one's calls has ended", ()
        if isinstance(response, bytes):
            return response
        if response[0] != "OK":
            raise CallFailed(response)
        return None

    def close(self) -> None:
        with self._socket, self._pipe, suppress(OSError):
            if os.getpid() == self._owner:
                self._socket.shutdown(socket.SHUT_RDWR)


_INHERITED: Ending = (
    "FAILED_PRECONDITION",
    "the solve belongs to the process from which this one was forked",
    (("thalweg-reason", "FORKED"),),
)


class _Process:
    """How this process reaches gRPC."""

    def __init__(self) -> None:
        self.is_forked = False  # from one that had started gRPC
        self.in_use: weakref.WeakSet[Any] = weakref.WeakSet()
        self._has_started = False
        self._lock = threading.Lock()
        self._carrier: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def open_channel(self, target: str, tls: Tls | None, options: Options) -> grpc.Channel | None:
        if self.is_forked:
            return None
        with self._lock:
            # gRPC reads the variable once, with its first channel. Children should not inherit it.
            sets_variable = not self._has_started and _FORK_SUPPORT not in os.environ
            self._has_started = True
            if sets_variable:
                os.environ[_FORK_SUPPORT] = "0"
            try:
                channel = open_channel(target, tls, options)
            finally:
                if sets_variable:
                    del os.environ[_FORK_SUPPORT]
        self.in_use.add(channel)
        return channel

    def reach_carrier(self) -> socket.socket:
        with self._lock:
            if self._carrier is None or self._carrier[0].poll() is not None:
                self._carrier = _start_carrier()
            near, far = socket.socketpair()
            with far:
                near.settimeout(None)
                far.settimeout(None)
                socket.send_fds(self._carrier[1], [b"."], [far.fileno()])
            return near

    def after_fork(self) -> None:
        """The finalizers of the parent's objects would write to its connections, or hang."""
        for inherited in [*self.in_use, self._carrier and self._carrier[0]]:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))
        if self._carrier is not None:
            self._carrier[1].close()
        self.is_forked, self._lock, self._carrier = self._has_started, threading.Lock(), None


def _start_carrier() -> tuple[subprocess.Popen[bytes], socket.socket]:
    near, far = socket.socketpair()
    with far:
        far.settimeout(None)
        process = subprocess.Popen(
            [sys.executable, "-P", carrier.__file__],
            stdin=far.fileno(),
            stdout=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # so that it does not get the terminal's Ctrl-C
        )
    return process, near


_process = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_process.after_fork)

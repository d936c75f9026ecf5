"""Servers that belong to this process."""

import os
import socket
import subprocess
import threading
import weakref
from pathlib import Path
from typing import Self

from thalweg._errors import ServerError
from thalweg._local.programs import find_program

_READY = "listening on "

# A server keeps uploads until it needs the room, which is too long for one that no one asked for.
_MOST_UPLOADED = 256 << 20


class PrivateServer:
    """A thalweg-server of your own, which only this user can reach.

    It ends with `close`, or with this process however that ends. Solves that name no server share
    one that starts by itself. Start your own to list, detach or resume its solves:

        with thalweg.PrivateServer() as server:
            thalweg.minimize(fun, x0, jac=True, server=server.address)
    """

    address: str

    def __init__(self) -> None:
        self._start()

    def _start(self, *flags: str) -> None:
        program = find_program("thalweg-server")
        lifeline, far_end = socket.socketpair()
        with far_end:
            process = subprocess.Popen(
                [program, "--private", "--log-level=warning", *flags],
                stdin=far_end.fileno(),
                stdout=far_end.fileno(),
                start_new_session=True,  # so that it does not get the terminal's Ctrl-C
            )
        self._process = process
        self._stop = weakref.finalize(self, _stop, process, lifeline, os.getpid())
        _OPEN.add(self)
        lifeline.settimeout(None)
        with lifeline.makefile() as output:
            line = output.readline()
        if not line.startswith(_READY):
            self.close()
            raise ServerError(f"{program} did not start; its reason is on standard error")
        self.address = line.removeprefix(_READY).strip()

    def _is_running(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        """Stops the server and waits until it has gone."""
        self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class KeepingServer(PrivateServer):
    """One whose solve lasts in a folder. While another has the folder, its address leads there."""

    def __init__(self, folder: Path) -> None:
        try:
            self._start(f"--keep={folder}")
        except ServerError as error:
            error.add_note(f"The solve was to be kept in {folder}; XDG_STATE_HOME moves that.")
            raise


def _stop(process: subprocess.Popen[bytes], lifeline: socket.socket, owner: int) -> None:
    with lifeline:
        if os.getpid() == owner:  # A forked child leaves the server to its parent.
            process.terminate()
            process.wait()


class _Shared:
    """The server of the solves that name none. Each keeps it alive by a reference."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._server: PrivateServer | None = None
        self._uploaded = 0

    def get(self) -> PrivateServer:
        with self._lock:
            if self._server is None or not self._server._is_running():
                self._server, self._uploaded = PrivateServer(), 0
            return self._server

    def note_upload(self, address: str, size: int) -> None:
        """After many, later solves get a new server, and this one ends with its last solve."""
        with self._lock:
            if self._server is not None and self._server.address == address:
                self._uploaded += size
                if self._uploaded > _MOST_UPLOADED:
                    self._server = None

    def after_fork(self) -> None:
        """A child that held the parent's lifelines would keep its servers alive after a kill."""
        self._lock, self._server = threading.Lock(), None
        for server in list(_OPEN):
            server.close()


_OPEN: weakref.WeakSet[PrivateServer] = weakref.WeakSet()
SHARED = _Shared()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=SHARED.after_fork)

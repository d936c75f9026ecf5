import os
import shutil
import socket
import subprocess
import sysconfig
import weakref
from typing import Self

from thalweg._errors import ServerError

_PROGRAM = "thalweg-server"
_READY = "listening on "


class PrivateServer:
    """A thalweg-server of your own, which only this user can reach.

    It ends with `close`, or with this process however that ends. `minimize` starts one for each
    solve that names no server; keep one to pay for that once:

        with thalweg.PrivateServer() as server:
            thalweg.minimize(fun, x0, jac=True, server=server.address)
    """

    address: str

    def __init__(self) -> None:
        program = shutil.which(_PROGRAM) or shutil.which(
            _PROGRAM, path=sysconfig.get_path("scripts")
        )
        if program is None:
            raise ServerError(
                f"{_PROGRAM} is not on PATH; this package is only the client. Either\n"
                "  - install Thalweg's .deb, which `./dev package` makes from the source,\n"
                "  - run `./dev build` in the source and put build/bin on PATH, or\n"
                "  - name a running server with server=... or THALWEG_SERVER"
            )
        lifeline, far_end = socket.socketpair()
        with far_end:
            process = subprocess.Popen(
                [program, "--private", "--log-level=warning"],
                stdin=far_end.fileno(),
                stdout=far_end.fileno(),
                start_new_session=True,  # so that it does not get the terminal's Ctrl-C
            )
        self._stop = weakref.finalize(self, _stop, process, lifeline, os.getpid())
        lifeline.settimeout(None)
        with lifeline.makefile() as output:
            line = output.readline()
        if not line.startswith(_READY):
            self.close()
            raise ServerError(f"{program} did not start; its reason is on standard error")
        self.address = line.removeprefix(_READY).strip()

    def close(self) -> None:
        """Stops the server and waits until it has gone."""
        self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _stop(process: subprocess.Popen[bytes], lifeline: socket.socket, owner: int) -> None:
    with lifeline:
        if os.getpid() == owner:  # A forked child leaves the server to its parent.
            process.terminate()
            process.wait()

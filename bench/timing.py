"""What the benchmarks of time share."""

import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from support.servers import Server


@contextmanager
def durable_server():
    with (
        tempfile.TemporaryDirectory() as state,
        Server("--state", state, "--log-level", "warning") as server,
    ):
        yield server


def processor_seconds(server):
    """What all of the server's threads have used so far."""
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    user, system = fields[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class Stopwatch:
    """Times oracles, and what happens between the first call and the last.

    It interrupts the solve after `most` calls.
    """

    def __init__(self, most=float("inf")):
        self.most, self.calls, self.inside, self.outside, self._left = most, 0, 0.0, 0.0, None

    def __call__(self, oracle, counts=True):
        def timed(x):
            entered = time.perf_counter()
            self.outside += entered - (self._left or entered)
            self.calls += counts
            if self.calls > self.most:
                raise InterruptedError
            answer = oracle(x)
            self._left = time.perf_counter()
            self.inside += self._left - entered
            return answer

        return timed

    @property
    def between_ms(self):
        return 1e3 * self.outside / max(self.calls - 1, 1)

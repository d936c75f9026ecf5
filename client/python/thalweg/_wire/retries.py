"""Whether, and when, to make a failed call again."""

import random
import time
from collections.abc import Hashable

import grpc

from thalweg._wire.channel import CallFailed

RECONNECT_TIME = 600.0

# A server that is down between two of a program's calls may be restarting, or gone for good.
_GRACE_SECONDS = 10.0

_JITTER = random.SystemRandom()  # The user's seeded generator must not move.
_known_servers: set[int] = set()


class Backoff:
    """Paces the attempts to get a broken call back."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._since: float | None = None

    def reset(self) -> None:
        self._since = None

    def pause(self, longest: float = float("inf")) -> bool:
        """False if its patience has run out, or if it has waited for `longest`."""
        self._since = self._since or time.monotonic()
        waited = time.monotonic() - self._since
        if waited >= min(self._patience, longest):
            return False
        # Clients that lost the same server should not all come back at once.
        time.sleep(min(0.01 + waited / 2, 5) * (0.5 + _JITTER.random() / 2))
        return True


class Contact:
    """What one operation knows of its server. A wrong address should fail at once."""

    def __init__(self, server: Hashable) -> None:
        self._server = hash(server)  # which is all that need be kept of its token
        self._is_made = False
        self._was_cut = False

    def note_response(self) -> None:
        self._is_made = True
        _known_servers.add(self._server)

    def await_retry(self, failure: CallFailed, backoff: Backoff) -> bool:
        """False if there is no hope that another attempt would do better."""
        if not is_passing(failure):
            return False
        if failure.reason:
            self.note_response()
        if self._is_made:
            return backoff.pause()
        # Whatever took the connection and then broke it may be a server that was killed.
        self._was_cut |= not _never_connected(failure)
        is_likely = self._was_cut or self._server in _known_servers
        return is_likely and backoff.pause(_GRACE_SECONDS)


def is_too_large_for_proxy(failure: CallFailed) -> bool:
    return not failure.reason and "status: 413" in failure.details


def is_reset(failure: CallFailed) -> bool:
    """That is how a proxy refuses more of a call once the response has begun."""
    return failure.code == grpc.StatusCode.INTERNAL and not failure.reason


def is_passing(failure: CallFailed) -> bool:
    """Whether the connection broke, or the server cannot take the call just now."""
    if is_too_large_for_proxy(failure):
        return False
    code = grpc.StatusCode
    by_transport = failure.code in (code.CANCELLED, code.INTERNAL, code.UNKNOWN)
    return failure.code == code.UNAVAILABLE or (by_transport and not failure.reason)


def _never_connected(failure: CallFailed) -> bool:
    """gRPC has one code for this and for a broken connection, so only its words tell."""
    return "failed to connect" in failure.details or "resol" in failure.details

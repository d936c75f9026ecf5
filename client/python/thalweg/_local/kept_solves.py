"""Where named solves last if no server is named: each in a folder of its own, named by its id."""

import hashlib
import os
import re
from pathlib import Path


def kept_solves() -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME", ""))
    return (state if state.is_absolute() else Path.home() / ".local/state") / "thalweg"


def folder_for_name(request_id: str) -> Path:
    """Whether or not that solve exists. The id is the one that its server will give it."""
    return (
        kept_solves() / hashlib.sha256(f"0:{request_id}".encode(errors="replace")).hexdigest()[:32]
    )


def folder_of_solve(session_id: str) -> Path | None:
    is_id = re.fullmatch("[0-9a-f]{32}", session_id)
    return folder if is_id and (folder := kept_solves() / session_id).is_dir() else None


def kept_ids() -> list[str]:
    return [entry.name for entry in kept_solves().glob("*") if folder_of_solve(entry.name)]

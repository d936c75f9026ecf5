"""Where `thalweg-server` and `thalweg` are, or how to get them."""

import json
import shlex
import shutil
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import Any

from thalweg._errors import ServerError

_HERE = Path(__file__).parents[1]
_REMOTE = "name a running server with server=... or THALWEG_SERVER"


def find_program(name: str) -> str:
    """Those of the wheel come first, since they are of the same release as this client."""
    if sys.platform != "linux":
        raise ServerError(f"{name} runs only on Linux; {_REMOTE}")
    for folder in (_HERE / "_bin", None, sysconfig.get_path("scripts")):
        if program := shutil.which(name, path=folder):
            return program
    raise ServerError(
        f"{name} was not found, because this installation has only the client. To get the rest, "
        f"run\n\n  {_command_that_builds()}\n\nOr {_REMOTE}."
    )


def _command_that_builds() -> str:
    origin = _origin()
    listing = _HERE / "build-packages.txt"
    if origin.get("dir_info", {}).get("editable") or not listing.exists():
        return f"cd {shlex.quote(str(_HERE.parents[2]))} && ./dev build"
    source = origin.get("url", "")
    if "vcs_info" in origin:
        source = f"git+{source}@{origin['vcs_info']['commit_id']}"
    elif not source or source.endswith(".whl"):
        source = "URL_OF_THE_REPOSITORY_OR_SDIST"
    packages = [line.split()[0] for line in listing.read_text().splitlines() if line[:1].isalpha()]
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--force-reinstall",
        "--no-deps",
        "--no-cache-dir",
    ]
    return f"sudo apt-get install -y {' '.join(packages)} && {shlex.join([*pip, source])}"


def _origin() -> dict[str, Any]:
    """What pip recorded of the place from which it installed this package."""
    from importlib import metadata  # which takes a while to import

    with suppress(metadata.PackageNotFoundError):
        return dict(
            json.loads(metadata.distribution("thalweg").read_text("direct_url.json") or "{}")
        )
    return {}

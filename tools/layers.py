"""Checks that the includes between folders point one way."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WIRE = ["thalweg", "grpc", "grpcpp", "google"]

# What each folder may include beside itself, and whatever those may include in turn.
MAY_USE = {
    "core/runtime": [],
    "core/point": ["core/runtime"],
    "core/data": ["core/runtime"],
    "core/linalg": ["core/data"],
    "core/subproblems": ["core/linalg"],
    "core/sets": ["core/subproblems", "core/point"],
    "core/penalties": ["core/subproblems", "core/point"],
    "core/objectives": ["core/linalg"],
    "core/problem": ["core/sets", "core/penalties", "core/objectives"],
    "core/units": ["core/problem"],
    "core/oracles": ["core/units"],
    "core/steps": ["core/oracles"],
    "core/stopping": ["core/steps"],
    "core/methods": ["core/stopping"],
    "core/driver": ["core/methods"],
    "core": ["core/driver"],
    "proto": WIRE,
    "client": ["proto"],
    "server/runtime": ["core"],
    "server/ops": ["server/runtime", "proto"],
    "server/store": ["server/ops"],
    "server/request": ["server/store"],
    "server/engine": ["server/request"],
    "server/cluster": ["server/store"],
    "server/shards": ["server/cluster"],
    "server/session": ["server/engine", "server/shards"],
    "server/rpc": ["server/session"],
    "server": ["server/rpc"],
}


def layer_of(path: str) -> str | None:
    """The innermost one. None for a library that any folder may use."""
    return max(
        (own for own in [*MAY_USE, *WIRE] if path.startswith(own + "/")), key=len, default=None
    )


def reach(layer: str) -> set[str]:
    return {layer}.union(*map(reach, MAY_USE.get(layer, [])))


def breaches(root: Path) -> list[str]:
    found = []
    for file in sorted(own for top in MAY_USE if "/" not in top for own in (root / top).rglob("*")):
        name = file.relative_to(root).as_posix()
        if file.suffix not in (".h", ".cc") or (layer := layer_of(name)) is None:
            continue
        if layer in ("core", "server") and file.parent != root / layer:
            found.append(f"{name}: its folder needs a line in tools/layers.py")
        for header in re.findall(r'^#include [<"](.+)[>"]', file.read_text(), re.MULTILINE):
            if layer_of(header) not in {None, *reach(layer)}:
                found.append(f"{name}: {layer}/ may not include {header}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(breaches(ROOT)) or 0)

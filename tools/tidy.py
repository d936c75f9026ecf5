"""Runs clang-tidy on the project's C++ files, skipping those that passed with the same content.

usage: tidy.py BUILD_FOLDER     (after a build, whose record of included headers it reads)
"""

import functools
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TIDY = "clang-tidy-19"
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "thalweg" / "tidy"


@functools.cache
def digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def inputs_by_source(build: Path) -> dict[Path, list[Path]]:
    """Each compiled file with itself and every header that it includes."""
    listing = subprocess.check_output(["ninja", "-C", build, "-t", "deps"], text=True)
    resolve = functools.cache(lambda line: (build / line.strip()).resolve())
    blocks = [[resolve(line) for line in block.splitlines()[1:]] for block in listing.split("\n\n")]
    return {paths[0]: paths for paths in blocks if paths}


def is_unit(source: Path) -> bool:
    """Whether CMake wrote it to include the sources of one folder, by their absolute paths."""
    return source.parent.name == "Unity"


def main(build: Path) -> int:
    inputs = inputs_by_source(build)
    setup = subprocess.check_output([TIDY, "--version"]) + digest(ROOT / ".clang-tidy")
    PASSED.mkdir(parents=True, exist_ok=True)

    def passes(entry: dict[str, str]) -> bool:
        source = Path(entry["file"]).resolve()
        # Without the checkout's own path, one clone's results serve the next.
        key = hashlib.sha256(setup + entry["command"].replace(str(ROOT), "").encode())
        for path in inputs[source][is_unit(source) :]:
            key.update(digest(path))
        stamp = PASSED / key.hexdigest()
        if not stamp.exists():
            command = [TIDY, "--quiet", "-p", str(build), str(source)]
            finished = subprocess.run(command, capture_output=True, text=True, check=False)
            if finished.returncode != 0:
                print(finished.stdout or finished.stderr, flush=True)
                return False
            stamp.touch()
        return True

    entries = json.loads((build / "compile_commands.json").read_text())
    own = [entry for entry in entries if "/generated/" not in entry["file"]]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        verdicts = list(pool.map(passes, own))
    print(f"clang-tidy: {sum(verdicts)} of {len(verdicts)} units are clean")
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))

"""What building the Python package does beside copying it.

It always generates the protocol's modules. On Linux a wheel also gets the two programs, if the
system has what they need. Two variables change that:

  THALWEG_CLIENT_ONLY=1    leaves them out
  THALWEG_PROGRAMS=FOLDER  takes them from a finished build
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

sys.path.insert(0, str(Path(__file__).parent))
from bundle import bundle
from protocol import generate_modules

# The programs bring their own C library, so any glibc will do. NumPy's wheels need this one.
PLATFORM = f"manylinux_2_28_{platform.machine()}"

# A compiler needs up to this much for one folder of ours.
BYTES_PER_JOB = 2 << 30


class Hook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        generate_modules(root / "proto", root / "client/python")
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # ./dev builds the programs.
            return
        scratch = Path(self._scratch.name)
        included = build_data["force_include"]
        included[str(root / "packaging/build-packages.txt")] = "thalweg/build-packages.txt"
        if (programs := self._find_programs(scratch / "build")) is None:
            return
        bundle(programs, scratch / "bin", scratch / "scripts")
        included[str(scratch / "bin")] = "thalweg/_bin"
        build_data["shared_scripts"] |= {str(own): own.name for own in scratch.glob("scripts/*")}
        build_data |= {"tag": f"py3-none-{PLATFORM}", "pure_python": False}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _find_programs(self, build: Path) -> Path | None:
        """Only a missing package leaves them out. A compiler's error fails the whole build."""
        if sys.platform != "linux" or os.environ.get("THALWEG_CLIENT_ONLY", "0") not in ("", "0"):
            return None
        if finished := os.environ.get("THALWEG_PROGRAMS"):
            return Path(finished)
        configure = ["cmake", "-S", self.root, "-B", str(build), "-DCMAKE_BUILD_TYPE=Release"]
        configure += ["-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG", "-DTHALWEG_BUILD_TESTS=OFF"]
        configure += ["-DTHALWEG_INSTALL=OFF", *(["-GNinja"] if shutil.which("ninja") else [])]
        if not shutil.which("cmake") or subprocess.call(configure) != 0:
            self.app.display_warning("Building the client alone: see packaging/build-packages.txt")
            return None
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE")
        jobs = max(1, min(len(os.sched_getaffinity(0)), memory // BYTES_PER_JOB))
        parallel = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(jobs)
        targets = "thalweg-server", "thalweg-cli"
        subprocess.check_call(["cmake", "--build", build, "-j", parallel, "--target", *targets])
        return build / "bin"

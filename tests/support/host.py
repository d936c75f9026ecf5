"""A machine for containers, made of the namespaces in which `./dev cluster` runs its tests."""

import json
import os
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path


def run(*words, **keywords):
    return subprocess.check_output(words, text=True, timeout=300, **keywords)


def succeeds(*words):
    return subprocess.run(words, capture_output=True, timeout=60, check=False).returncode == 0


def remove_groups(top):
    for group in ("docker", "k8s.io"):
        for folder, *_ in os.walk(top / group, topdown=False):
            with suppress(OSError):
                Path(folder).rmdir()


class Host(ExitStack):
    """It hides the real machine's runtime folders and control groups, and ends what it starts."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        assert os.getppid() == 1, "run this by ./dev cluster"
        run("ip", "link", "set", "lo", "up")
        for place in ("/run", "/var/lib", "/var/log"):
            run("mount", "-t", "tmpfs", "none", place)
        for line in Path("/proc/self/mounts").read_text().splitlines():
            _, place, kind, options, *_ = line.split()
            if kind in ("cgroup", "cgroup2"):
                run("umount", place)
                run("mount", "-t", kind, "-o", options, kind, place)
                self.callback(remove_groups, Path(place))
        run("mount", "--make-rshared", "/")

    def write(self, name, content):
        path = self._folder / name
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    def start(self, program, **flags):
        words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
        with (self._folder / f"{program}.log").open("w") as log:
            process = self.enter_context(
                subprocess.Popen([program, *words], stdout=log, stderr=log)
            )
        self.callback(process.kill)

"""Runs the `thalweg` command in a folder of its own, against a given server."""

import json
import os
import subprocess

from support.servers import SERVER

COMMAND = SERVER.with_name("thalweg")


def refuse_constant(name):
    raise ValueError(f"{name} is not JSON")


class Command:
    def __init__(self, folder, address):
        self.folder = folder
        self.environment = os.environ | {"THALWEG_SERVER": address, "TERM": "xterm"}

    def write(self, name, content):
        data = content.encode() if isinstance(content, str) else content
        (self.folder / name).write_bytes(data)

    def start(self, line, **streams):
        """`line` is what follows `thalweg`; a space separates its arguments."""
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | streams
        return subprocess.Popen(
            [COMMAND, *line.split()], cwd=self.folder, env=self.environment, **streams
        )

    def run(self, line, status=0, stdin=b""):
        """Returns standard output and standard error."""
        process = self.start(line)
        out, err = process.communicate(stdin)
        assert process.returncode == status, (out, err)
        return out.decode(), err.decode()

    def solve(self, line, status=0, stdin=b""):
        out, _ = self.run(f"solve {line} --json", status, stdin)
        return json.loads(out, parse_constant=refuse_constant)

    def predict(self, line):
        return json.loads(self.run(f"predict {line} --json")[0])["predictions"]

    def refusal(self, line):
        out, err = self.run(f"solve {line}", status=2)
        assert out == ""
        return err

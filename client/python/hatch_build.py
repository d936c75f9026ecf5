"""Generates the protocol's Python modules whenever the package is built."""

from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateProtocol(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        outputs = [f"--{kind}_out={root / 'client/python'}" for kind in ("python", "pyi")]
        protos = sorted(str(path) for path in (root / "proto").rglob("*.proto"))
        if protoc.main(["protoc", f"-I{root / 'proto'}", *outputs, *protos]) != 0:
            raise RuntimeError("protoc failed")

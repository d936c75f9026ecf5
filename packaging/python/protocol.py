"""Generates the Python modules of the protocol, the same with any version of protoc.

protoc's own modules refuse a protobuf older than itself, which would tie the package's requirements
to the machine that built it. These hold only each file's descriptor, and the calls that protoc's
modules have made since protobuf 3.20.
"""

import tempfile
from pathlib import Path

from google.protobuf.descriptor_pb2 import FileDescriptorSet
from grpc_tools import protoc

MODULE = '''"""Generated from {source}."""

from google.protobuf import descriptor_pool as _descriptor_pool
from google.protobuf.internal import builder as _builder
{imports}
DESCRIPTOR = _descriptor_pool.Default().AddSerializedFile({descriptor!r})
_builder.BuildMessageAndEnumDescriptors(DESCRIPTOR, globals())
_builder.BuildTopDescriptorsAndMessages(DESCRIPTOR, __name__, globals())
'''


def _path_of_module(source: str) -> Path:
    return Path(source.removesuffix(".proto") + "_pb2.py")


def generate_modules(protos: Path, output: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        described = Path(scratch) / "descriptors"
        flags = [f"-I{protos}", f"--pyi_out={output}", f"--descriptor_set_out={described}"]
        if protoc.main(["protoc", *flags, *sorted(map(str, protos.rglob("*.proto")))]) != 0:
            raise RuntimeError("protoc failed")
        files = FileDescriptorSet.FromString(described.read_bytes()).file
    for file in files:
        imports = "".join(
            f"from {'.'.join(path.parent.parts)} import {path.stem} as _{path.stem}\n"
            for path in map(_path_of_module, file.dependency)
        )
        text = MODULE.format(source=file.name, imports=imports, descriptor=file.SerializeToString())
        (output / _path_of_module(file.name)).write_text(text)

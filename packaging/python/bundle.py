"""Makes a folder from which the two programs run on any Linux of the same architecture.

auditwheel would copy their libraries but not glibc, and then they would need a system as new as the
one that built them. So the folder has glibc too, and each program is a script that runs its loader.
"""

import re
import shutil
import subprocess
from pathlib import Path

PROGRAMS = "thalweg", "thalweg-server"

# The command finds its server on PATH. A preloaded library would be the other glibc's.
LAUNCHER = """#!/bin/sh
case $0 in */*) here=${{0%/*}} ;; *) here=. ;; esac
unset LD_PRELOAD
export GCONV_PATH="$here/lib/gconv" PATH="$here:$PATH"
exec "$here/loader/{name}" --library-path "$here/lib" "$here/libexec/{name}" "$@"
"""

# The installer puts this on PATH, with its own Python in the first line. Importing the package
# would take far longer than a small solve.
SCRIPT = """#!python
import os
import signal
import sys
from importlib.util import find_spec

program = os.path.join(os.path.dirname(find_spec("thalweg").origin), "_bin", "{name}")
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
os.execv(program, [program, *sys.argv[1:]])
"""


def bundle(built: Path, folder: Path, scripts: Path) -> None:
    for own in (scripts, *(folder / name for name in ("lib", "libexec", "loader"))):
        own.mkdir(parents=True)
    listed = subprocess.check_output(["ldd", *(built / name for name in PROGRAMS)], text=True)
    loaded = {Path(path) for path in re.findall(r"(/\S+) \(0x", listed)}
    (loader,) = (path for path in loaded if path.name.startswith(("ld-", "ld64.")))
    (libc,) = (path for path in loaded if path.name.startswith("libc.so"))
    for library in loaded - {loader}:
        shutil.copy(library, folder / "lib")
    # glibc loads these for each encoding of a text file.
    shutil.copytree(
        libc.parent / "gconv", folder / "lib/gconv", ignore=shutil.ignore_patterns("*.cache")
    )
    for name in PROGRAMS:
        subprocess.check_call(["strip", "-o", folder / "libexec" / name, built / name])
        shutil.copy(loader, folder / "loader" / name)  # `ps` shows the loader's name.
        for path, template in ((folder / name, LAUNCHER), (scripts / name, SCRIPT)):
            path.write_text(template.format(name=name))
            path.chmod(0o755)
    if shutil.which("dpkg-query"):
        _copy_licences(loaded, folder / "licences")


def _copy_licences(libraries: set[Path], folder: Path) -> None:
    """Of each library's Debian package, under a name that says where its source can be had."""
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")
    # The command has this compiled into it.
    if (chart := Path("/usr/share/doc/libjs-chart.js/copyright")).exists():
        shutil.copy(chart, folder / "chart.js")
    for library in libraries:
        search = ["dpkg-query", "--search", f"*/{library.resolve().name}"]
        found = subprocess.run(search, capture_output=True, text=True, check=False).stdout
        notice = Path("/usr/share/doc", package := found.partition(":")[0], "copyright")
        if package and notice.exists():
            show = [
                "dpkg-query",
                "--show",
                "--showformat=${source:Package}_${source:Version}\n",
                package,
            ]
            source = subprocess.check_output(show, text=True).split()[0]
            shutil.copy(notice, folder / re.sub(r"_\d+:", "_", source))

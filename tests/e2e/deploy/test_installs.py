"""Installs in clean Debian roots, which takes root and half an hour. `./dev installs` runs it."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from support.packages import (
    FIT_TABLE,
    README_EXAMPLE,
    README_OUTPUT,
    TABLE,
    make_packages,
    make_repository,
    run,
)
from support.servers import free_port

pytestmark = pytest.mark.timeout(3600)

SUITES = {11: "bullseye", 12: "bookworm", 13: "trixie"}

# What a root needs of this machine to reach the same package indexes.
SETTINGS = "/etc/resolv.conf", "/etc/pip.conf", "/etc/ssl/certs/ca-certificates.crt"
AUTHORITIES = "/usr/local/share/ca-certificates"
MOUNT_AND_ENTER = """
mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
exec chroot "$0" sh -ec "cd /srv; $1"
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return next(make_packages(tmp_path_factory.mktemp("dist")).glob("*.whl"))


class Root:
    def __init__(self, folder, version, *packages):
        self.folder, self.home = folder, folder / "srv"
        includes = [f"--include={name}" for name in packages]
        run("mmdebstrap", "--variant=minbase", *includes, SUITES[version], folder, cwd="/")
        for path in filter(Path.exists, map(Path, SETTINGS)):
            (folder / path.relative_to("/")).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, folder / path.relative_to("/"))
        if Path(AUTHORITIES).exists():
            shutil.copytree(AUTHORITIES, f"{folder}{AUTHORITIES}", dirs_exist_ok=True)
        (self.home / "example.py").write_text(README_EXAMPLE)
        (self.home / "table.csv").write_bytes(TABLE)

    def run(self, script, **keywords):
        enter = "unshare", "--mount", "--pid", "--fork", "sh", "-c", MOUNT_AND_ENTER
        variables = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root", "TMPDIR": "/tmp"}
        return run(*enter, self.folder, script, cwd="/", **variables | keywords)

    def check_programs(self, folder):
        printed = json.loads(self.run(f"{folder}/thalweg {shlex.join(FIT_TABLE)}"))
        assert printed["x"] == pytest.approx([2])
        assert "Größe" in json.dumps(printed, ensure_ascii=False)
        address = f"localhost:{free_port()}"
        listed = self.run(f"""
            mkfifo greeting
            {folder}/thalweg-server --listen {address} --state state >greeting &
            read -r line <greeting
            export THALWEG_SERVER={address}
            {folder}/thalweg {shlex.join(FIT_TABLE)} >/dev/null
            {folder}/thalweg sessions
            kill $! && wait $!""")
        assert "converged" in listed


@pytest.fixture
def folder(tmp_path):
    yield tmp_path / "root"
    shutil.rmtree(tmp_path / "root", ignore_errors=True)


@pytest.mark.parametrize("version", [12, 13])
def test_the_wheel_needs_only_python(wheel, folder, version):
    root = Root(folder, version, "python3-venv")
    shutil.copy(wheel, root.home)
    root.run(f"python3 -m venv venv; venv/bin/pip install {wheel.name}")
    assert root.run("venv/bin/python example.py") == README_OUTPUT
    root.check_programs("venv/bin")


def test_the_wheels_programs_run_on_an_older_system(wheel, folder):
    root = Root(folder, 11)
    pip = sys.executable, "-m", "pip", "install", "--no-deps"
    run(*pip, "--target", root.home, wheel, cwd="/")
    root.check_programs("thalweg/_bin")


def test_an_install_from_a_git_url_builds_everything(tmp_path):
    url = make_repository(tmp_path / "origin")
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", f"git+{url}", cwd=tmp_path)
    assert run("venv/bin/python", "-c", README_EXAMPLE, cwd=tmp_path) == README_OUTPUT


def test_dev_works_on_debian_13(folder):
    root = Root(folder, 13)
    make_repository(root.home / "thalweg")
    # `nproc` would obey the tests' own limit on threads.
    printed = root.run("thalweg/dev test", CI="true", OMP_NUM_THREADS="")
    assert "passed" in printed.splitlines()[-1]

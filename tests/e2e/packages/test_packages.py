"""Each package is installed outside the checkout, and solves a problem there."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from support.servers import ROOT, SERVER, Server

pytestmark = [
    pytest.mark.timeout(1200),
    pytest.mark.skipif(not shutil.which("dpkg"), reason="the .deb needs Debian's tools"),
]

SOLVE = """
import thalweg
result = thalweg.minimize(lambda x: ((x[0] - 3) ** 2, 2 * (x - 3)), [0], True, progress=True)
print(result.status, result.x.round(6), thalweg.__file__)
"""


def run(*command, cwd, path="", **variables):
    """With nothing of the checkout in its environment."""
    folders = [path, *(own for own in os.get_exec_path() if not own.startswith(str(ROOT)))]
    env = {name: value for name, value in os.environ.items() if not name.startswith("THALWEG")}
    env |= {"PATH": ":".join(filter(None, map(str, folders))), "PYTHONPATH": "", **variables}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(ROOT / "packaging/make.sh", SERVER.parents[1], folder, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def usr(dist, tmp_path_factory):
    """The .deb, installed by dpkg under a root of its own."""
    root = tmp_path_factory.mktemp("root")
    (root / "var/lib/dpkg").mkdir(parents=True)
    lenient = "--force-depends", "--force-not-root", "--force-script-chrootless", "--force-bad-path"
    deb = next(dist.glob("*.deb"))
    run("dpkg", f"--root={root}", f"--log={root}/log", *lenient, "--install", deb, cwd=root)
    return root / "usr"


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """Of the working tree, so that changes count before they are committed."""
    folder = tmp_path_factory.mktemp("origin")
    for name in run("git", "ls-files", "-co", "--exclude-standard", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.com"
    for command in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "test"]):
        run("git", *identity, *command, cwd=folder)
    return folder.as_uri()


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """It starts empty, so the first package has to bring all that it needs."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin/python"


def test_the_deb_can_be_installed_here_and_its_command_solves(dist, usr, tmp_path):
    plan = run("apt-get", "--simulate", "reinstall", next(dist.glob("*.deb")), cwd=tmp_path)
    assert "Inst thalweg" in plan
    assert "libgrpc" in run("dpkg-deb", "--field", next(dist.glob("*.deb")), "Depends", cwd=dist)
    (tmp_path / "line.csv").write_text("a,y\n1,2\n2,4\n3,6\n")
    command = "solve", "line.csv", "--loss", "squared", "--target", "y", "--json"
    assert json.loads(run(usr / "bin/thalweg", *command, cwd=tmp_path))["x"] == pytest.approx([2])


def test_the_protos_of_the_deb_compile(usr, tmp_path):
    run("protoc", f"-I{usr}/include", "-oall.pb", "thalweg/v1/optimizer.proto", cwd=tmp_path)
    assert b"RunSession" in (tmp_path / "all.pb").read_bytes()


def test_the_units_settings_give_a_server_with_state(usr, tmp_path):
    unit = (usr / "lib/systemd/system/thalweg.service").read_text().replace("%S", str(tmp_path))
    program = usr / "bin" / re.search(r"^ExecStart=(.*)", unit, re.MULTILINE)[1]
    variables = dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.MULTILINE))
    with Server(executable=program, env=variables) as server:
        run(usr / "bin/thalweg", "sessions", "--server", server.address, cwd=tmp_path)
    assert any((tmp_path / "thalweg").iterdir())


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_pip_install(kind, python, dist, git_url, usr, tmp_path):
    source = {"wheel": next(dist.glob("*.whl")), "sdist": next(dist.glob("*.tar.gz"))}
    run(python, "-m", "pip", "uninstall", "--yes", "thalweg", cwd=tmp_path)
    run(python, "-m", "pip", "install", source.get(kind, f"git+{git_url}"), cwd=tmp_path)
    printed = run(python, "-c", SOLVE, cwd=tmp_path, path=usr / "bin")
    assert printed.startswith(f"converged [3.] {python.parents[1]}")

    (tmp_path / "script.py").write_text(
        "import thalweg\nreveal_type(thalweg.minimize(abs, [1], tol=0.1).history[0].fun)\n"
    )
    checker = sys.executable, "-m", "mypy", "--strict", "--python-executable", python
    if kind == "wheel":
        assert re.search(r'type is "(builtins\.)?float"', run(*checker, "script.py", cwd=tmp_path))


def build_and_run_example(folder, usr, *flags):
    """Unoptimized, and by relative paths so that ccache knows it again."""
    cached = {"CMAKE_CXX_COMPILER_LAUNCHER": "ccache", "CCACHE_BASEDIR": str(folder)}
    run("cmake", "-S.", "-Bbuild", "-GNinja", *flags, cwd=folder, **cached)
    run("cmake", "--build", "build", "-j2", cwd=folder, **cached)
    assert run(folder / "build/portfolio", cwd=folder, path=usr / "bin").startswith("converged")


def test_find_package(usr, tmp_path):
    shutil.copytree(ROOT / "examples/cpp", tmp_path, dirs_exist_ok=True)
    build_and_run_example(tmp_path, usr, f"-DCMAKE_PREFIX_PATH={usr}")


def test_fetch_content_as_the_docs_have_it(git_url, usr, tmp_path):
    blocks = re.findall(r"```cmake\n(.*?)```", (ROOT / "docs/cpp.md").read_text(), re.DOTALL)
    fetch = next(block for block in blocks if "FetchContent" in block).replace("URL", git_url)
    shutil.copytree(ROOT / "examples/cpp", tmp_path, dirs_exist_ok=True)
    lists = tmp_path / "CMakeLists.txt"
    lists.write_text(lists.read_text().replace("find_package(thalweg CONFIG REQUIRED)\n", fetch))
    build_and_run_example(tmp_path, usr)

"""Each package is installed outside the checkout, and solves a problem there."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

import thalweg
from support.packages import (
    FIT_TABLE,
    README_EXAMPLE,
    README_OUTPUT,
    TABLE,
    make_packages,
    make_repository,
    run,
)
from support.servers import ROOT, Server

pytestmark = [
    pytest.mark.timeout(1200),
    pytest.mark.skipif(not shutil.which("dpkg"), reason="the .deb needs Debian's tools"),
]

SOLVE = """
import thalweg
result = thalweg.minimize(lambda x: ((x[0] - 3) ** 2, 2 * (x - 3)), [0], True, progress=True)
print(result.status, result.x.round(6), thalweg.__file__)
"""


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    return make_packages(tmp_path_factory.mktemp("dist"))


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
    return make_repository(tmp_path_factory.mktemp("origin"))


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


def install(python, source, **variables):
    run(python, "-m", "pip", "uninstall", "--yes", "thalweg", cwd=python.parent)
    run(python, "-m", "pip", "install", source, cwd=python.parent, **variables)


def test_the_wheel_is_the_whole_product(python, dist, tmp_path):
    (wheel,) = dist.glob("*manylinux*.whl")
    assert wheel.stat().st_size < 30e6
    install(python, wheel)
    assert run(python, "-c", README_EXAMPLE, cwd=tmp_path) == README_OUTPUT
    (tmp_path / "table.csv").write_bytes(TABLE)
    for command in ([python.with_name("thalweg")], [python, "-m", "thalweg"]):
        assert json.loads(run(*command, *FIT_TABLE, cwd=tmp_path))["x"] == pytest.approx([2])
    with Server("--state", tmp_path, executable=python.with_name("thalweg-server")) as server:
        maps = Path(f"/proc/{server.process.pid}/maps").read_text()
        libraries = set(re.findall(r" (/\S+\.so\S*)", maps))
        assert {"/thalweg/_bin/" in own for own in libraries} == {True}, libraries

    (tmp_path / "script.py").write_text(
        "import thalweg\nreveal_type(thalweg.minimize(abs, [1], tol=0.1).history[0].fun)\n"
    )
    checker = sys.executable, "-m", "mypy", "--strict", "--python-executable", python
    assert re.search(r'type is "(builtins\.)?float"', run(*checker, "script.py", cwd=tmp_path))


def test_everything_has_one_version(dist, usr, tmp_path):
    version = thalweg.__version__
    commands = (
        [usr / "bin/thalweg"],
        [usr / "bin/thalweg-server"],
        [sys.executable, "-m", "thalweg"],
    )
    assert {run(*own, "--version", cwd=tmp_path).strip() for own in commands} == {version}
    assert [version in own.name for own in dist.iterdir()] == [True] * 3
    assert f"\nappVersion: {version}\n" in (ROOT / "deploy/chart/Chart.yaml").read_text()
    assert re.search("^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == version


@pytest.mark.parametrize(
    ("kind", "variables"),
    [("sdist", {"THALWEG_CLIENT_ONLY": "1"}), ("git", {"CXX": "no-such-compiler"})],
    ids=["as asked for", "for lack of a package"],
)
def test_the_client_alone_says_how_to_get_the_rest_and_uses_the_deb(
    kind, variables, python, dist, git_url, usr, tmp_path
):
    source = next(dist.glob("*.tar.gz")).as_uri() if kind == "sdist" else f"git+{git_url}"
    install(python, source, **variables)
    assert not python.with_name("thalweg-server").exists()
    advice = run(python, "-c", SOLVE, cwd=tmp_path, status=1)
    assert re.search(f"apt-get install .*libgrpc.* && .*pip install .*{re.escape(source)}", advice)
    printed = run(python, "-c", SOLVE, cwd=tmp_path, path=usr / "bin")
    assert printed.startswith(f"converged [3.] {python.parents[1]}")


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

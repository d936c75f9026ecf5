"""The programs in the manual run as written, its links resolve, and public names have help."""

import inspect
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import thalweg
import thalweg.dask
import thalweg.sklearn
from support.servers import ROOT, SERVER

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.S | re.M)
PROGRAMS = [page for page in PAGES if re.search("^```(python|console)", page.read_text(), re.M)]


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


class Terminal:
    """A reader's, in a folder of its own. Servers run as if in another, until `stack` closes."""

    def __init__(self, folder, stack):
        path = f"{SERVER.parent}:{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.variables = os.environ | {"PATH": path, "THALWEG_SERVER": ""}
        self.folder, self.stack = folder, stack

    def start(self, words):
        streams = {"stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen(words, cwd=self.folder, env=self.variables, **streams)
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        return process

    def run_python(self, code):
        promised = re.findall(r"# prints: (.*)", code)
        process = self.start([sys.executable, "-c", code])
        assert promised
        assert (process.communicate()[0].splitlines(), process.returncode) == (promised, 0), code

    def type(self, line, promised):
        if line.startswith("export "):
            self.variables.update([line.removeprefix("export ").split("=")])
            return
        process = self.start(line.split())
        stays = line.startswith(("thalweg-server", "thalweg ui"))
        printed = process.stdout.readline() if stays else process.communicate()[0]
        pattern = re.escape(promised).replace("\\.\\.\\.\\\n", ".*").replace("\\.\\.\\.", ".*")
        assert re.fullmatch(pattern, printed, re.S), f"{line}\n{printed}"


@pytest.mark.parametrize("page", PROGRAMS, ids=lambda page: page.name)
def test_the_programs_print_what_the_page_says(page, tmp_path):
    text = page.read_text().replace("127.0.0.1:50051", free_address())
    with ExitStack() as stack:
        terminal = Terminal(tmp_path, stack)
        for language, name, content in BLOCK.findall(text):
            if name:
                (tmp_path / name).write_text(content)
            elif language == "python":
                terminal.run_python(content)
            elif language == "console":
                for command in re.split(r"^\$ ", content, flags=re.M)[1:]:
                    terminal.type(*command.split("\n", 1))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_every_public_name_has_a_docstring():
    public = [
        getattr(module, name) for module in (thalweg, thalweg.sklearn) for name in module.__all__
    ]
    public += [
        thalweg.aio.minimize,
        thalweg.aio.iterate,
        thalweg.aio.Iterates,
        thalweg.dask.minimize,
    ]
    for owner in filter(inspect.isclass, public.copy()):
        members = inspect.getmembers(
            owner, lambda own: inspect.isfunction(own) or isinstance(own, property)
        )
        ours = [base for base in owner.__mro__ if base.__module__.startswith("thalweg")]
        names = {name for base in ours for name in vars(base) if not name.startswith("_")}
        public += [member for name, member in members if name in names]
    # A dataclass without one gets its signature, which ends in no full stop.
    assert [own for own in public if "." not in (own.__doc__ or "").split("\n\n")[0][-1:]] == []

"""Makes the packages, and runs commands with nothing of the checkout around them."""

import os
import re
import shutil
import subprocess

from support.servers import ROOT, SERVER

README_EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
README_OUTPUT = "".join(re.findall(r"# prints: (.*\n)", README_EXAMPLE))

# In Windows-1252. Least squares gives 2.
TABLE = "Größe,Preis €\n1,2\n2,4\n3,6\n".encode("cp1252")
FIT_TABLE = "solve", "table.csv", "--loss", "squared", "--target", "Preis €", "--json"


def run(*command, cwd, path="", status=0, **variables):
    """Returns standard output, or standard error if the command is meant to fail."""
    folders = [path, *(own for own in os.get_exec_path() if not own.startswith(str(ROOT)))]
    env = {name: value for name, value in os.environ.items() if not name.startswith("THALWEG")}
    env |= {"PATH": ":".join(filter(None, map(str, folders))), "PYTHONPATH": "", **variables}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


def make_packages(folder):
    run(ROOT / "packaging/make.sh", SERVER.parents[1], folder, cwd=folder)
    return folder


def make_repository(folder):
    """Of the working tree, so that changes count before they are committed. Returns its URL."""
    for name in run("git", "ls-files", "-co", "--exclude-standard", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.com"
    for command in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "test"]):
        run("git", *identity, *command, cwd=folder)
    return folder.as_uri()

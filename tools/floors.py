"""Prints the oldest version that pyproject.toml allows of each dependency, as pip's requirements.

The arguments name extras to leave out.
"""

import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(left_out: list[str]) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = list(project["dependencies"])
    for extra, its_own in project["optional-dependencies"].items():
        requirements += [] if extra in left_out else its_own
    for requirement in requirements:
        if requirement.count(">=") != 1 or "," in requirement:
            sys.exit(f"pyproject.toml: {requirement} must have the form NAME>=VERSION")
        print(requirement.replace(">=", "=="))


if __name__ == "__main__":
    main(sys.argv[1:])

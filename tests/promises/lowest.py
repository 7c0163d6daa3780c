"""Print each lower bound of pyproject.toml as a pin, for `make lowest`."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
TOOLS = ("test", "dev")


def pins(project):
    """Yield a pin for everything that a user can install. Only what one platform needs may lack a bound."""
    extras = [wanted for name, wanted in project["optional-dependencies"].items() if name not in TOOLS]
    for requirement in sum(extras, project["dependencies"]):
        if bound := re.match(r"([\w-]+)>=([\d.]+)", requirement):
            yield "==".join(bound.groups())
        elif "sys_platform" not in requirement:
            raise SystemExit(f"{PYPROJECT}: give {requirement} a lower bound, as in name>=1.2")


if __name__ == "__main__":
    print(*pins(tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]), sep="\n")

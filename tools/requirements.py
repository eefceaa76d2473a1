"""Print what pyproject.toml requires: python tools/requirements.py [--oldest] [EXTRA ...].

Installing these by themselves spares the rebuild that pip makes for every extra.
"""

import re
import sys
import tomllib
from pathlib import Path


def main(arguments: list[str]) -> None:
    """Print the requirements of the build, the package and the extras named."""
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    extras = settings["project"]["optional-dependencies"]
    needed = settings["project"]["dependencies"]
    if "--oldest" in arguments:
        needed = [re.sub(r"^(numpy|scipy)>=", r"\1==", line) for line in needed]
    waiting = [name for name in arguments if name != "--oldest"]
    while waiting:
        for line in extras[waiting.pop()]:
            if line.startswith("fastmaint["):
                waiting += line.removeprefix("fastmaint[").removesuffix("]").split(",")
            else:
                needed.append(line)
    sys.stdout.write("\n".join([*settings["build-system"]["requires"], *needed, ""]))


if __name__ == "__main__":
    main(sys.argv[1:])

"""Print the lowest version that pyproject.toml declares of each library, as constraints for pip.

Usage: python scripts/oldest_versions.py [LIBRARY...]   (the libraries named are left out)
"""

import re
import sys
import tomllib
from itertools import chain
from pathlib import Path

LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\w.]+)")


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    for requirement in chain(project["dependencies"], *project["optional-dependencies"].values()):
        bound = LOWER_BOUND.match(requirement)
        if bound and bound["name"] not in sys.argv[1:]:
            print(f"{bound['name']}=={bound['version']}")


if __name__ == "__main__":
    main()

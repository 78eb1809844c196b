"""Download the public data behind the manual's figures, and build the folder that IFML_TEST_DATA names.

Usage: python -m scripts.public_data FOLDER [icu] [pwdb] [measured] [cohorts]

Without names, all four steps run. docs/public-data.md describes the result.
"""

import argparse
import sys
from pathlib import Path

from ifml.core.errors import IfmlError
from scripts.public_data import cohorts, icu, measured, pwdb

STEPS = {"icu": icu.build, "pwdb": pwdb.build, "measured": measured.build, "cohorts": cohorts.build}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("steps", nargs="*", default=STEPS)
    options = parser.parse_args()
    if unknown := set(options.steps) - set(STEPS):
        parser.error(f"no such step: {', '.join(sorted(unknown))}; choose from {', '.join(STEPS)}")
    try:
        for name in options.steps:
            STEPS[name](options.folder)
    except IfmlError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
